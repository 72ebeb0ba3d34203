"""Cut a formula at its kinks, so that each piece is one analytic expression."""

from collections.abc import Iterator
from itertools import pairwise

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.analysis.asymptotics import BOUNDED, growth, near
from gensym.symbolic.analysis.balls import accurate
from gensym.symbolic.analysis.zeros import Undecidable, sign_between, zeros
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.expression.vocabulary import SWITCHES, build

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
    pieces = [part for piece in pieces for part in _split_at_singularities(piece)]
    for left, right in pairwise(pieces):
        _require_bounded(left.expr, left.end, -1)
        _require_bounded(right.expr, left.end, 1)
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
        switch = _next_switch(expr)
        if switch is None:
            yield piece
            continue
        test = _test(switch)
        for low, high in reversed(list(pairwise([start, *zeros(test, start, end), end]))):
            branch = _branch(switch, sign_between(test, low, high))
            pending.append(Piece(low, high, _replaced(expr, switch, branch)))


def _next_switch(node: sp.Basic) -> sp.Basic | None:
    """An innermost switch. Conditions come before their cases, which may be undefined elsewhere."""
    inner = [node.args[0].cond] if isinstance(node, sp.Piecewise) else node.args
    found = next((switch for arg in inner if (switch := _next_switch(arg)) is not None), None)
    return node if found is None and isinstance(node, _SWITCHES) else found


def _replaced(node: sp.Basic, old: sp.Basic, new: sp.Basic) -> sp.Basic:
    if node == old:
        return new
    if not node.has(old):
        return node
    if isinstance(node, sp.Piecewise):
        cases = [(_replaced(f, old, new), _replaced(when, old, new)) for f, when in node.args]
        return sp.Piecewise(*cases, (0, True))
    return build(type(node).__name__, [_replaced(arg, old, new) for arg in node.args])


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


def _split_at_singularities(piece: Piece) -> list[Piece]:
    """Check that a piece is real, and cut it wherever it may fail to be analytic."""
    start, end, expr = piece
    knots = [start, end]
    for node, test, must_be_positive in _conditions(expr):
        if test.is_positive:
            continue
        try:
            spans = pairwise(knots)
            knots = [x for low, high in spans for x in (low, *zeros(test, low, high))] + [end]
            for low, high in pairwise(knots) if must_be_positive else ():
                if sign_between(test, low, high) < 0:
                    advice = f" If it ends there, give support={low}." if low else ""
                    raise InputError(f"{node} is not real beyond r = {low}.{advice}")
        except Undecidable:
            continue  # it is for the user to choose parameters that make sense
    return [Piece(low, high, expr) for low, high in pairwise(knots)]


def _conditions(expr: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, bool]]:
    """Triples: a part, what must not vanish if it is to be analytic, and whether that is > 0."""
    for node in sp.postorder_traversal(expr):
        if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
            yield node, node.base, not node.exp.is_integer
        elif function := called(node):
            if not (function.entire_at_whole_orders and node.args[0].is_integer):
                yield node, function.domain.margin(node.args[-1]), True
            if function.poles:
                yield node, function.poles(node.args[-1]), False


def _require_bounded(expr: sp.Expr, knot: sp.Expr, side: int) -> None:
    if expr.is_polynomial(r) or expr.free_symbols != {r} or knot.free_symbols:
        return
    if knot.is_Float:  # known to 60 digits, so it is approached no closer than 30
        steps = (side * arb(float(knot)) / 10**digits for digits in (18, 30))
        close, closer = (abs(accurate(expr, 10, step, knot)) for step in steps)
        unbounded = closer > 1.2 * close
    else:
        unbounded = growth(near(expr, knot, side)) > BOUNDED
    if unbounded:
        raise InputError(f"the formula is infinite at r = {knot}. Give a support that ends there.")
