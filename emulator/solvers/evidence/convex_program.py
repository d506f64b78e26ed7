"""A MAC's log-determinant program, compiled once and solved for many channels."""

import warnings

import cvxpy as cp
import numpy as np

from channels import linalg
from channels.linalg import Complex, Real


class Program:
    """Minimise Σ c Tr(Q), where each subset of links has log|I + Σ HQH†| at least its target.

    Each Q is a real combination of Hermitian matrices, and a complex matrix enters in its real
    form, which has twice the log-determinant. That makes the channels parameters of the program.
    """

    def __init__(self, subsets: tuple[tuple[int, ...], ...], rows: int, columns: int) -> None:
        self.subsets, self.basis = np.array(subsets, dtype=bool), _hermitian_basis(columns)
        links, size = self.subsets.shape[1], len(self.basis)
        self.weights = cp.Variable((links, size))
        self.costs, self.nats = cp.Parameter(links), cp.Parameter(len(subsets))
        self.maps = [cp.Parameter((4 * rows**2, 1 + size * sum(each))) for each in subsets]
        own = _real_form(self.basis).reshape(size, -1).T
        constraints = [_square(own @ self.weights[link]) >> 0 for link in range(links)]
        for index, subset in enumerate(self.subsets):
            terms = cp.hstack([np.ones(1), *(self.weights[n] for n in np.flatnonzero(subset))])
            constraints.append(
                cp.log_det(_square(self.maps[index] @ terms)) >= 2 * self.nats[index]
            )
        traces = self.weights @ np.trace(self.basis, axis1=1, axis2=2).real
        self.problem = cp.Problem(cp.Minimize(self.costs @ traces), constraints)

    def solve(self, channels: Complex, guess: Complex, nats: Real, costs: Real) -> Complex | None:
        """Return each link's Q, or None if the solver fails.

        `channels` is (link, rx antenna, tx antenna). `guess` is a rough HQH† for each link, by
        which the determinants are whitened, so that high SNR does not spoil their scale.
        """
        wanted = self.subsets @ nats
        for index, subset in enumerate(self.subsets):
            total = np.eye(channels.shape[1]) + guess[subset].sum(axis=0)
            left = linalg.adjoint(linalg.whitener(total[None]))
            white = (left @ channels[subset])[:, None]
            terms = (white @ self.basis @ linalg.adjoint(white)).reshape(-1, *total.shape)
            terms = _real_form(np.concatenate([linalg.gram(left), terms]))
            self.maps[index].value = terms.reshape(len(terms), -1).T
            wanted[index] -= np.linalg.slogdet(total)[1]
        self.costs.value, self.nats.value = costs, wanted
        try:
            with warnings.catch_warnings(action="ignore"):
                self.problem.solve(solver=cp.CLARABEL, warm_start=False)
        except cp.SolverError:
            return None
        if self.problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        return np.tensordot(np.asarray(self.weights.value), self.basis, axes=1).astype(complex)


def _hermitian_basis(size: int) -> Complex:
    units = np.eye(size**2, dtype=complex).reshape(-1, size, size)
    return ((1 + 1j) * units + (1 - 1j) * units.swapaxes(1, 2)) / 2


def _real_form(matrices: Complex) -> Real:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _square(entries: cp.Expression) -> cp.Expression:
    size = round(entries.size**0.5)
    return cp.reshape(entries, (size, size), order="C")
