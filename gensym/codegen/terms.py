"""A formula as a sum of terms, each a rational function of r times whatever else it holds.

Like terms are joined, so a derivative's common factors, such as (1 − r)³ or exp(−r²), come out.
"""

import math
from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.symbolic.expression.radial import r

Powers: TypeAlias = tuple[tuple[sp.Expr, sp.Expr], ...]

_ONE = fmpq_poly([1])
_MOST_TERMS = 32
_MOST_DEGREE = 2000


class Ratio(NamedTuple):
    top: fmpq_poly
    bottom: fmpq_poly


Terms: TypeAlias = dict[Powers, Ratio]


def terms(expr: sp.Expr) -> Terms:
    """Map each product of (base, exponent) pairs to the rational function that multiplies it."""
    if expr == r:
        return {(): Ratio(fmpq_poly([0, 1]), _ONE)}
    if expr.is_Add:
        return _gathered([item for part in expr.args for item in terms(part).items()])
    if expr.is_Mul:
        parts = [terms(part) for part in expr.args]
        if math.prod(map(len, parts)) > _MOST_TERMS:
            parts = [
                _opaque(factor, sp.S.One) if len(part) > 1 else part
                for factor, part in zip(expr.args, parts, strict=True)
            ]
        return reduce(_product, parts)
    if expr.is_Pow and expr.exp.is_number and (expr.exp.is_Integer or expr.base.has(r)):
        return _power(expr.base, expr.exp)
    if not expr.has(r):
        # Each irrational constant is rounded once, so exact common factors survive.
        value = sp.Rational(expr if expr.is_Number else expr.evalf(40))
        return {(): Ratio(fmpq_poly([fmpq(value.p, value.q)]), _ONE)} if value else {}
    return _opaque(expr, sp.S.One)


def _opaque(base: sp.Expr, exponent: sp.Expr) -> Terms:
    return {((base, exponent),): Ratio(_ONE, _ONE)}


def _power(base: sp.Expr, exponent: sp.Expr) -> Terms:
    inner, whole = terms(base), int(sp.floor(exponent))
    if list(inner) != [()] or abs(whole) * max(p.degree() for p in inner[()]) > _MOST_DEGREE:
        return _opaque(base, exponent)
    top, bottom = inner[()] if whole > 0 else reversed(inner[()])
    rest = ((base, exponent - whole),) if exponent != whole else ()
    return {rest: Ratio(top ** abs(whole), bottom ** abs(whole))}


def _product(left: Terms, right: Terms) -> Terms:
    found = []
    for first, a in left.items():
        for second, b in right.items():
            exponents = dict(first)
            for base, exponent in second:
                exponents[base] = exponents.get(base, 0) + exponent
            kept = ((base, exponent) for base, exponent in exponents.items() if exponent)
            powers = tuple(sorted(kept, key=sp.default_sort_key))
            found.append((powers, Ratio(a.top * b.top, a.bottom * b.bottom)))
    return _gathered(found)


def _gathered(items: list[tuple[Powers, Ratio]]) -> Terms:
    total: Terms = {}
    for powers, (top, bottom) in items:
        if (other := total.pop(powers, None)) is not None:
            top, bottom = top * other.bottom + other.top * bottom, bottom * other.bottom
        if not top.is_zero():
            common = top.gcd(bottom)
            total[powers] = Ratio(top // common, bottom // common)
    return total
