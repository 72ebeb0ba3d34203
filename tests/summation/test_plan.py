"""The interface of `SumPlan` and `kernel_sum`."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym

GAUSSIAN = gensym.Kernel("gaussian", 2)
RANDOM = np.random.default_rng(0)
SOURCES, TARGETS, WEIGHTS = RANDOM.random((50, 2)), RANDOM.random((7, 2)), RANDOM.random(50)
MATRIX = np.exp(-(cdist(TARGETS, SOURCES) ** 2))


def test_operator_and_its_transpose():
    operator = gensym.SumPlan(GAUSSIAN, SOURCES, TARGETS).as_operator()
    np.testing.assert_allclose(operator @ np.eye(50), MATRIX, rtol=1e-14)
    np.testing.assert_allclose(operator.T @ np.ones(7), MATRIX.sum(axis=0), rtol=1e-14)


def test_a_plan_keeps_its_points_and_pickles():
    sources = SOURCES.copy()
    plan = gensym.SumPlan(GAUSSIAN, sources, TARGETS, method="cells")
    sources[:] = 0
    for each in (plan, pickle.loads(pickle.dumps(plan))):
        np.testing.assert_allclose(each(WEIGHTS), MATRIX @ WEIGHTS, rtol=1e-14)


@pytest.mark.parametrize("method", ["auto", "direct", "cells", "grid", "nfft", "taylor"])
def test_no_points(method):
    none = np.empty((0, 2))
    assert gensym.kernel_sum(GAUSSIAN, SOURCES, WEIGHTS, none, method=method).shape == (0,)
    assert gensym.kernel_sum(GAUSSIAN, none, [], TARGETS, method=method).tolist() == [0] * 7


@pytest.mark.parametrize("method", ["direct", "cells", "grid", "nfft", "taylor"])
def test_one_point(method):
    got = gensym.kernel_sum(GAUSSIAN, [[1, 2]], [3], [[1, 2]], method=method)
    assert got == pytest.approx([3], rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": "gaussian"}, "expected a Kernel"),
        ({"targets": np.zeros((7, 3))}, r"\(7, 3\).*\(n, 2\)"),
        ({"weights": np.ones(49)}, r"\(49,\).*\(50,\)"),
        ({"weights": np.where(np.arange(50) == 4, np.nan, 1)}, "row 4"),
        ({"sources": SOURCES * 1j}, "must be real"),
        ({"scale": 0}, "scale"),
        ({"tol": 2}, "tol"),
        ({"method": "fmm"}, "'taylor'"),
    ],
)
def test_bad_input(change, message):
    arguments = {"k": GAUSSIAN, "sources": SOURCES, "weights": WEIGHTS, "targets": TARGETS}
    with pytest.raises(gensym.InputError, match=message):
        gensym.kernel_sum(**arguments | change)


@pytest.mark.parametrize(
    ("name", "scale", "gridded", "expected"),
    [
        ("gaussian", 0.001, False, {"cells"}),
        ("gaussian", 0.1, False, {"nfft", "taylor"}),
        ("thin_plate", 1.0, False, {"split", "taylor"}),
        ("thin_plate", 1.0, True, {"grid"}),
    ],
)
def test_auto_picks_a_fast_method(name, scale, gridded, expected):
    points = np.indices((300, 300)).reshape(2, -1).T / 300 if gridded else RANDOM.random((90000, 2))
    plan = gensym.SumPlan(gensym.Kernel(name, 2), points, points, scale=scale, tol=1e-8)
    assert plan.method in expected
