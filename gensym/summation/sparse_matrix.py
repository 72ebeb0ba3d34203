"""The matrix of a sum, with only the pairs within its cut-off."""

import math
from itertools import pairwise

import numpy as np
from scipy import sparse

from gensym.operators import VALUE
from gensym.summation.cell_sum import CellSum
from gensym.summation.pair_sum import Arrangement
from gensym.summation.problem import REACH_MARGIN, Problem, Unsuitable
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.threads import parallel_map

_MOST_ENTRIES = 10**9
_TASK_PAIRS = 2**21


def sparse_matrix(problem: Problem) -> sparse.csr_array:
    """A row for each target. The images of a source add up in its column."""
    cells, shape = CellSum(problem), (len(problem.targets), len(problem.sources))
    if (entries := min(cells.share_near, 1) * math.prod(shape)) > _MOST_ENTRIES:
        raise Unsuitable(
            f"it would have about {entries:.1e} entries, above the limit of {_MOST_ENTRIES:.0e}"
        )
    parts = (_matrix_of(problem, arrangement) for arrangement in cells.arrangements())
    return sum(parts, next(parts))


def _matrix_of(problem: Problem, arrangement: Arrangement) -> sparse.csr_array:
    near, width = arrangement.blocks, len(problem.sources)
    block_of = np.repeat(np.arange(len(near.blocks)), near.blocks[:, 1] - near.blocks[:, 0])
    candidates = near.source_counts[block_of]
    shrinks = {"source": np.ones(len(near.sources)), "target": np.ones(len(near.targets))}
    shrinks[near.scale_by] /= (near.scale if near.scales is None else near.scales) ** 2
    # A pair is kept if its square is above the first, and its scaled square within the second.
    limits = (
        0.0 if near.exclude_self else -1.0,
        (REACH_MARGIN * problem.cutoff / problem.scale) ** 2,
    )

    def rows(ends: tuple[int, int]) -> sparse.csr_array:
        span = slice(*ends)
        room = candidates[span].sum() + 1
        values, columns = np.empty(room), np.empty(room, np.int32)
        starts = np.zeros(span.stop - span.start + 1, np.int32)
        sources = near.sources, shrinks["source"], arrangement.source_rows
        targets = near.targets[span], shrinks["target"][span], near.blocks[block_of[span]]
        _list_pairs(*sources, *targets, near.ranges, *limits, values, columns, starts)
        values, columns = values[: starts[-1]].copy(), columns[: starts[-1]].copy()
        problem.code.at_squares(VALUE, values, values)
        part = sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, width))
        if len(values) > math.prod(part.shape):  # many images, which add up faster unsorted
            return sparse.csr_array(part.toarray())
        part.sum_duplicates()
        part.eliminate_zeros()
        return part

    cuts = np.flatnonzero(np.diff(np.cumsum(candidates) // _TASK_PAIRS)) + 1
    parts = parallel_map(rows, list(pairwise([0, *cuts.tolist(), len(candidates)])))
    arranged = sparse.csr_array(sparse.vstack(parts, "csr"))
    return arranged[np.argsort(np.asarray(arrangement.target_rows))]


@jit
def _list_pairs(
    sources: Array,
    source_shrinks: Array,
    source_rows: Array,
    targets: Array,
    target_shrinks: Array,
    blocks: Array,
    ranges: Array,
    above: float,
    limit: float,
    squares: Array,
    columns: Array,
    starts: Array,
) -> None:
    """Each target's sources and their scaled squared distances, as the arrays of a CSR matrix."""
    count = np.uint64(0)
    for i in range(len(targets)):
        for k in range(blocks[i, 2], blocks[i, 3]):
            for j in range(np.uint64(ranges[k, 0]), np.uint64(ranges[k, 1])):
                square = 0.0
                for axis in range(sources.shape[1]):
                    square += (targets[i, axis] - sources[j, axis]) ** 2
                scaled = square * source_shrinks[j] * target_shrinks[i]
                squares[count], columns[count] = scaled, source_rows[j]
                count += np.uint64((square > above) & (scaled <= limit))
        starts[i + 1] = count
