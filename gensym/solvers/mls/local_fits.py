"""Moving least squares at a block of points: search, weigh, solve, and widen where need be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gensym.errors import InputError
from gensym.geometry.kdtree import build_tree, first_copies
from gensym.kernel import Kernel, compiled
from gensym.models.profile import Profile
from gensym.operators import GRADIENT, VALUE
from gensym.solvers.mls.neighborhoods import effective_share, gather
from gensym.solvers.mls.stencils import monomial_recipe, solve_stencils
from gensym.support.checks import Array

_ROOM = 2**16  # neighbours held at once: they stay in the cache from one stage to the next


class Stencils(NamedTuple):
    """Ψⱼ, or its derivative along each axis, at some points: one column for each sorted site."""

    rows: Array
    matrices: list[csr_array]
    scales: Array
    widened: bool
    complete: bool


class LocalFits:
    """The sites in a tree, and the settings that every local fit shares."""

    def __init__(self, k: Kernel, sites: Array, degree: int, scale: float, neighbors: int) -> None:
        """`scale` is 0 where the radius follows the neighbours."""
        profile = Profile(k)
        if profile.changes_sign or profile.peak < 0:
            raise InputError(
                f"MLS needs weights that are never negative, but {k!r} takes such values. Use a "
                "kernel such as 'wendland_c2' and raise the degree for a higher order, or AMLS."
            )
        self.tree = build_tree(sites)
        self._distinct = first_copies(self.tree)
        self._kernel, self._scale = k, scale
        self._recipe = monomial_recipe(sites.shape[1], degree)
        self._reach = profile.reach(1e-16) if k.support > 4 * profile.width else float(k.support)
        # A kernel without an edge gets its neighbours where Wendland's function would have one.
        self._core = self._reach if self._reach == k.support else 2.7 * profile.width
        self.set_neighbors(neighbors)

    def set_neighbors(self, neighbors: int) -> None:
        # A count above 1 keeps the radius from closing in on a single site.
        wanted = max(neighbors * effective_share(len(self.tree.columns)), 1.25)
        most = np.count_nonzero(self._distinct) - 0.5
        self._counts = sorted({min(wanted * factor, most) for factor in (1, 4, 16)})

    def stencils(self, points: Array, gradient: bool) -> Iterator[Stencils]:
        """Stencils that between them cover each point once."""
        attempts = [0.0, *self._counts] if self._scale else self._counts
        pending = np.arange(len(points))
        # Where no widening helps, the first count is the most local fit with fewer monomials.
        for attempt, wanted in enumerate([*attempts, self._counts[0]]):
            last, failed, done = attempt == len(attempts), [pending[:0]], 0
            for matrices, scales, complete in self._solve(points[pending], wanted, gradient):
                rows = pending[done : done + len(complete)]
                done += len(rows)
                if not (last or complete.all()):
                    failed.append(rows[~complete])
                    rows, matrices = rows[complete], [matrix[complete] for matrix in matrices]
                    scales = scales[complete]
                yield Stencils(rows, matrices, scales, attempt > 0 and not last, not last)
            pending = np.concatenate(failed)

    def left_out(self, points: Array, values: Array) -> tuple[Array, float]:
        """The fit at some of the sites, each without its own values; and the median scale there.

        At a fixed radius, leaving a site out divides the other Ψⱼ by their sum.
        """
        fitted, scales = np.empty((len(points), values.shape[1])), np.empty(len(points))
        for piece in self.stencils(points, gradient=False):
            matrix = piece.matrices[0]
            own = points[np.repeat(piece.rows, np.diff(matrix.indptr))]
            matrix.data *= np.any(own != self.tree.columns[:, matrix.indices].T, axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                fitted[piece.rows] = matrix @ values / matrix.sum(axis=1)[:, None]
            scales[piece.rows] = piece.scales
        return fitted, float(np.median(scales))

    def _solve(
        self, points: Array, wanted: float, gradient: bool
    ) -> Iterator[tuple[list[csr_array], Array, Array]]:
        room, dim = _ROOM, points.shape[1]
        while len(points):
            ends, scales = np.empty(len(points) + 1, np.int64), np.empty(len(points))
            found, squares = np.empty(room, np.int64), np.empty(room)
            drifts = np.zeros((len(points) * gradient, dim))
            settings = self._scale, wanted, self._core, self._reach
            buffers = ends, found, squares, scales, drifts
            count = gather(self.tree, self._distinct, points, *settings, *buffers)
            if count < min(8, len(points)) and room < 8 * len(self._distinct):
                room *= 2
                continue
            ends, size = ends[: count + 1], ends[count]
            # A singular weight stays finite, and so large that the fit interpolates.
            weights = np.maximum(squares[:size], 1e-28)
            slopes = np.empty(size * gradient)
            if gradient:
                compiled(self._kernel).at_squares(GRADIENT, weights, slopes)
            compiled(self._kernel).at_squares(VALUE, weights, weights)
            out, complete = np.empty((1 + dim * gradient, size)), np.empty(count, dtype=bool)
            neighbors = ends, found, scales, weights, slopes, drifts
            solve_stencils(self.tree.columns, points, self._recipe, *neighbors, out, complete)
            shape = count, len(self._distinct)
            matrices = [csr_array((row, found[:size], ends), shape) for row in out[gradient:]]
            yield matrices, scales[:count], complete
            points = points[count:]
