"""Fewer sites in place of many: one for each cell of a grid, or for each group of near-copies."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import pdtrc

from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct, sample
from gensym.support.checks import Array

_MOST_COPIES = 64
# More than a few sites are near-copies only if they are very close; else they are a cluster.
_FEW_COPIES, _VERY_CLOSE = 4, 0.01


def cell_labels(sites: Array, side: float) -> Array:
    """For each site, the number of its cell among the occupied cells of a grid."""
    low, high = bounding_box(sites)
    keys, cells = np.zeros(len(sites)), 1.0
    for axis, start, stop in zip(sites.T, low, high, strict=True):
        places, count = np.floor((axis - start) / side), (stop - start) / side + 1
        if cells * count > 2**52:
            (keys, cells), (places, count) = _ranks(keys), _ranks(places)
        keys, cells = keys * np.ceil(count) + places, cells * np.ceil(count)
    if cells > 4 * len(sites):
        return _ranks(keys)[0]
    whole = keys.astype(np.intp)
    return (np.cumsum(np.bincount(whole) > 0) - 1)[whole]


def side_for_cells(sites: Array, most: int, least: float = 0.0) -> float:
    """A side of at least `least`, for which the sites occupy about `most` cells or fewer."""
    few = sample(sites, 20 * most)
    wide = float(np.ptp(few, axis=0).max()) or 1.0
    narrow = max(least, 1e-9 * wide)
    if cell_labels(few, narrow).max() < most:
        return narrow
    while wide > 1.05 * narrow:
        middle = narrow * (wide / narrow) ** 0.5
        wide, narrow = (middle, narrow) if cell_labels(few, middle).max() < most else (wide, middle)
    return wide


def pooled(data: Distinct, labels: Array) -> Distinct:
    """The weighted mean of the sites, and of the values, that share each label."""
    counts = np.bincount(labels, data.counts)

    def means(table: Array) -> Array:
        sums = [np.bincount(labels, data.counts * (column - column[0])) for column in table.T]
        return table[0] + np.reshape(sums, (-1, len(counts))).T / counts[:, None]

    return Distinct(means(data.sites), means(data.values), counts)


def thinned(data: Distinct, labels: Array) -> Distinct:
    """Of the sites that share each label, the nearest to their mean. A mean would blur a value."""
    squares = np.sum((data.sites - pooled(data, labels).sites[labels]) ** 2, axis=1)
    least = np.full(labels.max() + 1, np.inf)
    np.minimum.at(least, labels, squares)
    rows, nearest = np.empty(len(least), np.intp), np.flatnonzero(squares == least[labels])
    rows[labels[nearest]] = nearest
    return Distinct(*(part[rows] for part in data))


def near_copy_labels(tree: KDTree) -> Array | None:
    """A label for each group of near-copies, and for each other site; None if there is no group.

    A group is far smaller than its distance from the next site. Random sites form a few such
    groups by chance, so they count only if there are many more than chance would give.
    """
    neighbours = min(_MOST_COPIES, tree.n // 4)
    if neighbours < 2:
        return None
    distances = tree.query(sample(tree.data, 2000), neighbours + 1)[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        # The dimension that the sites fill, from how the distance grows with the neighbour's rank.
        ratios = np.median(distances[:, neighbours] / distances[:, neighbours // 2])
        dim = np.clip(np.log(neighbours / (neighbours // 2)) / np.log(ratios), 1, tree.m)
    for closeness in 0.15, 0.03, 3e-3, 1e-4:
        sizes = _group_sizes(distances, closeness)
        # Pairs, against the Poisson law of those among random sites.
        found, by_chance = np.sum(sizes > 1) / 2, len(sizes) * closeness**dim / 2
        if found > 3 * by_chance and pdtrc(np.ceil(found) - 1, by_chance) < 1e-3:
            distances, rows = tree.query(tree.data, sizes.max() + 1)
            members = np.arange(rows.shape[1]) < _group_sizes(distances, closeness)[:, None]
            return _ranks(np.where(members, rows, tree.n).min(axis=1))[0]
    return None


def _group_sizes(distances: Array, closeness: float) -> Array:
    """From each site's distances to itself and its neighbours, the size of its largest group."""
    sizes = np.arange(1, distances.shape[1])
    limits = np.where(sizes <= _FEW_COPIES, closeness, min(closeness, _VERY_CLOSE))
    return np.max(sizes * (distances[:, :-1] <= limits * distances[:, 1:]), axis=1)


def _ranks(keys: Array) -> tuple[Array, int]:
    """The place of each key among the different ones, and their number."""
    different, ranks = np.unique(keys, return_inverse=True)
    return ranks, len(different)
