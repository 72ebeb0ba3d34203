"""Graphs of tasks, which run on the scheduler that the user chose, or else on threads."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeAlias
from uuid import uuid4

import dask.array as da
import dask.threaded
import numpy as np
from dask.bag import Bag
from dask.delayed import Delayed

from gensym.distributed.protocols import Buckets, Predictor, is_lazy
from gensym.errors import InputError
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array, as_numbers
from gensym.support.threads import serial

Key: TypeAlias = Hashable
LazyArray: TypeAlias = Any

MOST_ROWS = 2**20  # in a block or a tile whose size is gensym's to choose


class Held:
    """A result whose size Dask can see, so that it knows when to spill and what not to move."""

    def __init__(self, content: Predictor | Buckets | None, note: Any = None) -> None:
        self.content: Any = content
        self.note = note  # small enough to fetch

    def __sizeof__(self) -> int:
        return 0 if self.content is None else self.content.nbytes


class Persisted(Bag):
    """Results that stay on the workers, and are made again if one of those dies."""

    # A plain bag defaults to new processes, each of which runs the user's script again.
    __dask_scheduler__ = staticmethod(dask.threaded.get)

    def notes(self) -> list[Any]:
        """The note of each result, which must be `Held`."""
        graph = Graph(self)
        return graph.compute([graph.add(_note, key) for key in self.__dask_keys__()])


def in_rows(data: Any, name: str, like: LazyArray = None) -> LazyArray:
    """A Dask array whose blocks are whole rows, and are cut as those of `like` if it is given."""
    if not is_lazy(data):
        data = as_numbers(data, name, real=False)
        data = da.from_array(data, chunks=(MOST_ROWS, *data.shape[1:])[: data.ndim], name=False)
    if data.ndim not in (1, 2):
        raise InputError(f"{name} has shape {data.shape}, but must have one or two axes.")
    if np.isnan(data.size):
        data = data.copy().compute_chunk_sizes()
    if like is not None and len(data) != len(like):
        raise InputError(f"{name} has {len(data):,} rows, but there are {len(like):,} points.")
    return data.rechunk(((data if like is None else like).chunks[0], *data.shape[1:]))


def no_points(points: LazyArray, name: str, dim: int) -> Array:
    """An empty array of the same kind, once the shape of `points` is seen to be right."""
    if (points.shape[1:] or (1,)) != (dim,):
        raise InputError(f"{name} has shape {points.shape}, but must have shape (n, {dim}).")
    return np.empty((0, dim), points.dtype)


class Graph:
    """Tasks by key. Nesting `dask.delayed` instead would take quadratic time to build them."""

    def __init__(self, *collections: Any) -> None:
        self._tasks: dict[Key, Any] = {}
        for collection in collections:
            self._tasks.update(collection.__dask_graph__())

    def blocks(self, array: LazyArray) -> list[Key]:
        """The blocks of an array from `in_rows`."""
        self._tasks.update(array.__dask_graph__())
        return [key if array.ndim == 1 else key[0] for key in array.__dask_keys__()]

    def add(self, work: Callable[..., Any], *inputs: Key, **options: Any) -> Key:
        """The task work(*results of the inputs, **options)."""
        key = f"{work.__name__.strip('_')}-{uuid4().hex}"
        self._tasks[key] = (partial(_on_one_thread, work, options), *inputs)
        return key

    def share(self, value: Any) -> Key:
        """A value that is sent once, however many tasks use it."""
        return self.add(_constant, value=value)

    def compute(self, keys: Sequence[Key]) -> list[Any]:
        return Delayed(self.add(_listed, *keys), self._tasks).compute()

    def persist(self, keys: Sequence[Key]) -> Persisted:
        return Persisted(*self._named(keys), len(keys)).persist()

    def array(self, keys: Sequence[Key], rows: Sequence[int], empty: Any) -> LazyArray:
        """The array with these blocks of rows, each of the shape and type of `empty`."""
        chunks = (tuple(rows), *((size,) for size in empty.shape[1:]))
        return da.Array(*self._named(keys, *[0] * (empty.ndim - 1)), chunks, meta=empty)

    def _named(self, keys: Sequence[Key], *zeros: int) -> tuple[dict[Key, Any], str]:
        name = f"gensym-{uuid4().hex}"
        return self._tasks | {(name, i, *zeros): key for i, key in enumerate(keys)}, name


def _on_one_thread(work: Callable[..., Any], options: dict[str, Any], *inputs: Any) -> Any:
    # Dask already runs a task on each core.
    with serial(), one_blas_thread():
        return work(*inputs, **options)


def _constant(value: Any) -> Any:
    return value


def _note(result: Held) -> Any:
    return result.note


def _listed(*results: Any) -> list[Any]:
    return list(results)
