"""Where each link's signal goes in a forward half-round, for drawing on a map.

A share is the power that a receiver gets, over the most that the same transmit power could bring
it. Under a line of sight alone, that is the array's pattern in the receiver's direction.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channels.linalg import Complex
from channels.network import Network
from channels.propagation.geometry import SteeredFading, azimuth
from emulator.engine.observer import Snapshot
from scenarios.scenario import Scenario

MOST_RECEIVERS = 9
"""A link's own, and those that its transmitter reaches best."""


class Reach(NamedTuple):
    """What one receiver gets of one link's signal, on the true channel."""

    share: float
    strength: float
    """Per antenna, over the noise."""


@dataclass(frozen=True)
class Beam:
    """One link's signal, as a mean over the subbands."""

    lags: Complex
    """r, the sums along the diagonals of Σ, over N Tr(Σ). At an angle θ from the way that the array
    faces, the share is r[0] + 2 Re sum(r[k] e^(jπk sin θ))."""
    reach: dict[str, Reach]


def facing(scenario: Scenario) -> dict[str, float]:
    """Return each array's azimuth, if at least half of the channel's power goes by direction."""
    source, network = scenario.source, scenario.network
    if not isinstance(source, SteeredFading) or source.rician_k < 1:
        return {}
    return {name: azimuth(network, name) for name in network.nodes}


def audiences(network: Network, nodes: Collection[str]) -> dict[str, list[str]]:
    """Return the receivers to watch, for each link that one of these nodes sends."""
    found = {}
    for name, link in network.links.items():
        if link.tx in nodes:
            gains = {rx: network.gains[rx, link.tx] for rx in network.neighbours[link.tx]}
            gains[link.rx] = np.inf
            found[name] = sorted(gains, key=gains.__getitem__, reverse=True)[:MOST_RECEIVERS]
    return found


def beams(snapshot: Snapshot, watched: dict[str, list[str]]) -> dict[str, Beam]:
    """Describe the watched links that have just sent something, in a batch of one trial."""
    air, found = snapshot.air, {}
    for link, receivers in watched.items():
        sender = air.direction.sender[link]
        radio = snapshot.radios[sender]
        sent = radio.sent[[each.name for each in radio.settings.links].index(link)]
        if not (peak := np.abs(sent.beams).max(initial=0.0)) > np.finfo(float).tiny:
            continue
        # A link that is fading away would underflow when squared.
        weights = sent.beams / peak
        powers = (np.abs(weights) ** 2).sum(axis=(1, 2))
        shape = np.einsum("sac,sbc->ab", weights, weights.conj()) / powers.sum()
        lags = np.array([np.trace(shape, -lag) for lag in range(len(shape))]) / len(shape)
        reach = {}
        for receiver in receivers:
            channel = air.channels[receiver, sender]
            got = float((np.abs(channel @ weights) ** 2).sum())
            most = float(powers @ np.linalg.norm(channel, 2, axis=(1, 2)) ** 2)
            strength = got * float(peak) ** 2 / channel[..., 0].size
            reach[receiver] = Reach(got / most if most else 0.0, strength)
        found[link] = Beam(lags, reach)
    return found
