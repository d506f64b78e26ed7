"""Running several protocols on one scenario's channels, noise and impairments, side by side."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from channels import limits
from channels.errors import InputError, warn
from emulator.engine.budget import GIB, record_bytes
from emulator.engine.plan import Plan, prepare
from emulator.engine.run import late_warnings, run_plan
from emulator.experiments.comparison.summary import summarise
from emulator.results.result import Result
from emulator.results.storage import save_dataset
from emulator.solvers import Solution, solve
from emulator.workers import Progress, check_workers
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.loader import ScenarioLike, load_scenario
from scenarios.plugins import check_plugin, find_plugin
from scenarios.scenario import Scenario, with_protocol


class Comparison:
    """Several protocols' runs on the same trials.

    `results` maps each name to its `Result`, and `solution` is centralised PR1's, or None.
    `dataset` holds the runs' arrays under a leading `protocol` axis, and PR1's power and status.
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
        return summarise(self.dataset)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `dataset` as .nc, .npz, .mat or .csv, by the path's extension."""
        save_dataset(self.dataset, path)

    def __repr__(self) -> str:
        met = (f"{name} {r.met()[:, -1].all(axis=-1).sum()}" for name, r in self.results.items())
        return (
            f"<Comparison {self.dataset.attrs['scenario_name']!r}: of "
            f"{self.dataset.sizes['trial']} trials, all targets met by {', '.join(met)}>"
        )


def joined(
    results: Mapping[str, Result], solution: Solution | None, warnings: Sequence[str]
) -> xr.Dataset:
    """Return the runs as one dataset. Each run's arrays become views of it, to keep one copy."""
    runs = [result.dataset for result in results.values()]
    dataset = runs[0].copy()
    for name, array in runs[0].data_vars.items():
        if "trial" in array.dims:
            stacked = np.stack([run[name].values for run in runs])
            dataset[name] = (("protocol", *array.dims), stacked, array.attrs)
            for run, values in zip(runs, stacked, strict=True):
                run.variables[name].values = values
    dataset.coords["protocol"] = ("protocol", list(results), _about("protocol name"))
    if solution is not None:
        power = _about("centralised PR1's transmit power", "power")
        dataset["reference_power"] = (("trial", "link"), solution.power, power)
        dataset["reference_status"] = ("trial", solution.status, _about("how PR1 ended"))
    del dataset.attrs["protocol"]
    lines = (line for run in runs for line in run.attrs["warnings"].splitlines())
    every = dict.fromkeys((*lines, *warnings))
    return dataset.assign_attrs(kind="compare", warnings="\n".join(every))


def _about(meaning: str, units: str = "1") -> dict[str, str]:
    return {"units": units, "long_name": meaning}


Protocols: TypeAlias = str | Iterable[str | type[Protocol]]


def compare(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    protocols: Protocols | None = None,
    reference: bool = True,
    workers: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Run each protocol on the same trials, and return their results side by side.

    `scenario` and `overrides` are as in `load_scenario`. `protocols` holds names and classes of
    your own, and the others are measured against the first. The default is the built-in ones,
    then any that the scenario was given or names. `reference` also solves each trial by
    centralised PR1. `progress` is called with (work done, work in all).

    >>> comparison = compare("ic3", {"trials": 10}, protocols=["prd", "iwf"])
    >>> comparison.protocols, comparison.results["iwf"].power.shape
    (['prd', 'iwf'], (10, 10, 3))
    """
    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError("overrides: give a dictionary. Name the protocols with protocols=[...].")
    check_workers(workers, None)
    loaded = load_scenario(scenario, overrides)
    plans = _plans(loaded, _classes(loaded, protocols))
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
            solution = solve(loaded, workers=workers, progress=stage(len(plans)))
        except InputError as error:
            warnings.append(f"There is no centralised reference. {error}")
    by_name = {plan.protocol.name: result for plan, result in zip(plans, results, strict=True)}
    return Comparison(joined(by_name, solution, warnings), by_name, solution)


def _classes(scenario: Scenario, protocols: Protocols | None) -> list[type[Protocol]]:
    plugins = scenario.recipe.plugins
    if protocols is None:
        named = scenario.settings.training.protocol
        every = [*PROTOCOLS, *plugins, find_plugin(Protocol, "training.protocol", named, plugins)]
        rules = [c for c in every if issubclass(c, Protocol)]
        kind = scenario.settings.objective.kind
        return list({c.name.lower(): c for c in rules if not c.declines(kind)}.values())
    if isinstance(protocols, str):
        protocols = [name.strip() for name in protocols.split(",") if name.strip()]
    found: dict[str, Any] = {}
    for item in protocols if isinstance(protocols, Iterable) else [protocols]:
        chosen = (
            find_plugin(Protocol, "protocols", item, plugins) if isinstance(item, str) else item
        )
        if check_plugin(chosen) is not Protocol:
            raise InputError(f"protocols: {chosen.name!r} is an estimator. Give a protocol.")
        if chosen.name.lower() in found:
            raise InputError(f"protocols: {chosen.name!r} is there twice. Remove or rename one.")
        found[chosen.name.lower()] = chosen
    if not found:
        raise InputError("protocols: there are none. Name some, such as prd,prd-plus.")
    return list(found.values())


def _plans(scenario: Scenario, classes: list[type[Protocol]]) -> list[Plan]:
    each = record_bytes(scenario) * len(classes)
    if each * scenario.trials > limits.RESULT_BYTES:
        raise InputError(
            f"trials: the results would take {each * scenario.trials / GIB:,.1f} GiB, over the "
            f"limit of {limits.RESULT_BYTES // GIB} GiB. Use at most {limits.RESULT_BYTES // each} "
            "trials, or sweep training.protocol with `bmac sweep`, which streams to disk."
        )
    return [prepare(with_protocol(scenario, protocol)) for protocol in classes]
