"""Transforms against textbook pairs, mpmath, and each other."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import gensym
from gensym import Kernel, t
from gensym.symbolic.fourier import transform
from gensym.symbolic.fourier.compact import power_pieces
from gensym.symbolic.fourier.panel_quadrature import integrate

HANN = "Piecewise((cos(pi*r/2)^2, r < 1), (0, True))"
WITH_A_RULE = [
    *("(3 - r^2 + r^4)*exp(-2r^2)", "r*exp(-r^2)", "(1 + r^3)*exp(-2r)", "sqrt(r)*exp(-r)"),
    *("r^2/(2 + 3r^2)^(7/3)", "imq", "(1+r^2)/(1+r^2+r^4)", "1/(1+r^4)^2", "exp(-r)*cos(2r)"),
    *("besselk(0, 2r)", "r^3*besselk(1, r)", "wendland_c2", "cubic_spline", "(1-r)_+^1.5"),
    *("r^2*(4-r^2)_+^0.5", "(1 - sqrt(r))_+^2"),
]
IN_ODD_DIMENSIONS = [HANN, "1/cosh(2r)", "1/cosh(r)^2", "exp(-r^2)*cos(2r)"]


@pytest.mark.parametrize(
    ("formula", "dim"),
    [(formula, dim) for formula in WITH_A_RULE for dim in (1, 2, 5)]
    + [(formula, dim) for formula in IN_ODD_DIMENSIONS for dim in (1, 3)],
)
@pytest.mark.ci
def test_each_rule_agrees_with_quadrature(formula, dim):
    k = Kernel(formula, dim)
    frequencies = np.array([0.3, 1.7, 6.1])
    expected, _ = integrate(k._radial, frequencies)
    closed = [complex(k.fourier_expr.subs(t, sp.Rational(x)).evalf(20)) for x in frequencies]
    assert_allclose(closed, expected, rtol=1e-8, atol=1e-12 * np.abs(expected).max())
    assert_allclose(k.fourier(frequencies), closed, rtol=1e-11, atol=1e-14 * abs(closed[0]))


def test_the_cauchy_kernel():
    k = Kernel("1/(1+r**2)", 1)
    assert k.fourier_expr == sp.pi * sp.exp(-t)
    x = np.array([[-3, 0], [1e-200, 600]])
    assert_allclose(k.fourier(x), np.pi * np.exp(-np.abs(x)), rtol=1e-14)


@pytest.mark.parametrize("dim", [1, 2, 3, 8])
@pytest.mark.parametrize("formula", ["exp(-r**2)", "wendland_c2", HANN, "exp(-r - sqrt(r))"])
def test_at_zero_it_is_the_mass(formula, dim):
    k = Kernel(formula, dim)
    mass = math.pi ** (dim / 2) if formula == "exp(-r**2)" else float(k.moment(0))
    assert_allclose(k.fourier([0, 1e-300, 1e-9]), mass, rtol=1e-13)


def test_awkward_frequencies():
    for k in (Kernel("gaussian", 2), Kernel("wendland_c2", 2), Kernel("exp(-r^3)", 2)):
        assert_allclose(k.fourier([np.nan, np.inf, 1e200]), [np.nan, 0, 0], atol=1e-300)
        assert k.fourier([]).shape == (0,)
        assert np.ndim(k.fourier(1)) == 0


def test_symbolic_parameters_and_dimension():
    a, s = sp.symbols("a s")
    form = Kernel(sp.exp(-a * gensym.r**2), s).fourier_expr
    assert form.subs({a: 2, s: 4}) == sp.pi**2 / 4 * sp.exp(-(t**2) / 8)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_a_compact_kernel_keeps_its_relative_accuracy_far_out(dim):
    k = Kernel("(1-r)_+^6", dim)
    with mpmath.workdps(40):
        s = mpmath.mpf(dim)
        mass = 2 * mpmath.pi ** (s / 2) / mpmath.gamma(s / 2) * mpmath.beta(s, 7)
        for x in (40.0, 170.0, 500.0, 1e4, 1e7):
            exact = mass * mpmath.hyp1f2((s + 1) / 2, (s + 7) / 2, (s + 8) / 2, -(x**2) / 4)
            assert k.fourier(x) == pytest.approx(float(exact), rel=1e-13, abs=0)
            assert float(power_pieces(k._radial).ball(x)) == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize(("formula", "dim"), [("cubic_spline", 2), ("(1-r)_+^4 (4r+1)", 3)])
def test_the_bound_on_the_waves_holds(formula, dim):
    k, start = Kernel(formula, dim), 30.0
    pieces, x = power_pieces(k._radial), np.linspace(start, 600, 4000)
    origin = sum(float(c) * x ** -float(p) for p, c in pieces.origin.items())
    bound = sum(float(size) * (start / x) ** float(p) for p, size in pieces.amplitudes(start))
    ratio = np.abs(k.fourier(x) / (2 * np.pi) ** (dim / 2) - origin) / bound
    assert 0.5 < ratio.max() <= 1


def test_quadrature_far_out_follows_the_power_at_the_origin():
    # Term by term, exp(−√r) = Σ (−√r)ⁿ/n! has the 1-D transform below.
    x = np.array([1e3, 1e6, 1e12])
    series = sum(
        -2
        * (-1) ** n
        / math.factorial(n)
        * math.gamma(n / 2 + 1)
        * math.sin(n * math.pi / 4)
        / x ** (n / 2 + 1)
        for n in range(1, 20)
    )
    assert_allclose(Kernel("exp(-sqrt(r))", 1).fourier(x), series, rtol=1e-6)


def test_band_limited_kernels():
    assert_allclose(Kernel("sin(r)/r", 1).fourier([0.5, 2]), [np.pi, 0])
    assert_allclose(Kernel("(sin(r)/r)^2", 1).fourier([0, 1, 3]), [np.pi, np.pi / 2, 0])
    assert Kernel("sin(r)/r", 3).fourier_expr is None  # it is a delta on a sphere


def test_a_wrong_rule_is_caught(monkeypatch):
    monkeypatch.setattr(transform, "by_rule", lambda radial: sp.exp(-(t**2) / 4))
    assert Kernel("exp(-r^2)", 1).fourier_expr is None


def test_kernels_without_a_transform():
    assert Kernel("thin_plate", 2).fourier_expr is None
    assert Kernel("imq", 2).fourier(0) == np.inf
    with pytest.raises(gensym.DerivationError, match="does not decay"):
        Kernel("multiquadric", 2).fourier(1.0)
    with pytest.raises(gensym.DerivationError, match="too singular"):
        Kernel("exp(-r)/r^2", 1).fourier(1.0)


@pytest.mark.parametrize("core", [0, 1])
@pytest.mark.parametrize(("centre", "width"), [(100, 1), (3, 0.001), (5000, 0.5)])
def test_a_narrow_ring_is_not_missed(core, centre, width):
    k = Kernel(f"{core}*exp(-r^2) + exp(-((r - {centre})/{width})^2)", 1)
    x = np.array([1e-3, 0.7, 3, 40])
    ring = 2 * width * np.exp(-((width * x) ** 2) / 4) * np.cos(centre * x)
    expected = math.sqrt(math.pi) * (core * np.exp(-(x**2) / 4) + ring)
    assert_allclose(k.fourier(x), expected, atol=1e-10 * width)
