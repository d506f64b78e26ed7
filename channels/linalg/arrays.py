"""The array types, those that kernels accept, and the layout in memory of those they return.

The trial axis leads, as everywhere. Only the strides differ: in small matrices neighbouring
trials lie side by side, and in long blocks neighbouring symbols do.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Complex: TypeAlias = NDArray[np.complex128]
Real: TypeAlias = NDArray[np.float64]

EPSILON = float(np.finfo(np.float64).eps)
PHASE_BITS = 24
LARGEST_SMALL = 16
"""The most rows or columns of a matrix that kernels serve. A block of symbols may be longer."""
LARGEST_WHITENED = 128
"""The most antennas for which a kernel finds the whitener. It needs 16 bytes of stack an entry."""
COMPLEX, REAL = np.dtype(np.complex128), np.dtype(np.float64)


class Unfinished(NamedTuple):
    """A kernel's outputs. The first holds NaN in the trials that the kernel gave up."""

    outputs: tuple[NDArray, ...]


def is_small(a: Any) -> bool:
    """Say whether this is a stack of small complex matrices."""
    if type(a) is not np.ndarray or a.ndim != 3 or a.dtype != COMPLEX:
        return False
    _, rows, columns = a.shape
    return 0 < rows <= LARGEST_SMALL and 0 < columns <= LARGEST_SMALL


def is_slim(a: Any) -> bool:
    """Say whether this is a stack of complex matrices with no more entries than a small one."""
    if type(a) is not np.ndarray or a.ndim != 3 or a.dtype != COMPLEX:
        return False
    return 0 < a.shape[1] * a.shape[2] <= LARGEST_SMALL**2


def is_square(a: Any) -> bool:
    """Say whether this is a stack of small, square complex matrices."""
    return is_small(a) and a.shape[1] == a.shape[2]


def is_large_square(a: Any) -> bool:
    """Say whether this is a stack of larger covariances, which one kernel still serves."""
    if type(a) is not np.ndarray or a.ndim != 3 or a.dtype != COMPLEX:
        return False
    return LARGEST_SMALL < a.shape[1] == a.shape[2] <= LARGEST_WHITENED


def is_long(a: Any) -> bool:
    """Say whether this is a stack of complex blocks with few rows and many columns."""
    if type(a) is not np.ndarray or a.ndim != 3 or a.dtype != COMPLEX:
        return False
    return 0 < a.shape[1] <= LARGEST_SMALL < a.shape[2]


def is_real(a: Any, axes: int) -> bool:
    """Say whether this is a real array with so many axes."""
    return type(a) is np.ndarray and a.ndim == axes and a.dtype == REAL


def is_vessel(gains: Any, directions: Any, level: Any) -> bool:
    """Say whether these are small modes and their water level, with shapes that fit."""
    fits = is_small(directions) and is_real(gains, 2) and is_real(level, 1)
    return fits and gains.shape == directions.shape[::2] and len(level) == len(gains)


def for_each(a: Any, trials: int) -> Any:
    """Return a matrix that serves all trials as a stack, without copying it."""
    return np.broadcast_to(a, (trials, *a.shape)) if type(a) is np.ndarray and a.ndim == 2 else a


def by_symbol(block: Any) -> Any:
    """Return a view of a (trial, antenna, symbol) block, shaped (symbol, trial, antenna)."""
    return block.transpose(2, 0, 1)


def new_matrices(trials: int, rows: int, columns: int) -> Complex:
    """Return an unfilled stack of small matrices."""
    if trials % 64:
        return np.empty((rows, columns, trials), COMPLEX).transpose(2, 0, 1)
    # Entries a power of two apart would compete for the same few places in the processor's cache.
    return np.empty((rows, columns, trials + 16), COMPLEX).transpose(2, 0, 1)[:trials]


def new_modes(trials: int, rows: int, columns: int) -> tuple[Real, Complex]:
    """Return unfilled gains and vectors for matrices of this shape."""
    count = min(rows, columns)
    shape = trials, columns, count
    vectors = new_matrices(*shape) if columns <= LARGEST_SMALL else np.empty(shape, COMPLEX)
    return np.empty((trials, count), order="F"), vectors


def new_block(trials: int, rows: int, length: int) -> Complex:
    """Return an unfilled stack of long blocks."""
    # The rows are kept from lying a power of two apart, as in `new_matrices`.
    space = np.empty((rows, trials * length + 72), COMPLEX)[:, : trials * length]
    return space.reshape(rows, trials, length).transpose(1, 0, 2)
