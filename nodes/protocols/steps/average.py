"""Average: a running value of the interference, in place of its latest noisy estimate."""

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real

SURPRISE = 1.3
"""A step this many times larger than noise explains is taken for a real change."""


def kalman_gain(
    variance: Real, squared_step: Real, antennas: int, noise: float, drift: float | Real
) -> Real:
    """Return the share of a step in log Ω to take, which is also the new `variance`.

    `variance` is that of the running value's error over that of one estimate: 1/k for a mean of k.
    `noise` is the variance of an entry of an estimate's logarithm, and `drift` is how far Ω is
    expected to have moved, in units of it.
    """
    # The mean square of n² noisy entries has a relative spread of about 1/n.
    explained = SURPRISE * (1 + 2 / antennas) * (1 + variance)
    change = np.maximum(squared_step / (antennas**2 * noise) - explained, 0.0)
    prior = variance + drift + change
    return prior / (prior + 1)


class Average:
    """One link's running geometric mean of Ω. A step that noise cannot explain restarts it."""

    def __init__(self) -> None:
        self.variance: Real = np.ones(1)
        """The variance of its error over that of one estimate, shaped (row,)."""
        self._whitener: Complex | None = None

    def update(self, interference: Complex, noise: float, drift: float | Real = 0.0) -> Complex:
        """Take in an estimate of Ω, and return the running value. Both are (row, antenna, antenna).

        `noise` is one over the estimate's snapshots. If it is zero, nothing is averaged.
        """
        if not noise:
            return interference
        whitener = linalg.whitener(interference)
        if self._whitener is None:
            self._whitener, self.variance = whitener, np.ones(len(whitener))
            return interference
        root = linalg.product(linalg.adjoint(whitener), interference)
        ratios, axes = linalg.whitened_modes(root, self._whitener)
        logs = np.log(np.maximum(ratios, 1e-30))
        squared = (logs**2).sum(axis=-1)
        self.variance = kalman_gain(self.variance, squared, logs.shape[-1], noise, drift)
        self._whitener = linalg.scale_columns(axes, np.exp(-0.5 * self.variance[:, None] * logs))
        return linalg.gram(linalg.whitener(linalg.gram(self._whitener)))
