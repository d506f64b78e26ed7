"""Algebra on batches of small matrices. The leading axis of every array is the trial.

`reference` defines each operation in NumPy. Inside `with use_kernels():`, the Numba kernels in
`compiled` stand in for them.
"""

from channels.linalg.arrays import LARGEST_SMALL, LARGEST_WHITENED, Complex, Real
from channels.linalg.choice import accelerated, kernels_pay_off, kernels_work, use_kernels
from channels.linalg.reference import (
    adjoint,
    column_powers,
    complex_normals,
    correlation,
    eigenmodes,
    eigenpairs,
    floor_eigenvalues,
    gram,
    hermitian_function,
    identity,
    laid_out,
    modulated,
    mutual_information,
    noisy_signal,
    power,
    product,
    random_words,
    received_covariance,
    received_signal,
    scale_columns,
    transpose,
    whitened_modes,
    whitener,
)
