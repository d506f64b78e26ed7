"""The metrics of power, targets, rate and estimation. `objectives` says which lead a report."""

from functools import partial
from typing import Any

import numpy as np

from emulator.metrics.intervals import DeliveredMean, PositiveMean, Proportion
from emulator.metrics.metric import BITS, ENERGY, Metric, Trials, decibels

Amount = partial(Metric, featured=False)
Positive = partial(Amount, average=PositiveMean)
Share = partial(Amount, unit="1", average=Proportion)


def total(name: str) -> Any:
    """Return the function that adds an array up over the links."""
    return lambda trials: trials[name].sum(axis=-1)


def _live_power(trials: Trials) -> Any:
    return np.where(trials.dead[:, None], np.nan, trials["power"].sum(axis=-1))


def _served(trials: Trials) -> Any:
    return np.count_nonzero(trials["target_bits"][trials.block_ends], axis=-1)


def _error(name: str, label: str) -> Metric:
    value = lambda trials: trials[name].mean(axis=-1)  # noqa: E731
    return Positive(f"mean_{name}", label, "1", value, "round", kept_as=f"last_{name}")


def _nmse(name: str, label: str) -> Metric:
    """Average over the links whose pilots went out. The others, like exact CSI, record 0."""

    def value(trials: Trials) -> Any:
        return trials[name].sum(axis=-1) / np.maximum(np.count_nonzero(trials[name], axis=-1), 1)

    return Positive(f"mean_{name}", label, "1", value, "round")


POWER = Positive("mean_power", "mean total power", "power", _live_power, "round")
TYPICAL_POWER = Amount(
    "typical_power_db",
    "typical total power",
    "dB",
    lambda trials: decibels(POWER.value(trials), trials.in_watts),
    "round",
)
CAPPED = Share(
    "capped_share",
    "trials with a transmitter at its cap",
    value=lambda trials: trials["capped"].any(axis=-1),
    along="round",
    kept_as="any_capped",
)
RUNAWAY = Share(
    "runaway_share",
    "trials in which power reached the 120 dB SNR ceiling",
    value=lambda trials: trials["runaway"].any(axis=(1, 2)),
    kept_as="any_runaway",
)
DEAD = Share(
    "dead_share",
    "trials in which a link with a target has no channel",
    value=lambda trials: trials.dead,
    kept_as="dead",
)
OUTAGE = Share(
    "outage",
    "trials that miss a target",
    value=lambda trials: ~trials.met.all(axis=-1),
    along="round",
    kept_as="failed",
    short="outage",
)
ROUNDS_TO_TARGET = Positive(
    "mean_rounds_to_target",
    "mean wait for all targets",
    "rounds",
    # A trial that never settles counts one round more than its block has.
    lambda trials: np.minimum(trials["rounds_to_target"], trials.block_ends.step + 0.5),
    short="rounds to target",
)
NEVER_MET = Share(
    "never_met",
    "trials that never settle in the first block",
    value=lambda trials: np.isinf(trials["rounds_to_target"]),
)
RECOVERED = Share(
    "recovered",
    "trials that recover from the event",
    value=lambda trials: np.isfinite(trials["recovery_rounds"]),
    along="event",
    curve_name="recovered",
)
SUM_RATE = Amount("mean_sum_rate_bits", "sum rate", BITS, total("rate_bits"), "round")
NET_RATE = Amount(
    "mean_net_rate_bits",
    "throughput net of training",
    BITS,
    total("net_rate_bits"),
    "block",
    average=DeliveredMean,
    curve_name="net_rate_bits_by_block",
    short="net rate",
)
LINK_OUTAGE = Share(
    "link_outage",
    "link outage in the data stage",
    value=lambda trials: trials["data_outage"].sum(axis=-1) / np.maximum(_served(trials), 1),
    along="block",
    overall=lambda trials: trials["data_outage"].sum(axis=(1, 2)) / max(_served(trials).sum(), 1),
    kept_as="mean_data_outage",
)
PILOT_ENERGY = Positive(
    "mean_pilot_energy",
    "energy of a block's pilots",
    ENERGY,
    lambda trials: (
        trials["pilot_energy"]
        if "pilot_energy" in trials.arrays
        else trials["training_energy"][:, trials.block_ends]
    ),
    "block",
)
CHANNEL_ERROR = _error("channel_error", "receivers' channel error over the mean gain")
INTERFERENCE_ERROR = _error("interference_error", "receivers' error in Ω")
REVERSE_CHANNEL_ERROR = _error(
    "reverse_channel_error", "transmitters' channel error over the mean gain"
)
REVERSE_INTERFERENCE_ERROR = _error("reverse_interference_error", "transmitters' error in Ω̂")
CHANNEL_NMSE = _nmse("channel_nmse", "receivers' NMSE of the effective channel")
REVERSE_CHANNEL_NMSE = _nmse("reverse_channel_nmse", "transmitters' NMSE of the effective channel")
ERRORS = (CHANNEL_ERROR, INTERFERENCE_ERROR, REVERSE_CHANNEL_ERROR, REVERSE_INTERFERENCE_ERROR)
NMSES = (CHANNEL_NMSE, REVERSE_CHANNEL_NMSE)
