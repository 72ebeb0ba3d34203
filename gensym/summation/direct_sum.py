"""Every source against every target."""

import numpy as np

from gensym.operators import Operator
from gensym.summation.blocks import Blocks
from gensym.summation.problem import Problem
from gensym.support.checks import Array


class DirectSum:
    """Exact to rounding, for any kernel in any dimension."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        count = len(problem.targets)
        size = min(max(count // 8, 16), 256)  # few targets still make several tasks
        starts = np.arange(0, count, size)
        blocks = np.zeros((len(starts), 4), dtype=np.int64)
        blocks[:, 0], blocks[:, 1], blocks[:, 3] = starts, np.minimum(starts + size, count), 1
        everything = np.array([[0, len(problem.sources)]], dtype=np.int64)
        self._blocks = Blocks(
            problem.code, problem.sources, problem.targets, problem.scale, blocks, everything
        )

    def cost(self) -> float:
        return self._problem.pair_cost * len(self._problem.sources) * len(self._problem.targets)

    def apply(self, weights: Array, operator: Operator) -> Array:
        return self._blocks.apply(weights, operator)
