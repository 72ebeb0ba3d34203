"""The criteria of Askey and Pólya, and the step by which Wendland's functions follow from them."""

from itertools import pairwise

import sympy as sp

from gensym.symbolic.enclosure import sign
from gensym.symbolic.landmarks import limit
from gensym.symbolic.positivity.signs import is_smooth, sign_on
from gensym.symbolic.positivity.verdict import Verdict, proved, show
from gensym.symbolic.radial import Radial, r

_MOST_STEPS = 12


def askey(radial: Radial) -> Verdict | None:
    """(R − r)₊^ν for ν ≥ (s+1)/2, after any number of steps Ψ → −Ψ′/r, each of which adds 2 to s."""
    expr, radius = radial.expr, radial.support
    if radius == sp.oo or len(radial.pieces) > 1 or not is_smooth(expr, sp.S.Zero, radius):
        return None
    if expr.atoms(sp.Function) - {f for f in expr.atoms(sp.Function) if not f.has(r)}:
        return None
    for steps in range(_MOST_STEPS):
        if sign(limit(expr, radius, "-")) != 0:
            return None
        dim = radial.dim + 2 * steps
        nu = sp.factor((r - radius) * expr.diff(r) / expr)
        if not nu.has(r):
            if sign(nu - (dim + 1) / 2) not in (0, 1) or sign(expr.subs(r, radius / 2)) != 1:
                return None
            return proved(_askey_reason(radius, nu, dim, steps))
        if sign(limit(expr.diff(r), sp.S.Zero)) != 0:
            return None
        expr = sp.factor(-expr.diff(r) / r)
    return None


def _askey_reason(radius: sp.Expr, nu: sp.Expr, dim: sp.Expr, steps: int) -> str:
    name = f"(−(1/r)·d/dr)^{steps} Ψ" if steps else "Ψ"
    reason = (
        f"Askey's criterion. {name} is a positive multiple of ({show(radius)} − r)₊^({nu}), whose "
        f"transform in R^{dim} is ≥ 0 because {nu} ≥ ({dim} + 1)/2."
    )
    if steps:
        reason += " The transform of −f′/r in R^(s+2) is 2π times that of f in R^s."
    return f"{reason} So Ψ is strictly positive definite."


def polya(radial: Radial) -> Verdict | None:
    """Ψ → 0 with (−1)^k Ψ^(k) convex, k = ⌊s/2⌋, is a mixture of Askey's functions."""
    if not radial.dim.is_Integer or not all(is_smooth(f, a, b) for a, b, f in radial.pieces):
        return None
    k = int(radial.dim) // 2
    for start, end, expr in radial.pieces:
        bend = (-1) ** k * expr.diff(r, k + 2)
        if not any(sign_on(form(bend), start, end) == 1 for form in (sp.factor_terms, _factored)):
            return None
    exprs = [piece.expr for piece in radial.pieces] + [sp.S.Zero]
    for piece, (inner, outer) in zip(radial.pieces, pairwise(exprs), strict=True):
        if piece.end == sp.oo:
            if limit(inner, sp.oo) != 0:
                return None
            continue
        for j in range(k + 2):
            rise = limit(outer.diff(r, j), piece.end) - limit(inner.diff(r, j), piece.end, "-")
            if sign((-1) ** k * rise) not in ((0,) if j <= k else (0, 1)):
                return None
    name = f"(−1)^{k}·Ψ^({k}) is continuous and" if k else "Ψ is"
    return proved(
        f"Pólya's criterion. Ψ tends to 0, and {name} convex for r > 0, by the exact sign of its "
        f"second derivative on each piece. So Ψ is a positive mixture of (1 − r/u)₊^{k + 1} "
        f"(Williamson), each strictly positive definite in up to {2 * k + 1} dimensions (Askey)."
    )


def _factored(expr: sp.Expr) -> sp.Expr:
    return sp.factor(sp.together(expr))
