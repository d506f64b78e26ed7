"""Student's quantile. Importing SciPy's would take longer than a short run does."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

MOST_TERMS = 2_000
"""With more degrees of freedom than this, Fisher's expansion is exact to rounding."""


@np.vectorize(otypes=[float])
def student_quantile(freedom: float, confidence: float) -> float:
    """Return the t that |T| stays below with this probability. Freedom is whole; none gives NaN.

    >>> student_quantile([1, 10, 0], 0.95).round(4).tolist()
    [12.7062, 2.2281, nan]
    """
    return math.nan if math.isnan(freedom) or freedom < 1 else _quantile(int(freedom), confidence)


@lru_cache(maxsize=1024)
def _quantile(freedom: int, confidence: float) -> float:
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    if freedom > MOST_TERMS:
        terms = (
            z,
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
            (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
        )
        return sum(term / freedom**order for order, term in enumerate(terms))
    # The probability is concave in θ = arctan(t/√ν), so Newton's steps from below never overshoot.
    angle = math.atan(z / math.sqrt(freedom))
    peak = 2 * math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.pi**0.5
    for _ in range(12):
        angle += (confidence - _within(angle, freedom)) / (peak * math.cos(angle) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(angle)


def _within(angle: float, freedom: int) -> float:
    """Return P(|T| < √ν tan θ), which is a finite series in cos θ."""
    odd, powers = freedom % 2, np.arange(freedom % 2, freedom - 1, 2)
    weights = np.cumprod(np.where(powers > 1, (powers - 1) / np.maximum(powers, 1), 1.0))
    series = math.sin(angle) * float((weights * math.cos(angle) ** powers).sum())
    return (angle + series) * 2 / math.pi if odd else series
