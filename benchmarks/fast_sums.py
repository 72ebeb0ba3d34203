"""Gaussian sums of millions of points against NFFT3 and FINUFFT, set-up included.

Each peer is given its cheapest settings that keep the error, measured at 200 targets, within tol.
"""

import math
from itertools import product

import finufft
import numpy as np
from harness import QUICK, best_time, isolated, report
from scipy import fft

import gensym
from gensym.testing import mollified_franke

COUNT, TOL = 10**4 if QUICK else 10**6, 1e-9
NODES = 17 if QUICK else 129


def gaussian_pipeline(sources, weights, targets, scale, eps, upsampling):
    """Type 1, the Gaussian's transform, type 2."""
    decay = math.sqrt(-math.log(eps))
    period = 1 + decay * scale
    modes = 2 * math.ceil(decay / scale * period / math.pi)
    wave = 2 * np.pi / period * np.arange(-modes // 2, modes // 2)
    factor = math.sqrt(math.pi) * scale / period * np.exp(-((wave * scale / 2) ** 2))
    x, y = (np.multiply(p.T, 2 * np.pi / period, order="C") for p in (sources, targets))
    options = {"eps": eps, "upsampfac": upsampling}
    spectrum = finufft.nufft2d1(*x, weights.astype(complex), (modes, modes), isign=-1, **options)
    spectrum *= np.outer(factor, factor)
    return finufft.nufft2d2(*y, spectrum, isign=1, **options).real


def fastsum(sources, weights, targets, scale, eps, cutoff):
    from pyNFFT3 import FASTSUM

    shrink = 0.249 * math.sqrt(2)  # its points must lie in a disc of radius 1/4
    modes = 2 * fft.next_fast_len(math.ceil(math.sqrt(-math.log(eps)) / (scale * shrink * np.pi)))
    sizes = {"n": modes, "nn": 2 * modes, "m": cutoff, "p": 0, "eps_I": 0.0, "eps_B": 0.0}
    plan = FASTSUM(2, len(sources), len(targets), "gaussian", scale * shrink, **sizes)
    plan.x, plan.y = (sources - 0.5) * shrink, (targets - 0.5) * shrink
    plan.alpha = weights.astype(complex)
    plan.trafo()
    return plan.f.real.copy()


def error_meter(k, sources, weights, targets, scale):
    plan = gensym.SumPlan(k, sources, targets[:200], scale=scale, method="direct")
    exact, size = plan(weights), plan(abs(weights)).max()
    return lambda sums: abs(sums[:200] - exact).max() / size


def cheapest(peer, settings, error, repeats):
    """The time and error of the quickest of the first two settings that are accurate enough."""
    found = []
    for setting in settings:
        if error(peer(*setting)) <= TOL:
            seconds, sums = best_time(lambda: peer(*setting), repeats)  # noqa: B023
            found.append((seconds, error(sums)))
            if len(found) == 2:
                break
    return min(found)


def random_points(scale):
    random = np.random.default_rng(0)
    data = random.random((COUNT, 2)), random.standard_normal(COUNT), random.random((COUNT, 2))
    k = gensym.Kernel("gaussian", 2)
    error = error_meter(k, *data, scale)
    ours, sums = best_time(lambda: gensym.kernel_sum(k, *data, scale=scale, tol=TOL), 5)
    method = gensym.SumPlan(k, data[0], data[2], scale=scale, tol=TOL).method
    for name, peer, settings, repeats in [
        ("FINUFFT pipeline", gaussian_pipeline, product([1e-9, 1e-10], [2.0, 1.25]), 5),
        ("NFFT3 fastsum", fastsum, product([1e-9, 1e-10], [4, 5]), 1),
    ]:
        theirs, off = cheapest(lambda *s: peer(*data, scale, *s), settings, error, repeats)  # noqa: B023
        note = f"{method}; errors {error(sums):.0e} and {off:.0e}"
        report(f"Gaussian, {COUNT:,}², scale {scale}", ours, name, theirs, note)


def gridded_pipeline(values, targets, eps):
    """The FFT of gridded values is periodic, so only a type-2 transform is needed."""
    h, root = 1 / (NODES - 1), math.sqrt(3)
    decay = math.sqrt(-math.log(eps) + 5)
    cells = fft.next_fast_len(NODES + math.ceil(decay * root))
    half = math.ceil(decay / root * cells / math.pi)
    index = np.arange(-half, half)
    spectrum = fft.fftn(values, [cells] * 3, workers=-1)[np.ix_(*[index % cells] * 3)]
    u = sum(np.ix_(*[(np.pi * root * index / cells) ** 2] * 3))
    spectrum *= (1 + u + u * u / 2) * np.exp(-u) / cells**3
    angles = np.multiply(targets.T, 2 * np.pi / (cells * h), order="C")
    return finufft.nufft3d2(*angles, spectrum, isign=1, eps=eps).real


def largest_case(peer_eps):
    """AMLS of order 6 on 129³ centres, at as many random points."""
    centres = np.indices([NODES] * 3).reshape(3, -1).T / (NODES - 1)
    values, targets = mollified_franke(centres), np.random.default_rng(0).random(centres.shape)
    k, scale = gensym.derive("gaussian", 3, 6), math.sqrt(3) / (NODES - 1)
    error = error_meter(k, centres, values / 3**1.5, targets, scale)

    def run():
        if peer_eps:
            return gridded_pipeline(values.reshape([NODES] * 3), targets, peer_eps)
        model = gensym.AMLS(k, D=3, normalize=False, boundary="none")
        return model.fit(centres, values).predict(targets)

    seconds, sums = best_time(run, 2)
    return seconds, error(sums)


if __name__ == "__main__":
    (ours, our_error), memory = isolated(largest_case, None)
    for eps in (1e-12, 1e-9):
        (theirs, their_error), peak = isolated(largest_case, eps)
        note = f"errors {our_error:.0e} and {their_error:.0e}; {memory:.2f} and {peak:.2f} GB"
        report(f"AMLS of order 6, {NODES}³", ours, f"FINUFFT pipeline, eps {eps}", theirs, note)
    for width in (0.1, 0.01, 0.0017):
        random_points(width)
