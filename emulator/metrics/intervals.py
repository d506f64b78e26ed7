"""Averages with their confidence intervals, and the one definition of a met target."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.linalg import Real

CONFIDENCE = 0.95
NORMAL_QUANTILE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
ROUNDING = 1e-9
"""The relative shortfall that floating-point rounding alone can explain."""


class Interval(NamedTuple):
    """An estimate with the ends of its 95% confidence interval."""

    value: Real
    low: Real
    high: Real


def meets(rate_bits: ArrayLike, target_bits: ArrayLike, tolerance: float) -> NDArray[np.bool_]:
    """Say where a rate is at least (1 - tolerance) times its target."""
    return np.asarray(rate_bits) >= np.asarray(target_bits) * (1 - tolerance - ROUNDING)


def wilson(count: ArrayLike, trials: ArrayLike) -> Interval:
    """Return a proportion with its Wilson score interval.

    >>> [round(float(end), 4) for end in wilson(0, 100)]
    [0.0, 0.0, 0.037]
    """
    z = NORMAL_QUANTILE
    k, n = np.asarray(count, dtype=float), np.asarray(trials, dtype=float)
    centre = (k + z**2 / 2) / (n + z**2)
    half = z * np.sqrt(k * (n - k) / n + z**2 / 4) / (n + z**2)
    return Interval(k / n, np.where(k > 0, centre - half, 0.0), np.where(k < n, centre + half, 1.0))


def interval_from_moments(mean: ArrayLike, variance: ArrayLike, trials: ArrayLike) -> Interval:
    """Return Student's interval from a sample's mean and unbiased variance. One trial has none."""
    from scipy.special import stdtrit

    value, n = np.asarray(mean, dtype=float), np.asarray(trials, dtype=float)
    half = stdtrit(n - 1, (1 + CONFIDENCE) / 2) * np.sqrt(np.asarray(variance) / n)
    return Interval(value, value - half, value + half)


def mean_interval(samples: ArrayLike) -> Interval:
    """Return the mean over the leading (trial) axis, with Student's interval."""
    values = np.asarray(samples, dtype=float)
    with np.errstate(invalid="ignore"):
        variance = values.var(axis=0, ddof=1) if len(values) > 1 else np.nan
    return interval_from_moments(values.mean(axis=0), variance, len(values))


def mean_where_finite(samples: Real) -> Interval:
    """Return Student's interval over the leading (trial) axis, leaving out what is not finite.

    >>> float(mean_where_finite(np.array([1.0, np.nan, 3.0])).value)
    2.0
    """
    usable = np.isfinite(samples)
    count = usable.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(usable, samples, 0.0).sum(axis=0) / count
        squares = (np.where(usable, samples - mean, 0.0) ** 2).sum(axis=0)
        return interval_from_moments(mean, squares / (count - 1), count)


def mean_change(samples: Real, baseline: Real) -> Interval:
    """Return the mean of the trial-by-trial difference, over the trials where both are finite."""
    with np.errstate(invalid="ignore"):
        return mean_where_finite(samples - baseline)


def share_change(events: NDArray[np.bool_], baseline: NDArray[np.bool_]) -> Interval:
    """Return the difference of two shares of the same trials, which lead both arrays.

    The interval is Bonett and Price's: Wald's, with one trial added to each kind of disagreement.
    So it keeps a width when the two never disagree.

    >>> never = np.zeros(98, dtype=bool)
    >>> [round(float(end), 4) for end in share_change(never, never)]
    [0.0, -0.0277, 0.0277]
    """
    gained, lost = (events & ~baseline).sum(axis=0), (baseline & ~events).sum(axis=0)
    padded = len(events) + 2
    centre = (gained - lost) / padded
    half = NORMAL_QUANTILE * np.sqrt(((gained + lost + 2) / padded - centre**2) / padded)
    ends = np.clip([centre - half, centre + half], -1.0, 1.0)
    return Interval((gained - lost) / len(events), *ends)


class Proportion:
    """How often something happens, with Wilson's interval.

    A trial may count in part. The interval is then too wide if anything, for no variable between
    0 and 1 varies more than a coin with the same mean.
    """

    def __init__(self) -> None:
        self.trials = 0
        self.count: Any = 0

    @staticmethod
    def of(samples: NDArray[Any]) -> Interval:
        """Return the estimate from samples shaped (trial, ...)."""
        return wilson(samples.sum(axis=0), len(samples))

    def add(self, samples: NDArray[Any]) -> None:
        """Take in Booleans or shares, shaped (trial, ...)."""
        self.trials += len(samples)
        self.count = self.count + samples.sum(axis=0)

    def interval(self) -> Interval:
        """Return the estimate so far."""
        return wilson(self.count, self.trials)


class Mean:
    """A mean with Student's interval, by the pairwise update of Chan, Golub and LeVeque.

    Sums are kept in units of the largest sample, since the square of a runaway power overflows.
    """

    of = staticmethod(mean_interval)

    def __init__(self) -> None:
        self.trials = 0
        self.largest: Any = 0.0
        self._mean: Any = 0.0
        self._squares: Any = 0.0
        self._not_finite: Any = 0.0

    @np.errstate(all="ignore")
    def add(self, samples: Real) -> None:
        """Take in numbers shaped (trial, ...). One that is not finite makes the mean so too."""
        finite = np.isfinite(samples)
        self._not_finite = self._not_finite + np.where(finite, 0.0, samples).sum(axis=0)
        samples = np.where(finite, samples, 0.0)
        largest = np.maximum(self.largest, np.abs(samples).max(axis=0))
        unit = np.where(largest > 0, largest, 1.0)
        samples, shrink = samples / unit, self.largest / unit
        mean, trials = samples.mean(axis=0), self.trials + len(samples)
        step = mean - self._mean * shrink
        self._squares = (
            self._squares * shrink**2
            + ((samples - mean) ** 2).sum(axis=0)
            + step**2 * self.trials * len(samples) / trials
        )
        self._mean = self._mean * shrink + step * (len(samples) / trials)
        self.trials, self.largest = trials, largest

    @np.errstate(all="ignore")
    def interval(self) -> Interval:
        """Return the estimate so far."""
        variance = np.where(self._not_finite == 0, self._squares / (self.trials - 1), np.nan)
        scaled = interval_from_moments(self._mean, variance, self.trials)
        return Interval(*(end * self.largest + self._not_finite for end in scaled))
