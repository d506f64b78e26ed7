"""The scenarios that the baselines' tests share."""

import emulator
from tests.support import REFERENCE

CELLS = REFERENCE / "sum_rate" / "wmmse_cells.toml"
BASELINES = ["wmmse", "wmmse-robust", "min-leakage", "max-sinr-fixed", "direct-ls"]
PILOTS = {"estimation.model": "pilot"}


def pairs(users=3, antennas=2, power_db=20, **topology):
    topology = {"kind": "interference", "users": users, "antennas": antennas, **topology}
    return {
        "seed": 5,
        "trials": 8,
        "objective": {"kind": "sum-rate"},
        "topology": topology | {"tx_max_power_db": power_db},
    }


def sum_rates(scenario, protocol, overrides=None):
    """Return bits shaped (trial, round)."""
    return emulator.run(scenario, overrides, protocol=protocol).rate_bits.sum(axis=-1)


def dagger(a):
    return a.conj().swapaxes(-1, -2)
