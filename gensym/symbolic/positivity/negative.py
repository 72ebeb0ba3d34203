"""Disproof by a ball around Ψ̂(t) that lies wholly below zero."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import sympy as sp
from flint import acb, arb

from gensym.support.checks import Array
from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_quadrature import bounds, integrate
from gensym.symbolic.analysis.balls import complex_function, number, refine
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier import transform
from gensym.symbolic.fourier.compact import power_pieces
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients
from gensym.symbolic.moments.radial_calculus import sphere_area
from gensym.symbolic.positivity.body import negative_at
from gensym.symbolic.positivity.necessary import peak
from gensym.symbolic.positivity.verdict import Verdict, below_zero, disproved

_MOST_PHASE = 5000  # radians over which a rigorous quadrature is affordable


def negative_transform(radial: Radial, intervals: int = 20_000) -> Verdict | None:
    """A rigorous quadrature gives up after so many `intervals` on one piece."""
    if radial.parameters or radial.fitted or not transform.has_transform(radial):
        return None
    if not radial.exact and len(basis(radial)) > 1 and not coefficients(radial):
        return None  # the coefficients are only estimates
    has_formula = _ball(radial, 1 / landmarks(radial).length) is not None
    noise = 0 if has_formula else 1e-14 * landmarks(radial).size
    for grid in _grids(radial, has_formula):
        frequency, value = _lowest(radial, grid, zoom=has_formula)
        if value < -noise or (has_formula and value == 0):
            if not has_formula:
                if reason := _by_quadrature(radial, frequency, value, intervals):
                    return disproved(reason, frequency)
            elif (ball := _ball(radial, frequency)) is not None and ball < 0:
                return negative_at(frequency, ball)
    return None


def evidence(radial: Radial) -> str:
    """What sampling shows, which proves nothing."""
    grid = next(_grids(radial, has_formula=False))
    frequency, value = _lowest(radial, grid, zoom=False)
    noise = 1e-14 * landmarks(radial).size
    found = f"reaches {value:.3g} at t = {frequency:.6g}"
    found = found if value < -noise else "is nowhere negative beyond rounding error"
    return f"Sampled at {len(grid)} frequencies up to {grid[-1]:.4g}, the transform {found}."


def _grids(radial: Radial, has_formula: bool) -> Iterator[Array]:
    """Low frequencies first; then, octave by octave, a few periods of the waves from the knots."""
    length = landmarks(radial).length
    knots = [float(piece.end) for piece in radial.pieces if piece.end != sp.oo]
    step = 2.0 ** round(math.log2(0.25 / max([2 * length, *knots])))
    yield np.concatenate([step * 2.0 ** np.arange(-10, 0), step * np.arange(1, 257)])
    if not knots:
        yield np.geomspace(32, 1e9 if has_formula else 1e3, 400 if has_formula else 40) / length
        return
    yield step * np.arange(256, 1025)
    for octave in range(9, 44 if has_formula else 13):
        yield 2.0**octave / knots[-1] + np.linspace(0, 4 * np.pi / knots[0], 96)


def _lowest(radial: Radial, grid: Array, zoom: bool) -> tuple[float, float]:
    """The least value on the grid, or in the narrow dips between its points."""
    values = _sampled(radial, grid.tobytes())
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]))
    if zoom and len(dips) and values.min() >= 0:
        low, high = grid[dips], grid[dips + 2]
        for _ in range(4):
            grid = np.linspace(low, high, 13)
            values = _sampled(radial, grid.tobytes()).reshape(grid.shape)
            best, width = grid[values.argmin(axis=0), np.arange(len(dips))], (high - low) / 12
            low, high = best - width, best + width
    return float(grid.flat[values.argmin()]), float(values.min())


@lru_cache(maxsize=8)
def _sampled(radial: Radial, grid: bytes) -> Array:
    """The grid comes as bytes, which can be the key of a cache."""
    return np.nan_to_num(transform.estimates(radial, np.frombuffer(grid))[0], nan=np.inf)


def _ball(radial: Radial, frequency: float) -> arb | None:
    if radial.exact:
        with suppress(Unsupported):
            return power_pieces(radial).ball(frequency)
        with suppress(Unsupported):
            return refine(partial(transform.enclose, transform.usable_form(radial), frequency))
    return None


def _by_quadrature(radial: Radial, frequency: float, value: float, intervals: int) -> str | None:
    """Were Ψ positive definite, |Ψ| ≤ Ψ(0), and Ψ times a Gaussian would be so too.

    The first bounds the slivers at the knots, where Ψ is not analytic; the second bounds the tail.
    """
    marks = landmarks(radial)
    if radial.support != sp.oo:
        widths = [math.inf]
    elif marks.extent * frequency < _MOST_PHASE:
        widths = [10 * marks.extent * math.sqrt(marks.size / -value)]
    else:
        widths = [n / frequency for n in (8, 32, 128, 512)]
    for width in (float(f"{width:.3g}") for width in widths):  # as the reason will state it
        with precision(128):
            ball = _integral(radial, frequency, width, -value * 1e-6, intervals)
        if ball < 0:
            damped = f"Ψ·exp(−(r/{width:.3g})²), positive definite as well,"
            return (
                "If Ψ were positive definite, then |Ψ| ≤ Ψ(0). Given that, rigorous quadrature "
                f"shows that the transform of {'Ψ' if width == math.inf else damped} at "
                f"t = {frequency!r} {below_zero(ball)}"
            )
    return None


def _integral(
    radial: Radial, frequency: float, width: float, tolerance: float, intervals: int
) -> arb:
    """A ball around the transform of Ψ·exp(−(r/width)²), given that |Ψ| ≤ Ψ(0)."""
    s, spread, length = int(radial.dim), radial.slack, landmarks(radial).length
    height = abs(number(peak(radial), spread))
    area, damping = (
        number(sphere_area(radial.dim)),
        arb(0) if width == math.inf else arb(width) ** -2,
    )

    def integrand(expr: sp.Expr, x: acb, analytic: bool) -> acb:
        phase = x * frequency
        if analytic:
            mean = acb(abs(phase.imag).upper().exp())  # only its size matters
        else:
            mean = phase.cos() if s == 1 else (-phase * phase / 4).hypgeom_0f1(arb(s) / 2)
        kernel = complex_function(expr, slack=spread, analytic=analytic)(x)
        return kernel * (-damping * x * x).exp() * mean * x ** (s - 1)

    def ceiling(expr: sp.Expr, a: arb, b: arb) -> arb:
        size = arb.max(*map(abs, bounds(expr, a, b, spread)))
        return (size if size < height else height) * (-damping * a * a).exp() * b ** (s - 1)

    total = arb(0)
    for start, end, expr in radial.pieces:
        low, high = number(start), arb(12 + s / 4) * width if end == sp.oo else number(end)
        if end == sp.oo:
            if not low < high:
                return arb.nan()
            tail = (damping * high**2).gamma_upper(arb(s) / 2) * arb(width) ** s / 2
            total += height * tail * arb(0, 1)
        cuts = (arb(length * 2.0**j) for j in range(100))
        edges = [low, *(x for x in cuts if low < x < high), high]
        goal = tolerance / float(area)
        total += integrate(partial(integrand, expr), partial(ceiling, expr), edges, goal, intervals)
    return area * total
