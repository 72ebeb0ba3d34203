"""The methods follow an operator's multi-indices, whatever its order."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import eval_hermite

import gensym
from gensym.operators import Operator
from gensym.summation import derivatives

RANDOM = np.random.default_rng(0)


def gaussian_derivative(alpha, axes):
    """D^α exp(−‖x‖²), by Rodrigues' formula."""
    result = 1.0
    for n, x in zip(alpha, axes, strict=True):
        result = result * (-1) ** n * eval_hermite(n, x) * np.exp(-(x**2))
    return result


@pytest.mark.parametrize("order", range(5))
def test_derivatives_from_radial_factors(order, monkeypatch):
    def at_squares(operator, squares, out):
        out[:] = (-2) ** operator.order * np.exp(-squares)

    monkeypatch.setattr(derivatives, "derivatives_of_order", lambda n: Operator("some", n))
    code, operator = SimpleNamespace(at_squares=at_squares), Operator("some", order)
    x, y = axes = np.ix_(RANDOM.normal(size=5), RANDOM.normal(size=4))
    tables = derivatives.partial_derivatives(code, operator, axes)
    for alpha, table in zip(operator.multi_indices(2), tables, strict=True):
        np.testing.assert_allclose(table, gaussian_derivative(alpha, axes), atol=1e-13)
    along_x = derivatives.directional_derivative(code, order, x**2 + y**2, 3 * x, 3)
    expected = 3**order * gaussian_derivative((order, 0), axes)
    np.testing.assert_allclose(along_x, expected, atol=1e-11)


@pytest.mark.parametrize("method", ["grid", "nfft"])
def test_second_derivatives_of_a_sum(method):
    sources, targets = np.indices((40, 30)).reshape(2, -1).T / 4, 8 * RANDOM.random((3000, 2))
    weights, operator = RANDOM.normal(size=(1200, 2)), Operator("second", 2)
    plan = gensym.SumPlan(gensym.Kernel("gaussian", 2), sources, targets, method=method)
    offsets = (targets[:20, None] - sources).transpose(2, 0, 1)
    expected = [gaussian_derivative(a, offsets) @ weights for a in [(2, 0), (1, 1), (1, 1), (0, 2)]]
    got = plan._apply(weights, operator)[:20]
    np.testing.assert_allclose(got, np.stack(expected, axis=1).reshape(20, 2, 2, 2), atol=1e-8)


@pytest.mark.parametrize(
    ("name", "tol", "slope"),
    [
        ("matern12", 1e-3, lambda x: -np.sign(x) * np.exp(-abs(x))),
        ("matern32", 1e-7, lambda x: -x * np.exp(-abs(x))),
    ],
)
def test_the_nfft_resolves_the_slope_of_a_rough_kernel(name, tol, slope):
    sources, targets = RANDOM.normal(size=(2, 2000))
    weights = np.arange(2000) == 7
    plan = gensym.SumPlan(gensym.Kernel(name, 1), sources, targets, tol=tol, method="nfft")
    expected = slope(targets - sources[7])
    assert abs(plan.gradient(weights)[:, 0] - expected).max() < 10 * tol * abs(expected).max()
