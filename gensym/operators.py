"""Linear differential operators, as objects that sums and models take."""

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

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

    def components(self, dim: int) -> list[tuple[int, ...]]:
        """The axes along which each distinct partial derivative is taken, in rising order."""
        return list(combinations_with_replacement(range(dim), self.order))

    def multi_indices(self, dim: int) -> Array:
        """The α of each of the `components`, one to a row."""
        return np.array([np.bincount(axes, minlength=dim) for axes in self.components(dim)])

    def assemble(self, partials: Array, dim: int) -> Array:
        """From (m, multi-indices, n), holding each D^α, to the result (m, *shape, n)."""
        if self.order > 1:
            row = {axes: index for index, axes in enumerate(self.components(dim))}
            entries = product(range(dim), repeat=self.order)
            partials = partials[:, [row[tuple(sorted(axes))] for axes in entries]]
        return partials.reshape(len(partials), *self.shape(dim), partials.shape[-1])


class _Laplacian(Operator):
    def shape(self, dim: int) -> tuple[int, ...]:
        return ()

    def components(self, dim: int) -> list[tuple[int, ...]]:
        return [(axis, axis) for axis in range(dim)]

    def assemble(self, partials: Array, dim: int) -> Array:
        return partials.sum(axis=1)


VALUE = Operator("value", 0)
GRADIENT = Operator("gradient", 1)
HESSIAN = Operator("Hessian", 2)
LAPLACIAN = _Laplacian("Laplacian", 2)


def derivatives_of_order(order: int) -> Operator:
    """The operator that holds every derivative of this order."""
    return (VALUE, GRADIENT, HESSIAN)[order]
