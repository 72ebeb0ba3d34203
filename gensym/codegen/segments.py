"""How to compute each stretch of a kernel: its closed form wherever that keeps its digits."""

import math
import sys
from typing import NamedTuple, get_args

import numpy as np
import sympy as sp

from gensym.codegen import fitting
from gensym.codegen.form import Body, Return, Variable, number, times
from gensym.codegen.interpreter import run
from gensym.codegen.lowering import Style, Untranslatable, horner, lower
from gensym.codegen.ranges import specialised
from gensym.codegen.reference import Reference
from gensym.codegen.rewriting import elementary, far_forms
from gensym.codegen.samples import FARTHEST, NEAREST, Samples
from gensym.codegen.scheduling import statements
from gensym.errors import DerivationError
from gensym.support.checks import Array
from gensym.symbolic.expression.radial import r

SMALLEST = math.ulp(0.0)
_LARGEST = sys.float_info.max
_EXTREMES = 2.0 ** np.array([150.3, 300.3, 600.3, 1000.3])


class Segment(NamedTuple):
    """Below `end`, and from the previous segment's end: statements, or a table."""

    end: float
    body: Body = ()
    table: tuple[fitting.Interval, ...] = ()
    note: str = ""


class _Form(NamedTuple):
    """A closed form, lowered in one style."""

    expr: sp.Expr
    variable: str
    body: Body

    @classmethod
    def of(cls, expr: sp.Expr, variable: str, style: Style, centre: float = 0.0) -> "_Form":
        return cls(expr, variable, statements(lower(expr, Variable(variable), style, centre)))

    def run(self, xs: Array) -> Array:
        return run(self.body, self.variable, xs)

    def until(self, end: float) -> Segment:
        return Segment(end, specialised(self.body, self.variable, end))


def constant(end: float, value: float) -> Segment:
    return Segment(end, (Return(number(value)),))


def segments(expr: sp.Expr, start: float, end: float, variable: str) -> list[Segment]:
    """Cover [start, end) of a formula that is analytic inside it."""
    if not expr.has(r):
        return [constant(end, float(expr))]
    with np.errstate(all="ignore"):
        try:
            return _in_stages(expr, start, end, variable)
        except DerivationError:
            # A term that has died away may still spoil the closed form of those that oscillate on.
            parts = sp.Add.make_args(sp.expand_mul(expr, deep=False))
            sampled = {part: Samples(part, start, end) for part in parts}
            fades = {part: s.faded() for part, s in sampled.items() if s.faded() < 1e4 * s.length}
            if len(fades) in (0, len(parts)):
                raise
            cut, lasting = max(fades.values()), [part for part in parts if part not in fades]
            near = _in_stages(expr, start, cut, variable)
            return near + _in_stages(sp.Add(*lasting), cut, end, variable)


def _in_stages(expr: sp.Expr, start: float, end: float, variable: str) -> list[Segment]:
    written, plan = elementary(expr), []
    if stages := far_forms(written):
        end = min(end, Samples(expr, start, end).faded())
    for radius, form in stages:
        if radius >= end:
            break
        if radius > start:
            plan += _cover(expr, written, start, radius, variable)
        start, written = max(start, radius), form
    return plan + _cover(expr, written, start, end, variable)


def _cover(expr: sp.Expr, written: sp.Expr, start: float, end: float, name: str) -> list[Segment]:
    samples = Samples(expr, start, end)
    form, failed = _best_form(written, samples, name)
    far: list[Segment] = []
    if end == math.inf:
        end, far = _far(form, failed, samples, name)
    bad = np.flatnonzero(failed & (samples.xs < end))
    if form and not len(bad):
        return [*([] if start else _origin(form, samples, name)), form.until(end), *far]

    # Two samples of margin, since rounding errors are erratic.
    low = start if not form or bad[0] < 24 else float(samples.xs[bad[0] - 2])
    high = end
    if form and bad[-1] + 3 < len(samples.xs):
        high = min(end, float(samples.xs[bad[-1] + 2]))
    before = [form.until(low)] if form and low > start else []
    if form and before and not start:
        before = _origin(form, samples, name) + before
    after = [form.until(end)] if form and high < end else []
    return [*before, *_fitted(samples, low, high, name), *after, *far]


def _best_form(expr: sp.Expr, samples: Samples, variable: str) -> tuple[_Form | None, Array]:
    centre = (samples.start + samples.end) / 2 if samples.end < math.inf else samples.length
    best, failed = None, np.ones(len(samples.xs), dtype=bool)
    relevant = samples.xs < samples.faded()
    for style in get_args(Style):
        try:
            form = _Form.of(expr, variable, style, float(f"{centre:.3g}"))
        except Untranslatable:
            continue
        found = samples.failures(form.run(samples.xs))
        if best is None or found[relevant].sum() < 0.8 * failed[relevant].sum():
            best, failed = form, found
        if not failed[relevant].any():
            break
    return best, failed


def _fitted(samples: Samples, low: float, high: float, variable: str) -> list[Segment]:
    if not low and (found := fitting.series(samples, high)):
        x = Variable(variable)
        result = times(lower(r ** found[0], x, "horner"), horner([*map(number, found[1])], x))
        return [Segment(high, statements(result), note="a Chebyshev series about the origin")]
    table = fitting.intervals(samples.truth, low, high, samples)
    if low:
        return [Segment(high, table=tuple(table))]
    origin = [constant(SMALLEST, _limit(samples))]
    if table[0].start:
        law = _law(samples.truth, 1 / _EXTREMES, variable)
        origin.append(law.until(table[0].start) if law else constant(table[0].start, math.nan))
    return [*origin, Segment(high, table=tuple(table))]


def _origin(form: _Form, samples: Samples, variable: str) -> list[Segment]:
    """Guards for 0 itself, and for distances whose powers underflow."""
    got = form.run(np.append(0.0, 1 / _EXTREMES))
    if np.isfinite(got).all():
        return []
    guards = [constant(SMALLEST, _limit(samples))]
    if not _agrees(got[1:], samples.truth(1 / _EXTREMES)):
        law = _law(samples.truth, 1 / _EXTREMES, variable)
        guards.append(law.until(NEAREST) if law else constant(NEAREST, _limit(samples)))
    return guards


def _limit(samples: Samples) -> float:
    near, nearer = samples.truth([2.0**-300, 2.0**-600])
    if abs(nearer) > 1.001 * abs(near) or math.isinf(nearer):
        return math.copysign(math.inf, nearer)
    return 0.0 if abs(nearer) < 0.999 * abs(near) else float(nearer)


def _far(
    form: _Form | None, failed: Array, samples: Samples, variable: str
) -> tuple[float, list[Segment]]:
    """Where the main stretch ends, and what follows it out to infinity."""
    if (faded := samples.faded()) < math.inf:
        if (
            form
            and faded <= (cut := _underflow(form.expr))
            and not failed[samples.xs <= faded].any()
        ):
            sound = samples.xs[~np.logical_or.accumulate(failed)][-1]
            return (cut if cut < 1.2 * sound else float(sound)), []
        return faded, []
    if samples.xs[-1] < FARTHEST / 8:  # the values overflow
        return float(samples.xs[-2]), [
            form.until(math.inf) if form else constant(math.inf, math.nan)
        ]
    decays = samples.local[-9] < 1e-6 * samples.peak
    if form and not failed[-9:].any():
        got = form.run(np.append(_EXTREMES, math.inf))
        if not np.isnan(got).any() and _agrees(got[:-1], samples.truth(_EXTREMES)):
            # The inline logarithm is finite at infinity, so do not count on the formula there.
            if decays:
                return 1e308, []
            grows = variable == "r" and math.isfinite(got[-1]) and abs(got[-2]) > 2 * abs(got[0])
            return (_LARGEST, [constant(math.inf, got[-1] * math.inf)]) if grows else (math.inf, [])
    if law := _law(samples.truth, _EXTREMES, variable):
        return FARTHEST, [law.until(math.inf)]
    if form and not decays:
        return math.inf, []
    return FARTHEST, [] if decays else [constant(math.inf, math.nan)]


def _underflow(expr: sp.Expr) -> float:
    """Where the formula's only exponential, exp(−c r^p), comes close to underflow."""
    found = expr.atoms(sp.exp)
    if len(found) == 1 and not any(p.exp.has(r) for p in expr.atoms(sp.Pow)):
        factor, power = found.pop().args[0].as_coeff_exponent(r)
        if factor.is_number and factor < 0 < power:
            exponent = float(sp.log((-650 / factor).evalf())) / float(power)
            return float(f"{math.exp(exponent):.4g}") if abs(exponent) < 700 else math.inf
    return math.inf


def _law(truth: Reference, xs: Array, variable: str) -> _Form | None:
    """c·x^p or a + b·log x, if one of them matches the true values at these extreme points."""
    values = truth(xs)
    first, second = values[0], truth.at(xs[0] * 2.0**20)
    if not (np.isfinite([first, second]).all() and first and second / first > 0):
        return None
    power = sp.Rational(math.log2(second / first) / 20).limit_denominator(1000)
    slope = (second - first) / math.log(2.0**20)
    for law in (
        sp.Float(first) / sp.Float(xs[0], 30) ** power * r**power,
        first + slope * (sp.log(r) - math.log(xs[0])),
    ):
        form = _Form.of(law, variable, "horner")
        if _agrees(form.run(xs), values):
            return form
    return None


def _agrees(got: Array, expected: Array) -> bool:
    known = ~np.isnan(expected)
    return np.allclose(got[known], expected[known], rtol=1e-11, atol=1e-150)
