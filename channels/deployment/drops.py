"""Placing users, and choosing the station that serves each user.

Points on the ground are shaped (..., 2), in metres east and north.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from channels.deployment.sectors import AZIMUTHS, into_sector
from channels.deployment.terrain import Indices, Places, Terrain, Words, batches, mixed, uniform
from channels.linalg import Real

EQUATOR_RADIUS_M, ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3
"""The WGS 84 ellipsoid."""
RIVALS = 37
"""A user compares this many of its nearest sites: three rings of a hexagonal grid."""
DRAWS = 200
ASSOCIATION_GHZ = 3.5
"""Stations are compared at one carrier, so that a sweep over the carrier moves nobody."""


def in_disc(uniform: Real, radius_m: float) -> Real:
    """Map values on [0, 1), shaped (..., 2), evenly onto a disc around the origin."""
    point = radius_m * np.sqrt(uniform[..., 0]) * np.exp(2j * np.pi * uniform[..., 1])
    return np.stack([point.real, point.imag], axis=-1)


def local_metres(degrees: Real) -> Real:
    """Return (east, north, up) from the middle of points given as (latitude, longitude).

    East and north span the plane that touches the Earth there, so `up` is never much above 0.
    """
    latitude, longitude = np.radians(degrees).T
    normals = np.stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ],
        axis=-1,
    )
    radius = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    points = radius[:, None] * normals * [1, 1, 1 - ECCENTRICITY_SQUARED]
    # The point nearest the median is a centre that neither a stray row nor the date line moves.
    middle = np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    up = normals[middle]
    east = np.array([-np.sin(longitude[middle]), np.cos(longitude[middle]), 0.0])
    return (points - points[middle]) @ np.stack([east, np.cross(up, east), up], axis=-1)


@dataclass(frozen=True, eq=False)
class Drop:
    """Random users around stations.

    A user is drawn again while it is within `least_m` of a station or, with `strongest`, while
    it hears a rival better than its own station. If `DRAWS` draws all fail, it keeps the best.
    """

    stations: Places
    serving: Indices
    """Each user's station, in rising order."""
    cell_keys: Words
    """A key for each station, which the sectors of a mast do not share."""
    spread: Callable[[Real], Real]
    """Maps the unit square onto the ground around a site."""
    terrain: Terrain
    strongest: bool
    least_m: float

    def users(self, trials: range) -> Places:
        """Return each trial's users, shaped (trial, user). They depend on no other trial."""
        ranks = np.arange(len(self.serving)) - np.searchsorted(self.serving, self.serving)
        first = mixed(mixed(self.cell_keys[self.serving], 0), ranks.astype(np.uint64))
        numbers = np.array(trials, dtype=np.uint64)[:, None]
        # Labels below DRAWS name the draws of trial 0.
        seeds = np.where(numbers == 0, first, mixed(first, numbers + np.uint64(DRAWS)))
        users = self._drawn(seeds.ravel(), np.tile(self.serving, len(trials)))
        return Places(users.points.reshape(*seeds.shape, 2), users.keys.reshape(seeds.shape))

    def _drawn(self, seeds: Words, serving: Indices) -> Places:
        users = Places(np.empty((len(serving), 2)), np.empty_like(seeds))
        leads = np.full(len(serving), -np.inf)
        waiting = np.arange(len(serving))
        for draw in range(DRAWS):
            for batch in batches(waiting, _rivals(self.stations)):
                keys, own = mixed(seeds[batch], draw), self.stations[serving[batch]]
                offsets = self.spread(uniform(mixed(keys[:, None], np.array([1, 2], np.uint64))))
                if own.azimuths is not None:
                    offsets = into_sector(offsets, own.azimuths)
                drawn = Places(own.points + offsets, keys)
                lead = self._lead_db(drawn, serving[batch])
                better = lead > leads[batch]
                chosen = batch[better]
                users.points[chosen], users.keys[chosen] = drawn.points[better], keys[better]
                leads[chosen] = lead[better]
            waiting = waiting[leads[waiting] < 0]
        return users

    def _lead_db(self, users: Places, serving: Indices) -> Real:
        """Return how far each user's own station is ahead of its rivals: negative if bad."""
        stations, terrain = self.stations, _compared(self.terrain)
        near = stations.nearest(users.points, _rivals(stations) if self.strongest else 1)
        lead = np.zeros(len(users))
        if self.strongest:
            rivals = terrain.gain_db(users[:, None], stations[near])
            rivals[near == serving[:, None]] = -np.inf
            lead = np.minimum(terrain.gain_db(users, stations[serving]) - rivals.max(1), 0)
        return lead - 1000.0 * (users.distances(stations[near[:, 0]]) < self.least_m)


def serving_stations(users: Places, stations: Places, terrain: Terrain, strongest: bool) -> Indices:
    """Return each user's station: the strongest of its rivals, or of those on the nearest mast."""
    serving = np.empty(len(users), np.intp)
    count = _rivals(stations) if strongest or stations.azimuths is not None else 1
    for batch in batches(np.arange(len(users)), _rivals(stations)):
        near = stations.nearest(users.points[batch], count)
        gains = _compared(terrain).gain_db(users[batch, None], stations[near])
        if not strongest:
            gains[(stations.points[near] != stations.points[near[:, :1]]).any(axis=-1)] = -np.inf
        serving[batch] = near[np.arange(len(batch)), gains.argmax(axis=1)]
    return serving


def _rivals(stations: Places) -> int:
    return RIVALS * (1 if stations.azimuths is None else len(AZIMUTHS))


def _compared(terrain: Terrain) -> Terrain:
    return replace(terrain, path_loss=replace(terrain.path_loss, carrier_ghz=ASSOCIATION_GHZ))
