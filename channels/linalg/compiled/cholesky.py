"""Kernels that factor a covariance, with a trial in each lane unless they say otherwise.

Each returns whether all went well. Where it did not, that trial's result holds NaN.
"""

import math

from numba import types

from channels.linalg.arrays import EPSILON, Complex, Real
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, NEW_NUMBERS, filled, kernel
from channels.linalg.compiled.elementary import log1p
from channels.linalg.compiled.lanes import (
    LANES,
    anywhere,
    cartesian,
    complexes,
    conj,
    plus_product,
    real,
    reals,
    sqrt,
    unless,
    where,
)
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.products import overlap, row_power
from channels.linalg.compiled.transfer import PLACES, Tile, read, tile, write


@helper
def _factor(lower: Tile, covariance: Complex, first: int) -> bool:
    """Fill a tile with L, where LL† = Ω, but with 1/Lᵢᵢ on the diagonal."""
    size, definite = covariance.shape[1], True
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


@kernel(MATRICES, filled(types.complex128, 2), NEW_MATRICES)
def whiten_large(columns: Complex, room: Complex, out: Complex) -> bool:
    """Write R⁻¹ for Ω = R†R, one trial at a time, with a stretch of a row in the lanes.

    `columns` is Ω as (row, trial, column), and `out` is (column, trial, row). `room` will hold
    Rᵀ, with 1/Rᵢᵢ on the diagonal. R and its inverse are built row by row, from the rows that are
    done. LAPACK takes three times as long at 64 antennas, where it would be most of a run.
    """
    size, trials, _ = out.shape
    stretches = (size + LANES - 1) // LANES
    rows, definite = tile(stretches, size), True
    for trial in range(trials):
        for i in range(size):
            pivot = columns[i, trial, i].real * (1 + 8 * size * EPSILON)
            for k in range(i):
                pivot -= room[i, k].real * room[i, k].real + room[i, k].imag * room[i, k].imag
            usable = 0.0 < pivot < math.inf
            definite &= usable
            inverse = 1.0 / math.sqrt(pivot) if usable else math.nan
            for part in range(i // LANES, stretches):
                found = conj(read(columns, (part * LANES, trial, i)))
                for k in range(i):
                    above = room[i, k]
                    found = plus_product(found, cartesian(-above.real, above.imag), rows[part, k])
                rows[part, i] = found = found * inverse
                write(room, (part * LANES, i), found)
            room[i, i] = inverse
        for part in range(stretches):
            last = min(size, (part + 1) * LANES)
            for i in range(size - 1, -1, -1):
                offset = read(PLACES, (0,)) + (part * LANES - i)
                found = complexes(where(offset * offset < 0.5, -1.0, 0.0))
                for k in range(i + 1, last):
                    beside = room[k, i]
                    found = plus_product(found, cartesian(beside.real, beside.imag), rows[part, k])
                rows[part, i] = found = found * -room[i, i].real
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
