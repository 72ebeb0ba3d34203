"""Sums of rough or singular kernels, on nested meshes.

A mesh sums the kernel's smooth part, and leaves a kernel of short range. That is a sum like any
other: where its targets are crowded it gets finer meshes of its own, and elsewhere the cell sum.
"""

import numpy as np

from gensym.operators import Operator
from gensym.summation.direct_sum import DirectSum
from gensym.summation.problem import Problem, Unsuitable
from gensym.summation.split.mesh_planner import MeshPlanner
from gensym.summation.split.parts import SumPart, add_parts
from gensym.support.checks import Array


class SplitSum:
    """For any kernel that is smooth enough away from the origin, in 1 to 3 dimensions."""

    honours = "period", "exclude_self"

    def __init__(self, problem: Problem) -> None:
        if problem.dim > 3:
            raise Unsuitable("it works in 1 to 3 dimensions")
        with np.errstate(over="ignore"):
            if not 1e-100 < np.ptp(problem.box, axis=0).max() / problem.scale < 1e100:
                raise Unsuitable("the points must span between 1e-100 and 1e100 times the scale")
        self._problem, self._by_order = problem, dict[int, list[SumPart]]()
        if isinstance(self._parts(problem.order)[0].method, DirectSum):
            raise Unsuitable(f"no mesh resolves this kernel to tol={problem.tol:g}")

    def cost(self) -> float:
        return sum(part.method.cost() for part in self._parts(self._problem.order))

    def apply(self, weights: Array, operator: Operator) -> Array:
        shape = len(weights), *operator.shape(self._problem.dim), len(self._problem.targets)
        return add_parts(self._parts(operator.order), weights, operator, np.zeros(shape))

    def _parts(self, order: int) -> list[SumPart]:
        if order not in self._by_order:
            self._by_order[order] = MeshPlanner(self._problem, order).parts(self._problem)
        return self._by_order[order]
