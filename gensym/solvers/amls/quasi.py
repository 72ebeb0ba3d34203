"""What AMLS and its iterated form share: a kernel sum, plain or divided by the kernels' sum."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import InputError, warn
from gensym.geometry.lattice import Lattice, find_lattice
from gensym.geometry.sites import merge_duplicates, sample, spacing
from gensym.kernel import Kernel
from gensym.models.profile import Profile
from gensym.solvers.base import Solver, is_open
from gensym.solvers.interpolant import is_real
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array, as_positive, real_columns

# Sums are good to 1e-12 or so of the peak, which leaves a smaller divisor few digits.
_FAINT = 1e-8
# A sum of both signs is cancelled when it falls to this share of its size at the nearest site.
CANCELLED = 0.05


class QuasiInterpolant(Solver):
    """Σⱼ coef_ⱼ Ψ(‖x − centers_ⱼ‖ / scale_), divided by Σⱼ Ψ if `normalize_`."""

    D: float | None
    h: float | None
    normalize: bool | str | None

    kernel_: Kernel
    centers_: Array
    coef_: Array
    scale_: float
    D_: float
    h_: float
    normalize_: bool
    _stretch_: Array  # factors on the coordinates, which make a grid's cells square
    _values_: Array  # the data at the centres
    _tol_: float

    @property
    def n_terms_(self) -> int:
        """The number of kernels in the sum."""
        return len(self.centers_)

    def _asked_normalize(self) -> bool | None:
        if isinstance(self.normalize, bool | np.bool_):
            return bool(self.normalize)
        if not is_open(self.normalize):
            raise InputError(f"normalize must be True, False or 'auto', not {self.normalize!r}.")
        return None

    def _choose_h(self, sites: Array, lattice: Lattice | None) -> None:
        self._stretch_ = np.ones(sites.shape[1])
        if self.h is not None:
            self.h_ = as_positive(self.h, "h")
        elif lattice is None:
            self.h_ = _scattered_h(sites, bridge_gaps=self._asked_normalize() is not False)
        else:
            self.h_ = cell_side(lattice)
            if lattice.spacing.max() > 1.01 * lattice.spacing.min():
                self._stretch_ = self.h_ / lattice.spacing

    def _set_scale(self, D: Any) -> None:
        self.D_ = as_positive(D, "D")
        self.scale_ = math.sqrt(self.D_) * self.h_

    def _shepard_factor(self, gaussian_factor: float) -> float:
        """The D that makes the kernel as wide as a Gaussian with the given D in the plane."""
        # In many dimensions that width would take in most of the sites, and in one too few.
        factor = gaussian_factor * 2 / self.n_features_in_ / self._profile.width**2
        return float(f"{factor:.2g}")

    def _predict(self, points: Array) -> Array:
        return self._quotient(points, real_columns(self.coef_), self._values_)

    def _quotient(self, points: Array, coef: Array, values: Array) -> Array:
        if not self.normalize_:
            return self._plan(points)(coef)
        sums = self._plan(points)(np.column_stack([coef, np.ones(len(coef))]))
        lost, nearest = self._out_of_reach(points, sums[:, -1])
        sums[lost, :-1], sums[lost, -1] = values[nearest], 1
        return sums[:, :-1] / sums[:, -1:]

    def _gradient(self, points: Array) -> Array:
        plan, coef = self._plan(points), real_columns(self.coef_)
        if not self.normalize_:
            return plan.gradient(coef) * self._stretch_[:, None]
        weights = np.column_stack([coef, np.ones(len(coef))])
        sums, slopes = plan(weights)[:, None], plan.gradient(weights)
        lost, _ = self._out_of_reach(points, sums[:, 0, -1])
        sums[lost], slopes[lost] = 1, 0
        total = sums[..., -1:]
        quotient = (slopes[..., :-1] - sums[..., :-1] / total * slopes[..., -1:]) / total
        return quotient * self._stretch_[:, None]

    def _out_of_reach(self, points: Array, totals: Array) -> tuple[Array, Array]:
        """The rows whose sum of kernels is no safe divisor, and the centre nearest to each."""
        peak, signed = self._profile.peak, self._profile.changes_sign
        rows = np.arange(len(points)) if signed else np.flatnonzero(totals / peak < _FAINT)
        if not len(rows):
            return rows, rows
        nearest = self._tree.query(self._squared_up(points[rows]))[1]
        nearest = np.minimum(nearest, self.n_terms_ - 1)  # distances that overflow find nothing
        if signed:
            lost = totals / peak < CANCELLED * np.maximum(self._center_sums[nearest] / peak, 1)
            rows, nearest = rows[lost], nearest[lost]
        if len(rows):
            warn(
                f"at {len(rows):,} of {len(points):,} points, first in row {rows[0]}, "
                f"{'the kernels cancel or do not reach' if signed else 'no kernel reaches'}. They "
                "get the value at the nearest site, and a gradient of 0. "
                f"Raise D or h{', or use a positive kernel' if signed else ''}."
            )
        return rows, nearest

    def _plan(self, points: Array) -> SumPlan:
        sources = self._squared_up(self.centers_)
        targets = sources if points is self.centers_ else self._squared_up(points)
        return SumPlan(self.kernel_, sources, targets, scale=self.scale_, tol=self._tol_)

    def _squared_up(self, points: Array) -> Array:
        if np.all(self._stretch_ == 1):
            return points
        return (points - self.centers_[0]) * self._stretch_

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self.kernel_)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._squared_up(self.centers_), balanced_tree=False)

    @cached_property
    def _center_sums(self) -> Array:
        return self._plan(self.centers_)(np.ones(self.n_terms_))

    def _is_consistent(self) -> bool:
        count, dim = len(self.centers_), self.n_features_in_
        return (
            count > 0
            and isinstance(self.kernel_, Kernel)
            and self.kernel_.dim == dim
            and is_real(self.centers_, count, dim)
            and is_real(real_columns(self.coef_), count, self._columns_)
            and is_real(self._values_, count, self._columns_)
            and is_real(self._stretch_, dim)
            and isinstance(self.normalize_, bool)
            and as_positive(self.scale_, "scale") > 0
            and as_positive(self._tol_, "tol") < 1
        )


def full_lattice(sites: Array) -> Lattice | None:
    """The grid that the sites form, if it has two nodes or more along every axis."""
    lattice = find_lattice(sites)
    return lattice if lattice and min(lattice.shape) > 1 else None


def cell_side(lattice: Lattice) -> float:
    """The side of a cube with the volume of the grid's cells."""
    steps = lattice.spacing[lattice.spacing > 0]
    return float(steps[0] * np.exp(np.log(steps / steps[0]).mean()))


def _scattered_h(sites: Array, bridge_gaps: bool) -> float:
    """The sites' spacing, raised where need be to reach across the gaps between clusters."""
    h = spacing(sites)
    distinct = merge_duplicates(sites, sites[:, :0], quiet=True).sites
    if not bridge_gaps or len(distinct) < 2:
        return h
    gaps = KDTree(distinct, balanced_tree=False).query(sample(distinct, 2000), [2])[0]
    return max(h, float(np.quantile(gaps, 0.99, method="lower")) / 2.5)
