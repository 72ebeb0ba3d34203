"""Ever thinner subsets of the sites, each of which can be searched."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import spacing
from gensym.support.checks import Array

_FEWEST = 12  # sites in a thinning
_FINEST = 1e-15  # the least side of a cell


class Thinning(NamedTuple):
    """One site from each occupied cell of a grid."""

    rows: Array  # of the data
    tree: KDTree
    side: float  # of a cell

    def nearest(self, points: Array, count: int, without: Array | None) -> tuple[Array, Array]:
        """The distances and the rows of up to `count` nearest sites, less the rows `without`."""
        absent = 0 if without is None else len(without)
        if without is not None and len(self.rows) < count + absent:
            absent = int(np.count_nonzero(np.isin(self.rows, without)))
        count = min(count, len(self.rows) - absent)
        distances, places = self.tree.query(points, np.arange(count + absent) + 1)
        rows = self.rows[places]
        if without is None:
            return distances, rows
        kept = np.argsort(np.isin(rows, without), axis=1, kind="stable")[:, :count]
        return np.take_along_axis(distances, kept, 1), np.take_along_axis(rows, kept, 1)


def thin_out(sites: Array) -> list[Thinning]:
    """All the sites, which span about 1, and then nested subsets on cells that double in size."""

    def thinning(rows: Array, side: float) -> Thinning:
        return Thinning(rows, KDTree(sites[rows], balanced_tree=False, compact_nodes=False), side)

    low, side = bounding_box(sites)[0], max(spacing(sites), _FINEST)
    levels = [thinning(np.arange(len(sites)), side)]
    generator = np.random.default_rng(0)
    rows, mixer = generator.permutation(len(sites)), generator.integers(2**62, size=len(low))
    while len(rows) >= _FEWEST:
        side *= 2
        cells = ((sites[rows] - low) / side).astype(np.int64) @ mixer  # hashed
        rows = rows[np.sort(np.unique(cells, return_index=True)[1])]
        if _FEWEST <= len(rows) < 0.7 * len(levels[-1].rows):
            levels.append(thinning(rows, side))
    return levels
