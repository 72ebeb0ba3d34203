"""Taylor coefficients and switches in ball arithmetic, against mpmath."""

import mpmath
import pytest
import sympy as sp
from flint import acb, arb

from gensym import r
from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.balls import complex_function, real_function
from gensym.symbolic.expression.functions import FUNCTIONS

THIRD = sp.Rational(1, 3)
AIRY = {"airyaiprime": lambda x: mpmath.airyai(x, derivative=1)}


def calls():
    for name, function in FUNCTIONS.items():
        if function.arity[0] <= 2 and name != "zeta":
            orders = [sp.S.One if name == "polygamma" else THIRD] * (function.arity[0] - 1)
            yield function.head(*orders, r**2 + int(name == "acosh") + r / 5)


@pytest.mark.parametrize("expr", [*calls(), r**r, (1 + r) ** -THIRD / (2 - r) ** 3], ids=str)
def test_taylor_coefficients(expr):
    with mpmath.workdps(20):
        expected = mpmath.taylor(sp.lambdify(r, expr, [AIRY, "mpmath"]), 0.5, 3)
    with precision(100):
        for x in (arb(0.5), acb(0.5)):
            found = [complex(c) for c in taylor_function(expr)(x, 4)]
            assert found == pytest.approx([complex(c) for c in expected], rel=1e-12)
        about = taylor_function(expr)(arb(0.501, 0.002), 4)
        assert all(c.contains(float(mpmath.re(e))) for c, e in zip(about, expected, strict=True))


@pytest.mark.parametrize(
    "expr", [sp.sqrt(r), 1 / r, sp.Abs(r - r**2), sp.besselj(THIRD, r), sp.acos(1 - r), sp.log(r)]
)
def test_no_series_at_a_singular_point(expr):
    with precision():
        for x in (arb(0), acb(0), arb(0, 0.1)):
            assert not any(c.is_finite() for c in taylor_function(sp.sin(r) * expr)(x, 3))


@pytest.mark.parametrize(
    "expr",
    [
        sp.Max(1 - r, 0) ** sp.Rational(18, 5),
        sp.Min(r, 1, sp.exp(-r) + THIRD),
        sp.Heaviside(1 - r) + sp.sign(r - 2) * sp.Abs(r - 1),
        sp.Piecewise((sp.sqrt(1 - r), r <= 1), (r, (r > 2) & (r < 3) | sp.Eq(r, 1.5)), (7, True)),
    ],
    ids=str,
)
def test_switches(expr):
    with precision():
        for x in (0.25, 1, 1.5, 2, 2.5, 4):
            assert float(real_function(expr)(arb(x))) == pytest.approx(float(expr.subs(r, x)))


def test_an_open_condition_encloses_both_branches():
    with precision():
        value = real_function(sp.Piecewise((5, r < 1), (r, True)))(arb(1, 0.25))
        assert value.contains(5) and value.contains(1.25)


@pytest.mark.parametrize(
    "outer",
    [sp.sinc, sp.sign, sp.Heaviside, sp.atan, lambda x: sp.Max(x, 1), lambda x: x ** (r - 1)],
)
def test_a_pole_never_gives_a_finite_ball(outer):
    expr = outer(1 / (r - 1))
    with precision():
        assert not real_function(expr)(arb(1)).is_finite()
        assert not complex_function(expr)(acb(1)).is_finite()
