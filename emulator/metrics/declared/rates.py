"""The metrics that a rate objective is judged by, and rates in Mbit/s."""

from typing import Any

import numpy as np

from emulator.metrics.declared.standard import NET_RATE, Amount
from emulator.metrics.metric import BITS, NotRecorded, Trials
from emulator.metrics.percentile import FifthPercentile


def _geometric_mean(trials: Trials) -> Any:
    """Return exp(Σ w log R / Σ w) over the links that are on: 0 if one of them has no rate."""
    weights = trials.weights
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(np.where(weights > 0, trials["rate_bits"], 1.0), 0.0))
    whole = weights.sum(axis=-1)
    return np.exp((weights * logs).sum(axis=-1) / np.where(whole > 0, whole, 1)) * (whole > 0)


def _net_megabits(trials: Trials) -> Any:
    if trials.bandwidth_mhz is None:
        raise NotRecorded("bandwidth_mhz")
    return trials.bandwidth_mhz * NET_RATE.value(trials)


WEIGHTED_RATE = Amount(
    "mean_weighted_rate_bits",
    "weighted sum rate",
    BITS,
    lambda trials: (trials.weights * trials["rate_bits"]).sum(axis=-1),
    "round",
)
GEOMETRIC_RATE = Amount(
    "mean_geometric_rate_bits", "geometric mean rate", BITS, _geometric_mean, "round"
)
EDGE_RATE = Amount(
    "p5_rate_bits",
    "5th percentile of link rates",
    BITS,
    lambda trials: trials["rate_bits"][:, -1, trials.weights[-1] > 0],
    average=FifthPercentile,
    short="5th pct. link rate",
)
NET_MEGABITS = Amount(
    "mean_net_rate_mbit_s",
    NET_RATE.label,
    "Mbit/s",
    _net_megabits,
    "block",
    NET_RATE.average,
    short=NET_RATE.short,
)
