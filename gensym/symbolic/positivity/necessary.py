"""Disproofs from what every positive definite function does: at 0, at a knot, and far out."""

import sympy as sp

from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.series import PowerSeries, expand, plus
from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.positivity.closure import is_cosine_sum
from gensym.symbolic.positivity.verdict import Verdict, Witness, disproved, show


def peak(radial: Radial) -> sp.Expr:
    """Ψ(0)."""
    return limit(radial.pieces[0].expr, sp.S.Zero)


def unbounded(radial: Radial) -> Verdict | None:
    if not peak(radial).is_infinite:
        return None
    return disproved(
        "Ψ is unbounded at r = 0, so it has no Gram matrices: a positive definite function is "
        "finite there. (Its transform may still be positive.)"
    )


def no_peak(radial: Radial) -> Verdict | None:
    if sign(value := peak(radial)) not in (0, -1):
        return None
    reason = f"Ψ(0) = {show(value)} is not positive, so neither is the Gram matrix of one point."
    if radial.dim.free_symbols or value.free_symbols:
        return disproved(reason)
    return disproved(reason, witness=Witness(((0.0,) * int(radial.dim),), (1.0,), float(value)))


def growth(radial: Radial) -> Verdict | None:
    if radial.support != sp.oo or not limit(radial.pieces[-1].expr, sp.oo).is_infinite:
        return None
    return disproved("Ψ grows without bound, but a positive definite function has |Ψ| ≤ Ψ(0).")


def singular(radial: Radial) -> Verdict | None:
    """Kernels that are at best semi-definite."""
    expr = radial.expr
    if radial.support != sp.oo or len(radial.pieces) > 1 or not expr.has(sp.sin, sp.cos):
        return None
    period = sp.periodicity(expr, r)
    if period is not None and period.is_positive and sign(limit(expr, period) - peak(radial)) == 0:
        reason = (
            f"Ψ({period}) = Ψ(0), so two points that far apart have a singular Gram matrix: "
            "Ψ is at best positive semi-definite."
        )
        if radial.parameters:
            return disproved(reason)
        points = tuple((x,) + (0.0,) * (int(radial.dim) - 1) for x in (0.0, float(period)))
        return disproved(reason, witness=Witness(points, (1.0, -1.0), 0.0))
    if is_cosine_sum(expr) and sp.expand(expr - expr.xreplace({r: -r})) == 0:
        return disproved(
            "Ψ is a finite sum of cosines, so its Gram matrices on a line have bounded rank: "
            "it is at best positive semi-definite."
        )
    return None


def origin(radial: Radial) -> Verdict | None:
    """On a line Ψ = ∫ cos(tr) dμ, and the remainders of the cosine's series alternate in sign."""
    series = expand(radial.pieces[0].expr)
    terms = [*series.terms.items(), (series.order, None)]
    if series.lowest != 0:
        return None
    for k, (power, coefficient) in enumerate(terms[1:]):
        if power > 2 * k + 2:
            return disproved(
                f"At the origin Ψ has no term between r^{2 * k} and r^{2 * k + 2}, that one "
                f"included. The moment of degree {2 * k + 2} of a spectral measure would then be "
                "0, so Ψ would be constant, and at best semi-definite."
            )
        side = None if coefficient is None else sign(coefficient)
        if side == (-1) ** k:
            return disproved(
                f"At the origin Ψ has the term {show(coefficient * r**power)} after that in "
                f"r^{2 * k}. For ∫ cos(tr) dμ with μ ≥ 0, it would have the other sign."
            )
        if not side or power < 2 * k + 2:
            break
    return None


def knots(radial: Radial) -> Verdict | None:
    """A positive definite function is nowhere rougher than it is at the origin."""
    joints = [side for side in radial.sides if side[0] != sp.oo]
    for knot, inner, outer in joints:
        if sign(limit(inner, knot, "-") - limit(outer, knot)) in (1, -1):
            return disproved(
                f"Ψ jumps at r = {knot}, but a positive definite function that is continuous at "
                "the origin is continuous everywhere."
            )
    for knot, inner, outer in joints:
        start = expand(radial.pieces[0].expr)
        rough = next((p for p in start.terms if not p.is_even), start.order)
        beyond = expand(outer.xreplace({r: knot + r}))
        if not all(p.is_Integer for p in beyond.terms):
            continue
        # The series is continued inwards, since the formula may take another branch there.
        continued = PowerSeries({p: -c * (-1) ** p for p, c in beyond.terms.items()}, beyond.order)
        drop = plus(expand(inner.xreplace({r: knot - r})), continued)
        nu, s = drop.lowest, radial.dim
        if drop.terms and nu > 0 and sign(drop.terms[nu]) and sign(rough + (s - 1) / 2 - nu) == 1:
            return disproved(
                f"The kink ({knot} − r)₊^({nu}) gives the transform a wave of size "
                f"t^(−{nu + (s + 1) / 2}), while the origin gives only O(t^(−{rough + s})). "
                "So the transform changes sign again and again."
            )
    return None
