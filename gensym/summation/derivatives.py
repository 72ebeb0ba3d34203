"""Derivatives of Ψ(‖x‖) of any order, from the radial factors fₖ = (1/r · d/dr)ᵏ Ψ.

Since ∂fₖ/∂x = x fₖ₊₁, along one axis ∂ⁿΨ = Σⱼ n! / (2ʲ j! (n − 2j)!) · xⁿ⁻²ʲ fₙ₋ⱼ.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from operator import add

import numpy as np

from gensym.operators import Operator, derivatives_of_order
from gensym.runtime.compiled import CompiledKernel
from gensym.support.checks import Array


def partial_derivatives(
    code: CompiledKernel, operator: Operator, axes: Sequence[Array]
) -> Iterator[Array]:
    """D^α Ψ for each α of the operator, on the grid of offsets that `np.ix_` spans."""
    squares = reduce(np.add, (x**2 for x in axes))
    order, factors = operator.order, _radial_factors(code, operator.order, squares)
    for alpha in operator.multi_indices(len(axes)):
        terms = []
        for pairs in product(*(range(n // 2 + 1) for n in alpha)):
            monomials = [
                _monomial(n, j, x) for n, j, x in zip(alpha, pairs, axes, strict=True) if n
            ]
            terms.append(reduce(np.multiply, monomials, factors[order - sum(pairs)]))
        yield reduce(add, terms)


def directional_derivative(
    code: CompiledKernel, order: int, squares: Array, along: Array, length: Array | float = 1.0
) -> Array:
    """(d/dt)^order Ψ(‖x + t v‖) at t = 0, from `squares` = ‖x‖², `along` = x·v, `length` = ‖v‖."""
    factors = _radial_factors(code, order, np.array(squares))
    with np.errstate(invalid="ignore"):
        terms = (
            _monomial(order, j, along) * length ** (2 * j) * factors[order - j]
            for j in range(order // 2 + 1)
        )
        return reduce(add, terms)


def _monomial(n: int, j: int, x: Array) -> Array:
    """What multiplies fₙ₋ⱼ in the nth derivative."""
    return math.comb(n, 2 * j) * math.prod(range(1, 2 * j, 2)) * x ** (n - 2 * j)


def _radial_factors(code: CompiledKernel, order: int, squares: Array) -> dict[int, Array]:
    """The fₖ that derivatives of this order need. The last overwrites `squares`."""
    factors = {}
    for k in range((order + 1) // 2, order + 1):
        factors[k] = squares if k == order else np.empty_like(squares)
        code.at_squares(derivatives_of_order(k), squares.reshape(-1), factors[k].reshape(-1))
    return factors
