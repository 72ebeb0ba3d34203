"""The near field of every method: blocks of targets, each with its ranges of sources."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from gensym.operators import LAPLACIAN, Operator
from gensym.runtime.compiled import CompiledKernel
from gensym.runtime.kernel_loops import HORNER_PASS, TILE, WORK_ROWS, Variant
from gensym.summation.smooth_part import SmoothPart
from gensym.summation.vectors import aligned
from gensym.support import progress
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, thread_count

# Pairs in one task: enough to hide a call from Python, and few enough to notice Ctrl-C.
_FEWEST_PAIRS, _MOST_PAIRS = 2**18, 2**26


@dataclass(frozen=True, eq=False)
class Blocks:
    """A row (a, b, c, d) of `blocks` joins targets[a:b] to sources[i:j] for (i, j) in ranges[c:d].

    Points are C-ordered (n, dim) arrays, and indices are int64. No two blocks share a target.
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
        axes, smooth = tuple(range(self.sources.shape[1])), self.smooth
        variant = Variant(
            exclude_self=self.exclude_self,
            scale_by="" if self.scales is None else self.scale_by,
            is_split=smooth is not None,
        )
        loop = self.code.block_sum(operator, variant)
        extras = (
            float(smooth.radius if smooth else self.reach),
            None if self.scales is None else (self.scale / self.scales) ** 2,
            _polynomials(smooth, operator, len(axes)) if smooth else None,
        )
        total = int(self._pairs[-1])
        share = min(max(total // (16 * thread_count()), _FEWEST_PAIRS), _MOST_PAIRS)
        cuts = np.searchsorted(self._pairs, np.arange(share, total, share))

        def work(span: tuple[int, int]) -> None:
            tile = aligned(len(axes) + len(weights) + WORK_ROWS, TILE + 8)
            blocks = self.blocks[span[0] : span[1]]
            points = self.sources, weights, self.targets, float(self.scale)
            loop(axes, *points, blocks, self.ranges, tile, out, *extras)
            if total > 32 * _MOST_PAIRS:
                progress.report("summing", self._pairs[span[1] - 1] / total)

        parallel_map(work, list(pairwise(sorted({0, *cuts.tolist(), len(self.blocks)}))))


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
