"""The hot loops that move real values between points and the nodes of a mesh.

A row of the window is one vector. The length of `lanes` and of `frame.origin` are compiled in, so
there is one version of a loop for each vector length and dimension.
"""

from typing import Any, NamedTuple

from numba import uint64

from gensym.summation.vectors import load, multiply, multiply_add, prefetch, splat, store, total
from gensym.support.checks import Array
from gensym.support.jit import inline_part, jit, wide_vectors

BATCH = 32  # points whose windows are found together, so that their polynomials overlap in time


class Frame(NamedTuple):
    """Along each axis, a point x starts at the node int((x − origin) · density)."""

    origin: tuple[float, ...]
    density: tuple[float, ...]
    strides: tuple[int, ...]


@jit
def spread(
    lanes: tuple[int, ...],
    table: Array,
    width: int,
    frame: Frame,
    points: Array,
    order: Array,
    start: int,
    stop: int,
    corners: Array,
    factors: Array,
    values: Array,
    nodes: Array,
    skipped: int,
) -> None:
    """Add values[order[start:stop]] to `nodes`, which lacks the mesh's first `skipped` entries."""
    wide_vectors()
    dim, size = len(frame.origin), len(lanes)
    for first in range(start, stop, BATCH):
        count = min(BATCH, stop - first)
        _windows(lanes, table, frame, points, order, first, count, corners, factors)
        for p in range(count):
            _look_ahead(frame, points, values, order, first + p + 2 * BATCH)
            at, corner = p * dim * size, corners[uint64(p)] - skipped
            value = splat(lanes, values[_row(order, first + p)])
            row = multiply(value, load(lanes, factors, at + (dim - 1) * size))
            if dim == 1:
                _add_row(lanes, splat(lanes, 1.0), row, nodes, corner)
            elif dim == 2:
                _add_plane(lanes, width, factors, at, row, nodes, corner, frame.strides[0])
            else:
                for i in range(width):
                    scaled = multiply(splat(lanes, factors[uint64(at + i)]), row)
                    plane, step = corner + i * frame.strides[0], frame.strides[dim - 2]
                    _add_plane(lanes, width, factors, at + size, scaled, nodes, plane, step)


@jit
def interpolate(
    lanes: tuple[int, ...],
    table: Array,
    width: int,
    frame: Frame,
    points: Array,
    order: Array,
    start: int,
    stop: int,
    corners: Array,
    factors: Array,
    values: Array,
    nodes: Array,
) -> None:
    """The transpose of `spread`: set values[order[start:stop]] from the whole mesh."""
    wide_vectors()
    dim, size = len(frame.origin), len(lanes)
    for first in range(start, stop, BATCH):
        count = min(BATCH, stop - first)
        _windows(lanes, table, frame, points, order, first, count, corners, factors)
        for p in range(count):
            _look_ahead(frame, points, values, order, first + p + 2 * BATCH)
            at, corner = p * dim * size, corners[uint64(p)]
            if dim == 1:
                row = load(lanes, nodes, corner)
            elif dim == 2:
                row = _sum_plane(lanes, width, factors, at, nodes, corner, frame.strides[0])
            else:
                row = splat(lanes, 0.0)
                for i in range(width):
                    plane, step = corner + i * frame.strides[0], frame.strides[dim - 2]
                    part = _sum_plane(lanes, width, factors, at + size, nodes, plane, step)
                    row = multiply_add(splat(lanes, factors[uint64(at + i)]), part, row)
            along = load(lanes, factors, at + (dim - 1) * size)
            values[_row(order, first + p)] = total(multiply(row, along))


@inline_part
def _row(order: Array, i: int) -> int:
    """An empty order stands for the points' own."""
    return uint64(order[uint64(i)] if len(order) else i)


@inline_part
def _look_ahead(frame: Frame, points: Array, values: Array, order: Array, i: int) -> None:
    """Sorted points lie all over memory, so they are asked for long before they are needed."""
    if i < len(order):
        row, dim = order[uint64(i)], len(frame.origin)
        prefetch(points, row * dim)
        prefetch(points, row * dim + dim - 1)
        prefetch(values, row)


@inline_part
def _windows(
    lanes: tuple[int, ...],
    table: Array,
    frame: Frame,
    points: Array,
    order: Array,
    first: int,
    count: int,
    corners: Array,
    factors: Array,
) -> None:
    """For a batch of points, each one's first node, and its window along each axis."""
    dim, size = len(frame.origin), len(lanes)
    for p in range(count):
        row, corner = _row(order, first + p), 0
        for axis in range(dim):
            place = (points[row, axis] - frame.origin[axis]) * frame.density[axis]
            cell = int(place)
            corner += cell * frame.strides[axis]
            x, weights = splat(lanes, place - cell - 0.5), load(lanes, table, size * size)
            for power in range(1, size + 1):
                weights = multiply_add(weights, x, load(lanes, table, (size - power) * size))
            store(weights, factors, (p * dim + axis) * size)
        corners[uint64(p)] = corner


@inline_part
def _add_row(lanes: tuple[int, ...], factor: Any, row: Any, nodes: Array, at: int) -> None:
    store(multiply_add(factor, row, load(lanes, nodes, at)), nodes, at)


@inline_part
def _add_plane(
    lanes: tuple[int, ...],
    width: int,
    factors: Array,
    at: int,
    row: Any,
    nodes: Array,
    corner: int,
    step: int,
) -> None:
    # A known count, so that it is unrolled. Only the last three lanes can lie beyond the width.
    for j in range(len(lanes)):
        if j < len(lanes) - 3 or j < width:
            _add_row(lanes, splat(lanes, factors[uint64(at + j)]), row, nodes, corner + j * step)


@inline_part
def _sum_plane(
    lanes: tuple[int, ...],
    width: int,
    factors: Array,
    at: int,
    nodes: Array,
    corner: int,
    step: int,
) -> Any:
    row = splat(lanes, 0.0)
    for j in range(len(lanes)):
        if j < len(lanes) - 3 or j < width:
            factor = splat(lanes, factors[uint64(at + j)])
            row = multiply_add(factor, load(lanes, nodes, corner + j * step), row)
    return row
