import mpmath
import pytest
import sympy as sp
from flint import arb
from sympy import Rational, pi

from gensym import DerivationError, r
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments import double_exponential, integrals, mellin
from gensym.symbolic.moments.derivation import derive
from gensym.symbolic.moments.radial_moments import convergence, moment


def test_the_integral_that_sympy_got_wrong():
    assert moment(read("-sqrt(1-r)*log(1-r)", 1, support=1), 0) == 2 * Rational(4, 9)


def test_a_wrong_closed_form_is_caught_by_quadrature(monkeypatch):
    monkeypatch.setattr(mellin, "integral", lambda piece, p: 1 / sp.S(17) + Rational(1, 10**12))
    found = moment(read("exp(-17r)", 1), 0)
    integrals.closed_forms.cache_clear()
    assert found.is_Float
    assert abs(found - Rational(2, 17)) < 1e-38


@pytest.mark.parametrize(
    ("formula", "support", "n", "half"),
    [
        ("sin(r)/r", None, 0, pi / 2),
        ("(sin(r)/r)^4", None, 1, sp.log(2)),
        ("(exp(-r) - exp(-2r))/r", None, 0, sp.log(2)),
        ("exp(-r) log(r)", None, 0, -sp.EulerGamma),
        ("log(r)^2", 1, 1, Rational(1, 4)),
        ("1/sqrt(1-r^2)", 1, 0, pi / 2),
        ("1/(1+r^2)", 1, 0, pi / 4),
        ("1/((1+r^2)(4+r^2))", None, 0, pi / 12),
        ("(1+r)^-1.0001", None, 0, 10000),
        ("exp(-r) cos(1000r)", None, 0, Rational(1, 1000001)),
        ("exp(-r^2) cos(2r)", None, 0, sp.sqrt(pi) / (2 * sp.E)),
        ("exp(-(r-1)^2)", 1, 0, sp.sqrt(pi) * sp.erf(1) / 2),
        ("besselj(0, r)", None, 0, 1),
        ("(besselj(1, r)/r)^2", None, 1, Rational(1, 2)),
        ("besselk(0, r)", None, 1, 1),
        ("expint(1, r)", None, 2, Rational(2, 3)),
        ("uppergamma(1/3, r)", None, 0, sp.gamma(Rational(4, 3))),
        ("1 - erf(r)", None, 0, 1 / sp.sqrt(pi)),
        ("min(1, r^-3)", None, 1, Rational(3, 2)),
    ],
)
def test_exact_moments(formula, support, n, half):
    found = moment(read(formula, 1, support=support), n)
    assert not found.has(sp.Float)
    assert abs((found - 2 * half).evalf(30, chop=True)) < 1e-28


@pytest.mark.parametrize(
    ("formula", "half"),
    [
        ("sech(r)", pi / 2),
        ("sech(1e20 r)", pi / 2 / 10**20),
        ("sech(r/1e20)", pi / 2 * 10**20),
        ("sech(1e4 (r - 100pi))", pi / 10**4),
        ("cos(r)/(1+r^2)", pi / 2 / sp.E),
        ("sin(r)^2/(1+r^2)", pi / 4 * (1 - sp.exp(-2))),
        ("log(1 + 1/r^2)", pi),
        ("r/sinh(r)", pi**2 / 4),
        ("(sinh(r) - r)/(r^2 sinh(r))", sp.log(2)),
        ("exp(-exp(r))", -sp.Ei(-1)),
    ],
)
def test_quadrature_encloses_known_integrals(formula, half):
    (ball,) = double_exponential.integrate(read(formula, 1).pieces, [1], 120)
    assert ball.rel_accuracy_bits() > 105
    with precision(200):
        assert ball.overlaps(arb(str(half.evalf(60))))


def test_quadrature_admits_defeat():
    with pytest.raises(DerivationError, match="does not settle"):
        double_exponential.integrate(read("sin(1/r)", 1, support=1).pieces, [1], 30)


@pytest.mark.parametrize(
    ("formula", "dim", "kinds"),
    [
        ("(1+r^2)^-2", 1, "aaadd"),
        ("(1+r^2)^-2", 2, "aaddd"),
        ("(1+1e-40 r^2)^-2.000001", 2, "aaadd"),
        ("1/(1+r^2) - 1/(2+r^2)", 1, "aaadd"),
        ("1/((1+r^2) log(2+r))", 1, "adddd"),
        ("1/((1+r^2) log(2+r)^2)", 1, "aaddd"),
        ("sin(r)/r^3 (1 - exp(-r^2))", 1, "aacdd"),
        ("(sin(r)/r)^2", 1, "adddd"),
        ("besselj(1, r)/r", 1, "acddd"),
        ("(besselj(1, r)/r)^2", 1, "aaddd"),
        ("cos(r^2)", 1, "cdddd"),
        ("exp(cos(r))/(1+r^2)^2", 1, "aaadd"),
        ("exp(-r^0.1)", 3, "aaaaa"),
        ("1/(1+exp(exp(r)))", 3, "aaaaa"),
        ("exp(-r)/r^3", 2, "ddaaa"),
        ("r^2 log(r)", 2, "ddddd"),
        ("(1-r)_+^-1", 2, "ddddd"),
    ],
)
def test_convergence(formula, dim, kinds):
    radial = read(formula, dim)
    assert "".join(convergence(radial, n)[0] for n in range(5)) == kinds


def test_a_divergent_moment_is_an_error():
    with pytest.raises(DerivationError, match="degree 2"):
        moment(read("1/(1+r^2)", 1), 2)


@pytest.mark.parametrize("weight", ["matern32", "sech(r)"])
def test_moments_from_the_construction_match_the_formula(weight):
    k = derive(weight, 1, 4)
    f = sp.lambdify(r, k.expr, "mpmath")
    for n in range(6):
        with mpmath.workdps(25):
            direct = 2 * mpmath.quad(lambda x, n=n: x**n * f(x), [0, 5, 20, mpmath.inf])
        assert float(moment(k, n)) == pytest.approx(float(direct), rel=1e-14, abs=1e-20)
        assert moment(k, n).has(sp.Float) != k.exact


def test_factors_with_long_coefficients():
    product = (10**30 * r + 1) * (10**31 * r + 3)
    assert tidy(sp.expand(product)) == product


def test_absurd_scales_are_refused():
    with pytest.raises(DerivationError, match="Rescale"):
        derive("exp(-r - 1e9)", 2)


@pytest.mark.parametrize("x", ["1/3", "7/3", "100/3", "190/3", "1000/3"])
def test_bessel_k_is_enclosed_on_both_sides_of_its_shortcut(x):
    value = sp.besselk(Rational(23, 10), Rational(x))
    ball = balls.accurate(value, 100)
    assert ball.rel_accuracy_bits() >= 100
    with precision(200):
        assert ball.overlaps(arb(str(value.evalf(60))))


@pytest.mark.parametrize(
    "formula", ["exp(-(r/54)^a)", "exp(-r^a/54)", "(1 - r/54)_+^a", "(54 + r^2)^-a"]
)
def test_exponents_with_many_digits(formula):
    a = 1.2345678901234567
    truth = {
        "exp(-(r/54)^a)": 108 * mpmath.gamma(1 + 1 / a),
        "exp(-r^a/54)": 2 * 54 ** (1 / a) * mpmath.gamma(1 + 1 / a),
        "(1 - r/54)_+^a": 108 / (1 + a),
        "(54 + r^2)^-a": 54 ** (0.5 - a) * mpmath.beta(0.5, a - 0.5),
    }[formula]
    k = derive(formula, 1, params={"a": a})
    assert float(k.construction.coefficients[0]) == pytest.approx(float(1 / truth), rel=1e-13)
