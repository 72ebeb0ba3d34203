"""Exact expansions in powers of r, fractional ones included, as r falls to 0."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_DEPTH = 12  # powers kept beyond the leading one, and terms of each Taylor series


class PowerSeries(NamedTuple):
    """Σ coefficient·r^power + O(r^order), in rising powers."""

    terms: dict[sp.Expr, sp.Expr]
    order: sp.Expr

    @property
    def lowest(self) -> sp.Expr:
        return next(iter(self.terms), self.order)


def expand(expr: sp.Expr) -> PowerSeries:
    if not expr.has(r):
        return _series([(sp.S.Zero, expr)], sp.oo)
    if expr == r:
        return PowerSeries({sp.S.One: sp.S.One}, sp.oo)
    if expr.is_Add or expr.is_Mul:
        total, *others = map(expand, expr.args)
        for other in others:
            total = (plus if expr.is_Add else _times)(total, other)
        return total
    if expr.is_Pow and expr.exp.has(r):
        return expand(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
    if expr.is_Pow and expr.exp.is_Rational:
        return _power(expand(expr.base), expr.exp)
    if isinstance(expr, sp.log) and (inner := expand(expr.args[0])).terms and inner.lowest != 0:
        return PowerSeries(
            {}, -sp.Rational(1, 1000)
        )  # a logarithm grows more slowly than any power
    if _has_taylor_series(expr) and (inner := expand(expr.args[0])).lowest >= 0 and inner.order > 0:
        centre = inner.terms.get(sp.S.Zero, sp.S.Zero)
        slopes = [expr.func(r)]
        for k in range(1, _DEPTH):
            slopes.append(slopes[-1].diff(r) / k)
        taylor = [slope.subs(r, centre) for slope in slopes]
        if all(c.is_real for c in taylor):
            return _compose(taylor, plus(inner, expand(-centre)))
    raise Unsupported(f"{expr} has no expansion in powers")


def leading_power(expr: sp.Expr) -> sp.Expr:
    """The p with expr ~ c·r^p at the origin."""
    base, power = expr.as_base_exp()
    if expr.is_Mul:
        return sp.Add(*map(leading_power, expr.args))
    if isinstance(base, sp.besselj | sp.besselk):
        order = base.order if isinstance(base, sp.besselj) else -abs(base.order)
        return power * order * leading_power(base.argument)
    if (value := expr.subs(r, 0)).is_finite and value.is_nonzero:
        return sp.S.Zero
    return expand(expr).lowest


def _has_taylor_series(call: sp.Expr) -> bool:
    function = called(call)
    return bool(function and function.smooth and len(call.args) == 1)


def _series(terms: list[tuple[sp.Expr, sp.Expr]], order: sp.Expr) -> PowerSeries:
    alike = defaultdict(list)
    for power, coefficient in terms:
        if power < order:
            alike[power].append(coefficient)
    totals = {power: sp.expand(sp.Add(*alike[power])) for power in sorted(alike)}
    kept = [(power, total) for power, total in totals.items() if total != 0]
    if len(kept) > 2 * _DEPTH:
        kept, order = kept[: 2 * _DEPTH], kept[2 * _DEPTH][0]
    return PowerSeries(dict(kept), order)


def plus(a: PowerSeries, b: PowerSeries) -> PowerSeries:
    return _series([*a.terms.items(), *b.terms.items()], min(a.order, b.order))


def _times(a: PowerSeries, b: PowerSeries) -> PowerSeries:
    order = min(a.order + b.lowest, b.order + a.lowest, a.lowest + b.lowest + _DEPTH)
    pairs = product(a.terms.items(), b.terms.items())
    return _series([(p + q, c * d) for (p, c), (q, d) in pairs if p + q < order], order)


def _power(base: PowerSeries, exponent: sp.Expr) -> PowerSeries:
    lowest = base.lowest
    if not base.terms or sign(lead := base.terms[lowest]) not in (
        (1, -1) if exponent.is_Integer else (1,)
    ):
        raise Unsupported("the leading term is unknown")
    rest = {p - lowest: c / lead for p, c in base.terms.items() if p != lowest}
    binomials = [sp.binomial(exponent, k) for k in range(_DEPTH)]
    scale = PowerSeries({lowest * exponent: lead**exponent}, sp.oo)
    return _times(scale, _compose(binomials, PowerSeries(rest, base.order - lowest)))


def _compose(taylor: list[sp.Expr], small: PowerSeries) -> PowerSeries:
    """Σ taylor[k]·small^k, by Horner's rule from an unknown but bounded next coefficient."""
    total = PowerSeries({}, sp.S.Zero)
    for coefficient in reversed(taylor):
        total = plus(_times(total, small), expand(coefficient))
    return total
