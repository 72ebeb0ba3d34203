"""The value at the origin or at a knot where a formula is singular: its limit from the right."""

import math

import numpy as np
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
    if not plan or (value := _singular_limit(piece)) is None:
        return plan
    start = float(piece.start)
    if plan[0].body:
        with np.errstate(all="ignore"):
            (got,) = run(plan[0].body, variable, np.array([start]))
        if math.isclose(got, value, rel_tol=1e-15):
            return plan
    after = math.nextafter(start, math.inf)
    return [constant(after, value), *(segment for segment in plan if segment.end > after)]


def _singular_limit(piece: Piece) -> float | None:
    """None if the formula is regular at the start, or if its limit is unknown."""
    start, _, expr = map(balls.without_floats, piece)
    if balls.accurate(expr, 0, arb(0, 2.0**-200), start, most=256).is_finite():
        return None
    try:
        value = limit(expr, start)
        if value.is_infinite:
            return float(value)
        found = 0.0 if sign(value) == 0 else balls.to_double(lambda: balls.number(value))
    except Unsupported:
        return None
    return None if math.isnan(found) else found
