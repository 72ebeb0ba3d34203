"""Quadratic MLS from 10⁶ sites to 10⁶ targets in 2-D, against wlsqm with a k-d tree.

Both times include the neighbour search. wlsqm is run with several neighbourhood sizes; the row
reports its quickest run that is as accurate as ours, or else its most accurate one.
"""

import time
import warnings

import numpy as np
from harness import QUICK, best_time, isolated, report

import gensym
from gensym.support.threads import thread_count
from gensym.testing import franke

COUNT = 20_000 if QUICK else 1_000_000


def problem(layout):
    rng = np.random.default_rng(0)
    points = rng.random((2 * COUNT, 2))
    if layout == "clustered":  # nine in ten points lie in twenty blobs of different widths
        blob = rng.integers(20, size=2 * COUNT)
        centres, widths = rng.uniform(0.2, 0.8, (20, 2)), np.geomspace(1e-3, 3e-2, 20)
        blobs = centres[blob] + widths[blob, None] * rng.standard_normal(points.shape)
        points = np.where(rng.random((2 * COUNT, 1)) < 0.9, blobs, points)
    return points[:COUNT], franke(points[:COUNT]), points[COUNT:]


def rms_error(predicted, targets):
    return np.sqrt(np.mean((predicted - franke(targets)) ** 2))


def ours(layout):
    sites, values, targets = problem(layout)
    warnings.simplefilter("ignore", gensym.GensymWarning)
    model = gensym.MLS(degree=2, neighbors=16)
    seconds, predicted = best_time(lambda: model.fit(sites, values).predict(targets))
    return seconds, rms_error(predicted, targets)


def peer(layout, neighbors):
    import wlsqm
    from scipy.spatial import KDTree

    sites, values, targets = problem(layout)
    start = time.perf_counter()
    tree = KDTree(sites, balanced_tree=False, compact_nodes=False)
    near = tree.query(targets, neighbors, workers=thread_count())[1]
    fits = np.zeros((COUNT, wlsqm.number_of_dofs(2, 2)))
    wlsqm.fit_2D_many_parallel(
        xk=sites[near],
        fk=values[near],
        nk=np.full(COUNT, neighbors, np.int32),
        xi=targets,
        fi=fits,
        sens=None,
        do_sens=0,
        order=np.full(COUNT, 2, np.int32),
        knowns=np.zeros(COUNT, np.int64),
        weighting_method=np.full(COUNT, wlsqm.WEIGHT_CENTER, np.int32),
        ntasks=thread_count(),
    )
    return time.perf_counter() - start, rms_error(fits[:, 0], targets)


if __name__ == "__main__":
    for layout in ("uniform", "clustered"):
        (seconds, error), memory = isolated(ours, layout)
        runs = [(*isolated(peer, layout, k)[0], k) for k in (10, 14, 20)]
        as_good = [run for run in runs if run[1] <= error]
        time_of_peer, error_of_peer, k = min(as_good or [min(runs, key=lambda run: run[1])])
        note = f"RMS error {error:.2g} against {error_of_peer:.2g}; {memory:.2f} GB"
        case = f"quadratic MLS, {COUNT:,} {layout} sites"
        report(case, seconds, f"wlsqm, {k} neighbours", time_of_peer, note)
