"""Elementary functions of lanes. The C library's would take the lanes one at a time."""

import math

from channels.linalg.compiled.lanes import Lanes, cartesian, exponent, mantissa, polynomial, where
from channels.linalg.compiled.lean import helper

ARTANH = tuple(2 / (2 * k + 1) for k in range(10))
COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
LOG_TWO = math.log(2)
SMALLEST_NORMAL, LIFT = 2.0**-1022, 2.0**64


@helper
def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger of two values, or `b` if either is NaN."""
    return where(a > b, a, b)


@helper
def log(x: Lanes) -> Lanes:
    """Return log x for positive, finite x."""
    subnormal = x < SMALLEST_NORMAL
    return scaled_log(where(subnormal, x * LIFT, x), where(subnormal, 64.0, 0.0))


@helper
def scaled_log(x: Lanes, halvings: Lanes) -> Lanes:
    """Return log(x/2^halvings) for x that is not subnormal, by log m = 2 artanh((m-1)/(m+1))."""
    near_one = mantissa(x)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return (exponent(x) - halvings) * LOG_TWO + ratio * polynomial(ratio * ratio, ARTANH)


@helper
def log1p(x: Lanes) -> Lanes:
    """Return log(1 + x) for x ≥ 0, putting back what rounding the sum lost. Infinity gives NaN."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@helper
def phasor(turns: Lanes) -> Lanes:
    """Return exp(2πj·turns) for turns in [0, 1], from the series at a quarter of the angle."""
    angle = (turns - 0.5) * (math.pi / 2)
    square = angle * angle
    quarter = cartesian(polynomial(square, COSINE), angle * polynomial(square, SINE))
    half = quarter * quarter
    return -1.0 * (half * half)
