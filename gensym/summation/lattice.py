"""Recognising points that fill a regular grid."""

import math
from dataclasses import dataclass

import numpy as np

from gensym.checks import Array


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


def find_lattice(points: Array) -> Lattice | None:
    """The full grid that (n, dim) points form in any row order, up to single precision."""
    count, dim = points.shape
    origin, spacing, shape, error = np.zeros(dim), np.zeros(dim), [], 0.0
    index = np.zeros(count, dtype=np.int64)
    for axis in range(dim):
        x = np.ascontiguousarray(points[:, axis])
        low, high = x.min(), x.max()
        origin[axis] = low
        if low == high:
            shape.append(1)
            continue
        # In a full grid, every node of an axis occurs equally often.
        nodes, spare = divmod(count, np.count_nonzero(x - low < (high - low) / (2 * count)))
        shape.append(int(nodes))
        if spare or nodes < 2 or math.prod(shape) > count:
            return None
        spacing[axis] = (high - low) / (nodes - 1)
        for part in (x[:: 1 + count // 64], x):  # a sample first, to turn most points away quickly
            steps = np.rint((part - low) / spacing[axis])
            error = max(error, float(abs(part - low - steps * spacing[axis]).max()))
            if error > 1e-3 * spacing[spacing > 0].min():
                return None
        index = index * nodes + steps.astype(np.int64)
    seen = np.zeros(math.prod(shape), dtype=bool)
    seen[index] = True
    if len(seen) != count or not seen.all():
        return None
    return Lattice(origin, spacing, tuple(shape), index, error)
