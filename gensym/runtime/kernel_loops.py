"""The hot loops. Each closes over one of a kernel's formulas, which is inlined and vectorised."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numba
import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import inline_part, inline_sum, jit, jit_for, wide_vectors

Formula: TypeAlias = Callable[[float], float]
Loop: TypeAlias = Callable[..., None]

# Sums run on a tile that fits the first-level cache. Its rows are the sources' coordinates, their
# weights, and a row of kernel values.
TILE = 512


def map_loop(function: Formula, formula: Formula) -> Loop:
    """out[i] = function(r[i]) for flat arrays that do not overlap. It is built on `formula`."""

    @jit_for(formula)
    def map_values(r: Array, out: Array) -> None:
        wide_vectors()
        for i in range(r.size):
            out[i] = function(r[i])

    return map_values


@cache
def squares_loop(formula: Formula) -> Loop:
    """out[i] = formula(squares[i]), for flat arrays; `out` may be `squares` itself."""

    @jit_for(formula)
    def map_squares(squares: Array, out: Array) -> None:
        wide_vectors()
        for i in range(squares.size):  # copied first, since overlap would rule out vector code
            out[i] = squares[i]
        for i in range(squares.size):
            out[i] = formula(out[i])

    return map_squares


@cache
def block_loop(formula: Formula, order: int) -> Loop:
    """The sum of Ψ's derivatives of one order, where formula(r²) = (1/r · d/dr)^order Ψ.

    For each block (a, b, c, d) it adds the sources in ranges[c:d] to out[column, ..., a:b].
    `axes` is a tuple, so that its length is compiled in, as is the branch for the order.
    """

    @jit_for(formula)
    def sum_blocks(
        axes: tuple[int, ...],
        sources: Array,
        weights: Array,
        targets: Array,
        scale: float,
        blocks: Array,
        ranges: Array,
        tile: Array,
        out: Array,
    ) -> None:
        wide_vectors()
        dim, last, shrink = len(axes), len(axes) + weights.shape[0], 1.0 / (scale * scale)
        for block in range(blocks.shape[0]):
            k, stop, done = blocks[block, 2], blocks[block, 3], np.int64(0)
            while k < stop:
                k, done, count = _load_tile(sources, weights, ranges, k, stop, done, tile)
                for i in range(blocks[block, 0], blocks[block, 1]):
                    if order == 0:
                        total = 0.0
                        for j in range(count):  # the first column is summed on the way
                            kernel = formula(shrink * _square(axes, tile, j, targets, i))
                            total = _plus(total, kernel, tile[dim, j])
                            tile[last, j] = kernel
                        out[0, i] += total
                        for column in range(1, weights.shape[0]):
                            total = 0.0
                            for j in range(count):
                                total = _plus(total, tile[last, j], tile[dim + column, j])
                            out[column, i] += total
                    else:
                        for j in range(count):
                            tile[last, j] = formula(shrink * _square(axes, tile, j, targets, i))
                        for column in range(weights.shape[0]):
                            for axis in range(dim):
                                total = 0.0
                                for j in range(count):
                                    slope = (targets[i, axis] - tile[axis, j]) * tile[last, j]
                                    total = _plus(total, slope, tile[dim + column, j])
                                out[column, axis, i] += shrink * total

    return sum_blocks


@jit
def _load_tile(
    sources: Array, weights: Array, ranges: Array, k: int, stop: int, done: int, tile: Array
) -> tuple[int, int, int]:
    """Fill the tile from ranges k to stop, of which the first has `done` sources used up."""
    dim, count = sources.shape[1], 0
    while k < stop and count < TILE:
        first = ranges[k, 0] + done
        size = ranges[k, 1] - first
        if size > TILE - count:
            size = TILE - count
            done += size
        else:
            k, done = k + 1, 0
        at, first = numba.uint64(count), numba.uint64(first)  # unsigned, so no index wraps
        for axis in range(dim):
            for j in range(numba.uint64(size)):
                tile[axis, at + j] = sources[first + j, axis]
        for column in range(weights.shape[0]):
            for j in range(numba.uint64(size)):
                tile[dim + column, at + j] = weights[column, first + j]
        count += size
    while count % 8:  # whole vectors only: repeat a source, with weight 0
        for row in range(dim + weights.shape[0]):
            tile[row, count] = tile[row, 0] if row < dim else 0.0
        count += 1
    return k, done, count


@inline_part
def _square(axes: tuple[int, ...], tile: Array, j: int, targets: Array, i: int) -> float:
    total = (targets[i, 0] - tile[0, j]) ** 2
    for axis in range(1, len(axes)):
        total += (targets[i, axis] - tile[axis, j]) ** 2
    return total


@inline_sum
def _plus(total: float, a: float, b: float) -> float:
    return total + a * b
