"""New positive definite kernels from old: sums, products, descent, and the Laplacian method."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import sympy as sp

from gensym.symbolic.analysis.balls import to_rational
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.series import expand, leading_power
from gensym.symbolic.analysis.signs import sign_on
from gensym.symbolic.expression.radial import Piece, Radial, r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.spectrum import spectrum
from gensym.symbolic.fourier.terms import terms
from gensym.symbolic.moments.coefficients import coefficients
from gensym.symbolic.positivity.convolution import square
from gensym.symbolic.positivity.verdict import Rule, Verdict, proved, show

_MOST_FACTORS = 5
_MOST_DESCENT = 4


def construction(radial: Radial, prove: Rule) -> Verdict | None:
    """Σ c_k (−Δ)^k w has the transform ŵ·Σ c_k t^(2k)."""
    made = radial.construction
    if not made or made.method != "laplacian" or len(made.coefficients) < 2:
        return None
    if (lows := _lower_bounds(radial)) is None:
        return None
    multiplier = sp.Add(*(c * r ** (2 * k) for k, c in enumerate(lows)))
    degree = 2 * len(lows) - 2
    if sign_on(multiplier, sp.S.Zero, sp.oo, True) != 1 or not _is_smooth_to(made.weight, degree):
        return None
    if not (inner := prove(made.weight)):
        return None
    shown = multiplier if radial.exact else multiplier.evalf(8)
    caveat = "" if radial.exact else " (at the lower ends of the coefficients' enclosures)"
    return proved(
        f"By construction. Ψ = Σ c_k (−Δ)^k w, and the weight w has {degree} continuous "
        "derivatives, so the transform of Ψ is that of w times "
        f"{show(shown.xreplace({r: t}))}{caveat}, which is positive. For w: {inner.reason}"
    )


def _lower_bounds(radial: Radial) -> Sequence[sp.Expr] | None:
    """Of the true coefficients. The radii that a kernel carries may be mere estimates."""
    if radial.exact and radial.construction:
        return radial.construction.coefficients
    balls = coefficients(radial)
    return balls and [to_rational(ball.lower()) for ball in balls]


def _is_smooth_to(weight: Radial, degree: int) -> bool:
    """Whether a positive definite weight has an even number of derivatives on all of R^dim.

    It has if its transform has a moment of that degree, as an even expansion at 0 implies.
    """
    with suppress(Unsupported):
        parts = spectrum(weight)
        if all(factor.is_positive for factor in parts):
            return all(
                sign(2 * factor.order - sp.degree(poly, t) - weight.dim - degree) == 1
                for factor, poly in parts.items()
                if factor.kind == "power"
            )
    series = expand(weight.pieces[0].expr)
    is_even = all(p.is_even or sign(p - degree) == 1 for p in series.terms)
    return is_even and sign(series.order - degree) in (0, 1)


def descent(radial: Radial, prove: Rule) -> Verdict | None:
    """What is definite in R^n is so in every subspace. Transforms are elementary for odd n.

    Beyond the next dimension, only a self-convolution can be easier to prove there than here.
    """
    if not radial.dim.is_Integer:
        return None
    for n in range(radial.dim + 1, radial.dim + 1 + _MOST_DESCENT):
        rule = prove if n == radial.dim + 1 else square
        with suppress(Unsupported):
            if n % 2 and (inner := rule(replace(radial, dim=sp.S(n), construction=None))):
                return proved(f"Descent. R^{radial.dim} lies in R^{n}, and there: {inner.reason}")
    return None


def sums(radial: Radial, prove: Rule) -> Verdict | None:
    for parts in _summands(radial):
        if len(parts) > 1 and (reasons := _all_definite(parts, prove)):
            return proved(f"A sum of positive definite kernels, one at least strictly. {reasons}")
    return None


def products(radial: Radial, prove: Rule) -> Verdict | None:
    for factor in _factors(radial):
        pieces = tuple(p._replace(expr=sp.powsimp(p.expr / factor)) for p in radial.pieces)
        parts = [_cut(factor, sp.oo, radial.dim), Radial(pieces, radial.dim)]
        if (radial.support != sp.oo or parts[1].expr.has(r)) and (
            reasons := _all_definite(parts, prove)
        ):
            return proved(
                f"A product of positive definite kernels, one at least strictly (Schur). {reasons}"
            )
    return None


def is_cosine_sum(expr: sp.Expr) -> bool:
    """Whether it is Σ c·e^(ibr) with real b, and so a finite sum of waves."""
    return all(
        term.power == 0
        and term.rest == 1
        and (term.exponent / (sp.I * r)).is_real
        and not (term.exponent / r).has(r)
        for term in terms(expr)
    )


def _semidefinite(radial: Radial) -> str | None:
    """Why a kernel is positive semi-definite and positive at 0, where it plainly is."""
    expr = radial.expr
    if radial.support != sp.oo:
        return None
    if not expr.has(r):
        return "a positive constant." if sign(expr) == 1 else None
    constant, wave = expr.as_independent(r, as_Add=False)
    inner = wave.args[0] if isinstance(wave, sp.exp) else wave
    if radial.dim != 1 or sign(constant) != 1 or not is_cosine_sum(inner):
        return None
    weights = [term.coefficient for term in terms(inner) if term.exponent != 0 or inner is wave]
    if not all(sign(weight) == 1 for weight in weights):
        return None
    return "a positive sum of cosines." if inner is wave else "exp of a positive sum of cosines."


def _all_definite(parts: list[Radial], prove: Rule) -> str | None:
    reasons, strict = [], False
    for index, part in enumerate(parts, 1):
        if not (reason := _semidefinite(part)):
            if not (verdict := prove(part)):
                return None
            reason, strict = verdict.reason, True
        cut = "" if part.support == sp.oo else f" for r < {part.support}"
        reasons.append(f"({index}) {show(part.expr)}{cut}: {reason}")
    return " ".join(reasons) if strict else None


def _cut(expr: sp.Expr, end: sp.Expr, dim: sp.Expr) -> Radial:
    return Radial((Piece(sp.S.Zero, end, expr),), dim)


def _summands(radial: Radial) -> Iterator[list[Radial]]:
    *inner, last = radial.pieces
    if not inner:
        constant, rest = last.expr.as_independent(r, as_Add=False)
        yield [_cut(constant * term, last.end, radial.dim) for term in sp.Add.make_args(rest)]
        return
    yield [_cut(_difference(f, after), end, radial.dim) for end, f, after in radial.sides]
    if last.end == sp.oo and len(inner) > 1:
        compact = tuple(p._replace(expr=_difference(p.expr, last.expr)) for p in inner)
        yield [Radial(compact, radial.dim), _cut(last.expr, sp.oo, radial.dim)]


def _difference(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return sp.factor_terms(sp.expand_mul(first - second, deep=False))


def _factors(radial: Radial) -> Iterator[sp.Expr]:
    """Factors common to all pieces, each scaled by a power of r to be positive at the origin."""
    each = [set(sp.Mul.make_args(sp.expand_power_exp(piece.expr))) for piece in radial.pieces]
    common = [f for f in set.intersection(*each) if f.has(r) and f.as_base_exp()[0] != r]
    common = sorted(common, key=sp.default_sort_key)[:_MOST_FACTORS]
    groups = [sp.Mul(*group) for n in range(len(common)) for group in combinations(common, n + 1)]
    roots = [f.base for f in common if f.is_Pow and f.exp.is_Integer and f.exp > 1]
    for factor in groups + roots:
        if factor.is_polynomial(r):
            continue
        try:
            scaled = factor / r ** leading_power(factor)
            if side := sign(limit(scaled, sp.S.Zero)):
                yield side * scaled
        except Unsupported:
            continue
