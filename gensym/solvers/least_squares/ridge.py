"""The least-squares coefficients for known knots, with a native-space penalty if asked."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from gensym.geometry.sites import sample, spacing
from gensym.kernel import Kernel
from gensym.models.polynomials import PolynomialBasis
from gensym.models.profile import natural_width
from gensym.solvers.least_squares.knot_basis import KnotBasis
from gensym.summation.matrix import kernel_matrix
from gensym.support import progress
from gensym.support.checks import Array
from gensym.support.threads import spans

_SINGULAR = 1e-13


class WeightedRows(NamedTuple):
    """The data, and as a column the square roots of their weights."""

    sites: Array
    values: Array
    roots: Array

    def sum_of_squares(self, columns: Array) -> float:
        return float(np.sum((self.roots * columns) ** 2))


class Solution(NamedTuple):
    coefficients: Array
    tail_coefficients: Array
    smoothing: float
    lost_rank: int


def solve_ridge(
    basis: KnotBasis, knots: Array, data: WeightedRows, smoothing: float | None
) -> Solution:
    """Minimise ‖roots·(Ac + Pd − f)‖² + smoothing·‖Σ cⱼΨⱼ‖²; None cross-validates the smoothing."""
    first, last = basis.tail.size, basis.tail.size + len(knots)
    triangle = _triangle(basis, knots, data)
    matrix, right = triangle[first:, first:last], triangle[first:, last:]
    system = matrix
    if smoothing != 0 and len(knots):
        penalty = basis.penalty_root(knots)
        if smoothing is None:
            smoothing = _cross_validate(matrix, penalty, right, len(data.sites) - first)
        system = np.vstack([matrix, math.sqrt(smoothing) * penalty])
    u, singular, vt = np.linalg.svd(system, full_matrices=False)
    size = np.linalg.norm(triangle[:, first:last], axis=0).max(initial=0)
    rank = int(np.count_nonzero(singular > _SINGULAR * size))
    coefficients = vt[:rank].T @ (u[: len(right), :rank].T @ right / singular[:rank, None])
    left_over = triangle[:first, last:] - triangle[:first, first:last] @ coefficients
    return Solution(
        coefficients,
        solve_triangular(triangle[:first, :first], left_over) if first else left_over,
        smoothing or 0.0,
        0 if smoothing else min(len(knots), len(data.sites) - first) - rank,
    )


def best_scale(
    k: Kernel, centers: Array, tail: PolynomialBasis, data: WeightedRows, condition: float
) -> tuple[float, float]:
    """The scale with the least squared leave-one-out errors within `condition`, and their sum."""
    sites, values, roots = data
    unit = spacing(centers if len(centers) > 1 else sites) / natural_width(k)
    if len(centers) + tail.size >= len(sites):
        return 2 * unit, 0.0  # every scale interpolates
    rows = sample(np.arange(len(sites)), max(4000, 3 * len(centers)))
    points, share, values = sites[rows], len(rows) / len(sites), roots[rows] * values[rows]
    best, least = unit, math.inf
    for scale in unit * 2.0 ** np.arange(6):
        matrix = np.hstack([tail.values(points), kernel_matrix(k, points, centers, scale)])
        q, r = np.linalg.qr(roots[rows] * matrix)
        leverages = np.minimum(np.sum(q**2, axis=1, keepdims=True), 1 - 1e-12)
        error = np.sum(((values - q @ (q.T @ values)) / (1 - leverages)) ** 2) / share
        if error > 0.98 * least or np.linalg.cond(r) > condition:
            break
        best, least = float(scale), error
    return best, least


def _triangle(basis: KnotBasis, knots: Array, data: WeightedRows) -> Array:
    """The R of [P A f] = QR, a block of rows at a time, so that A is never held whole."""
    sites, values, roots = data
    width = basis.tail.size + len(knots) + values.shape[1]
    triangle = np.zeros((0, width))
    for span in spans(len(sites), max(4 * width, 2**21 // width)):
        points = sites[span]
        rows = np.hstack([basis.tail.values(points), basis.columns(points, knots), values[span]])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, roots[span] * rows]), mode="r"))
        progress.report("factorising", span.stop / len(sites))
    return triangle


def _cross_validate(matrix: Array, penalty: Array, right: Array, count: int) -> float:
    """The smoothing with the least generalised cross-validation score (Craven and Wahba 1979)."""
    balance = (np.linalg.norm(matrix) / np.linalg.norm(penalty)) ** 2
    # The generalised singular values of the pair give every smoothing's fit at once.
    stacked = np.vstack([matrix, math.sqrt(balance) * penalty])
    u, cosines, _ = np.linalg.svd(np.linalg.qr(stacked)[0][: len(matrix)], full_matrices=False)
    parts = u.T @ right
    outside = np.sum((right - u @ parts) ** 2)
    trials = np.logspace(-14, 3, 69)
    damping = trials[:, None] * np.maximum(1 - cosines**2, 1e-16)
    missed = damping / (cosines**2 + damping)
    freedom = count - len(cosines) + missed.sum(axis=1)
    scores = (outside + missed**2 @ np.sum(parts**2, axis=1)) / freedom**2
    return float(balance * trials[np.argmin(scores)])
