"""How close "auto" comes to the best method, and how its cost grows with the points.

With --all, every method's time is printed beside the estimate from gensym/summation/costs.py.
"""

import sys
from itertools import product

import numpy as np
from harness import QUICK, best_time, isolated

import gensym
from gensym.support.threads import thread_count

METHODS = ("direct", "cells", "grid", "nfft", "split", "taylor")
NS_PER_MS = 1e6 * thread_count()  # estimates are in core-nanoseconds


def problem(count, dim, layout):
    random = np.random.default_rng(0)
    sources, targets = random.random((2, count, dim))
    if layout == "grid":
        side = round(count ** (1 / dim))
        sources = np.indices([side] * dim).reshape(dim, -1).T.copy() / side
    elif layout == "to a grid":
        side = round((count / 10) ** (1 / dim))
        targets = np.indices([side] * dim).reshape(dim, -1).T.copy() / side
    elif layout == "clustered":
        sources, targets = sources**4, targets**4
    return sources, random.standard_normal(len(sources)), targets


def compare(name, dim, count, scale, tol, layout):
    k, (sources, weights, targets) = gensym.Kernel(name, dim), problem(count, dim, layout)
    options, times, costs = {"scale": scale, "tol": tol}, {}, {}
    for method in ("auto", *METHODS):
        try:
            plan = gensym.SumPlan(k, sources, targets, method=method, **options)
        except gensym.InputError:
            continue
        costs[method] = plan._method.cost()
        if method == "auto":
            chosen = plan.method
        elif costs[method] > 5 * costs["auto"] + 5e7:
            continue  # estimated at over 5 times the choice: not worth the wait

        def run(method=method):
            gensym.kernel_sum(k, sources, weights, targets, method=method, **options)

        times[method] = best_time(run, 5 if costs[method] < 2e8 else 2)[0]
    ratio = times["auto"] / min(times.values())
    if ratio > 1.3 or "--all" in sys.argv:
        estimates = {method: cost / NS_PER_MS for method, cost in costs.items()}
        each = (f"{m} {1e3 * t:.3g} ms (est. {estimates[m]:.3g})" for m, t in times.items())
        print(f"{ratio:.2f} {name} {dim}-D {count} {layout} {options} {chosen}:", *each, flush=True)
    return ratio


def growth(name, count, scale):
    k, data = gensym.Kernel(name, 2), problem(count, 2, "uniform")
    return best_time(lambda: gensym.kernel_sum(k, *data, scale=scale, tol=1e-9), 4)[0]


if __name__ == "__main__":
    counts = (2000,) if QUICK else (2000, 20_000, 200_000)
    cases = [
        *product(["gaussian"], (1, 2, 3), counts, (0.3, 0.03, 0.003), (1e-9,), ["uniform", "grid"]),
        *product(["gaussian"], (2, 3), counts, (0.1, 0.003), (1e-5,), ["clustered"]),
        *product(["wendland_c2", "matern32"], (2,), counts, (0.2, 0.01), (1e-9,), ["uniform"]),
        *product(
            ["inverse_multiquadric", "cubic"], (1, 2, 3), counts, (0.1,), (1e-6,), ["uniform"]
        ),
        *product(["1/r", "matern12"], (3,), counts, (0.1,), (1e-3, 1e-9), ["uniform", "clustered"]),
        *product(["epanechnikov"], (1, 2), counts, (0.2, 0.02), (1e-3,), ["to a grid"]),
    ]
    ratios = np.array([compare(*case) for case in cases])
    print(f"auto over best, {len(cases)} cases: median {np.median(ratios):.2f}, ", end="")
    print(f"worst {ratios.max():.2f}, above 1.5 in {np.count_nonzero(ratios > 1.5)}")
    small = 10**3 if QUICK else 4 * 10**5
    for name, scales in [
        ("gaussian", (0.01, 0.01)),
        ("gaussian", (small**-0.5, (10 * small) ** -0.5)),
        ("thin_plate", (1, 1)),
    ]:
        (a, low), (b, high) = (
            isolated(growth, name, small * n, s) for n, s in zip((1, 10), scales, strict=True)
        )
        print(f"{name}, scale {scales[0]:.2g}: {b / a:.1f}× the time, {high / low:.1f}× the memory")
