"""How many continuous derivatives a radial function has on R^dim, from its exact expansions.

A piece is analytic between its ends, so only the origin and the knots can be rough. Where a formula
does not oscillate without end, its expansion may be differentiated term by term. So a first rough
term h^p·log(h)^k leaves n continuous derivatives exactly if it is o(h^n).
"""

import math
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.asymptotics import stays_bounded
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.expansions.regular_points import is_meromorphic, value_at
from gensym.symbolic.analysis.series import (
    PowerLog,
    expand,
    first_rough_term,
    leading_term,
    log_terms,
)
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported

_ORDERS = (3, 7, 15)  # up to which two singular formulas are compared


class Roughness(NamedTuple):
    """Next to a point, a function is a smooth one plus O(h^power·log(h)^logs).

    If `is_attained`, that term is really there, for all values of the parameters.
    """

    power: sp.Expr
    logs: sp.Expr = sp.S.Zero
    is_attained: bool = True


SMOOTH = Roughness(sp.oo)
_UNKNOWN = Roughness(-sp.oo, is_attained=False)


def smoothness(radial: Radial) -> int | float | None:
    """The largest n for which the function is Cⁿ: −1 if it is not continuous, None if unknown.

    >>> from gensym import Kernel
    >>> [smoothness(Kernel(f, 2)._radial) for f in ("r^2 log(r)", "(1-r^2)_+^3", "sin(r)/r")]
    [1, 2, inf]
    """
    if not radial.exact or not radial.cut_proved:
        return None
    first = radial.pieces[0].expr
    places = [_derivatives(at_origin(first), _is_calm(first, sp.S.Zero, 1))]
    for knot, inner, outer in radial.sides:
        if knot is not sp.oo:
            is_calm = _is_calm(inner, knot, -1) and _is_calm(outer, knot, 1)
            places.append(_derivatives(at_knot(knot, inner, outer), is_calm))
    least, most = map(min, zip(*places, strict=True))
    return least if least == most else None


def at_origin(expr: sp.Expr) -> Roughness:
    """Here a smooth function is one with even powers alone."""
    with suppress(Unsupported):
        return _of_term(first_rough_term(expr))
    with suppress(Unsupported):
        series = expand(expr)
        rough = (p for p in series.terms if not (p.is_Integer and p.is_even and p >= 0))
        return Roughness(next(rough, series.order), is_attained=False)
    return _UNKNOWN


def at_knot(knot: sp.Expr, inner: sp.Expr, outer: sp.Expr) -> Roughness:
    """A formula that is analytic at the knot holds beyond it, and can be taken from the other."""
    with suppress(Unsupported):
        for formula, side in ((outer, -1), (inner, 1)):
            if is_analytic(formula, knot):
                return _of_term(leading_term(inner - outer, knot, side))
        return _between_singular_sides(knot, inner, outer)
    return _UNKNOWN


def is_analytic(expr: sp.Expr, point: sp.Expr) -> bool:
    """Whether it is proved to be, once any removable singularity is filled in."""
    with suppress(Unsupported):
        return value_at(expr, point) is not None or (
            is_meromorphic(expr, point) and stays_bounded(expr, point)
        )
    return False


def _of_term(term: PowerLog | None) -> Roughness:
    return Roughness(term.power, term.logs) if term else SMOOTH


def _between_singular_sides(knot: sp.Expr, inner: sp.Expr, outer: sp.Expr) -> Roughness:
    """The largest term that does not belong to a Taylor polynomial of both sides."""
    common = sp.Add(*(part for part in sp.Add.make_args(outer) if is_analytic(part, knot)))
    sides = {-1: inner - common, 1: outer - common}
    if not any(leading_term(formula, knot, side) for side, formula in sides.items()):
        return SMOOTH
    for order in map(sp.Integer, _ORDERS):
        taylor = sp.Add(
            *(
                c * (r - knot) ** p
                for c, p, logs in log_terms(sides[1], knot, 1, order)
                if p.is_Integer and p >= 0 and logs == 0
            )
        )
        found = [_of_term(leading_term(f - taylor, knot, side)) for side, f in sides.items()]
        rougher = _rougher(*found)
        if rougher == SMOOTH or sign(order - rougher.power) == 1:
            return rougher
    return Roughness(order - 1, is_attained=False)


def _rougher(a: Roughness, b: Roughness) -> Roughness:
    if SMOOTH in (a, b):
        return a if b == SMOOTH else b
    side = sign(b.power - a.power)
    if (side := sign(a.logs - b.logs) if side == 0 else side) is None:
        raise Unsupported("either side may be the rougher")
    return a if side >= 0 else b


def _is_calm(expr: sp.Expr, point: sp.Expr, side: int) -> bool:
    """Whether nothing in it oscillates ever faster, as sin(1/r) does, towards the point."""
    waves = (
        call.args[-1]
        for call in expr.atoms(sp.Function)
        if (row := called(call)) and call.has(r) and not (row.settles or row.monotone)
    )
    with suppress(Unsupported):
        return all(stays_bounded(phase, point, side) for phase in waves)
    return False


def _derivatives(place: Roughness, is_calm: bool) -> tuple[float, float]:
    """Bounds on the number of continuous derivatives there. With parameters they may differ."""
    power, logs, is_attained = place
    if place == _UNKNOWN:
        return -1, math.inf
    if power is sp.oo:
        return math.inf if is_calm else 0, math.inf

    def excess(n: int) -> int | None:
        """1 if the term is o(hⁿ), and 0 or −1 if it is not."""
        return sign(-logs) if (side := sign(power - n)) == 0 else side

    # The power where each parameter is 1 says where to look.
    guess = power.xreplace(dict.fromkeys(power.free_symbols, sp.S.One))
    top = max(int(guess) + 1, 0) if guess.is_comparable else 0
    least = next((n for n in range(top, -1, -1) if excess(n) == 1), -1)
    is_sharp = is_attained and excess(least + 1) in (0, -1)
    return least if is_calm else min(least, 0), least if is_sharp else math.inf
