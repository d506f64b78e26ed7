"""Where a trial's channel matrices come from: a fading model, or arrays that the user brought."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from channels.network import Network, Pair
from channels.propagation.band import Selectivity
from channels.randomness import Stream


class ChannelSource(Protocol):
    """Gives one pair's channel for a stream's trials.

    It is shaped (trial, rx antenna, tx antenna) if it is flat, and otherwise (trial, subband,
    rx antenna, tx antenna).
    """

    def trial_gains(self, network: Network, pair: Pair, stream: Stream) -> Real | None:
        """Return each trial's long-term power gain, or None if `network.gains` holds for all."""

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
    selectivity: Selectivity | None = None
    """How Z varies over the subbands. The line of sight is the same in all of them."""

    def trial_gains(self, network: Network, pair: Pair, stream: Stream) -> Real | None:
        """Return None: all trials have the network's gains."""
        return None

    def draw(self, network: Network, pair: Pair, stream: Stream) -> Complex:
        """Return the channel at the start of the run."""
        fixed, scatter = (
            self.fixed_part(network, pair, stream),
            self.scatter(network, pair, stream, 0),
        )
        return scatter + (fixed[:, None] if 0 < np.ndim(fixed) < scatter.ndim else fixed)  # type: ignore[index]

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
        stream, across = stream.child("fading", *pair, component), self.selectivity
        if across is None:
            matrix = stream.complex_normal(rows, columns)
        else:
            matrix = across.response(stream.complex_normal(across.draws, rows, columns))
        if self.rx_correlation:
            matrix = _correlation_root(self.rx_correlation, rows) @ matrix
        if self.tx_correlation:
            matrix = matrix @ _correlation_root(self.tx_correlation, columns)
        return math.sqrt(network.gains[pair] / (self.rician_k + 1)) * matrix


@dataclass(frozen=True, eq=False)
class Recorded:
    """The user's own channels, for each coupled pair.

    An array with a single trial serves every trial.
    """

    arrays: Mapping[Pair, Complex]
    one_layout: bool = False
    """Whether the user declared that all trials have the same long-term gains: their mean."""

    @property
    def subbands(self) -> int:
        """How many subbands the arrays hold."""
        return max(array.shape[1] if array.ndim == 4 else 1 for array in self.arrays.values())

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

    def trial_gains(self, network: Network, pair: Pair, stream: Stream) -> Real | None:
        """Return each trial's own mean gain, so that no trial depends on the others."""
        if self.one_layout or self.trials == 1:
            return None
        squares = np.abs(self.draw(network, pair, stream)) ** 2
        return np.ascontiguousarray(squares).reshape(len(squares), -1).mean(axis=1)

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
        """Return Rayleigh fading with the mean gain of each trial's recorded channel.

        Over several subbands it has that gain at each delay, so each tap ages by itself.
        """
        first = self.draw(network, pair, stream)
        fresh = stream.child("fading", *pair, component).complex_normal(*first.shape[1:])
        if first.ndim == 3:
            gains = linalg.power(first) / math.prod(first.shape[1:])
            return np.sqrt(gains)[:, None, None] * fresh
        by_delay = (np.abs(np.fft.ifft(first, axis=1)) ** 2).mean(axis=(2, 3), keepdims=True)
        return np.fft.fft(np.sqrt(by_delay) * fresh, axis=1)


@cache
def _correlation_root(correlation: float, size: int) -> Complex:
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    matrix = (correlation**distance).astype(np.complex128)
    return linalg.hermitian_function(matrix, lambda values: np.sqrt(np.maximum(values, 0.0)))
