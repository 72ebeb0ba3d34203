"""Theorems by which a verdict at one value of the parameter decides others."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.evident_signs import evident_sign
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.gaussian_mixtures import monotone_slope
from gensym.symbolic.ranges.parametric_series import series_at_zero
from gensym.symbolic.ranges.regions import Region
from gensym.symbolic.ranges.truncated_powers import RIESZ_MIXTURE, riesz_form

_STRETCHES = (0, 1, -1, sp.S.Half, -sp.S.Half)


class ComparisonTheorem(NamedTuple):
    """Within each component of the region, the definite values form an interval.

    It reaches the upper end of the component if `direction` is 1, and the lower end if that is −1.
    """

    region: Region
    direction: int
    reason: str

    def consequences(self, proved: Region, disproved: Region) -> Iterator[Claim]:
        """What follows from the verdicts so far, if the region is one component."""
        good, bad = proved & self.region, disproved & self.region
        up, down = good.upwards(), good.downwards()
        more, fewer = {
            1: (up, bad.downwards()),
            -1: (down, bad.upwards()),
            0: (up & down, (bad & up).upwards() | (bad & down).downwards()),
        }[self.direction]
        yield Claim(True, more & self.region, self.reason)
        yield Claim(False, fewer & self.region, self.reason)


def convexity(family: Family) -> Iterator[ComparisonTheorem]:
    """Ψ is a positive multiple of f + g(a)·h, and the definite kernels form a convex cone."""
    if any(piece.end.has(family.a) for piece in family.radial.pieces):
        return
    each = [_by_coefficient(piece.expr, family.a) for piece in family.radial.pieces]
    factors = sorted(set().union(*each), key=sp.default_sort_key)
    if len(factors) != 2:
        return
    weight = factors[1] / factors[0]
    f, h = (
        family.with_pieces(
            Piece(start, end, parts.get(factor, sp.S.Zero))
            for (start, end, _), parts in zip(family.radial.pieces, each, strict=True)
        )
        for factor in factors
    )
    name = f"Convexity. Ψ is a positive multiple of f + g·h, where only g = {show(weight)} varies"
    direction, why = 0, f"{name}, so the definite values of g form an interval."
    for part, label, side in (
        (f, "f", -1),
        (h, "h", 1),
        (h.negated(), "−h", -1),
        (f.negated(), "−f", 1),
    ):
        if _is_definite(part):
            direction = side
            why = (
                f"{name}. As {label} is definite, Ψ stays so when g "
                f"{'rises' if side > 0 else 'falls'}. For {label}: "
                f"{part.judge(_trimmed(part).radial).reason}"
            )
            break
    proper = family.signs(factors[0]).positive & family.signs(factors[1]).positive
    slope = family.signs(weight.diff(family.a))
    yield ComparisonTheorem(proper & slope.positive, direction, why)
    yield ComparisonTheorem(proper & slope.negative, -direction, why)


def _trimmed(part: Family) -> Family:
    pieces = list(part.radial.pieces)
    while len(pieces) > 1 and pieces[-1].expr == 0:
        pieces.pop()
    return part.with_pieces(pieces)


def _is_definite(part: Family) -> bool:
    radial = _trimmed(part).radial
    return radial.expr.has(r) and part.judge(radial).status == "proved"


def _by_coefficient(expr: sp.Expr, a: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The formula as Σ (a function of a)·(a function of r)."""
    rest, varying = expr.as_independent(a, as_Add=False)
    if varying.is_Add:
        pairs = [pair for term in varying.args for pair in _by_coefficient(term, a).items()]
    elif not varying.has(r) and sp.expand_mul(varying) == varying:
        pairs = [(varying, sp.S.One)]
    elif (expanded := sp.expand_mul(varying, deep=False)) != varying:
        pairs = list(_by_coefficient(expanded, a).items())
    else:
        raise Unsupported("the parameter does not separate from r")
    alike = defaultdict(list)
    for factor, shape in pairs:
        alike[factor].append(shape)
    return {
        factor: total for factor, parts in alike.items() if (total := rest * sp.Add(*parts)) != 0
    }


def riesz_means(family: Family) -> Iterator[ComparisonTheorem]:
    """(1 − r^λ)₊^ν stays definite when λ falls or ν rises."""
    height, lam, nu = riesz_form(family)
    proper = family.signs(height).positive & family.signs(nu).positive
    for side in (1, -1):
        falls, rises = (family.signs(side * x.diff(family.a)).nonnegative for x in (-lam, nu))
        yield ComparisonTheorem(proper & falls & rises, side, RIESZ_MIXTURE)


def damping(family: Family) -> Iterator[ComparisonTheorem]:
    """After a dilation, changing a multiplies Ψ by exp(−h), with h a Bernstein function of r².

    That factor is positive semi-definite (Schoenberg), so the product stays definite (Schur).
    """
    a = family.a
    for power in _STRETCHES:
        scale = a**power
        if any((piece.end / scale).has(a) for piece in family.radial.pieces if piece.end != sp.oo):
            continue
        rates = {_rate(piece.expr.xreplace({r: scale * r}), a) for piece in family.radial.pieces}
        if len(rates) > 1 or (rate := rates.pop()) is None:
            continue
        finite = series_at_zero(rate, a).is_continuous()
        dilation = f"With {show(scale * r)} for r, " if power else ""
        for side, verb in (1, "raising"), (-1, "lowering"):
            yield ComparisonTheorem(
                finite & monotone_slope(family, side * rate.xreplace({r: sp.sqrt(r)})),
                side,
                f"Damping. {dilation}{verb if power else verb.capitalize()} {a} multiplies Ψ by a "
                "completely monotone function of r², which keeps it definite (Schoenberg, Schur).",
            )
        return


def _rate(expr: sp.Expr, a: sp.Symbol) -> sp.Expr | None:
    """−∂/∂a log Ψ, less a constant, if a occurs only in positive factors."""
    varying = [f for f in sp.Mul.make_args(expr) if f.has(a) and (f.has(r) or not f.is_positive)]
    if not varying or any(evident_sign(factor) != 1 for factor in varying):
        return None
    return -sp.Add(*(sp.expand_log(sp.log(factor)).diff(a) for factor in varying))


COMPARISONS = (convexity, riesz_means, damping)
