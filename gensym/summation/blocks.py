"""The near field of every method: blocks of targets, each with its ranges of sources."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from gensym.operators import LAPLACIAN, Operator
from gensym.runtime.compiled import CompiledKernel
from gensym.runtime.kernel_loops import HORNER_PASS, TILE, WORK_ROWS, Loop, Variant, block_loop
from gensym.summation.panel_loops import TILE_PAIRS, panel_loop
from gensym.summation.smooth_part import SmoothPart
from gensym.summation.vectors import aligned, register_lanes
from gensym.support import progress
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, thread_count

# Pairs in one task: enough to hide a call from Python, and few enough to notice Ctrl-C.
_FEWEST_PAIRS, _MOST_PAIRS = 2**18, 2**26

_PANEL_ROWS = 8  # axes and columns together, from which panels are faster
_MOST_ROW_AXES = 16  # beyond these, a loop with every axis compiled in runs out of registers
_PRODUCT_AXES = 16

# A loop, the tuple whose length is compiled into it, and its last arguments.
_Call: TypeAlias = tuple[Loop, tuple[int, ...], tuple[object, ...]]


@dataclass(frozen=True, eq=False)
class Blocks:
    """A row (a, b, c, d) of `blocks` joins targets[a:b] to sources[i:j] for (i, j) in ranges[c:d].

    Points are contiguous (n, dim) arrays, and indices are int64. No two blocks share a target.
    """

    code: CompiledKernel
    sources: Array
    targets: Array
    scale: float
    blocks: Array
    ranges: Array
    exclude_self: bool = False
    smooth: SmoothPart | None = None  # taken off the kernel, at distance 0 too
    scales: Array | None = None  # one for each source or target, and none above `scale`
    scale_by: str = "source"
    reach: float = math.inf  # in those scales: the distance from which a pair may be dropped

    @cached_property
    def source_counts(self) -> Array:
        """The number of sources that each block meets."""
        before = np.concatenate([[0], np.cumsum(self.ranges[:, 1] - self.ranges[:, 0])])
        return before[self.blocks[:, 3]] - before[self.blocks[:, 2]]

    @cached_property
    def _pairs(self) -> Array:
        """The running count of pairs, block by block."""
        return np.cumsum((self.blocks[:, 1] - self.blocks[:, 0]) * (self.source_counts + 16))

    def apply(self, weights: Array, operator: Operator) -> Array:
        """Weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
        dim, count = self.sources.shape[1], len(self.targets)
        parts = 1 if operator == LAPLACIAN else len(operator.components(dim))
        out = np.zeros((len(weights), parts, count))
        if len(self.blocks):
            self._add(np.ascontiguousarray(weights), operator, out.reshape(-1, count))
        return out[:, 0] if operator == LAPLACIAN else operator.assemble(out, dim)

    def _add(self, weights: Array, operator: Operator, out: Array) -> None:
        variant = Variant(
            exclude_self=self.exclude_self,
            scale_by="" if self.scales is None else self.scale_by,
            is_split=self.smooth is not None,
        )
        in_panels = self._suits_panels(len(weights))
        loop, sizes, extras = (self._by_panels if in_panels else self._by_rows)(operator, variant)
        rows = self.sources.shape[1] + len(weights) + WORK_ROWS
        room = (4, TILE_PAIRS + 8) if in_panels else (rows, TILE + 8)
        total = int(self._pairs[-1])
        share = min(max(total // (16 * thread_count()), _FEWEST_PAIRS), _MOST_PAIRS)
        cuts = np.searchsorted(self._pairs, np.arange(share, total, share))

        def work(span: tuple[int, int]) -> None:
            tile = aligned(*room)
            blocks = self.blocks[span[0] : span[1]]
            points = self.sources, weights, self.targets, float(self.scale)
            loop(sizes, *points, blocks, self.ranges, tile, out, *extras)
            if total > 32 * _MOST_PAIRS:
                progress.report("summing", self._pairs[span[1] - 1] / total)

        parallel_map(work, list(pairwise(sorted({0, *cuts.tolist(), len(self.blocks)}))))

    def _suits_panels(self, columns: int) -> bool:
        """Panels do more for each load, but waste the lanes that a block's targets do not fill."""
        dim = self.sources.shape[1]
        if self.smooth or dim + columns < _PANEL_ROWS:
            return False
        counts, lanes = self.blocks[:, 1] - self.blocks[:, 0], register_lanes()
        used, paid = (n @ self.source_counts for n in (counts, counts + -counts % lanes))
        return dim > _MOST_ROW_AXES or used > 0.6 * paid

    def _by_rows(self, operator: Operator, variant: Variant) -> _Call:
        dim, smooth = self.sources.shape[1], self.smooth
        extras = (
            float(smooth.radius if smooth else self.reach),
            None if self.scales is None else (self.scale / self.scales) ** 2,
            _polynomials(smooth, operator, dim) if smooth else None,
        )
        return self.code.loop(block_loop, operator, variant), tuple(range(dim)), extras

    def _by_panels(self, operator: Operator, variant: Variant) -> _Call:
        dim, ratios = self.sources.shape[1], [np.ones(0), np.ones(0)]
        if self.scales is not None:
            ratios = [np.ones(len(self.sources)), np.ones(len(self.targets))]
            ratios[self.scale_by == "target"] = (self.scale / self.scales) ** 2
        components = np.array(operator.components(dim) if operator.shape(dim) else [[0]])
        # Products would move a pair that lies exactly on a knot to either side of it.
        by_products = dim >= _PRODUCT_AXES and not self.code.landmarks
        extras = components, tuple(ratios), by_products
        return self.code.loop(panel_loop, operator, variant), (0,) * register_lanes(), extras


def joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """One array of blocks and one of ranges, from parts that each count their ranges from 0."""
    used = 0
    for blocks, ranges in parts:
        blocks[:, 2:] += used
        used += len(ranges)
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _polynomials(smooth: SmoothPart, operator: Operator, dim: int) -> Array:
    """The radial factors of a smooth part, as the block loop takes them."""
    high, low = smooth.factor(operator.order), smooth.factor(min(operator.order, 1))
    if operator == LAPLACIAN:
        square = np.full(2, smooth.radius**2 / 2)
        high = polynomial.polyadd(dim * low, polynomial.polymul(square, high))
    length = 1 + HORNER_PASS * math.ceil((max(len(high), len(low)) - 1) / HORNER_PASS)
    return np.array([np.pad(row[::-1], (length - len(row), 0)) for row in (high, low)])
