"""Kernels that are analytic in a strip, against mpmath's transforms and known boundaries."""

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, arb

import gensym
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import as_arb, number
from gensym.symbolic.continuation.axis import first_singularity, is_even
from gensym.symbolic.continuation.far_strip import FarStrip
from gensym.symbolic.continuation.puiseux import Neighbourhood
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.contour import contour_terms
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.positivity.imaginary_axis import ridge
from gensym.symbolic.positivity.nearest_singularity import exponential_tail

THIRD = sp.Rational(1, 3)
ANALYTIC = [
    (1 - r**2 / 5) / sp.cosh(r) ** 2,
    r**2 * sp.exp(-sp.sqrt(1 + r**2)),
    sp.exp(-(r**2)) * (2 + r**2) ** -THIRD,
    sp.cos(r) / sp.cosh(r) ** (5 * THIRD),
    1 / (sp.exp(2 * r) + 2 + sp.exp(-2 * r)),
]
WEIGHTS = [
    *("1/cosh(r)", "1/cosh(r)^2", "exp(-sqrt(1+r^2))", "r/sinh(r)", "exp(-r^2)/(1+r^2)"),
    *("exp(-r)/(1+exp(-r))^2", "1/(1+r^2+r^4/5)^4"),
]


def verdict(kernel):
    return decide(kernel._radial, 600)


def hankel(expr, dim, t):
    """The transform over (2π)^(s/2)·t^(−ν)."""
    f, nu = sp.lambdify(r, expr, "mpmath"), mp.mpf(dim) / 2 - 1
    edges = mp.linspace(0, 48, 25)
    return mp.quad(
        lambda x: f(x) * x ** (nu + 1) * mp.besselj(nu, t * x), edges, method="gauss-legendre"
    )


@pytest.mark.parametrize(
    ("expr", "dim", "t"), list(zip(ANALYTIC, (2, 1, 3, 2, 4), (5, 18, 12, 12, 5), strict=True))
)
def test_the_terms_of_the_contour_enclose_the_transform(expr, dim, t):
    a = first_singularity(expr, 1.0)
    with mp.workdps(25), precision(128):
        total = arb(0)
        for c, height, power in contour_terms(expr, sp.S(dim), a, float(a)):
            order = as_arb(power) + dim / 2 - 1
            total += c * arb(t) ** -as_arb(power) * (number(height) * t).bessel_k(order)
        assert total.contains(arb(float(hankel(expr, dim, t))))
        assert total.rad() < abs(total.mid())


@pytest.mark.parametrize("expr", ANALYTIC)
def test_a_puiseux_series_holds_the_function_all_round(expr):
    a, f = first_singularity(expr, 1.0), sp.lambdify(r, expr, "mpmath")
    with mp.workdps(30), precision(128):
        series = Neighbourhood(a, arb(0.25), 4).series(expr)
        for x in (1, 1j, -0.99 + 0.01j, 0.3 - 0.5j, -0.5 - 0.001j):
            value = f(1j * mp.sqrt(mp.mpf(a.evalf(30)) ** 2 - mp.mpc(x) / 4))
            total = sum(c * acb(x) ** as_arb(p) for p, c in series.terms.items())
            assert abs(total - complex(value)) < series.error * abs(x) ** float(series.order)


@pytest.mark.parametrize("expr", [*ANALYTIC, 1 / (1 + r**2 + r**4 / 5)])
def test_the_far_integral_is_a_bound(expr):
    f = sp.lambdify(r, expr, "mpmath")
    true = mp.quad(lambda x: abs(f(x + 2j)), [16, 17, 20, 40, mp.inf])
    with precision(128):
        assert FarStrip(16, arb(2)).integral(expr).upper() > float(true) * (1 - 1e-6)


@pytest.mark.parametrize("expr", [1 / (2 + sp.cos(r)), 1 / (r**2 - 400), sp.exp(r) / sp.cosh(r)])
def test_no_far_integral_without_decay_or_with_a_pole(expr):
    with precision(128), pytest.raises(Unsupported):
        FarStrip(16, arb(2)).integral(expr)


def test_evenness_is_decided_exactly():
    assert is_even(sp.exp(-r / 2) / (1 + sp.exp(-r)))
    assert not is_even(sp.exp(-r) / (1 + sp.exp(-r)) ** 2 + sp.exp(-r) / 10**30)


@pytest.mark.parametrize(
    ("weight", "dim", "order"),
    [
        pytest.param(weight, dim, order, marks=[pytest.mark.slow] * ((dim, order) != (2, 4)))
        for weight in WEIGHTS
        for dim in (1, 2, 3)
        for order in (4, 6)
    ],
)
def test_generating_functions_of_smooth_weights_are_definite(weight, dim, order):
    assert verdict(gensym.derive(weight, dim, order)).status == "proved"


@pytest.mark.parametrize(
    ("formula", "dim", "bound"),
    [
        ("(1 - {}*r^2)/cosh(r)", 1, "4/pi^2"),
        ("1/cosh(r) - {}/cosh(r/2)", 2, "1/4"),
        ("exp(-sqrt(1+r^2)) - {}*exp(-sqrt(1+r^2/4))", 2, "1/4"),
    ],
)
def test_both_sides_of_a_mass_of_zero(formula, dim, bound):
    for factor, status in (("0.999", "proved"), ("1.001", "disproved")):
        kernel = gensym.Kernel(formula.format(f"({factor}*{bound})"), dim)
        assert verdict(kernel).status == status


@pytest.mark.parametrize(("factor", "side"), [("0.99", 1), ("1.01", -1)])
def test_the_tail_has_the_sign_of_the_residue(factor, side):
    tail = exponential_tail(gensym.Kernel(f"(1 + {factor}*4r^2/pi^2)/cosh(r)", 2)._radial)
    expr = (1 + sp.Rational(factor) * 4 * r**2 / sp.pi**2) / sp.cosh(r)
    assert (tail.singularity, tail.side) == (sp.pi / 2, side)
    assert side * 2 * mp.pi * hankel(expr, 2, tail.reach) > float(tail.floor)


def test_a_failure_far_below_any_double_is_found():
    found = verdict(gensym.Kernel("1/cosh(r) - 0.0001/cosh(1.01r)", 1))
    t = mp.mpf(found.frequency)
    assert mp.sech(mp.pi * t / 2) < 0.0001 / 1.01 * mp.sech(mp.pi * t / 2.02)


@pytest.mark.parametrize("formula", ["1/(cosh(r) + 1.001)", "exp(-r^2 - r^4/10^6)"])
def test_a_kernel_with_no_singularity_on_the_axis_is_disproved(formula):
    """The first has the transform sin(at)/sinh(πt); the second is Marcinkiewicz's theorem."""
    assert verdict(gensym.Kernel(formula, 1)).status == "disproved"


@pytest.mark.parametrize(
    "formula", ["1/(cosh(r) + 0.999)", "exp(-r^2)", "cos(r)", "sinc(r)", "exp(-sqrt(1+r^2))"]
)
def test_a_definite_function_is_log_convex_on_the_axis(formula):
    assert ridge(gensym.Kernel(formula, 1)._radial) is None
