"""The arrays that a run records for each trial. "power" as a unit is the scenario's own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from emulator.metrics.metric import BITS, ENERGY


class Variable(NamedTuple):
    """The axes, unit and meaning of one array."""

    dims: tuple[str, ...]
    units: str
    long_name: str
    dtype: type = float


def described(arrays: Mapping[str, Any], variables: Mapping[str, Variable]) -> dict[str, Any]:
    """Return the arrays that have a variable, with its axes and notes, as xarray takes them."""
    return {
        name: (each.dims, arrays[name], {"units": each.units, "long_name": each.long_name})
        for name, each in variables.items()
        if name in arrays
    }


BY_ROUND = ("trial", "round", "link")
BY_BLOCK = ("trial", "block", "link")

BOTH_RECEIVERS = {
    "ideal_rate_bits": Variable(("trial", "link"), BITS, "last rate with an ideal receiver"),
    "estimated_rate_bits": Variable(("trial", "link"), BITS, "last rate with the real receiver"),
}
"""Recorded only with pilots, motion, calibration error or the real receiver."""

UNDER_SIC = {
    "sic_outage": Variable(
        BY_BLOCK, "1", "share of the data stage that is met only by cancelling a link in outage"
    )
}
"""Recorded only if a receiver cancels links by SIC, and the objective is power."""

RECORDED = {
    "power": Variable(BY_ROUND, "power", "transmit power, Tr(Σ)"),
    "rate_bits": Variable(BY_ROUND, BITS, "rate on the true channel"),
    **BOTH_RECEIVERS,
    "channel_nmse": Variable(BY_ROUND, "1", "receiver's NMSE of the effective channel"),
    "reverse_channel_nmse": Variable(BY_ROUND, "1", "transmitter's NMSE of it just before"),
    "water_level": Variable(BY_ROUND, "power", "water level ν; 0 if the protocol has none"),
    "capped": Variable(BY_ROUND, "1", "the transmitter's cap binds", bool),
    "reverse_capped": Variable(BY_ROUND, "1", "the receiver's cap bound just before", bool),
    "runaway": Variable(BY_ROUND, "1", "either end was held at the 120 dB SNR ceiling", bool),
    "channel_error": Variable(
        BY_ROUND, "1", "receiver's squared error per channel entry, over the link's mean gain"
    ),
    "interference_error": Variable(BY_ROUND, "1", "receiver's relative squared error in Ω"),
    "reverse_channel_error": Variable(BY_ROUND, "1", "transmitter's channel error just before"),
    "reverse_interference_error": Variable(BY_ROUND, "1", "transmitter's error in Ω̂ just before"),
    "training_energy": Variable(
        ("trial", "round"), ENERGY, "energy that all nodes have spent on this block's pilots"
    ),
    "data_rate_bits": Variable(BY_BLOCK, BITS, "mean rate on the true channel in the data stage"),
    "data_outage": Variable(BY_BLOCK, "1", "share of the data stage in which the target is missed"),
    **UNDER_SIC,
    "net_rate_bits": Variable(
        BY_BLOCK, BITS, "target less outage, or for a rate objective the rate; less overhead"
    ),
    "zero_channel": Variable(("trial", "link"), "1", "the link's own channel is zero", bool),
    "covariance": Variable(
        ("trial", "link", "antenna", "antenna_column"),
        "power",
        "the last forward covariance Σ, padded with zeros",
        complex,
    ),
}

WIDEBAND = {
    "covariance": RECORDED["covariance"]._replace(
        dims=("trial", "subband", "link", "antenna", "antenna_column")
    ),
    "subband_rate_bits": Variable(("trial", "subband", "link"), BITS, "rate in the last round"),
}


def recorded(subbands: int) -> dict[str, Variable]:
    """Return the arrays of a run with this many subbands."""
    return RECORDED if subbands == 1 else RECORDED | WIDEBAND


OMITTED = {
    "omitted_power_share": Variable(
        ("trial",), "1", "share of the last round's power that uncoupled pairs would take"
    ),
    "omitted_misses": Variable(("trial",), "1", "share of links that they would make miss"),
    "omitted_rate_share": Variable(("trial",), "1", "share of the sum rate that they would take"),
}
"""Recorded only if a deployment leaves pairs uncoupled."""

DERIVED = {
    "target_bits": Variable(("round", "link"), BITS, "target, without margin; 0 while it is off"),
    "link_on": Variable(("round", "link"), "1", "the link is on, and has both its nodes", bool),
    "rounds_to_target": Variable(
        ("trial",), "rounds", "from when all targets stay met in the first block; inf if never"
    ),
    "recovery_rounds": Variable(
        ("trial", "event"), "rounds", "wait after an event until all targets stay met; inf if never"
    ),
    "recovery_ms": Variable(("trial", "event"), "ms", "the same wait in time"),
}

LABELS = {
    "trial": Variable(("trial",), "1", "trial number"),
    "round": Variable(("round",), "rounds", "forward half-round, counted over all blocks"),
    "link": Variable(("link",), "1", "link name"),
    "block": Variable(("block",), "1", "block number"),
    "event": Variable(("event",), "1", "event number"),
    "subband": Variable(("subband",), "1", "subband number, without the null ones"),
    "weight": Variable(("link",), "1", "the link's weight in a rate objective"),
    "tx": Variable(("link",), "1", "the link's transmitter"),
    "rx": Variable(("link",), "1", "the link's receiver"),
    "tx_antennas": Variable(("link",), "1", "antennas at the link's transmitter"),
    "round_block": Variable(("round",), "1", "the block that the round belongs to"),
    "time_ms": Variable(("round",), "ms", "end of the half-round, from the start of the run"),
    "air_time_symbols": Variable(("round",), "OFDM symbols", "the same from the block's start"),
    "pilot_symbols": Variable(("round",), "channel uses", "pilots sent so far in the block"),
    "feedback_symbols": Variable(("round",), "channel uses", "feedback sent so far in the block"),
    "latency_ms": Variable(("block",), "ms", "length of the training stage"),
    "event_round": Variable(("event",), "rounds", "when the event happens"),
    "event_kind": Variable(("event",), "1", "what happens"),
    "event_subject": Variable(("event",), "1", "the link or node that it happens to"),
}
