"""Disproofs from what every positive definite function does: at 0, at a knot, and far out.

If Ψ is continuous and positive definite in R^s, then Ψ(r) = ∫ Ω(tr) dμ(t) for a finite measure
μ ≥ 0 on t ≥ 0, where Ω(x) is the mean of a plane wave over the sphere (Bochner; Schoenberg 1938).
Ω and its derivatives are O(x^(−(s−1)/2)). Each rule needs an exact kernel with proved pieces, and
its claim holds for all positive values of the parameters.
"""

from contextlib import suppress

import sympy as sp

from gensym.symbolic.analysis import smoothness
from gensym.symbolic.analysis.asymptotics import (
    eventual_sign,
    integrability,
    stays_bounded,
    vanishes,
    waves_outlast,
)
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.expression.functions import may_oscillate
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments import mellin
from gensym.symbolic.moments.enclosed_kernel import enclosed
from gensym.symbolic.moments.existence import existence
from gensym.symbolic.moments.integrals import closed_forms
from gensym.symbolic.moments.radial_calculus import sphere_area
from gensym.symbolic.positivity.closure import is_cosine_sum
from gensym.symbolic.positivity.verdict import Verdict, Witness, disproved, show

_MOST_MOMENTS = 4


def peak(radial: Radial) -> sp.Expr:
    """Ψ(0), which is the limit of the formula."""
    return limit(enclosed(radial).pieces[0].expr, sp.S.Zero)


def unbounded(radial: Radial) -> Verdict | None:
    if stays_bounded(radial.pieces[0].expr, sp.S.Zero):
        return None
    return disproved(
        "Ψ is unbounded at r = 0, so it has no Gram matrices: a positive definite function is "
        "finite there. (Its transform may still be positive.)"
    )


def no_peak(radial: Radial) -> Verdict | None:
    if sign(value := peak(radial)) not in (0, -1):
        return None
    reason = f"Ψ(0) = {show(value)} is not positive, so neither is the Gram matrix of one point."
    if radial.parameters:
        return disproved(reason)
    height = float(value) if sign(value) else 0.0
    return disproved(reason, witness=Witness(((0.0,) * int(radial.dim),), (1.0,), height))


def growth(radial: Radial) -> Verdict | None:
    if radial.support != sp.oo or stays_bounded(radial.pieces[-1].expr, sp.oo):
        return None
    return disproved("Ψ grows without bound, but a positive definite function has |Ψ| ≤ Ψ(0).")


def far_value(radial: Radial) -> Verdict | None:
    """A limit at infinity is the mass that μ has at t = 0."""
    if radial.support != sp.oo or (value := limit(radial.pieces[-1].expr, sp.oo)).is_infinite:
        return None
    if sign(value) != -1 and sign(peak(radial) - value) not in (0, -1):
        return None
    return disproved(
        f"Ψ tends to {show(value)} far out. The limit of a strictly positive definite function is "
        "the mass that its spectral measure has at 0, which is at least 0 and less than Ψ(0)."
    )


def waves(radial: Radial) -> Verdict | None:
    """A filter that passes one wave of the tail leaves an integral over t > 0, as small as Ω."""
    last, power = radial.pieces[-1], (radial.dim - 1) / 2
    if last.end != sp.oo or not may_oscillate(last.expr) or not waves_outlast(last.expr, power):
        return None
    return disproved(
        f"Far out Ψ has a wave of fixed frequency that decays more slowly than r^({show(-power)}). "
        f"No positive definite function on R^{radial.dim} has one, since it is a mixture of "
        "Bessel functions that decay so fast (Schoenberg)."
    )


def singular(radial: Radial) -> Verdict | None:
    """Kernels that are at best semi-definite."""
    expr = radial.pieces[0].expr
    if radial.support != sp.oo or len(radial.pieces) > 1 or not expr.has(sp.sin, sp.cos):
        return None
    for period in _likely_periods(expr):
        with suppress(Unsupported):
            if sign(limit(expr, period) - peak(radial)) == 0:
                return disproved(
                    f"Ψ({period}) = Ψ(0), so two points that far apart have a singular Gram "
                    "matrix: Ψ is at best positive semi-definite.",
                    witness=_pair(period, radial),
                )
    if is_cosine_sum(expr) and sp.expand(expr - expr.xreplace({r: -r})) == 0:
        return disproved(
            "Ψ is a finite sum of cosines, so its Gram matrices on a line have bounded rank: "
            "it is at best positive semi-definite."
        )
    return None


def _likely_periods(expr: sp.Expr) -> list[sp.Expr]:
    """Half the common period of the sines and cosines, and the whole, if they have one."""
    calls = sorted(expr.atoms(sp.sin, sp.cos), key=sp.default_sort_key)
    rates = [rate for call in calls if (rate := call.args[0].diff(r)) != 0 and not rate.has(r)]
    if not rates or not (side := sign(rates[0])):
        return []
    ratios = [rate / rates[0] for rate in rates]
    if not all(ratio.is_Rational for ratio in ratios):
        return []
    return [n * sp.pi / (side * rates[0] * sp.gcd(ratios)) for n in (1, 2)]


def _pair(distance: sp.Expr, radial: Radial) -> Witness | None:
    """The form is 0 only at that very distance, so it must be a double."""
    if radial.parameters or not distance.is_Rational or sp.Rational(float(distance)) != distance:
        return None
    points = tuple((x,) + (0.0,) * (int(radial.dim) - 1) for x in (0.0, float(distance)))
    return Witness(points, (1.0, -1.0), 0.0)


def origin(radial: Radial) -> Verdict | None:
    """The remainders of Ω's Taylor series alternate in sign, and give the moments of μ."""
    if (height := peak(radial)).is_infinite:
        return None
    rest, moments = radial.pieces[0].expr - height, [height]
    for k in range(1, _MOST_MOMENTS + 1):
        if _certainly_vanishes(scaled := rest / r ** (2 * k)):
            return disproved(
                f"At the origin Ψ has no term between r^{2 * k - 2} and r^{2 * k}, that one "
                f"included. The moment of degree {2 * k} of a spectral measure would then be "
                "0, so Ψ would be constant, and at best semi-definite."
            )
        with suppress(Unsupported):
            if (side := eventual_sign(rest, sp.S.Zero)) == -((-1) ** k):
                return disproved(
                    f"At the origin, the term of Ψ after that in r^{2 * k - 2} is "
                    f"{'positive' if side > 0 else 'negative'}. For ∫ cos(tr) dμ with μ ≥ 0, it "
                    "would have the other sign."
                )
        if (coefficient := limit(scaled, sp.S.Zero)).is_infinite:
            return None
        rest -= coefficient * r ** (2 * k)
        moments.append(coefficient * (-4) ** k * sp.factorial(k) * sp.rf(radial.dim / 2, k))
        if k > 1 and sign(sp.expand(moments[k - 2] * moments[k] - moments[k - 1] ** 2)) == -1:
            return disproved(
                f"By the Taylor series of Ψ, a spectral measure on R^{radial.dim} would have the "
                f"moments {', '.join(map(show, moments[-3:]))} of degrees {2 * k - 4}, "
                f"{2 * k - 2} and {2 * k}. The square of the second exceeds the product of the "
                "others, which the Cauchy–Schwarz inequality forbids."
            )
    return None


def _certainly_vanishes(expr: sp.Expr) -> bool:
    with suppress(Unsupported):
        return vanishes(expr, sp.S.Zero)
    return False


def knots(radial: Radial) -> Verdict | None:
    """A rough term r^p at the origin leaves μ a tail O(T^(−p)), up to logarithms.

    Away from 0, Ψ then has a Hölder exponent as close to p + (s − 1)/2 as one likes.
    """
    joints = [side for side in radial.sides if side[0] != sp.oo]
    if not joints or peak(radial).is_infinite:
        return None
    start = smoothness.at_origin(radial.pieces[0].expr).power
    allowed = start + (radial.dim - 1) / 2
    for knot, inner, outer in joints:
        power, logs, is_attained = smoothness.at_knot(knot, inner, outer)
        if not is_attained or power is sp.oo:
            continue
        if sign(power) == -1 or (power == 0 and sign(logs) in (0, 1)):
            fault = "jumps" if power == logs == 0 else "is unbounded"
            return disproved(
                f"Ψ {fault} at r = {knot}, but a positive definite function that is continuous at "
                "the origin is continuous everywhere."
            )
        if start is sp.oo or (start is not -sp.oo and sign(allowed - power) == 1):
            cause = "is smooth at the origin is smooth everywhere"
            if start is not sp.oo:
                cause = (
                    f"is even up to r^({show(start)}) at the origin has no kink of an order below "
                    f"{show(allowed)}"
                )
            return disproved(
                f"Ψ has a kink of order {show(power)} at r = {knot}. But a positive definite "
                f"function on R^{radial.dim} that {cause}: the kink's wave would outlast the rest "
                "of the transform, and change its sign again and again."
            )
    return None


def analytic(radial: Radial) -> Verdict | None:
    """A characteristic function that is analytic at 0 is so on a strip (Lukacs 1970, 7.1.1)."""
    first = radial.pieces[0].expr
    if radial.support == sp.oo or not smoothness.is_analytic(first, sp.S.Zero):
        return None
    if smoothness.at_origin(first) != smoothness.SMOOTH:
        return None
    return disproved(
        "Ψ is analytic at the origin. A positive definite function is then analytic on every "
        f"line, so it cannot vanish beyond r = {radial.support}."
    )


def negative_mass(radial: Radial) -> Verdict | None:
    """The integral of Ψ times a Gaussian is ≥ 0, and tends to the mass as the Gaussian widens."""
    last = radial.pieces[-1]
    if existence(radial, 0) == ("absolute", sp.true):
        if (total := _radial_integral(radial)) is None or sign(total) != -1:
            return None
        mass = show(sphere_area(radial.dim) * total)
    elif (
        last.end == sp.oo
        and eventual_sign(last.expr, sp.oo) == -1
        and integrability(last.expr, sp.oo, 1, radial.dim - 1) == "divergent"
    ):
        mass = "−∞"
    else:
        return None
    return disproved(f"The mass of Ψ is {mass}, so its transform is negative next to t = 0.")


def _radial_integral(radial: Radial) -> sp.Expr | None:
    """Only by rules: SymPy's integrator may run for any length of time."""
    if any(mellin.integral(piece, radial.dim) is None for piece in radial.pieces):
        return None
    return found[0] if (found := closed_forms(radial, (0,))) else None
