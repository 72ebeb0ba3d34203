"""The other benchmarks' jobs and start-up, in this checkout and at an earlier commit.

    python benchmarks/against_commit.py COMMIT [WORD ...]

The two take turns, so that a busy machine slows both. Words select the jobs that hold them.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import startup
from harness import QUICK, report

ROOT = Path(__file__).resolve().parents[1]
TURNS = 3


def points(count, dim, seed=0):
    return np.random.default_rng(seed).random((count // 50 if QUICK else count, dim))


def smooth(X):
    return np.sin(3 * X[:, 0] + 1) * np.cos(2 * X[:, 1:].sum(axis=1))


def summing(weight, dim, order, count, gensym, gradient=False, **options):
    k = gensym.derive(weight, dim, order) if order else gensym.Kernel(weight, dim)
    sources, targets = points(count, dim), points(count, dim, 1)
    weights = smooth(sources)
    if gradient:
        return lambda: gensym.SumPlan(k, sources, targets, **options).gradient(weights)
    return lambda: gensym.kernel_sum(k, sources, weights, targets, **options)


def fitting(name, dim, count, gensym, **options):
    X, targets = points(count, dim), points(count, dim, 1)
    fit = gensym.fit if name == "fit" else getattr(gensym, name)(**options).fit
    return lambda: fit(X, smooth(X)).predict(targets)


def gridded(gensym):
    side = 33 if QUICK else 129
    X = np.indices([side] * 3).reshape(3, -1).T / (side - 1)
    model = gensym.AMLS(gensym.derive("gaussian", 3, 6), D=3, normalize=False, boundary="none")
    y, targets = smooth(X), points(129**3, 3)
    return lambda: model.fit(X, y).predict(targets)


def symbolic(gensym, verdicts):
    corpus = runpy.run_path(str(ROOT / "tests/symbolic/corpus.py"))["CORPUS"]

    def work():
        for name, module in list(sys.modules.items()):
            for member in vars(module).values() if name.startswith(("gensym.", "sympy.")) else ():
                if hasattr(member, "cache_clear") and not isinstance(member, type):
                    member.cache_clear()
        if verdicts:
            names = "gaussian", "generalized_imq", "wendland_c2"
            kernels = [gensym.derive(n, s, p) for n in names for s in (1, 2, 3) for p in (2, 4, 6)]
            return [gensym.verify(k).spd.status == "proved" for k in kernels]
        cases = [(w, case) for w in corpus for case in list(w.cases())[::10]]
        return [gensym.derive(w.formula, *case, support=w.support).exact for w, case in cases]

    return work


JOBS = {
    "direct sum": partial(summing, "gaussian", 2, 6, 20_000, scale=0.3, method="direct"),
    "direct gradient": partial(summing, "matern32", 3, 0, 20_000, gradient=True, method="direct"),
    "cell sum": partial(summing, "wendland_c2", 3, 4, 400_000, scale=0.04),
    "Gaussian sum, scale 0.1": partial(summing, "gaussian", 2, 0, 10**6, scale=0.1, tol=1e-9),
    "Gaussian sum, scale 0.01": partial(summing, "gaussian", 2, 0, 10**6, scale=0.01, tol=1e-9),
    "Gaussian sum, scale 0.0017": partial(summing, "gaussian", 2, 0, 10**6, scale=17e-4, tol=1e-9),
    "small sum": partial(summing, "gaussian", 2, 0, 2000, scale=0.05),
    "AMLS on a 3-D grid": gridded,
    "tree code, 1-D": partial(
        summing, "gaussian", 1, 2, 250_000, scale=0.01, tol=1e-6, method="taylor"
    ),
    "tree code, IMQ": partial(
        summing, "generalized_imq", 2, 4, 200_000, scale=0.01, tol=1e-6, method="taylor"
    ),
    "tree code, thin plate": partial(summing, "thin_plate", 2, 0, 10**6, tol=1e-9),
    "tree code, 3-D": partial(summing, "linear", 3, 0, 300_000, tol=1e-6),
    "MLS": partial(fitting, "MLS", 2, 10**6, degree=2),
    "knot removal": partial(fitting, "LeastSquares", 2, 300, centers="remove", tol=1e-4),
    "dense RBF": partial(fitting, "RBF", 2, 10_000, kernel="thin_plate", scale=1, solver="dense"),
    "Krylov RBF": partial(fitting, "RBF", 2, 100_000, kernel="thin_plate", tol=1e-6),
    "fit, small": partial(fitting, "fit", 2, 1000),
    "fit, 2-D": partial(fitting, "fit", 2, 10**6),
    "fit, 3-D": partial(fitting, "fit", 3, 200_000),
    "derivations": partial(symbolic, verdicts=False),
    "verdicts": partial(symbolic, verdicts=True),
}


def enter(tree, cache):
    sys.path.insert(0, str(tree))
    os.environ["GENSYM_CACHE_DIR"] = cache
    warnings.simplefilter("ignore")


def timed(name):
    """The least time of as many runs as fit in a second, and a sample of the result."""
    import gensym

    work, times = JOBS[name](gensym), []
    while sum(times) < 1:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), np.asarray(result[:1000], dtype=float)


def compare_job(name, trees, commit):
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as cache:
        pools = [ProcessPoolExecutor(1, spawn, enter, (tree, cache)) for tree in trees]
        turns = [[pool.submit(timed, name).result() for pool in pools] for _ in range(TURNS)]
        for pool in pools:
            pool.shutdown()
    now, before = np.min([[seconds for seconds, _ in turn] for turn in turns], axis=0)
    (_, ours), (_, theirs) = turns[-1]
    report(
        name, now, commit, before, f"agree to {abs(ours - theirs).max() / abs(theirs).max():.0e}"
    )


def compare_startup(name, program, trees, commit):
    def cold_and_warm(tree):
        with tempfile.TemporaryDirectory() as cache:
            there = f"import sys; sys.path.insert(0, {str(tree)!r})\n{program}"
            return [startup.seconds(there, cache, repeats) for repeats in (1, 2)]

    now, before = np.min([[cold_and_warm(tree) for tree in trees] for _ in range(TURNS)], axis=0)
    for state, ours, theirs in zip(("cold", "warm"), now, before, strict=True):
        report(f"{name}, {state}", ours, commit, theirs)


def main(commit, *words):
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        jobs = {name: partial(compare_job, name) for name in JOBS}
        for solver, (weight, order) in zip(startup.SOLVERS, startup.KERNELS, strict=True):
            program = startup.JOB.format(weight=weight, order=order, solver=solver)
            name = f"start-up of {solver}"
            jobs[name] = partial(compare_startup, name, program)
        for name, compare in jobs.items():
            if not words or any(word in name for word in words):
                compare((ROOT, earlier), commit)


if __name__ == "__main__":
    main(*(word for word in sys.argv[1:] if word != "--quick"))
