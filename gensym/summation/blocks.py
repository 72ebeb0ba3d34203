"""The near field of every method: blocks of targets, each with its ranges of sources."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gensym.geometry.ordering import gathered, scattered
from gensym.operators import Operator
from gensym.runtime.compiled import CompiledKernel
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

    @cached_property
    def _pairs(self) -> Array:
        """The running count of pairs, block by block."""
        before = np.concatenate([[0], np.cumsum(self.ranges[:, 1] - self.ranges[:, 0])])
        a, b, c, d = self.blocks.T
        return np.cumsum((b - a) * (before[d] - before[c] + 16))

    def apply(self, weights: Array, operator: Operator) -> Array:
        """Weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
        dim, loop = self.sources.shape[1], self.code.block_sum(operator)
        out = np.zeros((len(weights), *operator.shape(dim), len(self.targets)))
        if not len(self.blocks):
            return out
        weights = np.ascontiguousarray(weights)
        axes = tuple(range(dim))
        total = int(self._pairs[-1])
        share = min(max(total // (16 * thread_count()), _FEWEST_PAIRS), _MOST_PAIRS)
        cuts = np.searchsorted(self._pairs, np.arange(share, total, share))

        def work(span: tuple[int, int]) -> None:
            tile = _aligned(len(axes) + len(weights) + 1, self.code.tile + 8)
            blocks = self.blocks[span[0] : span[1]]
            points = self.sources, weights, self.targets, float(self.scale)
            loop(axes, *points, blocks, self.ranges, tile, out)
            if total > 32 * _MOST_PAIRS:
                progress.report("summing", self._pairs[span[1] - 1] / total)

        parallel_map(work, list(pairwise(sorted({0, *cuts.tolist(), len(self.blocks)}))))
        return out


class SortedSum:
    """A method that sorts its points, and sums them in blocks."""

    def _arrange(self) -> tuple[Array, Array, Blocks]:
        """The order of the sources, that of the targets, and the blocks."""
        raise NotImplementedError

    @cached_property
    def _layout(self) -> tuple[Array, Array, Blocks]:
        return self._arrange()

    def apply(self, weights: Array, operator: Operator) -> Array:
        source_order, target_order, blocks = self._layout
        return scattered(blocks.apply(gathered(weights, source_order), operator), target_order)


def _aligned(rows: int, length: int) -> Array:
    """An array whose rows start on a cache line, so that no vector load straddles two."""
    raw = np.empty(rows * length + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + rows * length].reshape(rows, length)
