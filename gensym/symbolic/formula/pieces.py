"""Cut a formula at its kinks, so that each piece is one analytic expression."""

from collections.abc import Iterator
from itertools import pairwise

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.analysis.balls import accurate
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.end_bounds import is_bounded
from gensym.symbolic.analysis.signs import is_smooth
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.analysis.zeros import SignChart, as_typed
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.vocabulary import SWITCHES, build

_SWITCHES = (*SWITCHES.values(), Relational)


def cut(expr: sp.Expr, dim: sp.Expr, support: sp.Expr) -> Radial:
    """Pieces that cover [0, support), less any stretch of zeros at the end."""
    chart = SignChart()
    pieces: list[Piece] = []
    for piece in _resolved(Piece(sp.S.Zero, support, expr), chart):
        _refuse_powers_of_zero(piece)
        if pieces and pieces[-1].expr == piece.expr:
            piece = piece._replace(start=pieces.pop().start)
        pieces.append(piece)
        limits.check(len(pieces), limits.PIECES, "the number of pieces")
    while pieces and _vanishes(pieces[-1].expr):
        pieces.pop()
    if not pieces:
        raise InputError("the formula is 0 everywhere.")
    pieces = [part for piece in pieces for part in _analytic_parts(piece, chart)]
    is_proved = chart.is_proved
    for left, right in pairwise(pieces):
        is_proved &= _stays_finite(left.expr, left.end, -1) & _stays_finite(right.expr, left.end, 1)
    # With parameters, a doubt is about some of their values, and not about the numbers.
    is_exact = is_proved or (
        expr.free_symbols > {r} and not any(piece.end.has(sp.Float) for piece in pieces)
    )
    return Radial(tuple(pieces), dim, exact=is_exact, cut_proved=is_proved)


def _refuse_powers_of_zero(piece: Piece) -> None:
    """max(1 − r, 0)^(a − 1) is 0, 1 or infinite beyond r = 1, as a is above, at or below 1."""
    for power in sp.ordered(piece.expr.atoms(sp.Pow)):
        if power.base == 0 and sign(power.exp) != 1 and not power.exp.has(r):
            raise InputError(
                f"beyond r = {as_typed(piece.start)} the formula holds 0^({power.exp}), which is 0 "
                "only if that exponent is positive. To cut it off there, write as in (1 - r)_+^a."
            )


def _vanishes(expr: sp.Expr) -> bool:
    if expr.is_Add and expr.is_polynomial(r) and expr.subs(r, sp.Rational(7, 11)).expand() == 0:
        expr = expr.expand()
    return expr == 0


def _resolved(piece: Piece, chart: SignChart) -> Iterator[Piece]:
    """Settle the innermost switch on each side of its zeros, until none is left."""
    pending = [piece]
    while pending:
        start, end, expr = piece = pending.pop()
        switch = _next_switch(expr)
        if switch is None:
            yield piece
            continue
        for low, high, side in reversed(chart.spans(_test(switch), start, end)):
            pending.append(Piece(low, high, _replaced(expr, switch, _branch(switch, side))))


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


def _branch(switch: sp.Basic, side: int) -> sp.Basic:
    if isinstance(switch, sp.Max | sp.Min):
        first, second, *rest = switch.args
        return switch.func(first if (side > 0) == isinstance(switch, sp.Max) else second, *rest)
    if isinstance(switch, sp.Abs):
        return side * switch.args[0]
    return switch.func(side, *([0] if isinstance(switch, Relational) else []))


def _analytic_parts(piece: Piece, chart: SignChart) -> list[Piece]:
    start, end, expr = piece
    # With parameters, a sign can often be proved where the zeros cannot be solved for.
    if expr.free_symbols > {r} and is_smooth(expr, start, end):
        return [piece]
    return [
        Piece(low, high, expr) for low, high in pairwise(chart.analytic_knots(expr, start, end))
    ]


def _stays_finite(expr: sp.Expr, knot: sp.Expr, side: int) -> bool:
    """Whether `expr` is proved to be bounded next to the knot. An error if it is seen not to be."""
    if expr.is_polynomial(r):
        return True
    if expr.free_symbols != {r} or knot.free_symbols:
        return _is_continuous(expr, knot)
    if knot.is_Float:  # known to 60 digits, so it is approached no closer than 30
        steps = (side * arb(float(knot)) / 10**digits for digits in (18, 30))
        close, closer = (abs(accurate(expr, 10, step, knot)) for step in steps)
        bounded = False if closer > 1.2 * close else None
    else:
        bounded = is_bounded(expr, knot, side)
    if bounded is False:
        raise InputError(
            f"the formula is infinite at r = {as_typed(knot)}. Give a support that ends there."
        )
    return bool(bounded)


def _is_continuous(expr: sp.Expr, knot: sp.Expr) -> bool:
    """Whether each part is analytic at the knot, or of a kind that is continuous regardless."""
    return all(
        isinstance(node, sp.asin | sp.acos)
        or (node.is_Pow and sign(node.exp) == 1)
        or sign(at(test, knot)) in signs
        for node, test, signs, _ in conditions(expr)
    )
