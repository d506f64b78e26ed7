"""Averages with their confidence intervals, and the one definition of a met target."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.linalg import Real
from channels.units import to_db
from emulator.metrics.student import student_quantile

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


def mean_interval(samples: ArrayLike) -> Interval:
    """Return the mean over the leading (trial) axis, with Student's interval."""
    return Mean.of(samples)


def mean_where_finite(samples: Real) -> Interval:
    """Return Student's interval over the leading (trial) axis, leaving out what is not finite.

    >>> float(mean_where_finite(np.array([1.0, np.nan, 3.0])).value)
    2.0
    """
    return Mean.of(np.where(np.isfinite(samples), samples, np.nan))


def mean_change(samples: Real, baseline: Real) -> Interval:
    """Return the mean of the trial-by-trial difference, over the trials where both are finite."""
    with np.errstate(invalid="ignore"):
        changes = samples - baseline
    return SkewedMean.of(np.where(np.isfinite(changes), changes, np.nan))


def delivered_change(samples: Real, baseline: Real) -> Interval:
    """Return the same for an amount that a rare failure takes away, such as the net rate."""
    change = SkewedMean.of(samples - baseline)
    largest = np.maximum(samples, baseline).max(axis=0)
    unseen = largest * wilson(0, len(samples)).high
    alike = change.high - change.low <= ROUNDING * largest
    return Interval(change.value, change.low - alike * unseen, change.high + alike * unseen)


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
    """A mean with Student's interval. NaN marks a trial that has no value, and is left out.

    Moments are merged by the pairwise update of Chan, Golub and LeVeque. They are kept in units of
    the largest sample, since the square of a runaway power overflows.
    """

    def __init__(self) -> None:
        self.trials = 0
        self.count: Any = 0
        """How many of the trials have a value."""
        self.largest: Any = 0.0
        self._mean: Any = 0.0
        self._squares: Any = 0.0
        self._cubes: Any = 0.0
        self._infinite: Any = 0.0

    @classmethod
    def of(cls, samples: ArrayLike) -> Interval:
        """Return the estimate from samples shaped (trial, ...)."""
        average = cls()
        average.add(np.asarray(samples, dtype=float))
        return average.interval()

    @np.errstate(all="ignore")
    def add(self, samples: Real) -> None:
        """Take in numbers shaped (trial, ...). An infinite one makes the mean so too."""
        self.trials += len(samples)
        self._infinite = self._infinite + np.where(np.isinf(samples), samples, 0.0).sum(axis=0)
        given = ~np.isnan(samples)
        samples = np.where(np.isfinite(samples), samples, 0.0)
        largest = np.maximum(self.largest, np.abs(samples).max(axis=0, initial=0.0))
        unit = np.where(largest > 0, largest, 1.0)
        samples, shrink = samples / unit, self.largest / unit
        old, new = 1.0 * self.count, given.sum(axis=0)
        mean, both = samples.sum(axis=0) / np.maximum(new, 1), np.maximum(old + new, 1)
        offsets, step = np.where(given, samples - mean, 0.0), mean - self._mean * shrink
        earlier, squares = self._squares * shrink**2, (offsets * offsets).sum(axis=0)
        self._cubes = (
            self._cubes * shrink**3
            + (offsets * offsets * offsets).sum(axis=0)
            + step**3 * old * new * (old - new) / both**2
            + 3 * step * (old * squares - new * earlier) / both
        )
        self._squares = earlier + squares + step**2 * old * new / both
        self._mean = self._mean * shrink + step * (new / both)
        self.count, self.largest = self.count + new, largest

    @np.errstate(all="ignore")
    def interval(self) -> Interval:
        """Return the estimate so far. One trial has no interval."""
        n = np.where(self.count > 0, self.count, np.nan)
        error = np.where(self._infinite == 0, np.sqrt(self._squares / (n - 1) / n), np.nan)
        low, high = self._ends(error, student_quantile(n - 1, CONFIDENCE))
        mean = np.where(self.count > 0, self._mean, np.nan)
        return Interval(*(end * self.largest + self._infinite for end in (mean, low, high)))

    def _ends(self, error: Real, quantile: Real) -> tuple[Real, Real]:
        return self._mean - quantile * error, self._mean + quantile * error


class SkewedMean(Mean):
    """A mean whose interval reaches further on the side of the longer tail.

    With t Student's quantile and g the skewness of n samples, that side gains |g|(2t² + 1)/(2√n)
    standard errors. This is three times the Cornish-Fisher term, because the samples whose mean is
    furthest off are those that have missed the tail, and so understate both spread and skewness.
    """

    def _reaches(self, quantile: Real) -> tuple[Real, Real]:
        skewness = np.where(self._spread, self._cubes / self._squares**1.5, 0.0)  # g/√n
        further = skewness * (2 * quantile**2 + 1) / 2
        return quantile + np.maximum(-further, 0), quantile + np.maximum(further, 0)

    @property
    def _spread(self) -> Any:
        return self._squares > self.count * ROUNDING**2

    def _ends(self, error: Real, quantile: Real) -> tuple[Real, Real]:
        down, up = self._reaches(quantile)
        return self._mean - down * error, self._mean + up * error


class PositiveMean(SkewedMean):
    """The same for amounts such as power, taken on a logarithmic scale so that it stays above 0.

    >>> [round(float(end), 2) for end in PositiveMean.of([1, 1, 1, 2, 2, 3, 3, 4, 6, 17])]
    [4.0, 1.69, 41.88]
    """

    @np.errstate(all="ignore")
    def largest_share(self) -> Real:
        """Return the share of the sum that is owed to its largest trial."""
        return 1 / (np.where(self._mean > 0, self._mean, np.nan) * self.count)

    def _ends(self, error: Real, quantile: Real) -> tuple[Real, Real]:
        down, up = self._reaches(quantile)
        relative = error / np.where(self._mean > 0, self._mean, 1.0)
        return self._mean * np.exp(-down * relative), self._mean * np.exp(up * relative)


class DeliveredMean(PositiveMean):
    """The same for an amount that a rare failure takes away, such as the net rate.

    If every trial gave the same, the lower end allows for as many failures as Wilson's does.
    """

    def _ends(self, error: Real, quantile: Real) -> tuple[Real, Real]:
        low, high = super()._ends(error, quantile)
        # Nobody gets more than the whole, which the best trial stands for.
        high = np.minimum(high, np.maximum(1.0, self._mean + quantile * error))
        unseen = self._mean * self.count / (self.count + NORMAL_QUANTILE**2)
        return np.where(self._spread, low, np.minimum(low, unseen)), high


def is_dominated(largest_share: Any, above_typical_db: Any, trials: Any) -> Any:
    """Say where a mean rests on so few of its trials that no interval can be trusted.

    That is so if one trial is ten times the mean and a tenth of the sum. It is also so if the mean
    is over both 2.5 and n^(1/4) times the geometric mean: with such a spread, the trials that
    matter most are likely not to be among the n.
    """
    outlier = (largest_share > 0.1) & (largest_share * trials > 10)
    return outlier | (10 ** (above_typical_db / 10) > np.maximum(2.5, trials**0.25))


def has_heavy_tail(samples: Real) -> bool:
    """Say the same of amounts shaped (trial,)."""
    positive = samples[samples > 0]
    if not len(positive):
        return False
    above = to_db(positive.mean()) - to_db(positive).mean()
    return bool(is_dominated(positive.max() / positive.sum(), above, len(positive)))
