"""The hot loops. Each closes over one of a kernel's formulas, which is inlined and vectorised."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np

from gensym.support.checks import Array
from gensym.support.jit import inline_part, inline_sum, jit, jit_for, specific_to, wide_vectors

Formula: TypeAlias = Callable[[float], float]
Loop: TypeAlias = Callable[..., None]

# Sums run on a tile that fits the first-level cache. Its rows are the sources' coordinates, their
# weights, and up to `WORK_ROWS` more, of which a plain sum needs only one, for the kernel's values.
TILE = 512
WORK_ROWS = 4
HORNER_PASS = 6  # coefficients that one pass over a row takes


class Variant(NamedTuple):
    """What is compiled into a block loop, so that a sum pays for nothing that it does not use."""

    lower: Formula | None = None  # f₁, which second derivatives need beside f₂
    is_laplacian: bool = False
    exclude_self: bool = False
    scale_by: str = ""  # "source" or "target", if each of those has its own scale
    is_split: bool = False  # whether a polynomial is taken off the kernel


_PLAIN = Variant()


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


def pair_factors(formula: Formula, order: int, variant: Variant) -> Callable[..., Any]:
    """The formula and the lower one for a pair, with the powers of its ratio that they need."""
    lower, is_laplacian, exclude_self = variant.lower or formula, *variant[1:3]

    def factors(square: float, shrink: float, ratio: float, dim: int) -> tuple[float, float]:
        y = shrink * ratio * square
        high, low = formula(y), ratio * lower(y) if order == 2 else 0.0
        if is_laplacian:
            high = dim * low + ratio * y * high
        elif order > 0:
            high *= ratio if order == 1 else ratio * ratio
        if exclude_self:
            high, low = high if square > 0 else 0.0, low if square > 0 else 0.0
        return high, low

    return inline_part(specific_to(formula, factors))


@cache
def block_loop(formula: Formula, order: int, variant: Variant = _PLAIN) -> Loop:
    """The sum of Ψ's derivatives of one order, where formula(r²) = (1/r · d/dr)^order Ψ.

    For each block (a, b, c, d) it adds the sources in ranges[c:d] to out[:, a:b], which has a row
    for each distinct derivative of each column. `axes` is a tuple, so that its length is compiled
    in. `ratios` holds (scale / a point's own scale)². A sum with ratios may drop, and a split sum
    drops, the pairs beyond `reach` scales. The rows of `polynomials` are taken off the formula and
    off the lower one. They run from the highest power of 2 (r / reach)² − 1 down.
    """
    _, is_laplacian, _, scale_by, is_split = variant
    factors, is_scalar = pair_factors(formula, order, variant), order == 0 or is_laplacian
    by_source, by_target = scale_by == "source", scale_by == "target"
    is_hessian, is_sifted = order == 2 and not is_laplacian, is_split or bool(scale_by)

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
        reach: float = math.inf,
        ratios: Any = None,
        polynomials: Any = None,
    ) -> None:
        wide_vectors()
        dim, columns, limit = len(axes), weights.shape[0], reach * reach
        high_row, low_row = dim + columns, dim + columns + 1
        square_row, ratio_row = dim + columns + 2, dim + columns + 3
        common = 1.0 / (scale * scale)
        for block in range(blocks.shape[0]):
            first, end = blocks[block, 0], blocks[block, 1]
            k, stop, done = blocks[block, 2], blocks[block, 3], np.int64(0)
            while k < stop:
                if is_sifted:
                    widest = limit / common
                    if by_target:
                        widest /= _least(ratios, first, end)
                    near = targets[first:end], widest, ratios if by_source else None
                    k, done, count = _sift_tile(
                        axes, sources, weights, ranges, k, stop, done, tile, *near
                    )
                else:
                    k, done, count = _load_tile(sources, weights, ranges, k, stop, done, tile)
                for i in range(first, end):
                    shrink = common * ratios[i] if by_target else common
                    if is_split:
                        for j in range(count):
                            tile[square_row, j] = _square(axes, tile, j, targets, i)
                        for row in range(1 + is_hessian):
                            stretch, into = 2 * shrink / limit, high_row + row
                            _horner(polynomials, row, stretch, tile, square_row, into, count)
                    total = 0.0
                    for j in range(count):
                        if is_split:
                            square = tile[square_row, j]
                        else:
                            square = _square(axes, tile, j, targets, i)
                        ratio = tile[ratio_row, j] if by_source else 1.0
                        high, low = factors(square, shrink, ratio, dim)
                        if is_split:
                            is_near = shrink * square < limit
                            high, low = high - tile[high_row, j], low - tile[low_row, j]
                            high, low = high if is_near else 0.0, low if is_near else 0.0
                        if is_hessian:
                            tile[low_row, j] = low
                        if is_scalar:  # the first column is summed on the way
                            total = _plus(total, high, tile[dim, j])
                        tile[high_row, j] = high
                    if is_scalar:
                        unit = shrink if is_laplacian else 1.0
                        out[0, i] += unit * total
                        for column in range(1, columns):
                            out[column, i] += unit * _dot(tile, high_row, dim + column, count)
                    elif is_hessian:
                        _add_hessians(dim, columns, tile, count, targets, i, shrink, out)
                    else:
                        _add_gradients(dim, columns, tile, count, targets, i, shrink, out)

    return sum_blocks


@inline_part
def _add_gradients(
    dim: int, columns: int, tile: Array, count: int, targets: Array, i: int, unit: float, out: Array
) -> None:
    """Σ w f₁ x."""
    for column in range(columns):
        for axis in range(dim):
            total = 0.0
            for j in range(count):
                slope = (targets[i, axis] - tile[axis, j]) * tile[dim + columns, j]
                total = _plus(total, slope, tile[dim + column, j])
            out[column * dim + axis, i] += unit * total


@inline_part
def _add_hessians(
    dim: int, columns: int, tile: Array, count: int, targets: Array, i: int, unit: float, out: Array
) -> None:
    """The upper triangle of Σ w (f₁ I + f₂ x xᵀ)."""
    row = 0
    for column in range(columns):
        diagonal = _dot(tile, dim + columns + 1, dim + column, count)
        for a in range(dim):
            for b in range(a, dim):
                total = 0.0
                for j in range(count):
                    area = (targets[i, a] - tile[a, j]) * (targets[i, b] - tile[b, j]) * unit
                    total = _plus(total, area * tile[dim + columns, j], tile[dim + column, j])
                out[row, i] += unit * (total + diagonal if a == b else total)
                row += 1


@inline_part
def _horner(
    polynomials: Array, row: int, stretch: float, tile: Array, squares: int, into: int, count: int
) -> None:
    """tile[into] = a polynomial at stretch·tile[squares] − 1. Its degree is not compiled in."""
    for j in range(count):
        tile[into, j] = polynomials[row, 0]
    for n in range(1, polynomials.shape[1], HORNER_PASS):
        a, b, c = polynomials[row, n], polynomials[row, n + 1], polynomials[row, n + 2]
        d, e, f = polynomials[row, n + 3], polynomials[row, n + 4], polynomials[row, n + 5]
        for j in range(count):
            u = stretch * tile[squares, j] - 1.0
            tile[into, j] = (((((tile[into, j] * u + a) * u + b) * u + c) * u + d) * u + e) * u + f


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
    return k, done, _padded(tile, dim, weights.shape[0], count)


@jit
def _sift_tile(
    axes: tuple[int, ...],
    sources: Array,
    weights: Array,
    ranges: Array,
    k: int,
    stop: int,
    done: int,
    tile: Array,
    targets: Array,
    limit: float,
    ratios: Array | None,
) -> tuple[int, int, int]:
    """As `_load_tile`, with only the sources within √(limit / ratio) of the targets' box."""
    dim, columns, count = len(axes), weights.shape[0], np.uint64(0)
    box, chosen = np.empty((2, dim)), np.empty(TILE, np.uint64)
    for axis in range(dim):
        low = high = targets[0, axis]
        for i in range(len(targets)):
            x = targets[i, axis]
            low, high = x if x < low else low, x if x > high else high
        box[0, axis], box[1, axis] = low, high
    while k < stop and count <= TILE - 64:
        first = ranges[k, 0] + done
        size = min(ranges[k, 1] - first, 64)
        k, done = (k + 1, 0) if first + size == ranges[k, 1] else (k, done + size)
        # A bit for each source, so that the tests vectorise and no branch depends on them.
        start, near = np.uint64(first), np.uint64(0)
        for j in range(np.uint64(size)):
            square = 0.0
            for axis in range(dim):
                x, low, high = sources[start + j, axis], box[0, axis], box[1, axis]
                nearest = x if x > low else low
                square += ((nearest if nearest < high else high) - x) ** 2
            if ratios is not None:
                square *= ratios[start + j]
            near |= np.uint64(square <= 1.000001 * limit) << j
        for j in range(np.uint64(size)):
            chosen[count] = start + j
            count += near >> j & np.uint64(1)
    for at in range(count):
        for axis in range(dim):
            tile[axis, at] = sources[chosen[at], axis]
        if ratios is not None:
            tile[dim + columns + 3, at] = ratios[chosen[at]]
    for column in range(columns):
        for at in range(count):
            tile[dim + column, at] = weights[column, chosen[at]]
    return k, done, _padded(tile, dim, columns, np.int64(count))


@inline_part
def _padded(tile: Array, dim: int, columns: int, count: int) -> int:
    """Whole vectors only: repeat a source, with weight 0."""
    while count % 8:
        for row in range(len(tile)):
            tile[row, count] = 0.0 if dim <= row < dim + columns else tile[row, 0]
        count += 1
    return count


@inline_part
def _least(values: Array, start: int, stop: int) -> float:
    least = math.inf
    for i in range(start, stop):
        least = min(least, values[i])
    return least


@inline_part
def _dot(tile: Array, a: int, b: int, count: int) -> float:
    total = 0.0
    for j in range(count):
        total = _plus(total, tile[a, j], tile[b, j])
    return total


@inline_part
def _square(axes: tuple[int, ...], tile: Array, j: int, targets: Array, i: int) -> float:
    total = (targets[i, 0] - tile[0, j]) ** 2
    for axis in range(1, len(axes)):
        total += (targets[i, axis] - tile[axis, j]) ** 2
    return total


@inline_sum
def _plus(total: float, a: float, b: float) -> float:
    return total + a * b
