"""Linear differential operators, as objects that sums and models take."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from gensym.support.checks import Array


@dataclass(frozen=True)
class Operator:
    """All the partial derivatives of one order, as a tensor with `order` axes.

    Whatever applies an operator computes D^α for each of its `multi_indices`, and lets `assemble`
    make the result of them. An operator such as the Laplacian differs only in these methods.
    """

    name: str
    order: int

    def shape(self, dim: int) -> tuple[int, ...]:
        """The axes that the operator adds to a result."""
        return (dim,) * self.order

    def multi_indices(self, dim: int) -> Array:
        """The α of each component D^α: one row for each, in the C order of `shape`."""
        components = product(range(dim), repeat=self.order)
        return np.array([[axes.count(axis) for axis in range(dim)] for axes in components])

    def assemble(self, partials: Array, dim: int) -> Array:
        """From (m, multi-indices, n), holding each D^α, to the result (m, *shape, n)."""
        return partials.reshape(len(partials), *self.shape(dim), partials.shape[-1])


VALUE = Operator("value", 0)
GRADIENT = Operator("gradient", 1)


def derivatives_of_order(order: int) -> Operator:
    """The operator that holds every derivative of this order."""
    return (VALUE, GRADIENT)[order]
