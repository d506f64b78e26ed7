"""Kernels that factor a covariance, with a trial in each lane unless they say otherwise.

Each returns whether all went well. Where it did not, that trial's result holds NaN.
"""

import math

from channels.linalg.arrays import EPSILON, Complex, Real
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, NEW_NUMBERS, kernel
from channels.linalg.compiled.elementary import log1p
from channels.linalg.compiled.lanes import (
    LANES,
    anywhere,
    complexes,
    conj,
    fabs,
    minus_product,
    real,
    reals,
    sqrt,
    unless,
    where,
)
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.products import overlap, row_power
from channels.linalg.compiled.transfer import PLACES, Tile, read, spread, tile, write


@helper
def _factor(lower: Tile, covariance: Complex, first: int) -> bool:
    """Fill a tile with L, where LL† = Ω, but with 1/Lᵢᵢ on the diagonal."""
    (_, size, _), definite = covariance.shape, True
    for j in range(size):
        diagonal = real(read(covariance, (first, j, j))) * (1 + 8 * size * EPSILON)
        pivot = diagonal - row_power(lower, j, j)
        usable = (pivot > 0.0) & (pivot < math.inf)
        definite &= not anywhere(unless(usable))
        inverse = where(usable, 1.0 / sqrt(pivot), math.nan)
        lower[j, j] = complexes(inverse)
        for i in range(j + 1, size):
            lower[i, j] = (
                read(covariance, (first, i, j)) - overlap(lower, i, lower, j, j)
            ) * inverse
    return definite


@kernel(MATRICES, NEW_MATRICES)
def whiten(covariance: Complex, out: Complex) -> bool:
    """Write (L⁻¹)†, a row at a time, by forward substitution."""
    trials, size, _ = covariance.shape
    lower, solved, definite = tile(size, size), tile(1, size), True
    for first in range(0, trials, LANES):
        definite &= _factor(lower, covariance, first)
        for j in range(size):
            for i in range(size):
                value = complexes(1.0 if i == j else 0.0)
                if i >= j:
                    for k in range(j, i):
                        value -= lower[i, k] * solved[0, k]
                    value = value * real(lower[i, i])
                    solved[0, i] = value
                write(out, (first, j, i), conj(value))
    return definite


@kernel(MATRICES, NEW_MATRICES)
def whiten_large(columns: Complex, out: Complex) -> bool:
    """Write R⁻¹ for Ω = R†R, one trial at a time, with a stretch of a row in the lanes.

    `columns` is Ω as (row, trial, column), and `out` is (column, trial, row). R, with 1/Rᵢᵢ on
    its diagonal, and then its inverse are built row by row in one tile, from the rows that are
    done. LAPACK takes three times as long at 64 antennas, where it would be most of a run.
    """
    size, trials, _ = out.shape
    stretches = (size + LANES - 1) // LANES
    rows, places, definite = tile(stretches, size), read(PLACES, (0,)), True
    for trial in range(trials):
        for i in range(size):
            own, place = i // LANES, i % LANES
            inverse = reals(math.nan)
            for part in range(own, stretches):
                found = conj(read(columns, (part * LANES, trial, i)))
                for k in range(i):
                    found = minus_product(found, conj(spread(rows, (own, k), place)), rows[part, k])
                if part == own:
                    rows[own, i] = found
                    pivot = real(spread(rows, (own, i), place))
                    pivot += columns[i, trial, i].real * (8 * size * EPSILON)
                    usable = (pivot > 0.0) & (pivot < math.inf)
                    definite &= anywhere(usable)
                    inverse = where(usable, 1.0 / sqrt(pivot), math.nan)
                    found = where(fabs(places - place) < 0.5, 1.0, found)
                rows[part, i] = found * inverse
        # Last stretch first, since each needs only those of R up to itself.
        for part in range(stretches - 1, -1, -1):
            last = size if part == stretches - 1 else (part + 1) * LANES
            for i in range(last - 1, -1, -1):
                found = complexes(where(fabs(places + (part * LANES - i)) < 0.5, 1.0, 0.0))
                for k in range(i + 1, last):
                    beside = spread(rows, (k // LANES, i), k % LANES)
                    found = minus_product(found, beside, rows[part, k])
                rows[part, i] = found * real(spread(rows, (i // LANES, i), i % LANES))
        for i in range(size):
            for part in range(stretches):
                found = rows[part, i] if i < (part + 1) * LANES else complexes(0.0)
                write(out, (part * LANES, trial, i), found)
    return definite


@kernel(MATRICES, MATRICES, NEW_NUMBERS)
def information(signal: Complex, interference: Complex, out: Real) -> bool:
    """Write log|I + M†M| for M = L⁻¹S.

    The determinant is the product of the squared norms that Gram-Schmidt leaves of the columns
    of M stacked on I. Forming M†M would lose weak streams beside strong ones, and each norm is
    kept apart from its 1, so that small rates stay accurate too.
    """
    trials, size, streams = signal.shape
    lower, stacked, sound = tile(size, size), tile(streams, size + streams), True
    for first in range(0, trials, LANES):
        _factor(lower, interference, first)
        for j in range(streams):
            for i in range(size):
                value = read(signal, (first, i, j))
                for k in range(i):
                    value -= lower[i, k] * stacked[j, k]
                stacked[j, i] = value * real(lower[i, i])
        nats = reals(0.0)
        for j in range(streams):
            excess = row_power(stacked, j, size + j)
            nats += log1p(excess)
            inverse = -1.0 / (1.0 + excess)
            for later in range(j + 1, streams):
                share = overlap(stacked, later, stacked, j, size + j) * inverse
                for k in range(size + j):
                    stacked[later, k] += share * stacked[j, k]
                stacked[later, size + j] = share
        sound &= not anywhere(unless(nats < math.inf))
        write(out, (first,), nats)
    return sound
