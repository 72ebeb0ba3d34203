"""Choosing knots among the sites: spread out, inserted one by one, or removed one by one."""

import math

import numpy as np
from scipy.linalg import qr, solve_triangular

from gensym.solvers.least_squares.knot_basis import KnotBasis
from gensym.solvers.least_squares.ridge import WeightedRows
from gensym.support import limits, progress
from gensym.support.checks import Array

# A function with no more than this share of its norm outside the span adds only rounding error.
_DEPENDENT = 1e-11
# Given knots may crowd, and the final solve would then lose what little more each of them adds.
_CROWDED = 1e-5
_MOST_FAILURES = 50


def spread_knots(sites: Array, count: int) -> Array:
    """The rows of `count` distinct sites, each the farthest from those before it."""
    axes = np.ascontiguousarray((sites - sites.mean(axis=0)).T)
    gaps, knots = np.full(len(sites), np.inf), [_first_greatest(np.sum(axes**2, axis=0))]
    while len(knots) < count:
        np.minimum(gaps, _squares_from(axes, knots[-1]), out=gaps)
        knots.append(_first_greatest(gaps))
    return np.array(knots)


def insert_knots(
    basis: KnotBasis, data: WeightedRows, tol: float, smoothing: float, greedy: bool
) -> Array:
    """Add knots until the sum of squared residuals is at most `tol`, or no more can be added.

    Each goes to the site with the largest residual, or if `greedy` with the largest power function,
    and adds one column to a QR factorisation. The pool of `basis` is the knots to start from, if
    any, and then the sites. All of those knots are in the result.
    """
    sites, count = data.sites, len(data.sites)
    given = len(basis.pool) - count
    start = basis.free[basis.free < given]
    most = min(len(basis.pool), limits.KNOTS, limits.KNOT_ENTRIES // count)
    # The penalty is one more row for each knot, in the Newton basis, where it is the identity.
    size, rank = count + (most if smoothing else 0), basis.tail.size
    orthonormal = np.zeros((rank + most, size))
    orthonormal[:rank, :count] = np.linalg.qr(data.roots * basis.tail.values(sites))[0].T
    residuals = np.pad(data.roots * data.values, ((0, size - count), (0, 0)))
    residuals -= orthonormal[:rank].T @ (orthonormal[:rank] @ residuals)
    newton = _NewtonBasis(basis, most) if greedy or smoothing else None
    axes = np.ascontiguousarray(basis.pool.T)
    gaps = np.full(len(basis.pool), np.inf)  # squared distances to the nearest knot
    for known in (*basis.anchors, *start):
        np.minimum(gaps, _squares_from(axes, known), out=gaps)
    knots: list[int] = []
    waiting, failures, least_gap = iter(start.tolist()), 0, 0.0
    while len(knots) < most and failures < _MOST_FAILURES and gaps.any():
        errors = np.einsum("ij,ij->i", residuals[:count], residuals[:count])
        if (knot := next(waiting, None)) is None:
            if errors.sum() <= tol:
                break
            scores = newton.power[given:] if newton and greedy else errors
            knot = given + _first_greatest(np.where(gaps[given:] > least_gap, scores, -np.inf))
        column, function = np.zeros(size), np.zeros(len(gaps))
        if newton is None:
            function = basis.columns(sites, np.array([knot]))[:, 0]
        elif newton.can_add(knot):
            function = newton.function(knot)
            column[count + len(knots) : count + len(knots) + 1] = math.sqrt(smoothing)
        column[:count] = data.roots[:, 0] * function[-count:]
        new = column
        for _ in range(2):  # Gram–Schmidt twice is as good as Householder
            new = new - (orthonormal[:rank] @ new) @ orthonormal[:rank]
        length = np.linalg.norm(new)
        independent = length > (_DEPENDENT if knot >= given else _CROWDED) * np.linalg.norm(column)
        gain = np.sum((new @ residuals / length) ** 2) if independent else 0.0
        # Among dense sites, the largest residual stays beside a knot on the edge however many
        # join it there. Where such a knot would gain little, look away from the others instead.
        dense = not greedy and knot >= given and count > 100 + 2 * len(knots)
        if dense and gaps[knot] < gaps.max() / 25 and gain * len(knots) < errors.sum() / 4:
            least_gap = gaps.max() / 9
            continue
        least_gap = 0.0
        if not independent:
            gaps[_squares_from(axes, knot) == 0] = 0
            failures += knot >= given
            continue
        if newton:
            newton.add(function)
        orthonormal[rank] = new = new / length
        residuals -= np.outer(new, new @ residuals)
        np.minimum(gaps, _squares_from(axes, knot), out=gaps)
        knots.append(knot)
        rank, failures = rank + 1, 0
        progress.report("inserting knots", max(len(knots) / most, tol / errors.sum()))
    return np.array([*start, *(knot for knot in knots if knot >= given)], dtype=int)


class _NewtonBasis:
    """A Cholesky factorisation of the Gram matrix, one knot at a time."""

    def __init__(self, basis: KnotBasis, most: int) -> None:
        self.power = basis.squared_norms()  # the squared power function at each site
        self._basis, self._size = basis, abs(self.power).max()
        self._functions, self._count = np.empty((most, len(self.power))), 0

    def can_add(self, knot: int) -> bool:
        self._basis.require_definite(self.power, self._size or 1e-300)
        return bool(self.power[knot] > 1e-14 * self._size)

    def function(self, knot: int) -> Array:
        known = self._functions[: self._count]
        column = self._basis.gram(np.arange(len(self.power)), np.array([knot]))[:, 0]
        return (column - known[:, knot] @ known) / math.sqrt(self.power[knot])

    def add(self, function: Array) -> None:
        self._functions[self._count] = function
        self._count += 1
        self.power -= function**2


def remove_knots(basis: KnotBasis, data: WeightedRows, tol: float, smoothing: float) -> Array:
    """From the whole pool, drop the cheapest knot while the squared residuals stay within `tol`.

    With A = QR, leaving out knot j raises that sum by cⱼ²/‖row j of R⁻¹‖², so one factorisation
    gives every weight; the removal itself projects that row out of R⁻¹.
    """
    sites, values, roots = data
    knots, count = basis.free, len(sites)
    polynomials = np.linalg.qr(roots * basis.tail.values(sites))[0]
    matrix = roots * np.column_stack([basis.columns(sites, knots), values])
    matrix -= polynomials @ (polynomials.T @ matrix)
    if smoothing:
        penalty = math.sqrt(smoothing) * basis.penalty_root(knots)
        matrix = np.vstack([matrix, np.pad(penalty, ((0, 0), (0, values.shape[1])))])
    matrix, values = matrix[:, : len(knots)], matrix[:, len(knots) :]
    kept = np.arange(len(knots))
    while len(kept):
        q, r, order = qr(matrix[:, kept], mode="economic", pivoting=True)
        rank = int(np.count_nonzero(abs(r.diagonal()) > _DEPENDENT * abs(r[0, 0])))
        kept, q = kept[order[:rank]], q[:, :rank]
        inverse, reduced = solve_triangular(r[:rank, :rank], np.eye(rank)), q.T @ values
        residuals = values[:count] - q[:count] @ reduced
        norms = first_norms = np.sum(inverse**2, axis=1)
        # Rows that have shrunk have lost digits, and are then factorised afresh.
        while 2 * len(kept) > rank and np.all(norms > 1e-8 * first_norms):
            j = np.argmin(np.sum((inverse @ reduced) ** 2, axis=1) / norms)
            direction = inverse[j] / math.sqrt(norms[j])
            residuals += np.outer(q[:count] @ direction, direction @ reduced)
            if np.sum(residuals**2) > tol:
                return knots[np.sort(kept)]
            inverse[j], first_norms[j], kept[j] = inverse[-1], first_norms[-1], kept[-1]
            inverse, first_norms, kept = inverse[:-1], first_norms[:-1], kept[:-1]
            inverse -= np.outer(inverse @ direction, direction)
            norms = np.einsum("ij,ij->i", inverse, inverse)
            progress.report("removing knots", 1 - len(kept) / len(knots))
    return knots[:0]


def _squares_from(axes: Array, row: int) -> Array:
    """Squared distances from one site to all, for coordinates of shape (dim, n)."""
    offsets = axes - axes[:, row, None]
    return np.einsum("ij,ij->j", offsets, offsets)


def _first_greatest(scores: Array) -> int:
    """As argmax, but scores that differ by rounding are tied, so that a shift changes nothing."""
    greatest = scores.max()
    return int(np.argmax(scores >= greatest - 1e-6 * abs(greatest)))
