"""Path loss, line-of-sight probability and shadowing of 3GPP TR 38.901: UMa, UMi and indoor.

r is the distance over the ground and d the straight distance between the antennas, in metres.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from channels.linalg import Real
from channels.units import SPEED_OF_LIGHT

CARRIERS_GHZ = (0.5, 100.0)


@dataclass(frozen=True)
class Environment:
    """A model's coefficients. A formula (A, B, C) stands for A + B lg d + C lg f, f in GHz."""

    title: str
    line_of_sight: tuple[float, float, float]
    obstructed: tuple[float, float, float]
    shadowing_db: tuple[float, float]
    """The standard deviation with and without line of sight."""
    valid_m: tuple[float, float]
    """The range of r outdoors, and of d indoors."""
    heights_m: tuple[float, float]
    """The usual heights of a station and a user."""
    outdoor: bool = True
    breakpoint_weight: float = 0.0
    height_weight: float = 0.0
    sight_decay_m: float = 0.0
    rician_k_db: float = 9.0
    """The mean K-factor of a pair in sight."""


ENVIRONMENTS = {
    "uma": Environment(
        "UMa", (28.0, 22.0, 20.0), (13.54, 39.08, 20.0), (4.0, 6.0), (10.0, 5000.0), (25.0, 1.5),
        breakpoint_weight=9.0, height_weight=0.6, sight_decay_m=63.0,
    ),
    "umi": Environment(
        "UMi", (32.4, 21.0, 20.0), (22.4, 35.3, 21.3), (4.0, 7.82), (10.0, 5000.0), (10.0, 1.5),
        breakpoint_weight=9.5, height_weight=0.3, sight_decay_m=36.0,
    ),
    "indoor": Environment(
        "indoor", (32.4, 17.3, 20.0), (17.3, 38.3, 24.9), (3.0, 8.03), (1.0, 150.0), (3.0, 1.0),
        outdoor=False, rician_k_db=7.0,
    ),
}  # fmt: skip


@dataclass(frozen=True)
class PathLoss:
    """An environment at one carrier and one pair of heights, which outdoors must pass 1 m.

    A distance below the model's range is raised to its lower end. Past the upper end the
    formulas carry on, since holding the loss there would make far nodes as loud as near ones.

    >>> model = PathLoss(ENVIRONMENTS["uma"], 3.5, 25.0, 1.5)
    >>> model.loss_db([0.0, 10.0, 100.0], line_of_sight=True).round(1)
    array([69.8, 69.8, 83.1])
    """

    environment: Environment
    carrier_ghz: float
    station_height_m: float
    user_height_m: float

    @property
    def rise_m(self) -> float:
        """How far a station stands above a user, Δh."""
        return self.station_height_m - self.user_height_m

    def loss_db(self, ground_m: ArrayLike, line_of_sight: ArrayLike) -> Real:
        """Return the loss before shadowing. Without line of sight it is never the smaller."""
        place, lg_f = self.environment, math.log10(self.carrier_ghz)
        r = np.maximum(ground_m, place.valid_m[0] if place.outdoor else 0.0)
        lg_d = np.log10(np.maximum(r**2 + self.rise_m**2, place.valid_m[0] ** 2)) / 2
        a, b, c = place.line_of_sight
        clear = a + c * lg_f + b * lg_d
        if place.outdoor:
            heights = (self.station_height_m - 1) * (self.user_height_m - 1)
            break_m = 4 * heights * self.carrier_ghz * 1e9 / SPEED_OF_LIGHT
            offset = place.breakpoint_weight * math.log10(break_m**2 + self.rise_m**2)
            clear = np.where(r <= break_m, clear, a + c * lg_f - offset + 40 * lg_d)
        a, b, c = place.obstructed
        blocked = a + c * lg_f - place.height_weight * (self.user_height_m - 1.5) + b * lg_d
        return np.where(line_of_sight, clear, np.maximum(clear, blocked))

    def sight_probability(self, ground_m: ArrayLike) -> Real:
        """Return the probability of line of sight. Indoors it is that of a mixed office."""
        if self.environment.outdoor:
            r = np.maximum(ground_m, 18.0)
            return 18 / r + (1 - 18 / r) * np.exp(-r / self.environment.sight_decay_m)
        r = np.maximum(ground_m, 1.2)
        return np.where(r < 6.5, np.exp(-(r - 1.2) / 4.7), 0.32 * np.exp(-(r - 6.5) / 32.6))

    def cautions(self, ground_m: Real) -> list[str]:
        """Return a warning for each way in which coupled pairs leave the model's range."""
        place, found = self.environment, []
        distances = ground_m if place.outdoor else np.hypot(ground_m, self.rise_m)
        low, high = place.valid_m
        if near := np.count_nonzero(distances < low):
            found.append(
                f"The {place.title} path loss holds from {low:g} m. Coupled pairs that are closer "
                f"({near:,}, down to {distances.min():.3g} m) are taken to be {low:g} m apart."
            )
        if far := np.count_nonzero(distances > high):
            found.append(
                f"The {place.title} path loss holds up to {high:,g} m. It is extrapolated for "
                f"coupled pairs that are further apart ({far:,}, up to {distances.max():,.0f} m)."
            )
        if not CARRIERS_GHZ[0] <= self.carrier_ghz <= CARRIERS_GHZ[1]:
            found.append(
                f"The {place.title} path loss holds from {CARRIERS_GHZ[0]:g} to "
                f"{CARRIERS_GHZ[1]:g} GHz. It is extrapolated to {self.carrier_ghz:g} GHz."
            )
        return found
