"""What the solvers share whose fitted function is one kernel expansion."""

from typing import Annotated, Any, cast

from gensym.kernel import Kernel
from gensym.models.expansion import KernelExpansion
from gensym.models.metric import Metric
from gensym.models.polynomials import PolynomialTail
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.solvers.base import Solver, as_real_columns
from gensym.support.checks import Array, as_numbers
from gensym.support.lazy import cached_property


class ExpansionSolver(Solver):
    """A subclass's `_fit` sets `_expansion_`. Its parts are attributes, which users may assign."""

    kernel_: Kernel
    scale_: float
    centers_: Array
    coef_: Array
    _coefficients_: Array = as_real_columns("coef_")
    _tolerance_: float
    _metric_: Metric | None
    _tail_: PolynomialTail | None

    def _get_expansion(self) -> KernelExpansion:
        terms = self.kernel_, as_numbers(self.centers_, "centers_"), self._coefficients_
        return KernelExpansion(*terms, self.scale_, self._tolerance_, self._metric_, self._tail_)

    def _set_expansion(self, expansion: KernelExpansion) -> None:
        self.kernel_, self.scale_ = expansion.kernel, expansion.scale
        self.centers_, self._coefficients_ = expansion.centers, expansion.coefficients
        self._tolerance_ = expansion.tolerance
        self._metric_, self._tail_ = expansion.metric, expansion.tail
        self.n_terms_ = len(expansion.centers)  # so that `vars` lists it

    _expansion_: Annotated[KernelExpansion, Saved("expansion", Record(KernelExpansion))] = cast(
        Any, property(_get_expansion, _set_expansion)
    )

    @cached_property
    def n_terms_(self) -> int:
        """The number of kernels in the sum."""
        return len(self.centers_)

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        return self._expansion_.evaluate(points, operator)
