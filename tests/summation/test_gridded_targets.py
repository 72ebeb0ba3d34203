"""Scattered sources and targets on a grid, against sums written out in NumPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym
from gensym.summation.grid.binning import Binning
from gensym.summation.grid.stamping import Stamping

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
@pytest.mark.by_default(name=["epanechnikov"], dim=[1])
def test_binning_keeps_the_promise_for_any_weights(name, dim, tol, kind, monkeypatch):
    monkeypatch.setattr(Stamping, "cost", lambda self: np.inf)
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


@pytest.mark.parametrize("kind", ["normal", "rounded", "mostly outside", "all outside"])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.by_default(dim=[2])
def test_stamps_are_exact(dim, kind, monkeypatch):
    monkeypatch.setattr(Binning, "cost", lambda self: np.inf)
    sources, random = samples(kind, dim)[:3000] + 1e3, np.random.default_rng(1)
    axes = np.linspace(-2, 2, 41), np.linspace(-1, 3, 9), np.array([0, 0.3])
    targets = np.stack(np.meshgrid(*axes[:dim]), axis=-1).reshape(-1, dim) + 1e3
    targets, weights = random.permutation(targets), random.normal(size=(len(sources), 2))
    for scale in (0.03, 0.399, 0.4, 0.75):
        k = gensym.Kernel("(1-r)_+", dim)
        plan = gensym.SumPlan(k, sources, targets, scale=scale, method="grid")
        assert type(plan._method._way) is Stamping
        expected = FORMULAS["(1-r)_+"](cdist(targets, sources) / scale) @ weights
        assert abs(plan(weights) - expected).max() < 1e-12


def test_a_density_is_binned_and_its_gradient_is_not():
    k, sources = gensym.Kernel("epanechnikov", 1), np.random.default_rng(0).normal(size=10**5)
    grid, weights = np.linspace(-4, 4, 500), np.ones(len(sources))
    plan = gensym.SumPlan(k, sources, grid, scale=0.3, tol=1e-3)
    exact = gensym.SumPlan(k, sources, grid, scale=0.3, method="direct")
    assert plan.method == "grid"
    assert abs(plan(weights) - exact(weights)).max() < 1e-3 * exact(weights).max()
    assert "_otherwise" not in vars(plan._method._way)
    assert np.allclose(plan.gradient(weights), exact.gradient(weights))


@pytest.mark.parametrize("waves", [1, 2, 1.01])
@pytest.mark.by_default(waves=[1])
def test_a_wave_as_long_as_the_spacing_is_not_missed(waves):
    k, grid = gensym.Kernel("cos(2*pi*r)*exp(-r/50)", 1), np.arange(600.0)
    sources = 600 * np.random.default_rng(0).random(5000)
    r = abs(grid[:, None] - sources) * waves
    matrix = np.cos(2 * np.pi * r) * np.exp(-r / 50)
    sums = gensym.kernel_sum(
        k, sources, np.ones(5000), grid, scale=1 / waves, tol=1e-3, method="grid"
    )
    assert abs(sums - matrix.sum(axis=1)).max() < 1e-3 * abs(matrix).sum(axis=1).max()
