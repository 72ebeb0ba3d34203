"""Enclosure and tail without a closed transform, against mpmath and known boundaries."""

from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp
from flint import arb

import gensym
from gensym import Kernel, derive, verify
from gensym.support.precision import precision
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.high_frequencies import HighFrequencies, slowest_decay, steps_for
from gensym.symbolic.fourier.low_frequencies import LowFrequencies
from gensym.symbolic.fourier.rescaled import BITS, rescaled
from gensym.symbolic.positivity.power_tail import power_tail

slow = pytest.mark.slow


def true_transform(k, t, reach=45):
    """By mpmath's quadrature, piece by piece and a few periods at a time."""
    with mp.workdps(25):
        total, t, half = 0, mp.mpf(t), mp.mpf(k.dim) / 2
        wave = lambda x: mp.hyp0f1(half, -((t * x) ** 2) / 4) * x ** (k.dim - 1)  # noqa: E731
        for start, end, expr in k._radial.pieces:
            psi = sp.lambdify(gensym.r, expr, "mpmath")
            low, high = (mp.mpf(sp.N(sp.Min(x, reach), 30)) for x in (start, end))
            edges = mp.linspace(low, high, 2 + int((high - low) * (t + 2) / 12))
            total += mp.quad(lambda x, psi=psi: psi(x) * wave(x), edges)
        return float(mp.re(total) * 2 * mp.pi**half / mp.gamma(half))


@pytest.mark.parametrize(
    ("formula", "dim", "reach"),
    [
        ("(1-r^1.25)_+^2.5", 2, 1),
        ("(1+r^2*log(r)^2)*exp(-r^2)", 3, 7),
        pytest.param("(1-r)_+^(7/3)*exp(-r) + (1/2-r)_+^3", 1, 1, marks=slow),
        pytest.param("max(exp(-r^2), 2exp(-2r^2))*(1-r/9)", 1, 7, marks=slow),
        pytest.param("exp(-r^1.5)*(1-r^2/3)", 4, 14, marks=slow),
        pytest.param("3r*besselk(1,3r)*cos(r)", 2, 16, marks=slow),
        pytest.param("(1-r)_+^9*exp(-r)", 3, 1, marks=slow),
    ],
)
def test_both_enclosures_hold_the_transform(formula, dim, reach):
    k = Kernel(formula, dim)
    with precision(BITS):
        kernel = rescaled(k._radial)
        tail = HighFrequencies(kernel, steps_for(dim, slowest_decay(kernel) + 5))
        band = LowFrequencies(kernel).band(64.0, arb(1e-13))
        for t in (20.0, 64.0):
            expected = true_transform(k, t / kernel.unit, reach) / kernel.unit**dim
            far = tail.enclose(t) * (2 * arb.pi()) ** (arb(dim) / 2)
            assert far.contains(expected) and band.enclose(t).contains(expected)
        assert far.rad() < 0.02 * abs(expected) and band.error < 1e-12


def test_a_heavy_tail_is_integrated_by_parts():
    k = Kernel("(1+r^2)^(-3/4)", 1)
    with precision(BITS):
        kernel = rescaled(k._radial)
        band = LowFrequencies(kernel).band(8.0, arb(1e-10))
    assert band.low > 0
    for t in (band.low / kernel.unit, band.high / kernel.unit):
        expected = 2 * mp.sqrt(mp.pi) / mp.gamma(0.75) * (t / 2) ** 0.25 * mp.besselk(0.25, t)
        assert band.enclose(t * kernel.unit).contains(float(expected) / kernel.unit)


@pytest.mark.parametrize(
    ("weight", "dim", "order"),
    [
        ("exp(-r^1.5)", 3, 4),
        ("(1-r)_+^2.5", 3, 4),
        ("exp(-r)/(1+r)", 1, 4),
        ("(1-r^1.5)_+^9", 2, 6),  # a zero of high order at the edge
        ("(1-r)_+^6.5*(1 + 6.5r + 13.75r^2)", 2, 4),
        pytest.param("(1-r)_+^12*exp(-r)", 3, 4, marks=slow),
        pytest.param("exp(-r/(1-r) - r)*(r<1)", 1, 4, marks=slow),  # flat at the edge
        pytest.param("erfc(r)", 2, 4, marks=slow),
        pytest.param("1/(1+r)^12", 2, 4, marks=slow),
        *(
            pytest.param(weight, dim, order, marks=slow)
            for weight in ("exp(-r^1.5)", "exp(-r^0.5)", "erfc(r)", "r*besselk(1,r)")
            for dim, order in ((1, 4), (2, 6), (3, 6))
        ),
    ],
)
def test_the_polynomial_method_is_decided(weight, dim, order):
    k = derive(weight, dim, order)
    assert verify(k).spd.status == "proved"
    assert (k.fourier([0.5, 1, 2, 4, 8, 16, 32]) > 0).all()


@pytest.mark.parametrize(
    ("family", "dim", "bound"),
    [
        ("exp(-r) - a*exp(-r/2)", 3, Fraction(1, 8)),  # the mass
        ("exp(-r) - a*exp(-3r)", 2, Fraction(1, 3)),  # the term from the origin
        ("exp(-r^1.5) - a*exp(-(r/2)^1.5)", 2, Fraction(1, 4)),
        ("exp(-r)*cos(a*r)", 2, Fraction(1)),
    ],
)
@pytest.mark.ci
def test_both_sides_of_a_known_bound(family, dim, bound):
    inside, outside = (
        Kernel(family, dim, params={"a": bound * Fraction(share, 1000)}) for share in (999, 1001)
    )
    assert power_tail(inside._radial).status == "proved"
    found = power_tail(outside._radial)
    assert found.status == "disproved" and outside.fourier(found.frequency) < 0


def test_a_mass_of_exactly_0_is_divided_out():
    assert power_tail(Kernel("exp(-r^1.5) - exp(-(r/2)^1.5)/4", 2)._radial).status == "proved"
    found = power_tail(Kernel("exp(-r^1.5) - exp(-(r/2)^1.5)/3.99999999", 2)._radial)
    assert found.status == "disproved"


@pytest.mark.parametrize(
    ("formula", "dim"),
    [
        ("(1-r)_+^1.49", 2),
        ("(1-r)_+^1.9", 3),
        ("exp(-r) + 1e-6*(3-r)_+", 2),
        ("exp(-r) + 1e-6*(r<5)", 1),
        ("exp(-r^2) + 1e-9*(1-r^2)_+^4.5", 1),
    ],
)
def test_a_wave_that_outlasts_the_origin_is_never_proved(formula, dim):
    found = power_tail(Kernel(formula, dim)._radial)
    assert found is None or found.status == "disproved"


@pytest.mark.parametrize("formula", ["exp(-r)/sqrt(r)", "-log(r)*exp(-r)", "1/(1+r)", "exp(-r^2)"])
def test_it_says_nothing_where_a_hypothesis_fails(formula):
    with pytest.raises(Unsupported):
        power_tail(Kernel(formula, 2)._radial)


def test_a_tail_that_cancels_is_cut_off_plainly():
    k = Kernel("4r^2*besselk(2,2r) + 0.2*(1-tanh(1.5r))", 2)
    assert power_tail(k._radial).status == "proved"
