"""What the solvers share whose fitted function is one kernel expansion."""

from operator import attrgetter
from typing import Annotated, Any

from gensym.kernel import Kernel
from gensym.models.expansion import KernelExpansion
from gensym.models.metric import Metric
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.solvers.base import Solver
from gensym.support.checks import Array


def _part(name: str, meaning: str) -> Any:
    """An attribute that shows a part of the expansion."""
    return property(attrgetter(f"_expansion_.{name}"), doc=meaning)


class ExpansionSolver(Solver):
    """A subclass's `_fit` sets `_expansion_`."""

    _expansion_: Annotated[KernelExpansion, Saved("expansion", Record(KernelExpansion))]

    kernel_: Kernel = _part("kernel", "The kernel in use.")
    scale_: float = _part("scale", "The length that distances are divided by.")
    centers_: Array = _part("centers", "The centres of the kernels.")
    _metric_: Metric | None = _part("metric", "The coordinates in which distance is measured.")

    @property
    def coef_(self) -> Array:
        """The coefficients of the kernels, with the columns and the type of the values."""
        return self._shaped(self._expansion_.coefficients)

    @property
    def n_terms_(self) -> int:
        """The number of kernels in the sum."""
        return len(self.centers_)

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        return self._expansion_.evaluate(points, operator)
