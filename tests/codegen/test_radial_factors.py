"""The Hessian of Ψ(‖x‖) is f₁ I + f₂ x xᵀ, for kernels with two continuous derivatives."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from gensym.generated._index import MODULES

import gensym
from gensym import r
from gensym.kernel import compiled
from gensym.operators import Operator
from gensym.symbolic.analysis.smoothness import smoothness

SECOND = Operator("hessian", 2)


def factors(k, radii):
    found = np.empty((2, len(radii)))
    for order in (1, 2):
        compiled(k).at_squares(Operator("some", order), radii**2, found[order - 1])
    return found


def assert_hessian(k, expr, tolerance):
    near = 10.0 ** -np.arange(1, 30, 1.7)
    radii = min(k.support, 6) * np.concatenate([np.arange(1, 16) / 16, near, 1 - near[:8]])
    f1, f2 = factors(k, np.append(0, radii))
    truth = sp.lambdify(r, [expr.diff(r) / r, expr.diff(r, 2)], "mpmath")
    with mpmath.workdps(400):
        across, along = np.array([truth(mpmath.mpf(x)) for x in [1e-60, *radii]], float).T
    allowed = tolerance * abs(along).max()
    assert abs(f1 - across).max() < allowed
    assert abs(f1 + f2 * np.append(0, radii) ** 2 - along).max() < allowed


@pytest.mark.parametrize(
    "formula",
    ["gaussian", "wendland_c2", "quintic_spline", "matern32", "cubic", "sin(r)/r", "r^4 log(r)"],
)
@pytest.mark.by_default(formula=["gaussian", "wendland_c2", "cubic"])
def test_factors_give_the_hessian(formula):
    k = gensym.Kernel(formula, 3)
    compiled(k).require(SECOND)
    assert_hessian(k, k.expr, 1e-14)


@pytest.mark.ci
def test_factors_of_a_callable():
    k = gensym.derive(lambda x: np.exp(-x * x), 2)
    compiled(k).require(SECOND)
    assert_hessian(k, sp.exp(-(r**2)) / sp.pi, 1e-9)


@pytest.mark.parametrize("name", [name for name in MODULES if isinstance(name, str)])
def test_roughness_agrees_with_the_exact_smoothness(name):
    k = gensym.Kernel(name, 3)
    assert bool(compiled(k).roughness) == (smoothness(k._radial) < 2)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("1/r", "not smooth at r = 0"),
        ("exp(-r^1.99)", "not smooth at r = 0"),
        ("exp(-r^2 - r/10^30)", "not smooth at r = 0"),
        ("(1-r^2)_+^1.99", "second derivative is not continuous at r = 1"),
        ("min(exp(-r^2), 1/2)", "first derivative is not continuous at r = 0.83"),
    ],
)
@pytest.mark.by_default(formula=["1/r"])
def test_a_rough_kernel_is_refused(formula, reason):
    k = gensym.Kernel(formula, 2)
    with pytest.raises(gensym.InputError, match=reason):
        compiled(k).require(SECOND)
    assert np.isfinite(factors(k, np.zeros(1))).all()


def test_a_kernel_that_is_just_smooth_enough():
    assert not compiled(gensym.Kernel("(1-r^2.01)_+^2.01", 2)).roughness
