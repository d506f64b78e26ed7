"""Where a trial's channel matrices come from: a fading model, or arrays that the user brought."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from channels import linalg
from channels.linalg import Complex
from channels.network import Network, Pair
from channels.randomness import Stream


class ChannelSource(Protocol):
    """Gives one pair's channel, shaped (trial, rx antenna, tx antenna), for a stream's trials."""

    def draw(self, network: Network, pair: Pair, stream: Stream) -> Complex:
        """Return the channel at the start of the run."""

    def fixed_part(self, network: Network, pair: Pair, stream: Stream) -> Complex | float:
        """Return the part of that channel which does not age."""

    def scatter(self, network: Network, pair: Pair, stream: Stream, component: int) -> Complex:
        """Return an independent copy of the part that ages, for components 1, 2 and so on."""


@dataclass(frozen=True)
class Fading:
    """Block fading: H = √g (√(K/(K+1)) a b† + √(1/(K+1)) C_r^(1/2) Z C_t^(1/2)).

    Z has independent CN(0, 1) entries, and C[i, j] = ρ^|i-j| at each end. a and b steer
    half-wavelength linear arrays at angles drawn for each trial and pair. The defaults give
    the paper's Rayleigh fading.
    """

    rician_k: float = 0.0
    rx_correlation: float = 0.0
    tx_correlation: float = 0.0

    def draw(self, network: Network, pair: Pair, stream: Stream) -> Complex:
        """Return the channel at the start of the run."""
        return self.fixed_part(network, pair, stream) + self.scatter(network, pair, stream, 0)

    def fixed_part(self, network: Network, pair: Pair, stream: Stream) -> Complex | float:
        """Return the line-of-sight term."""
        if not self.rician_k:
            return 0.0
        rows, columns = network.shape(pair)
        arrival, departure, phase = (
            2 * np.pi * stream.child("sight", *pair).uniform(3, 1, 1).swapaxes(0, 1)
        )
        delays = np.sin(arrival) * np.arange(rows)[:, None] - np.sin(departure) * np.arange(columns)
        share = self.rician_k / (self.rician_k + 1)
        return math.sqrt(network.gains[pair] * share) * np.exp(1j * (np.pi * delays + phase))

    def scatter(self, network: Network, pair: Pair, stream: Stream, component: int) -> Complex:
        """Return one draw of the scattered term."""
        rows, columns = network.shape(pair)
        matrix = stream.child("fading", *pair, component).complex_normal(rows, columns)
        if self.rx_correlation:
            matrix = _correlation_root(self.rx_correlation, rows) @ matrix
        if self.tx_correlation:
            matrix = matrix @ _correlation_root(self.tx_correlation, columns)
        return math.sqrt(network.gains[pair] / (self.rician_k + 1)) * matrix


@dataclass(frozen=True, eq=False)
class Recorded:
    """The user's own channels: (trial, rx antenna, tx antenna) for each coupled pair.

    An array with a single trial serves every trial.
    """

    arrays: Mapping[Pair, Complex]

    @property
    def trials(self) -> int:
        """How many different trials the arrays hold."""
        return max(len(array) for array in self.arrays.values())

    def mean_gains(self) -> dict[Pair, float]:
        """Return each pair's power gain, averaged over antennas and all recorded trials."""
        return {
            pair: float(np.vdot(array, array).real) / array.size
            for pair, array in self.arrays.items()
        }

    def draw(self, network: Network, pair: Pair, stream: Stream) -> Complex:
        """Return the recorded channel."""
        array, trials = self.arrays[pair], stream.trials
        if len(array) == 1:
            return np.repeat(array, len(trials), axis=0)
        return array[trials.start : trials.stop]

    def fixed_part(self, network: Network, pair: Pair, stream: Stream) -> Complex | float:
        """Return zero: all of a recorded channel ages."""
        return 0.0

    def scatter(self, network: Network, pair: Pair, stream: Stream, component: int) -> Complex:
        """Return Rayleigh fading with the mean gain that each trial's recorded matrix has."""
        rows, columns = network.shape(pair)
        gains = linalg.power(self.draw(network, pair, stream)) / (rows * columns)
        fresh = stream.child("fading", *pair, component).complex_normal(rows, columns)
        return np.sqrt(gains)[:, None, None] * fresh


@cache
def _correlation_root(correlation: float, size: int) -> Complex:
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    matrix = (correlation**distance).astype(np.complex128)
    return linalg.hermitian_function(matrix, lambda values: np.sqrt(np.maximum(values, 0.0)))
