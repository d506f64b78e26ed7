"""A comparison's metrics. Each "change" is against the first protocol, trial by trial.

Power is the mean over trials of the total power in dB, so that a few costly trials cannot hide
the rest. A trial that is dead, or in which nothing is sent, is left out and counted.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray import Dataset

from channels.linalg import Real
from emulator.metrics.declared.receivers import OF_SIC, UNDER_BOTH
from emulator.metrics.declared.standard import (
    NET_RATE,
    OUTAGE,
    PILOT_ENERGY,
    POWER,
    ROUNDS_TO_TARGET,
    RUNAWAY,
    TYPICAL_POWER,
)
from emulator.metrics.intervals import (
    DeliveredMean,
    Interval,
    delivered_change,
    mean_change,
    mean_where_finite,
    share_change,
)
from emulator.metrics.metric import Metric, Trials
from emulator.metrics.objectives import Objective, objective_keys, objective_of
from emulator.metrics.settling import wait_quantile
from emulator.results.reference import gap_key, reference_values
from emulator.results.result import Result
from emulator.results.summary import plain_rows, plain_values, power_unit

Row = dict[str, Any]
KEYS = {
    TYPICAL_POWER.name: ("power_db", "power_change_db"),
    NET_RATE.name: ("net_rate_bits", "net_rate_change_bits"),
}


def keys_of(metric: Metric) -> tuple[str, str]:
    """Return what a comparison's summary calls a metric, and its change."""
    return KEYS.get(metric.name, (metric.name, f"{metric.name}_change"))


def compared(metrics: tuple[Metric, ...]) -> list[Metric]:
    """Return these metrics with power in decibels. The wait for the targets is compared in ms."""
    return [TYPICAL_POWER if m is POWER else m for m in metrics if m is not ROUNDS_TO_TARGET]


def average(metric: Metric, values: NDArray[Any]) -> Interval:
    """Return a metric's estimate. A trial in which nothing is sent has no power in decibels."""
    return mean_where_finite(values) if metric is TYPICAL_POWER else metric.average.of(values)


def change(metric: Metric, own: NDArray[Any], first: NDArray[Any]) -> Interval:
    """Return the mean of the trial-by-trial difference."""
    if own.dtype == bool:
        return share_change(own, first)
    return (delivered_change if metric.average is DeliveredMean else mean_change)(own, first)


def time_to_target_ms(run: Any) -> Real:
    """Return from when all targets stay met in the first block, (trial,); inf if never."""
    settled = np.searchsorted(run["round"].values, run["rounds_to_target"].values)
    return np.append(run["time_ms"].values, np.inf)[settled]


def summarise(dataset: Dataset, results: Mapping[str, Result], solution: Any) -> Row:
    """Return a row for each protocol, which holds a row for each round. Shares run from 0 to 1."""
    attributes, objective = dataset.attrs, objective_of(dataset)
    runs = {name: Trials.of(result.dataset) for name, result in results.items()}
    first = next(iter(runs.values()))
    best, reference = reference_values(dataset, solution, objective.paired), None
    if solution is not None:
        level = {keys_of(objective.paired)[0]: mean_where_finite(best)}
        reference = plain_values(trials=np.isfinite(best).sum(), **level)
    equal = attributes.get("equal_cost")
    declined = json.loads(attributes.get("declined", "{}"))
    return {
        "scenario": attributes["scenario_name"],
        "seed": int(attributes["seed"]),
        "trials": dataset.sizes["trial"],
        "dead_trials": int(first.dead.sum()),
        **objective_keys(dataset),
        "csi_model": attributes["csi_model"],
        "receiver": attributes.get("receiver", "ideal"),
        "tolerance": float(attributes["tolerance"]),
        "power_unit": power_unit(dataset),
        "baseline": next(iter(runs)),
        "equal": equal and {equal: float(attributes["allowance"])},
        "reference": reference,
        "protocols": [
            {"protocol": name}
            | _at_the_end(objective, own, first, best)
            | {"rounds": _rounds(objective, own, None if equal else first, best)}
            for name, own in runs.items()
        ],
        "declined": [{"protocol": name, "reason": reason} for name, reason in declined.items()],
        "warnings": attributes["warnings"].splitlines(),
        "versions": json.loads(attributes["versions"]),
    }


def _figures(
    objective: Objective,
    metrics: list[Metric],
    read: Callable[[Metric, Trials], NDArray[Any]],
    own: Trials,
    first: Trials | None,
) -> Row:
    """Return each metric's estimate, and its change from `first` if that is given."""
    found: Row = {}
    for metric in metrics:
        (key, change_key), values = keys_of(metric), read(metric, own)
        found[key] = average(metric, values)
        if first is own and metric.is_mean:
            found[change_key] = Interval(*[0.0 * found[key].value] * 3)
        elif first is not None and metric.is_mean:
            found[change_key] = change(metric, values, read(metric, first))
    if first is not None and not objective.by_rate:
        both_met = ~(read(OUTAGE, own) | read(OUTAGE, first))
        power = np.where(both_met, read(TYPICAL_POWER, own), np.nan)
        found["both_met_trials"] = both_met.sum(axis=0)
        found["both_met_power_change_db"] = mean_change(power, read(TYPICAL_POWER, first))
    return found


def _rounds(objective: Objective, own: Trials, first: Trials | None, best: Real) -> list[Row]:
    metrics = [metric for metric in compared(objective.tabled) if metric.along == "round"]
    labels = ("round", "time_ms", "pilot_symbols", "feedback_symbols")
    return plain_rows(
        **{name: own[name] for name in labels if name in own.arrays},
        training_energy=PILOT_ENERGY.average.of(own["training_energy"]),
        silent_trials=np.isneginf(TYPICAL_POWER.value(own)).sum(axis=0),
        **_figures(objective, metrics, Metric.by_round, own, first),
        **{gap_key(objective): mean_change(objective.paired.value(own), best[:, None])},
    )


def _at_the_end(objective: Objective, own: Trials, first: Trials, best: Real) -> Row:
    found = _figures(objective, compared(objective.tabled), Metric.of, own, first)
    found[gap_key(objective)] = mean_change(objective.paired.of(own), best)
    if "ideal_rate_bits" in own.arrays:
        found |= {metric.name: metric.estimate(own) for metric in UNDER_BOTH}
    if "sic_outage" in own.arrays:
        found |= {metric.name: metric.estimate(own) for metric in OF_SIC}
    if objective.has_targets:
        waits, before = (time_to_target_ms(run.arrays) for run in (own, first))
        found |= {
            "median_rounds_to_target": wait_quantile(own["rounds_to_target"], 0.5),
            "median_ms_to_target": wait_quantile(waits, 0.5),
            "both_settled_trials": np.isfinite(waits + before).sum(),
            "ms_to_target_change": mean_change(waits, before),
        }
    return plain_values(
        runaway_trials=RUNAWAY.of(own).sum(), latency_ms=own["latency_ms"][-1], **found
    )
