"""Rigorous quadrature, against integrals from the tables and against mpmath."""

import mpmath
import pytest
import sympy as sp
from flint import acb, arb
from sympy import Rational, pi, sqrt

from gensym import r
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.formula_models import FormulaModels
from gensym.symbolic.analysis.moduli import modulus_function
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments.quadrature import integrate

THIRD = Rational(1, 3)


@pytest.mark.parametrize(
    ("formula", "support", "p", "truth"),
    [
        ("sech(r)", None, 3, pi**3 / 8),
        ("sech(1e20 r)", None, 1, pi / 2 / 10**20),
        ("sech(r/1e20)", None, 1, pi / 2 * 10**20),
        ("sech(1e4 (r - 100pi))", None, 1, pi / 10**4),
        ("exp(-exp(r))", None, 1, -sp.Ei(-1)),
        ("exp(-log(r)^2)", None, 2, sqrt(pi) * sp.E),
        ("1 - tanh(r)", None, 1, sp.log(2)),
        ("(sinh(r) - r)/(r^2 sinh(r))", None, 1, sp.log(2)),
        ("(1+r)^-1.001", None, 1, 1000),
        ("1/(1+r^pi)", None, 1, 1 / sp.sin(1)),
        ("log(1 + 1/r^2)", None, 1, pi),
        ("1/((2+r) log(2+r)^2)", None, 1, 1 / sp.log(2)),
        ("atan(r)/(r (1+r^2))", None, 1, pi * sp.log(2) / 2),
        ("cos(r)/(1+r^2)", None, 1, pi / 2 / sp.E),
        ("sin(r)^2/(1+r^2)", None, 1, pi / 4 * (1 - sp.exp(-2))),
        ("(cos(r) - cos(2r))/r^2", None, 2, sp.log(2)),
        ("sin(r) log(r)/r", None, 1, -pi * sp.EulerGamma / 2),
        ("sin(sqrt(1+r^2))/sqrt(1+r^2)", None, 1, pi * sp.besselj(0, 1) / 2),
        ("cos(r^2)", None, 1, sqrt(pi / 8)),
        ("pi/2 - Si(r)", None, 1, 1),
        ("Ci(r)^2", None, 1, pi / 2),
        ("besselj(1/3, r)", None, 1, 1),
        ("bessely(1/3, r)", None, 1, -1 / sqrt(3)),
        ("bessely(0, r) exp(-r)", None, 1, -sqrt(2) / pi * sp.asinh(1)),
        ("besselk(2, r)", None, 3, 3 * pi / 2),
        ("besselk(1/3, r)", None, 1, pi / sqrt(3)),
        ("airyai(r)", None, 1, THIRD),
        ("exp(-2r) besseli(0, r)", None, 1, 1 / sqrt(3)),
        ("exp(-2r) Ei(r)", None, 2, Rational(1, 2)),
        ("erfc(r)^2", None, 1, (2 - sqrt(2)) / sqrt(pi)),
        ("expint(2, r)", None, 1, Rational(1, 2)),
        ("r^(1/3) uppergamma(-1/3, r)", None, 1, Rational(3, 4)),
        ("r^-0.999", 1, 1, 1000),
        ("(2 - r^2)^(-1/2)", "sqrt(2)", 1, pi / 2),
        ("acos(r)", 1, 2, pi / 8),
        ("atanh(r)", 1, 1, sp.log(2)),
        ("log(cos(r))", "pi/2", 1, -pi * sp.log(2) / 2),
    ],
)
def test_the_ball_is_narrow_and_holds_the_integral(formula, support, p, truth):
    (ball,) = integrate(read(formula, 1, support=support).pieces, [p], 100)
    assert ball.rel_accuracy_bits() > 75
    assert ball.overlaps(balls.accurate(sp.S(truth), 200))


@pytest.mark.parametrize("bits", [4, 12, 24])
def test_a_coarse_ball_still_holds_a_peak_that_no_node_hits(bits):
    """Its place is no zero of any part of the formula."""
    peak = sp.exp(-(10**8) * (sp.exp(-r) - r / 3) ** 2)
    (ball,) = integrate(read(sp.exp(-r) + peak, 1).pieces, [1], bits)
    with mpmath.workdps(30):
        place = mpmath.lambertw(3).real
        extra = mpmath.quad(sp.lambdify(r, peak, "mpmath"), [place - 0.01, place, place + 0.01])
    assert extra > 1e-4
    assert ball.contains(1 + arb(float(extra)))


@pytest.mark.parametrize(
    "formula", ["sin(1/r) exp(-r)/r^0.99 exp(cos(1/r))", "1/(1+r)", "1/sqrt(r)"]
)
def test_no_ball_is_given_without_a_bound(formula):
    assert integrate(read(formula, 1).pieces, [1], 24) is None


@pytest.mark.parametrize(
    "expr",
    [
        sp.besselk(3, r),
        sp.besselk(Rational(23, 10), r),
        sp.bessely(2, r),
        sp.besseli(THIRD, r),
        sp.expint(3, r),
        sp.lowergamma(-THIRD, r),
        sp.Ei(r),
        sp.Ci(r),
        sp.gamma(r),
        sp.asin(r - 1),
        sp.acosh(1 + r),
        1 / sp.log(r / (1 + r)),
        r**r / sp.tan(r),
        sp.besselj(Rational(7, 2), 1 / r),
        sp.bessely(-THIRD, 1 / r),
        sp.besselk(2, 1 / r) * sp.exp(1 / r),
        sp.erfc(1 - 1 / r),
        sp.uppergamma(Rational(7, 3), 1 / r),
        sp.airyaiprime(1 / r),
        sp.Si(1 / r),
        sp.Ci(1 / r),
        sp.asinh(1 / r),
        1 / sp.gamma(1 / r),
        sp.besseli(Rational(-4, 3), 1 / r),
        sp.erfi(1 / r),
        sp.Ei(1 / r),
        sp.Ei(-1 / r),
        sp.airyai(-1 / r),
        sp.airyaiprime(-1 / r),
        sp.LambertW(1 / r),
        sp.loggamma(1 / r),
        sp.log(-sp.log(r)),
    ],
    ids=str,
)
@pytest.mark.parametrize("depth", [2, 7])
def test_a_model_holds_the_function_up_to_its_reach(expr, depth):
    with precision(200):
        model = FormulaModels(arb(1) / 32, depth).model(expr)
        for x in (arb(1) / 32, arb(1) / 50, arb(1) / 1024):
            total = acb(0)
            for (exponent, phase), terms in model.items():
                carrier = balls.complex_function(sp.exp(exponent + sp.I * phase))(acb(x))
                for (power, logs, _), c in terms.items():
                    size = x ** balls.number(sp.S(power)) / (-x.log()) ** balls.number(sp.S(logs))
                    total += c * carrier * size
            assert total.is_finite()
            assert total.real.overlaps(balls.real_function(expr)(x))


@pytest.mark.parametrize("formula", ["sech(r)", "1/(1+exp(r^2))", "exp(-r) - 1/(1+r^2)"])
def test_the_moduli_hold_on_the_whole_box(formula):
    expr = read(formula, 1).expr
    with precision(64):
        low, high = modulus_function(expr)(acb(arb(12, 3), arb(0, 1)))
    values = [abs(expr.subs(r, x + y * sp.I).evalf()) for x in (9, 12, 15) for y in (-1, 0, 1)]
    assert 0 < low < float(min(values)) < float(max(values)) < high < 1e6
