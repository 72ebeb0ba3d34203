"""The direct sum in many dimensions and with many columns, where matrix products could cancel."""

import os
import subprocess
import sys

import numpy as np
import pytest
from brute_force import error, exact, kernel

import gensym

RANDOM = np.random.default_rng(0)


def points(layout, dim, count=333):
    sources, targets = RANDOM.normal(size=(2, count, dim)) / dim**0.5
    if layout == "clusters":
        centres = 1e7 * RANDOM.normal(size=(3, dim))
        return [x + centres[RANDOM.integers(3, size=count)] for x in (sources, targets)]
    if layout == "outlier":
        targets[5] = 1e9
    if layout == "near":
        targets[::7] = sources[::7] + 1e-9 * targets[::7]
    offset = 1e8 * (layout == "offset")
    return sources + offset, (sources if layout == "same" else targets[:71]) + offset


def check(name, sources, targets, columns=1, operators=("value",), method="direct", **options):
    weights = RANDOM.normal(size=(len(sources), columns))
    plan = gensym.SumPlan(
        kernel(name, sources.shape[1]), sources, targets, method=method, **options
    )
    expected = exact(name, sources, weights, targets, second="hessian" in operators, **options)
    for operator in operators:
        assert error(plan, weights, expected, operator) < (1e-13 if method == "direct" else 1e-11)


@pytest.mark.parametrize("layout", ["normal", "offset", "clusters", "outlier", "near", "same"])
@pytest.mark.parametrize("dim", [9, 16, 100])
@pytest.mark.by_default(dim=[16])
def test_no_digit_is_lost(dim, layout):
    sources, targets = points(layout, dim, 133)
    check("gaussian", sources, targets, 5, ("value", "gradient"))
    check("exponential", sources, targets)
    check("coulomb", sources, targets, exclude_self=True)


@pytest.mark.parametrize("columns", [5, 8, 35])
@pytest.mark.parametrize("method", ["direct", "cells"])
def test_many_columns(method, columns):
    check("gaussian", *points("same", 3), columns, ("value", "gradient"), method)


@pytest.mark.parametrize("scale_by", ["source", "target"])
@pytest.mark.parametrize("method", ["direct", pytest.param("cells", marks=pytest.mark.slow)])
@pytest.mark.ci
def test_every_operator_and_option(method, scale_by):
    sources, _ = points("same", 17, 70)
    options = {"scale": 10 ** RANDOM.uniform(-1, 0, 70), "scale_by": scale_by, "exclude_self": True}
    operators = "value", "hessian", "laplacian"
    check("gaussian", sources, sources, 5, operators, method, period=[9.0] + [None] * 16, **options)


def test_the_loops_run_without_the_compiler():
    script = """
import numpy as np, gensym
random = np.random.default_rng(0)
for dim, by in [(2, "source"), (2, "target"), (16, "source")]:
    x, w, h = random.random((35, dim)), random.random((35, 5)), random.uniform(0.2, 1, 35)
    squares = ((x[:, None] - x) ** 2).sum(axis=2) / (h if by == "source" else h[:, None]) ** 2
    options = dict(scale=h, scale_by=by, exclude_self=True, method="cells")
    plan = gensym.SumPlan(gensym.Kernel("gaussian", dim), x, x, **options)
    for got in (plan(w), plan.as_sparse() @ w):
        assert abs(got - (np.exp(-squares) - np.eye(35)) @ w).max() < 1e-11
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-W", "error", "-c", script], env=environment, check=True)
