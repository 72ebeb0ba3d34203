"""Moving least squares at a block of points: search, weigh, solve, and widen where need be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import factorial

from gensym.geometry.site_tree import build_tree, first_copies
from gensym.kernel import Kernel, compiled
from gensym.models.polynomials import monomial_powers
from gensym.operators import GRADIENT, VALUE, Operator
from gensym.solvers.mls.neighborhoods import Radii, find_neighbors
from gensym.solvers.mls.stencils import Safeguards, monomial_recipe, solve_stencils
from gensym.summation.reach import values_at
from gensym.support.checks import Array

_ROOM = 2**16  # neighbours held at once: they stay in the cache from one stage to the next


class Stencils(NamedTuple):
    """An operator on the Ψⱼ at some points."""

    rows: Array
    matrices: list[csr_array]  # one for each component, with a column for each sorted site
    scales: Array
    widened: bool
    complete: bool


class LocalFits:
    """The sites in a tree, and what every local fit shares."""

    def __init__(
        self, k: Kernel, sites: Array, weights: Array | None, degree: int, safeguards: Safeguards
    ) -> None:
        self.tree = build_tree(sites)
        self._site_weights = None if weights is None else weights[self.tree.order]
        self._distinct = first_copies(self.tree)
        self._greatest_count = float(np.count_nonzero(self._distinct)) - 0.5
        self._kernel, self._safeguards = k, safeguards
        self._is_singular = not np.isfinite(values_at(compiled(k), np.zeros(1))).all()
        self._recipe = monomial_recipe(sites.shape[1], degree)
        self._powers = monomial_powers(sites.shape[1], degree)

    def stencils(self, points: Array, radii: Radii, operator: Operator) -> Iterator[Stencils]:
        """Stencils that between them cover each point once."""
        counts = sorted({min(count, self._greatest_count) for count in radii.counts})
        attempts = [0.0, *counts] if radii.fixed_scale else counts
        pending = np.arange(len(points))
        # Where no widening helps, the first count is the most local fit with fewer monomials.
        for attempt, wanted in enumerate([*attempts, counts[0]]):
            last, failed, done = attempt == len(attempts), [pending[:0]], 0
            for matrices, scales, complete in self._solve(points[pending], radii, wanted, operator):
                rows = pending[done : done + len(complete)]
                done += len(rows)
                if not (last or complete.all()):
                    failed.append(rows[~complete])
                    rows, matrices = rows[complete], [matrix[complete] for matrix in matrices]
                    scales = scales[complete]
                yield Stencils(rows, matrices, scales, attempt > 0 and not last, not last)
            pending = np.concatenate(failed)

    def left_out(self, points: Array, values: Array, radii: Radii) -> tuple[Array, float]:
        """The fit at some of the sites, each without its own values; and the median scale there.

        `values` are in the order of the tree. At a fixed radius, leaving a site out divides the
        other Ψⱼ by their sum.
        """
        fitted, scales = np.empty((len(points), values.shape[1])), np.empty(len(points))
        for piece in self.stencils(points, radii, VALUE):
            matrix = piece.matrices[0]
            own = points[np.repeat(piece.rows, np.diff(matrix.indptr))]
            matrix.data *= np.any(own != self.tree.columns[:, matrix.indices].T, axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                fitted[piece.rows] = matrix @ values / matrix.sum(axis=1)[:, None]
            scales[piece.rows] = piece.scales
        return fitted, float(np.median(scales))

    def _on_monomials(self, operator: Operator) -> Array:
        """Each component of the operator on each monomial, at 0."""
        dim = self._powers.shape[1]
        partials = (operator.multi_indices(dim)[:, None] == self._powers).all(axis=2)
        partials = partials * factorial(self._powers).prod(axis=1)
        return operator.assemble(partials[None], dim).reshape(-1, len(self._powers))

    def _solve(
        self, points: Array, radii: Radii, wanted: float, operator: Operator
    ) -> Iterator[tuple[list[csr_array], Array, Array]]:
        room, dim, exact = _ROOM, points.shape[1], self._on_monomials(operator)
        # The true gradient needs the value's stencil too, and the slopes of the weights.
        components, moving = len(exact), operator == GRADIENT
        exact = np.vstack([self._on_monomials(VALUE), exact]) if moving else exact
        while len(points):
            ends, scales = np.empty(len(points) + 1, np.int64), np.empty(len(points))
            found, squares = np.empty(room, np.int64), np.empty(room)
            drifts = np.zeros((len(points) if moving else 0, dim))
            settings = radii.fixed_scale, wanted, radii.core, radii.reach, radii.softening
            buffers = ends, found, squares, scales, drifts
            count = find_neighbors(self.tree, self._distinct, points, *settings, *buffers)
            if count < min(8, len(points)) and room < 8 * len(self._distinct):
                room *= 2
                continue
            ends, size = ends[: count + 1], ends[count]
            weights = np.maximum(squares[:size], self._safeguards.least_square)
            slopes = np.empty(size if moving else 0)
            if moving:
                compiled(self._kernel).at_squares(GRADIENT, weights, slopes)
            compiled(self._kernel).at_squares(VALUE, weights, weights)
            if self._site_weights is not None:
                factors = self._site_weights[found[:size]]
                weights *= factors
                slopes *= factors[: len(slopes)]
            out, complete = np.empty((len(exact), size)), np.empty(count, dtype=bool)
            neighbors = ends, found, scales, weights, slopes, drifts
            method = self._recipe, self._safeguards, self._is_singular, exact
            solve_stencils(self.tree.columns, points, *method, *neighbors, out, complete)
            shape = count, len(self._distinct)
            matrices = [csr_array((row, found[:size], ends), shape) for row in out[-components:]]
            yield matrices, scales[:count], complete
            points = points[count:]
