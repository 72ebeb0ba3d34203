"""Sums of the functions exp(Σ cₖ X^k) · X^p · log(X)^q, as enclosures valid for all X ≥ T.

A coefficient is exact, or else a ball in which it may vary with X. So such a sum is an asymptotic
expansion whose remainder has an explicit constant and an explicit threshold.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cmp_to_key, lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.constant_sign import proved_sign, sign
from gensym.symbolic.expression.unsupported import Unsupported


class ScaleFunction(NamedTuple):
    """exp(Σ c X^k) · X^power · log(X)^logs, with `rates` the pairs (k, c) in falling k > 0."""

    rates: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    power: sp.Expr = sp.S.Zero
    logs: sp.Expr = sp.S.Zero

    def raised(self, exponent: sp.Expr) -> "ScaleFunction":
        rates = tuple((k, c * exponent) for k, c in self.rates)
        return ScaleFunction(rates, self.power * exponent, self.logs * exponent)


ONE = ScaleFunction()
# Pairs of a scale function and its coefficient. The largest comes first, and a ball only last.
Enclosure = list[tuple[ScaleFunction, Any]]


@lru_cache(maxsize=16384)
def scale_product(a: ScaleFunction, b: ScaleFunction) -> ScaleFunction:
    rates: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for k, c in (*a.rates, *b.rates):
        rates[k] += c
    ordered = sorted(rates, key=cmp_to_key(_falling))
    kept = tuple((k, rates[k]) for k in ordered if proved_sign(rates[k]))
    return ScaleFunction(kept, a.power + b.power, a.logs + b.logs)


@lru_cache(maxsize=16384)
def compare(a: ScaleFunction, b: ScaleFunction) -> int:
    """1 if a/b grows, −1 if it decays, and 0 if it is 1."""
    rates, power, logs = _ratio(a, b)
    return proved_sign(rates[0][1]) if rates else proved_sign(power) or proved_sign(logs)


def as_ball(coefficient: Any) -> arb:
    return coefficient if isinstance(coefficient, arb) else number(coefficient)


@lru_cache(maxsize=16384)
def _ratio(a: ScaleFunction, b: ScaleFunction) -> ScaleFunction:
    return scale_product(a, b.raised(-sp.S.One))


def _falling(j: sp.Expr, k: sp.Expr) -> int:
    return proved_sign(k - j)


class ScaleArithmetic:
    """Sums and products for X ≥ `threshold` ≥ 4, cut off after `depth` exact terms."""

    def __init__(self, threshold: int, depth: int) -> None:
        self.threshold, self.depth = arb(threshold), depth
        self._ratios: dict[tuple[ScaleFunction, ScaleFunction], arb] = {}

    def total(self, terms: Iterable[tuple[ScaleFunction, Any]]) -> Enclosure:
        alike = defaultdict(list)
        for scale, coefficient in terms:
            alike[scale].append(coefficient)
        scales = sorted(alike, key=cmp_to_key(compare), reverse=True)
        found: Enclosure = []
        for index, scale in enumerate(scales):
            if len(found) == self.depth or any(isinstance(c, arb) for c in alike[scale]):
                rest = [(smaller, c) for smaller in scales[index:] for c in alike[smaller]]
                return [*found, (scale, self.relative_to(scale, rest))]
            exact = sp.Add(*alike[scale])
            if not exact.is_Rational:
                exact = sp.expand_mul(exact)
            if exact != 0 and (exact.is_Rational or number(exact) != 0 or sign(exact) != 0):
                found.append((scale, exact))
        return found

    def product(self, a: Enclosure, b: Enclosure) -> Enclosure:
        return self.total((scale_product(s, u), _times(c, d)) for s, c in a for u, d in b)

    def relative_to(self, scale: ScaleFunction, terms: Enclosure) -> arb:
        """A ball around the sum of the terms over `scale`, which none of them outgrows."""
        total = sum((as_ball(c) * self.ratio(smaller, scale) for smaller, c in terms), arb(0))
        if not total.is_finite():
            raise Unsupported("a term has no bound")
        return total

    def ratio(self, smaller: ScaleFunction, larger: ScaleFunction) -> arb:
        """A ball around all values of smaller/larger."""
        if (smaller, larger) not in self._ratios:
            is_one = compare(smaller, larger) == 0
            found = arb(1) if is_one else self._range(_ratio(smaller, larger))
            self._ratios[smaller, larger] = found
        return self._ratios[smaller, larger]

    def _range(self, decaying: ScaleFunction) -> arb:
        """From 0 to the value at T, once the function is seen to fall from there on.

        Its logarithm has the derivative Σ k c X^k + power + logs/log X in log X. If the first of
        these terms outweighs the positive ones at T, then it does beyond.
        """
        x, log_x = self.threshold, self.threshold.log()
        rates = [(number(k), number(c) * x ** number(k)) for k, c in decaying.rates]
        power, logs = number(decaying.power), number(decaying.logs)
        slopes = [*(k * term for k, term in rates), power, logs / log_x]
        first, *others = (slope for slope in slopes if not slope.is_zero())
        if not first + sum(slope.max(arb(0)) for slope in others) < 0:
            raise Unsupported("the threshold is too low")
        exponent = sum(term for _, term in rates) + power * log_x + logs * log_x.log()
        return exponent.upper().exp().union(arb(0))


def _times(c: Any, d: Any) -> Any:
    return as_ball(c) * as_ball(d) if isinstance(c, arb) or isinstance(d, arb) else c * d
