"""The true channels of a batch of trials, in both directions and over time.

Jakes ageing is exact at every lag.
With independent Gaussian components Aₙ, let H(t) = J₀(x) A₀ + √2 Σₙ Jₙ(x) Aₙ at x = 2π f_D t.
Graf's addition theorem makes the correlation between any two times J₀(2π f_D τ). H(0) is A₀,
the channel without motion, and H(t) does not depend on which other times are looked at.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from channels.linalg import Complex, Real, laid_out, transpose
from channels.network import Network, Pair
from channels.propagation.band import FLAT, Band
from channels.propagation.fading import ChannelSource
from channels.randomness import Stream
from channels.units import SPEED_OF_LIGHT


def doppler_hz(speed_kmh: float, carrier_ghz: float) -> float:
    """Return the largest Doppler shift, f_D = v f_c / c."""
    return speed_kmh / 3.6 * carrier_ghz * 1e9 / SPEED_OF_LIGHT


def components_needed(phase: float) -> int:
    """Return how many components hold all but 1e-12 of the power up to x = `phase`."""
    return math.ceil(phase + 6 * phase ** (1 / 3) + 4) if phase else 1


def component_weights(phase: float) -> Real:
    """Return J₀(x), √2 J₁(x), √2 J₂(x), ..., as the Fourier coefficients of e^(jx sin θ).

    >>> round(float(component_weights(1.0)[0]), 6)
    0.765198
    """
    count = components_needed(phase)
    size = 2 ** math.ceil(math.log2(4 * count))
    wave = np.exp(1j * phase * np.sin(2 * np.pi * np.arange(size) / size))
    weights = np.fft.fft(wave)[:count].real / size
    weights[1:] *= math.sqrt(2)
    return weights


@dataclass(frozen=True)
class Impairments:
    """What makes the air differ from one fixed, reciprocal channel."""

    doppler_hz: float = 0.0
    calibration_db: float = 0.0
    """The standard deviation of each antenna chain's gain."""
    calibration_degrees: float = 0.0

    def phase(self, seconds: float) -> float:
        """Return the argument of J₀ at a lag."""
        return 2 * math.pi * self.doppler_hz * seconds


class Propagation:
    """Channels over the noise amplitude, keyed by (hearer, sender), for `seconds` of time.

    Each is shaped (row, hearer antenna, sender antenna), with a row for each trial and subband.
    """

    def __init__(
        self,
        network: Network,
        source: ChannelSource,
        noise_power: float,
        impairments: Impairments,
        stream: Stream,
        seconds: float,
        band: Band = FLAT,
    ) -> None:
        self._impairments = impairments
        scale = 1 / math.sqrt(noise_power)

        def rows(part: Any) -> Any:
            return band.folded(part * scale) if np.ndim(part) else part * scale

        self._first = {
            pair: laid_out(rows(source.draw(network, pair, stream))) for pair in network.gains
        }
        self._fixed: dict[Pair, Complex | float] = {}
        self._components: dict[Pair, Complex] = {}
        if impairments.doppler_hz:
            later = range(1, components_needed(impairments.phase(seconds)))
            for pair, first in self._first.items():
                self._fixed[pair] = rows(source.fixed_part(network, pair, stream))
                fresh = [rows(source.scatter(network, pair, stream, n)) for n in later]
                self._components[pair] = np.array([first - self._fixed[pair], *fresh], order="C")
        self._mismatch = {}
        if impairments.calibration_db or impairments.calibration_degrees:
            self._mismatch = {
                name: self._receive_over_transmit(
                    stream.child("chains", name), node.antennas
                ).repeat(band.subbands, axis=0)
                for name, node in network.nodes.items()
            }
        self._first_reverse = self._reversed(self._first)

    def forward(self, seconds: float) -> dict[Pair, Complex]:
        """Return H for each (rx, tx), this long after the first sounding."""
        if not self._components:
            return self._first
        weights = component_weights(self._impairments.phase(seconds))
        return {
            pair: laid_out(self._fixed[pair] + _weighted_sum(weights, components))
            for pair, components in self._components.items()
        }

    def reverse(self, seconds: float) -> dict[Pair, Complex]:
        """Return the channel back, for each (tx, rx): Hᵀ if the radios are calibrated."""
        return self._reversed(self.forward(seconds)) if self._components else self._first_reverse

    def _reversed(self, forward: dict[Pair, Complex]) -> dict[Pair, Complex]:
        """With H = R_rx G T_tx, the way back is R_tx Gᵀ T_rx = (R/T)_tx Hᵀ (T/R)_rx."""
        back = {(tx, rx): transpose(channel) for (rx, tx), channel in forward.items()}
        if not self._mismatch:
            return back
        return {
            (tx, rx): channel * (self._mismatch[tx][:, :, None] / self._mismatch[rx][:, None, :])
            for (tx, rx), channel in back.items()
        }

    def _receive_over_transmit(self, stream: Stream, antennas: int) -> Complex:
        nepers = self._impairments.calibration_db * math.log(10) / 20
        radians = math.radians(self._impairments.calibration_degrees)
        draws = stream.normal(2, 2, antennas)
        chains = np.exp(nepers * draws[:, 0] + 1j * radians * draws[:, 1])
        return np.asarray(chains[:, 0] / chains[:, 1], dtype=np.complex128)


def _weighted_sum(weights: Real, components: Complex) -> Complex:
    """Avoid BLAS, whose rounding of an entry depends on its place in the batch."""
    parts = components[: len(weights)].view(np.float64)
    total: np.ndarray = np.einsum("n,n...->...", weights, parts)
    return total.view(np.complex128)
