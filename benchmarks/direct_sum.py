"""The direct sum against blocked matrix products, and in 2-D against PyKeOps and plain numba.

`--products` runs only the first. For AVX2 alone, on both sides, set NUMBA_CPU_NAME=haswell,
NUMBA_CPU_FEATURES=+avx2,+fma, OPENBLAS_CORETYPE=Haswell and
NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR".
"""

import math
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from harness import QUICK, best_time, report
from threadpoolctl import threadpool_limits

import gensym
from gensym.codegen.module import source
from gensym.runtime.kernel_loops import block_loop
from gensym.support.threads import thread_count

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
    from pykeops.numpy import LazyTensor

    y = LazyTensor(targets[:, None] / SCALE).sqdist(LazyTensor(sources[None] / SCALE))
    return (((3 + y * (0.5 * y - 3)) * (-y).exp()) @ weights[:, None]).ravel() / math.pi


def widest_registers(k):
    module = {"__name__": "uncached"}
    exec(source(k._radial), module)
    module["kernel_sum"]([[0.0, 0.0]], [1.0], [[0.0, 0.0]])
    (assembly,) = block_loop(module["_value_at_square"], 0).inspect_asm().values()
    return max(re.findall(r"vfmadd\d+pd.*%([xyz]mm)", assembly), default="scalar")


def by_products(sources, weights, targets, scale, rows, columns):
    """One product gives −r², norms included, in a tile that stays in the cache."""
    middle = sources.mean(axis=0)
    s, t = (sources - middle) / scale, (targets - middle) / scale
    s = np.column_stack([2 * s, -np.einsum("ij,ij->i", s, s), -np.ones(len(s))])
    t = np.column_stack([t, np.ones(len(t)), np.einsum("ij,ij->i", t, t)])
    chunks = [
        (s[j : j + columns].T.copy(), weights[j : j + columns]) for j in range(0, len(s), columns)
    ]

    def strip(i):
        block = t[i : i + rows]
        room, total = np.empty(len(block) * columns), np.zeros((len(block), weights.shape[1]))
        for points, values in chunks:
            tile = room[: len(block) * len(values)].reshape(len(block), -1)
            total += np.exp(np.matmul(block, points, out=tile), out=tile) @ values
        return total

    with threadpool_limits(1), ThreadPoolExecutor(thread_count()) as pool:
        return np.vstack(list(pool.map(strip, range(0, len(t), rows))))


def against_products(dim, columns, scale):
    random = np.random.default_rng(0)
    sources, targets = random.random((2, COUNT, dim))
    data = sources, random.standard_normal((COUNT, columns)), targets
    k = gensym.Kernel("gaussian", dim)
    # The peer gets the best of these tiles, tried on a part of the targets.
    tiles = [(a, b) for a in (64, 128, 256, 512, 1024) for b in (128, 256, 512) if a * b > 2**13]
    trial = *data[:2], targets[:2048], scale
    tile = min(tiles, key=lambda tile: best_time(lambda: by_products(*trial, *tile), 2)[0])
    ours, sums = best_time(lambda: gensym.kernel_sum(k, *data, scale=scale, method="direct"), 5)
    theirs, peer = best_time(lambda: by_products(*data, scale, *tile), 5)
    offsets = (t - sources.astype(np.longdouble) for t in targets[:20])
    matrix = np.array([np.exp(-(x * x).sum(axis=1) / scale**2) for x in offsets])
    exact, size = matrix @ data[1], (matrix @ abs(data[1])).max()
    errors = [float(abs(got[:20] - exact).max() / size) for got in (sums, peer)]
    case = f"direct Gaussian sum, {COUNT:,}², {dim}-D, {columns} column{'s' * (columns > 1)}"
    report(case, ours, "matrix products", theirs, "errors {:.0e} and {:.0e}".format(*errors))


def against_compilers():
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


if __name__ == "__main__":
    against_products(100, 1, 3.0)
    against_products(3, 32, 0.3)
    if "--products" not in sys.argv:
        against_compilers()
