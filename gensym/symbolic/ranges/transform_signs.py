"""Where a closed transform is ≥ 0: a polynomial times a positive factor, or a sum of two terms."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.zeros import proved_signs, zeros
from gensym.symbolic.expression.radial import r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.spectrum import Factor, spectrum
from gensym.symbolic.fourier.terms import terms
from gensym.symbolic.positivity.bessel_reduction import reduced_form
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.parametric_series import series_at_zero
from gensym.symbolic.ranges.regions import (
    ALL,
    NONE,
    Region,
    inner_point,
    intersection,
    point,
    union,
)

_MOST_RECURRENCE_STEPS = 4
_BOCHNER = "It is analytic and not identically 0, so Ψ is strictly positive definite (Bochner)."


def polynomial_transform(family: Family) -> Iterator[Claim]:
    """The transform is a positive factor times P(t, a).

    The positive roots of P move continuously with a, and keep their number and multiplicities,
    until its first or last coefficient or the discriminant of its square-free part vanishes. So
    one value decides each gap between those events, and P ≥ 0 on a gap holds at its ends too.
    """
    coefficients = _coefficients(family)
    poly = sp.Add(*(c * t**k for k, c in coefficients.items()))
    name = f"The transform is a positive factor times P(t) = {show(_tidied(poly))}."
    each = [family.signs(c) for c in coefficients.values()]
    proper = _is_continuous(family) & union(c.nonzero for c in each)
    definite = intersection(c.nonnegative for c in each)
    indefinite = each[0].negative | each[-1].negative
    why, why_not = "It has no negative coefficient.", "Its first or last coefficient is negative."
    if len(each) > 2 and poly.free_symbols == {t, family.a} and ~(definite | indefinite):
        step = sp.igcd(*coefficients)
        good, bad = _by_gaps(
            family, sp.Add(*(c * r ** (k // step) for k, c in coefficients.items()))
        )
        if good - definite or bad - indefinite:
            count = (
                "Its roots were counted exactly, once between any two values at which its first or "
                "last coefficient or its discriminant vanishes: it is"
            )
            why, why_not = f"{count} nowhere negative.", f"{count} negative for some t > 0."
        definite, indefinite = definite | good, indefinite | bad
    yield Claim(True, definite & proper, f"{name} {why} {_BOCHNER}")
    yield Claim(False, indefinite, f"{name} {why_not}")


def _coefficients(family: Family) -> dict[int, sp.Expr]:
    """Those of P, in rising powers from 0."""
    parts = _positive_parts(family)
    if len(parts) == 1:
        total = next(iter(parts.values()))
    elif all(f.kind == "power" and f.order.is_Integer for f in parts):
        below = sp.Mul(*(1 / f.expr for f in parts))
        total = sp.Add(*(weight * (f.expr * below) for f, weight in parts.items()))
    else:
        raise Unsupported("the transform has several parts")
    alike = defaultdict(list)
    for term in terms(total.xreplace({t: r})):
        if term.exponent != 0 or term.rest != 1 or not term.power.is_Integer:
            raise Unsupported("the transform is no polynomial")
        alike[int(term.power)].append(term.coefficient)
    found = {k: c for k in sorted(alike) if (c := sp.factor(sp.Add(*alike[k]))) != 0}
    if not found:
        raise Unsupported("the transform vanishes")
    return {k - min(found): c for k, c in found.items()}


def _tidied(poly: sp.Expr) -> sp.Expr:
    """Without the factors that are plainly positive."""
    factors = sp.Mul.make_args(sp.factor_terms(sp.together(poly)))
    return sp.Mul(*(f for f in factors if f.has(t) or sign(f) != 1))


def _by_gaps(family: Family, poly: sp.Expr) -> tuple[Region, Region]:
    """Where a polynomial in r is ≥ 0 for all r > 0, and where it is not."""
    above, below = sp.fraction(sp.together(poly))
    others = [generator for generator in sp.Poly(above).gens if generator != r]
    whole = sp.Poly(above, r, *others)
    events = [
        sp.Poly(above, r).LC(),
        above.xreplace({r: sp.S.Zero}),
        whole.sqf_part().discriminant().as_expr(),
        below,
    ]
    steady = intersection(family.signs(event).nonzero for event in events)
    good = bad = NONE
    for gap in steady.components():
        member = sp.expand(poly.xreplace({family.a: inner_point(gap.low, gap.high)}))
        if -1 in proved_signs(member, sp.S.Zero, sp.oo):
            bad |= gap.region
        else:
            good |= gap._replace(has_low=True, has_high=True).region
    bad |= union(point(x) for x in steady.cuts if x not in good and _dips(poly, family.a, x))
    finite = family.signs(below).nonzero
    return good & finite, bad & finite


def _dips(poly: sp.Expr, a: sp.Symbol, value: sp.Expr) -> bool:
    """Whether it is negative somewhere at this a. A rational value nearby says where to look."""
    nearby = sp.expand(poly.xreplace({a: sp.Rational(value.evalf(12)) + sp.Rational(1, 10**12)}))
    edges = [sp.S.Zero, *zeros(nearby, sp.S.Zero, sp.oo), sp.oo]
    return any(
        sign(poly.xreplace({a: value, r: inner_point(*ends)})) == -1 for ends in pairwise(edges)
    )


def two_term_transform(family: Family) -> Iterator[Claim]:
    """The transform is A·F + B·G, where G/F has at most one turning point.

    So it is ≥ 0 for all t if and only if it is so at 0, at that point and in the limit.
    """
    parts = _positive_parts(family)
    kinds = {f.kind for f in parts}
    shared = {weight.as_independent(t, as_Add=False)[1] for weight in parts.values()}
    if len(parts) != 2 or len(shared) > 1 or sign(common := shared.pop()) != 1:
        return
    parts = {factor: weight / common for factor, weight in parts.items()}
    if kinds != {"decay"} and not kinds <= {"gauss", "power"}:
        return
    (f, c), (g, d) = parts.items()
    form = c * f.expr + d * g.expr
    start, (holds, fails, rises) = family.signs(form.xreplace({t: sp.S.Zero})), _tail(family, parts)
    holds, fails = holds & start.nonnegative, fails | start.negative
    rises |= start.positive
    turn = sp.Poly(sp.numer(sp.together(_decay_rate(f) - _decay_rate(g))), r)
    if turn.degree() == 1:
        slope, offset = turn.all_coeffs()
        side = family.signs(-slope * offset)
        if side.positive:
            value = family.signs(form.xreplace({t**2: sp.factor(-offset / slope)}))
            fails |= side.positive & value.negative
            rises |= side.positive & value.positive
            holds &= side.negative | side.zero | value.nonnegative & side.positive
        else:
            holds &= side.known
    name = f"The transform is {show(common * form)}, and the ratio of its terms turns at most once."
    places = "at 0, at the turn or as t → ∞."
    proper = holds & rises & _is_continuous(family)
    yield Claim(True, proper, f"{name} It is not negative {places} {_BOCHNER}")
    yield Claim(False, fails, f"{name} It is negative {places}")


def _decay_rate(factor: Factor) -> sp.Expr:
    """Minus the slope of its logarithm in t² (or in t, for e^(−bt)), written with r for that."""
    return factor.order / (factor.rate + r) if factor.kind == "power" else factor.rate


def _tail(family: Family, parts: dict[Factor, sp.Expr]) -> tuple[Region, Region, Region]:
    """Where the weight of the slower term is ≥ 0, < 0 and > 0."""
    (f, c), (g, d) = parts.items()
    if f.kind != g.kind:
        cases = [(ALL, c if f.kind == "power" else d)]
    else:
        lag = family.signs(g.order - f.order if f.kind == "power" else g.rate - f.rate)
        cases = [(lag.positive, c), (lag.negative, d), (lag.zero, c + d)]
    found = [(where, family.signs(weight)) for where, weight in cases if where]
    return (
        union(where & weight.nonnegative for where, weight in found),
        union(where & weight.negative for where, weight in found),
        union(where & weight.positive for where, weight in found),
    )


def bessel_pair(family: Family) -> Iterator[Claim]:
    """The transform is P·g_ν + Q·g_(ν+1), with g_ν = t^ν·K_ν(bt) > 0 and P, Q polynomials in t².

    As t → ∞, g_(ν+1)/g_ν ~ t, so the last coefficient of P + t·Q gives the sign far out.
    """
    b, nu, p, q = reduced_form(spectrum(family.radial))
    if sp.Tuple(p, q) != sp.Tuple(p, q).xreplace({t: -t}):
        return
    for _ in range(_MOST_RECURRENCE_STEPS):
        both = p + t * q
        each = [
            family.signs(sp.gammasimp(c))
            for c in sp.Poly(sp.expand(both), t, domain=sp.EX).coeffs()
        ]
        name = (
            f"Bessel reduction. With g_ν = t^ν·K_ν({show(b * t)}) and ν = {show(nu)}, the "
            "transform is P·g_ν + Q·g_(ν+1) for two polynomials in t²."
        )
        definite = intersection(c.nonnegative for c in each) & union(c.positive for c in each)
        reason = f"{name} They have no negative coefficient. {_BOCHNER}"
        yield Claim(True, definite & _is_continuous(family), reason)
        yield Claim(False, each[0].negative, f"{name} Its leading term for large t is negative.")
        # Another step of the recurrence may clear a negative coefficient.
        nu, p, q = nu - 1, t**2 * q, p + 2 * nu * q / b


def _positive_parts(family: Family) -> dict[Factor, sp.Expr]:
    parts = spectrum(family.radial)
    if not parts or not all(factor.is_positive for factor in parts):
        raise Unsupported("a factor of the transform may change sign")
    return parts


def _is_continuous(family: Family) -> Region:
    """Where Ψ is finite at 0, which a positive transform does not show."""
    each = []
    for _, power, _, rest in terms(family.formula):
        if isinstance(rest, sp.besselk):
            margins = (family.signs(power + side * rest.order).nonnegative for side in (1, -1))
            each.append(intersection(margins) & family.signs(power).positive)
        else:
            each.append(
                family.signs(power).nonnegative & series_at_zero(rest, family.a).is_continuous()
            )
    found = intersection(each)
    if found == ALL or family.formula.has(sp.besselk):
        return found
    return found | series_at_zero(family.formula, family.a).is_continuous()
