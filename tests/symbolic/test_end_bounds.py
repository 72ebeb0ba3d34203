"""Enclosures next to an end hold from their threshold on, by mpmath."""

import mpmath
import pytest
import sympy as sp
from flint import arb

from gensym import r
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.end_bounds import EndEnclosures, clearance, is_bounded
from gensym.symbolic.analysis.end_forms import FAR_FORMS, IDENTITIES, NEAR_FORMS
from gensym.symbolic.analysis.growth_scale import as_ball
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.unsupported import Unsupported

ZERO, ONE = sp.S.Zero, sp.S.One
ORDERS = [ZERO, sp.S(2), sp.Rational(1, 3), sp.Rational(-7, 3)]


def calls(heads, argument):
    for head in heads:
        if FUNCTIONS[head.__name__].arity[0] == 1:
            yield head(argument)
        else:
            orders = [order for order in ORDERS if order > 0 or head is not sp.lowergamma]
            yield from (head(order, argument, evaluate=False) for order in orders)


def assert_encloses(expr, point, side, threshold, depth):
    with precision(300), mpmath.workdps(120):
        terms = EndEnclosures(threshold, depth).next_to(expr, point, side, ONE)
        for x in (threshold, threshold + 1, 3 * threshold):
            total = arb(0)
            for (rates, power, logs), coefficient in terms:
                growth = sp.exp(sum(c * x**k for k, c in rates))
                total += as_ball(coefficient) * number(growth * x**power * sp.log(x) ** logs)
            at = x if point is sp.oo else mpmath.mpf(point.evalf(120)) + mpmath.mpf(side) / x
            value = mpmath.re(sp.lambdify(r, expr, "mpmath")(mpmath.mpf(at)))
            assert total.overlaps(arb(str(value)) * arb(1, 1e-50))


@pytest.mark.parametrize("expr", list(calls(NEAR_FORMS, 3 * r)), ids=str)
def test_special_functions_next_to_0(expr):
    for depth in (4, 12):
        assert_encloses(expr, ZERO, 1, 32, depth)


@pytest.mark.parametrize("expr", list(calls(FAR_FORMS, r + 1)), ids=str)
@pytest.mark.ci
def test_special_functions_far_out(expr):
    for depth in (1, 9):
        assert_encloses(expr, sp.oo, -1, 16, depth)


@pytest.mark.parametrize("head", IDENTITIES, ids=str)
def test_the_ends_of_a_domain(head):
    point, side = (sp.oo, -1) if head is sp.asinh else (ONE, 1 if head is sp.acosh else -1)
    assert_encloses(head(r), point, side, 16, 4)


@pytest.mark.parametrize(
    "expr",
    [
        sp.sqrt(1 + r**2) - r,
        r**30 * sp.exp(-r) + 1 / r,
        sp.exp(-sp.sqrt(1 + r**2)) / sp.log(1 + r) ** 2,
        sp.erf(-r) + sp.tanh(r / 4),
        r**-r + sp.exp(-sp.exp(r / 9)) + sp.exp(sp.sin(r)) / r,
        (1 + 1 / r) ** r - sp.E,
    ],
    ids=str,
)
def test_compositions_far_out(expr):
    for depth in (1, 4):
        assert_encloses(expr, sp.oo, -1, 64, depth)


def test_the_threshold_lies_beyond_the_last_zero():
    assert clearance(r**40 * sp.exp(-r) - 1 / r, sp.oo, -1, ONE) > 221  # 41 log r = r
    assert clearance(sp.sin(r) - r + r**2 / 10**30, ZERO, 1, ONE) < sp.Rational(6, 10**30)
    with pytest.raises(Unsupported):
        clearance(sp.sin(1 / r) + r, ZERO, 1, ONE)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (sp.sin(r - 1) / (r - 1), True),
        (sp.sin(1 / (1 - r)), True),
        (sp.exp(-1 / (1 - r)), True),
        (sp.log(1 - r), False),
        ((1 - r) ** sp.Rational(-1, 10**6), False),
    ],
)
def test_boundedness_at_a_knot(expr, expected):
    assert is_bounded(expr, ONE, -1) is expected
