"""The 5th percentile of the links of all trials together, with its interval."""

from typing import Any

import numpy as np

from channels.linalg import Real
from emulator.metrics.intervals import CONFIDENCE, Interval
from emulator.metrics.student import student_quantile

SHARE = 0.05
KEPT_BITS = 12
"""A running percentile keeps this many leading bits of each value, which is within 0.025%."""


class FifthPercentile:
    """The least value that 5% of the samples do not exceed. Samples are shaped (trial, link).

    The links of a trial are not independent, so the interval is Woodruff's: Student's interval for
    a trial's share of links under the percentile, read back through the pooled CDF. The share is
    taken to vary at least as much as independent links would make it. An end that lies beyond the
    samples is unknown, and is NaN.

    Values are kept in bins, so memory stays bounded however many trials are added.
    """

    def __init__(self) -> None:
        self.trials = self._links = 0
        self._bins = np.empty((3, 0))
        """Each value, and by how much Σ count and Σ count² over the trials step up at it."""

    @classmethod
    def of(cls, samples: Real) -> Interval:
        """Return the estimate from the values as they are.

        >>> float(FifthPercentile.of(np.arange(1.0, 101).reshape(50, 2)).value)
        5.0
        """
        whole = cls()
        whole._take(samples)
        return whole.interval()

    def add(self, samples: Real) -> None:
        """Take in more trials."""
        fraction, exponent = np.frexp(samples)
        self._take(np.ldexp(np.round(fraction * 2**KEPT_BITS), exponent - KEPT_BITS))

    def _take(self, samples: Real) -> None:
        trials, self._links = samples.shape
        self.trials += trials
        squares = np.tile(2.0 * np.arange(self._links) + 1, trials)
        fresh = [np.sort(samples, axis=1).ravel(), np.ones(samples.size), squares]
        values, *steps = np.hstack([self._bins, fresh])
        distinct, places = np.unique(values, return_inverse=True)
        self._bins = np.array([distinct, *(np.bincount(places, step) for step in steps)])

    def interval(self) -> Interval:
        """Return the estimate so far."""
        values, trials, links = self._bins[0], self.trials, self._links
        if not values.size:
            return Interval(*np.full(3, np.nan))
        below, squares = self._bins[1:].cumsum(axis=1) / [[trials * links], [trials * links**2]]

        def place(share: Any) -> Any:
            return np.searchsorted(below, share * (1 - 1e-12))

        at = place(SHARE)
        if trials == 1:
            return Interval(values[at], *np.full(2, np.nan))
        variance = (squares[at] - below[at] ** 2) * trials / (trials - 1)
        error = np.sqrt(max(variance, SHARE * (1 - SHARE) / links) / trials)
        half = student_quantile(trials - 1, CONFIDENCE) * error
        ends = [
            values[place(end)] if 0 < end < 1 else np.nan for end in (SHARE - half, SHARE + half)
        ]
        return Interval(values[at], *np.array(ends))
