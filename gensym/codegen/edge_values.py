"""The value at the origin or at a knot where a formula is singular: its limit from the right."""

import math

import numpy as np
import sympy as sp
from flint import arb

from gensym.codegen.interpreter import run
from gensym.codegen.segments import Segment, constant
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.expression.radial import Piece
from gensym.symbolic.expression.unsupported import Unsupported


def with_edge_value(plan: list[Segment], piece: Piece, variable: str) -> list[Segment]:
    """The plan of a piece, with a guard if it would miss the exact limit at the piece's start."""
    if not plan or _regular_value(piece.expr, piece.start) is not None:
        return plan
    if math.isnan(value := _exact_limit(piece.expr, piece.start, "+")):
        return plan
    start = float(piece.start)
    if plan[0].body:
        with np.errstate(all="ignore"):
            (got,) = run(plan[0].body, variable, np.array([start]))
        if math.isclose(got, value, rel_tol=1e-15):
            return plan
    after = math.nextafter(start, math.inf)
    return [constant(after, value), *(segment for segment in plan if segment.end > after)]


def one_sided_limit(expr: sp.Expr, point: sp.Expr, side: str = "+") -> float:
    """Possibly infinite, and NaN if there is none or it is unknown."""
    value = _regular_value(expr, point)
    return _exact_limit(expr, point, side) if value is None else value


def _regular_value(expr: sp.Expr, point: sp.Expr) -> float | None:
    """None unless the formula is finite all around the point."""
    expr, point = map(balls.without_floats, (expr, point))
    if not balls.accurate(expr, 0, arb(0, 2.0**-200), point, most=256).is_finite():
        return None
    value = balls.accurate(expr, 55, anchor=point, most=256)
    return 0.0 if value.contains(0) else float(value)


def _exact_limit(expr: sp.Expr, point: sp.Expr, side: str) -> float:
    try:
        value = limit(*map(balls.without_floats, (expr, point)), side)
        if value.is_infinite:
            return float(value)
        return 0.0 if sign(value) == 0 else balls.to_double(lambda: balls.number(value))
    except Unsupported:
        return math.nan
