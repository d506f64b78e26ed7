"""Channels that follow the nodes' own positions on a plane.

A pair d metres apart has the mean gain (d / 100)^-n. Each node has a line of antennas half a
wavelength apart, which faces the middle of the nodes that it has links with. The line of sight is
e^(jφ) a bᵀ, where entry k of a or b is e^(jπk sin θ), and θ is the angle from the way that the
array faces to the other node, clockwise, as in a deployment.
"""

import math
from dataclasses import dataclass

import numpy as np

from channels import limits
from channels.linalg import Complex
from channels.network import Network, Pair
from channels.propagation.fading import Fading
from channels.randomness import Stream

REFERENCE_M = 100.0
"""The distance at which the gain is 0 dB."""
NEAREST_M = 1.0


def path_gain_db(network: Network, pair: Pair, exponent: float) -> float:
    """Return the mean gain that the distance between a pair's nodes gives."""
    metres = math.dist(*(_position(network, name) for name in pair))
    decades = math.log10(min(max(metres, NEAREST_M), 1e300) / REFERENCE_M)
    return max(-10 * exponent * decades, -limits.DECIBELS)


def azimuth(network: Network, node: str) -> float:
    """Return the way that a node's array faces, in radians clockwise from north."""
    links = [network.links[name] for name in network.links_at[node]]
    peers = sorted({link.rx if link.tx == node else link.tx for link in links})
    east, north = (
        sum(_position(network, peer)[axis] / len(peers) for peer in peers) for axis in (0, 1)
    )
    return _bearing(_position(network, node), (east, north))


@dataclass(frozen=True)
class SteeredFading(Fading):
    """Block fading whose line of sight runs straight from node to node."""

    def fixed_part(self, network: Network, pair: Pair, stream: Stream) -> Complex | float:
        """Return the line-of-sight term. Only its phase differs between trials."""
        if not self.rician_k:
            return 0.0
        matrix = np.outer(_steering(network, *pair), _steering(network, *pair[::-1]))
        phase = np.exp(2j * np.pi * stream.child("sight", *pair).uniform(1, 1))
        return math.sqrt(network.gains[pair] * self.rician_k / (self.rician_k + 1)) * phase * matrix


def _steering(network: Network, node: str, other: str) -> Complex:
    bearing = _bearing(_position(network, node), _position(network, other))
    turn = math.sin(bearing - azimuth(network, node))
    return np.exp(1j * np.pi * turn * np.arange(network.nodes[node].antennas))


def _bearing(here: tuple[float, float], there: tuple[float, float]) -> float:
    return math.atan2(there[0] - here[0], there[1] - here[1])


def _position(network: Network, node: str) -> tuple[float, float]:
    position = network.nodes[node].position
    assert position is not None
    return position
