"""Gaussian sums of millions of points against ducc0's non-uniform FFTs, set-up included.

The peer is given its quickest settings, single precision among them, that keep the error in tol.
"""

import math
from itertools import product

import numpy as np
from ducc0 import nufft
from harness import QUICK, best_time, error_meter, isolated, report
from scipy import fft

import gensym
from gensym.support.threads import thread_count
from gensym.testing import mollified_franke

COUNT = 10**4 if QUICK else 10**6
NODES = 17 if QUICK else 129
SCALES = {2: (0.1, 0.01, 0.002), 3: (0.1, 0.03)}


def gaussian_pipeline(sources, weights, targets, scale, eps, real):
    """`nu2u`, the Gaussian's transform, `u2nu`."""
    decay, dim = math.sqrt(-math.log(eps)), sources.shape[1]
    period = 1 + decay * scale
    modes = 2 * math.ceil(decay / scale * period / math.pi)
    wave = 2 * np.pi / period * np.arange(-modes // 2, modes // 2)
    factor = math.sqrt(math.pi) * scale / period * np.exp(-((wave * scale / 2) ** 2))
    options = {"epsilon": eps, "nthreads": thread_count(), "periodicity": period}
    x, y = (points.astype(real, copy=False) for points in (sources, targets))
    spectrum = np.empty([modes] * dim, np.result_type(real, 1j))
    nufft.nu2u(
        points=weights.astype(spectrum.dtype), coord=x, forward=True, out=spectrum, **options
    )
    for along in np.ix_(*[factor.astype(real)] * dim):
        spectrum *= along
    return nufft.u2nu(grid=spectrum, coord=y, forward=False, **options).real


def random_points(dim, scale, tol):
    random, k = np.random.default_rng(0), gensym.Kernel("gaussian", dim)
    data = random.random((COUNT, dim)), random.random(COUNT), random.random((COUNT, dim))
    error = error_meter(k, *data, scale=scale)
    ours, sums = best_time(lambda: gensym.kernel_sum(k, *data, scale=scale, tol=tol))
    found = []
    for real in (np.float64, np.float32)[: 1 + (tol > 1e-5)]:
        for eps in (3 * tol, tol, tol / 3, tol / 10):
            if (off := error(gaussian_pipeline(*data, scale, eps, real))) <= tol:
                seconds, _ = best_time(lambda: gaussian_pipeline(*data, scale, eps, real), 2)  # noqa: B023
                found.append((seconds, off))
                break
    (theirs, off), case = min(found), f"Gaussian, {COUNT:,}², {dim}-D, scale {scale}, tol {tol:g}"
    report(case, ours, "ducc0", theirs, f"errors {error(sums):.0e} and {off:.0e}")


def gridded_pipeline(values, targets, eps):
    """The FFT of gridded values is periodic, so only `u2nu` is needed."""
    h, root = 1 / (NODES - 1), math.sqrt(3)
    decay = math.sqrt(-math.log(eps) + 5)
    cells = fft.next_fast_len(NODES + math.ceil(decay * root))
    half = math.ceil(decay / root * cells / math.pi)
    index = np.arange(-half, half)
    spectrum = fft.fftn(values, [cells] * 3, workers=-1)[np.ix_(*[index % cells] * 3)]
    u = sum(np.ix_(*[(np.pi * root * index / cells) ** 2] * 3))
    spectrum *= (1 + u + u * u / 2) * np.exp(-u) / cells**3
    options = {"epsilon": eps, "nthreads": thread_count(), "periodicity": cells * h}
    return nufft.u2nu(grid=spectrum, coord=targets, forward=False, **options).real


def largest_case(peer_eps):
    """AMLS of order 6 on 129³ centres, at as many random points."""
    centres = np.indices([NODES] * 3).reshape(3, -1).T / (NODES - 1)
    values, targets = mollified_franke(centres), np.random.default_rng(0).random(centres.shape)
    k, scale = gensym.derive("gaussian", 3, 6), math.sqrt(3) / (NODES - 1)
    error = error_meter(k, centres, values / 3**1.5, targets, scale=scale)

    def run():
        if peer_eps:
            return gridded_pipeline(values.reshape([NODES] * 3), targets, peer_eps)
        model = gensym.AMLS(k, D=3, normalize=False, boundary="none")
        return model.fit(centres, values).predict(targets)

    seconds, sums = best_time(run, 2)
    return seconds, error(sums)


if __name__ == "__main__":
    for dim, scales in SCALES.items():
        for scale, tol in product(scales, (1e-3, 1e-6, 1e-9)):
            random_points(dim, scale, tol)
    (ours, our_error), memory = isolated(largest_case, None)
    (theirs, their_error), peak = isolated(largest_case, 1e-12)
    note = f"errors {our_error:.0e} and {their_error:.0e}; {memory:.2f} and {peak:.2f} GB"
    report(f"AMLS of order 6, {NODES}³", ours, "FFT, then ducc0", theirs, note)
