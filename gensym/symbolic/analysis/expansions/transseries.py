"""Finite sums Σ coefficient·monomial·wave + O(monomials) as X → ∞, and their arithmetic.

Every operation is an identity for all values of the parameters, also where two exponents meet or
a coefficient vanishes. Only `leading` says that a term is really there, and is the largest.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cmp_to_key
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    Varying,
    is_zero,
    times,
)
from gensym.symbolic.analysis.expansions.harmonics import (
    STILL,
    Harmonic,
    as_coefficient,
    harmonic_product,
)
from gensym.symbolic.analysis.expansions.monomials import (
    ONE,
    Monomial,
    compare,
    is_steady,
    likely_order,
    require_trends,
    trend,
)
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_WORK = 150_000  # in products of two fractions
_SYMBOLIC_WORK = 30  # a product of anything else


class ScaledTerm(NamedTuple):
    coefficient: sp.Expr
    monomial: Monomial = ONE
    wave: Harmonic = STILL

    @property
    def is_steady(self) -> bool:
        """Whether nothing in it varies but the monomial and the wave."""
        steady = self.monomial.is_steady and is_steady(self.wave.phase)
        return steady and not self.coefficient.has(Varying)


class Transseries(NamedTuple):
    """Σ terms + Σ O(m) over the monomials m of `remainder`. Larger terms come first."""

    terms: tuple[ScaledTerm, ...] = ()
    remainder: tuple[Monomial, ...] = ()

    @property
    def monomials(self) -> list[Monomial]:
        return list(dict.fromkeys([*(term.monomial for term in self.terms), *self.remainder]))

    @property
    def bound(self) -> "Transseries":
        """Only its O."""
        return Transseries((), _largest(self.monomials))

    def scaled(self, factor: sp.Expr, m: Monomial = ONE) -> "Transseries":
        terms = (ScaledTerm(times(c, factor), own * m, wave) for c, own, wave in self.terms)
        return Transseries(tuple(terms), tuple(own * m for own in self.remainder))

    def leading(self) -> tuple["Transseries", "Transseries"]:
        """The terms whose monomial outgrows all others, and the rest."""
        if not self.terms:
            require_trends(m / self.remainder[0] for m in self.remainder)
            raise Inconclusive("no term is left")
        first = self.terms[0].monomial
        rest = Transseries(tuple(t for t in self.terms if t.monomial != first), self.remainder)
        if any(trend(first / m) != 1 for m in rest.monomials):
            raise Inconclusive("no term is the largest")
        return Transseries(tuple(t for t in self.terms if t.monomial == first)), rest

    @property
    def amplitude(self) -> sp.Expr:
        """The factor of the one monomial that its terms share, with waves as varying numbers."""
        return sp.Add(*(times(c, as_coefficient(wave)) for c, _, wave in self.terms))


def single(coefficient: sp.Expr, m: Monomial = ONE) -> Transseries:
    return Transseries(() if is_zero(coefficient) else (ScaledTerm(coefficient, m),))


# The products that add up to each coefficient. They are multiplied only if it is kept.
_Pending = dict[Monomial, dict[Harmonic, list[tuple[sp.Expr, sp.Expr]]]]


class TruncatedArithmetic:
    """Sums and products that keep `depth` monomials, within a bounded amount of work."""

    def __init__(self, depth: int) -> None:
        self.depth, self._work = depth, 0

    def total(self, parts: Iterable[Transseries]) -> Transseries:
        pending: _Pending = defaultdict(lambda: defaultdict(list))
        remainder: list[Monomial] = []
        for part in parts:
            remainder += part.remainder
            for c, m, wave in part.terms:
                pending[m][wave].append((c, sp.S.One))
        return self._collected(pending, remainder)

    def product(self, a: Transseries, b: Transseries) -> Transseries:
        remainder = _largest(
            [m * n for x, y in ((a, b), (b, a)) if x.remainder
             for n in y.bound.remainder for m in x.remainder]
        )  # fmt: skip
        self._spend(len(a.terms) * len(b.terms))
        pending: _Pending = defaultdict(lambda: defaultdict(list))
        for c, m, first in a.terms:
            for d, n, second in b.terms:
                if not _is_absorbed(monomial := m * n, remainder):
                    for wave, factor in harmonic_product(first, second):
                        pending[monomial][wave].append((c if factor == 1 else c * factor, d))
        return self._collected(pending, remainder)

    def whole_power(self, base: Transseries, n: int) -> Transseries:
        if n == 1:
            return base
        half = self.whole_power(base, n // 2)
        square = self.product(half, half)
        return self.product(square, base) if n % 2 else square

    def power_series(self, coefficients: Sequence[sp.Expr], small: Transseries) -> Transseries:
        """Σ coefficients[k]·small^k + O(the next power), by Horner's rule."""
        if any(trend(m) != -1 for m in small.bound.remainder):
            raise Inconclusive("the argument of a series is not seen to be small")
        found = Transseries((), (ONE,))
        for c in reversed(coefficients):
            found = self.total([single(c), self.product(found, small)])
        return found

    def _collected(self, pending: _Pending, remainder: Sequence[Monomial]) -> Transseries:
        remainder = _largest(remainder)
        visible = [m for m in pending if not _is_absorbed(m, remainder)]
        visible.sort(key=cmp_to_key(likely_order), reverse=True)
        terms, kept = [], 0
        for index, m in enumerate(visible):
            if kept == self.depth:
                remainder = _largest([*remainder, *visible[index:]])
                break
            sums = ((self._sum_of_products(pairs), wave) for wave, pairs in pending[m].items())
            found = [ScaledTerm(c, m, wave) for c, wave in sums if not is_zero(c)]
            terms += found
            kept += bool(found)
        return Transseries(tuple(terms), remainder)

    def _sum_of_products(self, pairs: list[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
        fraction, others = sp.S.Zero, []
        for c, d in pairs:
            if c.is_Rational and d.is_Rational:
                fraction += c * d
            elif d is sp.S.One:
                others.append(c)
            else:
                self._spend(_SYMBOLIC_WORK * len(sp.Add.make_args(c)) * len(sp.Add.make_args(d)))
                others.append(times(c, d))
        return sp.Add(fraction, *others) if others else fraction

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise Unsupported("the expansion grows too long")


def _is_absorbed(m: Monomial, remainder: Sequence[Monomial]) -> bool:
    return any(compare(m, bound) in (0, -1) for bound in remainder)


def _largest(monomials: Iterable[Monomial]) -> tuple[Monomial, ...]:
    """Those that no other is known to bound."""
    found: list[Monomial] = []
    for m in monomials:
        if not _is_absorbed(m, found):
            found = [*(other for other in found if compare(other, m) != -1), m]
    return tuple(found)
