import math
import pickle
import runpy
from itertools import pairwise, product
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Rational, pi

import gensym
from gensym import DerivationError, InputError, r
from gensym.symbolic.moments.derivation import derive
from gensym.symbolic.moments.radial_moments import moment

CORPUS = runpy.run_path(str(Path(__file__).with_name("corpus.py")))["CORPUS"]
WENDLAND = (1 - r) ** 4 * (4 * r + 1)
y = r**2


def same(a, b):
    return sp.simplify(a - b) == 0


def mpmath_moment(k, n, points=None):
    """The moment of a formula, by mpmath's quadrature at the caller's precision."""
    s, total = int(k.dim), 0
    for start, end, expr in k.pieces:
        f = sp.lambdify(r, expr * r ** (n + s - 1), "mpmath")
        ends = [mpmath.inf if x is sp.oo else mpmath.mpf(x.p) / x.q for x in (start, end)]
        total += mpmath.quad(f, points or ends)
    return total * 2 * mpmath.pi ** (mpmath.mpf(s) / 2) / mpmath.gamma(mpmath.mpf(s) / 2)


def assert_moment_conditions(k, order, digits, points=None, working=None):
    with mpmath.workdps(working or digits + 10):
        for n in range(0, order, 2):
            assert abs(mpmath_moment(k, n, points) - (n == 0)) < mpmath.mpf(10) ** -digits


# Fasshauer 2003, Table 1
LAGUERRE = {
    1: [1, Rational(3, 2) - y, Rational(15, 8) - 5 * y / 2 + y**2 / 2],
    2: [1, 2 - y, 3 - 3 * y + y**2 / 2],
    3: [1, Rational(5, 2) - y, Rational(35, 8) - 7 * y / 2 + y**2 / 2],
}
# Zhang 2007
GENERALIZED_IMQ = {
    1: [1 / pi, (3 - y) / pi, (5 - 10 * y + y**2) / pi],
    2: [1 / pi, 2 * (2 - y) / pi, 3 * (3 - 6 * y + y**2) / pi],
    3: [4 / pi**2, 4 * (5 - 3 * y) / pi**2, 8 * (7 - 14 * y + 3 * y**2) / pi**2],
}
WENDLAND_FACTORS = {
    1: [Rational(3, 2), 7 * (1 - 5 * y) / 3, 105 * (350 - 3960 * y + 7293 * y**2) / 11993],
    2: [
        7 / pi,
        252 * (14 - 55 * y) / (229 * pi),
        693 * (4179 - 37050 * y + 59605 * y**2) / (112901 * pi),
    ],
    3: [
        21 / (2 * pi),
        105 * (10 - 33 * y) / (34 * pi),
        3465 * (170 - 1261 * y + 1820 * y**2) / (9274 * pi),
    ],
}


@pytest.mark.parametrize(("s", "d"), list(product((1, 2, 3), (0, 1, 2))))
def test_the_tabulated_kernels(s, d):
    tables = {
        "exp(-r**2)": LAGUERRE[s][d] * sp.exp(-y) / pi ** Rational(s, 2),
        "generalized_imq": GENERALIZED_IMQ[s][d] / (1 + y) ** (2 * d + s),
        "wendland_c2": WENDLAND_FACTORS[s][d] * WENDLAND,
    }
    for weight, expected in tables.items():
        k = derive(weight, s, 2 * d + 2)
        assert k.exact
        assert sp.cancel(k.expr / expected) == 1


@pytest.mark.parametrize(
    ("weight", "roughness", "fourth"),
    [
        ("epanechnikov", Rational(5, 4), Rational(-1, 21)),
        ("biweight", Rational(805, 572), Rational(-1, 33)),
        ("triweight", Rational(3780, 2431), Rational(-3, 143)),
    ],
)
def test_density_kernels(weight, roughness, fourth):
    k = gensym.derive(weight, 1, 4)
    assert gensym.Kernel(k.expr**2, 1, support=1).moment(0) == roughness
    assert k.moment(4) == fourth


def test_the_constants_of_the_quintic_spline():
    spline = "(3−r)₊⁵ − 6(2−r)₊⁵ + 15(1−r)₊⁵"
    found = [derive(spline, s).construction.coefficients[0] for s in (1, 2, 3)]
    assert found == [Rational(1, 120), 7 / (478 * pi), 1 / (120 * pi)]


@pytest.mark.ci
def test_the_gaussian_at_order_40():
    k = derive("gaussian", 2, 40)
    assert sp.expand(k.expr * pi * sp.exp(y) - sp.assoc_laguerre(19, 1, y)) == 0
    assert_moment_conditions(k, 40, 30, [0, 4, 8, 12, 18], working=60)


def test_a_bump_at_order_12():
    k = derive("exp(-1/(1-r**2))", 3, 12, support=1)
    assert not k.exact
    assert_moment_conditions(k, 12, 35)


def test_the_radii_cover_the_error_of_the_coefficients():
    made = derive("1/(1+exp(r**2))", 2, 8).construction
    with mpmath.workdps(120):
        moments = [mpmath.pi * mpmath.factorial(k) * mpmath.altzeta(k + 1) for k in range(7)]
        truth = mpmath.lu_solve([moments[j : j + 4] for j in range(4)], [1, 0, 0, 0])
        for c, radius, true in zip(made.coefficients, made.radii, truth, strict=True):
            assert abs(mpmath.mpf(c) - true) <= radius < 1e-40 * abs(true)


@pytest.mark.parametrize("weight", ["exp(-r-sqrt(r))", "1/(1+exp(r**2))"])
def test_weights_that_stall_sympy(weight):
    k = derive(weight, 2, 4)
    assert not k.exact
    assert_moment_conditions(k, 4, 20, [0, 1, 4, 16, 64, 256])


def test_a_narrow_far_peak_is_not_missed():
    k = derive("exp(-r^2) + sech(1000(r-50))", 1, 4)
    assert_moment_conditions(k, 4, 15, [0, 3, 10, 49.9, 49.99, 50, 50.01, 50.1], working=30)


def test_a_symbolic_dimension_gives_the_laguerre_formula():
    s = sp.Symbol("s")
    k = gensym.derive("exp(-r**2)", s, 6)
    assert k.dim == s
    assert same(k.expr, sp.assoc_laguerre(2, s / 2, y) * sp.exp(-y) / pi ** (s / 2))
    assert same(k.moment(6), s * (s + 2) * (s + 4) / 8)


@pytest.mark.parametrize("method", ["polynomial", "laplacian"])
@pytest.mark.parametrize("weight", ["exp(-a*r^2)", "(1+r^2)^-a", "(1-r/a)_+^4 (4r/a+1)"])
def test_fixing_parameters_before_or_after_is_the_same(weight, method):
    a, s = sp.symbols("a s", positive=True)
    general = derive(weight, s, 4, method=method).expr.subs({a: 7, s: 3})
    assert same(general, derive(weight, 3, 4, method=method, params={"a": 7}).expr)


def test_a_users_own_symbols_stay_in_the_result():
    a, radius = sp.symbols("a r")
    k = gensym.derive(sp.exp(-a * radius**2), 2)
    assert k.expr.subs(a, 1) == sp.exp(-y) / pi
    assert k.moment(2) == 1 / a


@pytest.mark.ci
def test_parameters_without_a_closed_form_must_be_fixed():
    with pytest.raises(DerivationError, match="params"):
        derive("1/(a + gamma(1 + r^2))", 1)


def test_the_two_constructed_kernels():
    flat = (197 + 788 * r - 1894 * y - 1716 * r**3 + 1155 * y**2) / (11 * pi)
    solid = 165 * (95 + 380 * r - 814 * y - 676 * r**3 + 455 * y**2) / (416 * pi)
    for s, expected in ((2, flat), (3, solid)):
        k = derive("wendland_c4", s, 4, method="laplacian")
        assert sp.cancel(k.expr / expected) == sp.expand((1 - r) ** 4)
        assert k.expr.has((1 - r) ** 4)


def test_both_methods_agree_on_the_gaussian():
    assert same(derive("gaussian", 3, 8, method="laplacian").expr, derive("gaussian", 3, 8).expr)


@pytest.mark.parametrize(
    ("weight", "support"), [("quintic_spline", None), ("exp(-1/(1-r^2))", 1), ("matern52", None)]
)
def test_the_laplacian_method_meets_the_moment_conditions(weight, support):
    k = derive(weight, 2, 6, support=support, method="laplacian")
    assert_moment_conditions(k, 6, 15)
    with mpmath.workdps(25):
        for n in (1, 6, 7):
            assert float(moment(k, n)) == pytest.approx(float(mpmath_moment(k, n)), rel=1e-13)


@pytest.mark.parametrize(
    ("weight", "highest"),
    [
        *[("wendland_c2", 4), ("wendland_c4", 6), ("wendland_c6", 8), ("matern12", 2)],
        *[("matern32", 4), ("biweight", 2), ("cubic_spline", 4), ("r*besselk(1, r)", 2)],
    ],
)
def test_the_laplacian_method_says_what_order_is_possible(weight, highest):
    derive(weight, 2, highest, method="laplacian")
    with pytest.raises(DerivationError, match=f"highest order it allows is {highest}"):
        derive(weight, 2, 10, method="laplacian")


@pytest.mark.parametrize(
    ("weight", "dim", "order", "message"),
    [
        ("(1-r)**4*(4*r+1)", 2, 2, "does not decay.*support=1"),
        ("(3-r)**2", 2, 2, "support=3"),
        ("cos(r)", 1, 2, "does not decay"),
        ("(1+r**2)**-2", 2, 4, "moment of degree 4.*degree 2.*order 2"),
        ("(1+r**2)**-4", 2, 6, "moment of degree 8.*order 4"),
        ("exp(-r)/r^2", 2, 2, "singular at r = 0"),
        ("(1-2r^2) exp(-r^2)", 1, 2, "mass 0.*singular"),
        ("Piecewise((2-3r, r<1))", 2, 2, "singular"),
        ("(y^2 - 4y + 2) exp(-y)", 2, 4, "singular at order 4"),
        ("(1 - r tanh(r)) sech(r)", 1, 2, "singular"),
    ],
)
def test_a_kernel_that_does_not_exist(weight, dim, order, message):
    with pytest.raises(DerivationError, match=message):
        derive(weight, dim, order)


def test_a_weight_of_mass_zero_may_still_have_a_kernel():
    assert_moment_conditions(derive("(1-2r^2) exp(-r^2)", 1, 4), 4, 15)


@pytest.mark.parametrize(
    "arguments",
    [{"order": order} for order in (0, 3, -2, 2.5, "4", None, True, 102, 10**30)]
    + [{"method": "other"}],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        derive("gaussian", 2, **arguments)


def test_the_largest_order_and_dimension():
    k = derive("gaussian", 100, 100)
    assert sp.expand(k.expr * pi**50 * sp.exp(y) - sp.assoc_laguerre(49, 50, y)) == 0


def case_for(weight):
    """One case a weight, such that the corpus as a whole covers every dimension and order."""
    cases = weight.cases()
    return cases[7 * CORPUS.index(weight) % len(cases)]


@pytest.mark.parametrize("weight", CORPUS, ids=lambda weight: weight.name)
def test_each_weight_takes_its_route_and_survives_pickling(weight):
    k = gensym.derive(weight.formula, *case_for(weight), support=weight.support)
    assert weight.exact in (None, k.exact)
    assert pickle.loads(pickle.dumps(k))._radial == k._radial


def emitted_moments(k, order):
    """Moments of the compiled kernel by Gauss's rule on graded panels, and those of its modulus."""
    knots = [0.0, *(float(piece.end) for piece in k._radial.pieces)]
    edges = set(knots[:-1])
    for start, end in pairwise(knots):
        if end < math.inf:
            steps = (end - start) * 2.0 ** -np.arange(1, 52)
            edges |= {*(start + steps), *(end - steps), *np.linspace(start, end, 9)}
        else:
            edges |= {*(start + 2.0 ** np.arange(-50, 50, 0.125)), *(start + np.arange(3000.0))}
    edges = np.array(sorted(edges))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (1 + nodes)
    shells = k(x) * half * weights * 2 * np.pi ** (k.dim / 2) / math.gamma(k.dim / 2)
    parts = [shells * x ** (n + k.dim - 1) for n in range(0, order, 2)]
    return np.array([p.sum() for p in parts]), np.array([np.abs(p).sum() for p in parts])


def check_emitted_code(weight, dim, order):
    k = gensym.derive(weight.formula, dim, order, support=weight.support)
    moments, sizes = emitted_moments(k, order)
    assert abs(moments[0] - 1) < 1e-10
    assert np.all(np.abs(moments[1:]) < 1e-10 * sizes[1:])


@pytest.mark.parametrize("weight", CORPUS[11::23], ids=lambda weight: weight.name)
@pytest.mark.ci
def test_the_emitted_code_has_the_right_moments(weight):
    check_emitted_code(weight, *case_for(weight))


@pytest.mark.slow
@pytest.mark.parametrize("weight", CORPUS, ids=lambda weight: weight.name)
def test_the_whole_corpus(weight):
    for dim, order in weight.cases():
        assert weight.exact in (
            None,
            derive(weight.formula, dim, order, support=weight.support).exact,
        )
        check_emitted_code(weight, dim, order)
