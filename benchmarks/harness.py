"""Timing and reporting that every benchmark shares."""

import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

QUICK = "--quick" in sys.argv


def best_time(work, repeats=3):
    """The least wall time of several runs, and the result of the last."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def isolated(work, *arguments):
    """Run a module-level function in a new process: its result, and the peak memory in GB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def peak_memory():
    """In GB, on Linux. The peak in getrusage would be inherited from the parent process."""
    kilobytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return int(kilobytes) * 1024 / 1e9


def _with_peak(work, *arguments):
    return work(*arguments), peak_memory()


def report(case, ours, peer_name, peer, note=""):
    """Print one table row; the ratio is how many times faster gensym is."""
    print(
        f"| {case} | {ours:.3g} s | {peer_name} | {peer:.3g} s | {peer / ours:.3g}× | {note} |",
        flush=True,
    )


def error_meter(k, sources, weights, targets, **options):
    """A function from sums to their error as `tol` measures it, at 200 of the targets."""
    import gensym

    rows = np.random.default_rng(0).choice(len(targets), 200, replace=False)
    plan = gensym.SumPlan(k, sources, targets[rows], method="direct", **options)
    exact, size = plan(weights), abs(plan(abs(weights))).max()
    return lambda sums: abs(sums[rows] - exact).max() / size
