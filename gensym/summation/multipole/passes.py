"""One fast multipole sum: moments up the source tree, across, and down the target tree."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import gathered, scattered
from gensym.summation.blocks import Blocks
from gensym.summation.multipole import basis, loops
from gensym.summation.multipole.tree import Boxes, Level, Tree, grow
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_BLOCK_TARGETS, _BATCH_BOXES = 256, 256


class _Batch(NamedTuple):
    """Pairs of boxes that one matrix product translates."""

    operator: Array
    targets: Array
    sources: Array
    symmetries: Array


class Passes:
    """All the set-up for the values, or for the gradients, of one problem."""

    def __init__(self, problem: Problem, gradient: bool) -> None:
        self._dim, self._gradient = problem.dim, gradient
        self._sources, self._targets, self._levels = grow(problem, gradient)
        self._degree = max(1, *(level.degree for level in self._levels))
        self._powers = np.zeros((basis.basis_size(self._dim, self._degree), 3), np.uint64)
        self._powers[:, : self._dim] = basis.exponents(self._dim, self._degree)
        points = problem.code, self._sources.points, self._targets.points, problem.scale
        self._near = [
            Blocks(*points, *_blocks(level, self._sources.levels[i], self._targets.levels[i]))
            for i, level in enumerate(self._levels)
            if len(level.near.target)
        ]
        self._far = {i: _tasks(level) for i, level in enumerate(self._levels) if level.operators}
        self._depths = range(min(self._far, default=len(self._levels)), len(self._levels))
        self._shifts = basis.child_shifts(self._dim, self._degree)

    def __call__(self, weights: Array) -> Array:
        """Weights (m, sources) to (m, targets), or to gradients (m, dim, targets)."""
        weights = gathered(weights, self._sources.order)
        sums = np.zeros((len(weights), *[self._dim] * self._gradient, len(self._targets.order)))
        for blocks in self._near:
            sums += blocks.gradients(weights) if self._gradient else blocks.values(weights)
        for column, out in zip(weights, sums, strict=True):
            self._downward(self._upward(column), out)
        return scattered(sums, self._targets.order)

    def _upward(self, weights: Array) -> dict[int, Array]:
        """The moments of each source box: from its points at a leaf, or else from its children."""
        moments: dict[int, Array] = {}
        for depth in reversed(self._depths):
            children = self._sources.levels[depth].children
            moments[depth] = np.zeros((len(children), len(self._powers)))
            self._at_leaves(loops.collect, self._sources, depth, weights, moments[depth])
            if depth + 1 in moments:
                self._shift(children, moments[depth], moments[depth + 1], upward=True)
        return moments

    def _downward(self, moments: dict[int, Array], out: Array) -> None:
        above = np.empty((0, 0))
        for depth in self._depths:
            local = np.zeros((len(self._targets.levels[depth].spans), len(self._powers)))
            if len(above):
                self._shift(self._targets.levels[depth - 1].children, above, local, upward=False)
            if depth in self._far:
                _translate(*self._far[depth], moments[depth], local)
            if self._gradient:
                for along, row in zip(basis.derivatives(self._dim, self._degree), out, strict=True):
                    slopes = local @ along * (2 / self._levels[depth].width)
                    self._at_leaves(loops.evaluate, self._targets, depth, row, slopes)
            else:
                self._at_leaves(loops.evaluate, self._targets, depth, out, local)
            above = local

    def _shift(self, children: Array, above: Array, below: Array, upward: bool) -> None:
        """Add children's moments to their parent's, or give them their parent's expansion."""

        def work(span: slice) -> None:
            for child, shift in zip(children[span].T, self._shifts, strict=True):
                parents = np.flatnonzero(child >= 0)
                if upward:
                    above[span][parents] += below[child[parents]] @ shift.T
                else:
                    below[child[parents]] = above[span][parents] @ shift

        parallel_map(work, spans(len(children), _BATCH_BOXES))

    def _at_leaves(
        self, loop: Callable[..., None], tree: Tree, depth: int, at_points: Array, at_boxes: Array
    ) -> None:
        boxes, half = tree.levels[depth], self._levels[depth].width / 2
        leaves = np.flatnonzero(boxes.children.max(axis=1) < 0)

        def work(run: slice) -> None:
            table = np.ones((4, self._degree + 1, loops.TILE))
            where = leaves[run], boxes.spans, boxes.centres, half
            loop(tree.points, at_points, *where, self._powers, table, at_boxes)

        parallel_map(work, _runs(boxes.sizes[leaves] + 16, 2**22 // (len(self._powers) + 64)))


def _translate(
    tasks: list[list[_Batch]], places: Array, signs: Array, moments: Array, local: Array
) -> None:
    def work(batches: list[_Batch]) -> None:
        for operator, targets, sources, symmetries in batches:
            rows = np.empty((len(sources), len(operator)))
            loops.gather(moments, sources, symmetries, places, signs, rows)
            loops.scatter(local, targets, symmetries, places, signs, rows @ operator)

    parallel_map(work, tasks)


def _tasks(level: Level) -> tuple[list[list[_Batch]], Array, Array]:
    """The far pairs in batches of one kind, grouped so that no two tasks share a target box."""
    which, places, signs = basis.symmetries(level.offsets, level.degree)
    count = int(level.far.target.max()) + 1
    parts = np.clip(len(level.far.target) * places.shape[1] // 2**19, 2, 64)
    keys = level.far.target.astype(np.int64) * parts // count * len(level.kinds)
    keys += level.kinds[level.far.offset]
    order = _argsort(keys)
    keys, far = keys[order], level.far.only(order)
    columns = far.target, far.source, which.astype(np.uint8)[far.offset]
    tasks: list[list[_Batch]] = [[] for _ in range(parts)]
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(keys)) + 1), len(keys)]):
        part, kind = divmod(int(keys[start]), len(level.kinds))
        operator = level.operators[kind]
        step = max(_BATCH_BOXES, 2**15 // len(operator))  # rows that stay in the cache
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            tasks[part].append(_Batch(operator, *(column[rows] for column in columns)))
    return tasks, places, signs


def _blocks(level: Level, sources: Boxes, targets: Boxes) -> tuple[Array, Array]:
    """The near pairs as `Blocks` takes them, with large boxes of targets cut up for the threads."""
    near = level.near.only(_argsort(level.near.target))
    counts = np.bincount(near.target, minlength=len(targets.spans))
    cuts = -(-targets.sizes // _BLOCK_TARGETS) * (counts > 0)
    box = np.repeat(np.arange(len(cuts)), cuts)
    starts = targets.spans[box, 0] + _BLOCK_TARGETS * (
        np.arange(len(box)) - (cuts.cumsum() - cuts)[box]
    )
    stops, ends = np.minimum(starts + _BLOCK_TARGETS, targets.spans[box, 1]), counts.cumsum()[box]
    return np.column_stack([starts, stops, ends - counts[box], ends]), sources.spans[near.source]


def _runs(sizes: Array, total: int) -> list[slice]:
    """Cut a list into runs whose sizes add up to about `total`."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // total)) + 1
    edges = [0, *cuts.tolist(), len(sizes)]
    return list(map(slice, edges, edges[1:])) if len(sizes) else []


def _argsort(keys: Array) -> Array:
    # NumPy sorts the narrow integer types by radix.
    return np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
