"""The powers (−Δ)^k w of a weight, and how many of them its smoothness allows."""

from collections.abc import Iterator
from itertools import pairwise

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis.asymptotics import BOUNDED, growth, near
from gensym.symbolic.expression.algebra import differentiated
from gensym.symbolic.expression.radial import Piece, Radial
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.moments.basis import basis_function
from gensym.symbolic.moments.existence import samples


def require_smoothness(weight: Radial, count: int) -> None:
    """Refuse unless w, −Δw, ..., (−Δ)^(count−1) w are continuous on all of R^dim."""
    if weight.fitted and count > 1:
        raise DerivationError(
            "method='laplacian' differentiates the weight, which a Python callable does not "
            "allow. Give it as a formula, or use method='polynomial'."
        )
    sample = next(samples(weight), {})
    found = [weight]
    while len(found) < count:
        last = found[-1]
        found.append(basis_function(weight, "laplacian", len(found)))
        before, after = substituted(last, sample), substituted(found[-1], sample)
        if (place := next(_rough_places(before, after), None)) is not None:
            raise DerivationError(
                f"order {2 * count} by method='laplacian' needs a weight with {2 * count - 2} "
                f"continuous derivatives, but this one is not so smooth at r = "
                f"{weight.pieces[place - 1].end if place else 0}. The highest order it allows "
                f"is {2 * len(found) - 2}. Take a smoother weight, or use method='polynomial'."
            )


def _rough_places(function: Radial, image: Radial) -> Iterator[int]:
    """The knots, counted from the origin, at which a function has no continuous Laplacian."""
    slope = differentiated(function)
    at_origin = [growth(near(f.pieces[0].expr, sp.S.Zero, 1)) for f in (slope, image)]
    if at_origin[0] >= BOUNDED or at_origin[1] > BOUNDED:
        yield 0
    for f in (function, slope, image):
        outside = Piece(f.support, sp.oo, sp.S.Zero)
        for place, (left, right) in enumerate(pairwise([*f.pieces, outside]), 1):
            if left.end is not sp.oo:
                jump = near(left.expr, left.end, -1) - near(right.expr, left.end, 1)
                if growth(jump) >= BOUNDED:
                    yield place
