"""What the methods share that sum pair by pair: an order of the points, and periodic images."""

from collections.abc import Iterable
from functools import reduce
from operator import iadd
from typing import NamedTuple

from gensym.geometry.ordering import gathered, scattered
from gensym.operators import Operator
from gensym.summation.blocks import Blocks
from gensym.summation.images import Images, image_batches, images_of
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.lazy import cached_property


class Arrangement(NamedTuple):
    """Blocks, and the rows of the problem that their points come from; None if they are those."""

    source_rows: Array | None
    target_rows: Array | None
    blocks: Blocks

    def apply(self, weights: Array, operator: Operator) -> Array:
        if self.source_rows is not None:
            weights = gathered(weights, self.source_rows)
        sums = self.blocks.apply(weights, operator)
        return sums if self.target_rows is None else scattered(sums, self.target_rows)


class PairSum:
    """A method that arranges its points in blocks, one batch of images at a time."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._batches = problem, image_batches(problem)

    def apply(self, weights: Array, operator: Operator) -> Array:
        return reduce(
            iadd, (arrangement.apply(weights, operator) for arrangement in self.arrangements())
        )

    def arrangements(self) -> Iterable[Arrangement]:
        """Several would not fit in memory together, so they are made anew for each sum."""
        if len(self._batches) == 1:
            return [self._only_arrangement]
        return (self._arrange(images_of(self._problem, batch)) for batch in self._batches)

    @cached_property
    def _only_arrangement(self) -> Arrangement:
        return self._arrange(images_of(self._problem, self._batches[0]))

    def _arrange(self, images: Images) -> Arrangement:
        raise NotImplementedError
