"""Points on a regular grid, where arithmetic takes the place of a neighbour search."""

import math
from collections.abc import Callable

import numpy as np

from gensym.geometry.lattice import Lattice, find_lattice
from gensym.geometry.ordering import sort_by_cell
from gensym.operators import Operator
from gensym.summation import costs
from gensym.summation.grid.binning import Binning
from gensym.summation.grid.fft_convolution import Convolution
from gensym.summation.grid.separable import SeparableSum
from gensym.summation.grid.stamping import Stamping
from gensym.summation.images import Images
from gensym.summation.pair_sum import Arrangement, PairSum
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.support.checks import Array


class GridSum:
    """The cheapest of three ways for sources on a grid, or else of two for targets on one."""

    honours = ("exclude_self",)

    def __init__(self, problem: Problem) -> None:
        if problem.dim > 3:
            raise Unsuitable("it works in 1 to 3 dimensions")
        kinds: list[Callable[[Problem, Lattice], Method]] = [WindowSum, SeparableSum, Convolution]
        if (lattice := find_lattice(problem.sources, problem.source_box)) is None:
            if (targets := find_lattice(problem.targets, problem.target_box)) is None:
                raise Unsuitable("neither the sources nor the targets fill a regular grid")
            lattice, kinds = targets, [Stamping, Binning]
        ways: list[Method] = []
        for kind in kinds:
            try:
                ways.append(kind(problem, lattice))
            except Unsuitable as reason:
                refusal = reason
        if not ways:
            raise refusal
        self._way = min(ways, key=lambda way: way.cost())

    def cost(self) -> float:
        return costs.GRID.call + self._way.cost()

    def apply(self, weights: Array, operator: Operator) -> Array:
        return self._way.apply(weights, operator)


class WindowSum(PairSum):
    """Any kernel: each tile of targets meets the rows of the grid that lie within the cut-off."""

    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        super().__init__(problem)
        self._lattice = lattice
        self._steps = np.where(lattice.spacing > 0, lattice.spacing, problem.scale)
        reach = np.minimum(problem.cutoff / self._steps + 0.002, lattice.shape)
        self._reach = np.ceil(reach).astype(np.int64)
        cells_per_block = 12 * len(problem.sources) / len(problem.targets)
        side = np.clip(cells_per_block ** (1 / problem.dim), 1, self._reach)
        self._tile = np.maximum(side, self._reach / 8).round().astype(np.int64)

    def cost(self) -> float:
        problem = self._problem
        window = np.minimum(self._tile + 2 * self._reach, self._lattice.shape).prod(dtype=float)
        tiles = min(len(problem.targets), len(problem.sources) / self._tile.prod())
        return (
            costs.WINDOW_CALL
            + costs.WINDOW_SOURCE * len(problem.sources)
            + tiles * (costs.WINDOW_TILE + costs.WINDOW_TILE_SOURCE * window)
            + len(problem.targets) * (costs.WINDOW_TARGET + window * problem.pair_cost)
        )

    def _arrange(self, images: Images) -> Arrangement:
        problem, lattice, tile = self._problem, self._lattice, self._tile
        shape, tiles = np.array(lattice.shape), -(-np.array(lattice.shape) // tile)
        axes = range(problem.dim)
        order, keys = sort_by_cell(problem.targets, axes, lattice.origin, self._steps * tile, tiles)
        starts = np.union1d(np.flatnonzero(np.diff(keys)) + 1, np.arange(0, len(keys), 256))
        corners = np.column_stack(np.unravel_index(keys[starts], tiles)) * tile
        sizes = np.minimum(tile + 2 * self._reach, shape)
        low = np.clip(corners - self._reach + 1, 0, shape - sizes)
        rows = np.ravel_multi_index(tuple(np.indices([*sizes[:-1], 1])), shape).ravel()
        length = sizes[-1]
        if (sizes[1:] == shape[1:]).all():  # whole rows adjoin
            rows, length = rows[:1], math.prod(sizes)
        first = (np.ravel_multi_index(tuple(low.T), shape)[:, None] + rows).ravel()
        used = len(rows) * np.arange(len(starts) + 1)
        blocks = np.column_stack([starts, np.append(starts[1:], len(keys)), used[:-1], used[1:]])
        source_order = lattice.arranged(np.arange(len(problem.sources))).ravel()
        points = problem.sources.take(source_order, axis=0), problem.targets.take(order, axis=0)
        ranges = np.column_stack([first, first + length])
        return Arrangement(source_order, order, problem.in_blocks(*points, blocks, ranges))
