"""A kernel expansion: the function that `RBF`, `LeastSquares` and the AMLS family evaluate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from gensym.kernel import Kernel
from gensym.models.constraints import CENTERS, COLUMNS, DIM, POSITIVE, Range
from gensym.models.field_types import OrNull, RadialKernel, Real, Reals
from gensym.models.metric import Metric, coordinates, pull_back
from gensym.models.polynomials import PolynomialTail
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array

TERMS = CENTERS._replace(least=0)  # the tail may fit the data by itself
TOLERANCE = Real(Range(1e-16, 0.1))


@dataclass(frozen=True, eq=False)
class KernelExpansion:
    """Σⱼ coefficientsⱼ Ψ(‖z − zⱼ‖ / scale) + tail(z), for each column of coefficients.

    z and zⱼ are a point and a centre in the coordinates of the metric, if there is one. The sum is
    computed to `tolerance`, in the sense of `SumPlan`.
    """

    kernel: Annotated[Kernel, Saved("kernel", RadialKernel())]
    centers: Annotated[Array, Saved("centers", Reals(TERMS, DIM))]
    coefficients: Annotated[Array, Saved("coefficients", Reals(TERMS, COLUMNS))]
    scale: Annotated[float, Saved("scale", Real(POSITIVE))]
    tolerance: Annotated[float, Saved("tolerance", TOLERANCE)]
    metric: Annotated[Metric | None, Saved("metric", OrNull(Record(Metric)))] = None
    tail: Annotated[PolynomialTail | None, Saved("tail", OrNull(Record(PolynomialTail)))] = None

    def evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at the points: shape (n, *operator.shape(dim), columns)."""
        return self.evaluate_each(points, [operator])[0]

    def evaluate_each(self, points: Array, operators: Sequence[Operator]) -> list[Array]:
        """Several operators at the same points, for the price of one plan."""
        sources, targets = self._sources_and_targets(points)
        plan, results = self._plan(sources, targets), []
        for operator in operators:
            result = plan._apply(self.coefficients, operator)
            if self.tail:
                result = result + self.tail.evaluate(targets, operator)
            if self.metric:
                result = pull_back(result, self.metric.matrix, operator)
            results.append(result)
        return results

    def plan(self, points: Array) -> SumPlan:
        """The sum of the kernels at the points, for any coefficients."""
        return self._plan(*self._sources_and_targets(points))

    def _sources_and_targets(self, points: Array) -> tuple[Array, Array]:
        # A plan does less work if its sources and its targets are one array.
        sources = coordinates(self.centers, self.metric)
        return sources, sources if points is self.centers else coordinates(points, self.metric)

    def _plan(self, sources: Array, targets: Array) -> SumPlan:
        return SumPlan(self.kernel, sources, targets, scale=self.scale, tol=self.tolerance)
