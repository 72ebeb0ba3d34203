"""The interpolation equations solved by factorising their full matrix."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from gensym.solvers.rbf.factorizations import cholesky, lu
from gensym.solvers.rbf.system import Inverse, System
from gensym.support import limits
from gensym.support.blas import allowed_blas_threads
from gensym.support.checks import Array


def dense_inverses(system: System) -> Iterator[Inverse]:
    """Maps from values to coefficients: the quickest first, then some for a singular matrix."""
    limits.check(
        len(system.sites),
        limits.DENSE_SITES,
        "the number of sites in a dense solve",
        "Use solver='auto', or PartitionOfUnity.",
    )
    definite = system.settings.is_definite
    for jitter in (0, 1, 30, 1000) if definite else (0, 30):
        with allowed_blas_threads():
            inverse = _factorise(system, definite, jitter)
        if inverse:
            yield inverse
            del inverse  # before the next matrix is built


def _factorise(system: System, definite: bool, jitter: float) -> Inverse | None:
    """Factorise Π A Π + mean · (1 − Π) in place, where Π projects the polynomials out.

    That is positive definite if the kernel is conditionally so, and Cholesky's method then takes
    half the work of eliminating on the bordered matrix.
    """
    basis, sign, matrix = system.basis, system.settings.sign, system.matrix().T
    size = max(float(abs(matrix[:, :: max(len(matrix) // 32, 1)]).max()), np.finfo(float).tiny)
    rounding = np.finfo(float).eps * size * len(matrix) ** 0.5
    matrix[np.diag_indices(len(matrix))] += system.diagonal + sign * jitter * rounding
    # NumPy has its own BLAS, whose threads would still be spinning during the factorisation.
    image = blas.dgemm(1, matrix, basis) if basis.size else basis.copy()
    image -= basis @ (basis.T @ image + sign * size * np.eye(basis.shape[1])) / 2
    if definite:
        if basis.size:
            matrix = blas.dsyr2k(-sign, basis, image, sign, matrix, lower=True, overwrite_c=True)
        else:
            matrix *= sign
        if not cholesky(matrix):
            return None

        def solve(values: Array) -> Array:
            return sign * lapack.dpotrs(matrix, values, lower=True)[0]
    else:
        if basis.size:
            left, right = np.hstack([basis, image]), np.hstack([image, basis])
            matrix = blas.dgemm(-1, left, right, 1, matrix, trans_b=True, overwrite_c=True)
        if (pivots := lu(matrix)) is None:
            return None

        def solve(values: Array) -> Array:
            return lapack.dgetrs(matrix, pivots, values)[0]

    return lambda values: system.project(solve(system.project(values)))
