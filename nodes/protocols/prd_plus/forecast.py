"""The interference that a `prd-plus` node acts on, in place of its latest measurement."""

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import times
from nodes.protocols.steps.average import kalman_gain
from nodes.protocols.steps.price import priced
from nodes.protocols.steps.stride import agreement

LEVEL_SHARE = 1 / 3
"""The share of the lead given to the level of Ω, which settles faster than its shape."""
LONGEST_LEAP = 2.0
"""The bound on the Frobenius norm of what the lead adds to log Ω."""
LEAST_COSINE, TRUST_CUT, TRUST_GAIN = 0.25, 0.5, 1.2


class Forecast:
    """One link's running value of log Ω, which moves by a gain times the step to each measurement.

    The gain is above 1 while exact steps keep their direction (over-relaxation), and falls
    like 1/k while noisy ones only scatter (a scalar Kalman filter). Each trial has its own.
    """

    def __init__(self, trials: int, antennas: int) -> None:
        self.logarithm: Complex = linalg.laid_out(np.zeros((trials, antennas, antennas), complex))
        self.variance: Real = np.ones(trials)
        """The variance of its error over that of one measurement: 1/k for a mean of k."""
        self._step = self.logarithm
        self._trust = np.ones(trials)

    def update(self, interference: Complex, lead: float, noise: float, drift: float) -> None:
        """Take in Ω, (trial, antenna, antenna). `noise` is the variance of an entry of its log."""
        measured = linalg.hermitian_function(interference, lambda v: np.log(np.maximum(v, 1.0)))
        step = measured - self.logarithm
        self._judge(step)
        if noise:
            squared, antennas = linalg.power(step), step.shape[-1]
            self.variance = kalman_gain(self.variance, squared, antennas, noise, drift)
        trusted = lead * self._trust if lead > 0 else lead
        leap = _leap(times(trusted * self.variance, step))
        self.logarithm = self.logarithm + times(self.variance, step) + leap

    def whitener(self, price: Real) -> Complex:
        """Return (Ω + μI)^(-1/2) for μ shaped (trial,), with Ω nowhere below the noise."""
        return linalg.hermitian_function(
            self.logarithm, lambda v: (np.exp(np.maximum(v, 0.0)) + price[:, None]) ** -0.5
        )

    def _judge(self, step: Complex) -> None:
        """Lead less where this step turns away from the last, as it does after an overshoot."""
        lengths = np.sqrt(linalg.power(step) * linalg.power(self._step))
        turned = agreement(step, self._step) < LEAST_COSINE * lengths
        self._trust = np.minimum(self._trust * np.where(turned, TRUST_CUT, TRUST_GAIN), 1.0)
        self._step = step


def _leap(step: Complex) -> Complex:
    """Return a step with most of its trace removed, and softly limited in length."""
    antennas = step.shape[-1]
    level = sum(step[:, i, i].real for i in range(antennas)) / antennas
    leap = priced(step, (LEVEL_SHARE - 1) * level)
    return times((1 + linalg.power(leap) / LONGEST_LEAP**2) ** -0.5, leap)
