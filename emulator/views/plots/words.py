"""Scenario keys in words and units, for the axes and legends of figures."""

import re
from collections.abc import Mapping
from typing import Any

from emulator.experiments.sweeps.grid import label

UNITS = {
    "db": "dB",
    "dbm": "dBm",
    "bits": "bits per channel use",
    "ms": "ms",
    "ns": "ns",
    "m": "m",
    "kmh": "km/h",
    "khz": "kHz",
    "mhz": "MHz",
    "ghz": "GHz",
    "degrees": "degrees",
}
"""By the last word of a key."""
WORDS = {
    "rounds": "training rounds",
    "round": "training rounds",
    "margin": "rate margin",
    "start": "start of each block",
    "tolerance": "rate tolerance",
    "pilot_length": "pilot length (symbols)",
    "reverse_pilot_length": "reverse pilot length (symbols)",
    "estimation.model": "CSI",
    "estimation.channel": "channel estimator",
    "estimation.covariance": "covariance estimator",
    "estimation.loading": "diagonal loading",
    "objective.kind": "objective",
    "topology.kind": "topology",
    "channel.file": "channel file",
    "topology.file": "site file",
    "tdd.pattern": "TDD pattern",
    "tdd.forward": "forward direction",
    "band.profile": "delay profile",
    "band.group": "subcarriers in a group",
    "block": "block",
    "block_ms": "block length (ms)",
    "data_ms": "data stage (ms)",
    "carrier_ghz": "carrier frequency (GHz)",
    "target_bits": "target rate (bits per channel use)",
    "rician_k_db": "Rician K factor (dB)",
    "calibration_error_db": "calibration gain error (dB)",
    "calibration_error_degrees": "calibration phase error (degrees)",
}
"""By the whole key or its last part, where that does not read well with spaces alone."""
SPELLED = {"tx": "transmit", "rx": "receive", "max power": "power cap", "los": "line-of-sight"}


def key_words(key: str, attributes: Mapping[str, Any] | None = None) -> tuple[str, str]:
    """Return what a key means, and its unit if it has one.

    `attributes` are a dataset's. If they say that the noise power is 1, a cap is an SNR.

    >>> key_words("radio.speed_kmh"), key_words("nodes.T1.max_power_dbm")
    (('speed', 'km/h'), ('power cap of T1', 'dBm'))
    """
    key = key.replace("%2F", "/")
    *tables, last = key.split(".")
    known = attributes or {}
    unit_noise = known.get("noise_power") == 1 and not known.get("in_watts")
    if key.lower() == "topology.max_power_db" and unit_noise:
        return "SNR: power cap over noise", "dB"
    if len(tables) > 1 and tables[1].lower() == "gains_db":
        return f"gain from {last} to {'.'.join(tables[2:])}" if tables[2:] else "gains", "dB"
    if written := WORDS.get(key.lower()) or WORDS.get(last.lower()):
        words, _, unit = written.removesuffix(")").partition(" (")
    else:
        *parts, ending = last.lower().split("_")
        unit = UNITS.get(ending, "") if parts else ""
        words = " ".join(parts if unit else [*parts, ending])
        words = re.sub(rf"\b({'|'.join(SPELLED)})\b", lambda found: SPELLED[found[1]], words)
    if len(tables) > 1:
        owner = ".".join(tables[1:])
        words += f" of event {owner}" if tables[0].lower() == "events" else f" of {owner}"
    return words, unit


def key_label(key: str, attributes: Mapping[str, Any] | None = None) -> str:
    """Return the label of an axis.

    >>> key_label("estimation.pilot_length"), key_label("topology.tx_antennas")
    ('pilot length (symbols)', 'transmit antennas')
    """
    words, unit = key_words(key, attributes)
    return f"{words} ({unit})" if unit else words


def setting_label(key: str, value: Any, attributes: Mapping[str, Any] | None = None) -> str:
    """Return one value of a key, for a legend. A protocol goes by its name alone.

    >>> setting_label("radio.speed_kmh", 3.0), setting_label("estimation.pilot_reuse", True)
    ('speed 3 km/h', 'pilot reuse on')
    """
    if is_protocol(key):
        return label(value)
    words, unit = key_words(key, attributes)
    if isinstance(value, bool):
        return f"{words} {'on' if value else 'off'}"
    words, unit = words.partition(":")[0], unit.removesuffix(" per channel use")
    return f"{words}{':' * isinstance(value, str)} {label(value)} {unit}".strip()


def is_protocol(key: str) -> bool:
    """Say whether a key names the protocol."""
    return key.lower() == "training.protocol"
