"""Placing stations and users, and choosing the station that serves each user.

Points on the ground are shaped (..., 2), in metres east and north.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from channels.deployment.terrain import Indices, Places, Terrain, batches, mixed, uniform
from channels.linalg import Real

EQUATOR_RADIUS_M, ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3
"""The WGS 84 ellipsoid."""
RIVALS = 37
"""A user compares this many of its nearest stations: three rings of a hexagonal grid."""
DRAWS = 200
ASSOCIATION_GHZ = 3.5
"""Stations are compared at one carrier, so that a sweep over the carrier moves nobody."""


def hexagonal_sites(count: int, spacing_m: float) -> Real:
    """Return the points of a hexagonal grid that are nearest its centre, nearest first.

    >>> hexagonal_sites(3, 500.0).round()
    array([[  0.,   0.],
           [500.,   0.],
           [250., 433.]])
    """
    reach = math.isqrt(count) + 1
    along, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    x, y = along + across / 2, across * math.sqrt(3) / 2
    order = np.lexsort((np.arctan2(y, x) % (2 * np.pi), along**2 + along * across + across**2))
    return spacing_m * np.stack([x, y], axis=-1)[order[:count]]


def in_hexagon(uniform: Real, spacing_m: float) -> Real:
    """Map values on [0, 1), shaped (..., 2), evenly onto the grid's cell around the origin."""
    rhombus, first = np.divmod(3 * uniform[..., 0], 1)
    corner = spacing_m / math.sqrt(3) * np.exp(1j * np.pi * (1 / 6 + 2 * rhombus / 3))
    point = corner * (first + uniform[..., 1] * np.exp(2j * np.pi / 3))
    return np.stack([point.real, point.imag], axis=-1)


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


def drop_users(
    stations: Places,
    per_station: int,
    spread: Callable[[Real], Real],
    terrain: Terrain,
    strongest: bool,
) -> tuple[Places, Indices]:
    """Return users and the station of each. `spread` maps the unit square onto a cell.

    A user is drawn again while it is below the model's least distance from a station or, with
    `strongest`, while it hears a rival better than its own station. If `DRAWS` draws all fail,
    it keeps the best of them.
    """
    serving = np.repeat(np.arange(len(stations)), per_station)
    ranks = np.tile(np.arange(per_station, dtype=np.uint64), len(stations))
    seeds = mixed(mixed(stations.keys[serving], 0), ranks)
    users = Places(np.empty((len(serving), 2)), np.empty_like(seeds))
    leads = np.full(len(serving), -np.inf)
    waiting = np.arange(len(serving))
    for draw in range(DRAWS):
        for batch in batches(waiting, RIVALS):
            keys = mixed(seeds[batch], draw)
            square = uniform(mixed(keys[:, None], np.array([1, 2], np.uint64)))
            drawn = Places(stations.points[serving[batch]] + spread(square), keys)
            lead = _lead_db(drawn, serving[batch], stations, terrain, strongest)
            better = lead > leads[batch]
            chosen = batch[better]
            users.points[chosen], users.keys[chosen] = drawn.points[better], keys[better]
            leads[chosen] = lead[better]
        waiting = waiting[leads[waiting] < 0]
    return users, serving


def serving_stations(users: Places, stations: Places, terrain: Terrain, strongest: bool) -> Indices:
    """Return each user's station: the nearest, or the strongest of the `RIVALS` nearest."""
    serving = np.empty(len(users), np.intp)
    for batch in batches(np.arange(len(users)), RIVALS):
        near = stations.nearest(users.points[batch], RIVALS if strongest else 1)
        best = _compared(terrain).gain_db(users[batch, None], stations[near]).argmax(axis=1)
        serving[batch] = near[np.arange(len(batch)), best]
    return serving


def _lead_db(
    users: Places, serving: Indices, stations: Places, terrain: Terrain, strongest: bool
) -> Real:
    """Return how far each user's own station is ahead of its rivals: negative for a bad draw."""
    near = stations.nearest(users.points, RIVALS if strongest else 1)
    lead = np.zeros(len(users))
    if strongest:
        rivals = _compared(terrain).gain_db(users[:, None], stations[near])
        rivals[near == serving[:, None]] = -np.inf
        lead = np.minimum(_compared(terrain).gain_db(users, stations[serving]) - rivals.max(1), 0)
    too_close = users.distances(stations[near[:, 0]]) < terrain.path_loss.environment.valid_m[0]
    return lead - 1000.0 * too_close


def _compared(terrain: Terrain) -> Terrain:
    return replace(terrain, path_loss=replace(terrain.path_loss, carrier_ghz=ASSOCIATION_GHZ))
