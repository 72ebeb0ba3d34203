"""Max, Min, Heaviside, sign and Piecewise on real balls.

Where a ball leaves a condition open, the value encloses every branch that may hold.
"""

from collections.abc import Callable
from functools import reduce

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

SWITCH_HEADS = (sp.Max, sp.Min, sp.Heaviside, sp.sign, sp.Piecewise)

_Function = Callable[[arb], arb]
_Compiler = Callable[[sp.Expr], _Function]
# The truth values that a condition may have on a ball; none if it is undefined there.
_Condition = Callable[[arb], set[bool]]


def switch_function(switch: sp.Expr, compiled: _Compiler) -> _Function:
    """`switch` as a function of a real ball, given the way to make one of each of its parts."""
    if isinstance(switch, sp.Piecewise):
        cases = [(compiled(value), _condition(when, compiled)) for value, when in switch.args]
        return lambda x: _first_case(cases, x)
    parts = [compiled(part) for part in switch.args]
    if isinstance(switch, sp.Max):
        return lambda x: reduce(_larger, [part(x) for part in parts])
    if isinstance(switch, sp.Min):
        return lambda x: -reduce(_larger, [-part(x) for part in parts])
    steps = {s: compiled(switch.func(s, *switch.args[1:])) for s in (-1, 0, 1)}
    return lambda x: _union([steps[s](x) for s in _signs(parts[0](x))])


def _larger(a: arb, b: arb) -> arb:
    if not (a.is_finite() and b.is_finite()):
        return arb.nan()
    return a if a >= b else b if b >= a else a.max(b)


def _signs(x: arb) -> list[int]:
    if not x.is_finite():
        return []
    return [s for s, excluded in ((-1, x >= 0), (0, x != 0), (1, x <= 0)) if not excluded]


def _union(balls: list[arb]) -> arb:
    return reduce(arb.union, balls) if balls else arb.nan()


def _first_case(cases: list[tuple[_Function, _Condition]], x: arb) -> arb:
    values = []
    for value, condition in cases:
        if not (truths := condition(x)):
            return arb.nan()
        if True in truths:
            values.append(value(x))
        if False not in truths:
            return _union(values)
    return _union([*values, arb(0)])


def _condition(when: sp.Basic, compiled: _Compiler) -> _Condition:
    if isinstance(when, Relational):
        left, right = compiled(when.lhs), compiled(when.rhs)
        holds = {s: bool(when.func(s, 0)) for s in (-1, 0, 1)}
        return lambda x: {holds[s] for s in _signs(left(x) - right(x))}
    if not when.args:
        return lambda x: {bool(when)}
    if not isinstance(when, sp.And | sp.Or | sp.Not):
        return _condition(when.to_nnf(), compiled)
    parts = [_condition(part, compiled) for part in when.args]
    if isinstance(when, sp.Not):
        return lambda x: {not truth for truth in parts[0](x)}
    decisive = isinstance(when, sp.Or)

    def joined(x: arb) -> set[bool]:
        truths = [part(x) for part in parts]
        if {decisive} in truths:  # then the other parts may even be undefined
            return {decisive}
        return set().union(*truths) if all(truths) else set()

    return joined
