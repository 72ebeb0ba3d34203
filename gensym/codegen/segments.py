"""How to compute each stretch of a kernel: its closed form wherever that keeps its digits."""

import math
import sys
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import sympy as sp

from gensym.codegen import polynomial_fits
from gensym.codegen.candidates import Candidate, best_candidate, candidate
from gensym.codegen.form import Body, FitRow, Return, Variable, number, times
from gensym.codegen.interpreter import run
from gensym.codegen.lowering import horner, lower
from gensym.codegen.reference_values import FARTHEST, NEAREST, Overflow, ReferenceValues
from gensym.codegen.rewriting import far_forms, in_elementary_functions
from gensym.codegen.scheduling import statements
from gensym.errors import DerivationError
from gensym.support.checks import Array
from gensym.symbolic.expression.radial import r

SMALLEST = math.ulp(0.0)

# Beyond the samples, a formula is tried at these distances and at their reciprocals.
_EXTREMES = 2.0 ** np.array([150.3, 300.3, 600.3, 1000.3])


class Segment(NamedTuple):
    """Below `end`, and from the previous segment's end: statements, or the rows of a table."""

    end: float
    body: Body = ()
    rows: tuple[FitRow, ...] = ()
    note: str = ""


def constant(end: float, value: float) -> Segment:
    return Segment(end, (Return(number(float(value))),))


def segments(expr: sp.Expr, start: float, end: float, variable: str) -> list[Segment]:
    """Cover [start, end) of a formula that is analytic inside it. A tail of zeros is left out."""
    if not expr.has(r):
        return [constant(end, float(expr))]
    with np.errstate(all="ignore"):
        try:
            return _in_stages(expr, start, end, variable)
        except DerivationError:
            # A term that has died away may still spoil the closed form of those that oscillate on.
            parts = sp.Add.make_args(sp.expand_mul(expr, deep=False))
            sampled = {part: ReferenceValues(part, start, end) for part in parts}
            fades = {part: s.faded() for part, s in sampled.items() if s.faded() < 1e4 * s.length}
            if len(fades) in (0, len(parts)):
                raise
            cut, lasting = max(fades.values()), [part for part in parts if part not in fades]
            near = _in_stages(expr, start, cut, variable)
            return near + _in_stages(sp.Add(*lasting), cut, end, variable)


def _in_stages(expr: sp.Expr, start: float, end: float, variable: str) -> list[Segment]:
    """Special functions that oscillate give way to their expansions, far out."""
    written, plan = in_elementary_functions(expr), []
    if stages := far_forms(written):
        end = min(end, ReferenceValues(expr, start, end).faded())
    for radius, far_form in stages:
        if radius >= end:
            break
        if radius > start:
            plan += _Stretch(written, ReferenceValues(expr, start, radius), variable).segments()
        start, written = max(start, radius), far_form
    return plan + _Stretch(written, ReferenceValues(expr, start, end), variable).segments()


class _Stretch:
    """A stretch with one closed form, which fits and constants replace where it fails."""

    def __init__(self, written: sp.Expr, reference: ReferenceValues, variable: str) -> None:
        self._reference, self._variable = reference, variable
        self._closed, self._failed = best_candidate(written, reference, variable)

    def segments(self) -> list[Segment]:
        plan, start, end = [], self._reference.start, self._reference.end
        for overflow in self._reference.overflows:
            plan += self._finite(start, overflow.start) if start < overflow.start else []
            plan += self._infinite(overflow)
            start = overflow.end
        if start < end:
            end, far = self._far() if end == math.inf else (end, [])
            plan += self._finite(start, end) + far
        pairs = zip_longest(plan, plan[1:])
        return [this for this, then in pairs if not (then and this.body and this.body == then.body)]

    def _finite(self, start: float, end: float) -> list[Segment]:
        xs = self._reference.xs
        bad = np.flatnonzero(self._failed & (start <= xs) & (xs < end))
        if not self._closed:
            return self._fitted(start, end)
        if not len(bad):
            return self._closed_form(self._closed, start, end)
        # Two samples of margin, since rounding errors are erratic.
        low = start if bad[0] < 24 else max(start, float(xs[bad[0] - 2]))
        high = min(end, float(xs[bad[-1] + 2])) if bad[-1] + 3 < len(xs) else end
        before = self._closed_form(self._closed, start, low) if low > start else []
        after = self._closed_form(self._closed, high, end) if high < end else []
        return before + self._fitted(low, high) + after

    def _infinite(self, overflow: Overflow) -> list[Segment]:
        start, end, xs, values = overflow
        keeps_its_sign = (values == values[0]).all()
        if self._closed:
            got = self._closed(xs)
            if (got == values).all() or not (keeps_its_sign or np.isfinite(got).any()):
                return self._closed_form(self._closed, start, end)
        return [constant(end, values[0] if keeps_its_sign else math.nan)]

    def _closed_form(self, closed: Candidate, start: float, end: float) -> list[Segment]:
        """With guards for 0 itself, and for distances whose powers underflow."""
        plan = [Segment(end, closed.body)]
        if start or np.isfinite(got := closed(np.append(0.0, 1 / _EXTREMES))).all():
            return plan
        limit = self._limit_at_origin()
        if not _agrees(got[1:], self._reference.truth(1 / _EXTREMES)):
            plan.insert(0, self._law(1 / _EXTREMES, NEAREST) or constant(NEAREST, limit))
        return [constant(SMALLEST, limit), *plan]

    def _fitted(self, low: float, high: float) -> list[Segment]:
        if not low and (found := polynomial_fits.series(self._reference, high)):
            x, (power, coefficients) = Variable(self._variable), found
            series = times(lower(r**power, x, "horner"), horner([*map(number, coefficients)], x))
            return [Segment(high, statements(series), note="a Chebyshev series about the origin")]
        # A table would need rows for every octave, so a law at either end serves while it holds.
        inner = None if low else self._law(1 / _EXTREMES, NEAREST)
        outer = self._law(_EXTREMES, high) if high >= FARTHEST else None
        xs = self._reference.xs
        start = float(xs[bad[0] - 2]) if (bad := self._breaches(inner))[0] > 2 else low
        end = float(xs[bad[-1] + 2]) if (bad := self._breaches(outer))[-1] + 3 < len(xs) else high
        start, end = (start, end) if low <= start < end <= high else (low, high)
        rows = polynomial_fits.table(self._reference.at, start, end, self._reference)
        plan = [Segment(end, rows=tuple(rows)), *([outer] if outer and end < high else [])]
        if low:
            return plan
        if first := rows[0].start:
            plan.insert(0, inner._replace(end=first) if inner else constant(first, math.nan))
        return [constant(SMALLEST, self._limit_at_origin()), *plan]

    def _breaches(self, law: Segment | None) -> Array:
        """The indices of the samples at which it fails; all, if it fails nowhere or is None."""
        xs = self._reference.xs
        failed = self._reference.failures(run(law.body, self._variable, xs)) if law else xs < 0
        return np.flatnonzero(failed) if failed.any() else np.arange(max(len(xs), 1))

    def _limit_at_origin(self) -> float:
        """NaN unless the values plainly settle. An exact limit replaces this where it is known."""
        near, nearer = self._reference.truth([2.0**-300, 2.0**-600])
        if abs(nearer) > 2.0**30 * abs(near) or math.isinf(nearer):
            return math.copysign(math.inf, nearer)
        if abs(nearer) < 2.0**-30 * abs(near):
            return 0.0
        return float(nearer) if math.isclose(near, nearer, rel_tol=1e-12) else math.nan

    def _far(self) -> tuple[float, list[Segment]]:
        """Where the main stretch ends, and what follows it out to infinity."""
        reference, closed, failed = self._reference, self._closed, self._failed
        xs = reference.xs
        if (faded := reference.faded()) < math.inf:
            cut = _underflow(closed.expr) if closed else 0.0
            # A tail is kept wherever its formula holds, since moments of high degree weigh it.
            failed = failed & (xs > faded / 16)
            if faded > cut or failed[xs <= faded].any():
                return faded, []
            sound = xs[~np.logical_or.accumulate(failed)][-1]
            return (cut if cut < 1.2 * sound else float(sound)), []
        if not len(xs):
            raise DerivationError("this kernel has no real value that gensym can compute.")
        if xs[-1] < FARTHEST / 8:  # ball arithmetic gives no value farther out
            beyond = Segment(math.inf, closed.body) if closed else constant(math.inf, math.nan)
            return float(xs[-2:][0]), [beyond]
        decays = reference.local[-9:][0] < 1e-6 * reference.peak
        if closed and not failed[-9:].any():
            got = closed(np.append(_EXTREMES, math.inf))
            if not np.isnan(got).any() and _agrees(got[:-1], reference.truth(_EXTREMES)):
                # The inline logarithm is finite at infinity, so do not count on the formula there.
                if decays:
                    return 1e308, []
                if self._variable == "r" and 2 * abs(got[0]) < abs(got[-1]) < math.inf:
                    return sys.float_info.max, [constant(math.inf, got[-1] * math.inf)]
                return math.inf, []
        if law := self._law(_EXTREMES, math.inf):
            near, far, last = run(law.body, self._variable, np.append(_EXTREMES[[0, -1]], math.inf))
            limit = far if near == far else 0.0 if abs(far) < abs(near) else far * math.inf
            if last == limit or self._variable != "r":  # no sum has a square that overflows
                return FARTHEST, [law]
            return FARTHEST, [law._replace(end=sys.float_info.max), constant(math.inf, limit)]
        if closed and not decays:
            return math.inf, []
        return FARTHEST, [] if decays else [constant(math.inf, math.nan)]

    def _law(self, xs: Array, end: float) -> Segment | None:
        """c·x^p or a + b·log x, if one of them matches the true values at these extreme points."""
        values = self._reference.truth(xs)
        first, second = values[0], self._reference.at(xs[0] * 2.0**20)
        if not (np.isfinite([first, second]).all() and first and 0 < second / first < math.inf):
            return None
        power = sp.Rational(math.log2(second / first) / 20).limit_denominator(1000)
        slope = (values[2] - first) / math.log(xs[2] / xs[0])
        for law in (
            sp.Float(first) / sp.Float(xs[0], 30) ** power * r**power,
            first + slope * (sp.log(r) - math.log(xs[0])),
        ):
            if law.has(sp.nan, sp.oo, -sp.oo):
                continue
            if (found := candidate(law, self._variable, "horner")) and _agrees(found(xs), values):
                return Segment(end, found.body)
        return None


def _underflow(expr: sp.Expr) -> float:
    """Where the formula's only exponential, exp(−c r^p), comes close to underflow."""
    found = expr.atoms(sp.exp)
    if len(found) == 1 and not any(p.exp.has(r) for p in expr.atoms(sp.Pow)):
        factor, power = found.pop().args[0].as_coeff_exponent(r)
        if factor.is_number and factor < 0 < power:
            exponent = float(sp.log((-650 / factor).evalf())) / float(power)
            return float(f"{math.exp(exponent):.4g}") if abs(exponent) < 700 else math.inf
    return math.inf


def _agrees(got: Array, expected: Array) -> bool:
    known = ~np.isnan(expected)
    return np.allclose(got[known], expected[known], rtol=1e-11, atol=1e-150)
