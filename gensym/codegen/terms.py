"""A formula as a sum of terms, each a rational function of r times whatever else it holds.

Like terms are joined, so a derivative's common factors, such as (1 − r)³ or exp(−r²), come out.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.symbolic.expression.expander import Expander, Powers, Sum
from gensym.symbolic.expression.radial import r

_ONE = fmpq_poly([1])
_MOST_TERMS = 32
_MOST_DEGREE = 2000


class Ratio(NamedTuple):
    """A rational function in its lowest terms."""

    top: fmpq_poly
    bottom: fmpq_poly

    def __add__(self, other: Any) -> "Ratio":
        return _reduced(
            self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom
        )

    def __mul__(self, other: Any) -> "Ratio":
        return _reduced(self.top * other.top, self.bottom * other.bottom)

    def __bool__(self) -> bool:
        return not self.top.is_zero()


def terms(expr: sp.Expr) -> dict[Powers, Ratio]:
    """Map each product of (base, exponent) pairs to the rational function that multiplies it."""
    return _RationalExpander()(expr)


class _RationalExpander(Expander):
    """Whatever would grow long is kept whole, since it is then also cheaper to compute."""

    def coefficient(self, node: sp.Expr) -> Ratio | None:
        if node == r:
            return Ratio(fmpq_poly([0, 1]), _ONE)
        if node.has(r) or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return None
        # Each irrational constant is rounded once, so exact common factors survive.
        value = sp.Rational(node if node.is_Number else node.evalf(40))
        return Ratio(fmpq_poly([fmpq(value.p, value.q)]), _ONE)

    def product(self, factors: Sequence[sp.Expr]) -> Sum:
        parts = [self(factor) for factor in factors]
        if math.prod(map(len, parts)) > _MOST_TERMS:
            pairs = zip(factors, parts, strict=True)
            parts = [self.whole(factor) if len(part) > 1 else part for factor, part in pairs]
        return reduce(self.times, parts)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Sum:
        if not exponent.is_number:
            return self.whole(sp.Pow(base, exponent, evaluate=False))
        inner, count = self(base), int(sp.floor(exponent))
        if list(inner) != [()] or abs(count) * max(p.degree() for p in inner[()]) > _MOST_DEGREE:
            return self.whole(base, exponent)
        top, bottom = inner[()] if count > 0 else reversed(inner[()])
        rest = ((base, exponent - count),) if exponent != count else ()
        return {rest: Ratio(top ** abs(count), bottom ** abs(count))}


def _reduced(top: fmpq_poly, bottom: fmpq_poly) -> Ratio:
    common = top.gcd(bottom)
    return Ratio(top // common, bottom // common)
