"""A kernel's sampled values, and estimates of the lengths over which it varies."""

import math
from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gensym.support.checks import Array
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.analysis.width import bulk, width
from gensym.symbolic.analysis.zero_search import hiding_places
from gensym.symbolic.expression.functions import may_oscillate
from gensym.symbolic.expression.radial import Radial

# One in each octave, and off the round numbers, at which knots and zeros tend to lie.
_RADII = 2.0 ** np.arange(-100, 101) * 1.0471975
_RIM = 20  # so many of the radii stand for the origin, and so many for infinity


class Landmarks(NamedTuple):
    """Estimates that steer searches and quadrature. No proof rests on them."""

    length: float  # over which the kernel first changes
    extent: float  # beyond which it is negligible; infinite for a heavy tail
    size: float  # of r^dim·Ψ, and so of the transform
    decays: bool
    locally_integrable: bool
    tail_sign: float  # NaN if it keeps changing
    ripples: bool  # whether a heavy tail oscillates


def sample(radial: Radial, radii: Array) -> Array:
    """The kernel at positive distances."""
    ends = [float(piece.end) for piece in radial.pieces]
    samplers = [double_function(piece.expr) for piece in radial.pieces] + [lambda x: 0.0]
    return np.array([samplers[bisect_right(ends, x)](x) for x in radii.tolist()])


@lru_cache(maxsize=64)
def landmarks(radial: Radial) -> Landmarks:
    support = float(radial.support)
    radii = _RADII if support == math.inf else support * _RADII[_RADII < 1]
    radii = np.union1d(radii, np.multiply(centres(radial), 1 + 1e-6))
    with np.errstate(all="ignore"):
        values = sample(radial, radii)
        radii, values = radii[~np.isnan(values)], values[~np.isnan(values)]
        heights = np.abs(values)
        # The logarithm of r^dim·|Ψ|, which is the mass of an octave.
        shells = np.log(heights) + int(radial.dim) * np.log(radii)
    decays = support < math.inf or bool(heights[-8:].max() <= 0.9 * heights[-48:-40].max())
    if not heights.any():
        return Landmarks(min(support, 1.0), min(support, 1.0), 0.0, True, True, math.nan, False)
    index = _index_of_length(radii, values, shells, support)
    size = shells[: index + 4].max()
    # Below e⁻⁵⁵ of that size is negligible. A light tail then falls to e⁻⁹⁰ within three octaves.
    last = np.flatnonzero(shells >= size - 55)[-1]
    light = last < len(radii) - 4 and shells[last + 3] < size - 90
    extent = min(support, 2 * radii[last]) if light else support
    signs = set(np.sign(values[-16:]))
    return Landmarks(
        float(radii[index]),
        float(extent),
        float(np.exp(size)),
        decays and bool(np.isfinite(heights[-1])),
        bool(shells[0] == -np.inf or shells[0] < shells[8] - 1e-3 or heights[0] == np.inf),
        float(signs.pop()) if len(signs) == 1 else math.nan,
        extent == math.inf and may_oscillate(radial.pieces[-1].expr),
    )


def _index_of_length(radii: Array, values: Array, shells: Array, support: float) -> int:
    """The first radius at which the kernel has left its height at 0, or else where its bulk is."""
    inside = width(radii, values, values[0], 1 / 4)
    # A logarithm has no height at 0, though it leaves any other slowly.
    if inside is not None and abs(values[:_RIM][-1] - values[0]) < abs(values[0]) / 8:
        return int(np.searchsorted(radii, inside, "right"))
    # It is flat, or zero or unbounded at the origin.
    with np.errstate(invalid="ignore"):
        weights = np.exp(shells - shells.max())
    usual = support if support < math.inf else 1.0
    centre = bulk(radii, weights, (_RIM, _RIM if support == math.inf else 0)) or usual
    return int(np.abs(np.log(radii / centre)).argmin())


@lru_cache(maxsize=64)
def centres(radial: Radial) -> tuple[float, ...]:
    """The places within each piece where a narrow ring may hide."""
    return tuple(
        x
        for start, end, expr in (() if radial.fitted else radial.pieces)
        for x in hiding_places(expr)
        if 1.001 * float(start) < x < 0.999 * float(end)
    )
