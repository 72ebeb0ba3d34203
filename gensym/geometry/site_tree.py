"""A tree of the sites, and the search in it for those that a patch is fitted to."""

from typing import NamedTuple

import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import inline, jit
from gensym.support.threads import parallel_map, spans, thread_count

BITS = 52


class SiteTree(NamedTuple):
    """A binary tree in preorder, with one site at each leaf. Node i has the left child i + 1.

    Every cut is a dyadic plane of a given cube, so a subtree depends only on its own sites.
    """

    boxes: Array  # (nodes, 2, dim): the tight box of each node
    links: Array  # the right child, or −1 − site at a leaf


def build_tree(sites: Array, box: Array) -> SiteTree:
    count, dim = sites.shape
    cells = ((sites - box[0]) * ((2**BITS - 1) / (np.ptp(box, axis=0).max() or 1.0))).astype(
        np.int64
    )
    table = np.column_stack([cells, np.arange(count)])
    tree = SiteTree(np.empty((2 * count - 1, 2, dim)), np.empty(2 * count - 1, np.int64))
    # Cut the top of the tree here, and leave its branches to the threads.
    branches = _grow(table, tree.links, 0, 0, count, max(count // (8 * thread_count()), 2**14))
    parallel_map(lambda branch: _grow(table, tree.links, *branch, 0), branches.tolist())
    enclose(sites, *tree)
    return tree


def gather(
    tree: SiteTree, cells: Array, supports: Array, size: int, most: int, known: int
) -> Array:
    """For each cell, `size` sites: all in its support, then the nearest outside. -1 where the
    support holds more than `most`.

    Outside, a group that is small for its distance gives only one site. A cell in a gap thus
    sees all the clusters around it, and not just a corner of the nearest. A search that meets a
    leaf numbered `known` or more, which stands for absent sites, has it among its members.
    """
    members = np.empty((len(cells), size), np.int32)
    parallel_map(
        lambda span: _gather(*tree, cells[span], supports[span], most, known, members[span]),
        spans(len(cells), 1024),
    )
    return members


@jit
def _grow(table: Array, links: Array, node: int, start: int, stop: int, least: int) -> Array:
    """Cut rows of (cell, site) down to leaves; return uncut branches of at most `least`."""
    dim = table.shape[1] - 1
    stack = np.empty((BITS * dim + 64, 3), np.int64)
    left = np.empty((stop - start if least else 0, 3), np.int64)
    stack[0, 0], stack[0, 1], stack[0, 2] = node, start, stop
    depth, found = 1, 0
    while depth:
        depth -= 1
        node, start, stop = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if stop - start <= least:
            left[found, 0], left[found, 1], left[found, 2] = node, start, stop
            found += 1
        elif stop - start == 1:
            links[node] = -1 - table[start, dim]
        else:
            middle = _cut(table, start, stop)
            links[node] = node + 2 * (middle - start)
            stack[depth, 0], stack[depth, 1] = links[node], middle
            stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = node + 1, start, middle
            depth += 2
    return left[:found]


@inline
def _cut(table: Array, start: int, stop: int) -> int:
    """Partition rows by the coarsest plane that separates them, and return the boundary."""
    widest, bit = 0, 0
    for axis in range(table.shape[1] - 1):
        differing = 0
        for row in range(start, stop):
            differing |= table[row, axis] ^ table[start, axis]
        for shift in (1, 2, 4, 8, 16, 32):
            differing |= differing >> shift
        if differing - (differing >> 1) > bit:
            widest, bit = axis, differing - (differing >> 1)
    if bit == 0:
        return (start + stop) // 2
    middle = start
    for row in range(start, stop):  # always swapping is quicker than a branch that is a coin toss
        below = table[row, widest] & bit == 0
        for column in range(table.shape[1]):
            table[row, column], table[middle, column] = table[middle, column], table[row, column]
        middle += below
    return middle


@jit
def enclose(sites: Array, boxes: Array, links: Array) -> None:
    for node in range(len(links) - 1, -1, -1):
        link = links[node]
        for axis in range(sites.shape[1]):
            if link < 0:
                boxes[node, 0, axis] = boxes[node, 1, axis] = sites[-1 - link, axis]
            else:
                boxes[node, 0, axis] = min(boxes[node + 1, 0, axis], boxes[link, 0, axis])
                boxes[node, 1, axis] = max(boxes[node + 1, 1, axis], boxes[link, 1, axis])


@jit
def _gather(
    boxes: Array, links: Array, cells: Array, supports: Array, most: int, known: int, members: Array
) -> None:
    dim, size = boxes.shape[2], members.shape[1]
    # A search holds one path of the tree, and what hangs off the paths to the sites it finds.
    stack, waiting = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    keys = np.empty(len(links))
    for cell in range(len(cells)):
        side = 0.0
        for axis in range(dim):
            side = max(side, cells[cell, 1, axis] - cells[cell, 0, axis])
        # Thinning is a preference: where it leaves too few sites, search again without it.
        for thinning in (0.3, 0.1, -1.0):
            stack[0], depth, queued, found = 0, 1, 0, 0
            while depth and found <= most:
                depth -= 1
                node = stack[depth]
                if _gap(boxes, node, supports, cell) > 0:
                    queued = _push(keys, waiting, queued, _gap(boxes, node, cells, cell), node)
                elif links[node] >= 0:
                    stack[depth], stack[depth + 1] = links[node], node + 1
                    depth += 2
                else:
                    members[cell, min(found, size - 1)] = -1 - links[node]
                    found += 1
            if found > most:
                members[cell, 0] = -1
                break
            while queued and found < size:
                key, node = keys[0], waiting[0]
                queued = _pop(keys, waiting, queued)
                resolution = thinning * (key**0.5 + 0.3 * side)
                while links[node] >= 0:
                    near, far = node + 1, links[node]
                    key, other = _gap(boxes, near, cells, cell), _gap(boxes, far, cells, cell)
                    if other < key:
                        near, far, key, other = far, near, other, key
                    if _extent(boxes, node) > resolution:
                        queued = _push(keys, waiting, queued, other, far)
                        if key > keys[0]:
                            queued = _push(keys, waiting, queued, key, near)
                            break
                    node = near
                else:
                    members[cell, found] = -1 - links[node]
                    found += 1
            absent = False
            for j in range(found, size):
                members[cell, j] = members[cell, 0]
            for j in range(found):
                absent |= members[cell, j] >= known
            if found == size or absent:
                break


@inline
def _gap(boxes: Array, node: int, cells: Array, cell: int) -> float:
    """The squared distance between two boxes."""
    total = 0.0
    for axis in range(boxes.shape[2]):
        above = boxes[node, 0, axis] - cells[cell, 1, axis]
        below = cells[cell, 0, axis] - boxes[node, 1, axis]
        total += max(above, below, 0.0) ** 2
    return total


@inline
def _extent(boxes: Array, node: int) -> float:
    longest = 0.0
    for axis in range(boxes.shape[2]):
        longest = max(longest, boxes[node, 1, axis] - boxes[node, 0, axis])
    return longest


# heapq works in numba, but on lists of tuples, at several times the cost.
@inline
def _push(keys: Array, items: Array, count: int, key: float, item: int) -> int:
    place = count
    while place and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], items[place], place = keys[parent], items[parent], parent
    keys[place], items[place] = key, item
    return count + 1


@inline
def _pop(keys: Array, items: Array, count: int) -> int:
    count -= 1
    place, child = 0, 1
    while child < count:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[count]:
            break
        keys[place], items[place] = keys[child], items[child]
        place, child = child, 2 * child + 1
    keys[place], items[place] = keys[count], items[count]
    return count
