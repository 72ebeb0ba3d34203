"""The density of 10⁷ normal samples on a grid, at tol 1e-3, against KDEpy's FFTKDE."""

from itertools import product

import numpy as np
from harness import QUICK, best_time, error_meter, report
from KDEpy import FFTKDE

import gensym

COUNT = 10**5 if QUICK else 10**7
NODES = {1: 4096, 2: 512}
# KDEpy's name, and the scale at which our kernel has its bandwidth of 1.
KERNELS = {"gaussian": ("gaussian", 2**0.5), "epanechnikov": ("epa", 5**0.5)}


def compare(name, dim, bandwidth):
    samples = np.random.default_rng(0).normal(size=(COUNT, dim))
    axis = np.linspace(-6, 6, NODES[dim])
    grid = np.stack(np.meshgrid(*[axis] * dim, indexing="ij"), axis=-1).reshape(-1, dim)
    (their_name, stretch), k = KERNELS[name], gensym.derive(name, dim)
    scale = stretch * bandwidth
    weights = np.full(COUNT, 1 / (COUNT * scale**dim))
    error = error_meter(k, samples, weights, grid, scale=scale)
    ours, found = best_time(
        lambda: gensym.kernel_sum(k, samples, weights, grid, scale=scale, tol=1e-3)
    )
    peer = FFTKDE(their_name, bw=bandwidth)
    theirs, density = best_time(lambda: peer.fit(samples).evaluate(grid), 2)
    note = f"errors {error(found):.0e} and {error(density):.0e}"
    report(f"{name}, {dim}-D, bandwidth {bandwidth}", ours, "KDEpy", theirs, note)


if __name__ == "__main__":
    for case in product(KERNELS, NODES, (0.2, 0.07)):
        compare(*case)
