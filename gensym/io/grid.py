"""Regular grids of points at which to predict."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gensym.errors import InputError
from gensym.support import limits
from gensym.support.checks import Array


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


def _within_limit(counts: tuple[int, ...]) -> tuple[int, ...]:
    advice = "Ask for a coarser grid."
    limits.check(math.prod(counts), limits.GRID_POINTS, "the number of grid points", advice)
    return counts


@dataclass(frozen=True)
class Grid:
    """The points of a grid, made a slice at a time. The first coordinate varies fastest."""

    axes: tuple[Array, ...]

    @classmethod
    def over(cls, bounds: Array, counts: tuple[int, ...], *, square: bool = False) -> "Grid":
        """Nodes from corner to corner of a box, which grows if the cells must be square."""
        low, high = bounds
        if square:
            gaps = np.array(counts) - 1
            margin = (max((high - low) / gaps) * gaps - (high - low)) / 2
            low, high = low - margin, high + margin
        return cls(tuple(map(np.linspace, low, high, counts)))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the values as an array, indexed [y, x] as images are."""
        return tuple(len(axis) for axis in reversed(self.axes))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, rows: slice) -> Array:
        indices = np.unravel_index(np.arange(*rows.indices(len(self))), self.shape)
        return np.column_stack([a[i] for a, i in zip(self.axes, indices[::-1], strict=True)])
