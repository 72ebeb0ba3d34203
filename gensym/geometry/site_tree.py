"""A k-d tree of sites that compiled loops can search, which SciPy's cannot be."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import inline, jit
from gensym.support.threads import parallel_map, spans, thread_count

START, STOP, CHILD = range(3)  # the columns of `SiteTree.nodes`
GRID_BITS = 52  # a dyadic tree rounds coordinates to whole numbers of this many bits


class SiteTree(NamedTuple):
    """Sites sorted so that each node holds a run of them, and near sites lie together."""

    columns: Array  # (dim, n): the sorted coordinates
    order: Array  # the row that each sorted site came from
    nodes: Array  # (count, 3): the run's start and stop, and the first of two children or else 0
    boxes: Array  # (count, 2, dim): the least and the greatest coordinates in each node
    axes: Sized  # has the length dim; as a tuple, it lets the compiler unroll loops over axes


def build_tree(sites: Array, leaf_size: int = 24, dyadic_in: Array | None = None) -> SiteTree:
    """Halve each node across its longest side, down to `leaf_size` sites or copies of one site.

    Given a box `dyadic_in`, every cut is instead a dyadic plane of the cube around that box, and
    no leaf passes `leaf_size`. The same nodes then arise from any subset that holds their sites.
    """
    count, dim = sites.shape
    # Only the part that is written takes up memory.
    nodes, boxes = np.empty((2 * count - 1, 3), np.int64), np.empty((2 * count - 1, 2, dim))
    axes = (0,) * dim if dim <= 3 else np.zeros(dim)
    tree = SiteTree(np.array(sites.T, order="C"), np.arange(count), nodes, boxes, axes)
    origin = np.zeros(dim) if dyadic_in is None else np.array(dyadic_in[0])
    grid = origin, 0.0 if dyadic_in is None else grid_density(dyadic_in)

    # Cut the top of the tree here, and leave its branches to the threads.
    nodes[0, START], nodes[0, STOP] = 0, count
    branch_size = max(count // (8 * thread_count()), 2**14)
    top = _grow(tree, *grid, 0, 1, branch_size if count > branch_size else leaf_size)
    if count <= branch_size:
        return tree._replace(nodes=nodes[:top].copy(), boxes=boxes[:top].copy())
    branches = np.flatnonzero(nodes[:top, CHILD] == 0)
    rooms = 2 * (nodes[branches, STOP] - nodes[branches, START] - 1)
    firsts = top + np.cumsum(rooms) - rooms
    ends = parallel_map(
        lambda i: _grow(tree, *grid, branches[i], firsts[i], leaf_size), range(len(branches))
    )
    if np.array_equal(ends, firsts + rooms):
        return tree
    used = np.concatenate([np.arange(top), *map(np.arange, firsts, ends)])
    nodes = nodes.take(used, axis=0)
    nodes[:, CHILD] = np.searchsorted(used, nodes[:, CHILD])
    return tree._replace(nodes=nodes, boxes=boxes.take(used, axis=0))


def grid_density(box: Array) -> float:
    """The steps of a dyadic tree's grid in one unit of length."""
    return float((2**GRID_BITS - 1) / (np.ptp(box, axis=0).max() or 1.0))


def tree_order(points: Array) -> Array:
    """An order in which near points mostly follow each other, and so share their cached data."""
    shares = spans(len(points), max(-(-len(points) // thread_count()), 2**16))
    return np.concatenate(parallel_map(lambda s: s.start + build_tree(points[s]).order, shares))


@jit
def _grow(
    tree: SiteTree, origin: Array, density: float, root: int, used: int, leaf_size: int
) -> int:
    """Split `root`, number its descendants from `used`, and return the next free number.

    The cuts are dyadic unless `density` is 0.
    """
    columns, order, nodes, boxes, axes = tree
    dim = np.uint64(len(axes))
    stack = np.empty(nodes[root, STOP] - nodes[root, START] + 1, np.int64)
    stack[0], height = root, 1
    while height:
        height -= 1
        node = stack[height]
        start, stop = np.uint64(nodes[node, START]), np.uint64(nodes[node, STOP])
        for axis in range(dim):
            low = high = columns[axis, start]
            for i in range(start, stop):
                x = columns[axis, i]
                low, high = x if x < low else low, x if x > high else high
            boxes[node, 0, axis], boxes[node, 1, axis] = low, high
        nodes[node, CHILD] = 0
        if stop - start <= leaf_size:
            continue
        if density:
            across, cut = _dyadic_cut(boxes, node, origin, density)
        else:
            across, cut = _middle_cut(boxes, node)
        middle = start
        if across >= 0:
            cut_axis, factor = np.uint64(across), density if density else 1.0
            shift = origin[cut_axis]
            for i in range(start, stop):  # always swapping avoids a branch that cannot be foreseen
                below = np.uint64((columns[cut_axis, i] - shift) * factor < cut)
                for row in range(dim):
                    columns[row, i], columns[row, middle] = columns[row, middle], columns[row, i]
                order[i], order[middle] = order[middle], order[i]
                middle += below
        elif density:
            middle = (start + stop) // np.uint64(2)
        else:
            continue
        nodes[node, CHILD] = used
        nodes[used, START], nodes[used, STOP] = start, middle
        nodes[used + 1, START], nodes[used + 1, STOP] = middle, stop
        stack[height], stack[height + 1] = used + 1, used
        height, used = height + 2, used + 2
    return used


@inline
def _middle_cut(boxes: Array, node: int) -> tuple[int, float]:
    """The axis of a node's longest side, or −1 if it has none, and the middle of that side."""
    longest, length, cut = -1, 0.0, 0.0
    for axis in range(boxes.shape[2]):
        low, high = boxes[node, 0, axis], boxes[node, 1, axis]
        if high - low > length:
            middle = low / 2 + high / 2
            longest, length, cut = axis, high - low, middle if middle > low else high
    return longest, cut


@inline
def _dyadic_cut(boxes: Array, node: int, origin: Array, density: float) -> tuple[int, float]:
    """The axis, or −1, and the place on the grid of the coarsest plane that parts a node."""
    coarsest, finer_bits, cut = -1, np.int64(-1), np.int64(0)
    for axis in range(boxes.shape[2]):
        low = np.int64((boxes[node, 0, axis] - origin[axis]) * density)
        high = np.int64((boxes[node, 1, axis] - origin[axis]) * density)
        bits = low ^ high
        for shift in (1, 2, 4, 8, 16, 32):  # set every bit below the highest that differs
            bits |= bits >> shift
        if bits and bits >> 1 > finer_bits:
            coarsest, finer_bits, cut = axis, bits >> 1, high & ~(bits >> 1)
    return coarsest, float(cut)


@jit
def extend_boxes(tree: SiteTree, upper_corners: Array) -> None:
    """Let each site stand for the box that runs from it to its row of `upper_corners`."""
    _, order, nodes, boxes, axes = tree
    for node in range(len(nodes) - 1, -1, -1):  # children come after their parent
        child = nodes[node, CHILD]
        for axis in range(len(axes)):
            if child:
                boxes[node, 1, axis] = max(boxes[child, 1, axis], boxes[child + 1, 1, axis])
            else:
                for i in range(nodes[node, START], nodes[node, STOP]):
                    boxes[node, 1, axis] = max(boxes[node, 1, axis], upper_corners[order[i], axis])


def first_copies(tree: SiteTree) -> Array:
    """For each sorted site, whether no earlier one is the same."""
    first = np.ones(len(tree.order), dtype=bool)
    _mark_copies(tree.columns, tree.nodes, first)
    return first


@jit
def _mark_copies(columns: Array, nodes: Array, first: Array) -> None:
    for node in range(len(nodes)):
        if nodes[node, CHILD]:
            continue
        start, stop = np.uint64(nodes[node, START]), np.uint64(nodes[node, STOP])
        for i in range(start, stop):  # no cut parts equal sites
            for j in range(start, i):
                axis = 0
                while axis < len(columns) and columns[axis, i] == columns[axis, j]:
                    axis += 1
                if axis == len(columns):
                    first[i] = False
                    break


@inline
def search_ball(
    tree: SiteTree,
    point: Array,
    square: float,
    stack: Array,
    found: Array,
    squares: Array,
    start: int,
    stop: int,
) -> int:
    """Write the sites whose squared distance is below `square`, and those squares, from `start`.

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
            side = max(boxes[node, 0, axis] - point[axis], point[axis] - boxes[node, 1, axis], 0.0)
            gap += side * side
        if gap >= square:
            continue
        child = nodes[node, CHILD]
        if child:
            stack[np.uint64(height)], stack[np.uint64(height + 1)] = child + 1, child
            height += 2
            continue
        if np.int64(end) + nodes[node, STOP] - nodes[node, START] > stop:
            return -1
        for i in range(np.uint64(nodes[node, START]), np.uint64(nodes[node, STOP])):
            distance = 0.0
            for axis in range(dim):
                side = columns[axis, i] - point[axis]
                distance += side * side
            found[end], squares[end] = i, distance
            end += np.uint64(distance < square)
    return int(np.int64(end))
