"""The mean gain between a user and a station: path loss, line of sight, shadowing and pattern.

A pair's random numbers are a hash of one key from each end. They can be had for any pair
without drawing the others, so they do not depend on which pairs are looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels.deployment.pathloss import PathLoss
from channels.deployment.sectors import bearing, element_gain_db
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
    azimuths: Real | None = None
    """Where each station's antenna points, if any of them is a sector."""
    images: Real | None = None
    """With wrap-around, the shifts to every copy of these places, shaped (copy, 2)."""

    @classmethod
    def named(cls, names: Sequence[str], points: Real, stream: Stream) -> "Places":
        """Return places whose keys follow from their names, and so not from their order."""
        keys = [int.from_bytes(stream.child(name).key[:8]) for name in names]
        return cls(points, np.array(keys, dtype=np.uint64))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> "Places":
        azimuths = None if self.azimuths is None else self.azimuths[index]
        return Places(self.points[index], self.keys[index], azimuths, self.images)

    def on_masts(self) -> "Places":
        """Give sectors at one position one key, so that they share sight and shadowing."""
        if self.azimuths is None:
            return self
        sector = ~np.isnan(self.azimuths)
        mast = np.unique(self.points[sector], axis=0, return_inverse=True)[1].ravel()
        keys, least = self.keys.copy(), np.full(len(mast), np.iinfo(np.uint64).max, np.uint64)
        np.minimum.at(least, mast, keys[sector])
        keys[sector] = least[mast]
        return replace(self, keys=keys)

    def nearest(self, points: Real, count: int) -> Indices:
        """Return the places nearest each point, nearest first, shaped (point, at most count)."""
        count = min(count, len(self))
        if self.images is not None:
            distances = Places(points[:, None], self.keys[:0]).distances(self)
            return np.argsort(distances, axis=1, kind="stable")[:, :count]
        return self._tree.query(points, count)[1].reshape(len(points), count)

    def offsets(self, others: "Places") -> Real:
        """Return (east, north) from the nearest copy of `others`. The two sets broadcast."""
        offsets = self.points - others.points
        if others.images is None:
            return offsets
        east, north = offsets[..., :1] - others.images[:, 0], offsets[..., 1:] - others.images[:, 1]
        return offsets - others.images[(east**2 + north**2).argmin(axis=-1)]

    def distances(self, others: "Places") -> Real:
        """Return the lengths of those offsets."""
        return _lengths(self.offsets(others))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)


class Paths(NamedTuple):
    """What joins users to stations."""

    gain_db: Real
    """The mean power gain per antenna pair."""
    in_sight: NDArray[np.bool_]
    bearing: Real
    """From the station to the user, in degrees clockwise from north."""
    dip: Real
    """How far the user is below the station's horizon, in degrees."""


@dataclass(frozen=True)
class Terrain:
    """What lies between the nodes. Every pair has its own line of sight and shadowing."""

    path_loss: PathLoss
    line_of_sight: Literal["random", "always", "never"] = "random"
    shadowing: bool = True
    downtilt_degrees: float = 0.0

    def gain_db(self, users: Places, stations: Places) -> Real:
        """Return the mean power gain per antenna pair. The two sets of places broadcast."""
        return self.paths(users, stations).gain_db

    def paths(self, users: Places, stations: Places) -> Paths:
        """Return the gains, with the sight and the directions behind them."""
        from scipy.special import ndtri

        offsets, words = users.offsets(stations), mixed(users.keys, stations.keys)
        ground_m = _lengths(offsets)
        sight = np.full(ground_m.shape, self.line_of_sight == "always")
        if self.line_of_sight == "random":
            sight = uniform(words) < self.path_loss.sight_probability(ground_m)
        loss = self.path_loss.loss_db(ground_m, sight)
        if self.shadowing:
            deviation = np.where(sight, *self.path_loss.environment.shadowing_db)
            loss += deviation * ndtri(uniform(mixed(words, 1)))
        towards, dip = bearing(offsets), np.degrees(np.arctan2(self.path_loss.rise_m, ground_m))
        if stations.azimuths is not None:
            pattern = element_gain_db(towards - stations.azimuths, dip - self.downtilt_degrees)
            loss -= np.nan_to_num(pattern)
        return Paths(-loss, sight, towards, dip)


def _lengths(offsets: Real) -> Real:
    return np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2)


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
