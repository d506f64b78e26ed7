"""The hexagonal grid: its sites, its cells, and the copies of it that wrap around.

Points on the ground are shaped (..., 2), in metres east and north.
"""

import math

import numpy as np

from channels.linalg import Real

WRAPPED = {7: (2, 1), 19: (3, 2)}
"""For each cluster that tiles the plane, the steps along the grid's two axes to its next copy."""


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


def image_shifts(count: int, spacing_m: float) -> Real:
    """Return the shifts from a cluster of 7 or 19 sites to itself and its six copies."""
    along, across = WRAPPED[count]
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    shifts = np.append(0, spacing_m * (along + across * turns[1]) * turns)
    return np.stack([shifts.real, shifts.imag], axis=-1)
