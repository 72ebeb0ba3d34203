"""The tree code: a fast multipole method on the emitted Taylor recurrences."""

import math
from dataclasses import replace

import numpy as np

from gensym.operators import Operator
from gensym.summation import costs
from gensym.summation.multipole.chebyshev_basis import basis_size
from gensym.summation.multipole.passes import Passes
from gensym.summation.multipole.translations import highest_degree, usual_cost
from gensym.summation.multipole.tree import distinct
from gensym.summation.problem import Problem, Unsuitable
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_LEAST_TOL = 1e-13
# By dimension, the width of a box, in scales, across which a smooth kernel's series converges.
_NARROW_BOX = {1: 0.9, 2: 0.9, 3: 0.4}


class TaylorSum:
    """For any kernel with a recurrence, whether it decays or grows, in 1 to 3 dimensions."""

    honours = ("exclude_self",)

    def __init__(self, problem: Problem) -> None:
        if problem.dim > 3:
            raise Unsuitable(f"the tree code works in 1 to 3 dimensions, not {problem.dim}")
        if problem.tol < _LEAST_TOL:
            raise Unsuitable(f"rounding in the expansions rules out a tol below {_LEAST_TOL}")
        if problem.code.no_recurrence:
            raise Unsuitable(problem.code.no_recurrence.removesuffix("."))
        low, high = problem.box
        with np.errstate(over="ignore"):
            self._sides = (high - low) / problem.scale
        if not self._sides.max() < 1e100:
            raise Unsuitable("the points span more than 1e100 times the scale")
        self._problem, self._passes = problem, dict[Operator, Passes]()

    def cost(self) -> float:
        """The cheapest depth, as if the points filled their bounding box evenly."""
        problem, code = self._problem, self._problem.code
        dim, counts = problem.dim, (len(problem.sources), len(problem.targets))
        size = basis_size(dim, highest_degree(dim, problem.tol) - 3)
        box_pair = costs.TREE_BOX_PAIR + costs.M2L_SHARE * usual_cost(dim, problem.tol)
        per_offset = costs.M2L_SERIES[dim] + costs.M2L_PLANNED_ENTRY * size**2
        knots = [knot for knot in code.knots if knot < math.hypot(*self._sides)]
        total = costs.TREE.call + sum(counts) * (costs.TREE_POINT + costs.TREE_POINT_TERM * size)
        smooth, least = math.isinf(code.smoothness), math.inf
        for depth in range(40):
            width = max(self._sides.max(), 1e-100) / 2**depth
            across = np.maximum(self._sides / width, 1)
            # Boxes stay near while they touch, or straddle the sphere of a knot. A smooth kernel
            # needs no near field below its own width, but keeps more boxes near until then.
            is_near = width > _NARROW_BOX[dim] or not smooth
            touching = np.minimum(across, 5 if smooth else 3).prod() * is_near
            shells = sum(4.0**dim * (knot / width) ** (dim - 1) for knot in knots)
            boxes, near = across.prod(), min(touching + shells, across.prod())
            least = min(least, total + costs.P2P_PAIR * math.prod(counts) * near / boxes)
            offsets = min(near + 2, 2**dim * boxes)
            total += costs.TREE_LEVEL + costs.TREE_LEVEL_POINT * sum(counts) + offsets * per_offset
            total += min(boxes, *counts) * near * 4**dim * box_pair
        return least

    def apply(self, weights: Array, operator: Operator) -> Array:
        problem, source_of, target_of = self._merged
        if source_of is not None:
            weights = np.array([np.bincount(source_of, column) for column in weights])
        with one_blas_thread():
            if operator not in self._passes:
                self._passes[operator] = Passes(problem, operator)
            sums = self._passes[operator](weights)
        return sums if target_of is None else sums[..., target_of]

    @cached_property
    def _merged(self) -> tuple[Problem, Array | None, Array | None]:
        sources, source_of = _merge(self._problem.sources)
        targets, target_of = _merge(self._problem.targets)
        if source_of is None and target_of is None:
            return self._problem, None, None
        return replace(self._problem, sources=sources, targets=targets), source_of, target_of


def _merge(points: Array) -> tuple[Array, Array | None]:
    """No box can part coincident points, so join them if a sample finds many."""
    rows = np.random.default_rng(0).choice(len(points), min(len(points), 2048), replace=False)
    copies = np.bincount(distinct(points[rows])[1])
    others = (copies * (copies - 1)).sum() / len(rows) ** 2 * len(points)
    return distinct(points) if others > 8 else (points, None)
