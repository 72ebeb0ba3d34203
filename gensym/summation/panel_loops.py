"""The block loop for many dimensions or many columns, blocked in registers as a matrix product is.

A panel is as many targets as a vector has lanes. It meets a chunk of sources in a tile, which has
a row for each source and stays in the first-level cache. Neither the dimension nor the number of
columns is compiled in.
"""

from functools import cache
from typing import Any

import numpy as np

from gensym.runtime.kernel_loops import Formula, Loop, Variant, pair_factors
from gensym.summation.vectors import add, load, multiply, multiply_add, splat, store, subtract
from gensym.support.checks import Array
from gensym.support.jit import inline_part, inline_sum, jit, jit_for, wide_vectors

TILE_PAIRS = 2048
SQUARES, HIGH, LOW, TERMS = range(4)  # the tiles

# ‖t − s‖² = ‖t‖² + ‖s‖² − 2 t·s, about the middle of the targets, takes half the arithmetic of
# differences. It is kept only for tiles in which no pair loses more than this factor to cancelling.
_MOST_LOSS = 16.0
_PAUSE = 8  # tiles that go straight to differences, after one that needed them


@cache
def panel_loop(formula: Formula, order: int, variant: Variant) -> Loop:
    """As `block_loop`, but with no polynomial, and with a ratio for each source and each target.

    `components` holds the axes of each derivative that has a row in `out`.
    """
    factors = pair_factors(formula, order, variant)
    has_ratios, has_offsets = bool(variant.scale_by), order > 0 and not variant.is_laplacian
    is_hessian = has_offsets and order == 2

    @jit_for(formula)
    def sum_panels(
        lanes: tuple[int, ...],
        sources: Array,
        weights: Array,
        targets: Array,
        scale: float,
        blocks: Array,
        ranges: Array,
        tiles: Array,
        out: Array,
        components: Array,
        ratios: tuple[Array, Array],
        by_products: bool,
    ) -> None:
        wide_vectors()
        width, dim, shrink, pause = len(lanes), sources.shape[1], 1.0 / (scale * scale), 0
        chunk, parts = TILE_PAIRS // width, len(components)
        moved, norms = np.zeros((chunk, dim)), np.zeros(chunk)
        for block in range(len(blocks)):
            first, end = blocks[block, 0], blocks[block, 1]
            panels, middle, sums = _pack(targets[first:end], width, len(out))
            for k in range(blocks[block, 2], blocks[block, 3]):
                for start in range(ranges[k, 0], ranges[k, 1], chunk):
                    count = min(chunk, ranges[k, 1] - start)
                    if by_products:
                        _move(sources, start, count, middle, moved, norms)
                    for panel in range(len(panels)):
                        at = panel * (2 * dim + 1) * width
                        pause = max(pause - 1, 1 - by_products)  # without products, it never ends
                        if not (pause or _products(lanes, moved, norms, count, panels, at, tiles)):
                            pause = _PAUSE
                        if pause:
                            _differences(lanes, sources, start, count, panels, at, tiles)
                        for j in range(count if has_ratios else 0):
                            for lane in range(width):
                                ratio = ratios[1][min(first + panel * width + lane, end - 1)]
                                tiles[TERMS, j * width + lane] = ratio * ratios[0][start + j]
                        for i in range(count * width):
                            ratio = tiles[TERMS, i] if has_ratios else 1.0
                            high, low = factors(tiles[SQUARES, i], shrink, ratio, dim)
                            tiles[HIGH, i] = high
                            if is_hessian:
                                tiles[LOW, i] = low
                        for part in range(parts):
                            if has_offsets:
                                a, b = components[part, 0], components[part, -1]
                                where = sources, start, count, panels, at
                                _derivative(lanes, *where, a, b, is_hessian, shrink, tiles)
                            tile = (TERMS if has_offsets else HIGH) * tiles.shape[1]
                            row = panel * len(out) + part
                            _weigh(lanes, weights, start, count, tiles, tile, sums, row, parts)
            _unpack(sums, shrink if order else 1.0, first, end, out)

    return sum_panels


@jit
def _pack(targets: Array, width: int, rows: int) -> tuple[Array, Array, Array]:
    """Panels, the targets' middle c, and room for the sums. The last target fills the last panel.

    A panel has a row for each axis of t, one for each axis of −2 (t − c), and one for ‖t − c‖².
    """
    count, dim = targets.shape
    panels, middle = _zeros(-(-count // width), 2 * dim + 1, width), np.zeros(dim)
    for i in range(count):
        for axis in range(dim):
            middle[axis] += targets[i, axis] / count
    for panel in range(len(panels)):
        for axis in range(dim):
            for lane in range(width):
                x = targets[min(panel * width + lane, count - 1), axis]
                panels[panel, axis, lane] = x
                panels[panel, dim + axis, lane] = -2 * (x - middle[axis])
                panels[panel, 2 * dim, lane] += (x - middle[axis]) ** 2
    return panels, middle, _zeros(len(panels), rows, width)


@jit
def _zeros(panels: int, rows: int, width: int) -> Array:
    """They start on a cache line."""
    raw = np.zeros(panels * rows * width + 8)
    skip = -np.int64(raw.ctypes.data) % 64 // 8
    return raw[skip : skip + len(raw) - 8].reshape((panels, rows, width))


@inline_part
def _unpack(sums: Array, unit: float, first: int, end: int, out: Array) -> None:
    width = sums.shape[2]
    for row in range(len(out)):
        for i in range(end - first):
            out[row, first + i] += unit * sums[i // width, row, i % width]


@inline_part
def _move(
    sources: Array, start: int, count: int, middle: Array, moved: Array, norms: Array
) -> None:
    for j in range(count):
        norm = 0.0
        for axis in range(len(middle)):
            moved[j, axis] = x = sources[np.uint64(start + j), axis] - middle[axis]
            norm = _plus_square(norm, x)
        norms[j] = norm


@inline_sum
def _plus_square(total: float, x: float) -> float:
    return total + x * x


@inline_part
def _products(
    lanes: Any, moved: Array, norms: Array, count: int, panels: Array, at: int, tiles: Array
) -> bool:
    """Fill the tile of squared distances, and say whether they are accurate."""
    width, dim = len(lanes), moved.shape[1]
    own = at + 2 * dim * width
    for j in range(0, count, 4):
        for r in range(4):
            base = add(load(lanes, panels, own), splat(lanes, norms[j + r]))
            store(base, tiles, (j + r) * width)
            store(base, tiles, HIGH * tiles.shape[1] + (j + r) * width)
        _add_four_rows(lanes, moved, j, 0, dim, panels, at + dim * width, tiles, j, 1)
    accurate = 0
    for i in range(count * width):
        accurate += _MOST_LOSS * tiles[SQUARES, i] > tiles[HIGH, i]
    return accurate == count * width


@inline_part
def _differences(
    lanes: Any, sources: Array, start: int, count: int, panels: Array, at: int, tiles: Array
) -> None:
    width, last = len(lanes), np.uint64(start + count - 1)
    for j in range(0, count, 4):
        p, q = np.uint64(start + j), min(np.uint64(start + j + 1), last)
        r, s = min(np.uint64(start + j + 2), last), min(np.uint64(start + j + 3), last)
        a = b = c = d = splat(lanes, 0.0)
        for axis in range(sources.shape[1]):
            x = load(lanes, panels, at + axis * width)
            a = _add_square(a, subtract(x, splat(lanes, sources[p, axis])))
            b = _add_square(b, subtract(x, splat(lanes, sources[q, axis])))
            c = _add_square(c, subtract(x, splat(lanes, sources[r, axis])))
            d = _add_square(d, subtract(x, splat(lanes, sources[s, axis])))
        store(a, tiles, j * width)
        store(b, tiles, (j + 1) * width)
        store(c, tiles, (j + 2) * width)
        store(d, tiles, (j + 3) * width)


@inline_part
def _add_square(total: Any, x: Any) -> Any:
    return multiply_add(x, x, total)


@inline_part
def _derivative(
    lanes: Any,
    sources: Array,
    start: int,
    count: int,
    panels: Array,
    at: int,
    a: int,
    b: int,
    is_second: bool,
    shrink: float,
    tiles: Array,
) -> None:
    """The tile of f₁ xₐ, or of f₂ xₐ x_b + f₁ δₐ_b, from the tiles of the radial factors."""
    width, size = len(lanes), tiles.shape[1]
    along, across = load(lanes, panels, at + a * width), load(lanes, panels, at + b * width)
    for j in range(count):
        source, place = np.uint64(start + j), j * width
        offset = subtract(along, splat(lanes, sources[source, np.uint64(a)]))
        term = multiply(offset, load(lanes, tiles, HIGH * size + place))
        if is_second:
            offset = subtract(across, splat(lanes, sources[source, np.uint64(b)]))
            low = load(lanes, tiles, LOW * size + place) if a == b else splat(lanes, 0.0)
            term = multiply_add(multiply(offset, splat(lanes, shrink)), term, low)
        store(term, tiles, TERMS * size + place)


@inline_part
def _weigh(
    lanes: Any,
    weights: Array,
    start: int,
    count: int,
    tiles: Array,
    tile: int,
    sums: Array,
    row: int,
    step: int,
) -> None:
    """Add each column of weights, times one tile, to every `step`th row of the sums from `row`."""
    width, whole = len(lanes), len(weights) // 4 * 4
    for column in range(0, whole, 4):
        into = sums, row + column * step, step
        _add_four_rows(lanes, weights, column, start, count, tiles, tile, *into)
    for column in range(whole, len(weights)):
        total = splat(lanes, 0.0)
        for j in range(count):
            weight = splat(lanes, weights[np.uint64(column), np.uint64(start + j)])
            total = multiply_add(weight, load(lanes, tiles, tile + j * width), total)
        _add_to(lanes, total, sums, row + column * step)


@inline_part
def _add_four_rows(
    lanes: Any,
    matrix: Array,
    row: int,
    start: int,
    count: int,
    vectors: Array,
    at: int,
    out: Array,
    first: int,
    step: int,
) -> None:
    """out[first::step] += four rows of the matrix, from (row, start), times `count` vectors."""
    p, q, r, s = np.uint64(row), np.uint64(row + 1), np.uint64(row + 2), np.uint64(row + 3)
    a = b = c = d = splat(lanes, 0.0)
    for k in range(count):
        x, column = load(lanes, vectors, at + k * len(lanes)), np.uint64(start + k)
        a = multiply_add(splat(lanes, matrix[p, column]), x, a)
        b = multiply_add(splat(lanes, matrix[q, column]), x, b)
        c = multiply_add(splat(lanes, matrix[r, column]), x, c)
        d = multiply_add(splat(lanes, matrix[s, column]), x, d)
    _add_to(lanes, a, out, first)
    _add_to(lanes, b, out, first + step)
    _add_to(lanes, c, out, first + 2 * step)
    _add_to(lanes, d, out, first + 3 * step)


@inline_part
def _add_to(lanes: Any, vector: Any, out: Array, row: int) -> None:
    store(add(vector, load(lanes, out, row * len(lanes))), out, row * len(lanes))
