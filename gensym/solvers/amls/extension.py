"""Gridded values, continued past the edge of their grid by polynomial extrapolation."""

import math

import numpy as np
from numpy.polynomial.legendre import legder, legvander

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
    lattice: Lattice, data: Array, margin: int, order: int, window: int
) -> tuple[Array, Array]:
    """The nodes and data of a grid that is `margin` nodes larger on every side.

    `data` (n, kinds, m) holds the values, and perhaps then the slopes along each axis, per node.
    The new ones come from polynomials of degree below `order`, fitted to `window` nodes at each
    edge, so a smooth function is continued to O(h^order).
    """
    grid = _continued(on_grid(lattice, data), 0, margin, order, window)
    steps = [np.arange(-margin, nodes + margin) for nodes in lattice.shape]
    return nodes_at(lattice, steps), grid.reshape(-1, *data.shape[1:])


def on_grid(lattice: Lattice, values: Array) -> Array:
    """Values (n, ...) in the sites' order, as an array of shape (*lattice.shape, ...)."""
    grid = np.empty_like(values)
    grid[lattice.index] = values
    return grid.reshape(*lattice.shape, *values.shape[1:])


def nodes_at(lattice: Lattice, steps: list[Array]) -> Array:
    """The points (n, dim) with the given indices along each axis, in C order."""
    ticks = [lattice.origin[axis] + lattice.spacing[axis] * row for axis, row in enumerate(steps)]
    return np.stack(np.meshgrid(*ticks, indexing="ij", copy=False), axis=-1).reshape(-1, len(steps))


def _continued(grid: Array, axis: int, margin: int, order: int, window: int) -> Array:
    """Extend along `axis` and all later ones, but for the two that hold kinds and columns."""
    if axis == grid.ndim - 2:
        return grid
    lines, has_slopes = np.moveaxis(grid, axis, 0), grid.shape[-2] > 1
    nodes, ends = min(window, len(lines)), []
    across = axis + 2 - grid.ndim  # this axis's slopes, counted from the last
    fit, hermite_fit, outside, outside_slopes = _polynomials(nodes, order, margin, has_slopes)
    for sign, end in (1, lines[:nodes]), (-1, lines[::-1][:nodes]):
        # Differences from the edge keep a large constant out of the cancellation.
        coefficients = np.tensordot(fit, end - end[0], 1)
        if has_slopes:
            known = np.concatenate([(end - end[0])[..., 0, :], sign * end[..., across, :]])
            coefficients[..., 0, :] = np.tensordot(hermite_fit, known, 1)
        coefficients[0] += end[0]
        # Corners keep to the total degree. A full product of extrapolations has terms that the
        # kernel does not reproduce, and noise in them would be amplified a thousandfold.
        parts = np.array(
            [
                _continued(part, axis, margin, order - degree, window)
                for degree, part in enumerate(coefficients)
            ]
        )
        beyond = np.tensordot(outside, parts, 1)
        if has_slopes:
            beyond[..., across, :] = sign * np.tensordot(outside_slopes, parts[..., 0, :], 1)
        ends.append(np.moveaxis(beyond, 0, axis))
    middle = _continued(grid, axis + 1, margin, order, window)
    return np.concatenate([np.flip(ends[0], axis), middle, ends[1]], axis)


def _polynomials(nodes: int, order: int, margin: int, has_slopes: bool) -> tuple[Array, ...]:
    """Polynomials that are orthogonal on the data at `nodes` nodes, of which the first is 1.

    Returns the weights that give a function's coefficients from its values alone, and from all the
    data; and the values and the slopes at 1, 2, ..., `margin` nodes before the start.
    """
    steps = np.concatenate([np.arange(nodes), -np.arange(1, margin + 1)])
    size = min(order, nodes * (1 + has_slopes))
    values = legvander(2 * steps / (nodes - 1) - 1, size - 1)
    slopes = values[:, : max(size - 1, 1)] @ legder(np.eye(size), scl=2 / (nodes - 1))
    q, r = np.linalg.qr(np.vstack([values[:nodes], slopes[: nodes * has_slopes]]))
    # A slope per node needs one degree less than a value, and is steadier without it.
    known = min(nodes, max(size - has_slopes, 1))
    fit = np.pad(np.linalg.pinv(q[:nodes, :known]), ((0, size - known), (0, 0)))
    outside = (np.linalg.solve(r.T, part[nodes:].T).T * r[0, 0] for part in (values, slopes))
    return fit / r[0, 0], q.T / r[0, 0], *outside
