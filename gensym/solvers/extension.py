"""Gridded values, continued past the edge of their grid by polynomial extrapolation."""

import math

import numpy as np

from gensym.checks import Array
from gensym.summation.lattice import Lattice

# Extrapolating more steps than this would blow up noise, so far nodes take longer steps.
_MOST_STEPS = 8


def affordable_margin(shape: tuple[int, ...]) -> int:
    """The most nodes that may be added on every side without swamping the grid's own."""
    budget = max(4 * math.prod(shape), 4_000_000)
    margin = max(*shape, 64)
    while math.prod(nodes + 2 * margin for nodes in shape) > budget:
        margin = margin * 7 // 8
    return margin


def extend(lattice: Lattice, values: Array, margin: int, order: int) -> tuple[Array, Array]:
    """The nodes and values of a grid that is `margin` nodes larger on every side.

    Polynomials of degree below `order` are continued exactly, so a smooth function to O(h^order).
    """
    grid = on_grid(lattice, values)
    for axis in range(len(lattice.shape)):
        lines = np.moveaxis(grid, axis, 0)
        before = _extrapolate(lines, margin, order)[::-1]
        after = _extrapolate(lines[::-1], margin, order)
        grid = np.moveaxis(np.concatenate([before, lines, after]), 0, axis)
    steps = [np.arange(-margin, nodes + margin) for nodes in lattice.shape]
    return nodes_at(lattice, steps), np.ascontiguousarray(grid).reshape(-1, values.shape[1])


def on_grid(lattice: Lattice, values: Array) -> Array:
    """Values (n, m) in the sites' order, as an array of shape (*lattice.shape, m)."""
    grid = np.empty_like(values)
    grid[lattice.index] = values
    return grid.reshape(*lattice.shape, -1)


def nodes_at(lattice: Lattice, steps: list[Array]) -> Array:
    """The points (n, dim) with the given indices along each axis, in C order."""
    ticks = [lattice.origin[axis] + lattice.spacing[axis] * row for axis, row in enumerate(steps)]
    return np.stack(np.meshgrid(*ticks, indexing="ij", copy=False), axis=-1).reshape(-1, len(steps))


def _extrapolate(lines: Array, margin: int, order: int) -> Array:
    """The values 1, 2, ..., `margin` nodes before the start of axis 0, by Lagrange's formula."""
    count = min(max(order, 2), len(lines))
    distance = np.arange(1, margin + 1)
    stride = np.minimum(-(-distance // _MOST_STEPS), (len(lines) - 1) // (count - 1))
    # Differences from the edge keep a large constant out of the cancellation.
    result = np.repeat(lines[:1], margin, axis=0)
    for node in range(1, count):
        weight = np.ones(margin)
        for other in {*range(count)} - {node}:
            weight *= (distance / stride + other) / (other - node)
        result += weight.reshape(-1, *[1] * (lines.ndim - 1)) * (lines[node * stride] - lines[0])
    return result
