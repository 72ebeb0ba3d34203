"""Two worker processes on loopback, each with an empty cache folder of its own."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest

import gensym

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

X, TARGETS = np.random.default_rng(0).random((2, 5000, 2))
Y = np.sin(4 * X[:, 0]) * X[:, 1]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        tempfile.TemporaryDirectory() as folder,
        distributed.LocalCluster(n_workers=2, local_directory=folder, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def fatal_once(array, marker):
    """The array in blocks, of which the fourth kills the first worker that reads it."""

    def read(block, block_id):
        if block_id[0] == 3 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return block

    return da.from_array(array, chunks=(1000, -1)).map_blocks(read, meta=array[:0])


@pytest.mark.ci
def test_a_fit_survives_the_death_of_a_worker(client, tmp_path):
    expected = gensym.PartitionOfUnity("cubic").fit(X, Y).predict(TARGETS)
    model = gensym.PartitionOfUnity("cubic").fit(da.from_array(X, chunks=(1000, -1)), Y)
    np.testing.assert_allclose(model.predict(TARGETS), expected, atol=1e-10)
    # The worker takes its tiles with it, and those must be fitted again.
    result = model.predict(fatal_once(TARGETS, tmp_path / "killed")).compute()
    assert (tmp_path / "killed").exists()
    np.testing.assert_allclose(result, expected, atol=1e-10)


@pytest.mark.ci
def test_workers_rebuild_a_derived_kernel_and_survive_a_death(client, tmp_path):
    client.wait_for_workers(2)
    folders = {worker: tmp_path / str(n) for n, worker in enumerate(client.nthreads())}
    client.run(
        lambda dask_worker: os.environ.update(GENSYM_CACHE_DIR=str(folders[dask_worker.address]))
    )
    k, options = gensym.derive("exp(-3*r**2)", 2, 4), {"scale": 0.05, "tol": 1e-10}
    expected = gensym.kernel_sum(k, X, Y, TARGETS, **options)
    for worker, folder in folders.items():
        lazy = gensym.kernel_sum(k, X, Y, da.from_array(TARGETS, chunks=(2500, 2)), **options)
        assert abs(lazy.compute(workers=[worker]) - expected).max() <= 1e-10 * abs(expected).max()
        assert list(Path(folder).rglob("gensym_kernel_*.py"))
    sources = da.from_array(X, chunks=(800, 2))
    result = gensym.kernel_sum(k, sources, Y, fatal_once(TARGETS, tmp_path / "killed"), **options)
    assert abs(result.compute() - expected).max() <= 1e-10 * abs(expected).max()
    assert (tmp_path / "killed").exists()
