"""Values that a formula takes at single points, which its pieces cannot hold."""

from collections import Counter

import sympy as sp

from gensym.errors import InputError, warn
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.expression.vocabulary import SWITCHES
from gensym.symbolic.formula.building import Meaning, TreeBuilder
from gensym.symbolic.formula.notation.syntax import RELATIONS, Node, Tree, negated, node, walk
from gensym.symbolic.formula.pieces import cut


def check_point_values(tree: Tree, meaning: Meaning, radial: Radial) -> None:
    """Refuse a nugget, and warn of any other value that is a limit from neither side."""
    for point, is_deliberate in _special_points(tree, meaning):
        try:
            formula = TreeBuilder(meaning, point).expression(tree)
        except InputError:
            continue  # undefined there, like sin(r)/r
        sides = _sides(radial, point)
        if any(formula == expr for expr, _ in sides):
            continue
        try:
            value = _value(formula, point, radial)
            limits = [limit(expr, point, side) for expr, side in sides]
        except (Unsupported, InputError):
            warn(f"the formula's own value at r = {point} is dropped in favour of its limit.")
            continue
        if any(x == value or (x.is_finite and sign(sp.expand(x - value)) == 0) for x in limits):
            continue
        problem = f"the formula is {value} at r = {point}, but tends to {limits[0]} there"
        if is_deliberate and value != 0:
            raise InputError(
                f"{problem}. A kernel cannot hold a value at one point. Leave it out, and give a "
                "nugget to the solver as smoothing=."
            )
        warn(f"{problem}. That single value is dropped.")


def _special_points(tree: Tree, meaning: Meaning) -> list[tuple[sp.Expr, bool]]:
    """Where conditions may single out a point, and whether they plainly mean to."""
    # A point counts once for each inequality that ends there, and is special if that makes two,
    # as in r < 1 and r > 1. One equation is enough, and any condition makes the origin special.
    counts: Counter[sp.Expr] = Counter()
    deliberate = {sp.S.Zero}
    for part in walk(tree):
        if not (isinstance(part, Node) and part.head in (*RELATIONS.values(), "sign")):
            continue
        try:
            test = TreeBuilder(meaning).expression(
                node("Add", part.args[0], *map(negated, part.args[1:]))
            )
        except InputError:
            continue
        counts[sp.S.Zero] = 2
        is_equation = part.head in ("Equality", "Unequality")
        offset, term = test.as_independent(r, as_Add=True)
        slope, power = term.as_independent(r, as_Add=False)
        if term != 0 and power.as_base_exp()[0] == r and not power.as_base_exp()[1].has(r):
            if sign(ratio := -offset / slope) == 1:
                counts[point := ratio ** (1 / power.as_base_exp()[1])] += 1 + is_equation
                deliberate |= {point} if is_equation else set()
        elif is_equation and test.has(r):
            warn(f"{test} is 0 at single points at most, and the values there are dropped.")
    return [(point, point in deliberate) for point, count in counts.items() if count > 1]


def _sides(radial: Radial, point: sp.Expr) -> list[tuple[sp.Expr, str]]:
    """The formulas next to a point, and the side of each."""
    if point == 0:
        return [(radial.pieces[0].expr, "+")]
    for end, expr, beyond in radial.sides:
        if (side := 1 if end is sp.oo else sign(end - point)) != -1:
            return [(expr, "-"), (beyond if side == 0 else expr, "+")]
    return [(sp.S.Zero, "+")]


def _value(formula: sp.Expr, point: sp.Expr, radial: Radial) -> sp.Expr:
    expr, side = formula, "+" if point == 0 else "-"
    if formula.has(*SWITCHES.values(), sp.Piecewise):
        expr, side = _sides(cut(formula, radial.dim, radial.support), point)[0]
    return limit(expr, point, side)
