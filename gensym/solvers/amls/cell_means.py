"""The means of the values, and of each monomial, over the sites in each cell of a grid.

A polynomial's mean follows exactly from those of the monomials. So a fit to cell means keeps its
order, which a fit to the mean values at the mean sites would not, and a cluster counts only once.
"""

import math
from typing import NamedTuple

import numpy as np

from gensym.geometry.pooling import pooled
from gensym.geometry.sites import Distinct
from gensym.models.polynomials import monomial_powers
from gensym.support.checks import Array


class Monomials:
    """The monomials up to a degree. Arrays hold one of them in each place of their first axis."""

    def __init__(self, dim: int, degree: int) -> None:
        powers = monomial_powers(dim, degree)
        self.size, self.degrees = len(powers), powers.sum(axis=1)
        self.orthonormal = _orthonormal(powers)
        place = {tuple(row): index for index, row in enumerate(powers)}
        # Each entry says that one monomial is another times the coordinate along an axis.
        self._products = [
            (index, place[tuple(row - unit)], axis, row[axis])
            for axis, unit in enumerate(np.eye(dim, dtype=int))
            for index, row in enumerate(powers)
            if row[axis]
        ]

    def at(self, points: Array) -> Array:
        """Their values (size, n) at points (n, dim)."""
        values, axes = np.ones((self.size, len(points))), np.ascontiguousarray(points.T)
        factors = {index: (lower, axis) for index, lower, axis, _ in self._products}
        for index, (lower, axis) in sorted(factors.items()):
            np.multiply(values[lower], axes[axis], out=values[index])
        return values

    def shift(self, means: Array, offsets: Array) -> Array:
        """Turn means of the monomials in u into those in u + offsets (dim, ...), in place."""
        for sweep in range(self.degrees[-1]):  # Pascal's triangle, row by row
            for index, lower, axis, power in reversed(self._products):
                if power > sweep:
                    means[index] += offsets[axis] * means[lower]
        return means


class CellMeans(NamedTuple):
    centroids: Array  # (cells, dim)
    moments: Array  # (monomials, cells), about the centroids
    values: Array  # (cells, columns)


def cell_means(sites: Array, values: Array, cells: Array, monomials: Monomials) -> CellMeans:
    """`cells` numbers the cell of each site, from 0 and with no number left out."""
    centroids, means, counts = pooled(Distinct(sites, values, np.ones(len(sites))), cells)
    sums = [np.bincount(cells, row) for row in monomials.at(sites - centroids[cells])]
    return CellMeans(centroids, np.array(sums) / counts, means)


def _orthonormal(powers: Array) -> Array:
    """Polynomials that are orthonormal in the mean over the unit ball, one in each column."""

    def mean(row: Array) -> float:
        if (row % 2).any():
            return 0.0
        odd = math.prod(math.prod(range(1, power, 2)) for power in row.tolist())
        return odd / math.prod(range(len(row) + 2, len(row) + row.sum() + 1, 2))

    gram = np.apply_along_axis(mean, 2, powers[:, None] + powers)
    return np.linalg.inv(np.linalg.cholesky(gram)).T
