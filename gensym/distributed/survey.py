"""A first look at lazy sites and values: their extent, a sample, and data to choose settings on."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.distributed.graph import MOST_ROWS, Graph, Key, LazyArray, in_rows
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import sample
from gensym.support.checks import Array, as_points, as_values, real_columns
from gensym.support.threads import spans

_SAMPLED = 256  # sites for each tile
_SEEDS, _NEIGHBORS = 40, 500  # the sites on which open settings are chosen


class Survey(NamedTuple):
    """A table has one row for each site: its `dim` coordinates, and then its real values."""

    graph: Graph
    tables: list[Key]  # one for each block
    values: LazyArray
    dim: int
    tile_size: int
    sample: Array  # a table of random rows, and of those with the extremes of each column

    @property
    def bounds(self) -> Array:
        """The box of all sites."""
        return bounding_box(self.sample[:, : self.dim])

    def pilot(self) -> tuple[Array, Array]:
        """Sites and values of some whole neighbourhoods, since a sample would be too sparse."""
        graph, tables, extremes = self.graph, self.tables, []
        if len(self.values) > _SEEDS * _NEIGHBORS:
            seeds, group = sample(self.sample, _SEEDS)[:, : self.dim], 1
            # Each block gives its nearest rows, and those are then sifted 16 tables at a time.
            while group == 1 or len(tables) > 1:
                groups, group = spans(len(tables), group), 16
                tables = [graph.add(_nearest, *tables[span], seeds=seeds) for span in groups]
            extremes = [_extremes(self.sample)]
        table = np.concatenate([*graph.compute(tables), *extremes])
        return table[:, : self.dim].copy(), table[:, self.dim :].copy()


def paired_rows(X: Any, y: Any) -> tuple[LazyArray, LazyArray]:
    """Sites and values as lazy arrays of known shape, cut into the same blocks of rows."""
    X = in_rows(X, "X")
    return X, in_rows(y, "y", like=X)


def survey(X: LazyArray, y: LazyArray, dim: int) -> Survey:
    """Read and check each block of arrays from `paired_rows`."""
    graph, size = Graph(), int(np.clip(max(X.chunks[0]), 4 * _SAMPLED, MOST_ROWS))
    pairs = enumerate(zip(graph.blocks(X), graph.blocks(y), strict=True))
    tables = [graph.add(_table, *pair, block=block) for block, pair in pairs if X.chunks[0][block]]
    samples = graph.compute([graph.add(_sample, table, tile_size=size) for table in tables])
    return Survey(graph, tables, y, dim, size, np.concatenate(samples))


def _table(points: Array, values: Array, block: int) -> Array:
    points = as_points(points, f"block {block} of X")
    return np.hstack([points, real_columns(as_values(values, f"block {block} of y", len(points)))])


def _sample(table: Array, tile_size: int) -> Array:
    return np.concatenate([sample(table, len(table) * _SAMPLED // tile_size), _extremes(table)])


def _extremes(table: Array) -> Array:
    return table[np.union1d(table.argmin(axis=0), table.argmax(axis=0))]


def _nearest(*tables: Array, seeds: Array) -> Array:
    table = np.concatenate(tables)
    tree = KDTree(table[:, : seeds.shape[1]], 1024, compact_nodes=False, balanced_tree=False)
    return table[np.unique(tree.query(seeds, min(_NEIGHBORS, len(table)))[1])]
