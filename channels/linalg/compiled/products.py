"""Kernels for products and norms of small matrices, with a trial in each lane."""

from numba import types

from channels.linalg.arrays import Complex, Real
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, NEW_NUMBERS, NEW_ROWS, kernel
from channels.linalg.compiled.lanes import LANES, Lanes, abs2, complexes, conj, plus_product, reals
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.transfer import Tile, read, tile, write


@helper
def load(matrix: Tile, array: Complex, first: int) -> None:
    """Fill a tile with the matrices of the trials from `first` on."""
    _, rows, columns = array.shape
    for i in range(rows):
        for j in range(columns):
            matrix[i, j] = read(array, (first, i, j))


@helper
def entry(a: Tile, b: Tile, i: int, j: int, inner: int) -> Lanes:
    """Return (AB)ᵢⱼ."""
    found = complexes(0.0)
    for k in range(inner):
        found = plus_product(found, a[i, k], b[k, j])
    return found


@helper
def overlap(a: Tile, i: int, b: Tile, j: int, length: int) -> Lanes:
    """Return (AB†)ᵢⱼ, the inner product of two rows."""
    found = complexes(0.0)
    for k in range(length):
        found = plus_product(found, a[i, k], conj(b[j, k]))
    return found


@helper
def row_power(a: Tile, i: int, length: int) -> Lanes:
    """Return the squared norm of a row."""
    found = reals(0.0)
    for k in range(length):
        found += abs2(a[i, k])
    return found


@kernel(MATRICES, MATRICES, NEW_MATRICES)
def multiply(a: Complex, b: Complex, out: Complex) -> None:
    """Write AB."""
    trials, rows, inner = a.shape
    _, _, columns = b.shape
    left, right = tile(rows, inner), tile(inner, columns)
    for first in range(0, trials, LANES):
        load(left, a, first)
        load(right, b, first)
        for i in range(rows):
            for j in range(columns):
                write(out, (first, i, j), entry(left, right, i, j, inner))


@kernel(MATRICES, NEW_MATRICES)
def multiply_by_adjoint(a: Complex, out: Complex) -> None:
    """Write AA†."""
    trials, rows, columns = a.shape
    matrix = tile(rows, columns)
    for first in range(0, trials, LANES):
        load(matrix, a, first)
        for i in range(rows):
            write(out, (first, i, i), complexes(row_power(matrix, i, columns)))
            for j in range(i):
                value = overlap(matrix, i, matrix, j, columns)
                write(out, (first, i, j), value)
                write(out, (first, j, i), conj(value))


@kernel(MATRICES, types.intp, *[MATRICES] * 4, NEW_MATRICES)
def add_covariances(
    start: Complex, count: int, h: Complex, b: Complex, h2: Complex, b2: Complex, out: Complex
) -> None:
    """Write start + (HB)(HB)†, and add a second path if `count` is 2. `out` may be `start`."""
    trials, rows, _ = start.shape
    _, inner, columns = b.shape
    _, inner2, columns2 = b2.shape
    antennas = inner if inner > inner2 else inner2
    widest = columns if columns > columns2 else columns2
    left, right, heard = tile(rows, antennas), tile(antennas, widest), tile(rows, 2 * widest)
    for first in range(0, trials, LANES):
        streams = 0
        for path in range(count):
            channel, beams = (h2, b2) if path else (h, b)
            _, inner, columns = beams.shape
            load(left, channel, first)
            load(right, beams, first)
            for i in range(rows):
                for j in range(columns):
                    heard[i, streams + j] = entry(left, right, i, j, inner)
            streams += columns
        for i in range(rows):
            write(out, (first, i, i), read(start, (first, i, i)) + row_power(heard, i, streams))
            for j in range(i):
                value = overlap(heard, i, heard, j, streams)
                write(out, (first, i, j), read(start, (first, i, j)) + value)
                write(out, (first, j, i), read(start, (first, j, i)) + conj(value))


@helper
def column_power(a: Complex, first: int, j: int) -> Lanes:
    """Return the squared norm of a column, for the trials from `first` on."""
    (_, rows, _), found = a.shape, reals(0.0)
    for i in range(rows):
        found += abs2(read(a, (first, i, j)))
    return found


@kernel(MATRICES, NEW_ROWS)
def sum_columns(a: Complex, out: Real) -> None:
    """Write the squared norm of each column."""
    trials, _, columns = a.shape
    for first in range(0, trials, LANES):
        for j in range(columns):
            write(out, (first, j), column_power(a, first, j))


@kernel(MATRICES, NEW_NUMBERS)
def sum_entries(a: Complex, out: Real) -> None:
    """Write Tr(AA†)."""
    trials, _, columns = a.shape
    for first in range(0, trials, LANES):
        found = reals(0.0)
        for j in range(columns):
            found += column_power(a, first, j)
        write(out, (first,), found)
