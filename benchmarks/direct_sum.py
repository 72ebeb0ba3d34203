"""The direct sum of the order-6 Laguerre–Gaussian in 2-D, against PyKeOps and plain numba.

For AVX2 alone: NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma python direct_sum.py
"""

import math
import re

import numba
import numpy as np
from harness import QUICK, best_time, report
from pykeops.numpy import LazyTensor

import gensym
from gensym.codegen.module import source
from gensym.runtime.kernel_loops import block_loop

COUNT, SCALE = 2000 if QUICK else 20_000, 0.3


@numba.njit(parallel=True, fastmath=True)
def plain_numba(sources, weights, targets):
    out = np.empty(len(targets))
    for i in numba.prange(len(targets)):
        total = 0.0
        for j in range(len(sources)):
            a, b = targets[i, 0] - sources[j, 0], targets[i, 1] - sources[j, 1]
            y = (a * a + b * b) * (1 / SCALE**2)
            total += weights[j] * (3 + y * (0.5 * y - 3)) * math.exp(-y)
        out[i] = total / math.pi
    return out


def keops(sources, weights, targets):
    y = LazyTensor(targets[:, None] / SCALE).sqdist(LazyTensor(sources[None] / SCALE))
    return (((3 + y * (0.5 * y - 3)) * (-y).exp()) @ weights[:, None]).ravel() / math.pi


def widest_registers(k):
    module = {"__name__": "uncached"}
    exec(source(k._radial), module)
    module["kernel_sum"]([[0.0, 0.0]], [1.0], [[0.0, 0.0]])
    (assembly,) = block_loop(module["_value_at_square"], 0).inspect_asm().values()
    return max(re.findall(r"vfmadd\d+pd.*%([xyz]mm)", assembly), default="scalar")


if __name__ == "__main__":
    random = np.random.default_rng(0)
    data = random.random((COUNT, 2)), random.standard_normal(COUNT), random.random((COUNT, 2))
    k = gensym.derive("gaussian", 2, 6)
    ours, sums = best_time(lambda: gensym.kernel_sum(k, *data, scale=SCALE, method="direct"), 9)
    print(f"{ours / COUNT**2 * 1e9:.3f} ns a pair, in {widest_registers(k)} registers")
    own = gensym.derive("exp(-4 r^2)", 2, 6)
    peers = {
        "a kernel outside the catalogue": lambda: (
            gensym.kernel_sum(own, *data, scale=2 * SCALE, method="direct") / 4
        ),
        "numba with math.exp": lambda: plain_numba(*data),
        "PyKeOps": lambda: keops(*data),
    }
    for name, peer in peers.items():
        theirs, expected = best_time(peer, 5)
        gap = abs(sums - expected).max() / abs(expected).max()
        report(f"direct sum, {COUNT:,}²", ours, name, theirs, f"differ by {gap:.0e}")
