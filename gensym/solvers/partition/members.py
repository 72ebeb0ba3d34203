"""The search for the sites that a patch is fitted to: its members."""

import numpy as np

from gensym.geometry.site_tree import CHILD, START, SiteTree
from gensym.support.checks import Array
from gensym.support.jit import inline, jit
from gensym.support.threads import parallel_map, spans


def find_members(
    tree: SiteTree, cells: Array, supports: Array, size: int, most: int, known: int
) -> Array:
    """For each cell, `size` sites: all in its support, then the nearest outside.

    A row begins with −1 where the support holds more than `most`, or over half of `size` and all to
    one side. The tree has one site a leaf.

    Outside, a group that is small for its distance gives only one site. A cell in a gap thus
    sees all the clusters around it, and not just a corner of the nearest. Groups are larger for a
    cell whose own sites lie to one side, since it needs the other sides more. A search that meets a
    leaf numbered `known` or more, which stands for absent sites, has it among its members.
    """
    members = np.empty((len(cells), size), np.int32)
    arrays = tree.nodes, tree.boxes, tree.order
    parallel_map(
        lambda span: _search(*arrays, cells[span], supports[span], most, known, members[span]),
        spans(len(cells), 1024),
    )
    return members


@jit
def _search(
    nodes: Array,
    boxes: Array,
    order: Array,
    cells: Array,
    supports: Array,
    most: int,
    known: int,
    members: Array,
) -> None:
    dim, size = boxes.shape[2], members.shape[1]
    # A search holds one path of the tree, and what hangs off the paths to the sites it finds.
    stack, waiting = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    keys = np.empty(len(nodes))
    for cell in range(len(cells)):
        side = 0.0
        for axis in range(dim):
            side = max(side, cells[cell, 1, axis] - cells[cell, 0, axis])
        # Thinning is a preference: where it leaves too few sites, search again with less.
        thinning = 0.3
        while True:
            stack[0], depth, queued, found, orthants, thinned = 0, 1, 0, 0, 0, False
            while depth and found <= most:
                depth -= 1
                node = stack[depth]
                if _gap(boxes, node, supports, cell) > 0:
                    queued = _push(keys, waiting, queued, _gap(boxes, node, cells, cell), node)
                elif nodes[node, CHILD]:
                    stack[depth], stack[depth + 1] = nodes[node, CHILD] + 1, nodes[node, CHILD]
                    depth += 2
                else:
                    members[cell, min(found, size - 1)] = order[nodes[node, START]]
                    found += 1
                    orthants |= 1 << _orthant(boxes, node, cells, cell)
            is_lopsided = orthants + 1 < 1 << (1 << min(dim, 3))
            needs_room = is_lopsided and 2 * found > size and most < size
            if found > most or (needs_room and not _has_absent(members, cell, found, known)):
                members[cell, 0] = -1
                break
            while queued and found < size:
                key, node = keys[0], waiting[0]
                queued = _pop(keys, waiting, queued)
                resolution = thinning * (
                    1.5 * key**0.5 + side if is_lopsided else key**0.5 + 0.3 * side
                )
                while nodes[node, CHILD]:
                    near, far = nodes[node, CHILD], nodes[node, CHILD] + 1
                    key, other = _gap(boxes, near, cells, cell), _gap(boxes, far, cells, cell)
                    if other < key:
                        near, far, key, other = far, near, other, key
                    if _extent(boxes, node) > resolution:
                        queued = _push(keys, waiting, queued, other, far)
                        if key > keys[0]:
                            queued = _push(keys, waiting, queued, key, near)
                            break
                    else:
                        thinned = True
                    node = near
                else:
                    members[cell, found] = order[nodes[node, START]]
                    found += 1
            for j in range(found, size):
                members[cell, j] = members[cell, 0]
            if found == size or not thinned or _has_absent(members, cell, found, known):
                break
            thinning = thinning / 2 if thinning > 1e-16 else -1.0


@inline
def _has_absent(members: Array, cell: int, found: int, known: int) -> bool:
    absent = False
    for j in range(found):
        absent |= members[cell, j] >= known
    return absent


@inline
def _orthant(boxes: Array, node: int, cells: Array, cell: int) -> int:
    """The part of a cell, halved along its first three axes, towards which a leaf lies."""
    orthant = 0
    for axis in range(min(boxes.shape[2], 3)):
        is_above = 2 * boxes[node, 0, axis] > cells[cell, 0, axis] + cells[cell, 1, axis]
        orthant = 2 * orthant + is_above
    return orthant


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
