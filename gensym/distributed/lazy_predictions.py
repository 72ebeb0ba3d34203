"""Predictions at Dask arrays of points, and from models whose tiles stay on the workers."""

from typing import Any, NamedTuple

import dask
import numpy as np

from gensym.distributed.graph import Graph, Held, Key, LazyArray, Persisted, in_rows, no_points
from gensym.distributed.protocols import Predictor, TileFitter, is_lazy
from gensym.distributed.shuffle import shuffle
from gensym.distributed.tiling import Tiling
from gensym.errors import InputError
from gensym.operators import Operator
from gensym.support.checks import Array, as_points, as_sample_weights


class TiledModel(NamedTuple):
    """A model in pieces."""

    fitter: TileFitter
    tiling: Tiling
    keys: dict[int, Key]  # of each tile's `Held` predictor
    kept: list[Persisted]  # the collections that keep those on the workers
    values: LazyArray  # that it was fitted to


def evaluate(model: Predictor, tiles: TiledModel | None, X: Any, operator: Operator) -> Any:
    """The operator at the points: lazy if X is, and otherwise computed, from a checked array.

    Where there are `tiles`, `model` only tells the shape and the type of the result.
    """
    points, dim = in_rows(X, "X"), model.dim
    empty = model.evaluate(as_points(no_points(points, "X", dim), "X", dim), operator)
    graph = Graph(*tiles.kept) if tiles else Graph()
    blocks = [
        graph.add(as_points, key, name=f"block {block} of X", dim=dim)
        for block, key in enumerate(graph.blocks(points))
    ]
    if tiles:
        # Points that are at hand need only wake the tiles that they fall in.
        homes = np.arange(0) if is_lazy(X) else tiles.tiling.home(tiles.fitter.coordinates(X))
        results = _by_tile(graph, tiles, np.unique(homes).tolist(), blocks, operator, empty)
    else:
        shared = graph.share(Held(model))
        results = [graph.add(_predict, shared, block, operator=operator) for block in blocks]
    result = graph.array(results, points.chunks[0], empty)
    return result if is_lazy(X) else result.compute()


def mean_squares(predicted: Any, y: Any, sample_weight: Any) -> tuple[Array, Array]:
    """The weighted mean squared error and variance of each column, found on the workers."""
    predicted = in_rows(predicted, "X")
    values = in_rows(y, "y", like=predicted)
    if values.size != predicted.size or not values.size:
        raise InputError(f"y has shape {values.shape}, but predictions {predicted.shape}.")
    weights = None
    if sample_weight is not None:
        weights = in_rows(as_sample_weights(sample_weight, len(values)), "sample_weight", values)
    error = np.average(abs(values - predicted.reshape(values.shape)) ** 2, 0, weights)
    spread = np.average(abs(values - np.average(values, 0, weights)) ** 2, 0, weights)
    error, spread = dask.compute(error, spread)
    if not np.isfinite(spread).all():
        raise InputError("y has a NaN or an infinity.")
    return error, spread


def _by_tile(
    graph: Graph,
    tiles: TiledModel,
    homes: list[int],
    blocks: list[Key],
    operator: Operator,
    empty: Array,
) -> list[Key]:
    """Send each point to its tile, and the answer back to the point's block."""
    homes, shared = homes or sorted(tiles.keys), graph.share((tiles.fitter, tiles.tiling))
    tables = [graph.add(_addressed, shared, key, block=block) for block, key in enumerate(blocks)]
    answers = [
        graph.add(_answer, tiles.keys[home], table, operator=operator)
        for home, table in zip(homes, shuffle(graph, tables, homes), strict=True)
    ]
    returned = shuffle(graph, answers, range(len(blocks)))
    return [graph.add(_in_order, table, empty=empty) for table in returned]


def _predict(model: Held, points: Array, operator: Operator) -> Array:
    return model.content.evaluate(points, operator)


def _addressed(shared: tuple[TileFitter, Tiling], points: Array, block: int) -> Array:
    """A table of each point's tile, block, row in the block, and coordinates."""
    fitter, tiling = shared
    homes = tiling.home(fitter.coordinates(points))
    return np.column_stack([homes, np.full(len(points), block), np.arange(len(points)), points])


def _answer(tile: Held, table: Array, operator: Operator) -> Array:
    """A table of each point's block, row in the block, and results."""
    # A copy keeps the caches that a prediction builds from staying on the worker unseen.
    values = tile.content.without_caches().evaluate(table[:, 3:].copy(), operator)
    columns = np.ascontiguousarray(values).reshape(len(table), np.prod(values.shape[1:], dtype=int))
    return np.column_stack([table[:, 1:3], columns.view(float)])


def _in_order(table: Array, empty: Array) -> Array:
    columns = np.empty((len(table), table.shape[1] - 2))
    columns[table[:, 1].astype(int)] = table[:, 2:]
    return columns.view(empty.dtype).reshape(len(table), *empty.shape[1:])
