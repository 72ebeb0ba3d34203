"""A radial function as a checked table: a series at each end, and Chebyshev panels between.

The series are the formula's own, so a singular origin and a slow tail keep their true form.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, takewhile

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly, fmpz_poly
from numpy.polynomial import chebyshev

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.checks import Array
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.chebyshev import Fitter, Panel
from gensym.symbolic.analysis.landmarks import centres, sample
from gensym.symbolic.analysis.series import log_terms
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.moments.basis import unrounded

DIGITS = 60  # of a table's coefficients, so that its pieces join more closely than it is accurate
TOLERANCE, LOOSE_TOLERANCE = 4e-15, 1e-13
_DEGREE = 16
_CHECKS = chebyshev.chebpts2(12)
_MOST_PANELS = limits.PIECES - 100
_SERIES_ORDER, _MOST_LOGARITHMS = 16, 2
_MOMENTS = 8  # the degree up to which a tail keeps the kernel's moments
_RADII = 2.0 ** (np.arange(-360, 361) / 3 + 0.01)
_NEARBY = 2.0 ** -np.arange(1, 48)

Values = Callable[[float, Array], Array]  # at x + steps, as `Fitter` asks for them


class NoTable(DerivationError):
    """A function that polynomials cannot follow."""

    def __init__(self, radius: float) -> None:
        place = "far out" if radius == math.inf else f"near r = {radius:.6g}"
        super().__init__(
            f"no rule gives it in closed form, and no table can follow the kernel {place}, where "
            f"it is too singular or oscillates without end. "
            f"{'Cut it off with support=...' if radius else 'Soften it there.'}"
        )


@dataclass(frozen=True)
class ErrorEnvelope:
    """The error allowed: `tolerance` times a bound on the `values` that falls as r^−decay at most.

    So a tail is as accurate as an integral over R^dim needs, and a zero needs no relative accuracy.
    """

    radii: Array
    values: Array
    tolerance: float
    decay: int

    def __call__(self, x: float | Array) -> Array:
        ratios = np.minimum(1, self.radii / np.asarray(x)[..., None])
        return self.tolerance * (abs(self.values) * ratios**self.decay).max(axis=-1)

    def cover(self, function: Values, edges: Sequence[float], most: int) -> list[Panel]:
        """Panels between the edges, which are checked at the radii too."""

        def allowed(start: float, end: float, values: Array) -> float:
            return max(float(self(end)), self.tolerance * abs(values).max(), 1e-300)

        fitter = Fitter(function, allowed, _DEGREE, 4, _CHECKS, (self.radii, self.values))
        panels: list[Panel] = []
        for start, end in pairwise(edges):
            panels += fitter.cover(start, end, most=most - len(panels), nearest=0.0)
            if len(panels) > most or not all(panel.passed for panel in panels):
                raise NoTable(next((p.start for p in panels if not p.passed), start))
        return panels


@dataclass(frozen=True)
class RadialTable:
    """`head` holds below `inner`, and `tail` beyond `outer`. The `panels` may overlap them."""

    source: Radial
    head: sp.Expr
    inner: float
    panels: list[Panel]
    outer: float
    tail: sp.Expr

    def pieces(self, head: sp.Expr, body: Sequence[Piece], tail: sp.Expr) -> tuple[Piece, ...]:
        """These formulas as a kernel's pieces, which end where the source has its knots."""
        knots = {sp.Rational(float(p.end)): p.end for p in self.source.pieces if p.end is not sp.oo}
        ends = [knots.get(end, end) for end in (body[0].start, *(piece.end for piece in body))]
        exprs = [in_floats(head), *(piece.expr for piece in body)]
        if tail != 0 or self.source.support is sp.oo:
            ends, exprs = [*ends, sp.oo], [*exprs, in_floats(tail)]
        return tuple(map(Piece, [sp.S.Zero, *ends], ends, exprs))


def tabulated(radial: Radial, *, overlap: int = 1, is_noisy: bool = False) -> RadialTable:
    """The table, whose panels reach into its head and its tail by the factor `overlap`."""
    dim, formula = int(radial.dim), unrounded(radial)
    knots = [float(piece.end) for piece in radial.pieces if piece.end is not sp.oo]
    marks = np.array([*centres(radial), *(knots[-1:] if radial.fitted else knots)])
    radii = np.union1d(_RADII, np.outer(marks, [*(1 - _NEARBY), *(1 + _NEARBY)]))
    values = sample(formula, radii)
    radii, values = radii[np.isfinite(values)], values[np.isfinite(values)]
    if not values.any():
        raise NoTable(1.0)
    head = _series(formula.pieces[0].expr, sp.S.Zero, _SERIES_ORDER)
    tail = sp.S.Zero
    if radial.support is sp.oo:
        tail = _series(formula.pieces[-1].expr, sp.oo, dim + _SERIES_ORDER)
    head_errors, tail_errors = (
        abs(sample(Radial((Piece(sp.S.Zero, sp.oo, f),), radial.dim), radii) - values)
        for f in (head, tail)
    )

    def within(tolerance: float, decay: int) -> RadialTable:
        # An unbounded edge must not set the scale for all that lies within it.
        plain = np.isin(radii, _RADII) | np.all(abs(radii[:, None] / knots - 1) > 1e-3, axis=1)
        envelope = ErrorEnvelope(radii[plain], values[plain], tolerance, decay)
        allowed = np.maximum(envelope(radii), 1e-300)
        near, far = (radii[~(errors <= allowed)] for errors in (head_errors, tail_errors))
        inner = min([*near[:1], *knots[:1]], default=1.0) / 2
        outer = max([*knots[-1:], *(2 * far[-1:] if radial.support is sp.oo else ())], default=1.0)
        if inner < radii[0] or outer > radii[-1]:
            raise NoTable(0.0 if inner < radii[0] else math.inf)
        inner = 2.0 ** math.floor(math.log2(min(inner, outer / 2)))
        start, end = inner / overlap, outer * (overlap if tail else 1)
        edges = _edges(start, end, dim, [*knots, *centres(radial), outer])
        panels: list[Panel] = []
        for low, high, expr in formula.pieces:
            function = partial(_values, balls.double_function(expr))
            own = [x for x in edges if float(low) <= x <= float(high)]
            panels += envelope.cover(function, own, _MOST_PANELS - len(panels))
        for low, high, series, _ in panels:
            # Doubles cannot close in on a pole, and the last sliver may then hold too much.
            if high - low < 2.0**-48 * high and abs(series[0]) * (high - low) > (
                100 * high * envelope(high)
            ):
                raise NoTable(high)
        return RadialTable(radial, head, inner, panels, outer, tail)

    try:
        return within(*((LOOSE_TOLERANCE, dim) if is_noisy else (TOLERANCE, dim + _MOMENTS)))
    except NoTable:
        return within(LOOSE_TOLERANCE, dim + 1)


def local_polynomial(panel: Panel, series: Array | None = None) -> fmpq_poly:
    """The panel's Chebyshev series, or another, exactly and in powers of r less its middle."""
    total = fmpq_poly()
    for k, number in enumerate(panel.coefficients if series is None else series):
        total += exactly(number) * fmpq_poly(fmpz_poly.chebyshev_t(k))
    return total(fmpq_poly([0, 2 / exactly(panel.end - panel.start)]))


def as_piece(panel: Panel, polynomial: fmpq_poly | None = None) -> Piece:
    """The panel as a formula, or another `local_polynomial` on it."""
    offset = r - sp.Rational((panel.start + panel.end) / 2)
    numbers = (local_polynomial(panel) if polynomial is None else polynomial).coeffs()
    parts = [
        sp.Float(sp.Rational(int(c.p), int(c.q)), DIGITS) * offset**k
        for k, c in enumerate(numbers)
        if c
    ]
    return Piece(sp.Rational(panel.start), sp.Rational(panel.end), sp.Add(*parts))


def exactly(number: float) -> fmpq:
    return fmpq(*float(number).as_integer_ratio())


def in_floats(expr: sp.Expr) -> sp.Expr:
    """A sum of powers and logarithms, with a Float for each coefficient."""
    parts = sp.expand(balls.without_floats(expr)).as_coefficients_dict(r).items()
    return sp.Add(*(balls.to_float(balls.accurate(c, 4 * DIGITS), DIGITS) * f for f, c in parts))


def _series(expr: sp.Expr, point: sp.Expr, order: int) -> sp.Expr:
    """The expansion at 0 or at infinity; or 0 if there is none, which holds where `expr` fades."""
    distance = 1 / r if point is sp.oo else r
    try:
        found = log_terms(balls.without_floats(expr), point, 1, sp.Integer(order))
        plain = takewhile(lambda term: term.logs in range(_MOST_LOGARITHMS + 1), found)
        series = sp.Add(*(c * distance**p * sp.log(distance).expand() ** k for c, p, k in plain))
        return balls.without_floats(in_floats(series))
    except DerivationError:  # no expansion is known, or its numbers are out of all range
        return sp.S.Zero


def _edges(start: float, end: float, dim: int, knots: Sequence[float]) -> list[float]:
    """The knots, and enough points between for r^dim to be nearly a polynomial on each panel."""
    steps = 2 ** math.ceil(math.log2(max(dim / 4, 1)))
    octaves = 2.0 ** np.arange(math.floor(math.log2(start)), math.log2(end))
    points = np.outer(octaves, 1 + np.arange(steps) / steps).ravel()
    return sorted({start, end, *(float(x) for x in (*points, *knots) if start < x < end)})


def _values(function: Callable[[float, float], float], x: float, steps: Array) -> Array:
    return np.array([function(x, step) for step in steps])
