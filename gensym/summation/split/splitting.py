"""Splitting any kernel into a part that a given mesh can sum, and a part of short range.

Within a few cells of the origin, Ψ gives way to a polynomial in r². That meets Ψ at its edge, by
the kernel's emitted derivatives. Its other coefficients make the mesh's error as small as they can
by least squares, so 1/r gets nearly the prolate splitting of Jiang and Greengard (2025), and any
other kernel its own. The error is then measured, along one axis. Lengths are in units of the scale.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, chebyshev, polynomial
from scipy import fft

from gensym.operators import derivatives_of_order
from gensym.runtime.compiled import CompiledKernel
from gensym.summation.nfft.discretization import (
    Resolution,
    Taper,
    amplitudes,
    highest_frequency,
)
from gensym.summation.nfft.window import SpreadingWindow, fitted_window
from gensym.summation.reach import values_at
from gensym.summation.smooth_part import SmoothPart
from gensym.support.checks import Array

_FIT_SAMPLES, _CHECK_SAMPLES = 16, 5  # in each cell
_FIT_RADII = 8  # the length on which the polynomial is fitted


class Scheme(NamedTuple):
    """A window's width, and the radius of the polynomial that suits it, both in cells."""

    width: int
    radius: float

    @property
    def window(self) -> SpreadingWindow:
        return fitted_window(self.width, (0.5 - self.width / 80) * 0.62 * self.width / self.radius)

    @property
    def digits(self) -> float:
        """Roughly its accuracy for 1/r, against the value at the radius."""
        return 0.45 * self.width + 0.5 * self.radius - 0.2

    def taper(self, flat: float, spacing: float) -> Taper:
        """The steepest that this scheme resolves."""
        decay = math.log(10) * self.digits + 1
        return Taper(flat, 4 * decay / math.pi * spacing, math.exp(-decay))


# Each gains most of a digit. A width of 9 or 13 needs another vector, so the radius grows instead.
SCHEMES = sorted(
    [Scheme(width, round(2.6 * width) / 4) for width in range(3, 17) if width not in (9, 13)]
    + [Scheme(8, 6.5), Scheme(12, 9.25), Scheme(16, 12), Scheme(16, 14)]
)


class Demand(NamedTuple):
    """What one mesh must sum: Ψ less `outer`, which a coarser mesh has taken.

    Along each axis it is needed up to `flats`. Its derivatives of this `order` may be off by
    `error` for a unit source, and by `relative_error` for a wave of sources, where they count as
    at least `floor`. Points may lie `extent` from the mesh's origin.
    """

    code: CompiledKernel
    outer: SmoothPart | None
    flats: tuple[float, ...]
    extent: float
    order: int
    error: float
    relative_error: float
    floor: float

    def between(self, inner: SmoothPart | None, squares: Array) -> Array:
        """The function that the mesh sums, if it leaves Ψ less `inner` to others."""
        values = values_at(self.code, np.sqrt(squares))
        fine = inner.smoothed(values, squares) if inner else values
        if not self.outer:
            return fine
        coarse = self.outer.smoothed(values, squares)
        return np.where(squares < self.outer.radius**2, fine - coarse, 0.0)

    def tapers(self, scheme: Scheme, spacing: float) -> list[Taper]:
        end = self.outer.radius if self.outer else self.code.support
        tapers = [scheme.taper(flat, spacing) for flat in self.flats]
        return [taper if taper.end < end else Taper(end) for taper in tapers]


class Splitting(NamedTuple):
    """`smooth` is None if the mesh leaves nothing."""

    smooth: SmoothPart | None
    resolution: Resolution
    tapers: list[Taper]


@lru_cache(maxsize=2048)
def split(demand: Demand, spacing: float, may_take_all: bool) -> Splitting | None:
    """The splitting with the narrowest window that is accurate enough on a mesh of this spacing."""
    index = 0
    while index < len(SCHEMES):
        scheme = SCHEMES[index]
        if demand.outer and scheme.radius * spacing >= demand.outer.radius:
            break
        with np.errstate(all="ignore"):
            smooth = _smooth_part(demand.code, demand.order, scheme, spacing)
            excess, splitting = _measure(demand, smooth, scheme, spacing)
            if excess <= 1:
                if may_take_all and (whole := _measure(demand, None, scheme, spacing))[0] <= 1:
                    return whole[1]
                return splitting
        if not excess < math.inf:
            break
        index += max(int(math.log10(excess)), 1)  # no step gains a whole digit
    return None


def _smooth_part(code: CompiledKernel, order: int, scheme: Scheme, spacing: float) -> SmoothPart:
    radius, (x, taper, weights, free, matrix) = scheme.radius * spacing, _fitting(scheme, order)
    taylor, factor = Polynomial([0.0]), np.empty(1)
    for k in range(order + 1):
        code.at_squares(derivatives_of_order(k), np.array([radius**2]), factor)
        taylor += factor[0] / math.factorial(k) * (Polynomial([-1, 1]) * radius**2 / 4) ** k
    start = SmoothPart(radius, taylor.coef)
    values = start.smoothed(values_at(code, x * radius), (x * radius) ** 2) * taper
    if not np.isfinite(values).all():
        return start
    amounts = np.linalg.lstsq(matrix, -fft.dct(values, 1) * weights, rcond=1e-15)[0]
    return SmoothPart(radius, polynomial.polyadd(taylor.coef, amounts @ free))


@cache
def _fitting(scheme: Scheme, order: int) -> tuple[Array, Array | float, Array, Array, Array]:
    """The least-squares problem, which is the same for every kernel.

    Its parts are the places in radii, a taper, each frequency's weight, the polynomials that leave
    the edge alone, and their weighted transforms.
    """
    count, degree = round(_FIT_RADII * scheme.radius * _FIT_SAMPLES), int(1.2 * scheme.radius) + 3
    x, angles = np.linspace([0, 0], [_FIT_RADII, np.pi * _FIT_SAMPLES], count + 1).T
    weights = scheme.window.aliasing(angles) * (angles + 0.3) ** order
    edge, u = polynomial.polypow([1, -1], order + 1), np.minimum(2 * x**2 - 1, 1)
    free = np.zeros((degree + 1, degree + len(edge)))
    for n, row in enumerate(np.eye(degree + 1)):
        free[n, : n + len(edge)] = polynomial.polymul(edge, chebyshev.cheb2poly(row))
    basis = chebyshev.chebvander(u, degree) * (1 - u[:, None]) ** (order + 1)
    taper = Taper(1, _FIT_RADII - 1, 0.01 * 10**-scheme.digits).at(x)
    return x, taper, weights, free, fft.dct(basis, 1, axis=0) * weights[:, None]


def _measure(
    demand: Demand, smooth: SmoothPart | None, scheme: Scheme, spacing: float
) -> tuple[float, Splitting]:
    """The largest error over what is allowed, along the shortest axis and the longest."""
    tapers, excesses, band, steepness = demand.tapers(scheme, spacing), [], 0.0, 0.0
    for taper in {min(tapers), max(tapers)}:
        count = fft.next_fast_len(math.ceil(_CHECK_SAMPLES * taper.end / spacing), real=True)
        x, frequency = np.linspace([0, 0], [taper.end, np.pi * count / taper.end], count + 1).T
        values = demand.between(smooth, x**2) * taper.at(x)
        size = amplitudes(values, taper.end, demand.order)
        mean = abs(np.diff(values, demand.order)).mean() / x[1] ** demand.order
        share = size / demand.error
        height = size / (2 * demand.relative_error * max(mean, demand.floor))
        aliasing = scheme.window.aliasing(frequency * spacing)
        steepness = max(steepness, float(frequency @ share))
        excesses += [aliasing @ share, (aliasing * height).max()]
        band = max(band, highest_frequency(frequency, share, height, 0.25))
    excess = float(np.max([*excesses, 1e-16 * demand.extent * steepness]))
    return excess, Splitting(smooth, Resolution(spacing, scheme.window, band, steepness), tapers)
