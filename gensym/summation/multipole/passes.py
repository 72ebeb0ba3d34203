"""One fast multipole sum: moments up the source tree, across, and down the target tree.

P stands for points, M for a source box's multipole moments and L for a target box's local
expansion. The far field goes P2M, M2M, M2L, L2L, L2P; the near field is P2P.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import gathered, scattered
from gensym.operators import Operator
from gensym.summation.multipole import chebyshev_basis, loops
from gensym.summation.multipole.tree import Boxes, BoxTree, Interactions, build_trees
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_BLOCK_TARGETS, _BATCH_BOXES = 256, 256


class _M2LBatch(NamedTuple):
    """Pairs of boxes that one matrix product translates."""

    matrix: Array
    targets: Array
    sources: Array
    symmetries: Array


class Passes:
    """All the set-up for one operator on one problem."""

    def __init__(self, problem: Problem, operator: Operator) -> None:
        self._dim, self._operator = problem.dim, operator
        self._sources, self._targets, self._levels = build_trees(problem, operator.order)
        self._degree = max(1, *(level.degree for level in self._levels))
        self._powers = np.zeros((chebyshev_basis.basis_size(self._dim, self._degree), 3), np.uint64)
        self._powers[:, : self._dim] = chebyshev_basis.exponents(self._dim, self._degree)
        points = self._sources.points, self._targets.points
        boxes = zip(self._levels, self._sources.levels, self._targets.levels, strict=True)
        self._near = [
            problem.in_blocks(*points, *_p2p_blocks(level, sources, targets))
            for level, sources, targets in boxes
            if len(level.near.target)
        ]
        self._far = {
            i: _m2l_tasks(level) for i, level in enumerate(self._levels) if level.m2l_matrices
        }
        self._depths = range(min(self._far, default=len(self._levels)), len(self._levels))
        self._shifts = chebyshev_basis.child_shifts(self._dim, self._degree)
        # For each D^α, the matrices that differentiate an expansion, one axis at a time.
        self._derivatives = [
            [chebyshev_basis.derivatives(self._dim, self._degree)[axis] for axis in axes]
            for axes in (np.repeat(range(self._dim), a) for a in operator.multi_indices(self._dim))
        ]

    def __call__(self, weights: Array) -> Array:
        """Weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
        weights = gathered(weights, self._sources.order)
        far = np.zeros((len(weights), len(self._derivatives), len(self._targets.order)))
        for column, out in zip(weights, far, strict=True):
            self._downward(self._upward(column), out)
        sums = self._operator.assemble(far, self._dim)
        for blocks in self._near:
            sums += blocks.apply(weights, self._operator)
        return scattered(sums, self._targets.order)

    def _upward(self, weights: Array) -> dict[int, Array]:
        """The moments of each source box: from its points at a leaf, or else from its children."""
        moments: dict[int, Array] = {}
        for depth in reversed(self._depths):
            children = self._sources.levels[depth].children
            moments[depth] = np.zeros((len(children), len(self._powers)))
            self._at_leaves(loops.p2m, self._sources, depth, weights, moments[depth])
            if depth + 1 in moments:
                self._m2m(children, moments[depth + 1], moments[depth])
        return moments

    def _downward(self, moments: dict[int, Array], out: Array) -> None:
        """Add the far field to `out`, which has a row for each of the operator's multi-indices."""
        above = np.empty((0, 0))
        for depth in self._depths:
            local = np.zeros((len(self._targets.levels[depth].spans), len(self._powers)))
            if len(above):
                self._l2l(self._targets.levels[depth - 1].children, above, local)
            if depth in self._far:
                _m2l(*self._far[depth], moments[depth], local)
            for matrices, row in zip(self._derivatives, out, strict=True):
                derived = local
                for matrix in matrices:
                    derived = derived @ matrix * (2 / self._levels[depth].width)
                self._at_leaves(loops.l2p, self._targets, depth, row, derived)
            above = local

    def _m2m(self, children: Array, below: Array, above: Array) -> None:
        """Add the children's moments to their parent's."""

        def work(parents: Array, boxes: Array, shift: Array) -> None:
            above[parents] += below[boxes] @ shift.T

        self._for_each_corner(children, work)

    def _l2l(self, children: Array, above: Array, below: Array) -> None:
        """Give the children their parent's local expansion."""

        def work(parents: Array, boxes: Array, shift: Array) -> None:
            below[boxes] = above[parents] @ shift

        self._for_each_corner(children, work)

    def _for_each_corner(
        self, children: Array, work: Callable[[Array, Array, Array], None]
    ) -> None:
        """Call `work` with parents, their children at one corner, and that corner's shift."""

        def batch(span: slice) -> None:
            for boxes, shift in zip(children[span].T, self._shifts, strict=True):
                present = np.flatnonzero(boxes >= 0)
                work(span.start + present, boxes[present], shift)

        parallel_map(batch, spans(len(children), _BATCH_BOXES))

    def _at_leaves(
        self,
        loop: Callable[..., None],
        tree: BoxTree,
        depth: int,
        at_points: Array,
        at_boxes: Array,
    ) -> None:
        boxes, half = tree.levels[depth], self._levels[depth].width / 2
        leaves = np.flatnonzero(boxes.children.max(axis=1) < 0)

        def work(run: slice) -> None:
            table = np.ones((4, self._degree + 1, loops.TILE))
            where = leaves[run], boxes.spans, boxes.centres, half
            loop(tree.points, at_points, *where, self._powers, table, at_boxes)

        parallel_map(work, _runs(boxes.sizes[leaves] + 16, 2**22 // (len(self._powers) + 64)))


def _m2l(
    tasks: list[list[_M2LBatch]], places: Array, signs: Array, moments: Array, local: Array
) -> None:
    def work(batches: list[_M2LBatch]) -> None:
        for matrix, targets, sources, symmetries in batches:
            rows = np.empty((len(sources), len(matrix)))
            loops.gather_moments(moments, sources, symmetries, places, signs, rows)
            loops.scatter_locals(local, targets, symmetries, places, signs, rows @ matrix)

    parallel_map(work, tasks)


def _m2l_tasks(level: Interactions) -> tuple[list[list[_M2LBatch]], Array, Array]:
    """The far pairs in batches of one kind, grouped so that no two tasks share a target box."""
    which, places, signs = chebyshev_basis.symmetries(level.offsets, level.degree)
    count = int(level.far.target.max()) + 1
    parts = np.clip(len(level.far.target) * places.shape[1] // 2**19, 2, 64)
    keys = level.far.target.astype(np.int64) * parts // count * len(level.kinds)
    keys += level.kinds[level.far.offset]
    order = _argsort(keys)
    keys, far = keys[order], level.far.only(order)
    columns = far.target, far.source, which.astype(np.uint8)[far.offset]
    tasks: list[list[_M2LBatch]] = [[] for _ in range(parts)]
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(keys)) + 1), len(keys)]):
        part, kind = divmod(int(keys[start]), len(level.kinds))
        matrix = level.m2l_matrices[kind]
        step = max(_BATCH_BOXES, 2**15 // len(matrix))  # rows that stay in the cache
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            tasks[part].append(_M2LBatch(matrix, *(column[rows] for column in columns)))
    return tasks, places, signs


def _p2p_blocks(level: Interactions, sources: Boxes, targets: Boxes) -> tuple[Array, Array]:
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
