"""A comparison's metrics. Each "change" is against the first protocol, trial by trial.

Power is the mean over trials of the total power in dB, so that a few costly trials cannot hide
the rest. A trial that is dead, or in which nothing is sent, is left out and counted.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray import Dataset

from channels.linalg import Real
from emulator.metrics.declared import FEATURED
from emulator.metrics.declared.standard import (
    DEAD,
    NET_RATE,
    OUTAGE,
    PILOT_ENERGY,
    RUNAWAY,
    TYPICAL_POWER,
)
from emulator.metrics.intervals import (
    Interval,
    delivered_change,
    mean_change,
    mean_where_finite,
    share_change,
)
from emulator.metrics.metric import Trials
from emulator.metrics.settling import wait_quantile
from emulator.results.summary import in_power_unit, plain_rows, plain_values, power_unit

Row = dict[str, Any]


def by_protocol(dataset: Dataset, value: Callable[[Trials], NDArray]) -> NDArray:
    """Return a metric's values for each protocol, shaped (protocol, trial, ...)."""
    runs = (dataset.isel(protocol=index) for index in range(dataset.sizes["protocol"]))
    return np.stack([value(Trials.of(run)) for run in runs])


def reference_db(dataset: Dataset) -> Real:
    """Return PR1's total power, shaped (trial,), or NaN in a trial where it has no answer."""
    if "reference_power" not in dataset:
        return np.full(dataset.sizes["trial"], np.nan)
    power = in_power_unit(dataset, dataset["reference_power"].values.sum(axis=-1))
    return np.where(dataset["reference_status"].values == "converged", power, np.nan)


def time_to_target_ms(dataset: Dataset) -> Real:
    """Return from when all targets stay met in the first block, (protocol, trial); inf if never."""
    rounds = dataset["rounds_to_target"].values
    return np.append(dataset["time_ms"].values, np.inf)[
        np.searchsorted(dataset["round"].values, rounds)
    ]


def summarise(dataset: Dataset) -> Row:
    """Return a row for each protocol, which holds a row for each round. Shares run from 0 to 1."""
    attributes, best = dataset.attrs, reference_db(dataset)
    power, misses = (by_protocol(dataset, m.value) for m in (TYPICAL_POWER, OUTAGE))
    reference = None
    if "reference_power" in dataset:
        reference = plain_values(trials=np.isfinite(best).sum(), power_db=mean_where_finite(best))
    return {
        "scenario": attributes["scenario_name"],
        "seed": int(attributes["seed"]),
        "trials": dataset.sizes["trial"],
        "dead_trials": int(by_protocol(dataset, DEAD.of)[0].sum()),
        "csi_model": attributes["csi_model"],
        "tolerance": float(attributes["tolerance"]),
        "power_unit": power_unit(dataset),
        "baseline": str(dataset["protocol"].values[0]),
        "reference": reference,
        "protocols": [
            {"protocol": str(name)}
            | _whole_run(dataset, index)
            | {"rounds": _rounds(dataset, index, power, misses, best)}
            for index, name in enumerate(dataset["protocol"].values)
        ],
        "warnings": attributes["warnings"].splitlines(),
        "versions": json.loads(attributes["versions"]),
    }


def _rounds(
    dataset: Dataset, index: int, power: Real, misses: NDArray[np.bool_], best: Real
) -> list[Row]:
    both_met = ~(misses[index] | misses[0])
    outage_change = share_change(misses[index], misses[0])
    if index == 0:
        outage_change = Interval(*[outage_change.value] * 3)
    return plain_rows(
        round=dataset["round"].values,
        time_ms=dataset["time_ms"].values,
        pilot_symbols=dataset["pilot_symbols"].values,
        training_energy=PILOT_ENERGY.average.of(dataset["training_energy"].values[index]),
        power_db=mean_where_finite(power[index]),
        silent_trials=np.isneginf(power[index]).sum(axis=0),
        power_change_db=mean_change(power[index], power[0]),
        both_met_trials=both_met.sum(axis=0),
        both_met_power_change_db=mean_change(np.where(both_met, power[index], np.nan), power[0]),
        gap_db=mean_change(power[index], best[:, None]),
        outage=OUTAGE.average.of(misses[index]),
        outage_change=outage_change,
    )


def _whole_run(dataset: Dataset, index: int) -> Row:
    waits = time_to_target_ms(dataset)
    own, first = (Trials.of(dataset.isel(protocol=i)) for i in (index, 0))
    featured, net_change = {}, delivered_change if index else mean_change
    for metric in FEATURED:
        change = share_change if metric.of(own).dtype == bool else mean_change
        featured[metric.name] = metric.estimate(own)
        featured[f"{metric.name}_change"] = change(metric.of(own), metric.of(first))
    return plain_values(
        runaway_trials=RUNAWAY.of(own).sum(),
        median_rounds_to_target=wait_quantile(dataset["rounds_to_target"].values[index], 0.5),
        median_ms_to_target=wait_quantile(waits[index], 0.5),
        both_settled_trials=np.isfinite(waits[index] + waits[0]).sum(),
        ms_to_target_change=mean_change(waits[index], waits[0]),
        net_rate_bits=NET_RATE.estimate(own),
        net_rate_change_bits=net_change(NET_RATE.of(own), NET_RATE.of(first)),
        **featured,
    )
