"""Scattered sources and targets on a grid: each source adds its kernel to the nodes around it."""

import math
from functools import cache, reduce
from operator import iadd

import numpy as np
from numba import uint64

from gensym.geometry.lattice import Lattice
from gensym.operators import VALUE, Operator
from gensym.runtime.kernel_loops import Formula, Loop, Variant
from gensym.summation import costs
from gensym.summation.planner import choose_method
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.summation.vectors import aligned, load, multiply_add, splat, store
from gensym.support.checks import Array
from gensym.support.jit import inline_part, jit_for, wide_vectors
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans, thread_count

_LANES = (0,) * 8
_MOST_IN_A_STAMP = 2**14
_MOST_NODES = 2**27  # in the copies of the grid that further threads need
_MOST_PAIRS = 2**29  # in one task, so that Ctrl-C is noticed


class Stamping:
    """For a kernel that reaches few nodes. It sorts nothing, and is exact within the cut-off."""

    def __init__(self, problem: Problem, targets: Lattice) -> None:
        problem.refuse_all_but(())
        sides = np.floor(2 * problem.cutoff / np.maximum(targets.spacing, 1e-100) + 1.02)
        if problem.order or not sides.clip(max=1e9).prod() < _MOST_IN_A_STAMP:
            raise Unsuitable("the kernel reaches too many nodes")
        self._problem, self._targets, self._sides = problem, targets, sides.astype(np.int64)
        self._sides[-1] = -(-self._sides[-1] // 8) * 8
        # The nodes along each axis, with a margin of one stamp at either end.
        self._nodes = np.zeros((problem.dim, max(targets.shape) + 2 * self._sides.max()))
        indices = np.unravel_index(targets.index, targets.shape)
        for nodes, index, side, x in zip(
            self._nodes, indices, self._sides, problem.targets.T, strict=True
        ):
            nodes[index + side] = x
            if (nodes[index + side] != x).any():
                raise Unsuitable("the targets are not exactly on a grid")

    def cost(self) -> float:
        per_source = self._sides.prod() * (costs.STAMP_NODE + self._problem.code.cost)
        return (costs.STAMP_SOURCE + per_source) * len(self._problem.sources)

    def apply(self, weights: Array, operator: Operator) -> Array:
        if operator != VALUE:
            return self._otherwise.apply(weights, operator)
        return np.array([self._sums(row) for row in weights])

    def _sums(self, weights: Array) -> Array:
        problem, targets, sides = self._problem, self._targets, self._sides
        loop, shape = problem.code.loop(_stamp_loop, VALUE, Variant()), targets.shape + 2 * sides
        # A source's stamp starts at node int((x − origin) · density), counted from the margin.
        origin = targets.origin + problem.cutoff - (sides + 0.99) * targets.spacing
        frame = tuple(origin), tuple(1 / targets.spacing), tuple(shape.tolist()), sides
        rows = np.indices([*sides[:-1], 1]).reshape(problem.dim, -1).T.copy()
        offsets = np.ravel_multi_index(tuple(rows.T), shape)
        stamp = self._nodes, 1 / problem.scale, rows.astype(np.uint64), offsets

        def work(task: tuple[slice, Array]) -> None:
            span, sums = task
            # Rounded up to multiples of 8 and of 32, so that loops run on whole vectors.
            scratch = aligned(problem.dim, sides.max() + 7 & -8), aligned(sides.prod() + 31 & -32)
            loop(*frame, *stamp, problem.sources[span], weights[span], *scratch, sums)

        grids = np.zeros((min(thread_count(), _MOST_NODES // shape.prod() + 1), shape.prod()))
        size = min(math.ceil(len(weights) / len(grids)), _MOST_PAIRS // sides.prod())
        tasks = spans(len(weights), size)
        for wave in spans(len(tasks), len(grids)):
            parallel_map(work, list(zip(tasks[wave], grids, strict=False)))
        inside = tuple(map(slice, sides, sides + targets.shape))
        return reduce(iadd, grids).reshape(shape)[inside].ravel()[targets.index]

    @cached_property
    def _otherwise(self) -> Method:
        return choose_method(self._problem, without=["grid"])[1]


@cache
def _stamp_loop(formula: Formula, order: int, variant: Variant) -> Loop:
    """A stamp's `rows` give their indices along each axis, and `offsets` their places in `sums`."""

    @jit_for(formula)
    def stamp_sources(
        origin: tuple[float, ...],
        density: tuple[float, ...],
        shape: tuple[int, ...],
        sides: Array,
        nodes: Array,
        shrink: float,
        rows: Array,
        offsets: Array,
        points: Array,
        weights: Array,
        squares: Array,
        stamp: Array,
        sums: Array,
    ) -> None:
        wide_vectors()
        dim, length = len(shape), sides[-1]
        for i in range(len(points)):
            corner, is_near = 0, True
            for axis in range(dim):
                place = (points[i, axis] - origin[axis]) * density[axis]
                is_near &= 0 <= place < shape[axis] - sides[axis]
                first = int(place) if is_near else 0
                corner = corner * shape[axis] + first
                for j in range(uint64(sides[axis])):
                    offset = nodes[axis, uint64(first) + j] - points[i, axis]
                    squares[axis, j] = (shrink * offset) ** 2
            if is_near:
                _fill(shape, rows, squares, length, stamp)
                for n in range(len(stamp)):
                    stamp[n] = formula(stamp[n])
                _add(stamp, weights[i], offsets, length, corner, sums)

    return stamp_sources


@inline_part
def _fill(shape: tuple[int, ...], rows: Array, squares: Array, length: int, stamp: Array) -> None:
    """The squared distances, from those along each axis, and 0 in what is left of the stamp."""
    for j in range(len(rows) * length, len(stamp), 8):
        store(splat(_LANES, 0.0), stamp, j)
    last, one = (len(shape) - 1) * squares.shape[1], splat(_LANES, 1.0)
    for j in range(0, length, 8):
        along = load(_LANES, squares, last + j)
        for row in range(len(rows)):
            across = 0.0
            for axis in range(len(shape) - 1):
                across += squares[axis, rows[row, axis]]
            store(multiply_add(splat(_LANES, across), one, along), stamp, row * length + j)


@inline_part
def _add(
    stamp: Array, weight: float, offsets: Array, length: int, corner: int, sums: Array
) -> None:
    factor = splat(_LANES, weight)
    for j in range(0, length, 8):
        for row in range(len(offsets)):
            at, values = corner + offsets[row] + j, load(_LANES, stamp, row * length + j)
            store(multiply_add(factor, values, load(_LANES, sums, at)), sums, at)
