"""Fit 2·10⁷ points on two workers, each with less memory than the fitted model takes.

Dask spills the tiles that do not fit to disk, and restarts a worker that passes its limit.
"""

import tempfile
import time

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from harness import QUICK, isolated, peak_memory

import gensym

COUNT, ROWS, CAP = (40_000, 10_000, 1.0) if QUICK else (2 * 10**7, 160_000, 0.8)  # the cap in GB
CHECKED = 10_000


def problem():
    """Sites in no order: every block has some in every tile."""
    X = da.random.default_rng(0).random((COUNT, 2), chunks=(ROWS, 2))
    return X, surface(X), np.random.default_rng(1).random((CHECKED, 2))


def surface(X):
    return np.sin(40 * X[:, 0]) * np.cos(30 * X[:, 1])


def fit(X, y, targets):
    start = time.perf_counter()
    model = gensym.PartitionOfUnity("cubic").fit(X, y)
    return model, time.perf_counter() - start, model.predict(targets)


def in_one_process():
    model, seconds, values = fit(*dask.compute(*problem()))
    arrays = model.centers_, model._values_, *model._cover_.tree, *model._fits_
    return seconds, values, sum(array.nbytes for array in arrays) / 1e9


def usage(dask_worker):
    return peak_memory(), dask_worker.transfer_outgoing_bytes_total / 1e9


if __name__ == "__main__":
    (alone, expected, size), memory = isolated(in_one_process)
    print(f"one process: {alone:.3g} s, peak {memory:.2f} GB, model {size:.2f} GB", flush=True)
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": int(CAP * 1e9)}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **options) as pool,
        Client(pool) as client,
    ):
        before = set(client.nthreads())
        X, y, targets = problem()
        model, seconds, values = fit(X, y, targets)
        peaks, traffic = zip(*client.run(usage).values(), strict=True)
        restarted = len(before - set(client.nthreads()))
        print(model.summary_)
        print(
            f"two workers capped at {CAP} GB: {seconds:.3g} s ({seconds / alone:.2g}× as long), "
            f"peak {max(peaks):.2f} GB, traffic {sum(traffic):.2f} GB, {restarted} restarted"
        )
    print(f"largest difference {abs(values - expected).max():.2g}, ", end="")
    print(f"largest error {abs(values - surface(targets)).max():.2g}")
    assert abs(values - expected).max() < 1e-9
    assert QUICK or size > CAP, "the cap must lie below the size of the model"
