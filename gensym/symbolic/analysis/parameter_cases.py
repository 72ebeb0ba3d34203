"""Answers that differ from one range of the parameters to another.

A range is reached by a substitution that keeps every symbol positive: for a > c, a = c + b, and
for a < c, a = c/(1 + b). So nothing else needs to know of assumptions.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import Undetermined, known_sign
from gensym.symbolic.expression.unsupported import Unsupported

T = TypeVar("T")

_MOST_SPLITS = 3  # one inside another
_RELATIONS = {-1: sp.Lt, 0: sp.Eq, 1: sp.Gt}


class Case(NamedTuple):
    """`answer` holds wherever `condition` does. It is None if unknown."""

    condition: sp.Basic
    answer: Any


class _Bound(NamedTuple):
    """symbol − value has the sign `side`."""

    symbol: sp.Symbol
    side: int
    value: sp.Expr


def by_cases(question: Callable[..., Any], *exprs: sp.Expr) -> list[Case]:
    """question(*exprs), under conditions that together cover all positive parameters once.

    >>> from gensym.symbolic.analysis.limiting_values import limit
    >>> from gensym.symbolic.expression.radial import r
    >>> a = sp.Symbol("a", positive=True)
    >>> [tuple(case) for case in by_cases(lambda f: limit(f, sp.oo), r ** (a - 2))]
    [(a < 2, 0), (Eq(a, 2), 1), (a > 2, oo)]
    """
    cases = (
        Case(sp.And(*(_RELATIONS[side](x, value) for x, side, value in bounds)), answer)
        for bounds, answer in _cases(question, exprs, _MOST_SPLITS)
    )
    return [case for case in cases if case.condition is not sp.false]


def in_every_case(question: Callable[..., T], *exprs: sp.Expr) -> T:
    """The one answer for all values of the parameters, even if it is reached in several ways."""
    try:
        return question(*exprs)
    except Undetermined:
        answers = (answer for _, answer in _cases(question, exprs, _MOST_SPLITS))
        first = next(answers)
        if first is None or any(answer != first for answer in answers):
            raise
        return first


def _cases(
    question: Callable[..., Any], exprs: tuple[sp.Expr, ...], splits: int
) -> Iterator[tuple[list[_Bound], Any]]:
    try:
        answer, split = question(*exprs), None
    except Undetermined as problem:
        answer, split = None, threshold(problem.quantity) if splits else None
    except Unsupported:
        answer, split = None, None
    if not split:
        yield [], answer
        return
    x, c = split
    b = sp.Dummy(x.name, positive=True)
    # Below, at and above c: `old` is x in terms of b, and `new` is b in terms of x.
    for side, old, new in ((-1, c / (1 + b), c / x - 1), (0, c, x), (1, c + b, x - c)):
        if _RELATIONS[side](x, c) is sp.false:  # x is whole
            continue
        narrowed = tuple(sp.S(expr).xreplace({x: old}) for expr in exprs)
        for inner, answer in _cases(question, narrowed, splits - 1):
            bounds = [
                _Bound(x, side * turn, sp.factor(old.xreplace({b: value})))
                if symbol == b
                else _Bound(symbol, turn, sp.factor(value.xreplace({b: new})))
                for symbol, turn, value in inner
            ]
            is_implied = any(bound.symbol == x and bound.side in (0, side) for bound in bounds)
            if isinstance(answer, sp.Expr) and answer.has(b):
                answer = sp.factor(answer.xreplace({b: new}))
            yield bounds if is_implied else [_Bound(x, side, c), *bounds], answer


def threshold(quantity: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """A parameter, and a positive value of it at which a factor of `quantity` changes sign."""
    factors = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(sp.factor(quantity)))
    for factor in (factor for factor in factors if known_sign(factor) is None):
        if isinstance(factor, sp.log | sp.gamma):
            crossing = 1 if isinstance(factor, sp.log) else 0  # log changes sign at 1, and Γ at 0
            factor, _ = sp.together(factor.args[0] - crossing).as_numer_denom()
        for x in sorted(factor.free_symbols, key=lambda x: (bool(x.is_integer), x.name)):
            slope = factor.diff(x)
            if x.is_positive and not slope.has(x) and known_sign(slope):
                root = sp.factor(x - factor / slope)
                if root.has(x):
                    continue
                if found := (x, root) if known_sign(root) == 1 else threshold(root):
                    return found
    return None
