"""Predictions at Dask arrays of points, and from models whose tiles stay on the workers."""

from __future__ import annotations

import sys
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gensym.distributed.graph import Graph, Key, LazyArray, in_rows, is_lazy, no_points
from gensym.distributed.tiling import Tiling, shuffle
from gensym.errors import InputError
from gensym.models.persistence import is_learned
from gensym.support.checks import Array, as_points

if TYPE_CHECKING:
    from gensym.solvers.base import Solver


class Tiles(NamedTuple):
    """A model in pieces."""

    template: Any  # the settings, without data
    tiling: Tiling
    keys: dict[int, Key]  # of each tile's `Held` model
    kept: list[Any]  # the collections that keep those on the workers
    values: LazyArray


class Held:
    """A result whose size Dask can see, so that it knows when to spill and what not to move."""

    def __init__(self, content: Any, note: Any = None) -> None:
        self.content, self.note = content, note

    def __sizeof__(self) -> int:
        return _size(self.content)


def detached(model: Any) -> Any:
    """A copy that shares the model's arrays, but has none of its caches."""
    twin, arguments = copy(model), model.get_params()
    twin.__dict__ = {n: v for n, v in vars(model).items() if n in arguments or is_learned(n)}
    return twin


def coordinates(model: Any, points: Array) -> Array:
    """Points in the coordinates in which the model measures distance."""
    return model._stretched(points) if hasattr(model, "_stretched") else points


def evaluate(model: Solver, X: Any, gradient: bool) -> Any:
    """`predict` or `gradient`: lazy if X is, and otherwise computed."""
    model._require_fit()
    points, dim = in_rows(X if is_lazy(X) else model._points(X), "X"), model.n_features_in_
    model._points(no_points(points, "X", dim))
    empty = model._shaped(np.empty((0, *[dim] * gradient, model._columns_)))
    tiles = model._tiles
    graph = Graph(*tiles.kept) if tiles else Graph()
    blocks = [
        graph.add(as_points, key, name=f"block {block} of X", dim=dim)
        for block, key in enumerate(graph.blocks(points))
    ]
    if tiles:
        # Points that are at hand need only wake the tiles that they fall in.
        homes = [] if is_lazy(X) else tiles.tiling.home(coordinates(model, model._points(X)))
        results = _by_tile(graph, tiles, np.unique(homes).tolist(), blocks, gradient, empty)
    else:
        shared = graph.share(Held(detached(model)))
        results = [graph.add(_predict, shared, block, gradient=gradient) for block in blocks]
    result = graph.array(results, points.chunks[0], empty)
    return result if is_lazy(X) else result.compute()


def mean_squares(predicted: Any, y: Any) -> tuple[Array, Array]:
    """The mean squared error and the variance of each column, found on the workers."""
    import dask

    predicted = in_rows(predicted, "X")
    values = in_rows(y, "y", like=predicted)
    if values.size != predicted.size or not values.size:
        raise InputError(f"y has shape {values.shape}, but predictions {predicted.shape}.")
    error = (abs(values - predicted.reshape(values.shape)) ** 2).mean(axis=0)
    error, spread = dask.compute(error, (abs(values - values.mean(axis=0)) ** 2).mean(axis=0))
    if not np.isfinite(spread).all():
        raise InputError("y has a NaN or an infinity.")
    return error, spread


def _by_tile(
    graph: Graph, tiles: Tiles, homes: list[int], blocks: list[Key], gradient: bool, empty: Array
) -> list[Key]:
    """Send each point to its tile, and the answer back to the point's block."""
    homes, shared = homes or sorted(tiles.keys), graph.share((tiles.template, tiles.tiling))
    tables = [graph.add(_addressed, shared, key, block=block) for block, key in enumerate(blocks)]
    answers = [
        graph.add(_answer, tiles.keys[home], table, gradient=gradient)
        for home, table in zip(homes, shuffle(graph, tables, homes), strict=True)
    ]
    returned = shuffle(graph, answers, range(len(blocks)))
    return [graph.add(_in_order, table, empty=empty) for table in returned]


def _predict(model: Held, points: Array, gradient: bool) -> Array:
    return model.content.gradient(points) if gradient else model.content.predict(points)


def _addressed(shared: tuple[Any, Tiling], points: Array, block: int) -> Array:
    model, tiling = shared
    homes = tiling.home(coordinates(model, points))
    return np.column_stack([homes, np.full(len(points), block), np.arange(len(points)), points])


def _answer(tile: Held, table: Array, gradient: bool) -> Array:
    # A copy keeps the caches that a prediction builds from staying on the worker unseen.
    values = _predict(Held(detached(tile.content)), table[:, 3:], gradient)
    columns = np.ascontiguousarray(values).reshape(len(table), np.prod(values.shape[1:], dtype=int))
    return np.column_stack([table[:, 1:3], columns.view(float)])


def _in_order(table: Array, empty: Array) -> Array:
    columns = np.empty((len(table), table.shape[1] - 2))
    columns[table[:, 1].astype(int)] = table[:, 2:]
    return columns.view(empty.dtype).reshape(len(table), *empty.shape[1:])


def _size(value: Any) -> int:
    if hasattr(value, "get_params"):
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        return sum(map(_size, value.values() if isinstance(value, dict) else value))
    return value.nbytes if isinstance(value, np.ndarray) else sys.getsizeof(value)
