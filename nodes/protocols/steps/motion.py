"""Whether a link's channel moves, told apart from noise and from changing interference."""

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean
from nodes.protocols.steps.stride import agreement, with_power

SLOWEST = 0.01
"""A channel that turns by fewer radians than this in a round counts as still."""
MEMORY = 0.8
JUMP = 3.0
"""A step that is this many times the usual one, in square, is a jump."""


class Motion:
    """Watches the first row of Ω^(-1/2) H, whose direction a triangular whitener leaves alone.

    Motion makes successive steps of that direction agree, and noise makes them disagree. So no
    model of the noise is needed.
    """

    def __init__(self, rows: int, subbands: int = 1) -> None:
        self.subbands = subbands
        self.speed: Real = np.zeros(rows)
        """The radians by which the channel turns in a round, shaped (row,). Zero if it is still."""
        self.jumped: NDArray[np.bool_] = np.zeros(rows, dtype=bool)
        """Whether it moved in a pause between blocks that has just ended."""
        self._direction: Complex | None = None
        self._step: Complex | None = None
        self._agreed, self._usual, self._count = np.zeros(rows), np.zeros(rows), 0.0

    def watch(self, channel: Complex, after_pause: bool) -> None:
        """Take in the channel, as it came through the peer's `whitener`."""
        direction = with_power(channel[:, :1], np.ones(len(channel)))
        last, self._direction = self._direction, direction
        self.jumped = np.zeros_like(self.jumped)
        if last is None:
            return
        # A peer that falls silent, or is heard again, has not moved.
        step = direction * linalg.power(last)[:, None, None]
        step -= last * linalg.power(direction)[:, None, None]
        square = band_mean(linalg.power(step), self.subbands)
        if after_pause:
            self.jumped = square > SLOWEST**2 + JUMP * self._usual / max(self._count, 1.0)
            return
        if self._step is not None:
            agreed = band_mean(agreement(step, self._step), self.subbands)
            self._agreed = MEMORY * self._agreed + agreed
            self._usual = MEMORY * self._usual + square
            self._count = MEMORY * self._count + 1
            speed = np.sqrt(np.maximum(self._agreed / self._count, 0.0))
            self.speed = speed * (speed > SLOWEST)
        self._step = step
