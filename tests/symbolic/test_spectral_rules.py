"""Closed, band-limited and hypergeometric transforms, and mixtures, on both sides of their ends."""

import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import gensym
from gensym.symbolic.expression.radial import r, t
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.fourier.bands import bands
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.positivity.monotone import completely_monotone

GASPARI_COHN = (
    "Piecewise((1 - 5/3*r^2 + 5/8*r^3 + r^4/2 - r^5/4, r < 1),"
    "(4 - 5r + 5/3*r^2 + 5/8*r^3 - r^4/2 + r^5/12 - 2/(3r), r < 2), (0, True))"
)


def verdict(formula, dim):
    return decide(gensym.Kernel(formula, dim)._radial, 600)


@pytest.mark.parametrize(
    ("formula", "dim"),
    [
        ("exp(-r^2) - 0.81^(3/2)*{}*exp(-0.81r^2)", 3),
        ("exp(-r^2) - 0.64*{}*exp(-0.64r^2)", 2),
        ("(1+r^2)^(-3) - 16*{}*(4+r^2)^(-3)", 2),
        pytest.param("(1+r^2)^(-2.3) - 2^1.6*{}*(4+r^2)^(-2.3)", 3, marks=pytest.mark.slow),
        ("exp(-r)*cos(tan(pi/8)*{}*r)", 4),
        ("cos({}*r)*2r*besselk(1, 2r)", 3),
        ("exp(-2r)*cos(2*{}*r)", 2),
        ("exp(-r^2)*cos(sqrt(2)*{}*r)", 3),
        ("exp(-r^2)*sinc(sqrt(6)*{}*r)", 5),
    ],
)
def test_a_mass_of_exactly_zero_is_definite_and_a_billionth_less_is_not(formula, dim):
    assert verdict(formula.format("1"), dim).status == "proved"
    assert verdict(formula.format("(1 + 1/10^9)"), dim).status == "disproved"


@pytest.mark.parametrize(("wave", "c", "dim"), [("cos({})", 0.5, 2), ("besselj(0, {})", 1, 3)])
def test_a_gaussian_times_a_wave_ends_where_its_mass_is_zero(wave, c, dim):
    bound = mp.findroot(lambda b: mp.hyp1f1(dim / 2, c, -b * b / 4), 2)
    for factor, status in ((0.9999, "proved"), (1.0001, "disproved"), (3, "disproved")):
        formula = "exp(-r^2)*" + wave.format(f"{float(factor * bound):.6f}*r")
        assert verdict(formula, dim).status == status


@pytest.mark.parametrize(("b", "dim"), [("0.415", 4), ("3", 6), ("1.2", 2)])
def test_the_frequency_of_a_damped_cosine_is_negative(b, dim):
    frequency = verdict(f"exp(-r)*cos({b}*r)", dim).frequency
    nu = dim / 2 - 1

    def integrand(x):
        return mp.exp(-x) * mp.cos(float(b) * x) * x ** (nu + 1) * mp.besselj(nu, frequency * x)

    assert mp.quad(integrand, mp.linspace(0, 40, 21), method="gauss-legendre") < 0


@pytest.mark.parametrize(
    ("formula", "last"),
    [
        ("besselj(0, r)^2", 3),
        ("(besselj(1, r)/r)^2", 7),
        ("besselj(0, r)*besselj(1, r)/r", 5),
        ("Si(r)/r", 5),
        ("(1 - cos(r))/r^2", 5),
        ("(sin(2r) - sin(r))/r", 1),
        ("(2besselj(1, 2r) - besselj(1, r))/r", 2),
        ("exp(-r/sqrt(2))*sin(r/sqrt(2) + pi/4)", 3),
    ],
)
def test_the_last_dimension(formula, last):
    for dim in range(max(1, last - 1), last + 1):
        assert verdict(formula, dim).status == "proved"
    assert verdict(formula, last + 1).status == "disproved"


@pytest.mark.parametrize(
    ("expr", "dim"),
    [
        ((1 - sp.cos(2 * r)) / r**2, 3),
        (sp.sin(r) ** 2 * sp.sin(3 * r) / r**3, 5),
        (sp.besselj(2, 2 * r) / r**2 - sp.besselj(1, r) / (3 * r), 2),
    ],
)
def test_bands_transform_back_to_the_kernel(expr, dim):
    x, total = 0.7, 0
    for edge, density, sphere in bands(expr, sp.S(dim)):
        f = sp.lambdify(t, density, "mpmath")
        total += mp.quad(
            lambda u, f=f: f(u) * u ** (dim / 2) * mp.besselj(dim / 2 - 1, x * u), [0, float(edge)]
        )
        assert sphere == 0
    inverse = total * x ** (1 - dim / 2) / (2 * mp.pi) ** (dim / 2)
    assert float(inverse) == pytest.approx(float(expr.subs(r, x)), rel=1e-10)


@pytest.mark.parametrize(
    "formula",
    [
        *("uppergamma(1/3, r^2)", "lowergamma(a, r^2)/r^(2a)", "exp(r^2)*erfc(r)", "atan(r)/r"),
        *("expint(1, r) - expint(1, 2r)", "r^(1/3)*uppergamma(-1/3, r)", "log(1 + r)/r"),
        *("(exp(-r) - exp(-2r))/r", "(erf(3r) - erf(r))/r", "besselk(0, r) - besselk(0, 2r)"),
        *("exp(r)*erfc(sqrt(r))", "hyp1f1(a, a + b, -r^2)", "hyp2f1(a, b, b + 1, -r)"),
        *("(sqrt(2a)*r)^a*besselk(a, sqrt(2a)*r)/gamma(a)", "(1 + r^(2a/(1 + a)))^(-b)"),
        "1 - (1 + r^(-2/(1 + a)))^(-(1 + a)/(1 + b))",
    ],
)
def test_mixtures_of_gaussians_are_definite_in_every_dimension(formula):
    assert verdict(formula, sp.Symbol("s")).status == "proved"


@pytest.mark.parametrize(
    "formula",
    [
        *("(1 + r^a)^(-b)", "1 - (1 + r^(-a))^(-b)", "1 - (1 + r^(-2))^(-1 - a)"),
        *("hyp1f1(a, b, -r^2)", "exp(r^3)*erfc(r^1.5)", "exp(r^2)*(erfc(r) + exp(-2r^2)*cos(r))"),
    ],
)
def test_what_is_not_always_a_mixture_of_gaussians_is_not_called_one(formula):
    radial, _ = with_positive_symbols(gensym.Kernel(formula, 2)._radial)
    assert completely_monotone(radial) is None


@pytest.mark.slow
def test_an_average_of_indefinite_kernels_is_not_proved():
    kernel = gensym.Kernel("lowergamma(1/4, r^4)/r", 3)
    points = np.stack(np.meshgrid(*[np.arange(6) / 2] * 3), -1).reshape(-1, 3)
    gram = kernel(np.linalg.norm(points[:, None] - points, axis=-1))
    assert np.linalg.eigvalsh(gram)[0] < -1e-3
    assert decide(kernel._radial, 600).status == "disproved"


def test_no_closed_transform_is_given_that_fails_where_two_poles_meet():
    assert gensym.Kernel("1/((1 + r^2)*(a + r^2))", 1).fourier_expr is None
    assert gensym.Kernel("1/((1 + r^2)*(1 + a + r^2))", 1).fourier_expr is not None


@pytest.mark.parametrize(
    ("weight", "dim", "order"),
    [("exp(-r^2)*besselj(1,r)/r", 2, 6), ("exp(-r^2)*sinc(r)", 2, 6), ("(r/sinh(r))^2", 1, 4)],
)
def test_laplacians_of_a_definite_weight(weight, dim, order):
    found = decide(gensym.derive(weight, dim, order, method="laplacian")._radial, 600)
    assert (found.status, found.reason[:15]) == ("proved", "By construction")


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_gaspari_and_cohn(dim):
    assert verdict(GASPARI_COHN, dim).status == "proved"


@pytest.mark.slow
def test_gaspari_and_cohn_have_one_reason_under_every_hash_seed():
    script = (
        "import gensym\n"
        f"kernels = [gensym.Kernel({GASPARI_COHN!r}, dim) for dim in (1, 2, 3)]\n"
        "for k in kernels: print(gensym.verify(k, timeout=600).spd)"
    )
    outputs = {
        subprocess.run(
            [sys.executable, "-c", script],
            env={**os.environ, "PYTHONHASHSEED": str(seed)},
            capture_output=True,
            check=True,
        ).stdout
        for seed in range(6)
    }
    assert len(outputs) == 1
    assert outputs.pop().count(b"proved: ") == 3
