"""The interpolation equations, which each way of solving them is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.sites import sample
from gensym.models.expansion import Slopes
from gensym.models.settings import Settings
from gensym.solvers.rbf.dissection import Front, dissect
from gensym.summation.matrix import kernel_matrix
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

# A map from columns of values to columns of coefficients.
Inverse = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class System:
    """(Ψ + diag(diagonal)) c + polynomials · d = y, with polynomialsᵀ c = 0."""

    sites: Array
    settings: Settings
    diagonal: Array
    polynomials: Array
    sum_tolerance: float

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of the polynomials at the sites."""
        return np.linalg.qr(self.polynomials)[0]

    @cached_property
    def plan(self) -> SumPlan:
        k, scale = self.settings.kernel, self.settings.scale
        return SumPlan(k, self.sites, self.sites, scale=scale, tol=self.sum_tolerance)

    @property
    def reach(self) -> float:
        """The distance beyond which the kernel is 0; it may be infinite."""
        return float(self.settings.kernel.support * self.settings.scale)

    @cached_property
    def entries(self) -> float:
        """The number of pairs of sites within `reach`, estimated from a sample."""
        tree = KDTree(self.sites, balanced_tree=False)
        neighbours = tree.query_ball_point(sample(self.sites, 500), self.reach, return_length=True)
        return neighbours.mean() * len(self.sites)

    @cached_property
    def fronts(self) -> list[Front]:
        """The order in which a compact kernel's matrix is eliminated."""
        return dissect(self.sites, self.reach)

    def project(self, columns: Array) -> Array:
        """The columns, less their best fit by the polynomials."""
        return columns - self.basis @ (self.basis.T @ columns)

    def matrix(self) -> Array:
        """Ψ in full, without the diagonal."""
        return kernel_matrix(self.settings.kernel, self.sites, self.sites, self.settings.scale)

    def split(self, coefficients: Array) -> tuple[Array, Slopes | None]:
        """The coefficients, as those of a `KernelExpansion` and its slopes."""
        return coefficients, None

    def apply(self, coefficients: Array) -> Array:
        return self.plan(coefficients) + self.diagonal[:, None] * coefficients
