"""The transform of any decaying kernel, by quadrature in double precision.

The kernel is sampled once, into Chebyshev panels. At a high frequency only the neighbourhoods of
the origin and the knots contribute, so smooth windows cut the rest away: the cost is bounded, and
a slowly decaying tail needs no extrapolation.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev, legendre
from scipy import special

from gensym.support.checks import Array
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.analysis.chebyshev import Fitter, Panel
from gensym.symbolic.analysis.landmarks import centres, landmarks
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.moments.radial_calculus import sphere_area

_DEGREE = 23
_NODES, _WEIGHTS = legendre.leggauss(28)
_PANEL_PHASE = 20.0  # radians that one Gauss panel integrates to rounding error
_WINDOW_PHASE = 170.0  # the narrowest window that leaks less than rounding error
_USUAL_PHASE = 2000.0
_MOST_PHASE = 40_000.0
_MOST_RIPPLES = 4000
_MOST_PANELS = 4000


def integrate(radial: Radial, t: Array) -> tuple[Array, bool]:
    """Ψ̂ at positive finite frequencies, and whether every value has settled."""
    result, settled = np.zeros_like(t), True
    octaves = np.floor(np.log2(t))
    for octave in np.unique(octaves):
        chosen = octaves == octave
        result[chosen], done = _octave(radial, t[chosen])
        settled &= done
    return result, settled


def spherical_mean(dim: int, x: Array) -> Array:
    """The mean of cos(x·θ₁) over the unit sphere."""
    if dim <= 3:
        return np.cos(x) if dim == 1 else special.j0(x) if dim == 2 else np.sinc(x / np.pi)
    order = dim / 2 - 1
    small = x < 0.01
    safe = np.where(small, 1.0, x)
    mean = special.gamma(order + 1) * (2 / safe) ** order * special.jv(order, safe)
    u = x**2 / (2 * dim)
    series = 1 - u * (1 - u * dim / (2 * dim + 4) * (1 - u * dim / (3 * dim + 12)))
    return np.where(small, series, mean)


def _octave(radial: Radial, t: Array) -> tuple[Array, bool]:
    """Widen the windows until the values stop changing."""
    marks, low = landmarks(radial), float(t.min())
    body = marks.extent if marks.extent < math.inf else 32 * marks.length
    if marks.extent * low <= _USUAL_PHASE:
        return _windowed(radial, t, math.inf)[0], True
    # Ripples must be sampled one by one, which bounds how far out they can be followed.
    widest = min(_MOST_PHASE / low, _MOST_RIPPLES * marks.length if marks.ripples else math.inf)
    width = min(max(_WINDOW_PHASE / low, min(body, _USUAL_PHASE / 2 / low)), widest / 2)
    result, _ = _windowed(radial, t, width)
    pending = np.arange(len(t))
    while len(pending) and (width := 2 * width) <= widest:
        wider, noise = _windowed(radial, t[pending], width)
        changed = ~(np.abs(wider - result[pending]) <= 1e-13 * np.abs(wider) + 1e-14 * noise)
        pending = pending[changed]
        result[pending] = wider[changed]
    return result, not len(pending)


def _windowed(radial: Radial, t: Array, width: float) -> tuple[Array, Array]:
    """The integral within `width` of a knot, and the size to which its rounding is relative."""
    dim, extent = int(radial.dim), landmarks(radial).extent
    knots = [0.0] + [float(piece.end) for piece in radial.pieces if piece.end.is_finite]
    knots = sorted([*knots, *(x for x in centres(radial) if x < extent)])
    nodes: list[Array] = []
    weights: list[Array] = []
    for start, end in _neighbourhoods(knots, width, extent):
        for panel in _panels(radial, end):
            a, b = max(panel.start, start), min(panel.end, end)
            if a < b:
                count = math.ceil((b - a) * max(t.max() / _PANEL_PHASE, 8 / width))
                count = max(count, 1) * (1 + dim // 8)
                step = (b - a) / count
                x = (a + step * (np.arange(count)[:, None] + (_NODES + 1) / 2)).ravel()
                local = (2 * (x - panel.start) / (panel.end - panel.start)) - 1
                values = chebyshev.chebval(local, panel.coefficients)
                nodes.append(x)
                weights.append(values * np.tile(_WEIGHTS * step / 2, count))
    x, w = np.concatenate(nodes), np.concatenate(weights)
    if width < math.inf:
        outside = [special.erfc(6 - 12 * np.abs(x - knot) / width) / 2 for knot in knots]
        w *= 1 - np.prod(outside, axis=0)
    w *= float(sphere_area(radial.dim)) * x ** (dim - 1)
    totals = []
    for block in np.array_split(t, 1 + len(t) * len(x) // 2**20):
        parts = spherical_mean(dim, block[:, None] * x) * w
        totals.append((parts.sum(axis=1), np.abs(parts) @ (1 + x * t.max() / 50)))
    total, noise = map(np.concatenate, zip(*totals, strict=True))
    # What is below the rounding error has no sign worth reporting.
    return np.where(np.abs(total) > 1e-15 * noise, total, 0), noise


def _neighbourhoods(knots: list[float], width: float, extent: float) -> list[list[float]]:
    spans = [[0.0, min(width, extent)]]
    for knot in knots[1:]:
        if knot - width <= spans[-1][1]:
            spans[-1][1] = min(knot + width, extent)
        else:
            spans.append([knot - width, min(knot + width, extent)])
    return spans


def _panels(radial: Radial, reach: float) -> Iterator[Panel]:
    """Panels that cover [0, reach], made an octave at a time so that they can be kept."""
    marks = landmarks(radial)
    cuts = [x * (1 + gap) for x in centres(radial) for gap in (-1e-2, -1e-4, 1e-4, 1e-2)]
    for piece in radial.pieces:
        start, end = float(piece.start), min(float(piece.end), marks.extent)
        while start < min(end, reach):
            stop = max(2 * start, marks.length)
            stop = end if end < 1.5 * stop else stop
            stop = min([stop, *(x for x in cuts if x > start)])
            yield from _fit(piece.expr, start, stop, int(radial.dim), marks.size)
            start = stop


@lru_cache(maxsize=2048)
def _fit(expr: sp.Expr, start: float, end: float, dim: int, size: float) -> tuple[Panel, ...]:
    """Bisect until each panel is exact to rounding, or too small to matter."""
    value = double_function(expr)

    def values(x: float, steps: Array) -> Array:
        return np.nan_to_num([value(x, step) for step in steps.tolist()], posinf=0, neginf=0)

    def allowed(a: float, b: float, samples: Array) -> float:
        negligible = math.log(size or 1e-300) - 62 - math.log(b - a) - (dim - 1) * math.log(b)
        return max(5e-16 * float(abs(samples).max()), math.exp(min(negligible, 700)))

    fitter = Fitter(values, allowed, _DEGREE)
    return tuple(fitter.cover(start, end, most=_MOST_PANELS, nearest=1e-100 * end))
