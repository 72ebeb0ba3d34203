"""A Python callable as a checked piecewise polynomial, which can be stored and emitted."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly, fmpz_poly
from numpy.polynomial import chebyshev

from gensym.errors import InputError, warn
from gensym.support.checks import Array
from gensym.symbolic.analysis.chebyshev import Fitter, Panel, interpolate, nodes
from gensym.symbolic.expression.radial import Piece, r

_DEGREE = 16
# The fit is checked between its nodes, and at the very ends, where a kink could hide.
_CHECKS = chebyshev.chebpts2(2 * _DEGREE + 1)
_MOST_PANELS = 900
_UNDERFLOW = 1e-280


def fit(function: Callable[..., Any], support: sp.Expr, degree: int) -> tuple[Piece, ...]:
    """Pieces that match `function` closely enough for its moments ∫ r^degree f dr."""
    if support.free_symbols:
        raise InputError("a Python callable needs a number for its support.")
    survey = _CallableSamples(function, float(support))
    for tolerance, reach in [(1e-14, degree), *product((1e-13, 1e-10, 4e-6), (degree, 0))]:
        if pieces := _PiecewiseFit(survey, tolerance, reach).pieces():
            if tolerance > 1e-13 or not reach:
                warn(
                    f"the callable is noisy, and was matched only to {tolerance:g} of its peak. "
                    "A formula would give full accuracy."
                )
            if survey.support == float(support):
                pieces[-1] = pieces[-1]._replace(end=support)
            return tuple(pieces)
    raise InputError(
        "the callable is too rough or noisy to be matched by polynomials, or it oscillates "
        "without end. Give it a support, or write it as a formula."
    )


class _CallableSamples:
    """A callable's values over 60 orders of magnitude in r, and where it ends."""

    def __init__(self, function: Callable[..., Any], support: float) -> None:
        self.function, self.support = function, support
        grid = 2.0 ** (np.arange(-1600, 1600) / 16 + 0.01)
        if support < math.inf:
            grid = np.union1d(grid[grid < 1] * support, (np.arange(512) + 0.37) / 512 * support)
        values: list[float] = []
        for x in grid:
            try:
                values.append(self.value(x))
            except InputError:
                # Far out, a weight that has died away may overflow on the way to 0.
                if not values or not abs(values[-1]) < 1e-30 * max(map(abs, values)):
                    raise
                break
        self.grid, self.values = grid[: len(values)], np.array(values)
        self.peak = np.abs(self.values).max()
        if not self.peak:
            raise InputError("the callable is 0 wherever it was tried. Give it a close support.")
        # There are 16 points to an octave, so this compares with all but the first 20 octaves.
        if abs(values[0]) > 1.5 * np.abs(self.values[320:]).max():
            raise InputError("the callable is unbounded at r = 0. Write it as a formula.")
        if not values[-1]:
            self.find_edge()

    def value(self, x: float) -> float:
        with np.errstate(all="ignore"):
            try:
                try:
                    result = self.function(np.float64(x))
                except (TypeError, IndexError, AttributeError):
                    result = self.function(np.array([x]))
                number = complex(np.asarray(result).item())
            except Exception as error:
                raise InputError(f"the callable fails at r = {x:.6g}: {error!r}.") from error
        if number.imag or not math.isfinite(number.real):
            raise InputError(
                f"the callable gives {result} at r = {x:.6g}, which is not a finite real number. "
                "If it ends before that, give its support."
            )
        return number.real

    def find_edge(self) -> None:
        """Take the point from which the values are 0 as the support, unless they underflow."""
        last = np.flatnonzero(self.values)[-1]
        inside, outside = self.grid[last : last + 2]
        while inside < (middle := (inside + outside) / 2) < outside:
            inside, outside = (middle, outside) if self.value(middle) else (inside, middle)
        short = float(f"{outside:.6g}")
        edge = short if math.isclose(short, outside, rel_tol=1e-12) else float(outside)
        if abs(self.value(inside)) > _UNDERFLOW and edge < self.support:
            self.support = edge


class _PiecewiseFit:
    """One attempt, which allows an error of `tolerance` times the envelope of the callable.

    The envelope falls no faster than r^−reach, so the tail is as accurate as the moments need.
    """

    def __init__(self, survey: _CallableSamples, tolerance: float, reach: int) -> None:
        self.survey, self.tolerance, self.reach = survey, tolerance, reach
        self.panels: list[Panel] = []
        known = survey.grid, survey.values
        self.fitter = Fitter(self.sample, self.allowed_on, _DEGREE, _DEGREE - 1, _CHECKS, known)

    def pieces(self) -> list[Piece] | None:
        survey = self.survey
        if survey.support < math.inf:
            return self.merged() if self.cover(0, survey.support) else None
        large = survey.grid[np.abs(survey.values) > survey.peak / 100][-1]
        if large == survey.grid[-1]:
            raise InputError("the callable does not decay. Give it a support, as in support=1.")
        start, end = 0.0, 2.0 ** math.ceil(math.log2(large))
        while self.cover(start, end):
            if (tail := self.tail(end)) is not None:
                return [*self.merged(), Piece(sp.Rational(end), sp.oo, tail)]
            if end > survey.grid[-1]:
                break
            start, end = end, 2 * end
        return None

    def allowed(self, x: Any) -> Any:
        ratios = np.minimum(1, self.survey.grid / np.maximum(x, self.survey.grid[0])[..., None])
        return self.tolerance * (np.abs(self.survey.values) * ratios**self.reach).max(axis=-1)

    def allowed_on(self, start: float, end: float, values: Array) -> float:
        # Rounding r itself moves a steep function by this much.
        rounding = np.ptp(values) * end / (end - start) * 2.0**-51
        return self.allowed(np.array(end)) + 4 * rounding

    def sample(self, start: float, steps: Array) -> Array:
        last = self.survey.grid[-1] if self.survey.support == math.inf else math.inf
        return np.array([self.survey.value(x) if x <= last else 0.0 for x in start + steps])

    def cover(self, start: float, end: float) -> bool:
        """Add the panels of an interval, and tell whether they all pass."""
        most = _MOST_PANELS - len(self.panels)
        panels = self.fitter.cover(start, end, most=most, nearest=self.survey.grid[0])
        for panel in panels:
            if panel.passed and np.abs(panel.coefficients).max() > 1e6 * self.survey.peak:
                raise InputError(f"the callable is unbounded near r = {panel.start:.6g}.")
        self.panels += panels
        return all(panel.passed for panel in panels)

    def merged(self) -> list[Piece]:
        """The panels as pieces, after joining those that bisection parted needlessly."""
        kept = self.panels[:1]
        for panel in self.panels[1:]:
            joined = self.fitter.panel(kept[-1].start, panel.end)
            kept[-1:] = [joined] if joined.passed else [kept[-1], panel]
        pieces = []
        for low, high, series, _ in kept:
            start, end = sp.Rational(low), sp.Rational(high)
            if high == self.survey.support:
                end = sp.Rational(repr(high))
            polynomial = _polynomial(series, (2 * r - start - end) / (end - start))
            pieces.append(Piece(start, end, polynomial))
        return pieces

    def tail(self, start: float) -> sp.Expr | None:
        """A formula for r ≥ start, if one fits: 0, or a power of r times a polynomial in 1/r."""
        beyond = self.survey.grid >= start
        points, values = self.survey.grid[beyond], self.survey.values[beyond]
        allowed = self.allowed(points[::16]).repeat(16)[: len(points)]
        if np.all(np.abs(values) <= allowed):
            return sp.S.Zero
        normal = np.flatnonzero(np.abs(values) > _UNDERFLOW)
        # The power is read off the last ten octaves that do not underflow.
        far, farther = normal[max(len(normal) - 161, 0)], normal[-1]
        if far == farther or values[far] * np.sign(values[farther]) < 0:
            return None
        slope = math.log(values[far] / values[farther]) / math.log(points[farther] / points[far])
        power = Fraction(slope).limit_denominator(1000)
        power = power if abs(power - slope) < 1e-8 else Fraction(slope)
        if not 0 < power < 100:
            return None
        u = (1 + nodes(2 * _DEGREE)) / 2
        series = interpolate(self.sample(0.0, start / u) / u ** float(power))[: _DEGREE + 1]
        series = chebyshev.chebtrim(series, allowed[0] / 4)
        u = start / points[normal]
        fitted = u ** float(power) * chebyshev.chebval(2 * u - 1, series)
        if np.any(np.abs(fitted - values[normal]) > 4 * allowed[normal]):
            return None
        polynomial = _polynomial(series, 2 * sp.Rational(start) / r - 1)
        decay = sp.Float(start, 60) ** sp.Rational(power) * r ** -sp.Rational(power)
        return sp.Add(*(decay * term for term in sp.Add.make_args(sp.expand(polynomial))))


def _polynomial(series: Array, x: sp.Expr) -> sp.Expr:
    """Σ series[k]·T_k(x) in powers of x, with enough digits to lose none of the fit's."""
    total = fmpq_poly()
    for k, number in enumerate(series):
        total += fmpq(*number.as_integer_ratio()) * fmpq_poly(fmpz_poly.chebyshev_t(k))
    numbers = (sp.Rational(int(c.p), int(c.q)) for c in total.coeffs())
    return sp.Add(*(sp.Float(c, 60) * x**k for k, c in enumerate(numbers) if c))
