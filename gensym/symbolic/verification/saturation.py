"""The saturation error: the sum of |Ψ̂(2π√D‖ν‖)| over the lattice Z^dim without its origin."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy import special

from gensym.support.checks import Array
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.fourier import transform
from gensym.symbolic.moments.radial_calculus import sphere_area

_LEVELS = 5
_ASYMPTOTIC = 60.0  # t·length from which the transform is taken to follow its power law


@limited("the sum for the saturation error")
def saturation(radial: Radial, D: float) -> float:
    """The sum from as many shells as it takes to settle, within reason."""
    previous = math.nan
    for shells in (64, 256, 4096):
        (total,) = lattice_sums(radial, [D], shells)
        if abs(total - previous) <= 1e-9 * total < math.inf:
            break
        previous = total
    if 0 < total < 1e-13 * landmarks(radial).size:
        # Where the lattice meets the transform's zeros, the sum is only the rounding of its terms.
        # A lattice a little wider misses the zeros, and shows how large those terms are.
        return total if total > 1e-15 * lattice_sums(radial, [1.07 * D], 64)[0] else 0.0
    return total


def lattice_sums(radial: Radial, factors: Sequence[float], shells: int) -> list[float]:
    """The sum at each scale factor, infinite where it diverges, from so many lattice shells.

    A transform that decays as a power makes plain partial sums useless. Sums under smooth
    cut-offs differ from the limit by powers of their radius, which extrapolation removes.
    """
    marks, dim = landmarks(radial), int(radial.dim)
    steps = [2 * math.pi * math.sqrt(D) for D in factors]
    rules = [_rule(dim, shells, _ASYMPTOTIC / (step * marks.length)) for step in steps]
    frequencies = np.concatenate([step * rule[0] for step, rule in zip(steps, rules, strict=True)])
    heights = np.abs(transform.estimates(radial, frequencies)[0])
    if radial.fitted:
        heights[heights < 1e-12 * marks.size] = 0  # the seams of the fit
    splits = np.cumsum([len(radii) for radii, _ in rules])[:-1]
    return [
        _extrapolate(weights @ part, 1e-13 * marks.size)
        for (_, weights), part in zip(rules, np.split(heights, splits), strict=True)
    ]


def _rule(dim: int, shells: int, needed: float) -> tuple[Array, Array]:
    """Radii, and one row of weights for each cut-off, the widest of which reaches `needed`."""
    radii, counts = _shells(dim, shells)
    reach = float(radii[-1])
    if needed > reach:
        # The lattice is fine against the kernel, so far out the sum is an integral.
        logs, step = np.linspace(math.log(reach / 4), math.log(4 * needed), 400, retstep=True)
        far = np.exp(logs)
        area = float(sphere_area(sp.Integer(dim)))
        outer = area * far**dim * step * (1 - _cutoff(far / reach))
        counts = np.concatenate([counts * _cutoff(radii / reach), outer])
        radii, reach = np.concatenate([radii, far]), 4 * needed
    ratio = 2.0 if dim == 1 else math.sqrt(2)
    widths = reach / ratio ** np.arange(_LEVELS - 1, -1, -1)
    return radii, counts * _cutoff(radii / widths[:, None])


def _cutoff(x: Array) -> Array:
    """1 up to x = 1/4, 0 from x = 1, and smooth between."""
    u = np.clip((x - 0.625) / 0.375, -1 + 1e-9, 1 - 1e-9)
    return special.erfc(2 * u / np.sqrt(1 - u**2)) / 2


@lru_cache(maxsize=16)
def _shells(dim: int, shells: int) -> tuple[Array, Array]:
    """The lengths of lattice vectors, and how many have each."""
    if dim == 1:
        return np.arange(1.0, shells + 1), np.full(shells, 2.0)
    counts = np.zeros(shells + 1)
    counts[0] = 1
    for _ in range(dim):
        before = counts.copy()
        for k in range(1, math.isqrt(shells) + 1):
            counts[k * k :] += 2 * before[: -k * k]
    squares = np.flatnonzero(counts)[1:]
    return np.sqrt(squares), counts[squares]


def _extrapolate(sums: Array, noise: float) -> float:
    """The limit of sums whose errors fall geometrically, by Aitken's process."""
    gains = np.diff(sums)
    if not np.isfinite(sums[-1]) or gains[-1] <= 1e-14 * sums[-1] or gains[-2] <= 0:
        return float(sums[-1])
    if gains[-1] >= 0.97 * gains[-2]:
        return math.inf if gains[-1] > noise else float(sums[-1])
    with np.errstate(all="ignore"):
        limits = sums[2:] + gains[1:] ** 2 / (gains[:-1] - gains[1:])
        first, second = np.diff(limits)
        # A second pass helps only where what is left is geometric too.
        return float(limits[-1] + (second**2 / (first - second) if 0 < second / first < 0.6 else 0))
