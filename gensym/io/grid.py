"""Regular grids of points at which to predict."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gensym.errors import InputError
from gensym.support import limits
from gensym.support.checks import Array

# A box that overshoots an edge by this share of a cell does so by rounding.
_SLACK = 1e-6


def parse_counts(text: str) -> tuple[int, ...]:
    """The numbers in "200x100": nodes along the first coordinate, then the second."""
    parts = re.split(r"[xX×,]", text)
    if not all(re.fullmatch(r"\s*[0-9]{1,30}\s*", part) and int(part) > 1 for part in parts):
        raise InputError(f"--grid takes counts of at least 2, such as 200x200, not {text[:40]!r}.")
    limits.check(len(parts), limits.DIMENSION, "the grid's dimension")
    return _within_limit(tuple(map(int, parts)))


def counts_for(counts: tuple[int, ...], dim: int) -> tuple[int, ...]:
    """One count for each coordinate. A single count serves them all."""
    if len(counts) not in (1, dim):
        raise InputError(f"--grid has {len(counts)} counts, but the sites are {dim}-D.")
    return _within_limit(counts * (dim // len(counts)))


def parse_bounds(text: str, dim: int) -> Array:
    """The corners (2, dim) of the box "0,10,-5,5": the least and the greatest of each axis."""
    numbers = _finite_numbers(text, "[,/ ]+")
    if len(numbers) != 2 * dim:
        raise InputError(
            f"--bounds takes the least and the greatest of each coordinate, which is {2 * dim} "
            f"numbers such as {','.join(['-5,10'] * dim)}, not {text[:60]!r}."
        )
    return numbers.reshape(dim, 2).T


def parse_cell(text: str, dim: int) -> Array:
    """The sides of a cell, from "50" or "50x20"."""
    sides = _finite_numbers(text, "[xX×,]")
    if len(sides) not in (1, dim) or sides.min() <= 0:
        raise InputError(
            f"--cell takes a positive size, or one for each of the {dim} coordinates, in their "
            f"own units, not {text[:40]!r}."
        )
    return np.resize(sides, dim)


def _finite_numbers(text: str, separator: str) -> Array:
    """Empty, unless every part is one."""
    try:
        numbers = np.array([float(part) for part in re.split(separator, text.strip())])
    except ValueError:
        return np.empty(0)
    return numbers if np.isfinite(numbers).all() else np.empty(0)


def _within_limit(counts: tuple[int, ...]) -> tuple[int, ...]:
    advice = "Ask for a coarser grid."
    limits.check(math.prod(counts), limits.GRID_POINTS, "the number of grid points", advice)
    return counts


@dataclass(frozen=True)
class Grid:
    """The points of a grid, made a slice at a time. The first coordinate varies fastest."""

    axes: tuple[Array, ...]
    cell: Array | None = None  # the sides of a cell, if they were asked for

    @classmethod
    def over(cls, bounds: Array, counts: tuple[int, ...], *, square: bool = False) -> "Grid":
        """Nodes from corner to corner of a box, which grows if the cells must be square."""
        low, high = bounds
        if square:
            gaps = np.array(counts) - 1
            margin = (max((high - low) / gaps) * gaps - (high - low)) / 2
            low, high = low - margin, high + margin
        return cls(tuple(map(np.linspace, low, high, counts)))

    @classmethod
    def of_cells(cls, bounds: Array, cell: Array, origin: Array) -> "Grid":
        """The centres of the cells that cover a box. Their edges lie whole cells from `origin`."""
        with np.errstate(over="ignore", invalid="ignore"):
            low, high = (bounds - origin) / cell
            first = np.floor(low + _SLACK)
            counts = np.maximum(np.ceil(high - _SLACK) - first, 1)
        _within_limit(tuple(map(int, np.fmin(counts, 1e18))))
        steps = (start + 0.5 + np.arange(count) for start, count in zip(first, counts, strict=True))
        axes = (start + side * step for start, side, step in zip(origin, cell, steps, strict=True))
        return cls(tuple(map(_as_typed, axes, abs(bounds).max(axis=0) + cell)), cell)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the values as an array, indexed [y, x] as images are."""
        return tuple(len(axis) for axis in reversed(self.axes))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, rows: slice) -> Array:
        indices = np.unravel_index(np.arange(*rows.indices(len(self))), self.shape)
        return np.column_stack([a[i] for a, i in zip(self.axes, indices[::-1], strict=True)])


def _as_typed(axis: Array, size: float) -> Array:
    """With 0.35 for 0.35000000000000003: rounded in the 14th digit of numbers of this size."""
    decimals = 14 - math.ceil(math.log10(size))
    return axis.round(decimals) + 0.0 if 0 <= decimals <= 22 else axis
