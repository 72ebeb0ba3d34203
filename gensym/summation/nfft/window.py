"""The window that carries a point's value to the nodes around it, and its measured errors.

It starts as a power of an emitted kernel, the exponential of a semicircle. Least squares then
corrects each node's weight, so that the waves of a Gaussian spectrum are spread as well as they can
be (Fessler and Sutton 2003). On a fine mesh that gains one to three digits, and so saves width.
"""

import math
from functools import cache, lru_cache
from importlib import import_module

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre

from gensym.runtime.compiled import interface
from gensym.summation.reach import values_at
from gensym.summation.vectors import aligned
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_WIDTHS = range(2, 17)
_FINEST = 0.01  # cells narrower than this share of a kernel's width are never worth their cost
_ANGLES = np.pi * np.linspace(0, 1, 129) ** 2


class SpreadingWindow:
    """A polynomial for each of `width` nodes. Angles are radians per cell, from 0 to π.

    A point at x in [−1/2, 1/2] from the middle of the nodes gives Σₖ table[k, j] xᵏ to node j.
    """

    def __init__(self, table: Array) -> None:
        self.width = table.shape[1]
        self._lanes = _lanes(self.width)
        self.table = aligned(self._lanes + 1, self._lanes)
        self.table[...] = 0
        self.table[: len(table), : self.width] = table

    @property
    def lanes(self) -> tuple[int, ...]:
        """The vector that holds a row of the window. Its length is the polynomials' degree too."""
        return (0,) * self._lanes

    def transform(self, angles: Array) -> Array:
        return self._series(angles**2)

    def aliasing(self, angles: Array) -> Array:
        """The most relative error with which a wave up to each angle is spread, or 1 beyond π."""
        return np.exp(np.interp(angles, _ANGLES, self._log_aliasing, right=0.0))

    def response(self, angles: Array, places: Array) -> Array:
        """Each wave as it is interpolated at each x, over its true value: (angles, places)."""
        weights = np.vander(places, len(self.table), increasing=True) @ self.table
        return _response(weights[:, : self.width], angles, places)

    @cached_property
    def _series(self) -> Chebyshev:
        """The transform is even and entire, so a short series in the square holds it."""
        places, shares = _quadrature()

        def mean(squares: Array) -> Array:
            return self.response(np.sqrt(squares), places).real @ shares

        return Chebyshev.interpolate(mean, self.width + 10, [0, np.pi**2])

    @cached_property
    def _log_aliasing(self) -> Array:
        response = self.response(_ANGLES, np.sin(np.linspace(0, np.pi / 2, 17)) / 2)
        error = abs(response / self.transform(_ANGLES)[:, None] - 1).max(axis=1)
        return np.log(np.maximum.accumulate(error) + 1e-17)


def windows(error: float) -> list[SpreadingWindow]:
    """The windows that are worth trying for a mean aliasing of about `error`."""
    digits, found = max(round(-2 * math.log10(error)) / 2, 1), []
    nyquist = 0.45 * math.pi / math.sqrt(digits * math.log(10))
    for width in _WIDTHS:
        # The cell at which this width gives these digits for exp(−r²), from a fit.
        cell = 10 ** (-digits / width) / (0.14 * math.sqrt(width))
        if cell > _FINEST or width == _WIDTHS[-1]:
            found.append(fitted_window(width, min(cell, nyquist)))
        if cell > nyquist:
            break
    return found


@lru_cache(maxsize=256)
def fitted_window(width: int, cell: float) -> SpreadingWindow:
    """The window for exp(−r²) on a mesh of spacing `cell`."""
    shape = interface(import_module("gensym.generated._spreading_window"))
    power = width * (min(1.7 + 0.13 * width, 2.65) - 0.7 * max(width - 2.8, 0) * cell**2)

    def plain(places: Array) -> Array:
        return values_at(shape, (_nodes(width) - places[:, None]) * (2 / width)) ** power

    angles, (places, shares) = np.linspace(0, min(12 * cell, np.pi), 48), _quadrature()
    transform = _response(plain(places), angles, places).real @ shares
    places = chebyshev.chebpts1(_lanes(width) + 1) / 2
    weights, spectrum = plain(places), np.exp(-((angles / cell) ** 2) / 4)[:, None]
    waves = _waves(angles, _nodes(width)) * spectrum / transform[:, None]
    lacking = _waves(angles, places) * spectrum - waves @ weights.T
    matrix, wanted = (np.vstack([part.real, part.imag]) for part in (waves, lacking))
    weights += np.linalg.lstsq(matrix, wanted, rcond=1e-13)[0].T
    weights = (weights + weights[::-1, ::-1]) / 2  # even, whatever the rounding
    return SpreadingWindow(np.linalg.solve(np.vander(places, increasing=True), weights))


def _lanes(width: int) -> int:
    return -(-width // 4) * 4


def _nodes(width: int) -> Array:
    return np.arange(width) - (width - 1) / 2


def _waves(angles: Array, places: Array) -> Array:
    return np.exp(1j * np.outer(angles, places))


def _response(weights: Array, angles: Array, places: Array) -> Array:
    return _waves(angles, _nodes(weights.shape[1])) @ weights.T * _waves(-angles, places)


@cache
def _quadrature() -> tuple[Array, Array]:
    places, shares = legendre.leggauss(16)
    return places / 2, shares / 2
