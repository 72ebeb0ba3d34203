"""A box that has been halved again and again into cells, and the distances between boxes."""

from typing import NamedTuple

import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import jit


class Bisection(NamedTuple):
    """A binary tree of cells in level order. Its leaves fill the first cell, without overlap."""

    cells: Array  # (nodes, 2, dim): the lower and upper corners
    links: Array  # the first of two children, or −1 − i at the i-th leaf

    @property
    def leaves(self) -> Array:
        return self.cells[self.links < 0]

    def home(self, points: Array) -> Array:
        """The leaf that holds each point, or is nearest to it."""
        return _home(*self, points)


def halved(cells: Array, sides: Array) -> Array:
    """The two halves of each cell, cut across the longest of its `sides`."""
    rows = np.arange(len(cells))
    # Rounding must not choose among equal sides.
    axes = np.argmax(sides >= 0.999 * sides.max(axis=1, keepdims=True), axis=1)
    halves = np.repeat(cells, 2, axis=0)
    middles = (cells[rows, 0, axes] + cells[rows, 1, axes]) / 2
    halves[2 * rows, 1, axes] = halves[2 * rows + 1, 0, axes] = middles
    return halves


def level_links(split: Array) -> Array:
    """The links of a `Bisection` in which these cells are split."""
    return np.where(split, 2 * np.cumsum(split) - 1, -np.cumsum(~split))


def gaps(boxes: Array, others: Array) -> Array:
    """The distances between boxes (..., 2, dim), which broadcast."""
    apart = np.maximum(boxes[..., 0, :] - others[..., 1, :], others[..., 0, :] - boxes[..., 1, :])
    return np.linalg.norm(np.maximum(apart, 0), axis=-1)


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
