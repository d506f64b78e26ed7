"""A MAC's log-determinant programs, compiled once and solved for many channels."""

import warnings

import cvxpy as cp
import numpy as np

from channels import linalg
from channels.linalg import Complex, Real


class Determinants:
    """A covariance Q for each link, and log|I + Σ HQH†| for some subsets of the links.

    Each Q is a real combination of Hermitian matrices, and a complex matrix enters in its real
    form, which has twice the log-determinant. That makes the channels parameters of the program.
    """

    problem: cp.Problem

    def __init__(self, subsets: tuple[tuple[int, ...], ...], rows: int, columns: int) -> None:
        self.subsets, self.basis = np.array(subsets, dtype=bool), _hermitian_basis(columns)
        links, size = self.subsets.shape[1], len(self.basis)
        self.weights = cp.Variable((links, size))
        self.maps = [cp.Parameter((4 * rows**2, 1 + size * sum(each))) for each in subsets]
        own = _real_form(self.basis).reshape(size, -1).T
        self.semidefinite = [_square(own @ self.weights[link]) >> 0 for link in range(links)]
        self.logs = []
        for index, subset in enumerate(self.subsets):
            terms = cp.hstack([np.ones(1), *(self.weights[n] for n in np.flatnonzero(subset))])
            self.logs.append(cp.log_det(_square(self.maps[index] @ terms)))
        self.traces = self.weights @ np.trace(self.basis, axis1=1, axis2=2).real

    def load(self, channels: Complex, guess: Complex) -> Real:
        """Take the channels, and return the nats that whitening takes from each determinant.

        `channels` is (link, rx antenna, tx antenna). `guess` is a rough HQH† for each link, by
        which the determinants are whitened, so that high SNR does not spoil their scale.
        """
        taken = np.zeros(len(self.subsets))
        for index, subset in enumerate(self.subsets):
            total = np.eye(channels.shape[1]) + guess[subset].sum(axis=0)
            left = linalg.adjoint(linalg.whitener(total[None]))
            white = (left @ channels[subset])[:, None]
            terms = (white @ self.basis @ linalg.adjoint(white)).reshape(-1, *total.shape)
            terms = _real_form(np.concatenate([linalg.gram(left), terms]))
            self.maps[index].value = terms.reshape(len(terms), -1).T
            taken[index] = np.linalg.slogdet(total)[1]
        return taken

    def answer(self) -> Complex | None:
        """Return each link's Q, or None if the solver fails."""
        try:
            with warnings.catch_warnings(action="ignore"):
                self.problem.solve(solver=cp.CLARABEL, warm_start=False)
        except cp.SolverError:
            return None
        if self.problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        return np.tensordot(np.asarray(self.weights.value), self.basis, axes=1).astype(complex)


class Program(Determinants):
    """Minimise Σ c Tr(Q), where each subset of links reaches its total target."""

    def __init__(self, subsets: tuple[tuple[int, ...], ...], rows: int, columns: int) -> None:
        super().__init__(subsets, rows, columns)
        self.costs, self.nats = cp.Parameter(len(subsets[0])), cp.Parameter(len(subsets))
        reached = [log >= 2 * self.nats[index] for index, log in enumerate(self.logs)]
        self.problem = cp.Problem(
            cp.Minimize(self.costs @ self.traces), self.semidefinite + reached
        )

    def solve(self, channels: Complex, guess: Complex, nats: Real, costs: Real) -> Complex | None:
        """Return each link's Q, or None if the solver fails."""
        self.costs.value, self.nats.value = costs, self.subsets @ nats - self.load(channels, guess)
        return self.answer()


class Capacity(Determinants):
    """Maximise a weighted sum of the determinants, with Σ Tr(Q) at most 1 at each node."""

    def __init__(
        self,
        subsets: tuple[tuple[int, ...], ...],
        steps: Real,
        nodes: Real,
        rows: int,
        columns: int,
    ) -> None:
        super().__init__(subsets, rows, columns)
        total = sum(float(step) * log for step, log in zip(steps, self.logs, strict=True))
        self.problem = cp.Problem(
            cp.Maximize(total), [*self.semidefinite, nodes @ self.traces <= 1]
        )


def _hermitian_basis(size: int) -> Complex:
    units = np.eye(size**2, dtype=complex).reshape(-1, size, size)
    return ((1 + 1j) * units + (1 - 1j) * units.swapaxes(1, 2)) / 2


def _real_form(matrices: Complex) -> Real:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _square(entries: cp.Expression) -> cp.Expression:
    size = round(entries.size**0.5)
    return cp.reshape(entries, (size, size), order="C")
