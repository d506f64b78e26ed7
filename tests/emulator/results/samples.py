"""A small dataset that follows the conventions of a run, with awkward names."""

import numpy as np
import xarray as xr

from emulator import load_scenario
from emulator.results.provenance import provenance

LINKS = ["l1", "=1+1", "Zürich → 北", "a/b", "a_b", 'say "x", y']


def sample(links=LINKS, trials=2):
    random = np.random.default_rng(1)
    antennas = 1 + np.arange(len(links)) % 3
    inside = np.arange(3) < antennas[:, None]
    covariance = random.normal(size=(trials, len(links), 3, 3, 2)) @ [1, 1j]
    axes, shape = ("trial", "round", "link"), (trials, 3, len(links))
    return xr.Dataset(
        {
            "power": (axes, random.random(shape), {"units": "W", "long_name": "power"}),
            "rate_bits": (axes, random.random(shape)),
            "met": (axes, random.random(shape) > 0.5),
            "latency": ("trial", np.r_[np.nan, np.ones(trials - 1)], {"units": "seconds"}),
            "status": ("trial", ["converged"] * (trials - 1) + ["infeasible"]),
            "recovery": (("trial", "event"), np.zeros((trials, 0))),
            "covariance": (
                ("trial", "link", "antenna", "antenna_column"),
                covariance * inside[:, None] * inside[:, :, None],
                {"units": "W"},
            ),
        },
        {
            "trial": np.arange(trials),
            "round": [0.5, 1.5, 2.5],
            "link": links,
            "tx_antennas": ("link", antennas),
            "event": np.array([], dtype=str),
        },
        provenance(load_scenario("ic3", {"seed": 2**62 + 1}), "compare"),
    )
