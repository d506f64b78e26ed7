"""Fading that follows where a deployment's nodes stand in each trial.

A pair in sight has H = √g (√(K/(K+1)) e^(jφ) a bᵀ + √(1/(K+1)) Z), and an obstructed one √g Z.
Entry n of a or b is e^(jπnu), for a level array with half a wavelength between its antennas. u is
the cosine of the angle between that array and the way to the other node. A sector's array lies
across its azimuth, another station's from west to east, and a user's at random.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channels.deployment.graph import Deployment
from channels.deployment.terrain import batches, mixed, uniform
from channels.linalg import Complex, Real
from channels.network import Network, Pair
from channels.propagation.fading import Fading
from channels.randomness import Stream

ORIENTATION = 3
"""The label that turns a user's key into the way it faces."""


class Rays(NamedTuple):
    """The direct paths of the coupled pairs, shaped (pair, trial), or (pair, 1) for one layout."""

    gain: Real
    """Over the pair's gain in trial 0, which is the network's."""
    in_sight: NDArray[np.bool_]
    at_station: Real
    at_user: Real


@dataclass(frozen=True, eq=False)
class PlacedFading:
    """A fading model, with each trial's own gains and the line of sight of the real geometry."""

    fading: Fading
    deployment: Deployment
    steered: bool
    always_in_sight: bool = False
    """Whether obstructed pairs have a direct path too, because the delay profile holds one."""
    _latest: dict[range, Rays] = field(default_factory=dict, repr=False)

    def trial_gains(self, network: Network, pair: Pair, stream: Stream) -> Real | None:
        """Return each trial's long-term gain, or None if all trials share their users."""
        if self.deployment.ground is None or self.deployment.ground.redrop is None:
            return None
        return network.gains[pair] * self._ray(pair, stream.trials).gain

    def draw(self, network: Network, pair: Pair, stream: Stream) -> Complex:
        """Return the channel at the start of the run."""
        scatter = self.scatter(network, pair, stream, 0)
        fixed: Any = self.fixed_part(network, pair, stream)
        return scatter + (fixed[:, None] if 0 < np.ndim(fixed) < scatter.ndim else fixed)

    def fixed_part(self, network: Network, pair: Pair, stream: Stream) -> Complex | float:
        """Return the line-of-sight term."""
        if not (k := self.fading.rician_k):
            return 0.0
        ray = self._ray(pair, stream.trials)
        if not self._is_steered(pair):
            return np.sqrt(ray.gain)[:, None, None] * self.fading.fixed_part(network, pair, stream)
        ends = (ray.at_station, ray.at_user)
        at_rx, at_tx = ends if self.deployment.service.uplink else ends[::-1]
        rows, columns = network.shape(pair)
        across = at_rx[:, None] * np.arange(rows) + 2 * stream.child("sight", *pair).uniform(1)
        turns = across[:, :, None] + at_tx[:, None, None] * np.arange(columns)
        power = network.gains[pair] * ray.gain * ray.in_sight * k / (k + 1)
        return np.sqrt(power)[:, None, None] * np.exp(1j * np.pi * turns)

    def scatter(self, network: Network, pair: Pair, stream: Stream, component: int) -> Complex:
        """Return one draw of the scattered term, which is all of an obstructed pair's power."""
        matrices = self.fading.scatter(network, pair, stream, component)
        ray = self._ray(pair, stream.trials)
        power = ray.gain * np.where(ray.in_sight, 1.0, self.fading.rician_k + 1)
        return np.sqrt(power).reshape(-1, *[1] * (matrices.ndim - 1)) * matrices

    def _is_steered(self, pair: Pair) -> bool:
        return self.steered and pair in self._numbers

    def _ray(self, pair: Pair, trials: range) -> Rays:
        """Return one pair's entries. A pair that the scenario added by hand has no geometry."""
        if pair not in self._numbers:
            ones = np.ones(len(trials))
            return Rays(ones, ones > 0, ones, ones)
        if (rays := self._latest.get(trials)) is None:
            self._latest.clear()
            rays = self._latest[trials] = self._rays(trials)
        return Rays(*(part[self._numbers[pair]] for part in rays))

    @cached_property
    def _numbers(self) -> dict[Pair, int]:
        return {pair: number for number, pair in enumerate(self.deployment.named_pairs())}

    def _rays(self, trials: range) -> Rays:
        ground, pairs = self.deployment.ground, self.deployment.kept
        assert ground is not None
        users = ground.users_in(trials)
        facing = 360 * uniform(mixed(users.keys, ORIENTATION))
        parts = []
        for batch in batches(np.arange(len(pairs)), len(users)):
            some = pairs[batch]
            stations = ground.stations[some.station]
            paths = ground.terrain.paths(users[:, some.user], stations)
            azimuths = 0.0 if stations.azimuths is None else np.nan_to_num(stations.azimuths)
            level = np.cos(np.radians(paths.dip))
            parts.append(
                Rays(
                    10 ** ((paths.gain_db - some.gain_db) / 10),
                    paths.in_sight | self.always_in_sight | (not self.steered),
                    level * np.sin(np.radians(paths.bearing - azimuths)),
                    -level * np.sin(np.radians(paths.bearing - facing[:, some.user])),
                )
            )
        return Rays(*(np.hstack(arrays).T.copy() for arrays in zip(*parts, strict=True)))
