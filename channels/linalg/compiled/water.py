"""Kernels for `nodes.waterfilling`, with a trial in each lane."""

import math

from numba import types

from channels.linalg.arrays import Complex, Real
from channels.linalg.compiled.building import (
    MATRICES,
    NEW_MATRICES,
    NEW_NUMBERS,
    NUMBERS,
    ROWS,
    kernel,
)
from channels.linalg.compiled.elementary import larger, log
from channels.linalg.compiled.lanes import LANES, Lanes, exp, reals, sqrt, where
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.products import column_power
from channels.linalg.compiled.transfer import read, write


@kernel(ROWS, NUMBERS, types.float64, NEW_NUMBERS)
def find_level(gains: Real, nats: Real, largest_log_snr: float, out: Real) -> None:
    """Write the lowest of the levels (e^target / δ₁…δₖ)^(1/k)."""
    trials, modes = gains.shape
    for first in range(0, trials, LANES):
        target, logs, lowest = read(nats, (first,)), reals(0.0), reals(math.inf)
        for j in range(modes):
            gain = read(gains, (first, j))
            logs += where(gain > 0.0, log(gain), -math.inf)
            if j == 0:
                lowest = largest_log_snr - logs
            candidate = (target - logs) / (j + 1)
            lowest = where(candidate < lowest, candidate, lowest)
        level = exp(lowest)
        write(out, (first,), where((target > 0.0) & (level < math.inf), level, 0.0))


@helper
def _depth(gains: Real, level: Real, first: int, j: int) -> Lanes:
    return larger(0.0, read(level, (first,)) - 1.0 / read(gains, (first, j)))


@kernel(ROWS, MATRICES, NUMBERS, NEW_MATRICES)
def fill(gains: Real, directions: Complex, level: Real, out: Complex) -> None:
    """Write each direction times the square root of its depth."""
    trials, antennas, modes = directions.shape
    for first in range(0, trials, LANES):
        for j in range(modes):
            amplitude = sqrt(_depth(gains, level, first, j))
            for i in range(antennas):
                write(out, (first, i, j), read(directions, (first, i, j)) * amplitude)


@kernel(ROWS, MATRICES, NUMBERS, NEW_NUMBERS)
def spend(gains: Real, directions: Complex, level: Real, out: Real) -> None:
    """Write the power that filling to the level takes."""
    trials, modes = gains.shape
    for first in range(0, trials, LANES):
        found = reals(0.0)
        for j in range(modes):
            found += _depth(gains, level, first, j) * column_power(directions, first, j)
        write(out, (first,), found)
