"""Batches of non-negative matrices with one pattern: the algebra of power control."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channels.linalg import Real
from emulator.solvers.problem.whitened_trials import Index

DENSE_SOLVE, DENSE_EIGENVALUES = 400, 150
"""Larger matrices go to the sparse routines, one trial at a time."""


@dataclass(frozen=True, eq=False)
class Nonnegative:
    """Square matrices A with A[rows, columns] = values, where `values` is (trial, entry)."""

    size: int
    rows: Index
    columns: Index
    values: Real

    def transposed(self) -> "Nonnegative":
        """Return Aᵀ."""
        return replace(self, rows=self.columns, columns=self.rows)

    def rows_scaled(self, factors: Real) -> "Nonnegative":
        """Return diag(factors) A, for factors shaped (trial, size)."""
        return replace(self, values=self.values * factors[:, self.rows])

    def row_sums(self) -> Real:
        """Return A1, shaped (trial, size)."""
        trials = len(self.values)
        places = self.rows + self.size * np.arange(trials)[:, None]
        sums = np.bincount(places.ravel(), self.values.ravel(), trials * self.size)
        return sums.reshape(trials, self.size).astype(float)

    def dense(self) -> Real:
        """Return A, shaped (trial, size, size)."""
        matrix = np.zeros((len(self.values), self.size, self.size))
        matrix[:, self.rows, self.columns] = self.values
        return matrix

    def fixed_point(self, constant: Real) -> Real:
        """Return the x with x = Ax + constant, shaped (trial, size). It is NaN if there is none."""
        if self.size > DENSE_SOLVE:
            return np.array([self._sparse_fixed_point(*each) for each in enumerate(constant)])
        system = np.eye(self.size) - self.dense()
        with suppress(np.linalg.LinAlgError):
            return np.asarray(np.linalg.solve(system, constant[..., None])[..., 0], dtype=float)
        answer = np.full_like(constant, np.nan)
        for trial, matrix in enumerate(system):
            with suppress(np.linalg.LinAlgError):
                answer[trial] = np.linalg.solve(matrix, constant[trial])
        return answer

    def dominant(self) -> tuple[Real, Real]:
        """Return the spectral radius, (trial,), and its non-negative eigenvector, (trial, size)."""
        if self.size > DENSE_EIGENVALUES:
            radii, found = zip(*map(self._sparse_dominant, range(len(self.values))), strict=True)
            return np.array(radii), np.array(found)
        values, vectors = np.linalg.eig(self.dense())
        trials, largest = np.arange(len(values)), values.real.argmax(axis=-1)
        return values.real[trials, largest], np.abs(vectors[trials, :, largest])

    def _sparse(self, trial: int) -> Any:
        from scipy.sparse import csc_array

        entries = self.values[trial], (self.rows, self.columns)
        matrix = csc_array(entries, shape=(self.size, self.size))
        matrix.eliminate_zeros()
        return matrix

    def _sparse_fixed_point(self, trial: int, constant: Real) -> Real:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        try:
            return splu(eye_array(self.size, format="csc") - self._sparse(trial)).solve(constant)
        except RuntimeError:
            return np.full(self.size, np.nan)

    def _sparse_dominant(self, trial: int) -> tuple[float, Real]:
        from scipy.sparse.linalg import ArpackError, eigs

        try:
            value, vector = eigs(self._sparse(trial), 1, which="LR", v0=np.ones(self.size))
        except ArpackError:
            return np.nan, np.full(self.size, np.nan)
        return float(value[0].real), np.abs(vector[:, 0])
