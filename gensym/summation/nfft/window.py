"""FINUFFT's spreader, and its window as measured, so that no version's constants are assumed."""

import math
from functools import cache
from typing import Any

import numpy as np

from gensym.support.checks import Array
from gensym.support.threads import run_openmp, serial, thread_count

_OFFSETS, _ROOM = 16, 18  # positions tried within a cell; cells that hold the widest window
_CACHED_CELLS = 2**17  # a grid that fits the cache gains nothing from sorted points
_ANGLES = np.linspace(0, np.pi, 129)


class Spreader:
    """Moves complex values between points and a periodic grid. Points are angles, by axis."""

    def __init__(self, shape: tuple[int, ...], eps: float, angles: list[Array]) -> None:
        import finufft

        options: Any = {
            "spreadinterponly": 1,
            "upsampfac": 2.0,
            "showwarn": 0,
            "allow_tol_too_small": 1,
            "spread_sort": int(math.prod(shape) > _CACHED_CELLS),
            "nthreads": thread_count(),
        }
        self._plan = run_openmp(lambda: finufft.Plan(1, shape, eps=eps, **options))
        run_openmp(lambda: self._plan.setpts(*angles))

    def spread(self, values: Array) -> Array:
        return run_openmp(lambda: self._plan.execute(values))

    def interpolate(self, grid: Array, out: Array | None) -> Array:
        return run_openmp(lambda: self._plan.execute_adjoint(grid, out))


class SpreadingWindow:
    """The window for one of FINUFFT's tolerances. Angles are radians per cell, from 0 to π."""

    def __init__(self, dim: int, eps: float) -> None:
        shape = (_OFFSETS * _ROOM, *[2 * _ROOM] * (dim - 1))
        offsets = (np.arange(_OFFSETS) + 0.5) / _OFFSETS
        cells = _ROOM * np.arange(_OFFSETS) + _ROOM // 2 - 1 + offsets
        angles = [2 * np.pi * cells / shape[0] - np.pi, *[np.full(_OFFSETS, 0.01)] * (dim - 1)]
        with serial():
            grid = Spreader(shape, eps, angles).spread(np.ones(_OFFSETS, dtype=complex))
        values = grid.real.reshape(_OFFSETS, _ROOM, -1).sum(axis=2)
        self.eps, self.width = eps, int(np.count_nonzero(values[0]))
        self._values = values / (values.sum() / _OFFSETS) ** (1 - 1 / dim)
        self._distances = np.arange(_ROOM) - (_ROOM // 2 - 1) - offsets[:, None]
        waves = np.exp(1j * np.multiply.outer(_ANGLES, self._distances))
        response = (waves * self._values).sum(axis=2)
        mean = response.real.mean(axis=1, keepdims=True)
        self._log_aliasing = np.log(abs(response / mean - 1).max(axis=1) + 1e-17)

    def transform(self, angles: Array) -> Array:
        def exact(angles: Array) -> Array:
            waves = np.cos(np.outer(angles, self._distances.ravel()))
            return waves @ self._values.ravel() / _OFFSETS

        # An entire function: a short Chebyshev series holds it to rounding.
        return np.polynomial.Chebyshev.interpolate(exact, 40, [0, np.pi])(angles)

    def aliasing(self, angles: Array) -> Array:
        """The relative error with which a wave is spread; 1 beyond the grid's band."""
        return np.exp(np.interp(angles, _ANGLES, self._log_aliasing, right=0.0))


window = cache(SpreadingWindow)
