"""Running a whole scenario, batch by batch."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import warn
from emulator.engine.arithmetic import Loudest
from emulator.engine.budget import check_result_size
from emulator.engine.observer import Snapshot, blank_record
from emulator.engine.plan import Plan, prepare
from emulator.engine.record import full_record
from emulator.engine.simulation import simulate
from emulator.results.result import Result, recorded_warnings
from emulator.results.variables import OMITTED
from emulator.workers import Progress, Report, check_workers, gathered, spans
from nodes.protocols.interface import Protocol
from scenarios.loader import ScenarioLike, load_with_protocol


def run(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    protocol: str | type[Protocol] | None = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Emulate a scenario's training, and return what the observer recorded.

    `scenario` and `overrides` are as in `load_scenario`. `protocol` is a name or your own class,
    in place of `training.protocol`. `progress` is called with (trials done, trials in all).

    >>> result = run("ic3", {"trials": 20, "training.rounds": 3.5})
    >>> result.power.shape, result.rounds.tolist()
    ((20, 4, 3), [0.5, 1.5, 2.5, 3.5])
    """
    plan = prepare(load_with_protocol(scenario, overrides, protocol))
    warn(plan.warnings)
    result = run_plan(plan, workers, progress)
    warn(late_warnings(plan, result))
    return result


def late_warnings(plan: Plan, result: Result) -> list[str]:
    """Return the warnings that only the finished run could give."""
    known = (*plan.scenario.warnings, *plan.warnings)
    return [line for line in recorded_warnings(result) if line not in known]


def run_plan(plan: Plan, workers: int = 1, progress: Progress | None = None) -> Result:
    """Run every trial of a prepared scenario."""
    check_workers(workers, None)
    check_result_size(plan.scenario)
    total = plan.scenario.trials
    turns = math.ceil(total / (plan.batch_trials * workers))
    batches = spans(range(total), math.ceil(total / (turns * workers)))
    record = blank_record(plan, total) | gathered(_simulated, plan, batches, workers, progress)
    return Result(full_record(plan, record), plan.scenario)


def _simulated(plan: Plan, trials: range, report: Report) -> dict[str, NDArray]:
    """Leave out the arrays that are all zero: half of the record with exact CSI."""

    def watch(snapshot: Snapshot) -> None:
        report(len(trials) * snapshot.half_round.index / len(plan.clock.half_rounds))

    loudest = Loudest()
    record = simulate(plan, trials, [watch, loudest])
    record["loudest"] = np.full(len(trials), loudest.ratio)
    return {name: array for name, array in record.items() if array.any() or name in OMITTED}
