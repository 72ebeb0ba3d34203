"""A k-d tree that compiled loops can search, which SciPy's cannot be."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import inline, jit

_LEAF = 24


class Tree(NamedTuple):
    """Points sorted so that each node holds a run of them, and near points lie together."""

    columns: Array  # (dim, n) coordinates
    order: Array  # the row that each point came from
    nodes: Array  # (count, 3): start, stop, and the first of two children or else 0
    boxes: Array  # (count, dim, 2): least and greatest coordinates
    axes: Sized  # has the length dim; as a tuple, it lets the compiler unroll loops over axes


def build_tree(points: Array) -> Tree:
    count, dim = points.shape
    columns, order = np.array(points.T, order="C"), np.arange(count)
    # Only the part that is written takes up memory.
    nodes, boxes = np.empty((2 * count, 3), np.int64), np.empty((2 * count, dim, 2))
    axes = (0,) * dim if dim <= 3 else np.zeros(dim)
    used = _split(Tree(columns, order, nodes, boxes, axes))
    return Tree(columns, order, nodes[:used].copy(), boxes[:used].copy(), axes)


@jit
def _split(tree: Tree) -> int:
    """Halve each node's box along its longest side; return the number of nodes."""
    columns, order, nodes, boxes, axes = tree
    dim = len(axes)
    nodes[0, 0], nodes[0, 1] = 0, len(order)
    node, used = 0, 1
    while node < used:
        start, stop = np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])
        longest, length = 0, 0.0
        for axis in range(dim):
            low = high = columns[axis, start]
            for i in range(start, stop):
                x = columns[axis, i]
                low, high = x if x < low else low, x if x > high else high
            boxes[node, axis, 0], boxes[node, axis, 1] = low, high
            if high - low > length:
                longest, length = axis, high - low
        nodes[node, 2] = 0
        if stop - start > _LEAF and length > 0:
            low, high = boxes[node, longest, 0], boxes[node, longest, 1]
            cut = low / 2 + high / 2
            cut, middle = cut if cut > low else high, start
            for i in range(start, stop):  # always swapping avoids a branch that cannot be foreseen
                below = np.uint64(columns[longest, i] < cut)
                for row in range(np.uint64(dim)):
                    columns[row, i], columns[row, middle] = columns[row, middle], columns[row, i]
                order[i], order[middle] = order[middle], order[i]
                middle += below
            nodes[node, 2] = used
            nodes[used, 0], nodes[used, 1] = start, middle
            nodes[used + 1, 0], nodes[used + 1, 1] = middle, stop
            used += 2
        node += 1
    return used


def first_copies(tree: Tree) -> Array:
    """For each sorted point, whether no earlier one is the same."""
    first = np.ones(len(tree.order), dtype=bool)
    _mark_copies(tree.columns, tree.nodes, first)
    return first


@jit
def _mark_copies(columns: Array, nodes: Array, first: Array) -> None:
    for node in range(len(nodes)):
        if nodes[node, 2]:
            continue
        start, stop = np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])
        for i in range(start, stop):  # no cut parts equal points
            for j in range(start, i):
                axis = 0
                while axis < len(columns) and columns[axis, i] == columns[axis, j]:
                    axis += 1
                if axis == len(columns):
                    first[i] = False
                    break


@inline
def search_ball(
    tree: Tree,
    point: Array,
    square: float,
    stack: Array,
    found: Array,
    squares: Array,
    start: int,
    stop: int,
) -> int:
    """Write the points whose squared distance is below `square`, and those squares, from `start`.

    Returns where they end, or −1 if they might pass `stop`. `stack` has a place for each node.
    """
    columns, _, nodes, boxes, axes = tree
    dim, end = np.uint64(len(axes)), np.uint64(start)
    stack[0], height = 0, 1
    while height:
        height -= 1
        node = np.uint64(stack[np.uint64(height)])
        gap = 0.0
        for axis in range(dim):
            side = max(boxes[node, axis, 0] - point[axis], point[axis] - boxes[node, axis, 1], 0.0)
            gap += side * side
        if gap >= square:
            continue
        child = nodes[node, 2]
        if child:
            stack[np.uint64(height)], stack[np.uint64(height + 1)] = child + 1, child
            height += 2
            continue
        if np.int64(end) + nodes[node, 1] - nodes[node, 0] > stop:
            return -1
        for i in range(np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])):
            distance = 0.0
            for axis in range(dim):
                side = columns[axis, i] - point[axis]
                distance += side * side
            found[end], squares[end] = i, distance
            end += np.uint64(distance < square)
    return int(np.int64(end))
