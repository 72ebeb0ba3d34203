"""What a derivation needs of its weight, and what to tell the user when it is missing."""

from contextlib import suppress

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis.asymptotics import vanishes
from gensym.symbolic.analysis.balls import without_floats
from gensym.symbolic.expression.display import plain
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments.existence import convergent_samples, ends, existence

_HIGH_DEGREE = 200


def require_moments(weight: Radial, order: int, stride: int) -> None:
    """Say why, if `order` needs a moment that does not exist: the degree is stride·(order − 2)."""
    needed = stride * (order - 2)
    found = {n: existence(weight, n) for n in (0, needed)}
    if all(x.is_certain for x in found.values()):
        return
    if weight.parameters and next(convergent_samples(weight, (0, needed)), None) is not None:
        return
    name = "the weight" if weight.fitted or len(weight.pieces) > 1 else plain(weight)
    if all(x.kind != "divergent" for x in found.values()):
        degree = next((n for n, x in found.items() if not x.is_possible), needed)
        raise DerivationError(
            f"order {order} needs the moments up to degree {needed}, but it could not be decided "
            f"whether {name} has one of degree {degree}. "
            + ("Fix the parameters with params=." if weight.parameters else "Give it a support.")
        )
    for end in ends(weight, 0):
        if end.point is not sp.oo and end.where("divergent") is sp.true:
            place = "the edge of its support" if end.point == weight.support else f"r = {end.point}"
            raise DerivationError(
                f"the mass, or moment of degree 0, does not exist in {weight.dim}-D: {name} is too "
                f"singular at {place}. Take a milder weight."
            )
    with suppress(Unsupported):
        if weight.support is sp.oo and not vanishes(without_floats(weight.pieces[-1].expr), sp.oo):
            raise DerivationError(
                f"{name} does not decay, so it has no moments. If it should stop at some radius, "
                f"say so, as in support={_first_zero(weight)}. To use it as it is, call Kernel()."
            )
    first = next(n for n in range(0, needed + 1, 2) if existence(weight, n).kind == "divergent")
    others = f", or any from degree {first} on," if first < needed else ""
    lower = f"Ask for order {2 * ((first - 2) // (2 * stride)) + 2}, give" if first else "Give"
    raise DerivationError(
        f"order {order} in {weight.dim}-D needs the moment of degree {needed}, but {name} decays "
        f"too slowly for it{others} to exist. {lower} it a support, or use a weight that falls "
        f"faster than r**({-needed - weight.dim})."
    )


def _first_zero(weight: Radial) -> sp.Expr:
    """A likely support: where a polynomial weight first vanishes, or else 1."""
    start, _, expr = weight.pieces[-1]
    if weight.parameters or not expr.is_polynomial(r) or expanded_size(expr).degree > _HIGH_DEGREE:
        return sp.S.One
    return min((x for x in sp.Poly(expr, r).ground_roots() if x > start), default=sp.S.One)
