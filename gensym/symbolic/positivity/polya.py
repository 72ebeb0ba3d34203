"""The criteria of Askey and Pólya, and the step by which Wendland's functions follow from them."""

from itertools import pairwise

import sympy as sp

from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import factored, is_smooth, sign, sign_on
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.positivity.verdict import Verdict, proved, show

_MOST_STEPS = 12
_MOST_POLYA_STEPS = 3
_STEP = " The transform of −f′/r in R^(s+2) is 2π times that of f in R^s."


def askey(radial: Radial) -> Verdict | None:
    """(R − r)₊^ν for ν ≥ (s+1)/2, after any steps Ψ → −Ψ′/r, each of which adds 2 to s."""
    expr, radius = radial.expr, radial.support
    if radius == sp.oo or len(radial.pieces) > 1 or not is_smooth(expr, sp.S.Zero, radius):
        return None
    if any(f.has(r) for f in expr.atoms(sp.Function)):
        return None
    for steps in range(_MOST_STEPS):
        if sign(limit(expr, radius, "-")) != 0:
            return None
        dim = radial.dim + 2 * steps
        nu = factored((r - radius) * derivative(expr) / expr)
        if radial.parameters:
            nu = sp.cancel(nu)  # a symbolic exponent leaves (r − R)/(R − r) standing
        if not nu.has(r):
            if sign(nu - (dim + 1) / 2) not in (0, 1) or sign(at(expr, radius / 2)) != 1:
                return None
            return proved(_askey_reason(radius, nu, dim, steps))
        if sign(limit(derivative(expr), sp.S.Zero)) != 0:
            return None
        expr = factored(-derivative(expr) / r)
    return None


def _askey_reason(radius: sp.Expr, nu: sp.Expr, dim: sp.Expr, steps: int) -> str:
    reason = (
        f"Askey's criterion. {_name(steps)} is a positive multiple of ({show(radius)} − r)₊^ν, "
        f"whose transform in R^{dim} is ≥ 0 because ν = {nu} ≥ ({dim} + 1)/2."
    )
    if steps:
        reason += _STEP
    return f"{reason} So Ψ is strictly positive definite."


def polya(radial: Radial) -> Verdict | None:
    """f → 0 with (−1)^k f^(k) convex, k = ⌊s/2⌋, is a mixture of Askey's functions."""
    if not radial.dim.is_Integer or not all(is_smooth(f, a, b) for a, b, f in radial.pieces):
        return None
    pieces = radial.pieces
    for steps in range(_MOST_POLYA_STEPS):
        k = int(radial.dim) // 2 + steps
        if _is_convex(pieces, k):
            if not _decays(radial.pieces) or not _decays(pieces):
                return None
            return proved(
                f"Pólya's criterion. f = {_name(steps)} tends to 0, and "
                f"{f'(−1)^{k}·f^({k})' if k else 'f'} is continuous and convex for r > 0, by the "
                "exact sign of its second derivative on each piece. So f is a positive mixture "
                f"of (1 − r/u)₊^{k + 1} (Williamson), each strictly positive definite in up to "
                f"{2 * k + 1} dimensions (Askey).{_STEP if steps else ''}"
            )
        if _rises(pieces, 0) - {0} or limit(derivative(pieces[0].expr), sp.S.Zero) != 0:
            return None
        if steps and not _decays(pieces):
            return None
        pieces = tuple(p._replace(expr=sp.expand_mul(-derivative(p.expr) / r)) for p in pieces)
    return None


def _is_convex(pieces: tuple[Piece, ...], k: int) -> bool:
    """Whether (−1)^k f^(k) is continuous and convex."""
    for start, end, expr in pieces:
        bend = (-1) ** k * _derivative(expr, k + 2)
        if not any(sign_on(form(bend), start, end) == 1 for form in (sp.factor_terms, factored)):
            return False
    smooth = all(_rises(pieces, j) <= {0} for j in range(k + 1))
    return smooth and _rises(pieces, k + 1) <= {0, (-1) ** k}


def _rises(pieces: tuple[Piece, ...], n: int) -> set[int | None]:
    """The signs of the jumps in the n-th derivative."""
    slopes = [_derivative(piece.expr, n) for piece in pieces] + [sp.S.Zero]
    return {
        sign(limit(outer, piece.end) - limit(inner, piece.end, "-"))
        for piece, (inner, outer) in zip(pieces, pairwise(slopes), strict=True)
        if piece.end != sp.oo
    }


def _derivative(expr: sp.Expr, n: int) -> sp.Expr:
    return _derivative(sp.factor_terms(derivative(expr)), n - 1) if n else expr


def _decays(pieces: tuple[Piece, ...]) -> bool:
    return pieces[-1].end != sp.oo or limit(pieces[-1].expr, sp.oo) == 0


def _name(steps: int) -> str:
    return f"(−(1/r)·d/dr)^{steps} Ψ" if steps else "Ψ"
