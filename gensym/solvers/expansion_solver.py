"""What the solvers share whose fitted function is one kernel expansion."""

from typing import Annotated, Any, cast

from gensym.errors import InputError
from gensym.kernel import Kernel, compiled
from gensym.models.expansion import KernelExpansion, Slopes
from gensym.models.metric import Metric
from gensym.models.polynomials import PolynomialTail
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.solvers.base import Solver, as_real_columns
from gensym.solvers.roughness import blank_centers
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
    _slopes_: Slopes | None

    def _get_expansion(self) -> KernelExpansion:
        terms = self.kernel_, as_numbers(self.centers_, "centers_"), self._coefficients_
        others = self._metric_, self._tail_, self._slopes_
        return KernelExpansion(*terms, self.scale_, self._tolerance_, *others)

    def _set_expansion(self, expansion: KernelExpansion) -> None:
        self.kernel_, self.scale_ = expansion.kernel, expansion.scale
        self.centers_, self._coefficients_ = expansion.centers, expansion.coefficients
        self._tolerance_ = expansion.tolerance
        self._metric_, self._tail_, self._slopes_ = (
            expansion.metric,
            expansion.tail,
            expansion.slopes,
        )
        self.n_terms_ = len(expansion.centers)  # so that `vars` lists it

    _expansion_: Annotated[KernelExpansion, Saved("expansion", Record(KernelExpansion))] = cast(
        Any, property(_get_expansion, _set_expansion)
    )

    @cached_property
    def n_terms_(self) -> int:
        """The number of kernels in the sum."""
        return len(self.centers_)

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        expansion = self._expansion_
        results = expansion.evaluate(points, operator)
        if operator.order > 1 and compiled(expansion.roughest_kernel).roughness:
            blank_centers(results, points, expansion.centers, expansion.metric)
        return results

    def _check_hessian(self) -> None:
        k = self._expansion_.roughest_kernel
        if k is self.kernel_:
            super()._check_hessian()
        elif self.get_params()["kernel"] is not None and compiled(k).roughness:
            raise InputError(
                "the Hessian of a fit to gradients needs a kernel whose formula has four "
                "derivatives. Use one such as 'quintic', 'matern52' or 'gaussian'."
            )
