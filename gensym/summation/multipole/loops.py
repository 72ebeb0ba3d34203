"""The compiled loops of the tree code. None of them sees the kernel."""

import numpy as np
from numba import uint64

from gensym.support.checks import Array
from gensym.support.jit import inline, jit, jit_sum, wide_vectors

TILE = 128


@jit
def partition(
    axes: tuple[int, ...], points: Array, order: Array, centres: Array, edges: Array
) -> None:
    """Sort each box's points by child, and fill in the `edges` between its first and its last.

    `axes` is a tuple, so that its length is compiled in.
    """
    for box in range(len(edges)):
        for axis in range(len(axes) - 1, -1, -1):
            middle, stride = centres[box, axis], 1 << axis
            for part in range(0, 1 << len(axes), 2 * stride):
                low = uint64(edges[box, part])
                # Always swapping leaves no branch to mispredict.
                for i in range(low, uint64(edges[box, part + 2 * stride])):
                    below = points[i, axis] < middle
                    for k in range(len(axes)):
                        points[i, k], points[low, k] = points[low, k], points[i, k]
                    order[i], order[low] = order[low], order[i]
                    low += uint64(below)
                edges[box, part + stride] = low


@inline
def _tabulate(
    points: Array, first: int, size: int, centre: Array, half: float, table: Array
) -> None:
    """table[axis, n] = T_n along the axis, times table[axis, 0]."""
    for axis in range(points.shape[1]):
        x, middle, shrink = table[3, 0], centre[axis], 1.0 / half
        for i in range(uint64(size)):
            x[i] = (points[uint64(first) + i, axis] - middle) * shrink
            table[axis, 1, i] = x[i] * table[axis, 0, i]
        for n in range(2, table.shape[1]):
            new, old, older = table[axis, n], table[axis, n - 1], table[axis, n - 2]
            for i in range(uint64(size)):
                new[i] = 2.0 * x[i] * old[i] - older[i]


@jit_sum
def p2m(
    points: Array,
    weights: Array,
    boxes: Array,
    spans: Array,
    centres: Array,
    half: float,
    powers: Array,
    table: Array,
    moments: Array,
) -> None:
    """moments[box, α] += Σ w T_α over the box's points. `table` comes filled with ones."""
    wide_vectors()
    for box in boxes:
        for first in range(spans[box, 0], spans[box, 1], TILE):
            size = min(TILE, spans[box, 1] - first)
            padded = uint64((size + 15) // 16 * 16)  # whole vectors only
            for i in range(padded):
                table[0, 0, i] = weights[uint64(first) + i] if i < size else 0.0
            _tabulate(points, first, size, centres[box], half, table)
            for n in range(table.shape[1]):
                for i in range(uint64(size), padded):
                    table[0, n, i] = 0.0
            for k in range(len(powers)):
                a, b, c, total = powers[k, 0], powers[k, 1], powers[k, 2], 0.0
                for i in range(padded):
                    total += table[0, a, i] * table[1, b, i] * table[2, c, i]
                moments[box, k] += total


@jit
def l2p(
    points: Array,
    out: Array,
    boxes: Array,
    spans: Array,
    centres: Array,
    half: float,
    powers: Array,
    table: Array,
    expansions: Array,
) -> None:
    """out += Σ expansions[box, α] T_α at the box's points. `table` comes filled with ones."""
    wide_vectors()
    totals = np.empty(TILE)
    for box in boxes:
        for first in range(spans[box, 0], spans[box, 1], TILE):
            size = min(TILE, spans[box, 1] - first)
            padded = uint64((size + 15) // 16 * 16)
            _tabulate(points, first, size, centres[box], half, table)
            for i in range(padded):
                totals[i] = 0.0
            for k in range(len(powers) - 1, -1, -1):  # small terms first
                a, b, c, term = powers[k, 0], powers[k, 1], powers[k, 2], expansions[box, k]
                for i in range(padded):
                    totals[i] += term * table[0, a, i] * table[1, b, i] * table[2, c, i]
            for i in range(uint64(size)):
                out[uint64(first) + i] += totals[i]


@jit
def gather_moments(
    moments: Array, boxes: Array, kinds: Array, places: Array, signs: Array, rows: Array
) -> None:
    """Copy the boxes' moments to `rows`, each turned by its symmetry."""
    for pair in range(len(boxes)):
        box, kind = uint64(boxes[pair]), uint64(kinds[pair])
        for k in range(uint64(rows.shape[1])):
            rows[pair, k] = signs[kind, k] * moments[box, places[kind, k]]


@jit
def scatter_locals(
    expansions: Array, boxes: Array, kinds: Array, places: Array, signs: Array, rows: Array
) -> None:
    """Turn `rows` back, and add them to the boxes' expansions."""
    for pair in range(len(boxes)):
        box, kind = uint64(boxes[pair]), uint64(kinds[pair])
        for k in range(uint64(rows.shape[1])):
            expansions[box, places[kind, k]] += signs[kind, k] * rows[pair, k]
