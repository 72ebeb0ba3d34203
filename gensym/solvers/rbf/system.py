"""The interpolation equations, which each way of solving them is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gensym.models.settings import Settings
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array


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

    def project(self, columns: Array) -> Array:
        """The columns, less their best fit by the polynomials."""
        return columns - self.basis @ (self.basis.T @ columns)

    def apply(self, coefficients: Array) -> Array:
        return self.plan(coefficients) + self.diagonal[:, None] * coefficients
