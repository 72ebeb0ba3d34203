"""Only the pairs within a cut-off, found through sorted cells.

Points are sorted into pencils along their widest axis, and finely within each pencil. A block of
targets then meets one range of sources in each nearby pencil. Empty cells are never stored, so
memory is linear in the points however they cluster.
"""

import math

import numpy as np

from gensym.geometry.ordering import sort_by_cell
from gensym.summation import costs
from gensym.summation.blocks import joined
from gensym.summation.images import Images
from gensym.summation.pair_sum import Arrangement, PairSum
from gensym.summation.problem import Problem, Unsuitable
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans

_FINE = 8  # cells along a pencil, per pencil width
_MOST_TARGETS = 128


class CellSum(PairSum):
    """For kernels that decay or end, in any dimension; cells use the three widest axes."""

    honours = "scales", "period", "exclude_self"

    def __init__(self, problem: Problem) -> None:
        if problem.cutoff == math.inf:
            raise Unsuitable("the kernel does not decay fast enough for any pair to be left out")
        super().__init__(problem)
        # Images fill a margin around the box.
        margin = 0 if problem.period is None else np.isfinite(problem.period) * problem.cutoff
        self._low, self._extent = problem.box[0] - margin, np.ptp(problem.box, axis=0) + 2 * margin
        self._axes = np.argsort(self._extent, kind="stable")[-3:]
        self._cutoff = min(max(problem.cutoff, 1e-150), 2 * self._extent.sum() + problem.scale)

    def cost(self) -> float:
        problem, axes = self._problem, len(self._axes)
        sources, targets = len(problem.sources), len(problem.targets)
        share = min(self._images.count, self.share_near * (1 + 0.5 / self._split) ** axes)
        crowd = self.share_near * targets / (2 * self._split) ** axes
        block = min(max(crowd, 1), _MOST_TARGETS)
        pencils = (2 * self._split + 1) ** (axes - 1)
        per_source = costs.CELLS_BLOCK_SOURCE * max(problem.dim / 3, 1)
        per_block = costs.CELLS_PENCIL * pencils + per_source * share * sources
        per_target = share * sources * problem.pair_cost + per_block / block
        return costs.CELLS.at(sources, targets) + targets * per_target

    @cached_property
    def share_near(self) -> float:
        """The share of all pairs within the cut-off, from a sample. Each image counts."""
        problem, random = self._problem, np.random.default_rng(0)
        if self._cutoff >= self._extent.max() and problem.scales is None:
            return 1.0
        count = min(2 * math.isqrt(len(problem.sources)) + 16, 2048)
        columns = random.integers(len(problem.sources), size=count)
        rows = random.integers(len(problem.targets), size=(128, 1))
        scales = problem.scales_of(columns, rows)
        reach = self._cutoff if scales is None else scales * (problem.cutoff / problem.scale)
        squares, images = 0.0, 1.0
        for axis in self._axes:
            offsets = abs(problem.sources[columns, axis] - problem.targets[rows, axis])
            if problem.period is not None:
                offsets = np.minimum(offsets, problem.period[axis] - offsets)
                images = images * np.maximum(1.6 * reach / problem.period[axis], 1)
            squares = squares + offsets**2
        return float(np.mean(images * (squares < reach**2)))

    @cached_property
    def _split(self) -> int:
        """Pencils per cut-off: thin ones fit the ball better, but hold fewer targets a block."""
        crowd = self.share_near * len(self._problem.targets) / 2 ** len(self._axes)
        return int(min(max((crowd / 5) ** (1 / len(self._axes)), 1), 6))

    def _arrange(self, images: Images) -> Arrangement:
        problem, axes = self._problem, self._axes
        if problem.scales is not None:
            from gensym.summation.adaptive_cells import adaptive_blocks

            return adaptive_blocks(problem, problem.scales, images)
        sets = problem.point_sets if images.rows is None else [images.points, problem.targets]
        split = self._split
        places, low, extent = sets, self._low[axes], self._extent[axes]
        if extent.max() > 1e5 * self._cutoff:
            places, extent = _without_gaps(sets, axes, 2 * self._cutoff)
            axes, low = np.arange(len(axes)), np.zeros(len(axes))
        # A little wider than needed, so that rounding cannot push a neighbour out of reach.
        width = np.full(len(axes), self._cutoff / split * 1.0001)
        width[-1] /= _FINE
        while np.prod(extent / width + 1) > 2.0**62:
            width *= 2
        shape = (extent / width).astype(np.int64) + 1

        def arrange(index: int) -> tuple[Array, Array, Array]:
            order, keys = sort_by_cell(places[index], axes, low, width, shape)
            return order, keys, sets[index].take(order, axis=0)

        arranged = parallel_map(arrange, range(len(sets)))
        source_order, source_keys, sources = arranged[0]
        target_order, target_keys, targets = arranged[-1]
        padded = np.concatenate([np.ones(3 - len(shape), dtype=np.int64), shape])
        blocks, ranges = _neighbours(source_keys, target_keys, padded, split)
        rows = source_order if images.rows is None else images.rows[source_order]
        return Arrangement(rows, target_order, problem.in_blocks(sources, targets, blocks, ranges))


def _without_gaps(sets: list[Array], axes: Array, gap: float) -> tuple[list[Array], Array]:
    """Coordinates in which every empty stretch of an axis is shortened to `gap`."""
    points = np.vstack(sets)[:, axes].copy()
    for x in points.T:
        order = np.argsort(x)
        x[order] = np.append(0, np.cumsum(np.minimum(np.diff(x[order]), gap)))
    return np.split(points, [len(sets[0])])[: len(sets)], points.max(axis=0)


def _neighbours(sources: Array, targets: Array, shape: Array, split: int) -> tuple[Array, Array]:
    """Blocks and ranges, from the sorted cell indices of the sources and of the targets."""
    reach = np.minimum(split, shape[:2] - 1)
    a, b = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1)
    gaps = np.maximum(abs(a) - 1, 0) ** 2 + np.maximum(abs(b) - 1, 0) ** 2
    chords = np.ceil(_FINE * np.sqrt(np.maximum(split**2 - gaps, 0))).astype(np.int64)
    pencils = np.column_stack([a, b, chords])[gaps < split**2]

    def find(span: slice) -> tuple[Array, Array]:
        blocks = np.empty((span.stop - span.start, 4), dtype=np.int64)
        blocks = blocks[: _cut_blocks(targets, span.start, span.stop, shape[2], blocks)]
        ranges = np.empty((len(blocks) * len(pencils), 2), dtype=np.int64)
        cursors = np.zeros((len(pencils), 2), dtype=np.int64)
        count = _find_ranges(sources, targets, shape, pencils, cursors, blocks, ranges)
        return blocks, ranges[:count]

    return joined(parallel_map(find, spans(len(targets), 2**16)))


@jit
def _cut_blocks(keys: Array, start: int, stop: int, length: int, blocks: Array) -> int:
    count = 0
    while start < stop:
        end, pencil_end = start + 1, keys[start] - keys[start] % length + length
        while end < stop and end - start < _MOST_TARGETS and keys[end] < pencil_end:
            if keys[end] >= keys[start] + (_FINE if end - start > 8 else 2 * _FINE):
                break
            end += 1
        blocks[count, 0], blocks[count, 1] = start, end
        start, count = end, count + 1
    return count


@jit
def _find_ranges(
    sources: Array,
    targets: Array,
    shape: Array,
    pencils: Array,
    cursors: Array,
    blocks: Array,
    ranges: Array,
) -> int:
    count = 0
    for block in range(len(blocks)):
        pencil, first = targets[blocks[block, 0]] // shape[2], targets[blocks[block, 0]] % shape[2]
        last = targets[blocks[block, 1] - 1] - pencil * shape[2]
        row, column = pencil // shape[1], pencil % shape[1]
        blocks[block, 2] = count
        for p in range(len(pencils)):
            a, b, chord = row + pencils[p, 0], column + pencils[p, 1], pencils[p, 2]
            if 0 <= a < shape[0] and 0 <= b < shape[1]:
                base = (a * shape[1] + b) * shape[2]
                low = _advance(sources, cursors[p, 0], base + max(first - chord, 0))
                high = _advance(sources, cursors[p, 1], base + min(last + chord + 1, shape[2]))
                cursors[p, 0], cursors[p, 1] = low, high
                ranges[count, 0], ranges[count, 1] = low, high
                count += low < high
        blocks[block, 3] = count
    return count


@jit
def _advance(keys: Array, at: int, key: int) -> int:
    """The first index from `at` whose key is at least `key`, by galloping."""
    step = 16
    while at + step <= len(keys) and keys[at + step - 1] < key:
        at, step = at + step, 2 * step
    while step > 1:
        step >>= 1
        at += step * (at + step <= len(keys) and keys[at + step - 1] < key)
    return at
