"""Points and the block of mesh nodes that their windows cover."""

import math
from collections.abc import Iterable

import numpy as np
from numba import uint64

from gensym.summation import costs
from gensym.summation.nfft import window_loops
from gensym.summation.nfft.window import SpreadingWindow
from gensym.summation.nfft.window_loops import BATCH, Frame
from gensym.summation.vectors import aligned
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.lazy import cached_property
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
        self._cells = ((box[1] - box[0]) * density).astype(np.int64) + 1
        self.shape = tuple(int(n) + window.width - 1 for n in self._cells)
        # A row has room for whole vectors. Odd counts keep rows and planes off each other's sets
        # in the cache.
        room = [*self.shape[:-1], 8 * ((int(self._cells[-1]) + len(window.lanes) + 6) // 8 | 1)]
        room[1:-1] = [n | 1 for n in room[1:-1]]
        self._room = tuple(room)
        strides = tuple(math.prod(room[axis + 1 :]) for axis in range(len(room)))
        self._frame = Frame(tuple(box[0].tolist()), tuple(density.tolist()), strides)

    def spread(self, values: Array) -> Array:
        """The block, with each point's value times its window added up."""

        def work(span: slice) -> tuple[int, Array]:
            low, high = self._planes(span)
            own = np.zeros((high - low, *self._room[1:]))
            window_loops.spread(*self._arguments(span), values, own, low * self._frame.strides[0])
            return low, own

        def gather(span: slice) -> None:
            for low, own in parts:
                a, b = max(span.start, low), min(span.stop, low + len(own))
                if a < b:
                    nodes[a:b] += own[a - low : b - low]

        nodes, tasks = np.zeros(self._room), self._tasks(1)
        for wave in spans(len(tasks), thread_count()):  # so that few private parts exist at once
            parts = parallel_map(work, tasks[wave])
            parallel_map(gather, spans(len(nodes), _CHUNK // self._frame.strides[0]))
        return self.block(nodes)

    def zeros(self) -> Array:
        """Nodes for `interpolate`, whose `block` is to be filled."""
        return np.zeros(self._room)

    def block(self, nodes: Array) -> Array:
        return nodes[tuple(map(slice, self.shape))]

    def interpolate(self, nodes: Array, out: Array) -> None:
        """The transpose of `spread`."""
        parallel_map(
            lambda span: window_loops.interpolate(*self._arguments(span), out, nodes),
            self._tasks(4),
        )

    def _tasks(self, per_thread: int) -> list[slice]:
        count, threads = len(self._points), thread_count()
        visits = count * (self._window.width ** len(self.shape) + 32)
        tasks = threads * max(per_thread, math.ceil(visits / _MOST_NODES / threads))
        return spans(count, math.ceil(count / min(tasks, math.ceil(visits / _FEWEST_NODES))))

    def _arguments(self, span: slice) -> tuple[object, ...]:
        window = self._window
        shape = window.lanes, window.table, window.width, self._frame
        scratch = np.empty(BATCH, np.int64), aligned(BATCH * len(self.shape) * len(window.lanes))
        return *shape, self._points, self._order, span.start, span.stop, *scratch

    def _planes(self, span: slice) -> tuple[int, int]:
        """The nodes along the first axis that a span of the ordered points can reach."""
        if not len(self._order):
            return 0, self._room[0]
        ends = self._points[self._order[[span.start, span.stop - 1]], 0]
        cells = ((ends - self._frame.origin[0]) * self._frame.density[0]).astype(np.int64)
        first, last = cells >> self._tile[0]
        high = (last + 1 << self._tile[0]) + len(self._window.lanes)
        return int(first << self._tile[0]), int(min(high, self._room[0]))

    @cached_property
    def _tile(self) -> Array:
        """log₂ of the sides of the tiles by which points are sorted; few tiles are empty."""
        tile = np.array(_TILES[len(self.shape)])
        while np.prod((self._cells >> tile) + 1) > len(self._points) / 8 + 1:
            tile += 1
        return tile

    @cached_property
    def _order(self) -> Array:
        """The points tile by tile, by a counting sort; or nothing, where any order will do."""
        if not _worth_sorting(self.shape, self._window):
            return np.empty(0, np.int64)
        count, shape = len(self._points), (self._cells >> self._tile) + 1
        chunks = spans(count, max(math.ceil(count / thread_count()), _CHUNK))
        keys, order = np.empty(count, np.uint32), np.empty(count, np.int64)
        counts = np.zeros((len(chunks), shape.prod()), np.int64)
        tiling, tasks = (self._frame, self._tile, shape), list(zip(chunks, counts, strict=True))
        parallel_map(lambda t: _count(*tiling, self._points[t[0]], keys[t[0]], t[1]), tasks)
        counts[...] = counts.T.cumsum().reshape(-1, len(chunks)).T - counts
        parallel_map(lambda t: _deal(keys[t[0]], t[0].start, t[1], order), tasks)
        return order


def moving_cost(count: int, block: Array, window: SpreadingWindow) -> float:
    """Core-nanoseconds to spread this many points onto a block of this shape, or to interpolate."""
    dim, lanes = len(block), len(window.lanes)
    per_point = costs.MESH_POINT + costs.MESH_WINDOW_TERM * dim * lanes**2
    per_point += costs.MESH_POINT_NODE * window.width ** (dim - 1) * lanes
    per_point += costs.MESH_SORT_POINT * _worth_sorting(block, window)
    return count * per_point + costs.MESH_BLOCK_NODE * block.prod()


def _worth_sorting(shape: Iterable[float], window: SpreadingWindow) -> bool:
    """A point with few rows can afford to find them in a slower cache."""
    shape = tuple(shape)
    return math.prod(shape) * max(window.width ** (len(shape) - 1), 8) > 2**22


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
