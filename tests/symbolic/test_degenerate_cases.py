"""Inputs at which a factor vanishes, so that a general formula does not hold there."""

import mpmath
import pytest
import sympy as sp

from gensym import Kernel, derive
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.moment_sequence import hypergeometric_form
from gensym.symbolic.verification.verifier import moment_table


@pytest.mark.parametrize(("dim", "order", "n"), [(1, 4, 1), (1, 6, 1), (1, 6, 3), (3, 6, 1)])
def test_odd_moments_of_laplacians_include_the_term_from_the_origin(dim, order, n):
    k = derive("gaussian", dim, order, method="laplacian")
    f = sp.lambdify(list(k.expr.free_symbols), k.expr, "mpmath")
    area = 2 if dim == 1 else 4 * mpmath.pi
    expected = area * mpmath.quad(lambda x: f(x) * x ** (n + dim - 1), [0, 1, 3, 12])
    assert float(k.moment(n)) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "dim", "mass", "condition"),
    [
        ("(a-1)/pi*(1+r^2)^(-a)", 2, 1, "if a > 1"),
        ("(a-1)/2*(1+r)^(-a)", 1, 1, "if a > 1"),
        ("(a-3)*exp(-(a-3)*r)/2", 1, 1, "if a > 3"),
        ("exp(-r) + a*(1+r)^(-a) - (1+r)^(-a)", 1, 4, "if a > 1"),
    ],
)
def test_a_mass_is_not_claimed_where_its_normalising_factor_vanishes(formula, dim, mass, condition):
    table = moment_table(Kernel(formula, dim)._radial, 600)
    assert (table.moments[0].value, table.remarks[0]) == (mass, condition)


def test_an_order_needs_the_mass_as_well_as_the_later_moments():
    table = moment_table(Kernel("(1-a)/2*r^(-a)", 1, support=1)._radial, 600)
    assert table.order_remark.startswith("if a < 1")


def test_a_product_of_bessel_functions_is_not_read_as_a_plain_cosine():
    with pytest.raises(Unsupported):
        hypergeometric_form(r * sp.besselj(-sp.S.Half, r) ** 2)  # a multiple of 1 + cos 2r
    assert hypergeometric_form(sp.besselj(0, r) ** 2).upper == (sp.S.Half,)


@pytest.mark.parametrize(
    ("formula", "remark"),
    [
        ("(a-3)^2*exp(-(a-3)^2*r)/2", "unless a - 3 = 0"),
        ("(a-b)^2*exp(-(a-b)^2*r)", "unless a - b = 0"),
        ("(1+a*r)^(-a)-(1+r)^(-a)", "unless a - 1 = 0"),
        ("(a-3)^2/(1+(a-3)^4*r^2)", "unless a - 3 = 0"),
        ("(a-3)*exp(-a*r)", ""),
        ("(1+r^2)^(-a)", "if a > 1/2"),
    ],
)
def test_a_mass_is_not_claimed_where_a_pole_of_its_formula_has_cancelled(formula, remark):
    assert moment_table(Kernel(formula, 1)._radial, 600).remarks[0].split("; ")[-1] == remark


def test_a_removable_pole_of_the_coefficients_is_no_exception_to_the_mass():
    table = moment_table(derive("r^(-a)*exp(-r)", 3)._radial, 600)
    assert table.remarks[0] == "if a < 3"
