"""Scattered data: `gensym.fit`, Krylov and dense `RBF`, against ferreus_rbf and SciPy.

    python benchmarks/scattered.py [fit] [krylov] [dense] [--quick]

Each run has a process of its own, and is timed after a small one that loads its compiled loops.
"""

import sys
import time

import numpy as np
from harness import QUICK, isolated, report

from gensym.testing import franke, halton


def function(points):
    return franke(points[:, :2]) * np.cos(2 * points[:, 2:].sum(axis=1))


def sample(kind, count):
    """Sites, and as many targets from the same distribution."""
    generator = np.random.default_rng(0)
    if kind == "drill holes":
        collars, dips = generator.random((count // 200, 1, 2)), np.linspace(0, 0.5, 200)[:, None]
        drift = generator.normal(0, 0.2, collars.shape) * dips
        holes = np.dstack([collars + drift, np.broadcast_to(dips, (len(collars), 200, 1))])
        return holes.reshape(-1, 3), generator.random((count, 3)) * [1, 1, 0.5]
    if kind != "clustered":
        dim = int(kind[0])
        return halton(count, dim), generator.random((count, dim))
    cluster = generator.integers(30, size=2 * count)
    widths = np.geomspace(0.003, 0.1, 30)[cluster, None]
    return np.split(halton(30, 2)[cluster] + widths * generator.normal(size=(2 * count, 2)), 2)


def automatic(X, y):
    import gensym

    return gensym.fit(X, y).predict


def global_kernel(X):
    """The polyharmonic spline that minimises bending in this dimension."""
    return "thin_plate" if X.shape[1] == 2 else "linear"


def krylov(X, y, residual):
    import gensym

    tol = residual / abs(y - y.mean()).max()
    return gensym.RBF(global_kernel(X), solver="krylov", tol=tol).fit(X, y).predict


def dense(X, y):
    import gensym

    return gensym.RBF("thin_plate", scale=1, solver="dense").fit(X, y).predict


def scipy(X, y):
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(X, y, kernel="thin_plate_spline")


def ferreus(X, y):
    from ferreus_rbf import RBFInterpolator
    from ferreus_rbf.interpolant_config import InterpolantSettings, RBFKernelType

    kinds = {"thin_plate": RBFKernelType.ThinPlateSpline, "linear": RBFKernelType.Linear}
    model = RBFInterpolator(X, y[:, None], InterpolantSettings(kinds[global_kernel(X)]))
    return lambda points: model.evaluate(points).ravel()


def run(method, kind, count, *arguments):
    """Seconds to fit, seconds to predict, the RMS error, and the largest residual."""
    # A small run loads the code; a short one is repeated, since single timings wander.
    runs = []
    for size in (min(count, 6000), *[count] * (3 if count <= 10_000 else 1)):
        X, targets = sample(kind, size)
        y = function(X)
        start = time.perf_counter()
        predict = method(X, y, *arguments)
        fitted = time.perf_counter()
        found = predict(targets)
        runs.append((fitted - start, time.perf_counter() - fitted))
    error = np.sqrt(np.mean((found - function(targets)) ** 2))
    return *min(runs[1:], key=sum), error, abs(predict(X[:100_000]) - y[:100_000]).max()


def fit_and_predict(case, method, peer_name, peer, kind, count):
    ours, our_memory = isolated(run, method, kind, count)
    theirs, their_memory = isolated(run, peer, kind, count)
    note = f"error {ours[2]:.1e} and {theirs[2]:.1e}; {our_memory:.2f} and {their_memory:.2f} GB"
    report(f"{case}, {count:,} {kind} sites", sum(ours[:2]), peer_name, sum(theirs[:2]), note)


def interpolate(kind, count):
    """Ask for the residual that the peer reached."""
    theirs, _ = isolated(run, ferreus, kind, count)
    # Twice, since a loop that only large sums need is compiled the first time.
    ours = min(isolated(run, krylov, kind, count, theirs[3])[0] for _ in range(2))
    note = f"residual {ours[3]:.1e} and {theirs[3]:.1e}"
    report(f"global fit, {count:,} {kind} sites", ours[0], "ferreus_rbf", theirs[0], note)


if __name__ == "__main__":
    asked = set(sys.argv[1:]) - {"--quick"} or {"fit", "krylov", "dense"}
    if "dense" in asked:
        fit_and_predict("dense RBF", dense, "SciPy", scipy, "2-D", 1000 if QUICK else 10_000)
    for kind in ("2-D", "clustered", "3-D", "drill holes") if "krylov" in asked else ():
        interpolate(kind, 3000 if QUICK else 100_000)
    for kind in ("2-D", "clustered", "3-D") if "fit" in asked else asked & {"3-D"}:
        count = 6000 if QUICK else 10**6 if kind == "2-D" else 200_000
        fit_and_predict("fit and predict", automatic, "ferreus_rbf", ferreus, kind, count)
