"""Scattered sources and targets on a grid, against sums written out in NumPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym

FORMULAS = {
    "epanechnikov": lambda r: np.maximum(1 - r**2, 0),
    "(1-r)_+": lambda r: np.maximum(1 - r, 0),
    "where(r<1, 1, 0)": lambda r: 1.0 * (r < 1),
    "matern12": lambda r: np.exp(-r),
}


def samples(kind, dim):
    normal = np.random.default_rng(0).normal(size=(20_000, dim))
    return {
        "normal": normal,
        "rounded": np.round(normal * 1.7) / 1.7 + 0.013,
        "on the edge": 0.7099 * normal / np.linalg.norm(normal, axis=1, keepdims=True),
        "mostly outside": 3 + 3 * normal,
        "all outside": 30 + normal,
    }[kind]


@pytest.mark.parametrize(
    "kind", ["normal", "rounded", "on the edge", "mostly outside", "all outside"]
)
@pytest.mark.parametrize(
    ("name", "dim", "tol"),
    [
        ("epanechnikov", 1, 1e-6),
        ("epanechnikov", 2, 1e-3),
        ("(1-r)_+", 2, 1e-2),
        ("where(r<1, 1, 0)", 1, 1e-3),
        ("matern12", 1, 1e-4),
    ],
)
def test_the_promise_holds_for_any_weights(name, dim, tol, kind):
    sources, random = samples(kind, dim), np.random.default_rng(1)
    axes = np.linspace(-2, 2, 21), np.linspace(-1, 3, 9)
    targets = random.permutation(np.dstack(np.meshgrid(*axes[:dim])).reshape(-1, dim))
    signed, alone = random.normal(size=len(sources)), np.arange(len(sources)) == 7
    plan = gensym.SumPlan(
        gensym.Kernel(name, dim), sources, targets, scale=0.71, tol=tol, method="grid"
    )
    matrix = FORMULAS[name](cdist(targets, sources) / 0.71)
    for weights in (np.ones(len(sources)), signed, alone, 0 * signed):
        largest = max((matrix @ abs(weights)).max(), abs(weights).max())
        assert abs(plan(weights) - matrix @ weights).max() <= tol * largest


def test_a_density_is_binned_and_its_gradient_is_not():
    k, sources = gensym.Kernel("epanechnikov", 1), np.random.default_rng(0).normal(size=10**5)
    grid, weights = np.linspace(-4, 4, 500), np.ones(len(sources))
    plan = gensym.SumPlan(k, sources, grid, scale=0.3, tol=1e-3)
    exact = gensym.SumPlan(k, sources, grid, scale=0.3, method="direct")
    assert plan.method == "grid"
    assert abs(plan(weights) - exact(weights)).max() < 1e-3 * exact(weights).max()
    assert "_by_pairs" not in vars(plan._method._way)
    assert np.allclose(plan.gradient(weights), exact.gradient(weights))
