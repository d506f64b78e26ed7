"""Keeping only the couplings that matter, and measuring the interference that this leaves out.

A transmitter's power is set by its weakest data link. A cross pair's gain over that link's is
therefore about its interference over a wanted signal, whatever the cell size, noise and caps.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channels import limits
from channels.deployment.terrain import Indices, Places, Terrain
from channels.errors import InputError
from channels.linalg import Real

AUDITED_LINKS = 300
FREE_PAIRS, FREE_ENTRIES = 35_000, 2**23
"""Any network can afford this many pairs, unless their channels have more entries than this."""
PAIRS_PER_LINK = 12
"""What a larger network can afford, so that its cost is linear in the links."""
EVERY_PAIR_DB, SPARSEST_DB = -limits.DECIBELS, -20.0
"""The range of a threshold that is chosen to suit the network's size."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of a user and a station, by number, with the mean gain of each."""

    user: Indices
    station: Indices
    gain_db: Real

    def __len__(self) -> int:
        return len(self.user)

    def __getitem__(self, index: np.ndarray) -> "Pairs":
        return Pairs(self.user[index], self.station[index], self.gain_db[index])

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Return several sets of pairs as one."""
        return cls(
            np.concatenate([pairs.user for pairs in parts]),
            np.concatenate([pairs.station for pairs in parts]),
            np.concatenate([pairs.gain_db for pairs in parts]),
        )

    @classmethod
    def between(
        cls, users: Places, user: Indices, stations: Places, station: Indices, terrain: Terrain
    ) -> "Pairs":
        """Return the pairs that two arrays of numbers broadcast to."""
        gain_db = terrain.gain_db(users[user], stations[station])
        user, station = np.broadcast_arrays(user, station)
        return cls(user.ravel(), station.ravel(), gain_db.ravel())


class Tried(NamedTuple):
    """Pairs that may be kept, with the gain that a threshold is counted from for each."""

    pairs: Pairs
    weakest_db: Real


@dataclass(frozen=True)
class LeftOut:
    """The interference from other cells that the kept pairs do not carry.

    Each data link is taken to arrive at the noise level, on mean gains and without beamforming.
    """

    share: float
    """Its part of all the interference power from other cells."""
    median_db: float
    """How far it would raise the noise floor of the median receiver."""
    percentile_95_db: float
    receivers: int
    """How many receivers it was measured at, each against every transmitter."""


@dataclass(frozen=True, eq=False)
class Service:
    """The data links, one for each user in order. Every station has at least one."""

    links: Pairs
    uplink: bool

    def ends(self, pairs: Pairs) -> tuple[Indices, Indices]:
        """Return the receiver and the transmitter of each pair."""
        return (pairs.station, pairs.user) if self.uplink else (pairs.user, pairs.station)

    def weakest_db(self, pairs: Pairs) -> Real:
        """Return the gain of the weakest data link of each pair's transmitter."""
        return self._weakest[self.ends(pairs)[1]]

    def lowest_threshold(self, candidates: Iterable[Tried], most_pairs: int) -> float:
        """Return the lowest whole number of dB that keeps at most this many pairs."""
        depth = int(-EVERY_PAIR_DB)
        counts = np.zeros(depth + 1, np.intp)
        for pairs, weakest in candidates:
            below = np.clip(np.ceil(weakest - pairs.gain_db), 0, depth).astype(np.intp)
            counts += np.bincount(below, minlength=depth + 1)
        return min(1.0 - np.count_nonzero(counts.cumsum() <= most_pairs), SPARSEST_DB)

    def coupled(self, candidates: Iterable[Tried], threshold_db: float) -> Pairs:
        """Return the cross pairs whose gain, over their transmitter's weakest link, passes."""
        kept, count = [], len(self.links)
        for pairs, weakest in candidates:
            kept.append(self._crossing(pairs[pairs.gain_db >= weakest + threshold_db]))
            count += len(kept[-1])
            if count > limits.COUPLED_PAIRS:
                raise InputError(
                    f"topology.coupling_threshold_db: at {threshold_db:g} dB the network passes "
                    f"the limit of {limits.COUPLED_PAIRS:,} coupled pairs. Raise it, or lower "
                    "topology.nearest_stations."
                )
        return Pairs.joined(kept)

    def receivers(self, most_links: int | None = None) -> Indices:
        """Return every receiver, or evenly spaced ones that have about `most_links` links."""
        count = int(self.ends(self.links)[0].max()) + 1
        taken = count if most_links is None else -(-count * most_links // len(self.links))
        taken = min(taken, count)
        return (2 * np.arange(taken) + 1) * count // (2 * taken)

    def left_out(self, kept: Pairs, audited: Indices, heard: Iterable[Pairs]) -> LeftOut:
        """Measure what `kept` omits. `heard` holds every pair of the `audited` receivers."""
        receivers, senders = self.ends(self.links)
        powers = np.bincount(senders, 10 ** (-self.links.gain_db / 10))

        def received(pairs: Pairs) -> Real:
            rx, tx = self.ends(pairs)
            arriving = powers[tx] * 10 ** (pairs.gain_db / 10)
            return np.bincount(rx, arriving, receivers.max() + 1).astype(float)

        known = np.append(np.sort(self._codes(kept)), np.iinfo(np.intp).max)
        omitted = np.zeros(receivers.max() + 1)
        for pairs in map(self._crossing, heard):
            codes = self._codes(pairs)
            omitted += received(pairs[known[np.searchsorted(known, codes)] != codes])
        omitted = omitted[audited]
        total = omitted.mean() + received(kept).mean()
        median, high = np.percentile(10 * np.log10(1 + omitted), [50, 95]).tolist()
        return LeftOut(float(omitted.mean() / total) if total else 0.0, median, high, len(audited))

    @cached_property
    def _weakest(self) -> Real:
        senders = self.ends(self.links)[1]
        weakest = np.full(senders.max() + 1, np.inf)
        np.minimum.at(weakest, senders, self.links.gain_db)
        return weakest

    def _crossing(self, pairs: Pairs) -> Pairs:
        return pairs[self.links.station[pairs.user] != pairs.station]

    def _codes(self, pairs: Pairs) -> Indices:
        return pairs.user * len(self.links) + pairs.station


def affordable_pairs(links: int, entries: int) -> int:
    """Return how many pairs a network keeps by default. Each has `entries` antenna pairs."""
    return max(min(FREE_PAIRS, FREE_ENTRIES // entries), PAIRS_PER_LINK * links)
