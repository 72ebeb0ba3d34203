"""What AMLS and its iterated form share: a kernel sum, plain or divided by the kernels' sum."""

import math
from dataclasses import replace
from typing import Annotated, Any, cast

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import InputError
from gensym.geometry.lattice import Lattice, find_lattice
from gensym.geometry.sites import merge_duplicates, sample, spacing
from gensym.kernel import Kernel
from gensym.models.constraints import CENTERS, COLUMNS, POSITIVE
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import OrNull, Real, Reals
from gensym.models.metric import Metric
from gensym.models.profile import Profile
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.solvers.amls.quotient import KernelSumDivisor, Normalization, choose_normalization
from gensym.solvers.base import is_open
from gensym.solvers.expansion_solver import ExpansionSolver
from gensym.support.checks import Array, as_positive
from gensym.support.lazy import cached_property

SUM_TOLERANCE = 1e-12


class QuasiInterpolant(ExpansionSolver):
    """Σⱼ coef_ⱼ Ψ(‖x − centers_ⱼ‖ / scale_), divided by Σⱼ Ψ if `normalize_`."""

    D: float | None
    h: float | None
    normalize: bool | str | None

    D_: Annotated[float, Saved("D", Real(POSITIVE))]
    h_: Annotated[float, Saved("h", Real(POSITIVE))]
    _values_: Annotated[Array, Saved("values", Reals(CENTERS, COLUMNS))]
    normalize_: bool
    _fitted_normalization_: Normalization | None

    def _get_normalization(self) -> Normalization | None:
        if not self.normalize_:
            return None
        return self._fitted_normalization_ or choose_normalization(self.kernel_)

    def _set_normalization(self, normalization: Normalization | None) -> None:
        self.normalize_, self._fitted_normalization_ = normalization is not None, normalization

    _normalization_: Annotated[
        Normalization | None, Saved("normalization", OrNull(Record(Normalization)))
    ] = cast(Any, property(_get_normalization, _set_normalization))

    def _asked_normalize(self) -> bool | None:
        if isinstance(self.normalize, bool | np.bool_):
            return bool(self.normalize)
        if not is_open(self.normalize):
            raise InputError(f"normalize must be True, False or 'auto', not {self.normalize!r}.")
        return None

    def _choose_h(self, sites: Array, lattice: Lattice | None) -> Array:
        """Set `h_`, and return the factors on the coordinates that make a grid's cells square."""
        if self.h is not None:
            self.h_ = as_positive(self.h, "h")
        elif lattice is None:
            self.h_ = _scattered_h(sites, bridge_gaps=self._asked_normalize() is not False)
        else:
            self.h_ = cell_side(lattice)
            if lattice.spacing.max() > 1.01 * lattice.spacing.min():
                return self.h_ / lattice.spacing
        return np.ones(sites.shape[1])

    def _place_kernels(
        self, k: Kernel, centers: Array, values: Array, stretch: Array, normalize: bool
    ) -> None:
        """Set the expansion for `D_` and `h_`, with the values as its coefficients."""
        metric = None if np.all(stretch == 1) else Metric(centers[0], np.diag(stretch))
        scale = math.sqrt(self.D_) * self.h_
        self._expansion_ = KernelExpansion(k, centers, values, scale, SUM_TOLERANCE, metric)
        self._values_ = values
        self._normalization_ = choose_normalization(k) if normalize else None

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        return self._evaluate_with(self._coefficients_, self._values_, points, operator)

    def _evaluate_with(
        self, coefficients: Array, values: Array, points: Array, operator: Operator
    ) -> Array:
        """The operator on the fit to any `values` at the centres, given its coefficients."""
        if self._divisor:
            return self._divisor.quotient(coefficients, values, points, operator)
        return replace(self._expansion_, coefficients=coefficients).evaluate(points, operator)

    @cached_property
    def _divisor(self) -> KernelSumDivisor | None:
        normalization = self._normalization_
        return KernelSumDivisor(self._expansion_, normalization) if normalization else None


def shepard_factor(k: Kernel, gaussian_factor: float) -> float:
    """The D that makes the kernel as wide as a Gaussian with the given D in the plane."""
    # In many dimensions that width would take in most of the sites, and in one too few.
    factor = gaussian_factor * 2 / k.dim / Profile(k).width ** 2
    return float(f"{factor:.2g}")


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
