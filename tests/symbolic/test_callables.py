import math
from bisect import bisect_right

import mpmath
import numpy as np
import pytest
import sympy as sp

import gensym
from gensym import DerivationError, GensymWarning, InputError
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments.derivation import derive
from gensym.symbolic.moments.radial_moments import convergence


def only_for_arrays(r):
    out = np.zeros_like(r)
    out[r < 2] = (2 - r[r < 2]) ** 3
    return out[: len(r)]


@pytest.mark.parametrize(
    ("function", "support", "formula"),
    [
        (lambda r: math.exp(-r * r), None, "gaussian"),
        (lambda r: np.exp(-1e12 * r * r), None, "exp(-1e12 r^2)"),
        (lambda r: 1 / (1 + math.exp(r * r)), None, "1/(1+exp(r^2))"),
        (lambda r: mpmath.erfc(r), None, "erfc(r)"),
        (lambda r: (1 + r) ** -12.5, None, "(1+r)^-12.5"),
        (lambda r: max(1 - r, 0) ** 4 * (4 * r + 1), None, "wendland_c2"),
        (lambda r: math.sqrt(1 - r * r), 1, "sqrt(1-r^2)"),
        (lambda r: 2 if r < 1 / 3 else 1, 0.9, "Piecewise((2, r<1/3), (1, True))"),
        (lambda r: math.sin(r) / r, sp.pi, "sin(r)/r"),
        (only_for_arrays, None, "(2-r)_+^3"),
    ],
)
def test_a_callable_gives_the_kernel_of_its_formula(function, support, formula):
    fitted, true = (derive(weight, 2, 6, support=support) for weight in (function, formula))
    assert (fitted.exact, fitted.fitted, fitted.support) == (False, True, true.support)
    pairs = zip(fitted.construction.coefficients, true.construction.coefficients, strict=True)
    assert all(abs(a / b - 1) < 1e-11 for a, b in pairs)


def test_the_fit_holds_at_points_it_never_saw():
    def function(r):
        return math.exp(-abs(r - 0.7)) * (2 + math.cos(3 * r))

    pieces = read(function, 1).pieces
    ends = [float(p.end) for p in pieces]
    values = [sp.lambdify(gensym.r, p.expr, "mpmath", cse=True) for p in pieces]
    with mpmath.workdps(40):
        for x in np.random.default_rng(0).exponential(3, 300):
            assert abs(values[bisect_right(ends, x)](mpmath.mpf(x)) - function(x)) < 1e-13


def test_a_power_tail_keeps_its_missing_moments():
    radial = read(lambda r: 1 / (1 + r * r) ** 2, 1)
    assert [convergence(radial, n) for n in (2, 3)] == ["absolute", "divergent"]
    with pytest.raises(DerivationError, match="degree 4"):
        derive(lambda r: 1 / (1 + r * r) ** 2, 1, 4)


def test_noise_gives_a_warning():
    with pytest.warns(GensymWarning, match="noisy"):
        k = derive(lambda r: np.float32(1 - r * r), 1, support=1)
    assert abs(k.construction.coefficients[0] - 0.75) < 1e-6


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda r: r * r, "does not decay"),
        (lambda r: math.sqrt(1 - r), "fails at r = 1"),
        (lambda r: np.sqrt(1 - r), "give its support"),
        (lambda r: 0, "is 0"),
        (lambda r: 1j, "real"),
        (lambda r: None, "fails"),
        (lambda: 1, "fails"),
        (lambda r: math.exp(-r) / r, "unbounded"),
        (lambda r: math.exp(-r) / (r - 1 / 3), "unbounded|finite|rough"),
    ],
)
def test_bad_callables(function, message):
    with pytest.raises(InputError, match=message):
        derive(function, 1)


def test_a_callable_is_not_differentiated():
    with pytest.raises(DerivationError, match="formula"):
        derive(lambda r: math.exp(-r * r), 1, 4, method="laplacian")
