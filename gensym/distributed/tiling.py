"""Cutting space into tiles, and moving rows to their tiles.

Tiles, and the buckets within them, are nodes of the tree of all sites (`site_tree`). That tree is
never built, but any part of it can be, from the sites nearby and the boxes of the other nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gensym.distributed.graph import Graph, Key
from gensym.geometry.site_tree import BITS, build_tree
from gensym.geometry.sites import Distinct
from gensym.solvers.partition.patches import Cover, halved, level_links
from gensym.support.checks import Array
from gensym.support.threads import spans

_BUCKET = 128  # sites, at most
_FAN = 16  # pieces that one task cuts a table into, or joins


class Tiling(NamedTuple):
    """Cells of the cube around `box`, in the whole numbers that the tree of sites rounds to."""

    box: Array
    cover: Cover

    def home(self, points: Array) -> Array:
        """The tile that holds each point, or is nearest to it."""
        return self.cover.home(np.floor((points.clip(*self.box) - self.box[0]) * self._density))

    def regions(self) -> dict[int, Array]:
        """The box of each tile that can be a home."""
        cells = self.cover.leaves
        inside = np.all(cells[:, 0] <= np.ptp(self.box, axis=0) * self._density, axis=1)
        rounding = 8 * np.spacing(abs(self.box).max()) * np.array([[-1], [1]])
        boxes = (self.box[0] + cells / self._density + rounding).clip(*self.box)
        return {int(tile): boxes[tile] for tile in np.flatnonzero(inside)}

    @property
    def _density(self) -> float:
        return (2**BITS - 1) / (np.ptp(self.box, axis=0).max() or 1.0)


def cut_tiles(sample: Array, box: Array, most: float) -> Tiling:
    """Halve the cube until no cell has more than `most` points of a sample of the sites."""
    cells = np.outer([0.0, 2.0**BITS], np.ones(box.shape[1]))[None]
    split, sample = np.zeros(1, bool), np.unique(sample, axis=0)
    while True:
        tiling, leaves = Tiling(box, Cover(cells, level_links(split))), np.flatnonzero(~split)
        crowded = leaves[np.bincount(tiling.home(sample), minlength=len(leaves)) > most]
        crowded = crowded[np.ptp(cells[crowded], axis=1).max(axis=1) > 1]
        if not len(crowded):
            return tiling
        halves = halved(cells[crowded], np.ptp(cells[crowded], axis=1))
        cells, split = np.concatenate([cells, halves]), np.append(split, [False] * len(halves))
        split[crowded] = True


class Buckets(NamedTuple):
    """Groups of sites, and the data of those that are `loaded`, one group after another."""

    boxes: Array
    sizes: Array
    loaded: Array
    data: Distinct

    def only(self, chosen: Array) -> "Buckets":
        rows = np.repeat(chosen, self.sizes)
        return self._replace(loaded=chosen, data=Distinct(*(part[rows] for part in self.data)))


def sort_into_buckets(data: Distinct, sites: Array, box: Array) -> Buckets:
    """`sites` are those of the data, in the coordinates of `box`."""
    if not len(sites):
        return Buckets(np.empty((0, *box.shape)), np.empty(0, int), np.empty(0, bool), data)
    tree = build_tree(sites, box)
    nodes, sizes = np.array([0]), np.array([len(sites)])
    while (large := sizes > _BUCKET).any():
        parents = nodes[large]
        left = (tree.links[parents] - parents) // 2
        nodes = np.concatenate([nodes[~large], parents + 1, tree.links[parents]])
        sizes = np.concatenate([sizes[~large], left, sizes[large] - left])
    order, rows = np.argsort(nodes), -1 - tree.links[tree.links < 0]
    data = Distinct(*(part[rows] for part in data))
    return Buckets(tree.boxes[nodes[order]], sizes[order], np.ones(len(nodes), bool), data)


def gaps(boxes: Array, others: Array) -> Array:
    """The distances between boxes (..., 2, dim), which broadcast."""
    apart = np.maximum(boxes[..., 0, :] - others[..., 1, :], others[..., 0, :] - boxes[..., 1, :])
    return np.linalg.norm(np.maximum(apart, 0), axis=-1)


def shuffle(graph: Graph, tables: list[Key], addresses: Sequence[int]) -> list[Key]:
    """One table for each of the rising `addresses`, of the rows that begin with that number.

    Rows move in stages, so the number of tasks is not the product of the two counts.
    """
    if len(addresses) == 1:
        return [graph.add(_join, *tables)]
    ranges = [addresses[span] for span in spans(len(addresses), -(-len(addresses) // _FAN))]
    cuts = [graph.add(_cut, table, starts=[part[0] for part in ranges]) for table in tables]
    arrivals = []
    for place, part in enumerate(ranges):
        pieces = [graph.add(_piece, cut, place=place) for cut in cuts]
        if len(part) > 1:
            pieces = [graph.add(_join, *pieces[span]) for span in spans(len(pieces), len(ranges))]
        arrivals += shuffle(graph, pieces, part)
    return arrivals


def _cut(table: Array, starts: list[int]) -> dict[int, Array]:
    places = np.searchsorted(starts, table[:, 0], side="right") - 1
    return {place: table[places == place] for place in range(len(starts))}


def _piece(pieces: dict[int, Array], place: int) -> Array:
    return pieces[place]


def _join(*tables: Array) -> Array:
    return np.concatenate(tables)
