"""Gridded values, continued past the edge of their grid by polynomial extrapolation."""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from gensym.geometry.lattice import Lattice
from gensym.support.checks import Array


def affordable_margin(shape: tuple[int, ...]) -> int:
    """The most nodes that may be added on every side without swamping the grid's own."""
    budget = max(4 * math.prod(shape), 4_000_000)
    margin = min(max(*shape, 64), 256)
    while math.prod(nodes + 2 * margin for nodes in shape) > budget:
        margin = margin * 7 // 8
    return margin


def extend(
    lattice: Lattice, values: Array, margin: int, order: int, window: int
) -> tuple[Array, Array]:
    """The nodes and values of a grid that is `margin` nodes larger on every side.

    They come from polynomials of degree below `order`, fitted to `window` nodes at each edge, so a
    smooth function is continued to O(h^order).
    """
    grid = _continued(on_grid(lattice, values), 0, margin, order, window)
    steps = [np.arange(-margin, nodes + margin) for nodes in lattice.shape]
    return nodes_at(lattice, steps), grid.reshape(-1, values.shape[1])


def on_grid(lattice: Lattice, values: Array) -> Array:
    """Values (n, m) in the sites' order, as an array of shape (*lattice.shape, m)."""
    grid = np.empty_like(values)
    grid[lattice.index] = values
    return grid.reshape(*lattice.shape, -1)


def nodes_at(lattice: Lattice, steps: list[Array]) -> Array:
    """The points (n, dim) with the given indices along each axis, in C order."""
    ticks = [lattice.origin[axis] + lattice.spacing[axis] * row for axis, row in enumerate(steps)]
    return np.stack(np.meshgrid(*ticks, indexing="ij", copy=False), axis=-1).reshape(-1, len(steps))


def _continued(grid: Array, axis: int, margin: int, order: int, window: int) -> Array:
    """Extend along `axis` and all later ones, the last of which holds the value columns."""
    if axis == grid.ndim - 1:
        return grid
    lines = np.moveaxis(grid, axis, 0)
    inside, outside = _polynomials(min(window, len(lines)), order, margin)
    ends = []
    for end in (lines, lines[::-1]):
        # Differences from the edge keep a large constant out of the cancellation.
        coefficients = np.tensordot(inside.T, end[: len(inside)] - end[0], 1)
        coefficients[0] += end[0]
        # Corners keep to the total degree. A full product of extrapolations has terms that the
        # kernel does not reproduce, and noise in them would be amplified a thousandfold.
        parts = [
            _continued(part, axis, margin, order - degree, window)
            for degree, part in enumerate(coefficients)
        ]
        ends.append(np.moveaxis(np.tensordot(outside, parts, 1), 0, axis))
    middle = _continued(grid, axis + 1, margin, order, window)
    return np.concatenate([np.flip(ends[0], axis), middle, ends[1]], axis)


def _polynomials(nodes: int, order: int, margin: int) -> tuple[Array, Array]:
    """Orthogonal polynomials on `nodes` nodes, of which the first is 1: the weights that give a
    function's coefficients, and the values at 1, 2, ..., `margin` nodes before the start.
    """
    steps = np.concatenate([np.arange(nodes), -np.arange(1, margin + 1)])
    values = legvander(2 * steps / (nodes - 1) - 1, min(order, nodes) - 1)
    q, r = np.linalg.qr(values[:nodes])
    return q / r[0, 0], np.linalg.solve(r.T, values[nodes:].T).T * r[0, 0]
