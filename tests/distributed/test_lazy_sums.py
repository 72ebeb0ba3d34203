"""Sums and predictions on Dask arrays, under Dask's default scheduler."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gensym
from gensym.support.threads import thread_count

da = pytest.importorskip("dask.array")


def problem(count=900):
    random = np.random.default_rng(0)
    sources, targets = random.random((count, 2)), random.random((count // 2, 2))
    return sources[np.argsort(sources[:, 0])], random.standard_normal(count), targets


@pytest.mark.parametrize("lazy", range(1, 8))
@pytest.mark.parametrize("tol", [1e-3, 1e-12])
def test_any_mix_of_arrays_keeps_the_promise_of_tol(lazy, tol):
    sources, weights, targets = arrays = problem()
    given = [
        da.from_array(array, chunks=(70 + 30 * place, 1)[: array.ndim])
        if lazy >> place & 1
        else array
        for place, array in enumerate(arrays)
    ]
    result = gensym.kernel_sum(gensym.Kernel("gaussian", 2), *given, scale=0.05, tol=tol)
    matrix = np.exp(-cdist(targets, sources, "sqeuclidean") / 0.05**2)
    assert isinstance(result, da.Array)
    assert abs(result.compute() - matrix @ weights).max() <= tol * (matrix @ abs(weights)).max()


def test_complex_columns_empty_blocks_and_unknown_sizes():
    x, weights = np.linspace(0, 1, 50), np.exp(1j * np.arange(100.0)).reshape(50, 2)
    lazy = da.from_array(x, chunks=10)
    result = gensym.kernel_sum(gensym.Kernel("linear", 1), lazy, weights, lazy[lazy > 0.5])
    assert (result.shape, result.dtype) == ((25, 2), complex)
    np.testing.assert_allclose(result.compute(), abs(x[25:, None] - x) @ weights, atol=1e-13)


def test_far_blocks_are_skipped_and_each_task_has_one_thread(monkeypatch):
    calls = []

    def counted(k, sources, weights, targets, **options):
        calls.append((len(sources) * len(targets), thread_count()))
        return gensym.kernel_sum(k, sources, weights, targets, **options)

    monkeypatch.setenv("GENSYM_NUM_THREADS", "4")
    x = da.linspace(0, 1, 1200, chunks=100)
    result = gensym.kernel_sum(gensym.Kernel("gaussian", 1), x, da.ones(1200), x, scale=1e-3)
    monkeypatch.setattr("gensym.distributed.lazy_sums.sum_in_memory", counted)
    result.compute()
    pairs, threads = zip(*calls, strict=True)
    assert sum(pairs) < 1200**2 / 10
    assert set(threads) == {1}


def test_arguments_are_checked_at_once_and_data_when_computed():
    k, x = gensym.Kernel("gaussian", 2), da.ones((9, 2), chunks=3)
    for arguments, options, message in [
        ((x, np.ones(8), x), {}, "8 rows"),
        ((x, np.ones(9), da.ones((4, 3))), {}, "targets has shape"),
        ((x, np.ones(9), da.ones(4)), {}, "targets has shape"),
        ((x, np.ones(9), x), {"tol": 2}, "tol"),
        ((x, np.ones(9), x), {"method": "fast"}, "method"),
    ]:
        with pytest.raises(gensym.InputError, match=message):
            gensym.kernel_sum(k, *arguments, **options)
    result = gensym.kernel_sum(k, x, np.where(np.arange(9) == 7, np.nan, 1), x + 100)
    with pytest.raises(gensym.InputError, match=r"block 2 of weights .* row 1"):
        result.compute()


@pytest.mark.parametrize(
    "name", ["AMLS", "IAMLS", "RBF", "MLS", "Multilevel", "LeastSquares", "PartitionOfUnity"]
)
def test_every_solver_predicts_lazily(name):
    X = np.indices((12, 12)).reshape(2, -1).T / 11
    y, targets = np.sin(X @ [[1, 2], [3, 1]]), problem(100)[2]
    model = getattr(gensym, name)().fit(X, y)
    values, slopes = model.predict(targets), model.gradient(targets)
    lazy = da.from_array(targets, chunks=20)
    score = model.score(da.from_array(X, chunks=50), y)
    assert score == pytest.approx(model.score(X, y))
    lazy_values, lazy_slopes = model.predict(lazy), model.gradient(lazy)
    model.fit(X, -y)  # must not reach results that are yet to be computed
    assert (lazy_values.shape, lazy_slopes.shape) == (values.shape, slopes.shape)
    np.testing.assert_allclose(lazy_values.compute(), values, atol=1e-7)
    np.testing.assert_allclose(lazy_slopes.compute(), slopes, atol=1e-6)


def test_other_solvers_gather_their_data():
    x = da.linspace(0, 1, 30, chunks=7)
    model = gensym.RBF("cubic").fit(x, 2 * x)
    assert isinstance(model.centers_, np.ndarray)
    np.testing.assert_allclose(model.predict([0.25]), [0.5])


@pytest.mark.ci
def test_dask_is_not_imported_for_numpy_arrays():
    script = (
        "import sys, gensym; gensym.kernel_sum(gensym.Kernel('gaussian', 1), [0], [1], [0]);"
        "gensym.MLS, gensym.PartitionOfUnity; sys.exit('dask' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.ci
def test_targets_with_their_own_scales_may_lie_far_from_the_sources():
    sources, weights, targets = problem()
    targets, scales = targets / 10 + [1.45, 0.5], np.linspace(0.07, 0.08, len(targets))
    matrix = np.exp(-((cdist(targets, sources) / scales[:, None]) ** 2))
    k, lazy = gensym.Kernel("gaussian", 2), da.from_array(sources, chunks=(300, 2))
    sums = gensym.kernel_sum(k, lazy, weights, targets, scale=scales, scale_by="target", tol=1e-6)
    assert abs(sums.compute() - matrix @ weights).max() < 1e-6 * (matrix @ abs(weights)).max()
