"""A compact kernel's matrix factorised front by front, with dense arithmetic on each.

A front's matrix is [[A, B], [Bᵀ, C]], where A joins its own sites and C its boundary. Eliminating
the first leaves the Schur complement C − Bᵀ A⁻¹ B, which is added to the front above.
"""

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from gensym.solvers.rbf.dissection import Front
from gensym.solvers.rbf.factorizations import cholesky, lu
from gensym.solvers.rbf.system import Inverse, System
from gensym.summation.matrix import kernel_matrix
from gensym.support import progress
from gensym.support.blas import allowed_blas_threads, one_blas_thread
from gensym.support.checks import Array
from gensym.support.jit import jit

# On smaller fronts BLAS's threads gain little, and on a busy machine they lose much.
_THREADED_FRONT = 2000


class _DefiniteStep:
    """With A = L Lᵀ, keeps L and the coupling L⁻¹B, and updates C, all in place."""

    def __init__(self, a: Array, b: Array, c: Array) -> None:
        if not cholesky(a):
            raise LinAlgError
        self._factor, self._coupling = a, blas.dtrsm(1, a, b, lower=True, overwrite_b=True)
        _subtract_product(c, self._coupling, self._coupling)

    def forward(self, own: Array) -> tuple[Array, Array]:
        """What `backward` starts from, and what the boundary's values lose."""
        own = blas.dtrsm(1, self._factor, own, lower=True)
        return own, self._coupling.T @ own

    def backward(self, own: Array, boundary: Array) -> Array:
        """The solution at the front's own sites, from that at its boundary."""
        rest = own - self._coupling @ boundary
        return blas.dtrsm(1, self._factor, rest, lower=True, trans_a=True)


class _IndefiniteStep:
    """The same with A = LU and the coupling A⁻¹B. Rows are swapped only within the front."""

    def __init__(self, a: Array, b: Array, c: Array) -> None:
        if (pivots := lu(a)) is None:
            raise LinAlgError
        self._factor, self._coupling = (a, pivots), b
        if b.size:
            solved = lapack.dgetrs(a, pivots, b)[0]
            _subtract_product(c, b, solved)
            b[:] = solved

    def forward(self, own: Array) -> tuple[Array, Array]:
        return lapack.dgetrs(*self._factor, own)[0], self._coupling.T @ own

    def backward(self, own: Array, boundary: Array) -> Array:
        return own - self._coupling @ boundary


def multifrontal_inverse(system: System, jitter: float) -> Inverse | None:
    """The inverse of Ψ + diag(diagonal + jitter), with no tail; None if the elimination fails."""
    fronts, sign = [front for front in system.fronts if len(front.own)], system.settings.sign
    largest = max(len(front.own) + len(front.boundary) for front in fronts)
    try:
        with allowed_blas_threads() if largest > _THREADED_FRONT else one_blas_thread():
            steps = _eliminate(system, jitter)
    except LinAlgError:
        return None

    def solve(values: Array) -> Array:
        x = sign * values
        with one_blas_thread():
            for (own, boundary, _), step in zip(fronts, steps, strict=True):
                x[own], lost = step.forward(x[own])
                x[boundary] -= lost
            for (own, boundary, _), step in zip(fronts[::-1], steps[::-1], strict=True):
                x[own] = step.backward(x[own], x[boundary])
        return x

    return solve


def _eliminate(system: System, jitter: float) -> list[_DefiniteStep | _IndefiniteStep]:
    """One step for each front that has sites of its own."""
    step = _DefiniteStep if system.settings.is_definite else _IndefiniteStep
    steps, complements, done = [], list[Array](), 0
    for front in system.fronts:
        count = len(front.own)
        rows = _rows(system, front, jitter)
        corner = np.zeros((len(front.boundary),) * 2, order="F")
        for places in reversed(front.parts):
            _extend_add(complements.pop().T, places, rows.T, corner.T)
        if count:
            steps.append(step(rows[:, :count], rows[:, count:], corner))
        complements.append(corner)
        done += count
        progress.report("factorising", done / len(system.sites))
    return steps


def _rows(system: System, front: Front, jitter: float) -> Array:
    """The entries [A, B] of the matrix itself, in Fortran's order, times the kernel's sign."""
    settings, points = system.settings, system.sites[np.concatenate([front.own, front.boundary])]
    rows = kernel_matrix(settings.kernel, points, points[: len(front.own)], settings.scale).T
    rows[np.diag_indices(len(rows))] += system.diagonal[front.own] + jitter
    if settings.sign < 0:
        rows *= -1
    return rows


def _subtract_product(c: Array, left: Array, right: Array) -> None:
    if c.size:
        blas.dgemm(-1, left, right, 1, c, trans_a=True, overwrite_c=True)


@jit
def _extend_add(complement: Array, places: Array, rows: Array, corner: Array) -> None:
    """Add a side's Schur complement to a front's [A, B] and C. All three come transposed."""
    count = rows.shape[1]
    split = 0
    while split < len(places) and places[split] < count:
        split += 1
    for j in range(len(places)):
        for i in range(split):
            rows[places[j], places[i]] += complement[j, i]
        if j >= split:
            for i in range(split, len(places)):
                corner[places[j] - count, places[i] - count] += complement[j, i]
