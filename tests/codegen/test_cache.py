"""The cache, threads and forks, each in processes of their own."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gensym
from gensym.support import limits

ROOT = Path(__file__).parents[2]

PROGRAM = """
import math, gensym
for rate in ({rates},):
    assert abs(gensym.Kernel(f"exp(-{{rate}} r^2)", 1)(1.0) - math.exp(-rate)) < 1e-15
"""

THREADED_SUMS = """
import os, numpy as np, gensym
from concurrent.futures import ThreadPoolExecutor
random = np.random.default_rng(0)
points, weights = random.random((4000, 2)), random.random(4000)
k = gensym.Kernel("gaussian", 2)
methods = ("direct", "cells", "nfft", "taylor")
plans = [gensym.SumPlan(k, points, points, scale=0.1, tol=1e-9, method=m) for m in methods]
with ThreadPoolExecutor(4) as pool:
    sums = list(pool.map(lambda plan: plan(weights), sorted(3 * plans, key=id)))
assert np.allclose(sums, plans[0](weights), rtol=1e-8)
if (child := os.fork()) == 0:
    os._exit(not np.allclose([plan(weights) for plan in plans], sums[0], rtol=1e-8))
assert os.waitpid(child, 0)[1] == 0
"""


def start(program, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.Popen([sys.executable, "-c", program], env=environment)


def run(program, **environment):
    process = start(program, **environment)
    try:
        assert process.wait(timeout=300) == 0
    finally:
        process.kill()


@pytest.mark.ci
def test_near_twins_are_cached_apart_and_damage_is_mended(tmp_path):
    program = PROGRAM.format(rates="3, 3.000001, 3")
    run(program, GENSYM_CACHE_DIR=tmp_path)
    assert len(list(tmp_path.glob("*.py"))) == 2
    stamps = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.*")}
    assert any(path.suffix == ".nbc" for path in stamps)
    run(program, GENSYM_CACHE_DIR=tmp_path)
    assert stamps == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.*")}
    for suffixes in ([".nbc"], [".nbi"], [".py", ".json"]):
        for path in stamps:
            if path.suffix in suffixes:
                path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        run(program, GENSYM_CACHE_DIR=tmp_path)


def test_an_upgrade_of_inlined_code_is_recompiled(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from inner import SHIFT, curve\nfrom gensym.support.jit import jit\n"
        "@jit\ndef loop(x):\n    return curve(x) + SHIFT\n"
    )
    inner = "from gensym.support.jit import inline\nSHIFT = {}\ncurve = inline(lambda x: x**{})\n"
    program = (
        f"import sys; sys.path.append({str(tmp_path)!r}); from outer import loop\n"
        "assert loop(2.0) == {} and len(loop.stats.cache_hits) == {}"
    )
    for shift, power, hits in [(0, 2, 0), (0, 2, 1), (0, 3, 0), (1, 3, 0)]:
        (tmp_path / "inner.py").write_text(inner.format(shift, power))
        run(program.format(2**power + shift, hits), PYTHONDONTWRITEBYTECODE=1)


@pytest.mark.ci
def test_an_upgrade_reaches_catalogue_loops_and_remembered_values(tmp_path):
    for folder in ("gensym", "generated"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))
    program = (
        f"import sys; sys.path.insert(0, {str(tmp_path)!r})\n"
        "import gensym; from gensym.runtime.cache import remembered\n"
        "assert gensym.Kernel('gaussian', 1)(0.0) == {0} == remembered('key', lambda: {0})"
    )
    run(program.format(1), GENSYM_CACHE_DIR=tmp_path / "cache")
    with (tmp_path / "gensym/runtime/elementary.py").open("a") as file:
        file.write("exp = exp_in_range = inline(lambda x: 7.0)\n")
    run(program.format(7), GENSYM_CACHE_DIR=tmp_path / "cache")


def test_an_emission_that_runs_out_of_time_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("GENSYM_CACHE_DIR", str(tmp_path))
    k = gensym.Kernel("sin(r)/r*exp(-r^2/7)", 1)
    with monkeypatch.context() as short:
        short.setattr(limits, "EMISSION_SECONDS", 0.001)
        with pytest.raises(gensym.DerivationError, match="stopped after"):
            k(0.5)
    assert not list(tmp_path.iterdir())
    assert k.taylor([0], 2)[2] == pytest.approx(-1 / 6 - 1 / 7)


@pytest.mark.ci
def test_a_slow_emission_holds_up_no_other_thread_and_no_fork(tmp_path):
    program = """
import math, os, threading, gensym
from gensym.codegen import module
entered, release, write = threading.Event(), threading.Event(), module.source

def slowly(radial):
    if threading.current_thread() is not threading.main_thread():
        entered.set()
        release.wait()
    return write(radial)

module.source = slowly
threading.Thread(target=gensym.Kernel("exp(-5 r^2)", 1), args=[1.0], daemon=True).start()
entered.wait()
assert gensym.Kernel("gaussian", 1)(0.0) == 1
if (child := os.fork()) == 0:
    os._exit(int(abs(gensym.Kernel("exp(-5 r^2)", 1)(1.0) - math.exp(-5)) > 1e-15))
assert os.waitpid(child, 0)[1] == 0
"""
    run(program, GENSYM_CACHE_DIR=tmp_path)


def test_everything_runs_without_compilation():
    program = """
import warnings, numpy as np, gensym
warnings.simplefilter("error", RuntimeWarning)
random = np.random.default_rng(0)
axis = np.linspace(0, 1, 7)
grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
sites, weights = random.random((49, 2)), random.random(49)
k = gensym.Kernel("gaussian", 2)
for points, methods in [(sites, ["direct", "cells", "nfft", "taylor"]), (grid, ["grid"])]:
    offsets = (points[:, None] - points) / 0.3
    values = np.exp(-(offsets**2).sum(axis=2)) * weights
    for method in methods:
        plan = gensym.SumPlan(k, points, points, scale=0.3, tol=1e-4, method=method)
        np.testing.assert_allclose(plan(weights), values.sum(axis=1), atol=1e-2)
        slopes = -2 / 0.3 * np.einsum("ij,ijk->ik", values, offsets)
        np.testing.assert_allclose(plan.gradient(weights), slopes, atol=1e-1)
for name in ("AMLS", "IAMLS", "MLS", "Multilevel", "RBF", "LeastSquares", "PartitionOfUnity"):
    points = grid if name in ("AMLS", "Multilevel") else sites
    model = getattr(gensym, name)().fit(points, points[:, 0])
    assert abs(model.predict([[0.5, 0.5]])[0] - 0.5) < 0.1, name
    assert np.isfinite(model.gradient([[0.5, 0.5]])).all(), name
assert gensym.Kernel("1/r", 1)([0, 2]).tolist() == [np.inf, 0.5]
np.testing.assert_allclose(gensym.Kernel("sech(r)", 1).taylor([0], 2), [1, 0, -0.5])
"""
    run(program, NUMBA_DISABLE_JIT=1)


@pytest.mark.ci
def test_no_writable_folder(tmp_path):
    # Permissions do not bind root, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    nowhere = tmp_path / "file" / "below"
    program = (
        "import numba.core.caching as caching;"
        "caching.InTreeCacheLocator.get_cache_path = lambda self: __import__('os').environ['HOME']"
        + PROGRAM.format(rates=3)
        + "assert gensym.RBF('cubic').fit([0, 1, 2], [0, 1, 2]).predict([1.5]).round(9) == 1.5"
    )
    run(program, GENSYM_CACHE_DIR=nowhere, HOME=nowhere, XDG_CACHE_HOME=nowhere)


@pytest.mark.ci
def test_eight_processes_derive_one_kernel(tmp_path):
    processes = [start(PROGRAM.format(rates=5), GENSYM_CACHE_DIR=tmp_path) for _ in range(8)]
    assert [process.wait() for process in processes] == [0] * 8
    assert len(list(tmp_path.glob("*.py"))) == 1


@pytest.mark.ci
def test_sums_from_several_threads_and_after_a_fork():
    run(THREADED_SUMS, GENSYM_NUM_THREADS=2)


@pytest.mark.ci
def test_ctrl_c_stops_a_long_sum(tmp_path):
    program = f"""
import numpy as np, gensym, pathlib, sys
k, x = gensym.Kernel("gaussian", 1), np.linspace(0, 1, 3 * 10**6)
gensym.kernel_sum(k, x[:9], x[:9], x[:9], method="direct")
try:
    pathlib.Path({str(tmp_path / "ready")!r}).touch()
    gensym.kernel_sum(k, x, x, x, method="direct")  # about an hour
except KeyboardInterrupt:
    sys.exit(42)
"""
    process = start("import signal; signal.signal(2, signal.default_int_handler)" + program)
    try:
        while not (tmp_path / "ready").exists() and process.poll() is None:
            time.sleep(0.1)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 42
    finally:
        process.kill()


@pytest.mark.ci
def test_catalogue_kernels_run_without_sympy_or_matplotlib():
    run("""
import pickle, sys, numpy as np, gensym
sites = np.random.default_rng(0).random((60, 2))
k = pickle.loads(pickle.dumps(gensym.derive("gaussian", 2, 4)))
k(0.5), k.derivative(0.5), k.taylor([0.1, 0.2], 3), k.support, repr(k)
for model in (gensym.AMLS(k), gensym.IAMLS(), gensym.RBF(), gensym.RBF("thin_plate")):
    model.fit(sites, sites[:, 0]).predict(sites)
assert not {"sympy", "matplotlib"} & sys.modules.keys()
""")


def test_formulas_and_verdicts_need_no_numba():
    run("""
import sys, gensym
gensym.verify(gensym.derive("exp(-2 r^2)", 2, 4))
assert "numba" not in sys.modules
""")


def test_bad_thread_setting(monkeypatch):
    monkeypatch.setenv("GENSYM_NUM_THREADS", "many")
    with pytest.raises(gensym.InputError, match="GENSYM_NUM_THREADS"):
        gensym.kernel_sum(gensym.Kernel("gaussian", 1), [0.0], [1.0], [0.0])
