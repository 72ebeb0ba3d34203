"""A formula on Re r ≥ 0 and 0 ≤ Im r ≤ height: whether it is analytic, and its size at the top."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.ball_taylor import of_r
from gensym.symbolic.analysis.balls import ComplexFunction, complex_function, number
from gensym.symbolic.continuation.far_strip import FarStrip
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_BOXES = 6_000
_FINEST = 2.0**-13  # of the sides of a box
_UNDEFINED = acb(arb.nan(), arb.nan())


@lru_cache(maxsize=1024)
def continued(expr: sp.Expr) -> ComplexFunction:
    """`expr` on a box, and finite only if it is analytic there.

    Powers are cut along the negative imaginary axis, so that (1 + r²)^p goes on past r = i.
    """
    if not any(power.has(r) and not power.exp.is_Integer for power in expr.atoms(sp.Pow)):
        return complex_function(expr, analytic=True)
    if expr.is_Add or expr.is_Mul:
        parts, combine = list(map(continued, expr.args)), sum if expr.is_Add else math.prod
        return lambda box: acb(combine(part(box) for part in parts))
    if expr.is_Pow and not expr.exp.has(r):
        inner = continued(expr.base)
        if not expr.exp.is_Integer:
            return lambda box: (_turned_log(inner(box)) * number(expr.exp)).exp()
        outer = complex_function(r**expr.exp)
    elif called(expr) and not any(order.has(r) for order in expr.args[:-1]):
        inner, outer = continued(expr.args[-1]), complex_function(of_r(expr), analytic=True)
    else:
        raise Unsupported(f"{expr} cannot be continued")
    return lambda box: outer(value) if (value := inner(box)).is_finite() else _UNDEFINED


def _turned_log(z: acb) -> acb:
    if not (z.is_finite() and (z.imag > 0 or z.real != 0)):
        return _UNDEFINED
    return (z * acb(0, -1)).log() + acb(0, arb.pi() / 2)


def line_integral(
    expr: sp.Expr, power: sp.Rational, height: float, is_spared: Callable[[acb], bool]
) -> arb:
    """A bound on ∫ |r^power·expr| dx along r = x + i·height, for x > 0.

    Raises `Unsupported` unless `expr` is analytic from the real axis up to that line, but for the
    boxes that are spared. Its features should be of a size near 1.
    """
    start, total = _far_part(expr * r**power, height)
    value_at = continued(expr)
    if not _is_covered(lambda box: is_spared(box) or value_at(box).is_finite(), start, 0, height):
        raise Unsupported("there may be a singularity in the strip")
    for span, value in samples(lambda x: value_at(acb(x, height)), 0, start):
        total += 2 * span.rad() * abs(value) * acb(span, height).abs_upper() ** number(power)
    return total


def is_analytic_on_axis(expr: sp.Expr, low: float, high: float) -> bool:
    """Whether that is proved from r = i·low to r = i·high."""
    return _is_covered(lambda box: continued(expr)(box).is_finite(), 0, low, high)


def samples(value_at: Callable[[arb], acb], low: float, high: float) -> Iterator[tuple[arb, acb]]:
    """Intervals that cover [low, high], each with a fairly tight ball for the function."""
    pending = [(low, high)]
    for _ in range(_MOST_BOXES):
        if not pending:
            return
        a, b = pending.pop()
        span, middle = _interval(a, b), (a + b) / 2
        value = value_at(span)
        is_narrow = b - a < (high - low) / 64
        if value.is_finite() and (is_narrow or abs(value) < 2 * abs(value_at(arb(middle)))):
            yield span, value
        elif b - a < _FINEST:
            break
        else:
            pending += [(a, middle), (middle, b)]
    raise Unsupported("there may be a singularity on the path")


def _far_part(expr: sp.Expr, height: float) -> tuple[int, arb]:
    for start in (2**k for k in range(3, 11)):
        with suppress(Unsupported):
            return start, FarStrip(start, arb(height)).integral(expr)
    raise Unsupported(f"{expr} is not seen to decay in a strip")


def _is_covered(holds: Callable[[acb], bool], width: float, low: float, high: float) -> bool:
    pending = [(0.0, width, low, high)]
    for _ in range(_MOST_BOXES):
        if not pending:
            return True
        left, right, bottom, top = pending.pop()
        if holds(acb(_interval(left, right), _interval(bottom, top))):
            continue
        if max(right - left, top - bottom) < _FINEST:
            break
        if right - left > top - bottom:
            middle = (left + right) / 2
            pending += [(middle, right, bottom, top), (left, middle, bottom, top)]
        else:
            middle = (bottom + top) / 2
            pending += [(left, right, bottom, middle), (left, right, middle, top)]
    return False


def _interval(low: float, high: float) -> arb:
    return arb(low).union(arb(high))
