"""The criteria of Askey, Pólya and Gneiting, and the step that leads to Wendland's functions."""

import math
from itertools import pairwise

import sympy as sp

from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import factored, is_smooth, sample_points, sign_on
from gensym.symbolic.expression.algebra import at, derivative, tidy
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.positivity.verdict import Verdict, proved, show

_FEW_OPERATIONS = 60
_MOST_STEPS = 12
_MOST_POLYA_STEPS = 3
_STEP = " The transform of −f′/r in R^(s+2) is 2π times that of f in R^s."


def askey(radial: Radial) -> Verdict | None:
    """(R − r)₊^ν for ν ≥ (s+1)/2, after any steps Ψ → −Ψ′/r, each of which adds 2 to s.

    Askey, Radial characteristic functions (1973); Wendland, Scattered Data Approximation, ch. 9.
    """
    expr, radius = radial.expr, radial.support
    if radius == sp.oo or len(radial.pieces) > 1 or not is_smooth(expr, sp.S.Zero, radius):
        return None
    if any(f.has(r) for f in expr.atoms(sp.Function)):
        return None
    for steps in range(_MOST_STEPS):
        if sign(limit(expr, radius, "-")) != 0:
            return None
        dim = radial.dim + 2 * steps
        nu = tidy(factored((r - radius) * derivative(expr) / expr))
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


def short_polya(radial: Radial) -> Verdict | None:
    """`polya`, but only on short derivatives. The sign of a long one can take minutes."""
    return polya(radial, _FEW_OPERATIONS)


def polya(radial: Radial, most_operations: float = math.inf) -> Verdict | None:
    """Let f → 0 have k continuous derivatives, and k = ⌊s/2⌋. Either condition makes it definite.

    If (−1)^k f^(k) is convex, f is a mixture of (1 − r/u)₊^(k+1): Pólya (1949) for k = 0, and
    Williamson (1956) and Askey (1973) beyond. If only (−d/du)^k of −f′(√u) does not increase, f is
    a mixture of Euclid's hats in R^(2k+1): Gneiting, J. Multivariate Anal. 69 (1999), 88–119.
    """
    if not radial.dim.is_Integer or not all(is_smooth(f, a, b) for a, b, f in radial.pieces):
        return None
    pieces = radial.pieces
    for steps in range(_MOST_POLYA_STEPS):
        if argument := _mixture(pieces, int(radial.dim) // 2 + steps, most_operations):
            if not _decays(radial.pieces) or not _decays(pieces):
                return None
            return proved(argument.format(f=_name(steps)) + (_STEP if steps else ""))
        if _rises(pieces, 0) - {0} or sign(limit(derivative(pieces[0].expr), sp.S.Zero)) != 0:
            return None
        if steps and not _decays(pieces):
            return None
        pieces = tuple(p._replace(expr=sp.expand_mul(-derivative(p.expr) / r)) for p in pieces)
    return None


def _mixture(pieces: tuple[Piece, ...], k: int, most_operations: float) -> str | None:
    """Why a function {f} with these pieces is definite in R^(2k+1), if it tends to 0."""
    if _alternates(pieces, k + 2, most_operations):
        argument = (
            "Pólya's criterion. f = {f} tends to 0, and "
            f"{f'(−1)^{k}·f^({k})' if k else 'f'} is continuous and convex for r > 0, by the "
            "proved sign of its second derivative on each piece. So f is a positive mixture "
            f"of (1 − r/u)₊^{k + 1} (Williamson), each strictly positive definite in up to "
            f"{2 * k + 1} dimensions (Askey)."
        )
    elif k and _alternates(tuple(map(_slope_in_squares, pieces)), k + 1, most_operations):
        argument = (
            "Gneiting's criterion of Pólya type. f = {f} tends to 0, and with g(u) = −f′(√u), "
            f"{f'(−1)^{k - 1}·g^({k - 1})' if k > 1 else 'g'} is continuous and convex for u > 0, "
            "by the proved sign of its second derivative on each piece. So g is a positive "
            f"mixture of (1 − u/v)₊^{k} (Williamson), and f one of self-convolutions of balls in "
            f"R^{2 * k + 1}, each strictly positive definite there."
        )
    else:
        return None
    is_continuous = all(_rises(pieces, j) <= {0} for j in range(k + 1))
    return argument if is_continuous and _rises(pieces, k + 1) <= {0, (-1) ** k} else None


def _alternates(pieces: tuple[Piece, ...], n: int, most_operations: float) -> bool:
    """Whether (−1)ⁿ f⁽ⁿ⁾ ≥ 0 on each piece."""
    if any(_is_seen_to_fail(piece, n) for piece in pieces):
        return False
    bends = [(start, end, (-1) ** n * _derivative(expr, n)) for start, end, expr in pieces]
    if any(sp.count_ops(bend) > most_operations for _, _, bend in bends):
        return False
    return all(
        any(sign_on(form(bend), start, end) == 1 for form in (sp.factor_terms, factored))
        for start, end, bend in bends
    )


def _is_seen_to_fail(piece: Piece, n: int) -> bool:
    """A quick look, with the parameters at 1, before the derivative is written out."""
    ones = dict.fromkeys(sp.Tuple(*piece).free_symbols - {r}, sp.S.One)
    start, end, expr = (part.xreplace(ones) for part in piece)
    series = taylor_function(expr)
    with precision(128):
        return any((-1) ** n * series(number(x), n + 1)[n] < 0 for x in sample_points(start, end))


def _slope_in_squares(piece: Piece) -> Piece:
    """−f′(√u), written with r for u."""
    return Piece(piece.start**2, piece.end**2, -at(derivative(piece.expr), sp.sqrt(r)))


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
    return pieces[-1].end != sp.oo or sign(limit(pieces[-1].expr, sp.oo)) == 0


def _name(steps: int) -> str:
    return f"(−(1/r)·d/dr)^{steps} Ψ" if steps else "Ψ"
