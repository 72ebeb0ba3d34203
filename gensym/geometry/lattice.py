"""Recognising points that fill a regular grid."""

import math
from dataclasses import dataclass

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.support.checks import Array
from gensym.support.jit import jit


@dataclass(frozen=True, eq=False)
class Lattice:
    """Point i is origin + spacing * unravel_index(index[i], shape), to within `error`.

    An axis with a single node has spacing 0.
    """

    origin: Array
    spacing: Array
    shape: tuple[int, ...]
    index: Array
    error: float

    def arranged(self, rows: Array) -> Array:
        """One value a point, along the last axis, laid out in the grid's shape."""
        grid = np.empty(rows.shape, dtype=rows.dtype)
        grid[..., self.index] = rows
        return grid.reshape(*rows.shape[:-1], *self.shape)


def find_lattice(points: Array, box: Array | None = None) -> Lattice | None:
    """The full grid that (n, dim) points form in any row order, to 1e-3 of a spacing.

    `box` is their bounding box, if that is known.
    """
    count, (low, high) = len(points), bounding_box(points) if box is None else box
    if not _may_repeat(points, (high - low).max()):
        return None
    # In a full grid, every node of an axis occurs equally often.
    first = [
        np.count_nonzero(x <= edge)
        for x, edge in zip(points.T, low + (high - low) / (2 * count), strict=True)
    ]
    shape = tuple(int(count // share) for share in first)
    if math.prod(shape) != count or any((np.array(shape) == 1) & (low < high)):
        return None
    spacing = (high - low) / np.maximum(np.array(shape) - 1, 1)
    allowed = 1e-3 * spacing[spacing > 0].min(initial=np.inf)
    index, seen = np.empty(count, dtype=np.int64), np.zeros(count, dtype=bool)
    if not (spacing > 0)[np.array(shape) > 1].all() or not np.isfinite(spacing).all():
        return None
    # Most scattered points are turned away here, before anything is compiled.
    steps = (points[:: 1 + count // 16] - low) / np.where(spacing > 0, spacing, 1)
    if (abs(steps - np.rint(steps)) > 1e-3).any():
        return None
    error = _place(points, low, spacing, np.array(shape), index, seen)
    return Lattice(low, spacing, shape, index, error) if error <= allowed and seen.all() else None


def _may_repeat(points: Array, extent: float) -> bool:
    """Whether a sample could be from a grid, whose shortest axis has at most `side` nodes."""
    count, dim = points.shape
    side = count ** (1 / dim)
    if dim == 1 or side < 8:
        return True
    gaps = np.diff(np.sort(points[: math.ceil(3 * side)], axis=0), axis=0)
    return bool(np.sort(gaps, axis=0)[len(gaps) // 2].min() <= 4e-3 * extent / (side - 1))


@jit
def _place(
    points: Array, origin: Array, spacing: Array, shape: Array, index: Array, seen: Array
) -> float:
    """Find each point's nearest node, and return the largest distance to it along an axis."""
    error = 0.0
    for i in range(len(points)):
        node = 0
        for axis in range(len(shape)):
            if shape[axis] > 1:
                offset = points[i, axis] - origin[axis]
                step = min(int(offset / spacing[axis] + 0.5), shape[axis] - 1)
                error = max(error, abs(offset - step * spacing[axis]))
                node = node * shape[axis] + step
        index[i], seen[node] = node, True
    return error
