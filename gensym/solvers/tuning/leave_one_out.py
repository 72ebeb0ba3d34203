"""Leave-one-out errors in closed form, on windows of the sites.

If C is the kernel block of the inverse of the interpolation matrix, the fit without site i misses
it by (C y)ᵢ / Cᵢᵢ (Rippa 1999). One eigendecomposition gives C for every smoothing.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gensym.geometry.sites import Distinct
from gensym.kernel import compiled
from gensym.models.polynomials import choose_tail
from gensym.models.settings import Settings, stretched
from gensym.operators import GRADIENT
from gensym.solvers.tuning.region import Sampling
from gensym.summation.matrix import kernel_matrix
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

# Errors below this share of the spread of the values count as equal.
_NEGLIGIBLE = 1e-11


class SiteWindow(NamedTuple):
    """Neighbouring sites, of which those with enough neighbours around them are scored."""

    sites: Array
    values: Array
    roots: Array  # square roots of the counts, which weight the rows
    rows: Array  # of the data
    scored: Array
    bases: dict[int, Array]  # orthonormal tails by degree, filled as needed

    @property
    def radius(self) -> float:
        """The median distance of the sites from the middle."""
        return float(np.median(np.linalg.norm(self.sites, axis=1))) or 1.0

    def basis(self, degree: int) -> Array:
        if degree not in self.bases:
            self.bases[degree] = np.linalg.qr(self.roots[:, None] * self.polynomials(degree))[0]
        return self.bases[degree]

    def polynomials(self, degree: int) -> Array:
        return choose_tail(self.sites, degree, quiet=True).values(self.sites)

    def matrix(self, settings: Settings) -> Array:
        points = stretched(self.sites, settings.anisotropy) / settings.scale
        return kernel_matrix(settings.kernel, points, points, 1.0)


def cut_windows(
    data: Distinct, metric: Array | None, size: int, count: int, sampling: Sampling | None = None
) -> list[SiteWindow]:
    """All the sites if there are at most `size`; else up to `count` neighbourhoods of that size.

    A random subset would be sparser than the data, and so favour the wrong scale and smoothing.
    A `sampling` of these sites in this metric saves building their tree again.
    """
    total = len(data.sites)
    if total <= size:
        members, scored = np.arange(total)[None], np.ones((1, total), bool)
    else:
        count = min(count, math.ceil(2 * total / size))
        tree = (sampling or Sampling(data.sites, metric)).tree
        seeds = tree.indices[(2 * np.arange(count) + 1) * total // (2 * count)]
        members = tree.query(tree.data[seeds], size)[1]
        # Score a site once, in the window whose middle it is nearest, and never near a rim.
        inner = members[:, : 2 * size // 3].T
        scored = np.zeros(members.shape, bool)
        scored.T.flat[np.unique(inner, return_index=True)[1]] = True
    return [
        SiteWindow(
            sites - sites.mean(axis=0), data.values[rows], data.counts[rows] ** 0.5, rows, mask, {}
        )
        for rows, sites, mask in zip(members, data.sites[members], scored, strict=True)
    ]


class Spectra:
    """The leave-one-out errors of one kernel, scale and anisotropy, at any smoothing."""

    def __init__(self, windows: list[SiteWindow], settings: Settings) -> None:
        with one_blas_thread():
            self.parts = parallel_map(lambda window: _Spectrum(window, settings), windows)

    def smoothings(self, least_freedom: float) -> Array:
        """0, and a grid up to where a window has only `least_freedom` degrees of freedom left."""
        top = float(np.median([part.eigenvalues.max() for part in self.parts]))
        grid = top * 10 ** np.arange(-14, 1.1, 0.25)
        return np.append(0, grid[self.freedom(grid) >= least_freedom])

    def freedom(self, smoothings: Array) -> Array:
        """The degrees of freedom that a window's fit has beyond its tail."""
        return np.mean([part.freedom(smoothings) for part in self.parts], axis=0)

    def errors(self, smoothings: Array) -> Array:
        """The errors at the scored sites: shape (smoothings, sites, columns)."""
        return np.concatenate([part.errors(smoothings) for part in self.parts], axis=1)

    def deviances(self, smoothings: Array) -> Array:
        """−2/n times the restricted log-likelihood, on the same footing as `score`."""
        return np.mean([part.deviances(smoothings) for part in self.parts], axis=0)

    def rounding(self, smoothing: float) -> float:
        """An estimate of the residual that rounding leaves."""
        return max(part.floor * abs(part.solve(smoothing)[1]).max() for part in self.parts)

    def condition(self, smoothing: float) -> float:
        return float(np.median([part.condition(smoothing) for part in self.parts]))

    def slope(self, smoothing: float, blend: float) -> Array:
        """The derivative of (1 − blend) · score + blend · deviance in anisotropy / scale."""
        errors = self.errors(np.array([smoothing]))[0]
        shares = (1 - blend) / (errors.size * (np.mean(errors**2, axis=0) + _NEGLIGIBLE**2))
        each = blend / len(self.parts)
        with one_blas_thread():
            slopes = parallel_map(lambda part: part.slope(smoothing, shares, each), self.parts)
        return np.sum(slopes, axis=0)


def score(errors: Array) -> Array:
    """The logarithm of the mean square error, averaged over the columns; infinite if undefined."""
    scores = np.log(np.mean(errors**2, axis=-2) + _NEGLIGIBLE**2).mean(axis=-1)
    return np.where(np.isnan(scores), np.inf, scores)


class _Spectrum:
    """C = vectors · diag(1 / (eigenvalues + smoothing)) · vectorsᵀ, on one window."""

    def __init__(self, window: SiteWindow, settings: Settings) -> None:
        self.window, self.settings = window, settings
        self.points = stretched(window.sites, settings.anisotropy) / settings.scale
        self.weights = settings.sign * np.outer(window.roots, window.roots)
        matrix = window.matrix(settings) * self.weights
        # A kernel that overflows at this scale then merely scores badly.
        matrix = np.fmax(np.fmin(matrix, 1e100), -1e100)
        largest = abs(matrix).max() or 1.0
        basis = window.basis(settings.degree)
        # Project the tail out, and move its directions below every other eigenvalue.
        image = matrix @ basis
        shift = 2 * (np.linalg.norm(matrix) or 1.0) * np.eye(basis.shape[1])
        half = basis @ (image - basis @ (basis.T @ image - shift) / 2).T
        eigenvalues, vectors = np.linalg.eigh(matrix - half - half.T)
        # The rounding error of an eigenvalue. One that is lost in it is made positive.
        self.floor = np.finfo(float).eps * (shift.max(initial=0) + largest * len(matrix) ** 0.5)
        eigenvalues, self.vectors = eigenvalues[len(shift) :], vectors[:, len(shift) :]
        lost = abs(eigenvalues) < 8 * self.floor
        self.eigenvalues = np.where(lost, np.maximum(abs(eigenvalues), self.floor), eigenvalues)
        # The weighted values in the basis of the eigenvectors.
        self.loads = self.vectors.T @ (window.roots[:, None] * window.values)

    def freedom(self, smoothings: Array) -> Array:
        sizes = abs(self.eigenvalues)
        return np.sum(sizes / (sizes + smoothings[:, None]), axis=1)

    def condition(self, smoothing: float) -> float:
        sizes = abs(self.eigenvalues + smoothing)
        return sizes.max() / sizes.min()

    def errors(self, smoothings: Array) -> Array:
        vectors = self.vectors[self.window.scored]
        inverses = 1 / (self.eigenvalues[:, None] + smoothings)
        diagonals = vectors**2 @ inverses
        # Without a site that the tail depends on, there is no fit to judge.
        diagonals[np.sum(vectors**2, axis=1) < 1e-12] = np.inf
        columns = [vectors @ (inverses * load[:, None]) / diagonals for load in self.loads.T]
        return np.array(columns).T

    def errors_without(self, groups: Array, smoothing: float) -> Array:
        """For each row of sites, padded with −1, the error at the first if all are left out."""
        factor, coefficients = self.solve(smoothing)
        inverse, present = factor @ self.vectors.T, groups >= 0
        blocks = inverse[groups[:, :, None], groups[:, None]]
        blocks *= present[:, :, None] & present[:, None]
        # The padding gets a unit diagonal, and a trace of the same keeps every block regular.
        diagonals = np.einsum("ijj->ij", blocks)
        diagonals += np.where(diagonals == 0, 1.0, 1e-14 * diagonals)
        errors = np.linalg.solve(blocks, coefficients[groups] * present[..., None])
        return errors[:, 0] / self.window.roots[groups[:, :1]]

    def deviances(self, smoothings: Array) -> Array:
        variances = abs(self.eigenvalues + smoothings[:, None])
        misfits = (1 / variances) @ (self.loads**2 + _NEGLIGIBLE**2) / len(self.loads)
        return np.log(variances).mean(axis=1) + np.log(misfits).mean(axis=1)

    def solve(self, smoothing: float) -> tuple[Array, Array]:
        """The factor F of C = F · vectorsᵀ, and the coefficients C y."""
        factor = self.vectors / (self.eigenvalues + smoothing)
        return factor, factor @ self.loads

    def slope(self, smoothing: float, shares: Array, blend: float) -> Array:
        """The derivative of Σ shares · errors² + blend · deviance, by dC = −C · dA · C."""
        factor, coefficients = self.solve(smoothing)
        inverse = factor @ self.vectors.T
        scored, sites, points = self.window.scored, self.window.sites, self.points
        rows, diagonal = inverse[scored], inverse.diagonal()[scored, None]
        errors = self.errors(np.array([smoothing]))[0]
        pulls = np.divide(2 * shares * errors, diagonal, np.zeros_like(errors), where=diagonal != 0)
        by_entry = rows.T @ (
            np.sum(pulls * errors, axis=1)[:, None] * rows - pulls @ coefficients.T
        )
        misfits = (self.loads**2 + _NEGLIGIBLE**2).T @ (1 / abs(self.eigenvalues + smoothing))
        by_entry += blend * inverse / len(self.loads)
        by_entry -= blend * (coefficients / misfits) @ coefficients.T / len(misfits)
        slopes = cdist(points, points, "sqeuclidean")
        compiled(self.settings.kernel).at_squares(GRADIENT, slopes.ravel(), slopes.ravel())
        by_pair = (by_entry + by_entry.T) * slopes * self.weights
        np.fill_diagonal(by_pair, 0)
        return points.T @ (by_pair.sum(axis=1)[:, None] * sites - by_pair @ sites)
