"""Interpolation of values and gradients, by the symmetric matrix λᵢˣ λⱼʸ Ψ(x − y) (Wu 1992).

The functionals λ are the values at all the sites, then the slopes along the first axis, and so on.
In the smoothing and the residual, a slope counts as the change that it makes over one `step`, the
spacing of the sites, so that neither depends on the unit of length.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from gensym.geometry.sites import Distinct, sample, spacing
from gensym.kernel import compiled
from gensym.models.expansion import KernelExpansion, Slopes
from gensym.models.metric import pull_back
from gensym.models.polynomials import choose_tail
from gensym.models.settings import Settings, stretched
from gensym.operators import GRADIENT, HESSIAN, VALUE
from gensym.solvers.rbf.system import System
from gensym.solvers.tuning.leave_one_out import SiteWindow, cut_windows
from gensym.solvers.tuning.search import MOST_COLUMNS, Search, spreads
from gensym.support.checks import Array

_WHOLE, _WINDOW = 600, 360  # functionals that are tuned on together; and else in each window


@dataclass(frozen=True, eq=False)
class HermiteSystem(System):
    """A `System` with a row for each value and each slope."""

    step: float

    def matrix(self) -> Array:
        return hermite_matrix(self.settings, self.sites, self.step)

    def split(self, coefficients: Array) -> tuple[Array, Slopes]:
        blocks = coefficients.reshape(-1, len(self.sites), coefficients.shape[1])
        return blocks[0], Slopes(self.step * blocks[1:].swapaxes(0, 1), are_dipoles=True)

    def apply(self, coefficients: Array) -> Array:
        (plain, slopes), (k, scale, *_) = self.split(coefficients), self.settings
        expansion = KernelExpansion(k, self.sites, plain, scale, self.sum_tolerance, slopes=slopes)
        fitted = expansion.jet(self.sites, 1)
        return stacked(fitted[0], fitted[1], self.step) + self.diagonal[:, None] * coefficients


def stacked(values: Array, gradients: Array, step: float) -> Array:
    """Values (n, m) and gradients (n, dim, m), as one row for each functional."""
    return np.concatenate([values, *(step * gradients.swapaxes(0, 1))])


def in_metric(gradients: Array, anisotropy: Array | None) -> Array:
    """Gradients in the user's coordinates, as those in the stretched ones."""
    if anisotropy is None:
        return gradients
    return pull_back(gradients, np.linalg.inv(anisotropy), GRADIENT)


def hermite_matrix(settings: Settings, sites: Array, step: float) -> Array:
    """The matrix of the functionals, at sites in the coordinates of the metric."""
    (count, dim), rate = sites.shape, step / settings.scale
    squares = cdist(sites, sites, "sqeuclidean") / settings.scale**2
    factors = np.empty((3, count, count))
    for operator, out in zip((VALUE, GRADIENT, HESSIAN), factors, strict=True):
        compiled(settings.kernel).at_squares(operator, squares.ravel(), out.ravel())
    offsets = [np.subtract.outer(x, x) * (rate / settings.scale) for x in sites.T]
    matrix = np.empty((dim + 1, count, dim + 1, count))
    matrix[0, :, 0] = factors[0]
    for a, x in enumerate(offsets, 1):
        matrix[a, :, 0] = factors[1] * x
        matrix[0, :, a] = -matrix[a, :, 0]
        for b, y in enumerate(offsets[:a], 1):
            matrix[a, :, b] = matrix[b, :, a] = -factors[2] * x * y
        matrix[a, :, a] -= rate**2 * factors[1]
    return matrix.reshape((dim + 1) * count, -1)


class _HermiteWindow(SiteWindow):
    """Its rows are functionals, whose step is in the roots. Only the values are scored."""

    def matrix(self, settings: Settings) -> Array:
        return hermite_matrix(settings, stretched(self.sites, settings.anisotropy), 1.0)

    def polynomials(self, degree: int) -> Array:
        tail = choose_tail(self.sites, degree, quiet=True, with_slopes=True)
        return stacked(tail.values(self.sites), tail.evaluate(self.sites, GRADIENT), 1.0)


def hermite_search(data: Distinct, gradients: Array, chooses_smoothing: bool) -> Search:
    """A search on values and gradients, which are in the coordinates of the metric."""
    (count, dim), step = data.sites.shape, spacing(data.sites)
    columns = sample(np.arange(data.values.shape[1]), MOST_COLUMNS)
    values, gradients = data.values[:, columns], gradients[..., columns]
    sizes = np.maximum(spreads(values), step * np.sqrt(np.mean(gradients**2, axis=(0, 1))))
    is_whole = count * (dim + 1) <= _WHOLE
    windows: list[SiteWindow] = []
    for window in cut_windows(data, None, count if is_whole else max(_WINDOW // (dim + 1), 8), 4):
        rows = stacked(values[window.rows], gradients[window.rows], 1.0) / sizes
        roots = np.outer([1, *[step] * dim], window.roots).ravel()
        scored = np.pad(window.scored, (0, dim * len(window.rows)))
        windows.append(_HermiteWindow(window.sites, rows, roots, window.rows, scored, {}))
    return Search(windows, chooses_smoothing, 0 if is_whole else 4)
