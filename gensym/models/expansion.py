"""A kernel expansion: the function that `RBF`, `LeastSquares` and the AMLS family evaluate."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Annotated, NamedTuple

import numpy as np

from gensym.kernel import Kernel, _from_radial
from gensym.models.constraints import CENTERS, COLUMNS, DIM, POSITIVE, Range
from gensym.models.field_types import Flag, OrNull, RadialKernel, Real, Reals
from gensym.models.jet import Jet
from gensym.models.metric import Metric, coordinates, pull_back
from gensym.models.polynomials import PolynomialTail
from gensym.models.schema import Record, Saved
from gensym.operators import Operator, derivatives_of_order
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array

TERMS = CENTERS._replace(least=0)  # the tail may fit the data by itself
TOLERANCE = Real(Range(1e-16, 0.1))


class Slopes(NamedTuple):
    """A vector bⱼ for each centre and column, which adds the term bⱼ · (z − zⱼ) Ψⱼ.

    A dipole's term is instead bⱼ times the gradient of Ψⱼ in its centre zⱼ.
    """

    coefficients: Annotated[Array, Saved("coefficients", Reals(TERMS, DIM, COLUMNS))]
    are_dipoles: Annotated[bool, Saved("dipoles", Flag())]


@dataclass(frozen=True, eq=False)
class KernelExpansion:
    """Σⱼ coefficientsⱼ Ψ(‖z − zⱼ‖ / scale) + tail(z), for each column of coefficients.

    z and zⱼ are a point and a centre in the coordinates of the metric, if there is one. A fit to
    gradients has the terms of `slopes` too. The sum is computed to `tolerance`, as by `SumPlan`.
    """

    kernel: Annotated[Kernel, Saved("kernel", RadialKernel())]
    centers: Annotated[Array, Saved("centers", Reals(TERMS, DIM))]
    coefficients: Annotated[Array, Saved("coefficients", Reals(TERMS, COLUMNS))]
    scale: Annotated[float, Saved("scale", Real(POSITIVE))]
    tolerance: Annotated[float, Saved("tolerance", TOLERANCE)]
    metric: Annotated[Metric | None, Saved("metric", OrNull(Record(Metric)))] = None
    tail: Annotated[PolynomialTail | None, Saved("tail", OrNull(Record(PolynomialTail)))] = None
    slopes: Annotated[Slopes | None, Saved("slopes", OrNull(Record(Slopes)))] = None

    def evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at the points: shape (n, *operator.shape(dim), columns)."""
        return self._evaluate(points, self.plan(points), operator)

    def jet(self, points: Array, order: int) -> Jet:
        """The derivatives up to `order`, for the price of one plan."""
        return Jet.of(partial(self._evaluate, points, self.plan(points)), order)

    @property
    def roughest_kernel(self) -> Kernel:
        """The kernel that needs two derivatives if the function is to have them."""
        has_dipoles = self.slopes and self.slopes.are_dipoles
        return _slope_kernel(self.kernel) if has_dipoles else self.kernel

    def _evaluate(self, points: Array, plan: SumPlan, operator: Operator) -> Array:
        if not self.slopes:
            result = plan._apply(self.coefficients, operator)
        elif self.slopes.are_dipoles:
            result = plan._apply(self.coefficients, operator)
            result -= self._divergence(self.slopes.coefficients, points, plan, operator)
        else:
            result = self._linear_sum(self.slopes.coefficients, points, plan, operator)
        if self.tail:
            result = result + self.tail.evaluate(coordinates(points, self.metric), operator)
        return pull_back(result, self.metric.matrix, operator) if self.metric else result

    def _linear_sum(self, slopes: Array, points: Array, plan: SumPlan, operator: Operator) -> Array:
        """Σⱼ (cⱼ + bⱼ · (z − zⱼ)) Ψⱼ, as a sum of kernels plus each coordinate times another."""
        sources, targets = self._sources_and_targets(points)
        middle, (count, dim, columns) = sources.mean(axis=0), slopes.shape
        constants = self.coefficients - np.einsum("ja,jam->jm", sources - middle, slopes)
        weights = np.hstack([constants, slopes.reshape(count, -1)])
        sums = Jet.of(partial(plan._apply, weights), operator.order)
        total, z = sums.columns(0, columns), Jet.coordinates(targets - middle, operator.order)
        for axis in range(1, dim + 1):
            total += z.columns(axis - 1, axis) * sums.columns(axis * columns, (axis + 1) * columns)
        return total[-1]

    def _divergence(self, slopes: Array, points: Array, plan: SumPlan, operator: Operator) -> Array:
        """Σⱼ bⱼ · ∇Ψⱼ."""
        if operator.order < 2:
            higher, axes = derivatives_of_order(operator.order + 1), range(slopes.shape[1])
            return np.sum([plan._apply(slopes[:, a], higher)[:, a].copy() for a in axes], axis=0)
        # Sums have no third derivatives, but ∇Ψ is the offset times another kernel, Ψ′/r.
        other = replace(self, kernel=self.roughest_kernel, coefficients=0 * self.coefficients)
        return other._linear_sum(slopes / self.scale**2, points, other.plan(points), operator)

    def plan(self, points: Array) -> SumPlan:
        """The sum of the kernels at the points, for any coefficients."""
        sources, targets = self._sources_and_targets(points)
        return SumPlan(self.kernel, sources, targets, scale=self.scale, tol=self.tolerance)

    def _sources_and_targets(self, points: Array) -> tuple[Array, Array]:
        # A plan does less work if its sources and its targets are one array.
        sources = coordinates(self.centers, self.metric)
        return sources, sources if points is self.centers else coordinates(points, self.metric)


@lru_cache(16)
def _slope_kernel(k: Kernel) -> Kernel:
    """Ψ′(r)/r."""
    from gensym.support.precision import precision
    from gensym.symbolic.expression.algebra import differentiated, tidy
    from gensym.symbolic.expression.radial import r

    with precision():
        slope = differentiated(k._radial)
        pieces = tuple(piece._replace(expr=tidy(piece.expr / r)) for piece in slope.pieces)
    return _from_radial(replace(slope, pieces=pieces))
