"""Random matrices, and ways to call one path or the other."""

import numpy as np

from channels import linalg


def normal(*shape, seed=0):
    generator = np.random.default_rng([seed, *shape])
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def covariance(trials, size, seed=0):
    return np.eye(size) + linalg.gram(normal(trials, size, size, seed=seed))


def with_values(values, rows, columns, trials=20):
    """Return matrices with these singular values, and random singular vectors."""
    count = len(values)
    left = np.linalg.qr(normal(trials, rows, count, seed=1))[0]
    right = np.linalg.qr(normal(trials, columns, count, seed=2))[0]
    return (left * np.asarray(values)) @ linalg.adjoint(right)


def on_path(kernels, function, *arguments):
    with linalg.use_kernels(kernels):
        return function(*arguments)


def assert_close(found, expected, tolerance=1e-9):
    """Compare each trial with the size of its own largest entry."""
    assert found.shape == expected.shape and found.dtype == expected.dtype
    size = np.abs(expected).max(axis=tuple(range(1, expected.ndim)), keepdims=True)
    assert (np.abs(found - expected) <= tolerance * size).all()
