"""The NumPy definition of every batched operation. No threshold here is absolute."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.linalg.arrays import EPSILON, LARGEST_SMALL, PHASE_BITS, Complex, Real
from channels.linalg.choice import accelerated
from channels.linalg.large import gram_of_parts, invert_upper, is_large, multiplied, side_by_side


def transpose(a: Complex) -> Complex:
    """Return Aᵀ for each matrix, as a view."""
    return a.swapaxes(-1, -2)


def adjoint(a: Complex) -> Complex:
    """Return the conjugate transpose A† of each matrix."""
    return transpose(a).conj()


@lru_cache(maxsize=64)
def identity(trials: int, size: int) -> Complex:
    """Return a read-only (trial, size, size) stack of identity matrices."""
    return np.broadcast_to(np.eye(size, dtype=np.complex128), (trials, size, size))


@accelerated
def laid_out(a: Complex) -> Complex:
    """Return the same matrices, arranged in memory for many uses."""
    return a


@accelerated
def product(a: Complex, b: Complex) -> Complex:
    """Return AB for (trial, m, k) and (trial, k, n). Either may be one matrix for all trials."""
    return multiplied(a, b)


@accelerated
def correlation(a: Complex, b: Complex) -> Complex:
    """Return AB† for (trial, m, symbol) and (trial, n, symbol). B may be one for all trials."""
    if is_large(a) and a.shape[-2] < b.shape[-2]:
        return multiplied(a.conj(), transpose(b)).conj()
    return a @ adjoint(b)


@accelerated
def gram(a: Complex) -> Complex:
    """Return AA†, shaped (trial, m, m), for A shaped (trial, m, k)."""
    if a.ndim == 3 and LARGEST_SMALL <= a.shape[1] <= a.shape[2] // 2 and a.dtype == complex:
        return gram_of_parts(a)
    return a @ adjoint(a)


def scale_columns(a: Complex, factors: Real) -> Complex:
    """Return A·diag(factors) for (trial, m, k) and (trial, k)."""
    return a * factors[..., None, :]


@accelerated
def column_powers(a: Complex) -> Real:
    """Return the squared norm of each column, shaped (trial, k), for A shaped (trial, m, k)."""
    if a.shape[-2] > LARGEST_SMALL:
        return np.vecdot(transpose(a), transpose(a)).real
    return (a.real**2 + a.imag**2).sum(axis=-2)


@accelerated
def power(a: Complex) -> Real:
    """Return Tr(AA†), shaped (trial,)."""
    if is_large(a) and a.dtype == complex:
        parts = (
            np.ascontiguousarray(a).view(float).reshape(*a.shape[:-2], 2 * math.prod(a.shape[-2:]))
        )
        return np.vecdot(parts, parts)
    return column_powers(a).sum(axis=-1)


@accelerated
def received_covariance(noise: Complex, paths: Sequence[tuple[Complex, Complex]]) -> Complex:
    """Return noise + Σ (HB)(HB)† over the paths (H, B): equation (1) with Σ = BB†.

    `noise` is (trial, m, m), each H is (trial, m, n) and each B is (trial, n, k).
    """
    if not paths:
        return noise
    heard = [product(channel, beams) for channel, beams in paths]
    total = gram(heard[0] if len(heard) == 1 else side_by_side(heard))
    return np.add(total, noise, out=total) if is_large(total) else total + noise


@accelerated
def received_signal(noise: Complex, paths: Sequence[tuple[Complex, Complex]]) -> Complex:
    """Return noise + Σ HX over the paths (H, X).

    `noise` is (trial, m, symbol), each H is (trial, m, n) and each X is (trial, n, symbol).
    """
    total = noise
    for channel, block in paths:
        arriving = multiplied(channel, block)
        total = np.add(arriving, total, out=arriving if arriving.shape == total.shape else None)
    return total


@accelerated
def modulated(sequences: Complex, code: Complex) -> Complex:
    """Return sequences, (m, symbol), times each trial's code, (trial, symbol)."""
    return code[:, None, :] * sequences


@accelerated
def whitener(covariance: Complex) -> Complex:
    """Return the upper-triangular W with W†ΩW = I, for Ω shaped (trial, n, n).

    Any such W can stand for the paper's Ω^(-1/2); this one is the inverse Cholesky factor.
    The diagonal grows by a few rounding errors first, so that a very strong interferer cannot
    round Ω to an indefinite matrix.

    >>> whitener(np.array([[[4.0 + 0j]]])).real.round(12)
    array([[[0.5]]])
    """
    size = covariance.shape[-1]
    grown: Any = covariance * _diagonal_growth(size)
    upper: Any = adjoint(np.linalg.cholesky(grown))
    return invert_upper(np.ascontiguousarray(upper)) if is_large(upper) else np.linalg.inv(upper)


@lru_cache(maxsize=64)
def _diagonal_growth(size: int) -> Real:
    return 1 + 8 * size * EPSILON * np.eye(size)


@accelerated
def eigenmodes(a: Complex) -> tuple[Real, Complex]:
    """Return the squared singular values δ and the right singular vectors G of each matrix.

    For A shaped (trial, m, n) and k = min(m, n), δ is (trial, k), largest first, and G is
    (trial, n, k). A value that rounding cannot tell from zero is exactly zero. Each vector's
    first entry is made real and non-negative, so that G does not depend on the method.

    >>> eigenmodes(np.ones((1, 2, 2), dtype=complex))[0].round(12)
    array([[4., 0.]])
    """
    _, values, rows = np.linalg.svd(a, full_matrices=False)
    resolved = values > 4 * max(a.shape[-2:]) * EPSILON * values[..., :1]
    vectors = adjoint(rows)
    first = vectors[..., :1, :]
    size = np.abs(first)
    turn = np.divide(first.conj(), size, out=np.ones_like(first), where=size > EPSILON)
    return np.where(resolved, values**2, 0.0), vectors * turn


@accelerated
def whitened_modes(a: Complex, whitener: Complex) -> tuple[Real, Complex]:
    """Return δ and WG for the eigenmodes of AW, with A (trial, m, n) and W (trial, n, n)."""
    gains, vectors = eigenmodes(product(a, whitener))
    return gains, product(whitener, vectors)


@accelerated
def mutual_information(signal: Complex, interference: Complex) -> Real:
    """Return log|I + SS†Ω⁻¹| in nats: the rate of a link, with S = HB and Σ = BB†.

    `signal` is (trial, m, k), `interference` is (trial, m, m) and the result is (trial,).
    """
    values = np.linalg.svd(multiplied(adjoint(signal), whitener(interference)), compute_uv=False)
    return np.log1p(values**2).sum(axis=-1)


@accelerated
def eigenpairs(a: Complex) -> tuple[Real, Complex]:
    """Return the eigenvalues, least first, and eigenvectors in any phase, of Hermitian matrices."""
    values, vectors = np.linalg.eigh(a)
    return values, vectors


def hermitian_function(a: Complex, function: Callable[[Real], Real]) -> Complex:
    """Apply a function to the eigenvalues of Hermitian matrices shaped (trial, n, n)."""
    values, vectors = eigenpairs(a)
    return product(scale_columns(vectors, function(values)), adjoint(vectors))


def floor_eigenvalues(a: Complex, floor: float) -> Complex:
    """Raise every eigenvalue of Hermitian matrices, (trial, n, n), to at least `floor`."""
    values, vectors = eigenpairs(a)
    return gram(scale_columns(vectors, np.sqrt(np.maximum(floor - values, 0.0)))) + a


def random_words(seed: int, trials: range, *shape: int) -> NDArray[np.uint64]:
    """Return these trials' words, shaped (trial, *shape), of the stream with this seed."""
    each = math.prod(shape)
    generator = np.random.PCG64DXSM(seed).advance(trials.start * each)
    return generator.random_raw(len(trials) * each).reshape(len(trials), *shape)


@accelerated
def complex_normals(words: NDArray[np.uint64]) -> Complex:
    """Turn each random 64-bit word into one CN(0, 1) value, by the Box-Muller transform.

    The high 40 bits give the magnitude and the low 24 the phase. One word for each value is
    what lets a stream jump straight to any trial.
    """
    uniform = ((words >> np.uint64(PHASE_BITS)) + 0.5) * 2.0 ** (PHASE_BITS - 64)
    phase = (words & np.uint64(2**PHASE_BITS - 1)) * (2 * np.pi / 2**PHASE_BITS)
    return np.sqrt(-np.log(uniform)) * np.exp(1j * phase)


@accelerated
def noisy_signal(seed: int, first_trial: int, paths: Sequence[tuple[Complex, Complex]]) -> Complex:
    """Return `received_signal` with CN(0, 1) noise from the stream with this seed."""
    (trials, antennas, _), length = paths[0][0].shape, paths[0][1].shape[-1]
    words = random_words(seed, range(first_trial, first_trial + trials), antennas, length)
    return received_signal(complex_normals(words), paths)
