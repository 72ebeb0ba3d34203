"""Rigorous quadrature. FLINT's own runs in one C call, which neither Ctrl-C nor a timeout stops."""

from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import pairwise

import sympy as sp
from flint import acb, arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import complex_function, is_within
from gensym.symbolic.expression.functions import POSITIVE, OpenInterval, called
from gensym.symbolic.expression.radial import r

Bounds = tuple[arb, arb]

_POINTS = 24


def integrate(
    integrand: Callable[[acb, bool], acb],
    ceiling: Callable[[arb, arb], arb],
    edges: list[arb],
    tolerance: float,
    most_intervals: int,
) -> arb:
    """The integral over adjoining intervals; `ceiling` bounds |integrand| on any interval.

    With True as its second argument, `integrand` must be finite only where it is analytic.
    """
    pending, total = list(pairwise(edges)), arb(0)
    for _ in range(most_intervals):
        if not pending:
            return total
        a, b = pending.pop()
        centre, half = (a + b) / 2, (b - a) / 2
        error = 2 * half * ceiling(a, b)
        if not error < tolerance:
            # The box holds the Bernstein ellipse ρ = 3, whose half-axes are 5/3 and 4/3.
            box = acb(centre + half * arb(0, 1.67), half * arb(0, 1.34))
            error = gauss_error(half * abs(integrand(box, True)), 3, _POINTS)
            if not error < tolerance:
                pending += [(a, centre.mid()), (centre.mid(), b)]
                continue
            total += half * sum(
                w * integrand(acb(centre + half * x), False).real
                for x, w in gauss_rule(_POINTS, 128)
            )
        total += error * arb(0, 1)
    return arb.nan()


def bounds(expr: sp.Expr, a: arb, b: arb, slack: float) -> Bounds:
    """Bounds on an expression for a ≤ r ≤ b. Unlike a ball, they stay useful over decades."""
    if expr == r:
        return a.lower(), b.upper()
    if expr.has(r) and (expr.is_Add or expr.is_Mul):
        parts = [bounds(part, a, b, slack) for part in expr.args]
        if expr.is_Add:
            return _hull([sum(ends) for ends in zip(*parts, strict=True)])
        return reduce(lambda p, q: _hull([x * y for x in p for y in q]), parts)
    if expr.has(r) and (parts_of_call := _monotone_call(expr)):
        outer, inner, interval = parts_of_call
        ends = bounds(inner, a, b, slack)
        if all(is_within(end, interval) for end in ends):
            return _hull([complex_function(outer, slack=slack)(acb(x)).real for x in ends])
    return _hull([complex_function(expr, slack=slack)(acb(a.union(b))).real])


def _monotone_call(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, OpenInterval] | None:
    """`expr` as outer(inner), and an interval on which the outer function is monotone."""
    if expr.is_Pow and not expr.exp.has(r):
        return r**expr.exp, expr.base, POSITIVE
    *orders, inner = expr.args
    function = called(expr)
    if function and function.monotone and not any(order.has(r) for order in orders):
        return expr.func(*orders, r), inner, function.monotone
    return None


def _hull(values: list[arb]) -> Bounds:
    lows, highs = [x.lower() for x in values], [x.upper() for x in values]
    return reduce(arb.min, lows), reduce(arb.max, highs)


@lru_cache(maxsize=256)
def gauss_rule(count: int, bits: int) -> list[tuple[arb, arb]]:
    """The nodes and weights on [−1, 1], for an even count."""
    with precision(bits):
        upper = [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]
        return upper + [(-node, weight) for node, weight in upper]


def gauss_error(size: arb, rho: int, count: int) -> arb:
    """On [−1, 1], if `size` bounds the integrand in the ellipse ρ (Trefethen, ATAP, 19.3)."""
    return size * 64 / 15 / (rho**2 - 1) / arb(rho) ** (2 * count - 2)
