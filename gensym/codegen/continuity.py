"""Whether a kernel has the two continuous derivatives on R^dim that a Hessian needs.

Ψ(‖x‖) has them exactly if Ψ, Ψ′ and Ψ″ have finite limits at 0, of which the second is 0, and do
not jump at any knot. Unlike `Report.smoothness`, this also answers for numerical kernels.
"""

import math
from collections.abc import Sequence

import sympy as sp

from gensym.codegen.edge_values import one_sided_limit
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.expression.radial import Radial

_NAMES = "value", "first derivative", "second derivative"


def has_smooth_origin(derivatives: Sequence[Radial]) -> bool:
    """For Ψ, Ψ′ and Ψ″."""
    limits = [one_sided_limit(f.pieces[0].expr, sp.S.Zero) for f in derivatives]
    allowed = _noise(derivatives[1]) if derivatives[1].fitted else 0.0
    return all(map(math.isfinite, limits)) and abs(limits[1]) <= allowed


def first_jump(derivatives: Sequence[Radial]) -> str:
    """Where Ψ, Ψ′ or Ψ″ is not continuous away from the origin, in words, or ""."""
    for name, f in zip(_NAMES, derivatives, strict=True):
        knots = [side for side in f.sides if side[0] is not sp.oo]
        allowed = _noise(f) if knots else 0.0
        for knot, inner, outer in knots:
            if not abs(one_sided_limit(inner, knot, "-") - one_sided_limit(outer, knot)) <= allowed:
                return f"its {name} is not continuous at r = {float(knot):g}"
    return ""


def _noise(f: Radial) -> float:
    """The jump that rounding explains, or the differentiation of a fit."""
    places = [(p, float(p.start), float(p.end)) for p in f.pieces if p.end is not sp.oo]
    sizes = [
        abs(double_function(piece.expr)(start + share * (end - start)))
        for piece, start, end in places
        for share in (0.3, 0.7)
    ]
    return (1e-8 if f.fitted else 1e-13) * max(filter(math.isfinite, sizes), default=0.0)
