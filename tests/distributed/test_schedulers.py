"""Work runs on the scheduler that the user chose, and otherwise on threads."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gensym

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

X, TARGETS = np.random.default_rng(0).random((2, 4000, 2))
Y = np.sin(4 * X[:, 0]) * X[:, 1]


@pytest.mark.ci
def test_the_manual_runs_once_as_a_plain_script(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert any(".fit(" in example for example in examples)
    script = tmp_path / "script.py"
    script.write_text(
        "print('started', flush=True)\n"
        + "".join(examples)
        + "print(gensym.MLS().fit(X, y).score(X, y))\n",
        encoding="utf-8",
    )
    lines = subprocess.check_output([sys.executable, script], text=True, timeout=600).splitlines()
    assert lines.count("started") == 1
    assert float(lines[-1]) == pytest.approx(1, abs=1e-4)


def fit_and_use(solver, note):
    """Every call that computes, on sites whose blocks call `note` when they are read."""
    sites = da.from_array(X, chunks=(1000, 2))
    sites = sites.map_blocks(lambda block: note() or block, meta=X[:0])
    sites = sites[sites[:, 0] >= 0]  # of unknown length
    model = solver().fit(sites, Y)
    assert model.score(sites, Y) > 0.999
    assert model.predict(X[:5]) == pytest.approx(Y[:5], abs=0.01)
    assert model.gradient(sites).compute().shape == X.shape
    assert np.isfinite(gensym.kernel_sum(gensym.Kernel("gaussian", 2), sites, Y, X).compute()).all()


@pytest.mark.parametrize("solver", [gensym.PartitionOfUnity, gensym.MLS])
def test_by_default_no_task_runs_in_another_process(solver, tmp_path):
    fit_and_use(solver, lambda: (tmp_path / str(os.getpid())).touch())
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]


@pytest.mark.parametrize("solver", [gensym.PartitionOfUnity, gensym.MLS])
@pytest.mark.by_default(solver=[gensym.MLS])
def test_a_chosen_scheduler_gets_every_graph(solver):
    chosen, started = [], []

    def scheduler(graph, keys, **options):
        chosen.append(graph)
        return dask.local.get_sync(graph, keys, **options)

    # Each of Dask's local schedulers reports to the callback.
    with dask.config.set(scheduler=scheduler), dask.callbacks.Callback(start=started.append):
        fit_and_use(solver, lambda: None)
    assert len(chosen) == len(started) > 5


@pytest.mark.parametrize(
    ("solver", "kernel"), [(gensym.PartitionOfUnity, "cubic"), (gensym.MLS, "wendland_c2")]
)
@pytest.mark.ci
def test_threads_of_the_user_fit_and_predict_at_once(solver, kernel):
    whole = solver(kernel).fit(X, Y)
    sites, targets = (da.from_array(points, chunks=(1000, 2)) for points in (X, TARGETS))
    tiled = solver(kernel).fit(sites, Y)

    def predict(number):
        model = solver(kernel).fit(sites, Y) if number % 2 else tiled
        return model.predict(targets).compute()

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(predict, range(6)))
    np.testing.assert_allclose(results, [whole.predict(TARGETS)] * 6, atol=1e-10)
