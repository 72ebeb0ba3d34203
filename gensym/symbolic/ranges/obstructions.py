"""Necessary conditions at the origin, at a knot and far out, solved for the parameter."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments.cancelled_poles import exceptions
from gensym.symbolic.moments.existence import existence
from gensym.symbolic.moments.radial_moments import moment
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.parametric_series import leading_powers, series_at_zero
from gensym.symbolic.ranges.regions import Region, intersection, union

_MOST_EVEN_TERMS = 4


def at_the_origin(family: Family) -> Iterator[Claim]:
    """On a line Ψ = ∫ cos(tr) dμ, and the remainders of the cosine's series alternate in sign.

    So if Ψ is an even polynomial plus c·r^p + o(r^p) with 2k < p ≤ 2k + 2, then (−1)^k c ≤ 0. And
    if c = 0 for p = 2k + 2, μ sits at 0 (Lukacs, Characteristic Functions, ch. 2 and 4).
    """
    series = series_at_zero(family.radial.pieces[0].expr, family.a)
    continuous = series.is_continuous()
    poles = union(
        below & series.beyond(p, p) & family.signs(c).nonzero
        for p, c in series.terms.items()
        if (below := family.signs(p).negative)
    )
    yield Claim(False, poles, "Ψ is unbounded at r = 0.")
    low = continuous & family.signs(-series.height).nonnegative
    reason = f"Ψ(0) = {show(series.height)} is not positive."
    if series.height == 0:
        reason += (
            " If Ψ is a variogram, ask about its covariance, the sill minus Ψ. With no sill, verify"
            " judges the variogram itself."
        )
    yield Claim(False, low, reason)
    for k in range(_MOST_EVEN_TERMS):
        evens = [sp.S(2 * j) for j in range(k + 1)]
        yield Claim(
            False,
            series.beyond(sp.S(2 * k + 2), *evens),
            f"At the origin Ψ has no term after that in r^{2 * k}, up to and including "
            f"r^{2 * k + 2}. Of all positive semi-definite functions, only a constant is so.",
        )
        for p, c in series.terms.items():
            within = family.signs(p - 2 * k).positive & family.signs(2 * k + 2 - p).nonnegative
            if within and (first := within & series.beyond(p, p, *evens)):
                yield Claim(
                    False,
                    first & family.signs((-1) ** k * c).positive,
                    f"At the origin Ψ has the term {show(sp.factor(c) * r**p)} after that in "
                    f"r^{2 * k}. For ∫ cos(tr) dμ with μ ≥ 0, it would have the other sign.",
                )


def at_the_knots(family: Family) -> Iterator[Claim]:
    """A kink (R − r)₊^ν gives the transform a wave of size t^(−ν−(s+1)/2).

    The least power r^p at the origin that is not even gives t^(−p−s). If that is smaller, the
    transform changes sign again and again (Wong, Asymptotic Approximations of Integrals, ch. 4).
    """
    first, s = family.radial.pieces[0].expr, family.radial.dim
    series = series_at_zero(first, family.a)
    evens = [p for p in series.terms if p.is_Integer and p.is_even and p >= 0]
    is_even = first == first.xreplace({r: -r}) and series.is_continuous()
    for knot, inner, outer in family.radial.sides:
        if knot == sp.oo:
            continue
        kink = _with_plain_bases((inner - outer).xreplace({r: knot * (1 - r)}))
        with suppress(Unsupported):
            for nu, where in leading_powers(kink, family.a):
                smoother = is_even or series.beyond(nu - (s - 1) / 2, *evens)
                yield Claim(
                    False,
                    where & smoother & _is_analytic_at(family, outer, knot),
                    f"The kink ({show(knot)} − r)₊^({show(nu)}) gives the transform a wave of size "
                    f"t^({show(-nu - (s + 1) / 2)}), which outlasts all that the origin gives. So "
                    "the transform changes sign again and again.",
                )


def _with_plain_bases(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: node.is_Pow, lambda p: sp.expand_mul(p.base) ** p.exp)


def _is_analytic_at(family: Family, expr: sp.Expr, knot: sp.Expr) -> Region:
    return intersection(
        family.signs(condition.test.xreplace({r: knot})).positive for condition in conditions(expr)
    )


def complex_poles(family: Family) -> Iterator[Claim]:
    """The singularities of ∫ cos(tr) dμ that lie nearest the real line include an imaginary one.

    (Lukacs, ch. 7.) A negative power of a quadratic in r² with complex roots has none such.
    """
    factors = sp.Mul.make_args(family.formula.xreplace({r: sp.sqrt(r)}))
    poles = [f for f in factors if f.is_Pow and f.base.is_polynomial(r) and _degree(f.base) == 2]
    if len(poles) != 1 or poles[0].exp.has(r):
        return
    # What else there is must be entire, and have no complex zeros to cancel the poles.
    others = (f.exp if isinstance(f, sp.exp) else f for f in factors if f != poles[0])
    if all(f.is_polynomial(r) and _degree(f) <= 1 for f in others):
        discriminant = sp.discriminant(poles[0].base, r)
        yield Claim(
            False,
            family.signs(discriminant).negative & family.signs(poles[0].exp).negative,
            f"The denominator has the discriminant {show(discriminant)} < 0 in r², so Ψ has "
            "singularities, but no imaginary one. A positive definite function that is analytic "
            "at 0 has an imaginary one among those nearest to the real line.",
        )


def _degree(poly: sp.Expr) -> int:
    return sp.degree(poly, r)


def negative_sill(family: Family) -> Iterator[Claim]:
    """A limit at infinity is the mean of Ψ, and so the weight that μ gives to 0."""
    if family.radial.support == sp.oo:
        sill = limit(family.radial.pieces[-1].expr, sp.oo)
        if not sill.has(sp.oo, -sp.oo):
            reason = f"Ψ tends to {show(sill)} < 0, so many points far apart have a negative sum."
            yield Claim(False, family.signs(sill).negative, reason)


def negative_mass(family: Family) -> Iterator[Claim]:
    """The transform of an integrable kernel is continuous, and at 0 it is the mass."""
    kind, condition = existence(family.radial, 0)
    if kind == "absolute" and condition is not None and (where := family.where(condition)):
        with suppress(DerivationError):
            if not (mass := moment(family.radial, 0)).has(sp.Float):
                reason = f"The mass {show(mass)}, which is the transform at 0, is negative."
                for gap in map(family.signs, exceptions(family.radial, 0)):
                    where &= union((gap.positive, gap.negative))
                yield Claim(False, where & family.signs(mass).negative, reason)
