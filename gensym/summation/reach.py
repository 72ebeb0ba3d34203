"""How far a kernel must be followed to keep the promise of `tol`."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gensym.geometry.volumes import unit_ball_volume
from gensym.operators import GRADIENT, HESSIAN, VALUE
from gensym.runtime.compiled import CompiledKernel
from gensym.support.checks import Array


def values_at(code: CompiledKernel, distances: ArrayLike) -> Array:
    """Ψ, by the loop that fills matrices: that is compiled anyway, and `value` may not be."""
    squares = np.square(distances, dtype=float).ravel()
    code.at_squares(VALUE, squares, squares)
    return squares.reshape(np.shape(distances))


def sizes_at(code: CompiledKernel, order: int, distances: ArrayLike) -> Array:
    """|Ψ|, |Ψ′|, or the norm of the Hessian, which is the greater of |Ψ″| and |Ψ′/r|."""
    if order == 0:
        return abs(values_at(code, distances))
    squares = np.square(distances, dtype=float).ravel()
    slopes, bends = np.empty((2, len(squares)))
    code.at_squares(GRADIENT, squares, slopes)
    with np.errstate(all="ignore"):
        if order == 1:
            return abs(slopes * np.sqrt(squares)).reshape(np.shape(distances))
        code.at_squares(HESSIAN, squares, bends)
        return np.maximum(abs(slopes), abs(slopes + squares * bends)).reshape(np.shape(distances))


def has_image_sum(code: CompiledKernel, axes: int) -> bool:
    """Whether Σ|Ψ| converges over a lattice with so many axes, judged by Ψ from 2³² to 2⁴⁸."""
    radii, envelope, *_ = _tails(code, axes, 0)
    near, far = envelope[np.searchsorted(radii, [2.0**32, 2.0**48])]
    return bool(far == 0 or far < near * 0.5 ** (16 * axes + 1))


@lru_cache(maxsize=256)
def reach(
    code: CompiledKernel,
    dim: int,
    count: int,
    tol: float,
    order: int = 0,
    periods: tuple[float, ...] = (),
    peak: float | None = None,
    has_one_scale: bool = True,
) -> float:
    """A radius beyond which `count` sources add at most tol·S, where S = max Σ|wΨ| at a source.

    No single weight exceeds S/peak, where peak is |Ψ(0)| unless it is given. Under one scale, no
    cube of diameter ρ holds more than S/min|Ψ| on [0, ρ]. The tail is bounded by counting sources
    with their images or by counting cubes, whichever is less. For order 2, |Ψ| is `sizes_at`.
    """
    radii, tails, at_origin, by_cube = _tails(code, dim, order)
    with np.errstate(all="ignore"):
        if periods:
            images = np.prod([2 * radii / length + 1 for length in periods], axis=0)
            drops = tails - np.append(tails[1:], 0)
            steps = np.where(drops == 0, 0, drops * np.append(images[1:], images[-1]))
            tails = np.cumsum(steps[::-1])[::-1]
        if peak is None:
            peak = at_origin if at_origin < math.inf else 0.0
        is_within = (count * tails <= tol * peak) | (has_one_scale & (by_cube <= tol))
    return min(code.support, radii[is_within.argmax()] if is_within.any() else math.inf)


@lru_cache(maxsize=64)
def _tails(code: CompiledKernel, dim: int, order: int) -> tuple[Array, Array, float, Array]:
    """Radii, the most that |Ψ| is from each on, |Ψ(0)|, and the tail by counting cubes."""
    close = np.append(0, np.outer([-1, 1], 2.0 ** -np.arange(3, 40)))
    peaks = np.outer(code.landmarks, 1 + close)
    radii = np.unique(np.concatenate([[0], 2 ** np.arange(-50, 50, 1 / 96), peaks.ravel()]))
    values = sizes_at(code, order, radii) if order else values_at(code, radii)
    with np.errstate(all="ignore"):
        size = abs(values)
        # The quarter allows for what lies between the samples.
        envelope = 1.25 * np.maximum.accumulate(size[::-1])[::-1]
        by_cube = np.full(len(radii), np.inf)
        floor = np.minimum.accumulate(np.maximum(values * np.sign(values[0]), 0))
        ball = unit_ball_volume(dim)
        for share in (0.8, 0.5, 0.2):
            if not 0 < (i := np.count_nonzero(floor >= share * floor[0]) - 1) < len(radii) - 1:
                continue
            side = radii[i] / math.sqrt(dim)
            outer = ball * ((radii + radii[i]) / side) ** dim
            inner = ball * (np.maximum(radii - radii[i], 0) / side) ** dim
            steps = np.where(envelope[:-1] > 0, np.diff(outer) * envelope[:-1], 0)
            beyond = np.append(np.cumsum(steps[::-1])[::-1], np.inf)
            by_cube = np.fmin(by_cube, ((outer - inner) * envelope + beyond) / floor[i])
    return radii, envelope, size[0], by_cube
