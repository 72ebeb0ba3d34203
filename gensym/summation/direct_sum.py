"""Every source against every target."""

import numpy as np

from gensym.summation.images import Images
from gensym.summation.pair_sum import Arrangement, PairSum


class DirectSum(PairSum):
    """For any kernel in any dimension. It is exact to rounding, but for the far images of a box."""

    honours = "scales", "period", "exclude_self"
    _may_weigh_images = True

    def cost(self) -> float:
        problem = self._problem
        pairs = len(problem.sources) * len(problem.targets)
        return problem.pair_cost * pairs * self._images.count

    def _arrange(self, images: Images) -> Arrangement:
        problem, count = self._problem, len(self._problem.targets)
        size = 32 * min(max(count // 256, 1), 16)  # few targets still make several tasks
        starts = np.arange(0, count, size)
        blocks = np.zeros((len(starts), 4), dtype=np.int64)
        blocks[:, 0], blocks[:, 1], blocks[:, 3] = starts, np.minimum(starts + size, count), 1
        everything = np.array([[0, len(images.points)]], dtype=np.int64)
        scales = problem.scales_of(images.rows, None)
        pairs = problem.in_blocks(images.points, problem.targets, blocks, everything, scales)
        return Arrangement(images.rows, None, pairs, images.factors)
