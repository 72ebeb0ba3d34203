"""How far from an end an expression keeps its sign, and whether it stays bounded there.

Next to a point, r = point ± unit/X, and far out r = X. The expression is enclosed for all X ≥ T by
a sum from `growth_scale`. It has no zero there if the first term outweighs the others.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import end_forms
from gensym.symbolic.analysis.ball_taylor import of_r, taylor_function
from gensym.symbolic.analysis.balls import number, real_function, to_rational
from gensym.symbolic.analysis.growth_scale import (
    ONE,
    Enclosure,
    ScaleArithmetic,
    ScaleFunction,
    as_ball,
    compare,
    scale_product,
)
from gensym.symbolic.expression.algebra import at, derivative, raised
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_THRESHOLDS = tuple(2**k for k in (2, 3, 4, 6, 10, 20, 50, 120, 400, 1500))
_DEPTHS = (2, 5, 11, 20)
_BITS = 192
_X, _LOG_X = ScaleFunction(power=sp.S.One), ScaleFunction(logs=sp.S.One)
_UNITY: Enclosure = [(ONE, sp.S.One)]


def clearance(expr: sp.Expr, point: sp.Expr, side: int, unit: sp.Rational) -> sp.Rational:
    """A distance of at most unit/4 from `point`, to the right (side 1) or left, without a zero.

    If `point` is ∞, a radius beyond which there is none. Raises `Unsupported` if none is found.
    """
    with precision(_BITS):
        for depth, last in _enclosures(expr, point, side, unit):
            if not last or as_ball(last[0][1]).contains(0):
                continue
            for threshold in _THRESHOLDS:
                with suppress(Unsupported):
                    end = EndEnclosures(threshold, depth)
                    found = end.next_to(expr, point, side, unit)
                    if found and end.relative_to(found[0][0], found) != 0:
                        return sp.Integer(threshold) if point is sp.oo else unit / threshold
    raise Unsupported(f"the sign of {expr} next to {point} is unknown")


def is_bounded(expr: sp.Expr, point: sp.Expr, side: int) -> bool | None:
    """Whether `expr` stays bounded on that side of `point`, or None if that is unknown."""
    with precision(_BITS):
        if point is not sp.oo and real_function(expr)(number(point)).is_finite():
            return True
        with suppress(Unsupported):
            for _, found in _enclosures(expr, point, side, sp.S.One):
                if not found or compare(found[0][0], ONE) <= 0:
                    return True
                if as_ball(found[0][1]) != 0:
                    return False
    return None


def _enclosures(
    expr: sp.Expr, point: sp.Expr, side: int, unit: sp.Rational
) -> Iterator[tuple[int, Enclosure]]:
    """Deeper and deeper enclosures, at the highest threshold, while terms cancel."""
    for depth in _DEPTHS:
        end = EndEnclosures(_THRESHOLDS[-1], depth)
        with suppress(Unsupported):
            yield depth, end.next_to(expr, point, side, unit)
        if not end.has_cancelled:
            return


class EndEnclosures(ScaleArithmetic):
    """Encloses an expression, given an enclosure of r."""

    has_cancelled = False  # whether more depth could help

    def next_to(self, expr: sp.Expr, point: sp.Expr, side: int, unit: sp.Rational) -> Enclosure:
        """`expr` at r = point + side·unit/X, or at r = X if `point` is ∞."""
        if point is sp.oo:
            return self._of(expr, [(_X, sp.S.One)])
        return self._of(expr, self.total([(ONE, point), (_X.raised(-sp.S.One), side * unit)]))

    def _of(self, expr: sp.Expr, argument: Enclosure) -> Enclosure:
        known = {r: argument, end_forms.THETA: [(ONE, arb(0, 1))]}

        def enclosed(node: sp.Expr) -> Enclosure:
            if node not in known:
                known[node] = built(node)
            return known[node]

        def built(node: sp.Expr) -> Enclosure:
            if node.is_number:
                return self.total([(ONE, node)])
            if node.is_Add:
                return self._sum([enclosed(term) for term in node.args])
            if node.is_Mul:
                total = _UNITY
                for factor in node.args:
                    total = self.product(total, enclosed(factor))
                return total
            if node.is_Pow and node.exp.is_number:
                return self._power(enclosed(node.base), node.exp)
            if node.is_Pow:
                return self._exp(self.product(enclosed(node.exp), self._log(enclosed(node.base))))
            if not called(node) or not all(order.is_number for order in node.args[:-1]):
                raise Unsupported(f"no bound is known for {node}")
            return self._call(of_r(node), enclosed(node.args[-1]))

        return enclosed(expr)

    def _sum(self, parts: list[Enclosure]) -> Enclosure:
        total = self.total(term for part in parts for term in part)
        if total and any(part and compare(part[0][0], total[0][0]) > 0 for part in parts):
            self.has_cancelled = True
        return total

    def _parts(self, terms: Enclosure) -> tuple[Enclosure, sp.Expr | arb, Enclosure]:
        """The terms that grow, the constant, and the terms that decay."""
        large, level, small = ([t for t in terms if compare(t[0], ONE) == k] for k in (1, 0, -1))
        return large, level[0][1] if level else sp.S.Zero, small

    def _factored(self, terms: Enclosure) -> tuple[ScaleFunction, sp.Expr | arb, Enclosure]:
        """s, c and u in c·s·(1 + u), where c ≠ 0 and u decays."""
        if not terms or as_ball(terms[0][1]).contains(0):
            raise Unsupported("the leading term is unknown")
        (scale, lead), *rest = terms
        return scale, lead, self.product(rest, [(scale.raised(-sp.S.One), 1 / lead)])

    def _power(self, base: Enclosure, exponent: sp.Expr) -> Enclosure:
        if exponent.is_Integer and exponent > 0:
            if exponent == 1:
                return base
            half = self._power(base, exponent // 2)
            return self.product(self.product(half, half), base if exponent % 2 else _UNITY)
        scale, lead, rest = self._factored(base)
        if not (exponent.is_Integer or as_ball(lead) > 0):
            raise Unsupported("a power is not real")
        factor = lead ** number(exponent) if isinstance(lead, arb) else raised(lead, exponent)
        series = self._composed(r**exponent, sp.S.One, rest)
        return self.product([(scale.raised(exponent), factor)], series)

    def _log(self, argument: Enclosure) -> Enclosure:
        scale, lead, rest = self._factored(argument)
        if scale.logs or not as_ball(lead) > 0:
            raise Unsupported("a logarithm lies outside the scale")
        terms = [(_X.raised(k), c) for k, c in scale.rates] + [(_LOG_X, scale.power)]
        terms.append((ONE, lead.log() if isinstance(lead, arb) else sp.log(lead)))
        return self._sum([self.total(terms), self._composed(sp.log(r), sp.S.One, rest)])

    def _exp(self, argument: Enclosure) -> Enclosure:
        large, constant, small = self._parts(argument)
        scale = ONE
        for term, c in large:
            if isinstance(c, arb) or term.rates or (term.logs and term != _LOG_X):
                self.has_cancelled |= isinstance(c, arb)
                return self._decay_bound(argument)
            factor = ScaleFunction(power=c) if term.logs else ScaleFunction(((term.power, c),))
            scale = scale_product(scale, factor)
        return self.product([(scale, sp.S.One)], self._composed(sp.exp(r), constant, small))

    def _decay_bound(self, exponent: Enclosure) -> Enclosure:
        """exp of what falls faster than −c X^k lies between 0 and exp(−c X^k)."""
        scale = exponent[0][0]
        k = sp.S.One if scale.rates else scale.power / 2
        rate = self.relative_to(scale, exponent).upper() / self.ratio(_X.raised(k), scale).upper()
        if k == 0 or not rate < 0:
            raise Unsupported("an exponential lies outside the scale")
        return [(ScaleFunction(((k, to_rational(rate.upper().max(arb(-64)).upper())),)), arb(0, 1))]

    def _call(self, call: sp.Expr, argument: Enclosure) -> Enclosure:
        if isinstance(call, sp.exp | sp.log):
            return (self._exp if isinstance(call, sp.exp) else self._log)(argument)
        large, constant, small = self._parts(argument)
        if not large:
            with suppress(Unsupported):
                return self._composed(call, constant, small)
        if call.func in end_forms.IDENTITIES:
            return self._of(end_forms.IDENTITIES[call.func], argument)
        if (function := called(call)) and function.elementary:
            return self._of(function.elementary(*call.args), argument)
        if isinstance(call, sp.sin | sp.cos):
            return [(ONE, arb(0, 1))]
        scale, _, _ = self._factored(argument)
        size = self.relative_to(scale, argument)
        if size < 0 and (mirrored := at(call, -r)).has(call):  # an odd or even function
            return self._of(mirrored, self.product(argument, [(ONE, -sp.S.One)]))
        if large:
            forms, is_valid = end_forms.FAR_FORMS, size >= end_forms.FAR * self.ratio(ONE, scale)
        else:
            forms = end_forms.NEAR_FORMS
            is_valid = scale != ONE and size > 0 and size * self.ratio(scale, ONE) <= end_forms.NEAR
        if not is_valid or call.func not in forms:
            raise Unsupported(f"no bound is known for {call}")
        return self._of(forms[call.func](*call.args[:-1]), argument)

    def _composed(self, function: sp.Expr, centre: sp.Expr | arb, small: Enclosure) -> Enclosure:
        """function(centre + small), by Taylor's theorem with Lagrange's remainder."""
        count = 0 if isinstance(centre, arb) else self.depth if small else 1
        reach = as_ball(centre) + self.relative_to(ONE, small)
        remainder = taylor_function(function)(reach, count + 1)[count]
        if not remainder.is_finite():
            raise Unsupported(f"{function} may not be analytic")
        total, coefficients = [(ONE, remainder)], _taylor(function, centre, count) if count else []
        self.has_cancelled |= count > 0 and number(coefficients[0]).contains(0)
        for coefficient in reversed(coefficients):
            total = self.total([*self.product(total, small), (ONE, coefficient)])
        return total


@lru_cache(maxsize=512)
def _taylor(function: sp.Expr, centre: sp.Expr, count: int) -> list[sp.Expr]:
    """The exact coefficients at a point where the function is analytic."""
    slopes = [function]
    for _ in range(1, count):
        slopes.append(derivative(slopes[-1]))
    found = [at(slope, centre) / sp.factorial(k) for k, slope in enumerate(slopes)]
    if not all(number(c).is_finite() for c in found):
        raise Unsupported(f"the derivatives of {function} cannot be evaluated")
    return found
