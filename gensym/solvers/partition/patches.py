"""Overlapping patches that follow the density of the sites, and the weights that blend them.

A box is halved until each cell's support, the cell with a margin, holds few enough sites. So a
patch depends only on the box, the patch size and the sites around it.
"""

from typing import NamedTuple

import numpy as np

from gensym.geometry.site_tree import SiteTree, build_tree, gather
from gensym.support.checks import Array
from gensym.support.jit import inline, jit

MARGIN = 0.15  # of a cell's side, at each of its faces


class Cover(NamedTuple):
    """A binary tree of cells in level order, whose leaves are the patches."""

    cells: Array  # (nodes, 2, dim): the lower and upper corners
    links: Array  # the first of two children, or −1 − patch at a leaf

    @property
    def leaves(self) -> Array:
        return self.cells[self.links < 0]

    def home(self, points: Array) -> Array:
        """The patch whose cell holds each point, or is nearest to it."""
        return _home(*self, points)

    def weights(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Each pair of a point and a patch that reaches it, in order of the points: the point,
        the patch, the weight before normalising, and the gradient of its logarithm."""
        room = 4 * len(points)
        while True:
            pairs = np.empty((2, room), np.int64)
            weights, slopes = np.empty(room), np.empty((room, points.shape[1]))
            count = _weights(*self, points, pairs, weights, slopes)
            if count <= room:
                return pairs[0, :count], pairs[1, :count], weights[:count], slopes[:count]
            room = count

    def is_consistent(self, dim: int) -> bool:
        split = self.links >= 0
        return (
            self.cells.shape == (2 * split.sum() + 1, 2, dim)
            and (self.cells.dtype, self.links.dtype) == (float, np.int64)
            and np.array_equal(self.links, level_links(split))
            and len(self.links) == len(self.cells)
            and bool(np.all(self.links[split] > np.flatnonzero(split)))
        )


def subdivide(
    sites: Array, box: Array, size: int, tree: SiteTree | None = None
) -> tuple[Cover, Array]:
    """The cover of a box (2, dim), and the `size` sites that each of its patches is fitted to.

    A given `tree` may have further leaves, numbered after the sites, that stand for absent groups.
    """
    tree, known = tree or build_tree(sites, box), len(sites)
    # Keep a quarter of each patch for sites beyond its support, where they steady its rim.
    most = size if 2 * size > len(tree.links) else 3 * size // 4
    finest = 64 * np.spacing(abs(box).max(axis=0))
    cells, levels, splits, members = box[None], [], [], []
    while len(cells):
        sides = cells[:, 1] - cells[:, 0]
        supports = cells + MARGIN * np.stack([-sides, sides], 1)
        found = gather(tree, cells, supports, size, most, known)
        sides = np.where(sides > np.maximum(finest, 2**-50 * np.ptp(box, axis=0).max()), sides, 0)
        split = (found[:, 0] < 0) & sides.any(axis=1)
        if (crowded := (found[:, 0] < 0) & ~split).any():  # sites that differ only by rounding
            found[crowded] = gather(
                tree, cells[crowded], cells[crowded] + np.inf, size, most, known
            )
        levels.append(cells)
        splits.append(split)
        members.append(found[~split])
        cells = halved(cells[split], sides[split])
    return Cover(np.concatenate(levels), level_links(np.concatenate(splits))), np.concatenate(
        members
    )


def halved(cells: Array, sides: Array) -> Array:
    rows = np.arange(len(cells))
    # Rounding must not choose among equal sides.
    axes = np.argmax(sides >= 0.999 * sides.max(axis=1, keepdims=True), axis=1)
    halves = np.repeat(cells, 2, axis=0)
    middles = (cells[rows, 0, axes] + cells[rows, 1, axes]) / 2
    halves[2 * rows, 1, axes] = halves[2 * rows + 1, 0, axes] = middles
    return halves


def level_links(split: Array) -> Array:
    return np.where(split, 2 * np.cumsum(split) - 1, -np.cumsum(~split))


@jit
def _home(cells: Array, links: Array, points: Array) -> Array:
    reached = np.full(len(points), links[0])
    # All points descend a level together, so that one's wait for memory overlaps another's.
    descending = True
    while descending:
        descending = False
        for row in range(len(points)):
            link, beyond = reached[row], False
            if link >= 0:
                for axis in range(points.shape[1]):
                    face = cells[link + 1, 0, axis]
                    beyond |= (face > cells[link, 0, axis]) & (points[row, axis] >= face)
                reached[row], descending = links[link + beyond], True
    return -1 - reached


@jit
def _weights(
    cells: Array, links: Array, points: Array, pairs: Array, weights: Array, slopes: Array
) -> int:
    """Fill the outputs as far as they go, and return the number of pairs."""
    stack = np.empty(len(links), np.int64)
    count = 0
    for row in range(len(points)):
        stack[0], depth = 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if links[node] >= 0:
                for child in (links[node], links[node] + 1):
                    reaches = True
                    for axis in range(points.shape[1]):
                        low, high = cells[child, 0, axis], cells[child, 1, axis]
                        x = min(max(points[row, axis], cells[0, 0, axis]), cells[0, 1, axis])
                        reaches &= max(low - x, x - high) <= MARGIN * (high - low)
                    if reaches:
                        stack[depth] = child
                        depth += 1
                continue
            if count < len(weights):
                pairs[0, count], pairs[1, count], weights[count] = row, -1 - links[node], 1.0
                for axis in range(points.shape[1]):
                    weight, slopes[count, axis] = _bump(cells, node, axis, points[row, axis])
                    weights[count] *= weight
            count += 1
    return count


@inline
def _bump(cells: Array, node: int, axis: int, x: float) -> tuple[float, float]:
    """A C³ step across the nearer face, unless it is a face of the whole box; and step′/step."""
    low, high = cells[node, 0, axis], cells[node, 1, axis]
    face = 1 if x - low > high - x else 0
    if cells[node, face, axis] == cells[0, face, axis]:
        return 1.0, 0.0
    rate = (1 - 2 * face) / (2 * MARGIN * (high - low))
    t = 0.5 + (x - cells[node, face, axis]) * rate
    if not 0 < t < 1:
        return 1.0 if t >= 1 else 0.0, 0.0
    factor = 35 + t * (-84 + t * (70 - 20 * t))
    return t**4 * factor, rate * 140 * (1 - t) ** 3 / (t * factor)
