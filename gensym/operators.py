"""Linear differential operators, as objects that sums and models take."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from gensym.support.checks import Array


@dataclass(frozen=True)
class Operator:
    """All the partial derivatives of one order, as a tensor with `order` axes."""

    name: str
    order: int

    def shape(self, dim: int) -> tuple[int, ...]:
        """The axes that the operator adds to a result."""
        return (dim,) * self.order

    def multi_indices(self, dim: int) -> Array:
        """The α of each component D^α: one row for each, in the C order of `shape`."""
        components = product(range(dim), repeat=self.order)
        return np.array([[axes.count(axis) for axis in range(dim)] for axes in components])


VALUE = Operator("value", 0)
GRADIENT = Operator("gradient", 1)
