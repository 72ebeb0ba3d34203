"""Sums in forked children, at exit and without the compiler, each in a process of its own."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import os, signal, sys, threading, traceback
import numpy as np

def check(method="nfft", count=150, dim=2):
    import gensym
    sources = np.indices([count] * dim).reshape(dim, -1).T / count
    targets = np.random.default_rng(0).random((len(sources), dim))
    weights = np.cos(9 * sources[:, 0])
    plan = gensym.SumPlan(gensym.Kernel("gaussian", dim), sources, targets, scale=0.2, tol=1e-9,
                          method=method)
    offsets = (targets[:9, None] - sources) / 0.2
    terms = np.exp(-(offsets**2).sum(axis=2)) * weights

    def again():
        assert abs(plan(weights)[:9] - terms.sum(axis=1)).max() < 1e-9 * len(sources)
        slopes = -10 * np.einsum("ij,ija->ia", terms, offsets)
        assert abs(plan.gradient(weights)[:9] - slopes).max() < 1e-7 * len(sources)
    again()
    return again

def in_child(*steps):
    if not (child := os.fork()):
        signal.alarm(200)  # a child that hangs must not outlive the test
        try:
            for step in steps:
                step()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""

FORKS = {
    "gensym is first imported in the child": """
in_child(check, lambda: os.environ.update(GENSYM_NUM_THREADS="1"), check)
""",
    "plans cross nested forks, and forks from a thread": """
again = check()
in_child(again, check, lambda: in_child(again, check), again)
from concurrent.futures import ThreadPoolExecutor
ThreadPoolExecutor(1).submit(in_child, again, check).result()
again()
""",
    "a pool of processes": """
import multiprocessing
def task(method):
    check(method, 70)
with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map_async(task, ["nfft", "cells", "nfft"]).get(200)
""",
    "another thread is in the middle of a sum": """
from threadpoolctl import threadpool_info
def blas_threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]
def sums():
    for method in ("taylor", "cells", "nfft"):
        check(method, 50)
def busy():
    while not done.is_set():
        sums()
def blas_is_free():
    assert blas_threads() == before
sums()
before, done = blas_threads(), threading.Event()
(thread := threading.Thread(target=busy, daemon=True)).start()
for _ in range(6):
    in_child(sums, blas_is_free)
done.set()
thread.join()
""",
}


def run(program, **environment):
    command = [sys.executable, "-c", PRELUDE + program]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a fork is unsafe in any case")
@pytest.mark.parametrize("case", FORKS)
@pytest.mark.by_default(case=["plans cross nested forks, and forks from a thread"])
def test_sums_after_a_fork(case):
    run(FORKS[case])


@pytest.mark.ci
def test_sums_while_python_exits():
    program = "import atexit\natexit.register(lambda: print(bool(check())))\ncheck()"
    assert run(program) == "True\n"


WITHOUT_COMPILER = """
import warnings, gensym
from gensym.geometry.lattice import find_lattice
from gensym.kernel import compiled
from gensym.operators import GRADIENT, VALUE
from gensym.summation.grid import grid_sum
from gensym.summation.problem import Problem

warnings.simplefilter("error", RuntimeWarning)
for dim, count in [(1, 100), (2, 9), (3, 4)]:
    for method in ("direct", "cells", "grid", "nfft", "taylor"):
        check(method, count, dim)
    sources = np.indices([count] * dim).reshape(dim, -1).T / count
    targets, weights = sources + 0.01, np.cos(9 * sources.T[:1])
    offsets = (targets[:, None] - sources) / 0.05
    terms = np.exp(-(offsets**2).sum(axis=2)) * weights
    problem = Problem(compiled(gensym.Kernel("gaussian", dim)), sources, targets, 0.05, 1e-10)
    for way in (grid_sum.WindowSum, grid_sum.SeparableSum, grid_sum.Convolution):
        method = way(problem, find_lattice(sources))
        assert abs(method.apply(weights, VALUE) - terms.sum(axis=1)).max() < 1e-8
        slopes = -40 * np.einsum("ij,ija->ai", terms, offsets)
        assert abs(method.apply(weights, GRADIENT) - slopes).max() < 1e-6

# Enough points for the tree code to use expansions, and for cells to leave most pairs out.
for dim, count in [(1, 1500), (2, 60)]:
    check("taylor", count, dim)
points = np.append(np.random.default_rng(0).random((300, 2)), [[1e15, 0]], axis=0)
expected = np.exp(-(((points[:, None] - points) / 0.01) ** 2).sum(axis=2)).sum(axis=1)
k = gensym.Kernel("gaussian", 2)
sums = gensym.kernel_sum(k, points, np.ones(301), points, scale=0.01, method="cells")
assert abs(sums - expected).max() < 1e-10
"""


@pytest.mark.ci
def test_every_method_without_the_compiler():
    run(WITHOUT_COMPILER, NUMBA_DISABLE_JIT="1")
