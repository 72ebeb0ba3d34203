"""Which boxes meet by translation, and which point by point.

Two trees grow together, a level at a time. A pair of boxes is dropped, translated, summed
directly or split, whichever is cheapest; so a box is halved only while some pair gains by it.
"""

import math
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from gensym.summation import costs
from gensym.summation.multipole.loops import partition
from gensym.summation.multipole.translations import Translator
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

_MOST_PAIRS = 2**24


class Boxes(NamedTuple):
    """One level of a tree. `children[box, corner]` is a box of the next level, or −1."""

    spans: Array
    centres: Array
    children: Array

    @property
    def sizes(self) -> Array:
        return self.spans[:, 1] - self.spans[:, 0]


class BoxTree:
    """Points, reordered so that those of a box lie together."""

    def __init__(self, points: Array, centre: Array) -> None:
        self.points, self.order = np.array(points, order="C"), np.arange(len(points))
        self.levels = [_childless(np.array([[0, len(points)]]), centre[None])]

    def split(self, boxes: Array, width: float) -> None:
        """Add a level, made of the children of these boxes of the last."""
        last, dim = self.levels[-1], self.points.shape[1]
        edges, centres = np.empty((len(boxes), 2**dim + 1), np.int64), last.centres[boxes]
        edges[:, [0, -1]] = last.spans[boxes]
        partition(tuple(range(dim)), self.points, self.order, centres, edges)
        parent, corner = np.nonzero(np.diff(edges))
        last.children[boxes[parent], corner] = np.arange(len(parent))
        spans = np.column_stack([edges[parent, corner], edges[parent, corner + 1]])
        centres = centres[parent] + (_corners(dim)[corner] - 0.5) * (width / 2)
        self.levels.append(_childless(spans, centres))


class BoxPairs(NamedTuple):
    """Boxes of one level; `offset` is a row of that level's table of offsets."""

    target: Array
    source: Array
    offset: Array

    def only(self, chosen: Array) -> "BoxPairs":
        return BoxPairs(*(column[chosen] for column in self))


class Interactions(NamedTuple):
    """The pairs of one level: `far` ones meet by M2L, and `near` ones point by point.

    Offsets that differ by a symmetry have one kind, and share that kind's matrix.
    """

    width: float
    offsets: Array
    kinds: Array
    m2l_matrices: dict[int, Array]
    degree: int
    far: BoxPairs
    near: BoxPairs


def build_trees(problem: Problem, order: int) -> tuple[BoxTree, BoxTree, list[Interactions]]:
    """The trees of the sources and the targets, and their levels, for derivatives of this order."""
    dim, (centre, width) = problem.dim, _root(problem)
    targets, sources = trees = BoxTree(problem.targets, centre), BoxTree(problem.sources, centre)
    translator = Translator(problem, dim**0.5 * width, order)
    pairs, offsets = BoxPairs(*np.zeros((3, 1), np.int32)), np.zeros((1, dim), np.int64)
    levels, children_per_box = list[Interactions](), 2.0**dim
    while True:
        target_boxes, source_boxes = targets.levels[-1], sources.levels[-1]
        counts = target_boxes.sizes[pairs.target], source_boxes.sizes[pairs.source]
        p2p = costs.P2P_PAIR * (counts[0] + costs.P2P_SOURCE) * counts[1] + costs.P2P_RANGE
        sorted_offsets, kinds = distinct(-np.sort(-np.abs(offsets), axis=1))
        matrices, degree, far, remaining, splittable = translator.choose(
            sorted_offsets, kinds[pairs.offset], p2p, width
        )
        child_pairs = np.multiply(*(np.minimum(count, children_per_box) for count in counts))
        sorting = costs.TREE_SPLIT_POINT * (counts[0] + counts[1])
        split = splittable & (p2p > child_pairs * translator.typical_cost + sorting)
        # Centres must stay exact, or the boxes would not be a whole offset apart.
        split &= (width > 512 * np.spacing(np.abs(target_boxes.centres).max(axis=1)))[pairs.target]
        split &= child_pairs[split].sum() < _MOST_PAIRS and width > 1e-100 * problem.scale
        near = pairs.only(remaining & ~split)
        levels.append(Interactions(width, offsets, kinds, matrices, degree, pairs.only(far), near))
        if not split.any():
            return sources, targets, levels
        pairs = pairs.only(split)
        parents = [np.flatnonzero(np.bincount(boxes)) for boxes in pairs[:2]]
        jobs = [
            partial(tree.split, boxes, width) for tree, boxes in zip(trees, parents, strict=True)
        ]
        parallel_map(call, jobs)
        children = sum(len(tree.levels[-1].spans) for tree in trees)
        children_per_box = max(2.0, children / sum(map(len, parents)))
        pairs, offsets = _children(pairs, offsets, target_boxes.children, source_boxes.children)
        width /= 2


def _root(problem: Problem) -> tuple[Array, float]:
    """A cube around all points. Its corner and width have few digits, so halving is exact."""
    low, high = problem.box
    extent = max((high - low).max(), 64 * np.spacing(np.abs([low, high]).max()))
    unit = 2.0 ** math.floor(math.log2(max(extent, 1e-100 * problem.scale)) - 4)
    corner = np.floor(low / unit) * unit
    width = max(math.ceil((high - corner).max() / unit), 1) * unit
    return corner + width / 2, width


def _children(
    pairs: BoxPairs, offsets: Array, targets: Array, sources: Array
) -> tuple[BoxPairs, Array]:
    """Every child of a pair's target with every child of its source, and their offsets."""
    used, offset = np.unique(pairs.offset, return_inverse=True)
    corners = _corners(offsets.shape[1])
    doubled = 2 * offsets[used, None, None] + corners[:, None] - corners
    offsets, rows = distinct(doubled.reshape(-1, offsets.shape[1]))
    rows = rows.astype(np.int32).reshape(doubled.shape[:3])[offset]
    targets, sources = targets[pairs.target, :, None], sources[pairs.source, None]
    both = (targets >= 0) & (sources >= 0)
    return BoxPairs(*(part[both] for part in np.broadcast_arrays(targets, sources, rows))), offsets


def distinct(rows: Array) -> tuple[Array, Array]:
    """The different rows, and which of them each row is."""
    order = np.lexsort(rows.T)
    new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    which = np.empty(len(rows), np.int64)
    which[order] = new.cumsum() - 1
    return rows[order[new]], which


def _corners(dim: int) -> Array:
    return np.arange(2**dim)[:, None] >> np.arange(dim) & 1


def _childless(spans: Array, centres: Array) -> Boxes:
    return Boxes(spans, centres, np.full((len(spans), 2 ** centres.shape[1]), -1, np.int32))
