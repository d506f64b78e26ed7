"""Elementary functions of lanes. The C library's would take the lanes one at a time."""

import math

from channels.linalg.compiled.lanes import Lanes, bit_field, cartesian, polynomial, where
from channels.linalg.compiled.lean import helper

ARTANH = tuple(2 / (2 * k + 1) for k in range(11))
COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
LOG_TWO, ROOT_TWO = math.log(2), math.sqrt(2)
SMALLEST_NORMAL = 2.0**-1022


@helper
def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger of two values, or `b` if either is NaN."""
    return where(a > b, a, b)


@helper
def log(x: Lanes) -> Lanes:
    """Return log x for positive, finite x. With x = 2ᵉm, log m = 2 artanh((m - 1)/(m + 1))."""
    subnormal = x < SMALLEST_NORMAL
    x = where(subnormal, x * 2.0**64, x)
    exponent = bit_field(x, 52, 11) - where(subnormal, 1023.0 + 64.0, 1023.0)
    mantissa = 1.0 + bit_field(x, 0, 52) * 2.0**-52
    high = mantissa > ROOT_TWO
    mantissa = where(high, 0.5 * mantissa, mantissa)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    whole = where(high, exponent + 1.0, exponent)
    return whole * LOG_TWO + ratio * polynomial(ratio * ratio, ARTANH)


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
