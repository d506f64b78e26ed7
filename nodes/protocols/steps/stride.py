"""Damp and extrapolate: how far a link moves from the beams it sent towards those it wants."""

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import times

GROWTH = 1.2
SHORTEST = 0.05
TIE_BREAK = 1e-6
"""The relative nudge that pairs off streams which only one of two sets of beams has."""


class Stride:
    """One link's steps, B ← B + g·(wanted - B), with a gain g of its own in each row.

    While the steps keep their direction g grows to `longest`, and above 1 it extrapolates
    (successive over-relaxation). A step that takes back more than the share `turn` of the last, as
    in a swing or in noise, multiplies g by `cut`, and below 1 it damps.
    """

    def __init__(self, longest: float = 1.0, turn: float = 0.3, cut: float = 0.5) -> None:
        self.longest, self.turn, self.cut = longest, turn, cut
        self.gain: Real | float = longest
        self._step: Complex | None = None

    def restart(self, rows: NDArray[np.bool_]) -> None:
        """Forget the cuts in some rows, where the channel has changed."""
        self.gain = np.where(rows, self.longest, self.gain)

    def take(self, sent: Complex, wanted: Complex, most: Real | float = np.inf) -> Complex:
        """Return the next beams, shaped like `wanted`: (row, antenna, stream).

        `most` bounds this step's gain. Damping blends the two powers too. Extrapolation keeps the
        power of `wanted`, and revives none of the streams that it has dropped.
        """
        if sent.shape != wanted.shape:
            return wanted
        rotation = _rotation(sent, wanted)
        sent = linalg.product(sent, rotation)
        step = wanted - sent
        if self._step is not None and self._step.shape == step.shape:
            last = linalg.product(self._step, rotation)
            turned = agreement(step, last) < -self.turn * linalg.power(last)
            gain = self.gain * np.where(turned, self.cut, GROWTH)
            self.gain = np.clip(gain, SHORTEST, self.longest)
        self._step = step
        lead = np.broadcast_to(np.minimum(self.gain, most) - 1, len(step))
        powers = linalg.column_powers(wanted)
        leads = lead[:, None] * ((powers > 0) | (lead[:, None] < 0))
        beams, power = wanted + linalg.scale_columns(step, leads), powers.sum(axis=-1)
        return with_power(beams, power + np.minimum(lead, 0) * (power - linalg.power(sent)))


def agreement(step: Complex, last: Complex) -> Real:
    """Return the inner product Re Tr(A†B) of two steps, shaped (row,)."""
    return (step.conj() * last).real.sum(axis=(1, 2))


def with_power(beams: Complex, power: Real) -> Complex:
    """Return beams scaled to a power, shaped (row,). Silence stays silence."""
    return times(np.sqrt(ratio(power, linalg.power(beams))), beams)


def ratio(top: Real | float, bottom: Real) -> Real:
    """Return top/bottom, and 0 where the bottom is."""
    return np.divide(top, bottom, out=np.zeros_like(bottom), where=bottom > 0)


def _rotation(sent: Complex, wanted: Complex) -> Complex:
    """Return the unitary U that brings `sent`·U closest to `wanted`, and leaves Σ as it is."""
    overlap = linalg.product(linalg.adjoint(sent), wanted)
    nudge = TIE_BREAK * np.sqrt(linalg.power(overlap))
    np.einsum("rii->ri", overlap)[...] += np.where(nudge > 0, nudge, 1.0)[:, None]
    gains, vectors = linalg.eigenmodes(overlap)
    left = linalg.scale_columns(linalg.product(overlap, vectors), ratio(1.0, np.sqrt(gains)))
    return linalg.product(left, linalg.adjoint(vectors))
