"""Mass, order and derived kernels rest on exact expansions and on enclosures."""

import math
import pickle
from dataclasses import replace

import mpmath
import pytest
import sympy as sp
from flint import arb
from sympy import Rational, pi

from gensym import DerivationError, Kernel, derive, r, verify
from gensym.support.precision import precision
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments import integrals, mellin, quadrature
from gensym.symbolic.moments.basis import unrounded
from gensym.symbolic.moments.coefficients import coefficients
from gensym.symbolic.moments.existence import convergence, existence
from gensym.symbolic.verification.verifier import moment_table

a = sp.Symbol("a", positive=True)


def table(k):
    return moment_table(k._radial, 600)


def test_the_derivatives_of_an_inexact_kernel_at_the_origin():
    k = derive("1/cosh(r)", 3, 4, method="laplacian")
    # The moments of sech are π³/8 and 5π⁵/32, and sech = 1 − r²/2 + 5r⁴/24.
    c0 = 2 / math.pi**4
    c1 = c0 * 5 * math.pi**2 / 24
    for kernel in (k, pickle.loads(pickle.dumps(k))):
        assert kernel(0) == pytest.approx(c0 + 3 * c1, rel=1e-14)
        assert kernel.derivative(0) == 0
        assert kernel.derivative(0, 2) == pytest.approx(-c0 - 25 / 3 * c1, rel=1e-13)
    assert k.taylor([0, 0, 0], 2)[2, 0, 0] == pytest.approx(-0.37234 / 2, rel=1e-5)
    assert k.expr.has(sp.Float)


@pytest.mark.parametrize(
    ("weight", "height"),
    [("exp(-r^2)*besselj(1,r)/r", 1.069377), ("exp(-r^2)*sinc(r)", 1.103474)],
)
def test_rounding_leaves_no_pole(weight, height):
    k = derive(weight, 2, 6, method="laplacian")
    assert float(limit(unrounded(k._radial).expr, sp.S.Zero)) == pytest.approx(height, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("weight", ["exp(-r^2)*besselj(1,r)/r", "exp(-r^2)*sinc(r)", "r/sinh(r)"])
def test_the_code_has_no_pole(weight):
    k = derive(weight, 2, 6, method="laplacian")
    with mpmath.workdps(200):
        near = sp.lambdify(r, unrounded(k._radial).expr, "mpmath")(mpmath.mpf(10) ** -12)
    assert k([0, 1e-300, 1e-12]) == pytest.approx([float(near)] * 3, rel=1e-13)


def test_rounding_leaves_no_jump():
    k = derive("(1-r^2/3)_+^4 exp(-r^2)/(3+r^2) + (1-r^2)_+^4/7", 2, 4, method="laplacian")
    assert not k.exact
    for knot, inner, outer in unrounded(k._radial).sides:
        assert sp.simplify((inner - outer).subs(r, knot)) == 0


def test_coefficients_to_any_precision_and_not_from_an_altered_record():
    radial = derive("sech(r)", 1, 4, method="laplacian")._radial
    first, second = coefficients(radial, 400)
    with precision(500):
        assert first.overlaps(1 / arb.pi()) and second.overlaps(arb.pi() / 8)
    assert second.rel_accuracy_bits() >= 400
    made = radial.construction
    wrong = replace(made, coefficients=(made.coefficients[0], -made.coefficients[1]))
    assert coefficients(replace(radial, construction=wrong)) is None


@pytest.mark.parametrize(
    ("formula", "dim"),
    [
        ("1/(1+r)-1/(1+r)^1.01", 1),
        ("(sin(2r)-sin(r))/r", 3),
        ("(1-exp(-r^a))/r", 1),
        ("1/(1+r)-1/(1+r)^1.0000001", 1),
        ("exp(-r) + 1e-90/(1+r)", 1),
        ("1/((2+r) log(2+r))", 1),
        ("r^-a", 2),
        ("exp(-a r)/r^3", 3),
        ("sin(r)^2/r", 1),
    ],
)
def test_a_divergent_mass_has_no_value(formula, dim):
    k = Kernel(formula, dim)
    assert table(k).moments == ((0, None, "divergent"),)
    with pytest.raises(DerivationError, match="diverges"):
        k.moment(0)
    with pytest.raises(DerivationError):
        derive(formula, dim)


@pytest.mark.parametrize(
    ("formula", "dim", "mass"),
    [
        ("pi/2-Si(r)", 1, 2),
        ("exp(-r^0.01)", 2, 200 * pi * sp.factorial(199)),
        ("(exp(-r)-exp(-3r))/r", 1, 2 * sp.log(3)),
        ("1/(1+r)-1/(2+r)", 1, 2 * sp.log(2)),
        ("(1/(1-r) - 2/(1-r^2)) Heaviside(1-r)", 1, -2 * sp.log(2)),
    ],
)
def test_a_mass_whose_terms_cancel_or_decay_slowly(formula, dim, mass):
    found = table(Kernel(formula, dim)).moments[0].value
    assert abs(sp.N(found / mass, 50) - 1) < 1e-38


def test_an_odd_moment_is_listed_with_its_value_and_does_not_end_the_order():
    report = verify(Kernel("(cos(r)-cos(2r))/(pi*r^2)", 1), timeout=600)
    assert report.order == 2
    assert report.moments[1:] == ((1, 2 * sp.log(2) / pi, "conditional"), (2, None, "divergent"))
    degree, value, kind = table(Kernel("exp(1)*cos(r)/(1+r^2)/pi", 1)).moments[1]
    assert (degree, kind) == (1, "conditional")
    truth = (sp.exp(2) * sp.E1(1) - sp.Ei(1)) / pi
    assert abs(sp.N(value - truth, 50)) < 1e-39
    assert float(value) == pytest.approx(-0.0872416, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "dim", "n", "inside", "outside"),
    [
        ("(1+r^2)^-a", 3, 2, ["2.51", "40"], ["2.5", "1"]),
        ("exp(-r)/r^a", 2, 0, ["1", "1.99"], ["2", "7"]),
        ("1/(r^a (1+r)^2)", 3, 0, ["1.01", "2.99"], ["1", "3"]),
        ("r^300/(1+r)^a", 1, 0, ["302"], ["301", "1"]),
    ],
)
def test_the_condition_on_a_parameter(formula, dim, n, inside, outside):
    radial = read(formula, dim)
    kind, condition = existence(radial, n)
    assert (kind, convergence(radial, n)) == ("absolute", "unknown")
    assert all(condition.subs(a, Rational(x)) for x in inside)
    assert not any(condition.subs(a, Rational(x)) for x in outside)


def test_the_order_names_the_values_for_which_it_holds():
    found = table(derive("(1+r^2)^-a", 1))
    assert found.remarks[0] == "if a > 1/2"
    assert (found.moments[-1].degree, found.order_remark) == (2, "if a > 1")
    found = table(Kernel("(1 + a (1 - 2r^2)) exp(-r^2)/sqrt(pi)", 1))
    assert found.moments[-1].value.subs(a, Rational(1, 2)) == 0
    assert found.order_is_bound and "moment 2 is 0" in found.order_remark
    assert not table(derive("exp(-r^a)", 2, 4)).order_is_bound


def test_the_printed_report_says_what_the_order_rests_on():
    text = str(verify(derive("(1+r^2)^-a", 1), timeout=600))
    assert "1 (if a > 1/2)" in text and "2 (if a > 1)" in text


def test_a_closed_form_that_fails_only_at_a_special_value_is_dropped(monkeypatch):
    wrong = (1 + sp.sign(a - 1) ** 2) / 38 / a
    monkeypatch.setattr(integrals, "_by_rule", lambda piece, p: wrong)
    assert integrals.closed_forms(read("exp(-19 a r)", 1), (0,)) is None
    monkeypatch.setattr(integrals, "_by_rule", lambda piece, p: 1 / (23 * a))
    assert integrals.closed_forms(read("exp(-23 a r)", 1), (0,))


def test_no_rule_continues_a_term_that_diverges_at_a_knot():
    (piece,) = read("1/(1-r) - 2/(1-r^2)", 1, support=1).pieces
    assert mellin.integral(piece, sp.S.One) is None


def test_a_numerical_mass_is_one_only_within_its_ball():
    found = table(Kernel("sech(r)/pi", 1))
    assert found.moments[-1].degree == 2 and "to within 1e-" in found.remarks[0]
    assert table(Kernel("sech(r)/pi + 1e-30 exp(-r)", 1)).moments[-1].degree == 0


def test_no_order_rests_on_an_estimate(monkeypatch):
    monkeypatch.setattr(quadrature, "integrate", lambda *_: None)
    k = derive("sech(29r)", 1, 4)
    assert float(k.moment(4)) == pytest.approx(float(derive("sech(r)", 1, 4).moment(4)) / 29**4)
    found = table(k)
    assert len(found.moments) == 1 and found.order_is_bound and "estimate" in found.remarks[0]
    assert coefficients(k._radial) is None
    for cached in (integrals.enclosures, integrals.closed_forms):
        cached.cache_clear()


@pytest.mark.parametrize(
    ("factor", "rounding", "order"),
    [("3989422804014327", 2**-53, 4), ("3989422804014427", 2**-53, 0), ("3989", 1.3e-4, 4)],
)
def test_the_order_to_the_digits_typed(factor, rounding, order):
    radial = read(f"{factor}/10^{len(factor)} (3 - r^2)/2 exp(-r^2/2)", 1)
    found = moment_table(replace(radial, rounding=rounding), 600)
    assert found.moments[-1].degree == order
    assert ("digits typed" in found.order_remark) == bool(order)
    assert moment_table(radial, 600).moments[-1].degree == 0


@pytest.mark.parametrize(
    ("weight", "support", "message"),
    [
        ("exp(-r^2) (1 + r^1.999)", None, "not so smooth at r = 0"),
        ("exp(-r^2) + 1e-80 exp(-r)", None, "not so smooth at r = 0"),
        ("(1-r^2)^3 + 1e-80 (1-r^2)^2", 1, "not so smooth at r = 1"),
        ("exp(-r^(2/(1+a)))", None, "Fix the parameters|not so smooth at r = 0"),
    ],
)
def test_too_rough_for_a_laplacian(weight, support, message):
    with pytest.raises(DerivationError, match=message):
        derive(weight, 2, 4, support=support, method="laplacian")


@pytest.mark.parametrize(("weight", "support"), [("exp(-r^2.001)", None), ("(1-r^2)^2.001", 1)])
def test_just_smooth_enough_for_a_laplacian(weight, support):
    assert derive(weight, 2, 4, support=support, method="laplacian").moment(2) == 0


@pytest.mark.parametrize(
    ("formula", "place", "value"),
    [
        ("r^0.01", 0, 0),
        ("(1 + r^0.001) (1 - exp(-r))/r", 0, 1),
        ("exp(-r) + 1/log(r/(1+r))", 0, 1),
        ("exp(-r) (1 - 1e-9 log(r))", 0, math.inf),
        ("Piecewise((2, r < 1), (1 + (r-1) log(r-1), r < 2))", 1, 1),
        pytest.param("expint(1,r)-expint(1,2r)", 0, math.log(2), marks=pytest.mark.slow),
        pytest.param("r^(1/3)*uppergamma(-1/3,r)", 0, 3, marks=pytest.mark.slow),
    ],
)
def test_the_value_at_a_singular_point_is_the_limit(formula, place, value):
    assert Kernel(formula, 1)(place) == pytest.approx(value, rel=1e-15, abs=0)


def test_a_laplacian_says_for_which_values_its_moments_hold():
    report = verify(derive("(1-r^2)^(a+1)", 2, 4, support=1, method="laplacian"))
    assert "where the weight has 2 continuous derivatives" in " ".join(str(report).split())
    assert report.spd.status != "proved"
