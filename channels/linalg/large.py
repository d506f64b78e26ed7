"""Arranging large matrices and long blocks so that BLAS does their work, a trial at a time."""

import numpy as np

from channels.linalg.arrays import LARGEST_SMALL, Complex

LEAF = 8
"""Triangles up to this size are left to LAPACK's general inverse."""
FEW_ROWS = 2
"""So few rows are multiplied one by one, which spares BLAS a copy of the other factor."""


def is_large(a: Complex) -> bool:
    """Say whether these matrices have a long side."""
    return max(a.shape[-2:]) > LARGEST_SMALL


def multiplied(a: Complex, b: Complex) -> Complex:
    """Return AB. BLAS cannot read the kernels' layout, so a small factor of a large one is copied.

    That also keeps the rounding from depending on the layout, and so on the batch.
    """
    if min(b.shape[-2:]) > LARGEST_SMALL and a.shape[-2] <= FEW_ROWS:
        return (a[..., None, :] @ b[..., None, :, :])[..., 0, :]
    if (large := is_large(a)) == is_large(b):
        return a @ b
    return a @ np.ascontiguousarray(b) if large else np.ascontiguousarray(a) @ b


def side_by_side(matrices: list[Complex]) -> Complex:
    """Return [A B ...] with each trial's rows in one piece, whatever the layout of the parts."""
    shape = (*matrices[0].shape[:-1], sum(each.shape[-1] for each in matrices))
    return np.concatenate(matrices, axis=-1, out=np.empty(shape, complex))


def gram_of_parts(a: Complex) -> Complex:
    """Return AA† for (trial, m, k) in half the work, since NumPy sees that XXᵀ is symmetric."""
    trials, rows, length = a.shape
    parts, out = np.empty((2 * rows, length)), np.empty((trials, rows, rows), complex)
    for matrix, found in zip(a, out, strict=True):
        parts[:rows], parts[rows:] = matrix.real, matrix.imag
        both = parts @ parts.T
        np.add(both[:rows, :rows], both[rows:, rows:], out=found.real)
        np.subtract(both[rows:, :rows], both[:rows, rows:], out=found.imag)
    return out


def invert_upper(upper: Complex) -> Complex:
    """Overwrite upper-triangular matrices with their inverses, by halves, and return them."""
    if (size := upper.shape[-1]) <= LEAF:
        upper[...] = np.linalg.inv(upper)
        return upper
    first, second = slice(size // 2), slice(size // 2, None)
    top, bottom = (invert_upper(upper[..., half, half]) for half in (first, second))
    np.negative(top @ upper[..., first, second] @ bottom, out=upper[..., first, second])
    return upper
