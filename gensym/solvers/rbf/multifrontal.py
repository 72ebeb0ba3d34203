"""A compact kernel's matrix factorised front by front, with dense arithmetic on each.

A front's matrix is [[A, B], [Bᵀ, C]], where A joins its own unknowns and C its boundary. A change
of those unknowns makes A diagonal, and they are then eliminated one by one. What is left, the Schur
complement, is added to the front above. For a kernel that is not definite, A can be singular though
the whole matrix is not. So an unknown with too small a pivot is delayed: it joins the front above.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from gensym.solvers.rbf.dissection import Front
from gensym.solvers.rbf.system import Inverse, System
from gensym.summation.matrix import kernel_matrix
from gensym.support import progress
from gensym.support.blas import allowed_blas_threads, one_blas_thread
from gensym.support.checks import Array
from gensym.support.jit import jit

_MOST_GROWTH = 1e4  # what one pivot may add to an entry, over the size of the kernel
# On smaller fronts BLAS's threads gain little, and on a busy machine they lose much.
_THREADED_FRONT = 2000


class _Congruence:
    """The matrix T with T A Tᵀ = diag(pivots), for a symmetric A, which is overwritten.

    Bunch and Kaufman's method gives P A Pᵀ = L D Lᵀ, where D has blocks of one and two rows.
    Rotations Q make those of two diagonal, so T = Q L⁻¹ P.
    """

    def __init__(self, a: Array) -> None:
        packed, swaps, _ = lapack.dsytrf(a, lower=True, lwork=64 * len(a), overwrite_a=True)
        self._lower, beside, _ = lapack.dsyconv(packed, swaps, lower=True, overwrite_a=True)
        self._pairs = first = np.flatnonzero(swaps < 0)[::2]
        swaps[first] = first + 1  # a block of two swaps only its second row
        rows = np.arange(len(a), dtype=float)[:, None]
        self._order = lapack.dlaswp(rows, abs(swaps) - 1)[:, 0].astype(int)

        self.pivots = self._lower.diagonal().copy()
        blocks = [[self.pivots[first], beside[first]], [beside[first], self.pivots[first + 1]]]
        eigenvalues, self._rotations = np.linalg.eigh(np.transpose(blocks, (2, 0, 1)))
        self.pivots[first], self.pivots[first + 1] = eigenvalues.T

    def apply(self, columns: Array) -> Array:
        permuted = columns.T.take(self._order, axis=1).T
        solved = blas.dtrsm(1, self._lower, permuted, lower=True, diag=True, overwrite_b=True)
        return self._rotate(solved, self._rotations.swapaxes(1, 2))

    def apply_transpose(self, columns: Array) -> Array:
        rotated, out = self._rotate(columns.copy(), self._rotations), np.empty_like(columns)
        out[self._order] = blas.dtrsm(1, self._lower, rotated, lower=True, trans_a=True, diag=True)
        return out

    def _rotate(self, columns: Array, rotations: Array) -> Array:
        if len(self._pairs):
            rows = np.column_stack([self._pairs, self._pairs + 1])
            columns[rows] = rotations @ columns[rows]
        return columns


class _Step(NamedTuple):
    """One front's share of the factor. Its new unknowns take the rows of the old ones."""

    own: Array
    boundary: Array
    congruence: _Congruence
    scales: Array  # 1 / pivot, or 1 for a delayed unknown
    multipliers: Array  # T B / pivot, or 0 for a delayed unknown

    def forward(self, x: Array) -> None:
        own = self.congruence.apply(x[self.own])
        x[self.boundary] -= self.multipliers.T @ own
        x[self.own] = self.scales[:, None] * own

    def backward(self, x: Array) -> None:
        own = x[self.own] - self.multipliers @ x[self.boundary]
        x[self.own] = self.congruence.apply_transpose(own)


class _Complement(NamedTuple):
    """A Schur complement, on the rows of the delayed unknowns and then on the boundary."""

    delayed: Array
    matrix: Array


def multifrontal_inverse(system: System, jitter: float, size: float) -> Inverse:
    """The inverse of Ψ + diag(diagonal + jitter), with no tail. `size` is the largest |Ψ|."""
    steps, complements, done = list[_Step](), list[_Complement](), 0
    largest = max(len(front.own) + len(front.boundary) for front in system.fronts)
    with allowed_blas_threads() if largest > _THREADED_FRONT else one_blas_thread():
        for front in system.fronts:
            own, rows, corner = _assemble(system, front, jitter, complements)
            complement = _Complement(own, corner)
            if len(own):  # sides that lie apart need no slab between them
                step, complement = _eliminate(own, front.boundary, rows, corner, size)
                steps.append(step)
            complements.append(complement)
            done += len(front.own)
            progress.report("factorising", done / len(system.sites))

    def solve(values: Array) -> Array:
        x = values.copy()
        with one_blas_thread():
            for step in steps:
                step.forward(x)
            for step in reversed(steps):
                step.backward(x)
        return x

    return solve


def _assemble(
    system: System, front: Front, jitter: float, complements: list[_Complement]
) -> tuple[Array, Array, Array]:
    """A front's unknowns, its [A, B] and its C. Its sides' complements are taken off the stack."""
    sides = [complements.pop() for _ in front.parts][::-1]
    own = np.concatenate([*(side.delayed for side in sides), front.own])
    delayed, settings = len(own) - len(front.own), system.settings
    points = system.sites[np.concatenate([own, front.boundary])]
    rows = kernel_matrix(settings.kernel, points, points[: len(own)], settings.scale).T
    rows[np.diag_indices(len(own))] += system.diagonal[own] + jitter
    rows[:delayed] = rows[:, :delayed] = 0  # their entries are all in the complements
    corner, start = np.zeros((len(front.boundary),) * 2, order="F"), 0
    for side, boundary in zip(sides, front.parts, strict=True):
        places = np.concatenate([start + np.arange(len(side.delayed)), delayed + boundary])
        _extend_add(side.matrix.T, places, rows.T, corner.T)
        start += len(side.delayed)
    return own, rows, corner


def _eliminate(
    own: Array, boundary: Array, rows: Array, corner: Array, size: float
) -> tuple[_Step, _Complement]:
    """Factorise [A, B] and update C, both in place."""
    congruence, multipliers = _Congruence(rows[:, : len(own)]), rows[:, len(own) :]
    pivots, coupling = congruence.pivots, congruence.apply(multipliers)
    delay = abs(coupling).max(axis=1, initial=0) ** 2 > _MOST_GROWTH * size * abs(pivots)
    # A pivot of 0 that is coupled to nothing makes the matrix singular; its unknown is left at 0.
    scales = np.divide(1, pivots, out=np.zeros(len(own)), where=~delay & (pivots != 0))
    np.multiply(scales[:, None], coupling, out=multipliers)
    if len(boundary):
        blas.dgemm(-1, coupling, multipliers, 1, corner, trans_a=True, overwrite_c=True)
    if delay.any():
        blocks = [[np.diag(pivots[delay]), coupling[delay]], [coupling[delay].T, corner]]
        corner = np.asfortranarray(np.block(blocks))
    step = _Step(own, boundary, congruence, np.where(delay, 1, scales), multipliers)
    return step, _Complement(own[delay], corner)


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
