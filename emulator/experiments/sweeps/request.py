"""A sweep as a user asks for it, with every point checked before any work starts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channels.errors import InputError, warn
from channels.linalg import kernels_pay_off
from channels.propagation.fading import Recorded
from emulator.engine.aims import bandwidth_mhz, links_on
from emulator.engine.budget import steps
from emulator.engine.plan import Plan, prepare
from emulator.experiments.sweeps.folder.identity import digests, flat_settings
from emulator.experiments.sweeps.folder.manifest import Manifest, Point
from emulator.experiments.sweeps.grid import Grid, describe, is_sweep_key, listed
from emulator.experiments.sweeps.statistics.account import StopRule
from emulator.metrics.objectives import Objective, objective_for
from emulator.results.provenance import provenance
from emulator.versions import code_digest
from scenarios.loader import ScenarioLike, load_scenario
from scenarios.overrides import plain, with_overrides
from scenarios.plugins import KINDS, check_plugin
from scenarios.scenario import Scenario
from scenarios.schema.settings import Settings

MOST_CHUNK_TRIALS = 4096
GROUP_BYTES = 128 * 2**20
"""Roughly how much memory the plans that are held at once may take."""
BYTES_PER_PART = 1_000
"""A rough size for each half-round, link and coupled pair of a plan."""


@dataclass(frozen=True)
class Request:
    """A checked sweep. Plans are built again when needed, since all of them may not fit."""

    base: Scenario
    manifest: Manifest
    first: Settings
    warnings: tuple[str, ...]
    kernels: bool
    """Whether the points together are work enough for the compiled kernels."""
    remarks: tuple[str, ...] = ()
    """The sentences about the scenario that hold at every point."""

    @property
    def objective(self) -> Objective:
        """What the sweep's reports will show."""
        return _objective(self.manifest.points)

    @property
    def has_plugins(self) -> bool:
        """Whether any point runs the user's own code."""
        return any("plugins" in point.digests for point in self.manifest.points)

    def groups(self, wanted: Iterable[int]) -> Iterator[dict[int, Plan]]:
        """Yield the plans of these points by number, as many at a time as fit in memory."""
        points = list(self.manifest.grid.points())
        plans: dict[int, Plan] = {}
        sources: dict[str, Recorded] = {}
        size = 0
        for number in wanted:
            plan = _plan(self.base, points[number])
            found, expected = digests(plan), self.manifest.points[number].digests
            # A plug-in is in memory by now, so its file may be edited.
            if any(found[name] != expected[name] for name in found if name != "plugins"):
                raise InputError(
                    "A file of the scenario changed during the sweep. Restore it and run "
                    "the sweep again, or start a new folder."
                )
            if isinstance(source := plan.scenario.source, Recorded):
                if sources.setdefault(found["channels"], source) is source:
                    size += sum(array.nbytes for array in source.arrays.values())
                shared = sources[found["channels"]]
                plan = replace(plan, scenario=replace(plan.scenario, source=shared))
            plans[number] = replace(plan, kernels=self.kernels)
            network = plan.scenario.network
            size += BYTES_PER_PART * (len(plan.targets) + len(network.links) + len(network.gains))
            if size > GROUP_BYTES:
                yield plans
                plans, sources, size = {}, {}, 0
        if plans:
            yield plans


def requested(
    scenario: ScenarioLike,
    grid: Mapping[str, Iterable[Any]] | None,
    overrides: Mapping[str, Any],
    protocol: Any,
    plugins: Sequence[Any],
    stop_at: Mapping[str, float | str] | None,
) -> Request:
    """Return the sweep that the arguments of `sweep` describe."""
    classes = list(plugins)

    def named(value: Any) -> Any:
        if isinstance(value, (type, *KINDS)):
            check_plugin(value)
            classes.append(value)
            return classes[-1].name
        return value

    fixed = dict(overrides) | ({} if protocol is None else {"training.protocol": protocol})
    fixed = {key: named(value) for key, value in fixed.items()}
    table = (
        {} if grid is None else {"sweep": {k: [*map(named, v)] for k, v in listed(grid).items()}}
    )
    loaded = load_scenario(scenario, fixed | table, plugins=classes)
    request = checked_request(loaded, stop_at, fixed)
    warn(warning for warning in request.warnings if warning not in loaded.warnings)
    return request


def checked_request(
    scenario: Scenario, stop_at: Mapping[str, float | str] | None, overrides: Mapping[str, Any]
) -> Request:
    """Return the sweep that a scenario's [sweep] table describes.

    `overrides` were applied to the scenario already. Where one names a swept key, it wins.
    """
    fixed = {k: v for k, v in plain(overrides).items() if not is_sweep_key(k) and v is not None}
    grid = Grid(scenario.settings.sweep).pinned(fixed)
    tables = with_overrides(scenario.recipe.tables, {"sweep": None})
    grid.check(tables, fixed)
    base = replace(scenario, recipe=replace(scenario.recipe, tables=tables))
    points: list[Point] = []
    work = 0.0
    warnings = {
        f"{key} is set to one value, so it is not swept.": None
        for key, values in scenario.settings.sweep.items()
        if grid.values[key] != values
    }
    for point in grid.points():
        plan = _plan(base, point)
        if not points:
            first, remarks = plan.scenario.settings, plan.scenario.remarks
        remarks = tuple(remark for remark in remarks if remark in plan.scenario.remarks)
        points.append(_point(plan))
        work += steps(plan.scenario, plan.clock)
        warnings |= dict.fromkeys((*plan.scenario.warnings, *plan.warnings))
    rule = StopRule.checked(stop_at, _objective(points))
    settings = scenario.settings.model_copy(update={"sweep": grid.values})
    manifest = Manifest(
        provenance=provenance(replace(scenario, settings=settings, warnings=(*warnings,)), "sweep"),
        code=code_digest(),
        settings=flat_settings(first),
        values=dict(grid.values),
        stop_at=dict(rule.half_widths),
        points=points,
    )
    return Request(base, manifest, first, tuple(warnings), kernels_pay_off(work), remarks)


def _plan(base: Scenario, overrides: Mapping[str, Any]) -> Plan:
    if not overrides:
        return prepare(base)
    try:
        return prepare(base.updated(overrides))
    except InputError as error:
        raise InputError(f"sweep, at {describe(overrides)}: {error}") from None


def _objective(points: list[Point]) -> Objective:
    return objective_for(
        ", ".join(dict.fromkeys(point.objective for point in points)),
        [max(bits) for point in points for bits in point.targets.values()],
        [weight for point in points for weight in point.weights],
        has_bandwidth=any(point.bandwidth_mhz for point in points),
    )


def _changes(by_round: Any) -> dict[int, list[Any]]:
    rows = [0, *(1 + np.flatnonzero(np.diff(by_round, axis=0).any(axis=1))).tolist()]
    return {row: by_round[row].tolist() for row in rows}


def _point(plan: Plan) -> Point:
    scenario, targets = plan.scenario, plan.targets
    training, clock = scenario.settings.training, plan.clock
    last = clock.half_rounds[-1]
    objective = scenario.settings.objective.kind
    by_rate = objective != "power"
    return Point(
        trials=scenario.trials,
        chunk_trials=min(plan.batch_trials, MOST_CHUNK_TRIALS),
        digests=digests(plan),
        links=list(scenario.network.links),
        blocks=training.blocks,
        block_rounds=training.forward_rounds,
        targets=_changes(targets),
        events=len(scenario.settings.events),
        latency_ms=(last.end - last.block * clock.block_symbols) * clock.frame.symbol_ms,
        block_ms=clock.block_symbols * clock.frame.symbol_ms,
        tolerance=training.tolerance,
        in_watts=scenario.in_watts,
        facts={"noise_power": scenario.noise_power, **scenario.facts},
        objective=objective,
        bandwidth_mhz=bandwidth_mhz(scenario),
        weights=[link.weight for link in scenario.network.links.values()] * by_rate,
        on=_changes(links_on(plan)) if by_rate else {},
    )
