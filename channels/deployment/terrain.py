"""The mean gain between a user and a station: path loss, line of sight and shadowing.

A pair's random numbers are a hash of one key from each end. They can be had for any pair
without drawing the others, so they do not depend on which pairs are looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels.deployment.pathloss import PathLoss
from channels.linalg import Real
from channels.randomness import Stream

Words: TypeAlias = NDArray[np.uint64]
Indices: TypeAlias = NDArray[np.intp]
BATCH_PAIRS = 2**15
"""Pairs are worked through in batches of about this size, which fit in a processor's cache."""


@dataclass(frozen=True, eq=False)
class Places:
    """Where some nodes stand, shaped (..., 2), and the random key of each."""

    points: Real
    keys: Words

    @classmethod
    def named(cls, names: Sequence[str], points: Real, stream: Stream) -> "Places":
        """Return places whose keys follow from their names, and so not from their order."""
        keys = [int.from_bytes(stream.child(name).key[:8]) for name in names]
        return cls(points, np.array(keys, dtype=np.uint64))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> "Places":
        return Places(self.points[index], self.keys[index])

    def nearest(self, points: Real, count: int) -> Indices:
        """Return the places nearest each point, nearest first, shaped (point, at most count)."""
        count = min(count, len(self))
        return self._tree.query(points, count)[1].reshape(len(points), count)

    def distances(self, others: "Places") -> Real:
        """Return distances over the ground. The two sets of places broadcast."""
        east, north = (self.points[..., axis] - others.points[..., axis] for axis in (0, 1))
        return np.sqrt(east**2 + north**2)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)


@dataclass(frozen=True)
class Terrain:
    """What lies between the nodes. Every pair has its own line of sight and shadowing."""

    path_loss: PathLoss
    line_of_sight: Literal["random", "always", "never"] = "random"
    shadowing: bool = True

    def gain_db(self, users: Places, stations: Places) -> Real:
        """Return the mean power gain per antenna pair. The two sets of places broadcast."""
        from scipy.special import ndtri

        ground_m, words = users.distances(stations), mixed(users.keys, stations.keys)
        sight = np.full(ground_m.shape, self.line_of_sight == "always")
        if self.line_of_sight == "random":
            sight = uniform(words) < self.path_loss.sight_probability(ground_m)
        loss = self.path_loss.loss_db(ground_m, sight)
        if self.shadowing:
            deviation = np.where(sight, *self.path_loss.environment.shadowing_db)
            loss += deviation * ndtri(uniform(mixed(words, 1)))
        return -loss


def mixed(keys: Words, labels: Words | int) -> Words:
    """Return a random word for each key and label, by the SplitMix64 generator's output step."""
    words = keys + np.atleast_1d(np.asarray(labels, np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    return words ^ (words >> np.uint64(31))


def uniform(words: Words) -> Real:
    """Return values uniform on the open interval (0, 1)."""
    return ((words >> np.uint64(12)) + 0.5) * 2.0**-52


def batches(indices: Indices, pairs_each: int) -> list[Indices]:
    """Split indices into runs that each stand for about `BATCH_PAIRS` pairs."""
    step = max(BATCH_PAIRS // pairs_each, 1)
    return [indices[start : start + step] for start in range(0, len(indices), step)]
