"""Puiseux series with a bound on the rest, about a pole or a branch point."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.ball_taylor import of_r, taylor_function
from gensym.symbolic.analysis.balls import as_arb, complex_function, number
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_POWERS = 40  # in one composition
_MOST_TERMS = 120
_ZERO, _ONE = Fraction(0), Fraction(1)


class Puiseux(NamedTuple):
    """Σ terms[p]·x^p, to within error·|x|^order, for 0 < |x| ≤ 1 and |arg x| ≤ π."""

    terms: dict[Fraction, acb]
    order: Fraction
    error: arb

    @property
    def lowest(self) -> Fraction:
        return min(self.terms, default=self.order)

    @property
    def size(self) -> arb:
        """A bound on the function over |x|^lowest."""
        return sum(map(abs, self.terms.values()), self.error).abs_upper()

    def times(self, factor: acb, power: Fraction = _ZERO) -> "Puiseux":
        terms = {p + power: c * factor for p, c in self.terms.items()}
        return Puiseux(terms, self.order + power, self.error * abs(factor))


class Neighbourhood:
    """The points r = radius·x about 0, or those with height² + r² = radius·x about i·height.

    A formula that has a series here is analytic for x ≠ 0. Unless `is_branched` has turned true,
    it is meromorphic at x = 0. Powers take the branch that is real for x > 0.
    """

    def __init__(self, height: sp.Expr, radius: arb, depth: int) -> None:
        self._point, self._depth, self.is_branched = sp.I * height, Fraction(depth), False
        self._known: dict[sp.Expr, Puiseux] = {}
        x = Puiseux({_ONE: acb(radius)}, self._depth, arb(0))
        if height == 0:
            self._known[r] = x
        else:
            a = number(height)
            root = self._composed(sp.sqrt(r), acb(1), x.times(acb(-1 / a**2)))
            self._known[r] = root.times(acb(0, a))
            self._known[r**2] = self._sum([x, self._constant(acb(-(a**2)))])

    def series(self, expr: sp.Expr) -> Puiseux:
        if expr not in self._known:
            self._known[expr] = self._expanded(expr)
        return self._known[expr]

    def _expanded(self, expr: sp.Expr) -> Puiseux:
        if not expr.has(r):
            return self._constant(complex_function(expr)(acb(0)))
        if expr.is_Add:
            return self._sum([self.series(term) for term in expr.args])
        if expr.is_Mul:
            return reduce(self._product, map(self.series, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MOST_POWERS:
            half = expr.base ** (2 if expr.exp > 2 else 1)
            return self._product(self.series(half), self.series(expr / half))
        if expr.is_Pow and expr.exp.is_Rational:
            return self._power(expr.base, expr.exp)
        if not called(expr) or any(order.has(r) for order in expr.args[:-1]):
            raise Unsupported(f"{expr} has no Puiseux series")
        inner = self.series(expr.args[-1])
        rest = inner._replace(terms={p: c for p, c in inner.terms.items() if p})
        return self._composed(of_r(expr), inner.terms.get(_ZERO, acb(0)), rest)

    def _power(self, base: sp.Expr, exponent: sp.Rational) -> Puiseux:
        inner = self._without_vanishing_terms(base)
        lead, power = inner.terms.get(inner.lowest, acb(0)), Fraction(exponent.p, exponent.q)
        if lead.contains(0) or not (exponent.is_Integer or (lead.real > 0 and 0 in lead.imag)):
            raise Unsupported(f"the leading term of {base} is unknown")
        self.is_branched |= bool(inner.lowest) and not exponent.is_Integer
        rest = inner._replace(terms={p: c for p, c in inner.terms.items() if p != inner.lowest})
        rest = rest.times(1 / lead, -inner.lowest)
        if not rest.size < 0.9:
            raise Unsupported(f"{base} may have another zero")
        factor = lead ** int(exponent) if exponent.is_Integer else lead ** as_arb(power)
        return self._composed(r**exponent, acb(1), rest).times(factor, power * inner.lowest)

    def _without_vanishing_terms(self, expr: sp.Expr) -> Puiseux:
        """A ball cannot show that a Taylor coefficient is 0, so exact algebra is asked."""
        found, slope = self.series(expr), expr
        terms = dict(found.terms)
        if found.lowest >= 0 and all(p.denominator == 1 for p in terms):
            for k in map(Fraction, range(math.ceil(found.order))):
                if not terms.get(k, acb(0)).contains(0) or sign(at(slope, self._point)) != 0:
                    break
                terms.pop(k, None)
                slope = derivative(slope)
        return found._replace(terms=terms)

    def _composed(self, function: sp.Expr, centre: acb, small: Puiseux) -> Puiseux:
        """function(centre + small), by Taylor's theorem. A box is convex, so holds the rest."""
        if small.lowest <= 0:
            raise Unsupported("an essential singularity")
        count = min(math.ceil(self._depth / small.lowest), _MOST_POWERS)
        taylor, spread = taylor_function(function), small.size * arb(0, 1)
        rest = taylor(centre + acb(spread, spread), count + 1)[count]
        if not rest.is_finite():
            raise Unsupported(f"{function} may not be analytic")
        total = Puiseux({}, _ZERO, rest.abs_upper())
        for coefficient in reversed(taylor(centre, count)):
            total = self._sum([self._product(total, small), self._constant(coefficient)])
        return total

    def _constant(self, value: acb) -> Puiseux:
        return Puiseux({_ZERO: value}, self._depth, arb(0))

    def _sum(self, parts: list[Puiseux]) -> Puiseux:
        terms = [term for part in parts for term in part.terms.items()]
        return self._collected(terms, [(part.order, part.error) for part in parts])

    def _product(self, a: Puiseux, b: Puiseux) -> Puiseux:
        terms = [(p + q, c * d) for p, c in a.terms.items() for q, d in b.terms.items()]
        errors = [(a.order + b.lowest, a.error * b.size), (b.order + a.lowest, b.error * a.size)]
        return self._collected(terms, errors)

    def _collected(
        self, terms: list[tuple[Fraction, acb]], errors: list[tuple[Fraction, arb]]
    ) -> Puiseux:
        """As |x| ≤ 1, whatever is of a higher order can join the error."""
        order = min([self._depth, *(p for p, size in errors if not size.is_zero())])
        error = sum((size for _, size in errors), arb(0))
        totals: dict[Fraction, acb] = defaultdict(acb)
        for p, c in terms:
            totals[p] += c
        error += sum(abs(c) for p, c in totals.items() if p >= order)
        kept = {p: c for p, c in totals.items() if p < order and not c.is_zero()}
        if len(kept) > _MOST_TERMS or not all(c.is_finite() for c in (error, *kept.values())):
            raise Unsupported("the series is too long, or not finite")
        return Puiseux(kept, order, error.abs_upper())
