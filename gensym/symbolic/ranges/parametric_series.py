"""Expansions at r = 0 whose powers and coefficients depend on a parameter.

The order of such powers changes with the parameter, so they are never sorted. The formula is an
analytic function of a few monomials r^p, and its Taylor polynomial in those is taken.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.ranges.regions import ALL, Region, intersection, union
from gensym.symbolic.ranges.sign_regions import signs

_DEGREE, _DEGREE_IF_MIXED = 8, 3

# The coefficient for each (degree in the monomials, power of r).
_Taylor = dict[tuple[int, sp.Expr], sp.Expr]


class ParametricSeries(NamedTuple):
    """Σ coefficient·r^power + O(Σ r^order), for the values of `a` in `valid`."""

    terms: dict[sp.Expr, sp.Expr]
    orders: tuple[sp.Expr, ...]
    valid: Region
    a: sp.Symbol

    @property
    def height(self) -> sp.Expr:
        """The value at 0, where it `is_continuous`."""
        return self.terms.get(sp.S.Zero, sp.S.Zero)

    def beyond(self, power: sp.Expr, *ignored: sp.Expr) -> Region:
        """Where it is o(r^power), but for the terms in the ignored powers."""
        terms = (
            higher if (higher := self._exceeds(p, power)) == ALL else higher | signs(c, self.a).zero
            for p, c in self.terms.items()
            if p not in ignored
        )
        small = intersection(self._exceeds(order, power) for order in self.orders) & self.valid
        return small and small & intersection(terms)

    def is_continuous(self) -> Region:
        return self.beyond(sp.S.Zero, sp.S.Zero)

    def falls(self) -> Region:
        """Where it is finite at 0, and falls from there."""
        return self.is_continuous() & union(
            first & signs(c, self.a).negative
            for p, c in self.terms.items()
            if p != 0 and (first := self.beyond(p, p, sp.S.Zero))
        )

    def _exceeds(self, p: sp.Expr, q: sp.Expr) -> Region:
        return signs(p - q, self.a).positive


@lru_cache(maxsize=256)
def series_at_zero(expr: sp.Expr, a: sp.Symbol) -> ParametricSeries:
    shift, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(_in_monomials(expr)):
        if (power := _power_of_r(factor)) is None:
            rest *= factor
        else:
            shift += power
    expansion = _Expansion(rest, a)
    gathered = defaultdict(list)
    for (_, power), c in expansion.of(rest).items():
        gathered[sp.expand(power + shift)].append(c)
    terms = {p: c for p, parts in gathered.items() if (c := sp.Add(*parts)) != 0}
    orders = tuple((expansion.degree + 1) * p + shift for p in expansion.powers)
    return ParametricSeries(terms, orders, expansion.valid, a)


def leading_powers(expr: sp.Expr, a: sp.Symbol) -> Iterator[tuple[sp.Expr, Region]]:
    """Each p, and where `expr` is proved to be c·r^p·(1 + o(1)) with c ≠ 0."""
    if expr.is_Mul:
        for parts in product(*(list(leading_powers(factor, a)) for factor in expr.args)):
            yield sp.Add(*(p for p, _ in parts)), intersection(where for _, where in parts)
    elif expr.is_Pow and not expr.exp.has(r):
        yield from ((p * expr.exp, where) for p, where in leading_powers(expr.base, a))
    else:
        series = series_at_zero(expr, a)
        for p, c in series.terms.items():
            if where := series.beyond(p, p):
                yield p, where & signs(c, a).nonzero


def _power_of_r(node: sp.Expr) -> sp.Expr | None:
    if not isinstance(node, sp.Expr):
        raise Unsupported(f"{node} is no formula")
    base, power = node.as_base_exp()
    return power if base == r and not power.has(r) else None


def _in_monomials(node: sp.Expr) -> sp.Expr:
    """The same function, with the powers of r drawn out of products and negative ones of sums."""
    if not node.has(r) or node == r:
        return node
    if isinstance(node, sp.sinc):
        return _in_monomials(sp.sin(node.args[0]) / node.args[0])
    node = node.func(*map(_in_monomials, node.args))
    if node.is_Add:
        each = [_power_in(term) for term in node.args]
        shift = sp.Add(*dict.fromkeys(p for p in each if p.could_extract_minus_sign()))
        return r**shift * sp.Add(*(_times_power(term, -shift) for term in node.args))
    if node.is_Pow and node.base.is_Mul and not node.exp.has(r):
        power = _power_in(node.base)
        return r ** (power * node.exp) * _times_power(node.base, -power) ** node.exp
    return _times_power(node, sp.S.Zero) if node.is_Mul else node


def _power_in(term: sp.Expr) -> sp.Expr:
    return sp.expand(sp.Add(*(_power_of_r(factor) or 0 for factor in sp.Mul.make_args(term))))


def _times_power(term: sp.Expr, power: sp.Expr) -> sp.Expr:
    others = (factor for factor in sp.Mul.make_args(term) if _power_of_r(factor) is None)
    return sp.Mul(r ** sp.expand(_power_in(term) + power), *others)


def _monomials(node: sp.Expr) -> Iterator[sp.Expr]:
    if (power := _power_of_r(node)) is not None:
        yield power
    else:
        yield from (power for arg in node.args for power in _monomials(arg))


def _is_natural(power: sp.Expr) -> bool:
    return bool(power.is_Integer and power > 0)


class _Expansion:
    """Taylor arithmetic. `valid` shrinks to where every function met is analytic."""

    def __init__(self, expr: sp.Expr, a: sp.Symbol) -> None:
        whole, others = sp.sift(dict.fromkeys(_monomials(expr)), _is_natural, binary=True)
        self.a, self.step = a, sp.Integer(math.gcd(*whole))
        self.powers = (*others, self.step) if whole else tuple(others)
        self.degree = _DEGREE if len(self.powers) < 2 else _DEGREE_IF_MIXED
        self.valid = intersection(signs(p, a).positive for p in self.powers)

    def of(self, node: sp.Expr) -> _Taylor:
        if not node.has(r):
            return {(0, sp.S.Zero): node}
        if (power := _power_of_r(node)) is not None:
            degree = int(power / self.step) if _is_natural(power) else 1
            return self._collected([((degree, power), sp.S.One)])
        if node.is_Add:
            return self._collected([item for arg in node.args for item in self.of(arg).items()])
        if node.is_Mul:
            return reduce(self._times, map(self.of, node.args))
        varying = [arg for arg in node.args if arg.has(r)]
        if len(varying) > 1 or not (node.is_Pow or (called(node) and node.args[-1].has(r))):
            raise Unsupported(f"{node} has no Taylor series")
        outer = node.func(*(r if arg.has(r) else arg for arg in node.args))
        return self._composed(outer, self.of(varying[0]))

    def _composed(self, outer: sp.Expr, inner: _Taylor) -> _Taylor:
        centre = inner.pop((0, sp.S.Zero), sp.S.Zero)
        for _, test, allowed, _ in conditions(outer):
            found = signs(test.xreplace({r: centre}), self.a)
            self.valid &= found.nonzero if -1 in allowed else found.positive
        total, power = [], {(0, sp.S.Zero): sp.S.One}
        for k in range(1, self.degree + 2):
            value = outer.xreplace({r: centre})
            if not self.valid or value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Derivative):
                raise Unsupported(f"{outer} is not analytic at {centre}")
            total += [(key, value * c) for key, c in power.items()]
            if not (power := self._times(power, inner)):
                break
            outer = sp.factor_terms(outer.diff(r)) / k
        return self._collected(total)

    def _times(self, x: _Taylor, y: _Taylor) -> _Taylor:
        pairs = product(x.items(), y.items())
        return self._collected([((m + n, p + q), c * d) for ((m, p), c), ((n, q), d) in pairs])

    def _collected(self, terms: list[tuple[tuple[int, sp.Expr], sp.Expr]]) -> _Taylor:
        alike = defaultdict(list)
        for key, c in terms:
            if key[0] <= self.degree:
                alike[key].append(c)
        totals = {key: sp.expand_mul(sp.Add(*parts)) for key, parts in alike.items()}
        return {key: c for key, c in totals.items() if c != 0}
