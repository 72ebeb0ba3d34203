"""Cut a formula at its kinks, so that each piece is one analytic expression."""

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational

from gensym import limits
from gensym.errors import InputError
from gensym.symbolic.radial import Piece, r
from gensym.symbolic.vocabulary import SWITCHES, build

_SWITCHES = (*SWITCHES.values(), Relational)


def cut(expr: sp.Expr, support: sp.Expr) -> tuple[Piece, ...]:
    """Pieces that cover [0, support), less any stretch of zeros at the end."""
    pieces: list[Piece] = []
    for piece in _resolved(Piece(sp.S.Zero, support, expr)):
        if pieces and pieces[-1].expr == piece.expr:
            piece = piece._replace(start=pieces.pop().start)
        pieces.append(piece)
        limits.check(len(pieces), limits.PIECES, "the number of pieces")
    while pieces and _vanishes(pieces[-1].expr):
        pieces.pop()
    if not pieces:
        raise InputError("the formula is 0 everywhere.")
    return tuple(pieces)


def _vanishes(expr: sp.Expr) -> bool:
    if expr.is_Add and expr.is_polynomial(r) and expr.subs(r, sp.Rational(7, 11)).expand() == 0:
        expr = expr.expand()
    return expr == 0


def _resolved(piece: Piece) -> Iterator[Piece]:
    """Settle the innermost switch on each side of its zeros, until none is left."""
    pending = [piece]
    while pending:
        start, end, expr = piece = pending.pop()
        switch = next((n for n in sp.postorder_traversal(expr) if isinstance(n, _SWITCHES)), None)
        if switch is None:
            yield piece
            continue
        test = _test(switch)
        for low, high in reversed(list(pairwise([start, *zeros(test, start, end), end]))):
            branch = _branch(switch, _sign_between(test, low, high))
            pending.append(Piece(low, high, _replaced(expr, switch, branch)))


def _replaced(node: sp.Basic, old: sp.Basic, new: sp.Basic) -> sp.Basic:
    if node == old:
        return new
    if not node.has(old):
        return node
    result = build(type(node).__name__, [_replaced(arg, old, new) for arg in node.args])
    return result


def _test(switch: sp.Basic) -> sp.Expr:
    """The expression whose sign decides a switch."""
    if isinstance(switch, sp.Max | sp.Min | Relational):
        return switch.args[0] - switch.args[1]
    return switch.args[0]


def _branch(switch: sp.Basic, sign: int) -> sp.Basic:
    if isinstance(switch, sp.Max | sp.Min):
        first, second, *rest = switch.args
        return switch.func(first if (sign > 0) == isinstance(switch, sp.Max) else second, *rest)
    if isinstance(switch, sp.Abs):
        return sign * switch.args[0]
    return switch.func(sign, *([0] if isinstance(switch, Relational) else []))


def _sign_between(test: sp.Expr, low: sp.Expr, high: sp.Expr) -> int:
    # Two points, since the test may touch zero at one.
    for share in (sp.Rational(3, 7), sp.Rational(8, 11)):
        point = (low or sp.S.One) / share if high is sp.oo else low + share * (high - low)
        if sign := _sign(test.subs(r, point)):
            return sign
    return 0


def _sign(value: sp.Expr) -> int:
    if value.free_symbols:
        value = sp.factor(value)
    if value.is_extended_positive or value.is_extended_negative:
        return 1 if value.is_extended_positive else -1
    if value.is_number and value.is_extended_real is False:
        raise InputError("the formula compares values that are not real.")
    if value.is_number or value.is_zero:
        return 0
    raise InputError(
        f"the pieces of the formula depend on the sign of {value}. Fix it with params={{...}}."
    )


def zeros(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The zeros and poles of `test` strictly between `start` and `end`, in order."""
    found = {
        root
        for part in test.as_numer_denom()
        if part.has(r)
        for root in _roots(part, start, end)
        if _sign(root - start) > 0 and (end is sp.oo or _sign(end - root) > 0)
    }
    return sorted(found, key=cmp_to_key(lambda a, b: _sign(a - b)))


def _roots(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if test.is_positive or test.is_negative:
        return []
    slope = test.diff(r)
    if not slope.has(r):
        return [-test.subs(r, 0) / slope] if slope else []
    return sp.solve(test, r)
