"""Where an expression in one parameter is proved to be positive, zero or negative."""

from collections import defaultdict
from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.signs import factored, is_smooth
from gensym.symbolic.analysis.zeros import proved_signs, zeros
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.ranges.regions import ALL, NONE, Region, intersection, union

# A larger transcendental sum is judged by its terms alone, as its zeros would cost too much.
_MOST_OPERATIONS = 40


class Signs(NamedTuple):
    """Each holds for all values of the other parameters. Elsewhere the sign is unknown."""

    positive: Region = NONE
    zero: Region = NONE
    negative: Region = NONE

    @property
    def nonnegative(self) -> Region:
        return self.positive | self.zero

    @property
    def nonzero(self) -> Region:
        return self.positive | self.negative

    @property
    def known(self) -> Region:
        return self.nonzero | self.zero


_CONSTANT = {1: Signs(positive=ALL), 0: Signs(zero=ALL), -1: Signs(negative=ALL), None: Signs()}


@lru_cache(maxsize=4096)
def signs(expr: sp.Expr, a: sp.Symbol) -> Signs:
    """The signs of `expr` as a function of a > 0.

    >>> a = sp.Symbol("a", positive=True)
    >>> list(signs((2 - a**2) / a, a).nonnegative.components())
    [Component(low=0, high=sqrt(2), has_low=False, has_high=True)]
    """
    if not expr.has(a):
        return _CONSTANT[sign(expr)]
    return reduce(_product, (_of_factor(f, a) for f in sp.Mul.make_args(factored(expr))))


def _product(x: Signs, y: Signs) -> Signs:
    return Signs(
        x.positive & y.positive | x.negative & y.negative,
        x.zero & y.known | x.known & y.zero,
        x.positive & y.negative | x.negative & y.positive,
    )


def _of_factor(factor: sp.Expr, a: sp.Symbol) -> Signs:
    if not factor.has(a):
        return _CONSTANT[sign(factor)]
    if factor == a or isinstance(factor, sp.exp):
        return _CONSTANT[1]
    if isinstance(factor, sp.gamma):
        return Signs(signs(factor.args[0], a).positive)
    if factor.is_Pow:
        base = signs(factor.base, a)
        zero = base.zero and base.zero & signs(factor.exp, a).positive
        if factor.exp.is_even:
            return Signs(base.nonzero, zero)
        return Signs(base.positive, zero, base.negative if factor.exp.is_odd else NONE)
    if (found := sign(factor)) is not None:
        return _CONSTANT[found]
    with suppress(Unsupported, InputError):
        return _by_zeros(factor, a)
    return _by_terms(factor, a) if factor.is_Add else Signs()


def _by_zeros(factor: sp.Expr, a: sp.Symbol) -> Signs:
    test = factor.xreplace({a: r})
    is_affordable = factor.is_polynomial(a) or sp.count_ops(factor) <= _MOST_OPERATIONS
    if factor.free_symbols != {a} or not is_affordable or not is_smooth(test, sp.S.Zero, sp.oo):
        raise Unsupported("the zeros cannot be isolated")
    gaps = proved_signs(test, sp.S.Zero, sp.oo)
    cuts = tuple(zeros(test, sp.S.Zero, sp.oo))
    cells = [side for gap in gaps for side in (gap, 0)][:-1]
    return Signs(*(Region(cuts, tuple(c == side for c in cells)) | NONE for side in (1, 0, -1)))


def _by_terms(total: sp.Expr, a: sp.Symbol) -> Signs:
    """A sum has a sign where its terms agree, once gathered by the other parameters."""
    others = total.free_symbols - {a}
    groups = defaultdict(list)
    for term in total.args:
        own, foreign = term.as_independent(*others, as_Add=False) if others else (1, term)
        groups[foreign].append(own)
    terms = [foreign * sp.Add(*own) for foreign, own in groups.items()]
    parts = [signs(term, a) for term in (terms if len(terms) > 1 else total.args)]
    return Signs(
        intersection(p.nonnegative for p in parts) & union(p.positive for p in parts),
        intersection(p.zero for p in parts),
        intersection(p.negative | p.zero for p in parts) & union(p.negative for p in parts),
    )
