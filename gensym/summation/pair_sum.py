"""What the methods share that sum pair by pair: an order of the points, and periodic images."""

from collections.abc import Iterable
from functools import reduce
from operator import iadd
from typing import NamedTuple

from gensym.geometry.ordering import gathered, scattered
from gensym.operators import Operator
from gensym.summation.blocks import Blocks
from gensym.summation.images import ImageBatches, Images
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.lazy import cached_property


class Arrangement(NamedTuple):
    """Blocks, and the rows of the problem that their points come from; None if they are those."""

    source_rows: Array | None
    target_rows: Array | None
    blocks: Blocks
    factors: Array | None = None  # of the weights, once they are arranged

    def apply(self, weights: Array, operator: Operator) -> Array:
        if self.source_rows is not None:
            weights = gathered(weights, self.source_rows)
        if self.factors is not None:
            weights = weights * self.factors
        sums = self.blocks.apply(weights, operator)
        return sums if self.target_rows is None else scattered(sums, self.target_rows)


class PairSum:
    """A method that arranges its points in blocks, one batch of images at a time."""

    _may_weigh_images = False

    def __init__(self, problem: Problem) -> None:
        self._problem, self._images = problem, ImageBatches(problem, self._may_weigh_images)

    def apply(self, weights: Array, operator: Operator) -> Array:
        return reduce(
            iadd, (arrangement.apply(weights, operator) for arrangement in self.arrangements())
        )

    def arrangements(self) -> Iterable[Arrangement]:
        """Several would not fit in memory together, so they are made anew for each sum."""
        return self._kept if len(self._images) == 1 else map(self._arrange, self._images)

    @cached_property
    def _kept(self) -> list[Arrangement]:
        return [self._arrange(images) for images in self._images]

    def _arrange(self, images: Images) -> Arrangement:
        raise NotImplementedError
