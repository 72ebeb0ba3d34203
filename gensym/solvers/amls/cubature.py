"""The Newton potential of a sum of kernels, term by term: Maz'ya and Schmidt's cubature."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from gensym.errors import warn
from gensym.geometry.ordering import bounding_box
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.expansion import KernelExpansion
from gensym.models.metric import Metric, coordinates
from gensym.models.profile import Profile
from gensym.operators import GRADIENT, VALUE, Operator
from gensym.solvers.amls.scattered import Scattered
from gensym.support.checks import Array, from_real_columns

_GAUSS_NODES, _GAUSS_WEIGHTS = leggauss(14)
_MOST_GUESSED = 1e-3  # the share of the source that may lie far from the sites unremarked


@dataclass(eq=False)
class PotentialOfSums:
    """The potential of a model's expansions, in the form of `distributed.protocols.Predictor`."""

    levels: Sequence[KernelExpansion]
    flat: bool
    is_complex: bool

    def __post_init__(self) -> None:
        self.dim: int = self.levels[0].kernel.dim

    @property
    def nbytes(self) -> int:
        return sum(level.centers.nbytes + level.coefficients.nbytes for level in self.levels)

    def evaluate(self, points: Array, operator: Operator = VALUE) -> Array:
        total = np.zeros((len(points), self.levels[0].coefficients.shape[1]))
        for level in self.levels if len(points) else ():
            total += _potential(replace(level, slopes=None), points, VALUE)
            if level.slopes:
                total += _potential_of_slopes(level, level.slopes.coefficients, points)
        return from_real_columns(total, flat=self.flat, is_complex=self.is_complex)

    def without_caches(self) -> "PotentialOfSums":
        return self


def levels_to_integrate(data: Scattered, whole: KernelExpansion) -> list[KernelExpansion]:
    """The sums on a fit's grids, with a warning if much of their mass is only a guess."""
    levels = list(data.levels(whole))
    far = data.far_rows(*(coordinates(x, whole.metric) for x in (data.sites, whole.centers)))
    if (share := _share_of_mass(levels, np.concatenate(far))) > _MOST_GUESSED:
        warn(
            f"{share:.1%} of the fitted source lies far from the sites, where the fit is a guess, "
            "and the potential includes it. Add sites that fill a box, with values that fall to 0 "
            "at its sides; or fit values on a grid, with boundary='none'."
        )
    return levels


def check_margin(whole: KernelExpansion, site_rows: Array) -> None:
    """Warn if the nodes that extend a grid hold much of the mass, as even a faint edge may give."""
    margin = np.delete(np.arange(len(whole.centers)), site_rows)
    if (share := _share_of_mass([whole], margin)) > _MOST_GUESSED:
        warn(
            f"{share:.1%} of the fitted source lies beyond the grid, where polynomials continue "
            "the data, and the potential includes it. Fit with boundary='none' to take the source "
            "as 0 there."
        )


def _share_of_mass(levels: Sequence[KernelExpansion], rows: Array) -> float:
    """What these terms hold of the absolute mass, in the column where that is most."""
    masses = np.vstack([abs(x.coefficients) * x.scale**x.kernel.dim for x in levels])
    return (masses[rows].sum(axis=0) / np.maximum(masses.sum(axis=0), 1e-300)).max()


def _potential_of_slopes(level: KernelExpansion, slopes: Array, points: Array) -> Array:
    """The term b·(z − zⱼ)Ψ is −scale²/(2π) times the derivative of `_over_planes` along b."""
    if level.metric:
        slopes = np.einsum("ab,jbm->jam", np.linalg.inv(level.metric.matrix), slopes)
    columns = -(level.scale**2) / (2 * math.pi) * slopes.reshape(len(slopes), -1)
    other = replace(level, kernel=_over_planes(level.kernel), coefficients=columns, slopes=None)
    gradients = _potential(other, points, GRADIENT)
    return np.einsum("naam->nm", gradients.reshape(len(points), -1, *slopes.shape[1:]))


def _potential(level: KernelExpansion, points: Array, operator: Operator) -> Array:
    k, coefficients = level.kernel, level.coefficients
    # In the plane a potential has a logarithm, so a change of scale adds a constant.
    has_constant = k.dim == 2 and operator is VALUE
    far_field = (facts.mass(k) or 0.0) * coefficients.sum(axis=0) / (2 * math.pi) * has_constant
    if not level.metric:
        total = replace(level, kernel=k.potential()).evaluate(points, operator)
        return level.scale**2 * (total - far_field * math.log(level.scale))

    # Each kernel is constant on ellipsoids with semi-axes aᵢ. Its potential is Dirichlet's
    # integral over the confocal ones, with σᵢ² = aᵢ² + τ:
    #     Πaᵢ/(4π) ∫ T(‖x/σ‖) dτ/Πσᵢ,  where T(r) = 2π ∫_r^∞ tΨ dt.
    _, stretches, directions = np.linalg.svd(level.metric.matrix)
    axes = level.scale / stretches
    box = bounding_box(np.vstack([bounding_box(level.centers), bounding_box(points)]))
    widest = 2 * max(math.hypot(*np.ptp(box, axis=0)) / Profile(k).width, axes.max())
    total = far_field * -math.log(widest)
    if has_constant:
        total = total + k.potential()(0.0) * coefficients.sum(axis=0)
    for least, step in _confocal_nodes(axes.min(), widest):
        sigma = np.sqrt(least**2 + (axes**2 - axes.min() ** 2))
        metric = Metric(level.metric.origin, directions * (least / sigma)[:, None])
        shell = replace(level, kernel=_over_planes(k), scale=least, metric=metric)
        term = shell.evaluate(points, operator) * (least**2 / sigma.prod() / (2 * math.pi))
        total = total + step * (term - far_field * (least > widest))
    return axes.prod() * total


def _confocal_nodes(start: float, widest: float) -> Iterator[tuple[float, float]]:
    """Nodes σ and weights for ∫ dσ/σ from `start`: in log σ up to `widest`, and in 1/σ beyond."""
    span = math.log(widest / start)
    count = math.ceil(span)
    for node, weight in zip((1 + _GAUSS_NODES) / 2, _GAUSS_WEIGHTS / 2, strict=True):
        for panel in range(count):
            yield start * math.exp(span * (panel + node) / count), weight * span / count
        yield widest / node, weight / node


@lru_cache(maxsize=16)
def _over_planes(k: Kernel) -> Kernel:
    """2π ∫_r^∞ tΨ dt, which is the integral of Ψ over a plane at the distance r."""
    return Kernel(k, k.dim + 2).projection().projection()
