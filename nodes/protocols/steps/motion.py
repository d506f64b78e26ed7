"""Whether a link's channel moves, told apart from noise and from changing interference."""

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.steps.stride import agreement, with_power

SLOWEST = 0.01
"""A channel that turns by fewer radians than this in a round counts as still."""
MEMORY = 0.8
FAR = 3.0
"""A displacement that is this many times the usual step, in square, is more than noise."""


class Motion:
    """Watches the first row of Ω^(-1/2) H, whose direction a triangular whitener leaves alone.

    Motion makes successive steps of that direction agree, and noise makes them disagree, so no
    model of the noise is needed. Motion too slow for that shows from one block to the next.
    """

    def __init__(self, rows: int, subbands: int = 1) -> None:
        self.subbands = subbands
        self.speed: Real = np.zeros(rows)
        """The radians by which the channel turns in a round, shaped (row,). Zero if it is still."""
        self._creep = self._agreed = self._usual = self.speed
        self._weight, self._rounds = 0.0, 0
        self._direction: Complex | None = None
        self._step: Complex | None = None

    def watch(self, channel: Complex, new_block: bool) -> None:
        """Take in the channel, as it came through the peer's `whitener`."""
        direction = with_power(channel[:, :1], np.ones(len(channel)))
        last, self._direction, self._rounds = self._direction, direction, self._rounds + 1
        if last is None:
            self._anchor = direction
            return
        if new_block:
            square = self._mean(linalg.power(_change(self._anchor, direction)))
            far = square > SLOWEST**2 + FAR * self._usual / max(self._weight, 1.0)
            self._creep = far * np.sqrt(square) / self._rounds
            self._anchor, self._rounds = direction, 0
        else:
            step = _change(last, direction)
            if self._step is not None:
                self._agreed = MEMORY * self._agreed + self._mean(agreement(step, self._step))
                self._usual = MEMORY * self._usual + self._mean(linalg.power(step))
                self._weight = MEMORY * self._weight + 1
            self._step = step
        speed = np.sqrt(np.maximum(self._agreed, 0.0) / max(self._weight, 1.0))
        self.speed = np.where(speed > SLOWEST, speed, self._creep)

    def _mean(self, values: Real) -> Real:
        return band_mean(values, self.subbands)


def _change(old: Complex, new: Complex) -> Complex:
    """Return the step between unit rows. A peer that falls silent, or returns, has not moved."""
    return times(linalg.power(old), new) - times(linalg.power(new), old)
