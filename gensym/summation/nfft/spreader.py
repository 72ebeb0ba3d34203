"""Points and the block of mesh nodes that their windows cover."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numba import uint64

from gensym.summation import costs
from gensym.summation.nfft import window_loops
from gensym.summation.nfft.window import SpreadingWindow
from gensym.summation.nfft.window_loops import BATCH, Frame
from gensym.summation.vectors import aligned
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.threads import parallel_map, spans, thread_count

_TILES = {1: (11,), 2: (4, 6), 3: (2, 2, 4)}  # log₂ of a tile's sides: its windows fit the cache
_FEWEST_NODES, _MOST_NODES = 2**19, 2**30  # nodes visited in one task, as in blocks.py
_CHUNK = 2**17


class Spreader:
    """Moves real values between points and a block of nodes, which starts with the points' box.

    Node i lies at box[0] + (i + 1 − width/2) · spacing. The block does not wrap.
    """

    def __init__(self, points: Array, box: Array, spacing: Array, window: SpreadingWindow) -> None:
        self._points, self._window, density = points, window, 1 / spacing
        cells = ((box[1] - box[0]) * density).astype(np.int64) + 1
        self.shape = tuple(int(n) + window.width - 1 for n in cells)
        # A row has room for whole vectors. Odd counts keep rows and planes off each other's sets
        # in the cache.
        room = [*self.shape[:-1], 8 * ((int(cells[-1]) + len(window.lanes) + 6) // 8 | 1)]
        room[1:-1] = [n | 1 for n in room[1:-1]]
        self._room, self.size = tuple(room), math.prod(room)
        strides = tuple(math.prod(room[axis + 1 :]) for axis in range(len(room)))
        self._frame = Frame(tuple(box[0].tolist()), tuple(density.tolist()), strides)
        self._order: Array = np.empty(0, np.int64)
        self._slabs: Array = np.array([0, len(points)])
        self._thickness: int = room[0]
        if _worth_sorting(self.shape, window):
            self._order, self._slabs, self._thickness = self._sort(cells)

    def block(self, room: Array) -> Array:
        """The nodes, as they lie in a flat array of at least `size` finite numbers."""
        return room[: self.size].reshape(self._room)[tuple(map(slice, self.shape))]

    def spread(self, values: Array, room: Array) -> Array:
        """Make the block in `room` the sum of each point's value times its window.

        A task writes only to the planes before those of the next task. Its points that reach
        further go to nodes of its own, which are added afterwards.
        """
        stride, edges = self._frame.strides[0], self._slabs

        def work(task: tuple[slice, int]) -> tuple[int, Array]:
            span, limit = task
            first, last = edges.searchsorted([span.start, span.stop - 1], side="right") - 1
            ends = self._reach(np.arange(first, last + 1))
            outside = first + ends.searchsorted(limit, side="right")
            cut = min(max(span.start, int(edges[outside])), span.stop)
            window_loops.spread(*self._arguments(span.start, cut), values, room, 0)
            skipped = int(min(outside * self._thickness, ends[-1]))
            own = np.zeros((ends[-1] - skipped) * stride if cut < span.stop else 0)
            window_loops.spread(*self._arguments(cut, span.stop), values, own, skipped * stride)
            return skipped * stride, own

        parallel_map(lambda span: room[span].fill(0), spans(len(room), _CHUNK))
        tasks = self._tasks(1)
        # In waves, so that few tasks have nodes of their own at once.
        for wave in spans(len(tasks), thread_count()):
            firsts = edges.searchsorted([span.start for span in tasks[wave]], side="right") - 1
            limits = [*firsts[1:] * self._thickness, self._room[0]]
            parts = parallel_map(work, list(zip(tasks[wave], limits, strict=True)))
            parallel_map(partial(_add_parts, parts, room), spans(self.size, _CHUNK))
        return self.block(room)

    def interpolate(self, room: Array, out: Array) -> None:
        """The transpose of `spread`."""

        def work(span: slice) -> None:
            window_loops.interpolate(*self._arguments(span.start, span.stop), out, room)

        parallel_map(work, self._tasks(4))

    def _tasks(self, per_thread: int) -> list[slice]:
        count, threads = len(self._points), thread_count()
        visits = count * (self._window.width ** len(self.shape) + 32)
        tasks = threads * max(per_thread, math.ceil(visits / _MOST_NODES / threads))
        return spans(count, math.ceil(count / min(tasks, math.ceil(visits / _FEWEST_NODES))))

    def _arguments(self, start: int, stop: int) -> tuple[object, ...]:
        window = self._window
        shape = window.lanes, window.table, window.width, self._frame
        scratch = np.empty(BATCH, np.int64), aligned(BATCH * len(self.shape) * len(window.lanes))
        return *shape, self._points, self._order, start, stop, *scratch

    def _reach(self, slabs: Array) -> Array:
        """The end of the planes that the points of each slab can touch."""
        return np.minimum((slabs + 1) * self._thickness + len(self._window.lanes), self._room[0])

    def _sort(self, cells: Array) -> tuple[Array, Array, int]:
        """The points tile by tile, by a counting sort; where each slab of tiles starts, along the
        first axis; and a slab's thickness."""
        count, tile = len(self._points), np.array(_TILES[len(cells)])
        while np.prod((cells >> tile) + 1) > count / 8 + 1:  # few tiles should be empty
            tile += 1
        shape = (cells >> tile) + 1
        chunks = spans(count, max(math.ceil(count / thread_count()), _CHUNK))
        keys, order = np.empty(count, np.uint32), np.empty(count, np.int64)
        counts = np.zeros((len(chunks), shape.prod()), np.int64)
        tiling, tasks = (self._frame, tile, shape), list(zip(chunks, counts, strict=True))
        parallel_map(lambda t: _count(*tiling, self._points[t[0]], keys[t[0]], t[1]), tasks)
        counts[...] = counts.T.cumsum().reshape(-1, len(chunks)).T - counts
        slabs = np.append(counts[0, :: shape[1:].prod()], count)
        parallel_map(lambda t: _deal(keys[t[0]], t[0].start, t[1], order), tasks)
        return order, slabs, 1 << int(tile[0])


def _add_parts(parts: list[tuple[int, Array]], room: Array, span: slice) -> None:
    for start, own in parts:
        a, b = max(span.start, start), min(span.stop, start + len(own))
        if a < b:
            room[a:b] += own[a - start : b - start]


def moving_cost(count: int, block: Sequence[float], window: SpreadingWindow) -> float:
    """Core-nanoseconds to spread this many points onto a block of this shape, or to interpolate."""
    dim, lanes = len(block), len(window.lanes)
    per_point = costs.MESH_POINT + costs.MESH_WINDOW_TERM * dim * lanes**2
    per_point += costs.MESH_POINT_NODE * window.width ** (dim - 1) * lanes
    per_point += costs.MESH_SORT_POINT * _worth_sorting(block, window)
    return count * per_point + costs.MESH_BLOCK_NODE * math.prod(block)


def _worth_sorting(shape: Sequence[float], window: SpreadingWindow) -> bool:
    """A point with few rows can afford to find them in a slower cache."""
    return math.prod(shape) * max(window.width ** (len(shape) - 1), 4) > 2**21


@jit
def _count(
    frame: Frame, tile: Array, shape: Array, points: Array, keys: Array, counts: Array
) -> None:
    for i in range(len(points)):
        key = 0
        for axis in range(len(frame.origin)):
            cell = int((points[i, axis] - frame.origin[axis]) * frame.density[axis])
            key = key * shape[axis] + (cell >> tile[axis])
        keys[i] = key
        counts[uint64(key)] += 1


@jit
def _deal(keys: Array, first: int, places: Array, order: Array) -> None:
    for i in range(len(keys)):
        order[uint64(places[keys[i]])] = first + i
        places[keys[i]] += 1
