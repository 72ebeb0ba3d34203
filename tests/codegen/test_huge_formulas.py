"""A formula of any size gets true values, infinity where they overflow, or a refusal."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import gensym
from gensym import r
from gensym.support import limits

RADII = [1e-9, 1e-3, 0.05, 0.5, 0.9, 1.7, 6.5, 41.0, 130.0, 720.0, 8500.0, 1e6]


def true_values(expr, radii):
    function = sp.lambdify(r, expr, "mpmath")
    with mpmath.workdps(50):
        return np.array([float(function(mpmath.mpf(x))) for x in radii])


@pytest.mark.parametrize(
    "formula",
    [
        "(1-r)^200+1",
        "exp(r)-r*exp(r/2)",
        "r^-40-r^-39",
        "10^999*exp(-r^2)",
        "exp(10^9-r^2)*exp(10^12)",
        "r^1000*exp(-r)",
        "(1+r^100)^-500",
        *(
            pytest.param(formula, marks=pytest.mark.slow)
            for formula in (
                "((1+r)^1000+1)^19",
                "((1+r)^140+1)^-140",
                "besseli(0,100r)",
                "gamma((3+r^2)^20)",
                "(1+r)^1000*(2+r)^1000*(3+r)^1000/(4+r)^1000/(5+r)^1000",
                "sin(" * 30 + "r" + ")" * 30 + "*exp(-r)",
            )
        ),
    ],
)
@pytest.mark.by_default(formula=["(1-r)^200+1", "r^-40-r^-39"])
def test_values_are_true_or_infinite(formula):
    k = gensym.Kernel(formula, 2)
    np.testing.assert_allclose(k(RADII), true_values(k.expr, RADII), rtol=1e-10, atol=1e-40)


@pytest.mark.slow
def test_a_tower_of_powers_gets_a_value_or_a_refusal():
    assert gensym.Kernel("((1+r)^1000+1)^1000", 2)(0.5) == np.inf
    with pytest.raises(gensym.InputError, match="limit of"):
        gensym.Kernel("(((1+r)^1000+1)^1000+1)^1000", 2)(0.5)


def test_the_logarithm_is_infinite_at_infinity():
    assert gensym.Kernel("log(r)", 2)([0, np.inf]).tolist() == [-np.inf, np.inf]
    assert gensym.Kernel("log(1 + r^2)", 2)(np.inf) == np.inf
    assert gensym.Kernel("r^-0.3", 2)(np.inf) == 0


@pytest.mark.slow
def test_many_pieces_that_are_no_polynomials():
    pieces = [(sp.exp(-r / i) / i, r < i) for i in range(1, 41)]
    k, radii = gensym.Kernel(sp.Piecewise(*pieces, (0, True)), 1), np.arange(0.3, 40)
    np.testing.assert_allclose(k(radii), np.exp(-radii / np.ceil(radii)) / np.ceil(radii), 1e-14)


def test_a_form_that_is_too_long_gives_way_to_a_table(monkeypatch):
    monkeypatch.setattr(limits, "CODE_OPERATIONS", 6)
    k = gensym.Kernel("exp(-r)*(2+r+7r^3+r^5)/(3+r)", 1, support=2)
    np.testing.assert_allclose(k(RADII[:6]), true_values(k.expr, RADII[:6]), rtol=1e-14)


@pytest.mark.parametrize(("limit", "size"), [("CODE_OPERATIONS", 3), ("EMISSION_SECONDS", 1e-3)])
def test_limits_of_emission(limit, size, monkeypatch, tmp_path):
    monkeypatch.setenv("GENSYM_CACHE_DIR", str(tmp_path))
    k = gensym.Kernel("(3-r)_+^3 + 5(2-r)_+^3 + 7(1-r)_+^3", 1)
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(gensym.DerivationError, match="Simplify the formula"):
        k(0.5)
