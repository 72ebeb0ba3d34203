"""The derivative that a differentiation matrix is asked for, as an operator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gensym.errors import InputError
from gensym.operators import GRADIENT, LAPLACIAN, VALUE, Operator
from gensym.support.checks import Array, as_integer


@dataclass(frozen=True)
class _Partial(Operator):
    multi_index: tuple[int, ...]

    def shape(self, dim: int) -> tuple[int, ...]:
        return ()

    def multi_indices(self, dim: int) -> Array:
        return np.array([self.multi_index])

    def assemble(self, partials: Array, dim: int) -> Array:
        return partials[:, 0]


def as_derivative(derivative: Any, dim: int) -> tuple[Operator, int]:
    """The operator, and which of its components is meant."""
    if derivative is None:
        return VALUE, 0
    if isinstance(derivative, str) and derivative == "laplacian":
        return LAPLACIAN, 0
    counts = np.atleast_1d(np.array(derivative, object))
    if isinstance(derivative, str) or counts.shape != (dim,):
        raise InputError(
            f"derivative must be 'laplacian', or the number of derivatives along each of the {dim} "
            f"axes, such as {(2,) + (0,) * (dim - 1)}; not {derivative!r:.60}."
        )
    alpha = tuple(as_integer(count, "each entry of derivative") for count in counts)
    if sum(alpha) == 1:
        return GRADIENT, alpha.index(1)
    return _Partial("partial derivative", sum(alpha), alpha), 0
