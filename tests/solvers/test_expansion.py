"""A kernel expansion is the function that its parts say, and has that function's derivatives."""

import numpy as np
import pytest
import sympy as sp

from gensym import Kernel
from gensym.models.expansion import KernelExpansion
from gensym.models.metric import Metric
from gensym.models.polynomials import PolynomialBasis, PolynomialTail, monomial_powers
from gensym.operators import GRADIENT, VALUE, Operator

RANDOM = np.random.default_rng(0)
X = sp.Matrix(sp.symbols("x:3"))
POINTS = RANDOM.random((5, 3))
BASIS = PolynomialBasis(RANDOM.random(3), RANDOM.normal(size=(3, 2)), monomial_powers(2, 3))


def monomials(point):
    u, v = sp.Matrix(BASIS.axes.T) * (point - sp.Matrix(BASIS.origin))
    return sp.Matrix([u ** int(i) * v ** int(j) for i, j in BASIS.powers])


def derivatives(functions, order):
    tensor = sp.Array(list(functions))
    for _ in range(order):
        tensor = sp.derive_by_array(tensor, list(X))
    return np.array([sp.lambdify(X, tensor.tolist())(*point) for point in POINTS], float)


@pytest.mark.parametrize("operator", [VALUE, GRADIENT, Operator("hessian", 2)])
def test_monomials_have_derivatives_of_any_order(operator):
    expected = derivatives(monomials(X), operator.order)
    np.testing.assert_allclose(BASIS.evaluate(POINTS, operator), expected, atol=1e-12)


@pytest.mark.parametrize("operator", [VALUE, GRADIENT])
@pytest.mark.by_default(operator=[VALUE])
def test_an_expansion_with_a_metric_and_a_tail(operator):
    centers, coefficients = RANDOM.random((4, 3)), RANDOM.normal(size=(4, 2))
    metric = Metric(RANDOM.random(3), RANDOM.normal(size=(3, 3)))
    tail = PolynomialTail(BASIS, RANDOM.normal(size=(BASIS.size, 2)))
    expansion = KernelExpansion(
        Kernel("gaussian", 3), centers, coefficients, 0.7, 1e-15, metric, tail
    )

    matrix = sp.Matrix(metric.matrix)
    offsets = [matrix * (X - sp.Matrix(center)) / 0.7 for center in centers]
    kernels = sp.Matrix([sp.exp(-offset.dot(offset)) for offset in offsets])
    polynomial = sp.Matrix(tail.coefficients.T) * monomials(matrix * (X - sp.Matrix(metric.origin)))
    expected = derivatives(sp.Matrix(coefficients.T) * kernels + polynomial, operator.order)
    np.testing.assert_allclose(expansion.evaluate(POINTS, operator), expected, atol=1e-11)
