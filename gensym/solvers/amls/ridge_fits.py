"""Local polynomials corrected by ridge regression, with a ridge that the residual itself sets.

On smooth data the ridge vanishes faster than the residual, so the fit keeps its order. On noise,
and on detail that the sites do not resolve, it stops the correction from being extrapolated.
"""

import math

import numpy as np

from gensym.solvers.amls.cell_means import CellMeans, Monomials
from gensym.support.checks import Array

_CELLS_PER_TERM = 2.5
_ROUNDING = 1e-14  # of an eigenvalue
_TINY = 1e-300
# Noise above this share of the values' spread gets the full ridge, and less noise less of it.
_ROUGH = 0.5
# Cells are flat if a polynomial of size 1 has a mean square below _FLAT on them, or if they are
# much thinner than _THIN times their length.
_FLAT, _THIN = 3e-3, 0.15
# There, directions with a smaller eigenvalue are dropped, unless the residual is already small.
_WEAK, _SMALL = 0.1, 0.01


def neighbor_count(dim: int, degree: int) -> int:
    """The number of cells to which a polynomial is fitted."""
    return max(math.ceil(_CELLS_PER_TERM * math.comb(dim + degree, dim)), 12)


class RidgeFits:
    """Fits of one degree to values whose columns have variance 1. Lengths are in box sides."""

    def __init__(self, dim: int, degree: int) -> None:
        self.monomials = Monomials(dim, degree)
        self._probes = Monomials(dim, min(degree, 6 - dim))
        self.neighbors = neighbor_count(dim, degree)

    def corrections(
        self, polynomials: Array, middles: Array, means: CellMeans, near: Array
    ) -> Array:
        """What to add to polynomials (boxes, terms, columns) in the offset from their `middles`.

        `near` lists each box's nearest cells in order: one more than `neighbors`, or else all.
        """
        offsets = means.centroids.T[:, near] - middles.T[..., None]
        squares = np.sum(offsets**2, axis=0)
        # The last cell gets no weight, so that a tie for the last place changes nothing.
        limits = squares[:, -1:] * (1 if near.shape[1] > self.neighbors else 1.5) + 1e-12
        weights = (1 - squares / limits) ** 3
        weights /= weights.sum(axis=1, keepdims=True)
        roots = np.sqrt(weights)[..., None]
        design = self.monomials.shift(means.moments[:, near], offsets).transpose(1, 2, 0)
        design = np.multiply(design, roots, order="C")
        residuals = roots * means.values[near] - design @ polynomials

        centroids = np.sum(weights * offsets, axis=2, keepdims=True)
        offsets -= centroids
        radii = 2 * np.sqrt(np.sum(weights * offsets**2, axis=(0, 2)))[:, None] + 1e-12
        # The ridge is on the correction's mean square in a ball that holds the cells and the box.
        basis = self._basis(centroids, np.maximum(radii, np.linalg.norm(centroids, axis=0) + 0.7))
        flatness = self._flatness(offsets)
        return basis @ _ridge_regression(design @ basis, residuals, weights, flatness)

    def _basis(self, centers: Array, radii: Array) -> Array:
        """Polynomials that are orthonormal in each ball, as columns of coefficients."""
        monomials = self.monomials
        shifts = monomials.shift(np.eye(monomials.size)[:, None].repeat(len(radii), 1), -centers)
        scaled = monomials.orthonormal / (radii**monomials.degrees)[..., None]
        return shifts.transpose(1, 2, 0) @ scaled

    def _flatness(self, offsets: Array) -> Array:
        """Near 1 where points (dim, boxes, cells) lie on a few curves or surfaces, else near 0.

        A polynomial of low degree then almost vanishes on them, once they are spread to a ball.
        """
        dim, boxes, cells = offsets.shape
        if cells <= self._probes.size:
            return np.zeros((boxes, 1, 1))
        centered = (offsets - offsets.mean(axis=2, keepdims=True)).transpose(1, 2, 0)
        spread, lengths, _ = np.linalg.svd(centered, full_matrices=False)
        terms = self._probes.at(spread.reshape(-1, dim) * math.sqrt(cells / (dim + 2)))
        design = (terms.T @ self._probes.orthonormal).reshape(boxes, cells, -1)
        least = np.linalg.eigvalsh(design.mT @ design)[:, 0] / cells
        least *= np.minimum(lengths[:, -1] / lengths[:, 0] / _THIN, 1) ** 4
        return 1 / (1 + (least[:, None, None] / _FLAT) ** 6)


def _ridge_regression(design: Array, residuals: Array, weights: Array, flatness: Array) -> Array:
    """The coefficients (boxes, terms, columns), for rows that carry the roots of their weights."""
    cells, terms = design.shape[1:]
    eigenvalues, vectors = np.linalg.eigh(design.mT @ design)
    eigenvalues = np.maximum(eigenvalues, 0)[..., None] + _ROUNDING
    design = design @ vectors
    loads = design.mT @ residuals

    # Noise is what plain least squares leaves. Too few cells cannot show it, so 1% is assumed.
    total = np.sum(residuals**2, axis=1, keepdims=True)
    left = np.sum((residuals - design @ (loads / eigenvalues)) ** 2, axis=1, keepdims=True)
    freedom = np.maximum(1 - weights[:, None] @ (design**2 @ (1 / eigenvalues)), 1e-6)
    doubt = max(1 - cells / (1.5 * terms), 0)
    noise = (left + 0.01 * doubt * total) / (freedom + doubt)

    # The posterior mean, if the coefficients have the variance that explains the rest.
    prior = np.maximum(total - noise, 0) / eigenvalues.sum(axis=1, keepdims=True)
    ridge = 2 * noise * np.sum(weights**2, axis=1)[:, None, None]
    ridge *= np.minimum(np.sqrt(noise) / _ROUGH, 1)
    gains = prior / (prior * eigenvalues + ridge + _TINY)
    # On a survey line, an error along it could otherwise pass for a steep slope across it.
    weak = _WEAK * flatness * np.minimum(total / _SMALL**2, 1)
    return vectors @ (gains * loads / (1 + (weak / eigenvalues) ** 2))
