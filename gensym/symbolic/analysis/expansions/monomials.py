"""The rates that an expansion is written in, as X → ∞, and their order.

With parameters the order is only partial: X^a and X cannot be compared, and meet at a = 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, cmp_to_key, lru_cache
from itertools import zip_longest
from typing import Any, TypeAlias

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import (
    Varying,
    is_zero,
    known_sign,
    likely_sign,
    required_sign,
    times,
)
from gensym.symbolic.expression.unsupported import Unsupported

# Σ c·m over pairs (m, c), in which each monomial m tends to infinity.
Combination: TypeAlias = tuple[tuple["Monomial", sp.Expr], ...]


@dataclass(frozen=True)
class Monomial:
    """exp(exponent) · X^p₀ · (log X)^p₁ · (log log X)^p₂ ⋯, with `powers` the p."""

    powers: tuple[sp.Expr, ...] = ()
    exponent: Combination = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.powers, self.exponent))

    @cached_property
    def sort_key(self) -> tuple[Any, ...]:
        """An order that is the same in every process, and says nothing of size."""
        exponent = tuple((m.sort_key, sp.default_sort_key(c)) for m, c in self.exponent)
        return tuple(map(sp.default_sort_key, self.powers)), exponent

    @cached_property
    def logarithm(self) -> Combination:
        logs = ((iterated_log(k + 1), p) for k, p in enumerate(self.powers) if p != 0)
        return (*self.exponent, *logs)

    @cached_property
    def is_steady(self) -> bool:
        """Whether all its exponents are constants."""
        return is_steady(self.logarithm)

    def power(self, k: int) -> sp.Expr:
        return self.powers[k] if k < len(self.powers) else sp.S.Zero

    def __mul__(self, other: "Monomial") -> "Monomial":
        return _product(self, other)

    def __truediv__(self, other: "Monomial") -> "Monomial":
        return _product(self, _power(other, sp.S.NegativeOne))

    def __pow__(self, exponent: sp.Expr) -> "Monomial":
        return _power(self, exponent)


ONE = Monomial()


def iterated_log(k: int) -> Monomial:
    """X, log X, log log X, ..."""
    return Monomial((sp.S.Zero,) * k + (sp.S.One,))


X, LOG_X = iterated_log(0), iterated_log(1)


def _is_iterated_log(m: Monomial) -> bool:
    return m == iterated_log(len(m.powers) - 1)


def combination(parts: Iterable[tuple[Monomial, sp.Expr]]) -> Combination:
    totals: dict[Monomial, sp.Expr] = {}
    for m, c in parts:
        totals[m] = totals[m] + c if m in totals else c
    kept = (part for part in totals.items() if not is_zero(part[1]))
    return tuple(sorted(kept, key=lambda part: part[0].sort_key))


def scaled(parts: Combination, factor: sp.Expr) -> Combination:
    return tuple((m, times(c, factor)) for m, c in parts)


def is_steady(parts: Combination) -> bool:
    return all(not c.has(Varying) and (_is_iterated_log(m) or m.is_steady) for m, c in parts)


def exponential(parts: Combination) -> Monomial:
    """exp(Σ c·m), in which exp(c·log X) is the power X^c."""
    powers, others = {}, []
    for m, c in combination(parts):
        if len(m.powers) > 1 and _is_iterated_log(m):
            powers[len(m.powers) - 2] = c
        else:
            others.append((m, c))
    count = max(powers, default=-1) + 1
    return Monomial(tuple(powers.get(k, sp.S.Zero) for k in range(count)), tuple(others))


def trend(m: Monomial) -> int:
    """1 if it tends to infinity, −1 if to 0, and 0 if it is 1. Raises `Unsupported` if unknown."""
    if not m.exponent:
        return next(filter(None, map(required_sign, m.powers)), 0)
    parts = m.logarithm
    # Each part that no other outgrows must pull the same way: exp(−X − X^a) falls for every a.
    leaders = [(g, c) for g, c in parts if not any(compare(other, g) == 1 for other, _ in parts)]
    (first, side), *others = ((g, required_sign(c)) for g, c in leaders)
    for g, other_side in others:
        if other_side != side:
            trend(g / first)  # raises, and names the quantity that decides
    if not side or any(other_side != side for _, other_side in others):
        raise Unsupported("two rates cannot be told apart")
    return side


def require_trends(monomials: Iterable[Monomial]) -> None:
    """Raise `Undetermined` if a trend turns on a parameter, for then more terms would not help."""
    for m in monomials:
        trend(m)


@lru_cache(maxsize=65536)
def compare(a: Monomial, b: Monomial = ONE) -> int | None:
    """The trend of a/b, or None if it is unknown."""
    try:
        return trend(a / b)
    except Unsupported:
        return None


@lru_cache(maxsize=65536)
def likely_order(a: Monomial, b: Monomial) -> int:
    """`compare`, completed by a guess. It decides which terms are kept, and nothing else."""
    if (found := compare(a, b)) is not None:
        return found
    _, c = _likely_largest_part((a / b).logarithm)
    return known_sign(c) or likely_sign(c)


def _likely_largest_part(parts: Combination) -> tuple[Monomial, sp.Expr]:
    return max(parts, key=lambda part: cmp_to_key(likely_order)(part[0]))


def largest_part(parts: Combination) -> tuple[Monomial, sp.Expr]:
    """The part that outgrows the others, with a coefficient that is proved not to be 0."""
    leader, c = _likely_largest_part(parts)
    if not required_sign(c) or any(g != leader and trend(leader / g) != 1 for g, _ in parts):
        raise Unsupported("two rates cannot be told apart")
    return leader, c


def slope(m: Monomial) -> Monomial:
    """The rate of dm/dX, for a steady m other than 1."""
    if _is_iterated_log(m):
        return Monomial((sp.S.NegativeOne,) * (len(m.powers) - 1))
    return m * slope(largest_part(m.logarithm)[0])


def least_divergent(m: Monomial) -> Monomial:
    """1/(X log X log log X ⋯), with more logarithms than m: ∫ m dX is finite iff m is smaller."""
    return Monomial((sp.S.NegativeOne,) * (_logarithms(m) + 1))


def _logarithms(m: Monomial) -> int:
    return max([len(m.powers), *(_logarithms(g) for g, _ in m.exponent)])


@lru_cache(maxsize=65536)
def _product(a: Monomial, b: Monomial) -> Monomial:
    sums = (p + q for p, q in zip_longest(a.powers, b.powers, fillvalue=sp.S.Zero))
    powers = [sp.S.Zero if is_zero(p) else p for p in sums]
    while powers and powers[-1] == 0:
        powers.pop()
    both = a.exponent and b.exponent
    exponent = combination(a.exponent + b.exponent) if both else a.exponent or b.exponent
    return Monomial(tuple(powers), exponent)


@lru_cache(maxsize=16384)
def _power(m: Monomial, exponent: sp.Expr) -> Monomial:
    if is_zero(exponent):
        return ONE
    return Monomial(tuple(times(p, exponent) for p in m.powers), scaled(m.exponent, exponent))
