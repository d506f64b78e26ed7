"""Kernels for singular vectors by one-sided Jacobi rotations, with a trial in each lane.

Rotating pairs of rows until all are orthogonal turns A = UΣG† into ΣG†. So the rows' norms are
the singular values, and the rows themselves give G. Each kernel returns whether all went well.
Where it did not, that trial's result holds NaN.
"""

import math

from numba import types

from channels.linalg.arrays import EPSILON, Complex, Real
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, NEW_ROWS, kernel
from channels.linalg.compiled.elementary import larger
from channels.linalg.compiled.lanes import (
    LANES,
    Lanes,
    abs2,
    anywhere,
    complexes,
    conj,
    fabs,
    imag,
    plus_product,
    real,
    reals,
    sqrt,
    unless,
    where,
)
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.products import entry, load, overlap, row_power
from channels.linalg.compiled.transfer import Tile, read, tile, write

MOST_SWEEPS = 40
NEGLIGIBLE = (EPSILON / 4) ** 2
"""The squared norm of a row that is only rounding, once the largest entry has been scaled to 1."""
SLIGHT = 1e-15
"""A sweep whose squared cosines and sines all stay below this leaves cosines of about this size."""


@helper
def _normalise(matrix: Tile, rows: int, columns: int) -> Lanes:
    """Divide by the largest part of any entry, so that no square overflows, and return that.

    A matrix that is not finite, or that is subnormal, gives NaN.
    """
    peak, poison = reals(0.0), complexes(0.0)
    for i in range(rows):
        for j in range(columns):
            value = matrix[i, j]
            peak = larger(peak, larger(fabs(real(value)), fabs(imag(value))))
            poison += value
    inverse = where(peak > 0.0, 1.0 / peak, 0.0)
    for i in range(rows):
        for j in range(columns):
            matrix[i, j] = matrix[i, j] * inverse
    return peak + 0.0 * (real(poison) + imag(poison) + inverse)


@helper
def _triangulate(upper: Tile, columns: Tile, count: int, length: int) -> None:
    """Fill `upper` with the R of A = QR by Gram-Schmidt, from A's columns as a tile's rows."""
    for j in range(count):
        power = row_power(columns, j, length)
        inverse = where(power > NEGLIGIBLE, 1.0 / sqrt(power), 0.0)
        upper[j, j] = complexes(power * inverse)
        for later in range(j + 1, count):
            share = overlap(columns, later, columns, j, length) * inverse
            upper[j, later], upper[later, j] = share, complexes(0.0)
            share = share * (-1.0 * inverse)
            for k in range(length):
                columns[later, k] = plus_product(columns[later, k], share, columns[j, k])


@helper
def _rotate(rows: Tile, p: int, q: int, length: int, active: Lanes) -> Lanes:
    """Make two rows orthogonal in the active lanes, and say where that was more than slight."""
    first, second, inner = reals(0.0), reals(0.0), complexes(0.0)
    for k in range(length):
        x, y = rows[p, k], rows[q, k]
        first, second, inner = first + abs2(x), second + abs2(y), plus_product(inner, x, conj(y))
    coupling, both = abs2(inner), first * second
    alive = active & (first > NEGLIGIBLE) & (second > NEGLIGIBLE)
    needed = alive & (coupling > (4 * length * EPSILON * EPSILON) * both)
    if not anywhere(needed):
        return needed
    gap = 0.5 * (first - second)
    side = fabs(gap) + sqrt(gap * gap + coupling)
    hypotenuse = side * side + coupling
    inverse = 1.0 / sqrt(hypotenuse)
    cosine = where(needed, side * inverse, 1.0)
    sine = where(needed, inner * where(gap < 0.0, -1.0 * inverse, inverse), 0.0)
    back = -1.0 * conj(sine)
    for k in range(length):
        x, y = rows[p, k], rows[q, k]
        rows[p, k] = plus_product(cosine * x, sine, y)
        rows[q, k] = plus_product(cosine * y, back, x)
    return needed & ((coupling > SLIGHT * both) | (coupling > SLIGHT * hypotenuse))


@helper
def _orthogonalise(rows: Tile, count: int, length: int) -> Lanes:
    """Sweep until the rows are orthogonal, and say where they never became so.

    A lane that has settled is left alone, so it does not matter how long its neighbours take.
    """
    active = reals(1.0) > 0.0
    for _ in range(MOST_SWEEPS):
        moved = reals(0.0) > 0.0
        # In this order successive pairs share no row, so the processor overlaps their work.
        for difference in range(1, 2 * count - 2):
            for p in range(count):
                if p < p ^ difference < count:
                    moved = moved | _rotate(rows, p, p ^ difference, length, active)
        active = moved
        if not anywhere(active):
            break
    return active


@helper
def _sort(rows: Tile, count: int, length: int) -> None:
    """Put each row's squared norm in an extra column, and order the rows by it, largest first."""
    for j in range(count):
        rows[j, length] = complexes(row_power(rows, j, length))
        for p in range(j, 0, -1):
            swap = real(rows[p, length]) > real(rows[p - 1, length])
            if not anywhere(swap):
                break
            for k in range(length + 1):
                x, y = rows[p - 1, k], rows[p, k]
                rows[p - 1, k], rows[p, k] = where(swap, y, x), where(swap, x, y)


@helper
def _complete(rows: Tile, j: int, length: int, dead: Lanes) -> None:
    """Replace row j in the dead lanes by a unit vector orthogonal to the unit rows before it.

    It is what is left of the coordinate axis that those rows cover least.
    """
    most, axis = reals(0.0), reals(0.0)
    for k in range(length):
        left = reals(1.0)
        for earlier in range(j):
            left -= abs2(rows[earlier, k])
        most, axis = larger(left, most), where(left > most, k, axis)
    for k in range(length):
        rows[j, k] = where(dead, where(fabs(axis - k) < 0.5, 1.0, 0.0), rows[j, k])
    for earlier in range(j):
        share = where(dead, overlap(rows, j, rows, earlier, length), 0.0)
        for k in range(length):
            rows[j, k] -= share * rows[earlier, k]


@helper
def _finish(rows: Tile, count: int, length: int, resolution: float) -> None:
    """Turn sorted orthogonal rows into G†, and zero the squared norms that are only rounding."""
    for j in range(count):
        power = real(rows[j, length])
        dead = unless(power > resolution * resolution * real(rows[0, length]))
        if anywhere(dead):
            rows[j, length] = where(dead, 0.0, rows[j, length])
            _complete(rows, j, length, dead)
            power = where(dead, row_power(rows, j, length), power)
        lead = abs2(rows[j, 0])
        turned = lead > EPSILON * EPSILON * power
        size = sqrt(where(turned, lead, 1.0) * power)
        turn = where(turned, conj(rows[j, 0]), 1.0) * (1.0 / size)
        for k in range(length):
            rows[j, k] = rows[j, k] * turn


@kernel(MATRICES, types.boolean, MATRICES, NEW_ROWS, NEW_MATRICES)
def decompose(a: Complex, whitened: bool, whitener: Complex, gains: Real, vectors: Complex) -> bool:
    """Write δ and G of A. If `whitened`, write δ and WG of AW instead, for a square W."""
    trials, height, length = a.shape
    wide, sound = height < length, True
    count, longer = (height, length) if wide else (length, height)
    given, white = tile(height, length), tile(length if whitened else 1, length)
    rows, columns = tile(count, length + 1), tile(length, height)
    for first in range(0, trials, LANES):
        load(given, a, first)
        if whitened:
            load(white, whitener, first)
        for i in range(height):
            for j in range(length):
                value = entry(given, white, i, j, length) if whitened else given[i, j]
                if wide:
                    rows[i, j] = value
                else:
                    columns[j, i] = value
        scale = _normalise(rows if wide else columns, count, longer)
        if not wide:
            # R has A's singular values and right vectors, and needs fewer sweeps.
            _triangulate(rows, columns, length, height)
        scale = where(_orthogonalise(rows, count, length), math.nan, scale)
        sound &= not anywhere(unless(scale < math.inf))
        _sort(rows, count, length)
        _finish(rows, count, length, 4 * longer * EPSILON)
        for j in range(count):
            write(gains, (first, j), real(rows[j, length]) * scale * scale)
            for i in range(length):
                value = overlap(white, i, rows, j, length) if whitened else conj(rows[j, i])
                write(vectors, (first, i, j), value)
    return sound


@kernel(MATRICES, NEW_ROWS, NEW_MATRICES)
def diagonalise(a: Complex, values: Real, vectors: Complex) -> bool:
    """Write the eigenvalues, least first, and the eigenvectors of Hermitian A.

    A shift makes A positive definite, so that its singular vectors are its eigenvectors.
    """
    trials, size, _ = a.shape
    rows, sound = tile(size, size + 1), True
    for first in range(0, trials, LANES):
        for i in range(size):
            for j in range(i + 1):
                value = read(a, (first, i, j))
                value = value if j < i else complexes(real(value))
                rows[j, i], rows[i, j] = conj(value), value
        scale = _normalise(rows, size, size)
        power = reals(0.0)
        for i in range(size):
            power += row_power(rows, i, size)
        shift = sqrt(power) + 0.125
        for i in range(size):
            rows[i, i] += shift
        scale = where(_orthogonalise(rows, size, size), math.nan, scale)
        sound &= not anywhere(unless(scale < math.inf))
        _sort(rows, size, size)
        for j in range(size):
            norm = sqrt(real(rows[j, size]))
            inverse = 1.0 / norm
            write(values, (first, size - 1 - j), (norm - shift) * scale)
            for k in range(size):
                write(vectors, (first, k, size - 1 - j), conj(rows[j, k]) * inverse)
    return sound
