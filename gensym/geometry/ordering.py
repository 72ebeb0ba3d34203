"""Putting points in an order in which neighbours are close in memory."""

import numpy as np
from numpy.typing import ArrayLike

from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.threads import parallel_map, spans

_CHUNK = 2**17
_FOLD = 512  # points that count as one row


def bounding_box(points: Array) -> Array:
    """The least and the greatest coordinates, as two rows. A NaN among them shows."""
    if len(points) > _CHUNK:
        parts = parallel_map(lambda span: _extremes(points[span]), spans(len(points), 2 * _CHUNK))
        return bounding_box(np.vstack(parts))
    # NumPy reduces long rows many times faster than short ones.
    if len(points) > 4 * _FOLD:
        whole, dim = len(points) // _FOLD * _FOLD, points.shape[1]
        rows = points[:whole].reshape(-1, _FOLD * dim)
        extremes = np.reshape([rows.min(axis=0), rows.max(axis=0)], (-1, dim))
        points = np.vstack([extremes, points[whole:]])
    columns = np.ascontiguousarray(points.T)
    return np.array([columns.min(axis=1), columns.max(axis=1)])


def _extremes(points: Array) -> Array:
    """A few points with the same bounding box, from one pass over memory."""
    whole, dim = len(points) // 64 * 64, points.shape[1]
    extremes = np.tile(points[0], (2, 64)).astype(float)
    _widen(np.ascontiguousarray(points[:whole], float).reshape(-1, 64 * dim), *extremes)
    return np.vstack([extremes.reshape(-1, dim), points[whole:]])


def sort_by_cell(
    points: Array, axes: ArrayLike, origin: Array, width: Array, shape: Array
) -> tuple[Array, Array]:
    """The order of the points by flat cell index along `axes`, and those indices in that order.

    A point outside the grid of cells counts as in the nearest one.
    """
    bits = len(points).bit_length()
    packed = int(np.prod(shape, dtype=object)).bit_length() + bits < 64
    keys = cell_keys(points, axes, origin, width, shape, packed * bits)
    if not packed:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    keys.sort()  # with the row number in the low bits: many times faster than argsort
    order = keys & ((1 << bits) - 1)
    keys >>= bits
    return order, keys


def cell_keys(
    points: Array, axes: ArrayLike, origin: Array, width: Array, shape: Array, bits: int = 0
) -> Array:
    """Each point's flat cell index, above its row number if there are `bits` to hold that."""
    keys = np.empty(len(points), dtype=np.int64)
    _cell_keys(points, np.array(axes), origin, 1 / width, np.array(shape), bits, keys)
    return keys


def z_order(points: Array) -> Array:
    """The order of the points along Morton's curve through their box. It compiles nothing."""
    count, dim = points.shape
    row_bits = count.bit_length()
    bits = min((63 - row_bits) // dim, 16, row_bits)
    cells = np.arange(2**bits)
    spaced = sum(((cells >> bit & 1) << bit * dim + row_bits for bit in range(bits)), 0 * cells)
    keys = np.arange(count)
    for axis, (low, high) in enumerate(bounding_box(points).T):
        shares = (points[:, axis] - low) / (high - low or 1.0)
        keys |= (spaced << axis).take((shares * cells[-1]).astype(np.intp))
    keys.sort()
    return keys & (1 << row_bits) - 1


def gathered(rows: Array, order: Array) -> Array:
    """rows[:, order], on all threads."""
    out = np.empty((len(rows), len(order)))
    parallel_map(lambda s: _gather(rows, order, s.start, s.stop, out), spans(len(order), _CHUNK))
    return out


def scattered(rows: Array, order: Array) -> Array:
    """The inverse of `gathered`, along the last axis."""
    flat = rows.reshape(-1, len(order))
    out = np.empty_like(flat)
    parallel_map(lambda s: _scatter(flat, order, s.start, s.stop, out), spans(len(order), _CHUNK))
    return out.reshape(rows.shape)


@jit
def _widen(rows: Array, low: Array, high: Array) -> None:
    for i in range(len(rows)):
        for j in range(len(low)):
            x = rows[i, j]
            low[j] = x if (x < low[j]) | (x != x) else low[j]
            high[j] = x if x > high[j] else high[j]


@jit
def _cell_keys(
    points: Array, axes: Array, origin: Array, density: Array, shape: Array, bits: int, keys: Array
) -> None:
    for i in range(len(points)):
        key = 0
        for a in range(len(axes)):
            cell = (points[i, axes[a]] - origin[a]) * density[a]
            last = shape[a] - 1
            key = key * shape[a] + (last if cell > last else int(cell) if cell > 0 else 0)
        keys[i] = key << bits | i if bits else key


@jit
def _gather(rows: Array, order: Array, start: int, stop: int, out: Array) -> None:
    for row in range(len(rows)):
        for i in range(start, stop):
            out[row, i] = rows[row, order[i]]


@jit
def _scatter(rows: Array, order: Array, start: int, stop: int, out: Array) -> None:
    for row in range(len(rows)):
        for i in range(start, stop):
            out[row, order[i]] = rows[row, i]
