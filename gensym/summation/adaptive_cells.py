"""The neighbours of points that each have their own scale, found through a k-d tree.

No one size of cell suits scales that span decades. Each block of targets instead walks a tree of
the sources, whose every node knows how far its sources reach.
"""

from dataclasses import replace

import numpy as np

from gensym.geometry.ordering import gathered
from gensym.geometry.site_tree import CHILD, START, STOP, SiteTree, build_tree
from gensym.summation.blocks import joined
from gensym.summation.images import Images
from gensym.summation.pair_sum import Arrangement
from gensym.summation.problem import REACH_MARGIN, Problem
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.threads import parallel_map, spans

_LEAF = 48
_MOST_TARGETS = 256
_WIDEST_BLOCK = 1.2  # in units of its targets' reach, unless it is a leaf
_LIKE_REACH = 0.65  # the least reach from the middle of a block of targets, over the greatest


def adaptive_blocks(problem: Problem, scales: Array, images: Images) -> Arrangement:
    """Blocks for a problem that has these `scales`."""
    count, by_source = len(problem.targets), problem.scale_by == "source"
    reach = REACH_MARGIN * problem.cutoff / problem.scale
    tree = build_tree(images.points, _LEAF)
    source_rows = tree.order if images.rows is None else images.rows.take(tree.order)
    sources = tree.columns.T  # by columns, in which sifting them vectorises

    # One tree serves both if the targets are the first of its points.
    has_all = images.rows is None or (images.rows[0] == 0 and count - 1 in images.rows[:count][-1:])
    if problem.targets is problem.sources and has_all:
        target_tree = tree
    else:
        target_tree = build_tree(problem.targets, _LEAF)
    is_target = target_tree.order < count
    chosen = np.flatnonzero(is_target)
    source_scales, target_scales = np.zeros(len(sources)), np.zeros(count)
    if by_source:
        (source_scales,) = gathered(scales[None], source_rows)
    else:
        (target_scales,) = gathered(scales[None], target_tree.order[chosen])
    blocks = np.empty((count, 4), dtype=np.int64)
    runs = np.append(0, np.cumsum(is_target))[target_tree.nodes[:, :CHILD]]
    blocks = blocks[: _cut_groups(target_tree, runs, reach, target_scales, chosen, blocks)].copy()
    targets = gathered(target_tree.columns, chosen).T

    node_scales = _largest_in_nodes(tree.nodes, tree.nodes, source_scales)

    def find(span: slice) -> tuple[Array, Array]:
        part = blocks[span]
        return part, _walk(tree, node_scales, targets, target_scales, reach, part)

    pairs = joined(parallel_map(find, spans(len(blocks), 2**11)))
    near = problem.in_blocks(
        sources, targets, *pairs, source_scales if by_source else target_scales
    )
    return Arrangement(source_rows, target_tree.order[chosen], replace(near, reach=reach))


@jit
def _largest_in_nodes(nodes: Array, runs: Array, values: Array) -> Array:
    largest = np.zeros(len(nodes))
    for node in range(len(nodes) - 1, -1, -1):  # children come after their parent
        child = nodes[node, CHILD]
        if child:
            largest[node] = max(largest[child], largest[child + 1])
        else:
            for i in range(runs[node, START], runs[node, STOP]):
                largest[node] = max(largest[node], values[i])
    return largest


@jit
def _cut_groups(
    tree: SiteTree, runs: Array, reach: float, scales: Array, rows: Array, blocks: Array
) -> int:
    """Make blocks of near targets with like scales. It reorders `scales` and `rows` to that end."""
    largest = _largest_in_nodes(tree.nodes, runs, scales)
    stack, height, count = np.zeros(len(runs) + 1, np.int64), 1, 0
    while height:
        height -= 1
        node = stack[height]
        start, stop, side = runs[node, START], runs[node, STOP], 0.0
        for axis in range(len(tree.axes)):
            side = max(side, tree.boxes[node, 1, axis] - tree.boxes[node, 0, axis])
        is_wide = side > _WIDEST_BLOCK * reach * largest[node]
        child = tree.nodes[node, CHILD]
        if child and (is_wide or stop - start > _MOST_TARGETS):
            stack[height], stack[height + 1] = child + 1, child
            height += 2
            continue
        top, half = largest[node], side / 2 / reach
        while start < stop:
            end, least, top = start, _LIKE_REACH * (top + half) - half, 0.0
            for i in range(start, stop):
                scale = scales[i]
                scales[i], scales[end], rows[i], rows[end] = scales[end], scale, rows[end], rows[i]
                end, top = end + (scale >= least), max(top, scale if scale < least else 0.0)
            for first in range(start, end, _MOST_TARGETS):
                blocks[count, 0], blocks[count, 1] = first, min(first + _MOST_TARGETS, end)
                count += 1
            start = end
    return count


@jit
def _walk(
    tree: SiteTree, node_scales: Array, targets: Array, scales: Array, reach: float, blocks: Array
) -> Array:
    """The ranges of sources that each block meets. Either kind of scales is all 0."""
    nodes, boxes, dim = tree.nodes, tree.boxes, len(tree.axes)
    level, below = np.empty(len(nodes) + 2, np.int64), np.empty(len(nodes) + 2, np.int64)
    box, nowhere = np.empty((2, dim)), np.uint64(0)
    ranges, count = np.empty((len(nodes) + 32 * len(blocks), 2), np.int64), 0
    for block in range(len(blocks)):
        if count + len(nodes) > len(ranges):
            ranges = np.concatenate((ranges, ranges))
        scale = 0.0
        for axis in range(dim):
            low = high = targets[blocks[block, 0], axis]
            for i in range(blocks[block, 0], blocks[block, 1]):
                x = targets[i, axis]
                low, high = x if x < low else low, x if x > high else high
                scale = scales[i] if scales[i] > scale else scale
            box[0, axis], box[1, axis] = low, high
        # Level by level, with leaves carried along, there is no branch that cannot be foreseen.
        level[0], size, has_parents = 0, np.uint64(1), True
        while has_parents:
            for i in range(size):
                node, square = np.uint64(level[i]), 0.0
                for axis in range(dim):
                    a, b = boxes[node, 0, axis] - box[1, axis], box[0, axis] - boxes[node, 1, axis]
                    gap = a if a > b else b
                    square += (gap if gap > 0 else 0.0) ** 2
                child = nodes[node, CHILD]
                is_near = square <= (reach * (scale + node_scales[node])) ** 2
                # The low two bits count the nodes that go on: none, the leaf, or two children.
                level[i] = (child if child else level[i]) << 2 | is_near * (1 + (child > 0))
            kept, seen = nowhere, 0
            for i in range(size):
                below[kept], below[kept + np.uint64(1)] = level[i] >> 2, (level[i] >> 2) + 1
                kept, seen = kept + np.uint64(level[i] & 3), seen | level[i]
            has_parents = seen & 2 > 0
            level, below, size = below, level, kept
        blocks[block, 2], end = count, -1
        for i in range(size):
            ranges[count, 0] = nodes[level[i], START]
            count += ranges[count, 0] != end  # or else it continues the last range
            ranges[count - 1, 1] = end = nodes[level[i], STOP]
        blocks[block, 3] = count
    return ranges[:count].copy()
