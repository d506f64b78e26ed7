"""Estimators of the effective channel and of Ω. The noise power is 1.

Each link of each node gets instances of its own, anew at every cold start, so an estimator may
remember earlier half-rounds.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.band import times


@dataclass(frozen=True)
class ChannelSamples:
    """What the channel segment of a half-round says about one link.

    The two variances are floats. Only a built-in estimator may be given one for each row.
    """

    least_squares: Complex
    """The heard block correlated with the link's sequences: (trial, own antenna, peer antenna)."""
    error_variance: Any
    """The variance of each entry's error, from noise and long-term contamination."""
    mean_gain: Any
    """The long-term variance of an entry of the channel, before the peer's precoder."""


@dataclass(frozen=True)
class InterferenceSamples:
    """What is left of the interference segment once the known links are removed."""

    scatter: Complex
    """Σ yy† over what is left, shaped (trial, antenna, antenna)."""
    snapshots: int
    """The degrees of freedom in that sum."""
    length: int
    """The symbols in the segment."""
    loading: float
    """The scenario's `estimation.loading`."""


class ChannelEstimator:
    """Subclass this, with a `name`, to estimate the effective channel in your own way."""

    name: ClassVar[str]
    """What `estimation.channel` calls it."""

    def estimate(self, samples: ChannelSamples) -> Complex:
        """Return the estimate, shaped like `samples.least_squares`."""
        raise NotImplementedError


class CovarianceEstimator:
    """Subclass this, with a `name`, to estimate Ω in your own way."""

    name: ClassVar[str]
    """What `estimation.covariance` calls it."""
    needs_full_rank: ClassVar[bool] = False
    """Whether it needs as many snapshots as antennas."""
    orthogonal_pilots: ClassVar[bool] = False
    """Whether links send their orthogonal sequences in the interference segment too. The
    scatter is then summed over the other links' sequences alone."""

    def estimate(self, samples: InterferenceSamples) -> Complex:
        """Return a positive definite matrix, shaped like `samples.scatter`."""
        raise NotImplementedError


class LeastSquares(ChannelEstimator):
    """Unbiased, with error variance σ² = 1/(length·gain²)."""

    name = "ls"

    def estimate(self, samples: ChannelSamples) -> Complex:
        return samples.least_squares


class Lmmse(ChannelEstimator):
    """Shrinks least squares by g/(g + σ²). With CN(0, g) entries the error is gσ²/(g + σ²)."""

    name = "lmmse"

    def estimate(self, samples: ChannelSamples) -> Complex:
        gain = samples.mean_gain
        return times(gain / (gain + samples.error_variance), samples.least_squares)


class Sample(CovarianceEstimator):
    """The unbiased sample covariance."""

    name = "sample"
    needs_full_rank = True

    def estimate(self, samples: InterferenceSamples) -> Complex:
        return samples.scatter * (1 / samples.snapshots)


class Floor(CovarianceEstimator):
    """The sample covariance with no eigenvalue below the noise."""

    name = "floor"

    def estimate(self, samples: InterferenceSamples) -> Complex:
        return linalg.floor_eigenvalues(samples.scatter * (1 / samples.snapshots), 1.0)


class Loading(CovarianceEstimator):
    """The sample covariance plus `loading` times the noise."""

    name = "loading"

    def estimate(self, samples: InterferenceSamples) -> Complex:
        diagonal = samples.loading * np.eye(samples.scatter.shape[-1])
        return samples.scatter * (1 / samples.snapshots) + diagonal


class Structured(CovarianceEstimator):
    """I + Σ ĜĜ† over the interferers' estimated signatures Ĝ, less the noise in them."""

    name = "structured"
    orthogonal_pilots = True

    def estimate(self, samples: InterferenceSamples) -> Complex:
        noise = (1 - samples.snapshots / samples.length) * np.eye(samples.scatter.shape[-1])
        return linalg.floor_eigenvalues(samples.scatter * (1 / samples.length) + noise, 1.0)


def needs_full_rank(estimator: type[CovarianceEstimator], loading: float) -> bool:
    """Say whether an estimator needs as many snapshots as antennas, at this loading."""
    return estimator.needs_full_rank or (estimator is Loading and not loading)


CHANNEL_ESTIMATORS = (LeastSquares, Lmmse)
COVARIANCE_ESTIMATORS = (Sample, Floor, Loading, Structured)
