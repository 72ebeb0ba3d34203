"""A smooth function through scattered data, of any order, that stays moderate in the gaps.

A cube around the sites is halved again and again, near the sites that are dense enough. Each box
takes its parent's polynomial and corrects it on the nearest cell means. So whatever its own sites
cannot determine, such as the slope across a survey line, comes from a coarser scale.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.ordering import bounding_box
from gensym.solvers.amls.cell_means import CellMeans, cell_means
from gensym.solvers.amls.density import Density
from gensym.solvers.amls.ridge_fits import RidgeFits
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_SIDE = 1.6  # of a box at depth 0, in spacings
_NEAR = 2.0  # a box is halved for sites within so many sides of its middle
_ENTRIES = 2**18  # of the arrays for one batch of boxes or points


class _FittedBoxes(NamedTuple):
    """The boxes of one size. A polynomial is in the offset from the middle, over the side."""

    side: float
    polynomials: Array  # (boxes, terms, columns)
    first_child: Array  # among the next boxes; −1 if there is none


class PolynomialTree:
    """Local polynomials of the given degree, for distinct sites (n, dim) and values (n, m)."""

    def __init__(self, sites: Array, values: Array, density: Density, degree: int) -> None:
        dim, (low, high) = sites.shape[1], bounding_box(sites)
        self._fits = RidgeFits(dim, degree)
        self._corners = np.array(list(product((0, 1), repeat=dim)))
        self._bits = 2 ** np.arange(dim)[::-1]  # a corner times these is its row in `_corners`
        side = _SIDE * density.spacing
        halvings = math.ceil(math.log2(2 * (high - low).max() / side + 32))
        self._side = side * 2.0**halvings
        # Off centre, so that the sites of a symmetric layout do not lie on the faces of cells.
        self._low, self._start = low, 0.4871 * self._side - (high - low) / 2
        self._mean = values.mean(axis=0)
        self._spread = _spread(values - self._mean)
        self._levels: list[_FittedBoxes] = []
        standard = (values - self._mean) / self._spread
        self._grow(self._in_cube(sites), standard, density.depths + halvings)

    def __call__(self, points: Array, least_side: float = 0.0) -> Array:
        """The values (n, m) at the points, without the detail of boxes below `least_side`."""
        levels = self._levels[: max(sum(boxes.side >= least_side for boxes in self._levels), 1)]
        places, size = self._in_cube(points), _ENTRIES // levels[0].polynomials.size
        parts = parallel_map(lambda s: self._blend(places[s], levels), spans(len(points), size))
        return self._mean + self._spread * np.concatenate(parts)

    def _in_cube(self, points: Array) -> Array:
        return (points - self._low + self._start) / self._side

    def _grow(self, sites: Array, values: Array, wanted: Array) -> None:
        """Fit the boxes, level by level. `wanted` is the last level that each site asks for."""
        monomials, children = self._fits.monomials, len(self._corners)
        halving = np.diag(0.5**monomials.degrees)
        to_children = np.array(
            [monomials.shift(halving.copy(), c / 2 - 0.25).T for c in self._corners]
        )
        boxes, cells = np.zeros_like(self._corners[:1]), np.zeros(len(sites), int)
        polynomials = np.zeros((1, monomials.size, values.shape[1]))
        while len(boxes):
            # A box has two cells a side. Only those with sites get a number.
            cells = children * cells + ((2 * sites).astype(np.int64) & 1) @ self._bits
            cells = (np.cumsum(np.bincount(cells) > 0) - 1)[cells]
            is_dense = np.bincount(cells, wanted > len(self._levels)) > 0
            means = cell_means(sites, values, cells, monomials)
            halved, used = self._correct(polynomials, boxes + 0.5, means, is_dense)
            first_child = np.where(halved, children * (np.cumsum(halved) - 1), -1)
            side = self._side / 2 ** len(self._levels)
            self._levels.append(_FittedBoxes(side, polynomials, first_child))
            boxes = (2 * boxes[halved, None] + self._corners).reshape(-1, boxes.shape[1])
            polynomials = (to_children @ polynomials[halved, None]).reshape(
                -1, *polynomials.shape[1:]
            )
            kept = used[cells]
            sites, values, wanted, cells = 2 * sites[kept], values[kept], wanted[kept], cells[kept]

    def _correct(
        self, polynomials: Array, middles: Array, means: CellMeans, is_dense: Array
    ) -> tuple[Array, Array]:
        """Correct the polynomials in place. Return which boxes to halve, and the cells they use."""
        tree = KDTree(means.centroids, balanced_tree=False, compact_nodes=False)
        ranks = np.arange(1, min(self._fits.neighbors + 1, tree.n) + 1)
        halved, used = np.empty(len(middles), bool), np.zeros(tree.n, bool)

        def work(span: slice) -> None:
            distances, near = tree.query(middles[span], ranks)
            polynomials[span] += self._fits.corrections(
                polynomials[span], middles[span], means, near
            )
            halved[span] = (is_dense[near] & (distances < _NEAR)).any(axis=1)
            used[near[halved[span]]] = True

        per_box = self._fits.neighbors * max(polynomials.shape[1:])
        parallel_map(work, spans(len(middles), _ENTRIES // per_box))
        return halved, used

    def _blend(self, places: Array, levels: list[_FittedBoxes]) -> Array:
        """A level's weights add up to 1 where it has all its boxes. Coarser ones get the rest."""
        rows, found = np.arange(len(places)), []
        lowest = np.floor(places - 0.5).astype(np.int64)
        # For each point, the boxes whose middles surround it; −1 where there is none.
        around = np.where((lowest[:, None] + self._corners).any(axis=2), -1, 0)
        for level, boxes in enumerate(levels):
            found.append((rows, places[rows] * 2.0**level - 0.5 - lowest, around))
            first = np.where(around < 0, -1, boxes.first_child[around])
            going = (first >= 0).any(axis=1)
            rows, first, above = rows[going], first[going], lowest[going]
            lowest = np.floor(places[rows] * 2.0 ** (level + 1) - 0.5).astype(np.int64)
            halves = (lowest - 2 * above)[:, None] + self._corners  # 0 to 3 along each axis
            first = np.take_along_axis(first, (halves >> 1) @ self._bits, axis=1)
            around = np.where(first < 0, -1, first + (halves & 1) @ self._bits)
        total, rest = np.zeros((len(places), len(self._mean))), np.ones(len(places))
        for boxes, (rows, offsets, around) in reversed(list(zip(levels, found, strict=True))):
            open_ = rest[rows] > 0
            rows, offsets, around = rows[open_], offsets[open_], around[open_]
            steps, missing = offsets**2 * (3 - 2 * offsets), np.zeros(len(rows))
            for corner, box in zip(self._corners, around.T, strict=True):
                weights = np.where(corner, steps, 1 - steps).prod(axis=1)
                terms = self._fits.monomials.at(offsets - corner) * (
                    weights * (box >= 0) * rest[rows]
                )
                total[rows] += np.einsum("tn,ntc->nc", terms, boxes.polynomials[box])
                missing += weights * (box < 0)
            rest[rows] *= missing
        return total


def _spread(deviations: Array) -> Array:
    """The RMS of each column, whose squares may overflow; 1 for a column of zeros."""
    largest = abs(deviations).max(axis=0)
    with np.errstate(invalid="ignore"):
        return np.where(largest > 0, largest * np.std(deviations / largest, axis=0), 1)
