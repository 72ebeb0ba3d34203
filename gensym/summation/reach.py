"""How far a kernel must be followed to keep the promise of `tol`."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gensym.operators import VALUE
from gensym.runtime.compiled import CompiledKernel
from gensym.support.checks import Array


def values_at(code: CompiledKernel, distances: ArrayLike) -> Array:
    """Ψ, by the loop that fills matrices: that is compiled anyway, and `value` may not be."""
    squares = np.square(distances, dtype=float).ravel()
    code.at_squares(VALUE, squares, squares)
    return squares.reshape(np.shape(distances))


@lru_cache(maxsize=256)
def reach(code: CompiledKernel, dim: int, count: int, tol: float) -> float:
    """A radius beyond which `count` sources add at most tol·S, where S = max Σ|wΨ| at a source.

    No single weight exceeds S/|Ψ(0)|, and no cube of diameter ρ holds more than S/min|Ψ| on
    [0, ρ]. The tail is bounded by counting sources or by counting cubes, whichever is less.
    """
    radii, by_source, by_cube = _tails(code, dim)
    within = np.flatnonzero(np.minimum(count * by_source, by_cube) <= tol)
    return min(code.support, radii[within[0]] if len(within) else math.inf)


@lru_cache(maxsize=64)
def _tails(code: CompiledKernel, dim: int) -> tuple[Array, Array, Array]:
    close = np.append(0, np.outer([-1, 1], 2.0 ** -np.arange(3, 40)))
    peaks = np.outer(code.landmarks, 1 + close)
    radii = np.unique(np.concatenate([[0], 2 ** np.arange(-50, 50, 1 / 96), peaks.ravel()]))
    values = values_at(code, radii)
    with np.errstate(all="ignore"):
        size = abs(values)
        # The quarter allows for what lies between the samples.
        envelope = 1.25 * np.maximum.accumulate(size[::-1])[::-1]
        by_source = np.where(envelope == 0, 0, envelope / size[0] if size[0] < math.inf else np.inf)
        by_cube = np.full(len(radii), np.inf)
        floor = np.minimum.accumulate(np.maximum(values * np.sign(values[0]), 0))
        ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
        for share in (0.8, 0.5, 0.2):
            if not 0 < (i := np.count_nonzero(floor >= share * floor[0]) - 1) < len(radii) - 1:
                continue
            side = radii[i] / math.sqrt(dim)
            outer = ball * ((radii + radii[i]) / side) ** dim
            inner = ball * (np.maximum(radii - radii[i], 0) / side) ** dim
            steps = np.where(envelope[:-1] > 0, np.diff(outer) * envelope[:-1], 0)
            beyond = np.append(np.cumsum(steps[::-1])[::-1], np.inf)
            by_cube = np.fmin(by_cube, ((outer - inner) * envelope + beyond) / floor[i])
    return radii, by_source, by_cube
