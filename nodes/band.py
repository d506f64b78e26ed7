"""A node's batch axis. Its entries are rows: each trial's subbands, one after the other."""

import numpy as np

from channels.linalg import Complex, Real


def band_mean(values: Real, subbands: int) -> Real:
    """Return, for each row, the mean of `values` over its trial's subbands.

    >>> band_mean(np.array([1.0, 3.0, 10.0, 20.0]), subbands=2)
    array([ 2.,  2., 15., 15.])
    """
    if subbands == 1:
        return values
    return np.repeat(values.reshape(-1, subbands, *values.shape[1:]).mean(axis=1), subbands, axis=0)


def times(factor: float | Real, matrices: Complex) -> Complex:
    """Return matrices times one factor for all, or times a factor for each row."""
    return matrices * (factor[:, None, None] if isinstance(factor, np.ndarray) else factor)
