"""Sector antennas: the element pattern of 3GPP TR 38.901, table 7.3-1.

An azimuth is a compass bearing, in degrees clockwise from north. NaN is a station that radiates
alike in all directions.
"""

import numpy as np
from numpy.typing import ArrayLike

from channels.linalg import Real

PEAK_DBI, BEAMWIDTH_DEGREES, DEEPEST_LOSS_DB = 8.0, 65.0, 30.0
AZIMUTHS = (90.0, 210.0, 330.0)
"""Each points at a neighbouring site of the hexagonal grid."""
WIDTH_DEGREES = 120.0


def bearing(offsets: Real) -> Real:
    """Return the compass bearing of (east, north) offsets, shaped (..., 2)."""
    return np.degrees(np.arctan2(offsets[..., 0], offsets[..., 1]))


def element_gain_db(across_degrees: ArrayLike, below_degrees: ArrayLike) -> Real:
    """Return the gain at angles from the boresight: 8 dBi − min(12 (φ² + θ²)/65², 30).

    >>> element_gain_db([0.0, 32.5, 180.0], 0.0)
    array([  8.,   5., -22.])
    """
    across = (np.asarray(across_degrees) + 180) % 360 - 180
    loss = 12 * (across**2 + np.asarray(below_degrees) ** 2) / BEAMWIDTH_DEGREES**2
    return PEAK_DBI - np.minimum(loss, DEEPEST_LOSS_DB)


def into_sector(offsets: Real, azimuths: Real) -> Real:
    """Turn each offset by thirds of a circle until it lies within 60° of its azimuth.

    A hexagon and a disc look the same after such a turn, so an even spread stays even.
    """
    thirds = np.nan_to_num(np.round((bearing(offsets) - azimuths) / WIDTH_DEGREES))
    point = (offsets[..., 0] + 1j * offsets[..., 1]) * np.exp(2j * np.pi / 3 * thirds)
    return np.stack([point.real, point.imag], axis=-1)
