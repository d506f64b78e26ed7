"""Scoring a centralised answer by a run's objective, and the gap between the two."""

from typing import TYPE_CHECKING, Any

import numpy as np

from channels.errors import InputError
from channels.linalg import Real
from emulator.metrics.intervals import mean_change
from emulator.metrics.metric import Metric, Trials
from emulator.metrics.objectives import Objective, objective_of
from emulator.results.summary import plain_values

if TYPE_CHECKING:
    from xarray import Dataset


def reference_values(run: "Dataset", solution: Any, metric: Metric) -> Real:
    """Return a metric of the centralised answer, shaped (trial,): NaN where there is none.

    Least power means nothing until it has converged. Any rates within the caps can be had.
    """
    size = run.sizes["trial"], run.sizes["link"]
    if solution is None:
        return np.full(size[0], np.nan)
    if solution.power.shape != size:
        raise InputError(
            f"solution: it has (trials, links) = {solution.power.shape}, but the result has "
            f"{size}. Solve the scenario that was run."
        )
    own, solved = (d.attrs.get("objective", "power") for d in (run, solution.dataset))
    if "scenario" in solution.dataset.attrs and solved != own:
        raise InputError(
            f"solution: its objective is {solved}, but the result's is {own}. "
            "Solve the scenario that was run."
        )
    arrays = {
        "power": solution.power[:, None],
        "rate_bits": solution.rate_bits[:, None],
        "target_bits": np.zeros((1, size[1])),
        "weight": run.get("weight", 1.0),
    }
    values = metric.value(Trials(arrays, 0.0, bool(run.attrs["in_watts"]), own))[:, 0]
    usable = solution.status == "converged" if own == "power" else solution.status != "infeasible"
    return np.where(usable & np.isfinite(values), values, np.nan)


def gap_key(objective: Objective) -> str:
    """Return what summaries call the gap to the centralised answer."""
    return "gap_bits" if objective.by_rate else "gap_db"


def gap_to_centralised(run: "Dataset", solution: Any) -> dict[str, Any]:
    """Return the run less the centralised answer in each round: a mean over the trials with one."""
    objective = objective_of(run)
    best, key = reference_values(run, solution, objective.paired), gap_key(objective)
    found = {"trials": int(np.isfinite(best).sum()), key: [], f"{key}_interval": []}
    if found["trials"]:
        gap = mean_change(objective.paired.value(Trials.of(run)), best[:, None])
        found |= plain_values(**{key: gap})
    return found
