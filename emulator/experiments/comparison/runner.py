"""Running several protocols on one scenario's channels, noise and impairments, side by side."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from channels import limits
from channels.errors import InputError, warn
from emulator.engine.budget import GIB, record_bytes
from emulator.engine.plan import Plan, prepare
from emulator.engine.run import late_warnings, run_plan
from emulator.experiments.comparison.allowance import Allowance
from emulator.experiments.comparison.entrants import Protocols, entrants
from emulator.experiments.comparison.record import joined
from emulator.experiments.comparison.summary import summarise
from emulator.metrics.metric import Trials
from emulator.metrics.objectives import objective_of
from emulator.results.result import Result
from emulator.results.storage import save_dataset
from emulator.solvers import Solution, centralised
from emulator.solvers.solution import own_warnings
from emulator.workers import Progress, check_workers
from scenarios.loader import ScenarioLike, load_scenario


class Comparison:
    """Several protocols' runs on the same trials.

    `results` maps each name to its `Result`, and `solution` is the centralised answer, or None.
    `dataset` holds the runs' arrays under a leading `protocol` axis, and that answer.
    """

    def __init__(
        self, dataset: xr.Dataset, results: Mapping[str, Result], solution: Solution | None
    ) -> None:
        self.dataset = dataset
        self.results = dict(results)
        self.solution = solution

    @property
    def protocols(self) -> list[str]:
        """The names, in order. The first is the baseline of every paired difference."""
        return list(self.results)

    def summary(self) -> dict[str, Any]:
        """Return the numbers that `bmac compare --json` prints, as plain Python values."""
        return summarise(self.dataset, self.results, self.solution)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `dataset` as .nc, .npz, .mat or .csv, by the path's extension."""
        save_dataset(self.dataset, path)

    def __repr__(self) -> str:
        objective, runs = objective_of(self.dataset), self.results.items()
        if objective.by_rate:
            words, lead = f"{objective.lead.label} of", objective.lead
            each = (f"{name} {lead.of(Trials.of(r.dataset)).mean():.4g}" for name, r in runs)
        else:
            words = "all targets met by"
            each = (f"{name} {r.met()[:, -1].all(axis=-1).sum()}" for name, r in runs)
        return (
            f"<Comparison {self.dataset.attrs['scenario_name']!r}: of "
            f"{self.dataset.sizes['trial']} trials, {words} {', '.join(each)}>"
        )


def compare(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    protocols: Protocols | None = None,
    reference: bool = True,
    air_time_ms: float | None = None,
    overhead_symbols: float | None = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Run each protocol on the same trials, and return their results side by side.

    `scenario` and `overrides` are as in `load_scenario`. `protocols` holds names and classes of
    your own, and the others are measured against the first. The default is the built-in ones
    that serve the objective, then any that the scenario was given or names. `reference` also
    solves each trial centrally. With `air_time_ms`, or `overhead_symbols` of pilots and feedback,
    each protocol trains for as many rounds as that pays for, in place of `training.rounds`.
    `progress` is called with (work done, work in all).

    >>> comparison = compare("ic3", {"trials": 10}, protocols=["prd", "iwf"])
    >>> comparison.protocols, comparison.results["iwf"].power.shape
    (['prd', 'iwf'], (10, 10, 3))
    """
    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError("overrides: give a dictionary. Name the protocols with protocols=[...].")
    check_workers(workers, None)
    loaded = load_scenario(scenario, overrides)
    equal = Allowance.checked(loaded, air_time_ms=air_time_ms, overhead_symbols=overhead_symbols)
    plans, declined = entrants(loaded, protocols, equal.plan if equal else prepare)
    _check_size(plans)
    stages = len(plans) + bool(reference)

    def stage(number: int) -> Progress | None:
        if progress is None:
            return None
        return lambda done, total: progress(number + done / total, stages)

    results = [run_plan(plan, workers, stage(number)) for number, plan in enumerate(plans)]
    warn(line for ran in zip(plans, results, strict=True) for line in late_warnings(*ran))
    solution: Solution | None = None
    warnings = []
    if reference:
        try:
            solution = centralised.reference(loaded, workers, stage(len(plans)))
            warnings += own_warnings(solution, loaded.warnings)
        except InputError as error:
            warnings.append(f"There is no centralised reference. {error}")
    by_name = {plan.protocol.name: result for plan, result in zip(plans, results, strict=True)}
    dataset = joined(by_name, solution, declined, warnings)
    if equal:
        dataset.attrs |= {"equal_cost": equal.cost, "allowance": equal.amount}
    return Comparison(dataset, by_name, solution)


def _check_size(plans: list[Plan]) -> None:
    trials = plans[0].scenario.trials
    each = max(record_bytes(plan.scenario) for plan in plans) * len(plans)
    if each * trials > limits.RESULT_BYTES:
        raise InputError(
            f"trials: the results would take {each * trials / GIB:,.1f} GiB, over the "
            f"limit of {limits.RESULT_BYTES // GIB} GiB. Use at most {limits.RESULT_BYTES // each} "
            "trials, or sweep training.protocol with `bmac sweep`, which streams to disk."
        )
