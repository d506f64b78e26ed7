"""What a rate objective asks for: a weighted sum of rates, or of their logarithms, under caps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Real
from channels.network import Network

SUM_RATE, FAIR = "sum-rate", "proportional-fair"


@dataclass(frozen=True, eq=False)
class Goal:
    """Each link's weight, the number of its transmitter, and that one's cap, shaped (link,)."""

    kind: str
    weights: Real
    node: NDArray[np.intp]
    caps: Real

    @classmethod
    def of(cls, kind: str, network: Network) -> "Goal":
        """Return the goal of a network whose transmitters all have caps."""
        links = network.links.values()
        return cls(
            kind,
            np.array([link.weight for link in links], dtype=float),
            np.unique([link.tx for link in links], return_inverse=True)[1],
            np.array([network.nodes[link.tx].max_power for link in links], dtype=float),
        )

    @cached_property
    def _runs(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        order = np.argsort(self.node, kind="stable")
        return order, np.flatnonzero(np.diff(self.node[order], prepend=-1))

    def at_node(self, values: Real) -> Real:
        """Give each link the sum over its transmitter's links, for values shaped (trial, link)."""
        order, firsts = self._runs
        return np.add.reduceat(values[:, order], firsts, axis=1)[:, self.node]


def geometric_mean(rates: Real, weights: Real) -> Real:
    """Return the weighted geometric mean over the last axis, of the links that have a weight.

    >>> float(geometric_mean(np.array([1.0, 8.0, 0.0]), np.array([1.0, 2.0, 0.0])).round(12))
    4.0
    """
    total = weights.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = (weights * np.log(np.where(weights > 0, rates, 1.0))).sum(axis=-1)
        return np.where(total > 0, np.exp(logs / total), 0.0)
