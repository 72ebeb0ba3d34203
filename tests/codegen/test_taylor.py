import itertools
import math
import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import mpmath
import numba
import numpy as np
import pytest
import sympy as sp
from scipy.special import factorial, kv

import gensym
from gensym.codegen.module import source
from gensym.codegen.taylor_origin import origin_series
from gensym.kernel import compiled
from gensym.symbolic.formula.catalogue import ENTRIES
from gensym.symbolic.formula.reading import read
from gensym.symbolic.recurrence.differential_equations import y


def reference(k, x, degree):
    """mpmath's derivatives in y, composed with y = ‖x + h‖² by the multinomial theorem."""
    out = np.zeros((degree + 1,) * len(x))
    with mpmath.workdps(30):
        psi, x = sp.lambdify(gensym.r, k.expr, "mpmath", cse=True), [mpmath.mpf(c) for c in x]
        square = mpmath.fsum(c**2 for c in x) or mpmath.mpf(10) ** -25
        g = list(mpmath.diffs(lambda y: psi(mpmath.sqrt(y)), square, degree))
        for alpha in filter(lambda alpha: sum(alpha) <= degree, np.ndindex(out.shape)):
            out[alpha] = mpmath.fsum(
                g[sum(alpha) - sum(beta)]
                * mpmath.fprod(
                    (2 * c) ** (a - 2 * b) / math.factorial(b) / math.factorial(a - 2 * b)
                    for c, a, b in zip(x, alpha, beta, strict=True)
                )
                for beta in itertools.product(*(range(a // 2 + 1) for a in alpha))
            )
    return out


def check(k, radii, degree=12, tol=1e-10):
    """Each coefficient is judged against the largest of its own degree and the two before."""
    for radius in radii:
        x = radius * np.array([[1.0], [0.6, -0.8], [2 / 7, -3 / 7, 6 / 7]][k.dim - 1])
        got, expected = k.taylor(x, degree), reference(k, x, degree)
        totals = np.indices(got.shape).sum(axis=0)
        assert not got[totals > degree].any()
        for n in range(degree + 1):
            size = abs(expected[(n - 2 <= totals) & (totals <= n)]).max()
            assert abs(got - expected)[totals == n].max() <= tol * size + 1e-20, (radius, n)


@pytest.mark.parametrize("name", ENTRIES)
@pytest.mark.by_default(name=["gaussian", "thin_plate", "matern32", "cubic_spline"])
def test_catalogue(name):
    k = gensym.Kernel(name, 2)
    check(k, [0.001, 0.3, 0.7] + [3.0] * (k.support > 3) + [1.7] * (k.support > 1.7))


@pytest.mark.parametrize("weight", ["gaussian", "generalized_imq"])
@pytest.mark.parametrize(("dim", "order"), [(1, 2), (1, 6), (2, 4), (3, 6)])
@pytest.mark.by_default(weight=["gaussian"], dim=[2])
def test_generating_functions(weight, dim, order):
    check(gensym.derive(weight, dim, order), [0, 1e-4, 1.3])


@pytest.mark.parametrize(
    ("formula", "support"),
    [("sin(r)/r", None), ("sech(r)", None), ("1/(1+exp(r^2))", None), ("exp(-1/(1-r^2))", 1)],
)
@pytest.mark.by_default(formula=["sin(r)/r"])
def test_new_smooth_kernels(formula, support):
    radii = [0, 1e-8, 0.01, 0.5, 0.95] + [2.0] * (support is None)
    check(gensym.Kernel(formula, 2, support=support), radii, tol=1e-9)


@pytest.mark.ci
def test_long_starting_values_are_compiled():
    check(gensym.derive("matern72", 2, 8), [0.01, 1.3])


@pytest.mark.ci
def test_special_functions():
    check(gensym.Kernel("erfc(r)", 2), [0.01, 2.0])
    check(gensym.Kernel("besselj(0, r)", 2), [0, 0.01, 11.0])


@pytest.mark.parametrize("x", [1e-6, 0.4, 30.0])
@pytest.mark.ci
def test_bessel_k(x):
    # Across the radius, a[0, 2m] = g⁽ᵐ⁾/m!, and DLMF 10.29.4 gives g⁽ᵐ⁾.
    m = np.arange(7)
    expected = (-0.5) ** m * x ** (1.0 - m) * kv(1 - m, x) / factorial(m)
    a = gensym.Kernel("r besselk(1, r)", 2).taylor([x, 0], 12)
    np.testing.assert_allclose(a[0, ::2], expected, rtol=1e-11)


def test_rough_points():
    k = gensym.Kernel("wendland_c2", 2)
    np.testing.assert_allclose(k.taylor([0, 0], 2), [[1, 0, -10], [0, 0, 0], [-10, 0, 0]])
    assert not k.taylor([1, 1], 5).any()
    with pytest.raises(gensym.InputError, match="knot"):
        k.taylor([0, 1], 5)


@pytest.mark.parametrize(
    ("name", "smoothness"), [("linear", 0), ("thin_plate", 1), ("cubic", 2), ("matern52", 4)]
)
def test_the_origin_allows_just_the_derivatives_that_exist(name, smoothness):
    k = gensym.Kernel(name, 2)
    assert k.taylor([0, 0], smoothness)[0, 0] == k(0)
    with pytest.raises(gensym.InputError, match="origin"):
        k.taylor([0, 0], smoothness + 1)


@pytest.mark.parametrize("formula", ["matern12", "matern32", "wendland_c2", "linear", "1/(1+r)"])
@pytest.mark.by_default(formula=["matern32", "linear"])
def test_on_a_line_near_a_rough_origin(formula):
    k = gensym.Kernel(formula, 1)
    for x in (0.3, -1e-2, 1e-5, -1e-8, 1e-60):
        with mpmath.workdps(60):
            expected = np.array(
                mpmath.taylor(sp.lambdify(gensym.r, k.expr, "mpmath", cse=True), abs(x), 8), float
            )
        expected *= np.sign(x) ** np.arange(9)
        np.testing.assert_allclose(k.taylor([x], 8), expected, atol=1e-8 * abs(expected).max())


@pytest.mark.ci
def test_a_module_refuses_what_it_would_get_wrong_on_a_line():
    taylor = import_module("gensym.generated.wendland_1d_order2").taylor
    for function in taylor, numba.njit(lambda x, degree: taylor(x, degree)):
        assert function(np.array([0.5]), 8)[5] == pytest.approx(6)
        with pytest.raises(ValueError, match="lose their digits"):
            function(np.array([1e-5]), 8)


def test_extreme_distances():
    assert not gensym.derive("gaussian", 2, 6).taylor([1e200, 0], 4).any()
    with pytest.raises(gensym.InputError, match="overflow"):
        gensym.Kernel("linear", 2).taylor([1e-100, 0], 12)


def test_five_dimensions():
    a = gensym.Kernel("gaussian", 5).taylor(np.full(5, 0.5), 5)
    assert a[1, 1, 1, 1, 1] == pytest.approx(-math.exp(-1.25))


def test_a_kernel_with_no_recurrence_is_emitted_and_refuses():
    namespace = {"__name__": "uncached"}
    exec(source(read("1/gamma(1 + r^2)", 1, support=1)), namespace)
    with pytest.raises(ValueError, match="no Taylor coefficients"):
        namespace["taylor"]([0.5], 2)


@pytest.mark.slow
def test_a_refusal_reaches_compiled_code():
    taylor = compiled(gensym.Kernel("1/gamma(1 + r^2)", 1, support=1))._module.taylor
    with pytest.raises(ValueError, match="no Taylor coefficients"):
        numba.njit(lambda x: taylor(x, 2)[1])(0.5)


@pytest.mark.ci
def test_compiled_code_gets_the_same_coefficients_and_errors():
    taylor = import_module("gensym.generated.wendland_3d_order4").taylor
    jitted, k = numba.njit(lambda x, degree: taylor(x, degree)), gensym.derive("wendland_c2", 3, 4)
    x = np.array([0.1, -0.2, 0.3])
    np.testing.assert_allclose(jitted(x, 5), reference(k, x, 5), rtol=1e-10)
    for point, degree in [([0, 0, 0], 2), ([0, 1, 0], 0), ([2, 0, 0], 3), ([1e200, 0, 0], 3)]:
        np.testing.assert_allclose(jitted(np.array(point, float), degree), taylor(point, degree))
    for point, degree, message in [
        ([0, 0, 0], 3, "at the origin for degree 3."),
        ([0, 0.6, 0.8], 1, "at its knot r = 1."),
        ([1e-100, 0, 0], 9, "at r = 1e-100 overflow"),
        ([1, 2], 1, "shape (1, 2), but must have shape (n, 3)"),
        ([0, 0, math.nan], 1, "NaN"),
        (x, -1, "at least 0, not -1"),
    ]:
        for function in (taylor, jitted):
            with pytest.raises(ValueError, match=re.escape(message)):
                function(np.array(point, float), degree)


def test_the_written_equations_are_those_of_the_paper():
    module = import_module("gensym.generated.laguerre_gaussian_2d_order4")
    a, b = (2 - y) * sp.exp(-y) / sp.pi, sp.exp(-y)
    for slope, f in zip(module._equations(y, a, b), (a, b), strict=True):
        assert abs((slope - f.diff(y)).subs(y, 0.7)) < 1e-15


@pytest.mark.parametrize("name", ["multiquadric", "cubic_spline"])
def test_many_points_and_a_step(name):
    k, points = gensym.Kernel(name, 2), np.array([[0.3, 0.1], [1.2, -0.4], [2.0, 3.0]])
    powers, terms = compiled(k).taylor_terms(points, 6, 0.25)
    expected = [k.taylor(x, 6)[tuple(powers)] * 0.25 ** powers.sum(axis=0) for x in points]
    np.testing.assert_allclose(terms.T, expected, rtol=1e-10, atol=1e-16)


def test_the_series_at_the_origin_while_another_thread_verifies():
    def verify_until_done():
        while not done:
            gensym.verify(gensym.Kernel("(1-r)_+^2.5", 3), timeout=1)

    done = False
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(verify_until_done)
        try:
            found = [gensym.Kernel(f"sin(r)/r*exp(-{n} r^2)", 1).taylor([0], 2) for n in (1, 2, 3)]
        finally:
            done = True
        other.result()
    np.testing.assert_allclose(found, [[1, 0, -n - 1 / 6] for n in (1, 2, 3)], rtol=1e-15)


def test_a_series_that_cancels_deeply_is_exact_or_absent():
    def remainder(n):
        return (sp.exp(y) - sum(y**m / sp.factorial(m) for m in range(n))) / y**n

    expected = [1 / math.factorial(40 + m) for m in range(4)]
    np.testing.assert_allclose(origin_series(remainder(40), 1.0).coefficients[:4], expected)
    assert not origin_series(remainder(500), 1.0).coefficients
