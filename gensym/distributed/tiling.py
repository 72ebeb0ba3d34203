"""Cutting space into tiles, and the sites of a tile into buckets.

Tiles and buckets are nodes of the dyadic tree of all sites (`geometry.site_tree`). That tree is
never built, but any part of it can be, from the sites nearby and the boxes of the other nodes.
"""

from typing import NamedTuple

import numpy as np

from gensym.distributed.protocols import Buckets
from gensym.geometry.bisection import Bisection, halved, level_links
from gensym.geometry.site_tree import CHILD, GRID_BITS, START, STOP, build_tree, grid_density
from gensym.geometry.sites import Distinct
from gensym.support.checks import Array

_BUCKET = 128  # sites, at most


class Tiling(NamedTuple):
    """Cells of the cube around `box`, in the whole numbers that the tree of sites rounds to."""

    box: Array
    cells: Bisection

    def home(self, points: Array) -> Array:
        """The tile that holds each point, or is nearest to it."""
        offsets = points.clip(*self.box) - self.box[0]
        return self.cells.home(np.floor(offsets * grid_density(self.box)))

    def regions(self) -> dict[int, Array]:
        """The box of each tile that can be a home."""
        cells, density = self.cells.leaves, grid_density(self.box)
        inside = np.all(cells[:, 0] <= np.ptp(self.box, axis=0) * density, axis=1)
        rounding = 8 * np.spacing(abs(self.box).max()) * np.array([[-1], [1]])
        boxes = (self.box[0] + cells / density + rounding).clip(*self.box)
        return {int(tile): boxes[tile] for tile in np.flatnonzero(inside)}


def cut_tiles(sample: Array, box: Array, most: float) -> Tiling:
    """Halve the cube until no cell has more than `most` points of a sample of the sites."""
    cells = np.outer([0.0, 2.0**GRID_BITS], np.ones(box.shape[1]))[None]
    split, sample = np.zeros(1, bool), np.unique(sample, axis=0)
    while True:
        tiling, leaves = Tiling(box, Bisection(cells, level_links(split))), np.flatnonzero(~split)
        crowded = leaves[np.bincount(tiling.home(sample), minlength=len(leaves)) > most]
        crowded = crowded[np.ptp(cells[crowded], axis=1).max(axis=1) > 1]
        if not len(crowded):
            return tiling
        halves = halved(cells[crowded], np.ptp(cells[crowded], axis=1))
        cells, split = np.concatenate([cells, halves]), np.append(split, [False] * len(halves))
        split[crowded] = True


def sort_into_buckets(data: Distinct, sites: Array, box: Array) -> Buckets:
    """`sites` are those of the data, in the coordinates of `box`."""
    if not len(sites):
        return Buckets(np.empty((0, *box.shape)), np.empty(0, int), np.empty(0, bool), data)
    tree = build_tree(sites, _BUCKET, dyadic_in=box)
    leaves = np.flatnonzero(tree.nodes[:, CHILD] == 0)
    leaves = leaves[np.argsort(tree.nodes[leaves, START])]
    sizes = tree.nodes[leaves, STOP] - tree.nodes[leaves, START]
    data = Distinct(*(part[tree.order] for part in data))
    return Buckets(tree.boxes[leaves], sizes, np.ones(len(leaves), bool), data)
