"""Bounds on a formula at r = x + iy, for all x beyond some point and 0 ≤ y ≤ height."""

from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.ball_taylor import of_r
from gensym.symbolic.analysis.balls import complex_function, number
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_UNIT_INTERVAL, _UNIT_BOX = arb(0.5, 0.5), acb(arb(0, 1), arb(0, 1))


class Envelope(NamedTuple):
    """factor·x^power·exp(ζ·x^degree), where the real part of ζ lies in `rate`.

    The factor and ζ vary from point to point. With degree 0 there is no exponential.
    """

    factor: acb
    power: sp.Expr = sp.S.Zero
    degree: sp.Expr = sp.S.Zero
    rate: arb = arb(0)

    @property
    def rank(self) -> tuple[float, float, float]:
        """Which of two is the larger, as a guess."""
        rate = float(self.rate)
        return float(self.degree) * ((rate > 0) - (rate < 0)), rate, float(self.power)


class FarStrip:
    """A formula that has an envelope here is analytic here. `start` must be at least 1."""

    def __init__(self, start: int, height: arb) -> None:
        self._start, self._height = arb(start), height

    def integral(self, expr: sp.Expr) -> arb:
        """A bound on ∫ |expr| dx along any horizontal line."""
        value, slope = self._decay(self.envelope(expr))
        if not slope < -1:
            raise Unsupported(f"{expr} may not be integrable")
        return value * self._start / (-1 - slope)

    def envelope(self, expr: sp.Expr) -> Envelope:
        if not expr.has(r):
            return Envelope(complex_function(expr)(acb(0)))
        if expr == r:
            return Envelope(acb(1, _UNIT_INTERVAL * self._height / self._start), sp.S.One)
        if expr.is_Add:
            parts = sorted(map(self.envelope, expr.args), key=lambda part: part.rank, reverse=True)
            return reduce(self._sum, parts)
        if expr.is_Mul:
            return reduce(self._product, map(self.envelope, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return _power(self.envelope(expr.base), expr.exp)
        if not (function := called(expr)) or any(order.has(r) for order in expr.args[:-1]):
            raise Unsupported(f"no bound is known for {expr}")
        if isinstance(expr, sp.sin | sp.cos) and (slope := expr.args[0].diff(r)).is_number:
            return Envelope(_UNIT_BOX * (number(slope) * self._height).cosh())
        if function.elementary:
            return self.envelope(function.elementary(*expr.args))
        inner = self.envelope(expr.args[-1])
        if isinstance(expr, sp.exp) and inner.degree == 0 and inner.power > 0:
            return Envelope(acb(1), degree=inner.power, rate=inner.factor.real)
        return _finite(Envelope(complex_function(of_r(expr), analytic=True)(self._values(inner))))

    def _decay(self, f: Envelope) -> tuple[arb, arb]:
        """c and m such that |f| ≤ c·(x/start)^m, by the tangent to x^degree in log x."""
        if not f.rate <= 0:
            return arb.nan(), arb.nan()
        exponent, power = f.rate.upper() * self._start ** number(f.degree), number(f.power)
        value = f.factor.abs_upper() * self._start**power * exponent.exp()
        return value, power + exponent * number(f.degree)

    def _values(self, f: Envelope) -> acb:
        """A ball that holds all of them, which is not finite if f may be unbounded."""
        if f.degree == 0 and f.power <= 0:
            fall = _UNIT_INTERVAL * self._start ** number(f.power) if f.power else arb(1)
            return f.factor * fall
        value, slope = self._decay(f)
        return _UNIT_BOX * (value if slope <= 0 else arb.nan())

    def _product(self, f: Envelope, g: Envelope) -> Envelope:
        f, g = (f, g) if f.degree >= g.degree else (g, f)
        share = self._values(Envelope(acb(g.rate), g.degree - f.degree)).real
        return Envelope(f.factor * g.factor, f.power + g.power, f.degree, f.rate + share)

    def _sum(self, lead: Envelope, other: Envelope) -> Envelope:
        ratio = self._product(other, Envelope(acb(1), -lead.power, lead.degree, -lead.rate))
        if (share := self._values(ratio)).is_finite():
            return lead._replace(factor=lead.factor + share)
        if lead.degree != other.degree:
            raise Unsupported("two terms cannot be compared")
        factor = _UNIT_BOX * (abs(lead.factor) + abs(other.factor))
        rate = lead.rate.max(other.rate).upper()
        return Envelope(factor, max(lead.power, other.power), lead.degree, rate)


def _power(f: Envelope, exponent: sp.Rational) -> Envelope:
    if not (exponent.is_Integer or f.factor.real > 0):
        raise Unsupported("a power may not be analytic")
    base = f.factor if exponent > 0 else 1 / f.factor
    factor = base ** (abs(exponent.p) if exponent.is_Integer else number(abs(exponent)))
    return _finite(Envelope(factor, f.power * exponent, f.degree, f.rate * number(exponent)))


def _finite(f: Envelope) -> Envelope:
    if not f.factor.is_finite():
        raise Unsupported("there may be a singularity")
    return f
