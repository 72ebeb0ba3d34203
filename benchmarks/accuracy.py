"""Held-out RMS errors of `gensym.fit`, against SciPy's linear and thin-plate interpolants.

The column "within 2 std" is the share of held-out values that lie so near the prediction.
"""

import argparse
import hashlib
import multiprocessing
import subprocess
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import surveys
from against_commit import ROOT, enter
from scipy.interpolate import RBFInterpolator


def automatic(train, points, **options):
    import gensym

    return gensym.fit(train[:, :-1], train[:, -1]).predict(points, **options)


def interpolant(kernel, train, points):
    import gensym
    from gensym.geometry.sites import merge_duplicates

    # SciPy refuses duplicate sites, so it is given their means.
    sites, values, _ = merge_duplicates(train[:, :-1], train[:, -1:], quiet=True)
    if len(sites) > 12_000:  # the same interpolant, without SciPy's 7 GB matrix
        return gensym.RBF(kernel, tol=1e-5).fit(sites, values[:, 0]).predict(points)
    kernel = kernel.replace("plate", "plate_spline")
    return RBFInterpolator(sites, values[:, 0], kernel=kernel)(points)


@contextmanager
def fit_at(commit):
    """`automatic`, in a process that imports gensym from an earlier commit."""
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, enter, (tree, f"{tree}/cache")) as pool:
            yield lambda *data: pool.submit(automatic, *data).result()


def remembered(folder, name, peer, train, points):
    """A peer's predictions, which are computed once for each split."""
    path = folder / f"{name}-{hashlib.sha1(train.tobytes() + points.tobytes()).hexdigest()}.npy"
    if not path.exists():
        np.save(partial_path := path.with_suffix(".part.npy"), peer(train, points))
        partial_path.rename(path)
    return np.load(path)


def figures(train, test, peers, folder):
    """The errors of gensym.fit and of each peer, and the percentage within 2 std."""
    points, truth = test[:, :-1], test[:, -1]
    ours, std = automatic(train, points, return_std=True)
    found = [ours, *(remembered(folder, *peer, train, points) for peer in peers.items())]
    errors = np.sqrt(np.mean((found - truth) ** 2, axis=1))
    return *errors, 100 * np.mean(abs(ours - truth) <= 2 * std)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds the measured data")
    parser.add_argument("--commit", default="ec7ee97", help="a release to compare with")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the peers' predictions")
    parser.add_argument("--only", nargs="+", default=[""], help="words that select the cases")
    parser.add_argument("--quick", action="store_true", help="one split of each case")
    asked = parser.parse_args()
    warnings.filterwarnings("ignore", "duplicate sites")
    cases = [*(surveys.measured(asked.folder) if asked.folder else ()), *surveys.simulated()]
    with fit_at(asked.commit) as earlier, tempfile.TemporaryDirectory() as scratch:
        peers = {kernel: partial(interpolant, kernel) for kernel in ("linear", "thin_plate")}
        peers[asked.commit] = earlier
        print("| data | gensym.fit |", " | ".join(peers), "| within 2 std |\n" + "| --- " * 6 + "|")
        for name, split, count in cases:
            if any(word in name for word in asked.only):
                seeds, folder = range(1 if asked.quick else count), asked.keep or Path(scratch)
                *errors, share = np.mean([figures(*split(s), peers, folder) for s in seeds], axis=0)
                cells = [name, *(f"{error:.4g}" for error in errors), f"{share:.0f}%"]
                print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
