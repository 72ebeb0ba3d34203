"""Limits, convergence and smoothness from the expansions, on both sides of each boundary."""

import pickle

import mpmath
import pytest
import sympy as sp

from gensym import Kernel, r, verify
from gensym.symbolic.analysis import asymptotics, balls, series
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.parameter_cases import by_cases
from gensym.symbolic.expression.hypergeometric import hyp1f1, hyp2f1
from gensym.symbolic.expression.unsupported import Unsupported

a, b = sp.symbols("a b", positive=True)
oo, Q = sp.oo, sp.Rational


def f(text):
    names = {"r": r, "a": a, "b": b, "hyp1f1": hyp1f1, "hyp2f1": hyp2f1}
    return sp.sympify(text, locals=names, rational=True)


@pytest.mark.parametrize(
    ("formula", "point", "expected"),
    [
        ("expint(1,r) - expint(1,2*r)", "0", "log(2)"),
        ("r^(1/3)*uppergamma(-1/3,r)", "0", "3"),
        ("lowergamma(a,r^2)/r^(2*a)", "0", "1/a"),
        ("r^a*besselk(a,r)", "0", "2^(a-1)*gamma(a)"),
        ("(r/b)^a*besselk(a,r/b)/gamma(a)", "0", "2^(a-1)"),
        ("besselk(0,r) - besselk(0,a*r)", "0", "log(a)"),
        ("expint(1+a,r)", "0", "1/a"),
        ("expint(1,r) - 1.01*expint(1,2*r)", "0", "-oo"),
        ("r*gamma(r-2)", "0", "1/2"),
        ("zeta(2,r) - 1/r^2", "0", "pi^2/6"),
        ("(sin(tan(r)) - tan(sin(r)))/r^7", "0", "-1/30"),
        ("exp(-1/r)/r^90", "0", "0"),
        ("r^r", "0", "1"),
        ("r*sin(1/r)", "0", "0"),
        ("besselk(r,1)", "0", "besselk(0,1)"),
        ("expand((1-r)^200*(1+r))/(1-r)^200", "1", "2"),
        ("expand((2-r^2)^40)/(2-r^2)^40", "sqrt(2)", "1"),
        ("exp(-1/(2-r^2))/(2-r^2)^9", "sqrt(2)", "0"),
        ("acos(r/a)/sqrt(a-r)", "a", "sqrt(2/a)"),
        ("(1-r/a)^b", "a", "0"),
        ("r*exp(r^2)*erfc(r)", "oo", "1/sqrt(pi)"),
        ("exp(r)*sinh(r)/sinh(2*r)", "oo", "1"),
        ("exp(r-sqrt(1+r^2))", "oo", "1"),
        ("exp(-(1+r)^a)", "oo", "0"),
        ("exp(-r-r^a)", "oo", "0"),
        ("(1+a/r)^(b*r)", "oo", "exp(a*b)"),
        ("(r^a+r)/(1+r^a+r)", "oo", "1"),
        ("gamma(r+1/2)/gamma(r)/sqrt(r)", "oo", "1"),
        ("r*(besselj(0,r)^2 + bessely(0,r)^2)", "oo", "2/pi"),
        ("exp(2*r)*(sqrt(1+r^2) - sqrt(1+r^2)*tanh(r))/r", "oo", "2"),
        ("exp(-a*sin(r)^2-r^2)", "oo", "0"),
        ("log(1+log(1+r)) + sin(r)", "oo", "oo"),
        ("r*hyp2f1(1/2,1,3/2,-r^2)", "oo", "pi/2"),
    ],
)
def test_limits(formula, point, expected):
    found = limit(f(formula), f(point), "+" if point == "0" else "-")
    assert found == f(expected) or sp.simplify(found - f(expected)) == 0


@pytest.mark.parametrize(
    ("formula", "point"),
    [
        ("(r^a+r)/(r+r^2)", 0),
        ("(a-1)/r", 0),
        ("(a-1)^2/r", 0),
        ("expint(a,r)", 0),
        ("r*besselk(a,r)", 0),
        ("sin(1/r)", 0),
        ("exp(r-2*r^a)", oo),
        ("exp(cos(r))", oo),
        ("r*sin(r)^2", oo),
        ("r*(1+cos(r))", oo),
        ("tan(r)/r", oo),
        ("exp(r*cos(r))", oo),
    ],
)
def test_no_limit_is_given_where_there_is_none_for_some_parameter(formula, point):
    with pytest.raises(Unsupported):
        limit(f(formula), sp.S(point))


def test_rounding_makes_neither_a_pole_nor_a_zero():
    with pytest.raises(Unsupported):
        limit(0.3 / r - 0.2 * sp.exp(r) / r - 0.1 * sp.cos(r) / r, sp.S.Zero)
    assert sign(limit(0.75 - 0.5 * sp.exp(r) - 0.25 * sp.cos(r), sp.S.Zero)) is None
    assert limit(0.3 / r - 0.2 * sp.exp(r) / r, sp.S.Zero) == oo
    assert float(limit(0.5 * sp.sin(r) / r - 0.25, sp.S.Zero)) == 0.25


def test_a_knot_without_a_closed_form_is_a_point_like_any_other():
    knot = Kernel("max(cos(r) - r, 0)", 1)._radial.support
    slope = limit((sp.cos(r) - r) / (knot - r), knot, "-")
    assert float(slope) == pytest.approx(1 + mpmath.sin(float(knot)))


CONVERGENCE = {
    "absolute": [
        "r^9*exp(-r^0.01)",
        "1/(1+r)^1.000001",
        "1/(r*log(2+r)^1.01)",
        "exp(cos(r))*exp(-r)",
        "1/(2+sin(r))/r^4",
        "sqrt(1+cos(r))/r^2",
        "(1+r)^(-a) - (2+r)^(-a)",
        "r^9*exp(-log(1+r)^2)",
    ],
    "conditional": [
        "(cos(r)-cos(2*r))/r",
        "pi/2 - Si(r)",
        "besselj(0,r)*besselj(1,r)",
        "besselj(a,r)",
        "r^0.99*sin(r^2)",
        "airyai(-r)",
        "sin(r)/log(2+r)",
        "sin(r)*sin(sqrt(2)*r)/r",
    ],
    "divergent": [
        "1/(1+r) - 1/(1+r)^1.01",
        "(1-exp(-r^a))/r",
        "1/(r*log(2+r))",
        "1/(r*log(3+r)*log(log(3+r)))",
        "sin(2*r) - sin(r)",
        "r*sin(r^2)",
        "sin(r)^2/r",
        "besselj(a,r)^2",
        "1/(2+sin(r))/r",
        "sin(log(r))/r",
        "sin(r)/(sqrt(r)+sin(r))",
    ],
}


@pytest.mark.parametrize(
    ("formula", "kind"), [(text, kind) for kind, texts in CONVERGENCE.items() for text in texts]
)
def test_integrals_to_infinity(formula, kind):
    assert asymptotics.integrability(f(formula), oo) == kind


def test_integrals_next_to_a_point():
    kinds = [asymptotics.integrability(sp.sin(1 / r) / r**2, 0, 1, n) for n in (2, 1, 0)]
    assert kinds == ["absolute", "conditional", "divergent"]
    assert asymptotics.integrability(1 / sp.acos(r), 1, -1) == "absolute"
    assert asymptotics.integrability(1 / sp.acos(r) ** 2, 1, -1) == "divergent"


@pytest.mark.parametrize("formula", ["cos(r)*exp(cos(r))/r", "cos(a*r)*cos(r)/r", "(a-1)/r"])
def test_a_bound_proves_no_divergence(formula):
    with pytest.raises(Unsupported):
        asymptotics.integrability(f(formula), oo)


@pytest.mark.parametrize(
    "formula",
    [
        "(1+r^a)^(-b)",
        "exp(r-2*r^a)",
        "cos(a*r)*cos(r)/r",
        "1/(r^a+sqrt(r))",
        "sin(r^a)/r^b",
        "a^-r",
    ],
)
def test_cases_cover_each_value_once_and_agree_with_it(formula):
    def question(g):
        return asymptotics.integrability(g, oo)

    cases = by_cases(question, f(formula))
    numbers = (Q(1, 3), Q(1, 2), Q(2, 3), sp.S.One, sp.S(2))
    for values in ({a: x, b: y} for x in numbers for y in numbers):
        (answer,) = (answer for condition, answer in cases if condition.subs(values))
        assert answer == question(f(formula).xreplace(values))


def test_an_answer_of_a_case_is_in_the_users_parameter():
    cases = dict(by_cases(lambda g: limit(g, sp.S.Zero), sp.expint(a, r)))
    assert cases == {a < 1: oo, sp.Eq(a, 1): oo, a > 1: 1 / (a - 1)}


def test_sizes_and_signs():
    assert asymptotics.eventual_sign(f("exp(-r^0.01) - r^-90"), oo) == -1
    assert asymptotics.eventual_sign(f("2 + sin(r) - 9/r"), oo) == 1
    assert [asymptotics.vanishes(f(g), oo) for g in ("Ci(r)", "r*Ci(r)")] == [True, False]
    assert [asymptotics.stays_bounded(r**k * sp.Ci(r), oo) for k in (1, 2)] == [True, False]
    assert [asymptotics.decays_faster_than(sp.Ci(r) ** 2, k) for k in (1, 2)] == [True, False]
    assert asymptotics.decays_faster_than(f("exp(-r^a)"), oo)
    assert not asymptotics.decays_faster_than(f("exp(-sqrt(log(r)))"), oo)


@pytest.mark.parametrize(
    "formula",
    [
        "1/cosh(r)",
        "exp(-r)/(1+exp(-r))^2",
        "erf(1+r) + erf(1-r)",
        "lowergamma(a,r^2)/r^(2*a)",
        "besselj(a,r)/r^a",
        "(coth(r)-1/r)/r",
        "exp(-1/(1-r^2))",
        "1 - r*exp(-1/r)",
        "expint(1,r^2) - expint(1,2*r^2)",
        "(Ci(r) - log(r))*exp(-r^2)",
    ],
)
def test_smooth_at_the_origin(formula):
    assert series.first_rough_term(f(formula)) is None


@pytest.mark.parametrize(
    ("formula", "power", "logs"),
    [
        ("(1+r)*exp(-r)", 3, 0),
        ("r^2*besselk(2,r)", 4, 1),
        ("r^(7/3)*besselk(7/3,r)", Q(14, 3), 0),
        ("sqrt(r^2+r^4)", 1, 0),
        ("(exp(-r^2) + r^101)/pi", 101, 0),
        ("cos(r)/r^2", -2, 0),
        ("expint(1,r) - expint(1,2*r)", 1, 0),
        ("expint(1,r^2) - 2*expint(1,2*r^2)", 0, 1),
        ("besselk(0,r) - besselk(0,2*r)", 2, 1),
    ],
)
def test_rough_at_the_origin(formula, power, logs):
    assert series.first_rough_term(f(formula))[1:] == (power, logs)


@pytest.mark.parametrize("formula", ["exp(-r^a)", "exp(-r^2) + (a-1)*r^3", "r^a*besselk(a,r)"])
def test_smoothness_that_depends_on_a_parameter_is_unknown(formula):
    with pytest.raises(Unsupported):
        series.first_rough_term(f(formula))


def test_terms_at_a_knot():
    found = series.log_terms((1 - r) * sp.atanh(r), sp.S.One, -1, sp.S(2))
    assert found == [(-Q(1, 2), 1, 1), (sp.log(2) / 2, 1, 0)]
    assert series.expand(r * sp.besselk(1, r)).terms == {0: 1}
    assert series.expand(sp.exp(r), order=sp.S(20)).terms[19] == 1 / sp.factorial(19)
    assert series.leading_power(sp.acos(r / a), a, -1) == Q(1, 2)


CANCELLING_POLES = [
    ("expint(1,r)-expint(1,2r)", 3),
    ("r^(1/3)*uppergamma(-1/3,r)", 2),
    ("exp(-r)+expint(1,r)-expint(1,9r)", 2),
    ("lowergamma(a,r^2)/r^(2a)", 2),
]


@pytest.mark.parametrize(
    ("formula", "dim"), [*CANCELLING_POLES, ("exp(r-2r^a)", 2), ("(r^a+r)/(r+r^2)", 1)]
)
def test_no_limit_disproves_a_kernel_that_is_definite_for_some_parameter(formula, dim):
    assert verify(Kernel(formula, dim), timeout=1).spd.status != "disproved"


@pytest.mark.slow
@pytest.mark.parametrize(("formula", "dim"), CANCELLING_POLES)
def test_a_pole_that_cancels_leaves_a_definite_kernel(formula, dim):
    assert verify(Kernel(formula, dim), timeout=60).spd.status == "proved"


@pytest.mark.parametrize("orders", [(Q(4, 3), Q(1, 3), 1), (Q(1, 3), Q(2, 3), 1)])
def test_hyp2f1_has_a_ball_where_its_orders_differ_by_a_whole_number(orders):
    value_at = balls.double_function(hyp2f1(*orders, 1 - r))
    for x in (0.01, 0.5, 3.0, 900.0):
        assert value_at(x) == pytest.approx(mpmath.hyp2f1(*map(float, orders), 1 - x), rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("hyp2f1(4/3,1/3,1,-r^2)", lambda x: mpmath.hyp2f1(4 / 3, 1 / 3, 1, -(x**2))),
        ("hyp1f1(7/3,3,-r^2)", lambda x: mpmath.hyp1f1(7 / 3, 3, -(x**2))),
    ],
)
def test_hypergeometric_kernels_are_stored_and_emitted(formula, truth):
    k = pickle.loads(pickle.dumps(Kernel(formula, 2)))
    for x in (0.0, 0.4, 1.7, 30.0):
        assert k(x) == pytest.approx(truth(x), rel=1e-12)
        assert k.derivative(x) == pytest.approx(mpmath.diff(truth, x), rel=1e-11, abs=1e-14)
