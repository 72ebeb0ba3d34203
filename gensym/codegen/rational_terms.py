"""A formula as a sum of terms, each a rational function of r times whatever else it holds.

Like terms are joined, so a derivative's common factors, such as (1 − r)³ or exp(−r²), come out.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.support import limits
from gensym.symbolic.analysis.balls import to_fmpq
from gensym.symbolic.expression.algebra import TooLarge
from gensym.symbolic.expression.expander import Expander, Powers, Sum
from gensym.symbolic.expression.radial import r

_ONE = fmpq_poly([1])
_MOST_TERMS = 32
_LARGEST = sp.Float(10) ** limits.DIGITS
# No time limit can stop FLINT, so it is given no polynomial above these sizes.
_MOST_DEGREE, _MOST_TOTAL_BITS = 2000, 10**7


class Ratio(NamedTuple):
    """A rational function in its lowest terms."""

    top: fmpq_poly
    bottom: fmpq_poly

    def __add__(self, other: Any) -> "Ratio":
        top = _product(self.top, other.bottom) + _product(other.top, self.bottom)
        return _reduced(top, _product(self.bottom, other.bottom))

    def __mul__(self, other: Any) -> "Ratio":
        return _reduced(_product(self.top, other.top), _product(self.bottom, other.bottom))

    def __bool__(self) -> bool:
        return not self.top.is_zero()


def terms(expr: sp.Expr) -> dict[Powers, Ratio]:
    """Map each product of (base, exponent) pairs to the rational function that multiplies it.

    Raises `TooLarge` if one of those would be huge.
    """
    return _RationalExpander()(expr)


def rational(constant: sp.Expr) -> fmpq:
    """Itself, or its first 40 digits. Raises `TooLarge` for such numbers as exp(10¹⁸)."""
    value = constant if constant.is_Number else constant.evalf(40)
    if value.is_Float and value and not 1 / _LARGEST < abs(value) < _LARGEST:
        raise TooLarge
    return to_fmpq(value)


class _RationalExpander(Expander):
    """Whatever would grow long is kept whole, since it is then also cheaper to compute."""

    def coefficient(self, node: sp.Expr) -> Ratio | None:
        if node == r:
            return Ratio(fmpq_poly([0, 1]), _ONE)
        if node.has(r) or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return None
        # Each irrational constant is rounded once, so exact common factors survive.
        return Ratio(fmpq_poly([rational(node)]), _ONE)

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
        if list(inner) != [()] or any(_is_huge([p], abs(count)) for p in inner[()]):
            return self.whole(base, exponent)
        top, bottom = inner[()] if count > 0 else reversed(inner[()])
        rest = ((base, exponent - count),) if exponent != count else ()
        return {rest: Ratio(top ** abs(count), bottom ** abs(count))}


def _is_huge(factors: Sequence[fmpq_poly], count: int = 1) -> bool:
    """Whether the `count`-th power of their product would be."""
    degree = count * sum(max(p.degree(), 0) for p in factors)
    heights = (p.numer().height_bits() + p.denom().bit_length() - 1 for p in factors)
    return degree > _MOST_DEGREE or (degree + 1) * count * sum(heights) > _MOST_TOTAL_BITS


def _product(a: fmpq_poly, b: fmpq_poly) -> fmpq_poly:
    if _is_huge([a, b]):
        raise TooLarge
    return a * b


def _reduced(top: fmpq_poly, bottom: fmpq_poly) -> Ratio:
    common = top.gcd(bottom)
    return Ratio(top // common, bottom // common)
