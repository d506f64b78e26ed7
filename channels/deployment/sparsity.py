"""Keeping only the couplings that matter, and measuring the interference that this leaves out.

A transmitter's power is set by its weakest data link. A cross pair's gain over that link's is
therefore about its interference over a wanted signal, whatever the cell size, noise and caps.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from channels import limits
from channels.deployment.terrain import Indices, Places, Terrain, batches
from channels.errors import InputError
from channels.linalg import Real

AUDITED_LINKS = 300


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
    def between(
        cls, users: Places, user: Indices, stations: Places, station: Indices, terrain: Terrain
    ) -> "Pairs":
        """Return the pairs that two arrays of numbers broadcast to."""
        gain_db = terrain.gain_db(users[user], stations[station])
        user, station = np.broadcast_arrays(user, station)
        return cls(user.ravel(), station.ravel(), gain_db.ravel())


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

    def coupled(self, candidates: Iterable[Pairs], threshold_db: float) -> Pairs:
        """Return the cross pairs whose gain, over their transmitter's weakest link, passes."""
        senders = self.ends(self.links)[1]
        weakest = np.full(senders.max() + 1, np.inf)
        np.minimum.at(weakest, senders, self.links.gain_db)
        kept, count = [], len(self.links)
        for pairs in map(self._crossing, candidates):
            kept.append(pairs[pairs.gain_db >= weakest[self.ends(pairs)[1]] + threshold_db])
            count += len(kept[-1])
            if count > limits.COUPLED_PAIRS:
                raise InputError(
                    f"topology.coupling_threshold_db: at {threshold_db:g} dB the network passes "
                    f"the limit of {limits.COUPLED_PAIRS:,} coupled pairs. Raise it, or lower "
                    "topology.nearest_stations."
                )
        return Pairs(
            np.concatenate([pairs.user for pairs in kept]),
            np.concatenate([pairs.station for pairs in kept]),
            np.concatenate([pairs.gain_db for pairs in kept]),
        )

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

    def _crossing(self, pairs: Pairs) -> Pairs:
        return pairs[self.links.station[pairs.user] != pairs.station]

    def _codes(self, pairs: Pairs) -> Indices:
        return pairs.user * len(self.links) + pairs.station


def sparse_coupling(
    users: Places,
    stations: Places,
    service: Service,
    terrain: Terrain,
    threshold_db: float,
    nearest: int,
) -> tuple[Pairs, LeftOut]:
    """Return the coupled cross pairs and what they leave out, at a cost linear in the links.

    Each user is tried against its `nearest` stations. The measurement has no such horizon: it
    tries a fixed number of receivers against every transmitter.
    """
    everyone, sites = np.arange(len(users)), np.arange(len(stations))
    audited = service.receivers(AUDITED_LINKS)

    def nearby() -> Iterator[Pairs]:
        for batch in batches(everyone, min(nearest, len(sites))):
            near = stations.nearest(users.points[batch], nearest)
            yield Pairs.between(users, batch[:, None], stations, near, terrain)

    def heard() -> Iterator[Pairs]:
        listening, sending = (everyone, audited) if service.uplink else (audited, sites)
        for batch in batches(listening, len(sending)):
            yield Pairs.between(users, batch[:, None], stations, sending, terrain)

    kept = service.coupled(nearby(), threshold_db)
    return kept, service.left_out(kept, audited, heard())
