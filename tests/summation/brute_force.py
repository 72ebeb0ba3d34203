"""Sums over every pair and every image, written out in NumPy, with the size that tol refers to."""

import itertools
from collections import defaultdict
from functools import cache

import numpy as np
import sympy as sp

import gensym

_r = sp.Symbol("r", positive=True)

# What gensym is given, the same for SymPy, where it ends, and where it is negligible.
KERNELS = {
    "gaussian": ("gaussian", sp.exp(-(_r**2)), np.inf, 6.5),
    "wendland": ("wendland_c2", (1 - _r) ** 4 * (4 * _r + 1), 1, 1),
    "spiky": ("(1-r)_+^3", (1 - _r) ** 3, 1, 1),
    "matern": ("matern52", (1 + _r + _r**2 / 3) * sp.exp(-_r), np.inf, 48),
    "flat": ("exp(-r^4)", sp.exp(-(_r**4)), np.inf, 2.7),
    "ring": ("r^2 exp(-r^2)", _r**2 * sp.exp(-(_r**2)), np.inf, 7),
    "wave": ("(1-r^2) exp(-r^2)", (1 - _r**2) * sp.exp(-(_r**2)), np.inf, 7),
    "yukawa": ("exp(-r)/r", sp.exp(-_r) / _r, np.inf, 40),
    "ewald": ("erfc(r)/r", sp.erfc(_r) / _r, np.inf, 6.5),
    "coulomb": ("1/r", 1 / _r, np.inf, np.inf),
    "plummer": ("inverse_multiquadric", 1 / sp.sqrt(1 + _r**2), np.inf, np.inf),
    "exponential": ("matern12", sp.exp(-_r), np.inf, 40),
    "cubic": ("cubic", _r**3, np.inf, np.inf),
}


@cache
def kernel(name, dim):
    return gensym.Kernel(KERNELS[name][0], dim)


@cache
def _radial(name):
    """Ψ, Ψ′/r and Ψ″."""
    formula = KERNELS[name][1]
    parts = formula, sp.simplify(formula.diff(_r) / _r), formula.diff(_r, 2)
    return [sp.lambdify(_r, part, "scipy") for part in parts]


def terms(name, sources, targets, scale=1.0, scale_by="source", period=None, exclude_self=False):
    """For each image: the offsets in scales, Ψ, Ψ′/r and Ψ″, and the scales, pair by pair."""
    dim, (_, _, support, reach) = sources.shape[1], KERNELS[name]
    scales = np.reshape(scale, (1, -1) if scale_by == "source" else (-1, 1))
    lengths = np.array([x or 0 for x in np.broadcast_to(period, dim)], dtype=float)
    offsets = targets[:, None] - sources
    offsets -= lengths * np.round(offsets / np.where(lengths, lengths, np.inf))
    counts = [int(reach * scales.max() / length + 0.5) if length else 0 for length in lengths]
    for image in itertools.product(*(range(-n, n + 1) for n in counts)):
        x = (offsets + lengths * image) / scales[..., None]
        r = np.linalg.norm(x, axis=2)
        is_kept = (r < support) & ((r > 0) | (not exclude_self))
        with np.errstate(all="ignore"):
            yield x, *(np.where(is_kept, f(r), 0) for f in _radial(name)), scales


def exact(name, sources, weights, targets, second=True, **options):
    """By operator, the sums of (n, m) weights, and for each column their largest absolute sum."""
    sums, sizes = defaultdict(float), defaultdict(float)
    for x, value, slope, bend, h in terms(name, sources, targets, **options):
        r = np.linalg.norm(x, axis=2)
        found = {
            "value": (value, abs(value)),
            "gradient": (x * (slope / h)[..., None], np.fmax(abs(slope) * r, abs(value)) / h),
        }
        if second:
            unit = x / np.maximum(r, 1e-300)[..., None]
            outer = ((bend - slope) / h**2)[..., None, None] * unit[..., None] * unit[..., None, :]
            hessian = outer + (slope / h**2)[..., None, None] * np.eye(x.shape[2])
            size = np.fmax(abs(slope), abs(bend)) / h**2
            found |= {"hessian": (hessian, size), "laplacian": (hessian.trace(0, 2, 3), size)}
        for key, (term, size) in found.items():
            sums[key] += np.moveaxis(term, 1, -1) @ weights
            sizes[key] += size @ abs(weights)
    return {key: (sums[key], sizes[key].max(axis=0)) for key in sums}


def error(plan, weights, expected, operator):
    """The largest error, in the units of tol."""
    sums, size = expected[operator.replace("sparse", "value")]
    if operator == "sparse":
        # A matrix cannot know the weights. Their first column is all ones.
        got, size = plan.as_sparse() @ weights, size[0] * abs(weights).max(axis=0)
    else:
        got = plan(weights) if operator == "value" else getattr(plan, operator)(weights)
    assert got.shape == sums.shape
    return (abs(got - sums) / np.maximum(size, 1e-300)).max()
