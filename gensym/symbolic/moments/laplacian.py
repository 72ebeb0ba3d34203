"""How many of the powers (−Δ)^k w the smoothness of a weight allows."""

from itertools import pairwise

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.expression.algebra import differentiated
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import substituted
from gensym.symbolic.moments.basis import basis_function
from gensym.symbolic.moments.sampling import samples


def require_smoothness(weight: Radial, count: int) -> None:
    """Refuse unless w, −Δw, ..., (−Δ)^(count−1) w are continuous on all of R^dim.

    With parameters it is enough that some of their values make them so.
    """
    if weight.fitted and count > 1:
        raise DerivationError(
            "method='laplacian' differentiates the weight, which a Python callable does not "
            "allow. Give it as a formula, or use method='polynomial'."
        )
    needs = (
        f"order {2 * count} by method='laplacian' needs a weight with {2 * count - 2} "
        "continuous derivatives"
    )
    for k in range(1, count):
        function, image = (basis_function(weight, "laplacian", j) for j in (k - 1, k))
        try:
            place = _rough_place(function, image)
        except Unsupported:
            instances = (substituted(weight, sample) for sample in samples(weight))
            if weight.parameters and any(is_smooth_enough(w, count) for w in instances):
                return
            fix = "Fix the parameters" if weight.parameters else "Simplify it"
            raise DerivationError(
                f"{needs}, and it could not be shown that this one has {2 * k}. {fix}, or use "
                "method='polynomial'."
            ) from None
        if place is not None:
            raise DerivationError(
                f"{needs}, but this one is not so smooth at r = {place}. The highest order it "
                f"allows is {2 * k}. Take a smoother weight, or use method='polynomial'."
            )


def is_smooth_enough(weight: Radial, count: int) -> bool:
    """Whether the same is proved for all values of the parameters."""
    functions = (basis_function(weight, "laplacian", k) for k in range(count))
    try:
        return all(_rough_place(*pair) is None for pair in pairwise(functions))
    except Unsupported:
        return False


def _rough_place(function: Radial, image: Radial) -> sp.Expr | None:
    """The origin or a knot, if the function has no continuous Laplacian there."""
    slope, origin = differentiated(function), sp.S.Zero
    if not _is_zero(limit(slope.pieces[0].expr, origin)):
        return origin
    if limit(image.pieces[0].expr, origin).is_infinite:
        return origin
    for knot, inner, outer in (side for f in (function, slope, image) for side in f.sides):
        if knot is not sp.oo and not _is_zero(limit(inner, knot, "-") - limit(outer, knot)):
            return knot
    return None


def _is_zero(value: sp.Expr) -> bool:
    if value.has(sp.oo, -sp.oo, sp.nan):
        return False
    if (found := sign(value)) is None:
        raise Unsupported(f"the sign of {value} is unknown")
    return found == 0
