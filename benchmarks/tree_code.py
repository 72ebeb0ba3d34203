"""The tree code against the direct sum, with its set-up counted.

The direct sum costs the same for every target, so it is timed on a share of them and scaled up.
"""

import numpy as np
from harness import QUICK, best_time, report

import gensym

# Name, kernel, points, scale, tol.
CASES = [
    ("Gaussian, 1-D", gensym.derive("gaussian", 1), 250_000, 0.01, 1e-6),
    ("generalised IMQ, 2-D", gensym.derive("generalized_imq", 2, 4), 200_000, 0.01, 1e-6),
    ("thin plate, 2-D", gensym.Kernel("thin_plate", 2), 1_000_000, 1.0, 1e-9),
    ("linear, 3-D", gensym.Kernel("linear", 3), 1_000_000, 1.0, 1e-6),
]


def compare(name, k, count, scale, tol):
    rng = np.random.default_rng(0)
    (sources, targets), weights = rng.random((2, count, k.dim)), rng.random(count)
    share = min(count, 4 * 10**9 // count)

    def run(method, points):
        return gensym.kernel_sum(k, sources, weights, points, scale=scale, tol=tol, method=method)

    ours, sums = best_time(lambda: run("taylor", targets))
    direct, exact = best_time(lambda: run("direct", targets[:share]))
    error = abs(sums[:share] - exact).max() / abs(exact).max()
    note = f"error {error:.1e}; direct timed on {share:,} targets"
    report(f"{name}, {count:,} points, tol {tol:g}", ours, "direct", direct * count / share, note)


if __name__ == "__main__":
    for name, k, count, scale, tol in CASES:
        compare(name, k, count // 100 if QUICK else count, scale, tol)
