"""Emitted code against mpmath, on the catalogue and on formulas that are hard to evaluate."""

import math
from importlib import import_module

import mpmath
import numpy as np
import pytest
import sympy as sp
from gensym.generated._index import MODULES

import gensym
from gensym.kernel import compiled


def true_values(expr, radii):
    function = sp.lambdify(gensym.r, expr, "mpmath")
    with mpmath.workdps(70):
        return np.array([float(function(mpmath.mpf(float(x)))) for x in radii])


def radii_for(k):
    end = min(k.support, 9)
    near = 10.0 ** -np.arange(1, 15, 0.9)
    return end * np.concatenate([np.random.default_rng(0).random(50), near, 1 - near])


def assert_close_to_peak(got, expected):
    assert abs(got - expected).max() <= 1e-14 * abs(expected).max()


@pytest.mark.parametrize("recipe", MODULES, ids=MODULES.values())
@pytest.mark.by_default(
    recipe=[("gaussian", 2, 6), ("wendland_c2", 3, 4), "thin_plate", "cubic_spline"]
)
def test_shipped_module(recipe):
    module = import_module(f"gensym.generated.{MODULES[recipe]}")
    k = gensym.Kernel(recipe, module.DIM) if isinstance(recipe, str) else gensym.derive(*recipe)
    radii = radii_for(k)
    assert (k.dim, k.support) == (module.DIM, module.SUPPORT)
    assert_close_to_peak(module.value(radii), true_values(k.expr, radii))
    assert_close_to_peak(module.derivative(radii), true_values(k.expr.diff(gensym.r), radii))


@pytest.mark.parametrize(
    "formula",
    [
        "sin(r)/r",
        "(1-exp(-r))/r",
        "sin(r)^4/r^4",
        "exp(-r-sqrt(r))",
        "exp(-r) cos(3r)",
        "1/(1+exp(r^2))",
        "log(1+r^2)/(1+r^2)^3",
        "r^2.3",
        "exp(-(r/3)^1.2345678901234567)",
        "sin(r)/r + 1/(1+exp(r))",
        "r^4 + tanh(r)/r/(1+exp(r))",
        "erfc(r) atan(r) + expint(2, 1 + r)",
        "log(1+r) exp(-1/r)",
        "sech(r)^2 - tanh(r)/r",
        "besselj(1,r)^2/r^2",
        "Piecewise((exp(-1/(1-r^2)), r < 1), (0, True))",
    ],
)
@pytest.mark.by_default(formula=["(1-exp(-r))/r", "exp(-r) cos(3r)"])
def test_hard_formula(formula):
    k = gensym.Kernel(formula, 1)
    radii = radii_for(k)
    expected = true_values(k.expr, radii)
    assert_close_to_peak(k(radii), expected)
    assert_close_to_peak(k.derivative(radii), true_values(k.expr.diff(gensym.r), radii))
    assert_close_to_peak(gensym.kernel_sum(k, [0.0], [1.0], radii), expected)


@pytest.mark.ci
def test_oscillation_keeps_its_digits_far_out():
    k, radii = gensym.Kernel("besselj(1,r)^2/r^2", 1), np.geomspace(20, 1e7, 60)
    assert abs((k(radii) - true_values(k.expr, radii)) * radii**3).max() < 1e-8


def test_removable_singularities():
    sinc, plate = gensym.Kernel("sin(r)/r", 1), gensym.Kernel("r**2*log(r)", 2)
    assert sinc([0, 1e-200]).tolist() == [1, 1]
    assert plate([0, 1e-200]).tolist() == [0, 0]
    small = np.array([1e-200, 1e-9, 1e-4])
    np.testing.assert_allclose(sinc.derivative(small), small**3 / 30 - small / 3, rtol=1e-14)
    np.testing.assert_allclose(sinc.derivative(small, 2), small**2 / 10 - 1 / 3, rtol=1e-14)


def test_second_derivative_at_the_origin():
    assert gensym.Kernel("wendland_c2", 3).derivative(0.0, 2) == -20


@pytest.mark.parametrize(
    "formula", ["log(r) + expint(1, r^2)/2", "1/r + uppergamma(1/3, r^2)", "1/r + besselk(0, r)"]
)
@pytest.mark.by_default(formula=["log(r) + expint(1, r^2)/2"])
def test_special_function_that_fades_beside_a_lasting_term(formula):
    k, radii = gensym.Kernel(formula, 2), np.geomspace(0.01, 1e10, 40)
    np.testing.assert_allclose(k(radii), true_values(k.expr, radii), rtol=1e-13, atol=1e-14)


def test_bessel_k():
    k = gensym.Kernel("r*besselk(1, r)", 2)
    assert k(0) == pytest.approx(1, abs=1e-14)
    assert k(1) == pytest.approx(0.601907, abs=5e-7)
    assert k(40.0) == pytest.approx(float(40 * mpmath.besselk(1, 40)), rel=1e-13, abs=0)


def test_coefficient_past_64_bits():
    k = gensym.Kernel(gensym.r**50 / sp.factorial(25) * sp.exp(-(gensym.r**2)), 1)
    assert k(5.0) == pytest.approx(25.0**25 / math.factorial(25) * math.exp(-25), rel=1e-14)


def test_far_away_is_zero_and_nan_stays_nan():
    for k in (gensym.derive("gaussian", 2, 6), gensym.derive("wendland_c2", 2, 4)):
        for function in (k, k.derivative):
            np.testing.assert_array_equal(function([30, 1e200, np.inf, np.nan]), [0, 0, 0, np.nan])
    assert gensym.derive("generalized_imq", 2, 6)([1e200, np.inf]).tolist() == [0, 0]


@pytest.mark.parametrize("order", [20, 40])
@pytest.mark.by_default(order=[20])
def test_high_order_keeps_its_digits(order):
    k = gensym.derive("exp(-r^2)", 2, order)
    assert_close_to_peak(k(radii_for(k)), true_values(k.expr, radii_for(k)))


@pytest.mark.parametrize(("weight", "order"), [("wendland_c2", 6), ("triweight", 4)])
def test_relative_accuracy_just_inside_the_edge(weight, order):
    k, radii = gensym.derive(weight, 3, order), 1 - 10.0 ** -np.arange(2, 13)
    np.testing.assert_allclose(k(radii), true_values(k.expr, radii), rtol=1e-13)


@pytest.mark.parametrize("formula", ["(1+r)^-20", "(1+r^2)^-20", "(1-r)_+^50", "(1-r^2)_+^50"])
@pytest.mark.by_default(formula=["(1-r)_+^50"])
def test_a_high_power_keeps_its_closed_form(formula):
    k, radii = gensym.Kernel(formula, 2), np.geomspace(1e-6, 0.9, 300)
    with mpmath.workdps(40):
        psi = sp.lambdify(gensym.r, k.expr, "mpmath")
        expected = [float(psi(mpmath.mpf(x))) for x in radii]
    np.testing.assert_allclose(k(radii), expected, rtol=0, atol=1e-14)
    assert compiled(k).cost < 3  # a table costs over 12


def test_a_power_tail_is_kept_when_the_origin_needs_a_series():
    k = gensym.Kernel("(1 - 1/(1+r)^3)/r/(1+r)^10", 2)
    assert k(1e-20) == pytest.approx(3, rel=1e-14)
    assert k(1e10) == pytest.approx(1e-110, rel=1e-8, abs=0)
    k = gensym.Kernel("log(1+r)/r/(1+r)^10", 2)
    assert k(1e10) == pytest.approx(math.log1p(1e10) * 1e-110, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        "Si(r)/r",
        "(1-r^2)_+^4 hyp2f1(3/2, 2, 5, 1-r^2)",
        *(
            pytest.param(formula, marks=pytest.mark.slow)
            for formula in (
                "Ci(r)",
                "r^0.3 besselk(0.3, r)",
                "r^2.3 besselk(2.3, r)",
                "besselk(0, r)",
                "besselk(0, sqrt(1+r^2))",
                "besseli(1, r^2) exp(-r^2)/r^2",
                "besselj(13, r)/r^13",
                "exp(r) expint(1, r)",
                "hyp2f1(1, 2, 7/2, -r^2)",
                "hyp2f1(1/2, 1, 3/2, 1/(1+r^2))",
            )
        ),
    ],
)
@pytest.mark.ci
def test_special_functions_on_every_scale(formula):
    k = gensym.Kernel(formula, 2)
    radii = np.geomspace(1e-14, min(k.support * 0.999, 1e11), 45)
    for n, function in enumerate([k, k.derivative, compiled(k).second_derivative]):
        expected = true_values(k.expr.diff(gensym.r, n), radii)
        peak = abs(expected[(radii > 0.01) & (radii < 10)]).max()
        np.testing.assert_allclose(function(radii), expected, rtol=1e-14, atol=1e-14 * peak)
