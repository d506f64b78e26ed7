"""`channels.linalg` for arrays with two batch axes, (trial, link, ...) or (trial, edge, ...)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.waterfilling import Modes, polite_modes


def _folded(array: Any) -> Any:
    return array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])


def _over_links(function: Callable[..., Any], *arrays: Complex) -> Any:
    answer = function(*map(_folded, arrays))
    return answer.reshape(*arrays[0].shape[:2], *answer.shape[1:])


def product(a: Complex, b: Complex) -> Complex:
    """Return AB for each pair of matrices."""
    if not a.size:
        return np.zeros((*a.shape[:-1], b.shape[-1]), dtype=np.complex128)
    return _over_links(linalg.product, a, b)


def gram(a: Complex) -> Complex:
    """Return AA† for each matrix."""
    return _over_links(linalg.gram, a)


def whitener(covariance: Complex) -> Complex:
    """Return the upper-triangular W with W†ΩW = I for each matrix."""
    return _over_links(linalg.whitener, covariance)


def mutual_information(signal: Complex, interference: Complex) -> Real:
    """Return equation (2) in nats, shaped (trial, link)."""
    return _over_links(linalg.mutual_information, signal, interference)


def eigenmodes(a: Complex) -> tuple[Real, Complex]:
    """Return the squared singular values and the right singular vectors of each matrix."""
    gains, vectors = linalg.eigenmodes(_folded(a))
    return gains.reshape(*a.shape[:2], -1), vectors.reshape(*a.shape[:2], *vectors.shape[1:])


def modes(channel: Complex, far: Complex, own: Complex) -> Modes:
    """Return the modes of each link, given the whiteners at its far end and at its sender."""
    found = polite_modes(_folded(product(linalg.adjoint(far), channel)), _folded(own))
    lead = channel.shape[:2]
    return Modes(found.gains.reshape(*lead, -1), found.directions.reshape(*lead, own.shape[2], -1))


def beams_at(found: Modes, levels: Real) -> Complex:
    """Return the water-filling beams for levels ν shaped (trial, link)."""
    flat = Modes(_folded(found.gains), _folded(found.directions))
    return flat.beams(_folded(levels)).reshape(found.directions.shape)


def column_powers(a: Complex) -> Real:
    """Return the squared norm of each column, shaped (trial, link, column)."""
    return _over_links(linalg.column_powers, a)


def power(a: Complex) -> Real:
    """Return Tr(AA†), shaped (trial, link)."""
    return _over_links(linalg.power, a)


def trace(covariance: Complex) -> Real:
    """Return Tr(Σ) for each matrix."""
    return np.trace(covariance, axis1=-2, axis2=-1).real


def with_powers(a: Complex, powers: Real | float) -> Complex:
    """Return A with columns of the given squared norms. A zero column stays zero."""
    return a * ratio(np.sqrt(powers), np.sqrt(column_powers(a)))[..., None, :]


def identity(trials: int, links: int, size: int) -> Complex:
    """Return identity matrices shaped (trial, link, size, size)."""
    return np.tile(np.eye(size, dtype=np.complex128), (trials, links, 1, 1))


def ratio(top: Any, bottom: Any) -> Real:
    """Return top / bottom, and zero wherever `bottom` is not positive."""
    quotient = np.zeros(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    return np.divide(top, bottom, out=quotient, where=np.asarray(bottom) > 0)


def padded(matrices: Sequence[Complex], trials: int, rows: int, columns: int) -> Complex:
    """Stack ragged (trial, m, n) arrays as (trial, matrix, rows, columns), filled with zeros."""
    stack = np.zeros((trials, len(matrices), rows, columns), dtype=np.complex128)
    for index, matrix in enumerate(matrices):
        stack[:, index, : matrix.shape[-2], : matrix.shape[-1]] = matrix
    return stack


def square_root(covariance: Complex) -> Complex:
    """Return B with BB† = Σ and orthogonal columns, strongest first, with no column unused."""
    values, vectors = np.linalg.eigh(covariance)
    floor = 4 * covariance.shape[-1] * np.finfo(float).eps * values[..., -1:]
    values = np.where(values > floor, values, 0.0)
    used = max(int((values > 0).sum(axis=-1).max()), 1)
    return (vectors * np.sqrt(values)[..., None, :])[..., ::-1][..., :used]
