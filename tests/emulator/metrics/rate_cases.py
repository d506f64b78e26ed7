"""Networks and protocols whose rates are known in closed form."""

import numpy as np

import emulator
from emulator import Decision, Protocol

CAP = 3.0


class Full(Protocol):
    """Every single-antenna link sends at this share of its cap while it is on."""

    name, share = "full", 1.0

    def step(self, round, links):
        power = self.share * self.node.max_power
        return [
            Decision(covariance=np.full_like(link.interference, power * (link.weight > 0)))
            for link in links
        ]


class Third(Full):
    name, share = "third", 1 / 3


def apart(bits, overrides=None, kind="sum-rate"):
    """Return links that do not interfere, to which `Full` gives these bits: (trial, link)."""
    gains = np.sqrt((2 ** np.asarray(bits, dtype=float) - 1) / CAP)
    tables = {"objective": {"kind": kind}, "training": {"protocol": "full", "rounds": 2.5}}
    tables |= {"nodes": {}, "links": {}}
    channels = {}
    for i, column in enumerate(gains.T, start=1):
        tables["nodes"] |= {f"{end}{i}": {"antennas": 1, "max_power": CAP} for end in "TR"}
        tables["links"][f"l{i}"] = {"tx": f"T{i}", "rx": f"R{i}"}
        channels[f"R{i}", f"T{i}"] = column[:, None, None]
    return emulator.load_scenario(tables, overrides, channels=channels, plugins=[Full, Third])
