"""Damped waves, for which the fastest wave that stays definite is known exactly."""

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import slope, terms
from gensym.symbolic.positivity.moment_sequence import hypergeometric_form
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show

_MOST_COEFFICIENTS = 2_000


def damped_cosine(radial: Radial) -> Verdict | None:
    """exp(−ar)·cos(br) is definite in R^s exactly if b/a ≤ tan(π/2s) (Zastavnyi 2000)."""
    if len(radial.pieces) > 1 or radial.support != sp.oo or not radial.dim.is_Integer:
        return None
    if len(found := terms(radial.expr)) != 2:
        return None
    (c, power, exponent, rest), other = found
    a, b = slope(-exponent).as_real_imag()
    mirrored = (c, 0, sp.expand(sp.conjugate(exponent)), 1)
    if (power, rest) != (0, 1) or other != mirrored or sign(c) != 1 or sign(a) != 1:
        return None
    if not (side := sign(b)):
        return None
    z, edge = a + sp.I * side * b, sp.pi / (2 * radial.dim)
    claim = (
        f"Exact sign. With z = {show(z)}, the transform is a positive multiple of "
        "Re z/(z² + t²)^((s+1)/2), whose argument rises from −s·arg z to arg z."
    )
    room = 1 if radial.dim == 1 else sign(sp.expand(a * sp.tan(edge) - side * b))
    if room == -1:
        reason = f"{claim} As arg z > π/(2s), it takes negative values."
        return disproved(reason, None if radial.parameters else _negative_frequency(z, radial.dim))
    if room is None:
        return None
    return proved(
        f"{claim} As arg z ≤ π/(2s), it is positive for t > 0. So Ψ is strictly positive definite "
        "(Bochner)."
    )


def _negative_frequency(z: sp.Expr, dim: sp.Integer) -> float:
    """Where the argument is −π, or else halfway from its start to −π/2."""
    with precision(1024):
        a, b = map(number, z.as_real_imag())
        angle, s = arb.atan2(b, a), int(dim)
        turn = 2 * (angle + arb.pi().min((s * angle + arb.pi() / 2) / 2)) / (s + 1)
        return float((2 * a * b * turn.cot() - a * a + b * b).sqrt())


def damped_bessel(radial: Radial) -> Verdict | None:
    """exp(−ar²)·₀F₁(; c; −kr²), as with cos, sinc or J₀, and with x = k/a.

    The transform is a Gaussian times a series in t² whose n-th coefficient has the sign of
    M(c − s/2, c + n, x), Kummer's function. That is an average of M(c − s/2, c, u) over u < x
    (DLMF 13.4.2), which has the sign of the mass of Ψ times a further Gaussian. So Ψ is definite
    exactly if no coefficient is negative.
    """
    if len(radial.pieces) > 1 or radial.support != sp.oo or radial.parameters:
        return None
    factors = sp.Mul.make_args(radial.expr)
    damping = sp.Mul(*(f for f in factors if isinstance(f, sp.exp) and f.has(r)))
    if not isinstance(damping, sp.exp) or sign(a := slope(-damping.exp, 2)) != 1:
        return None
    if (wave := hypergeometric_form(radial.expr / damping)).upper:
        return None
    c, x = wave.lower[0], wave.rate / a
    first = c - radial.dim / 2
    claim = (
        f"Exact sign. Ψ is a positive multiple of {show(damping)}·{wave}, so its transform is a "
        "Gaussian times a series in t² whose n-th coefficient has the sign of Kummer's "
        f"M({show(first)}, {show(c)} + n, {show(x)})."
    )
    if (n := _first_negative(first, c, x)) is None:
        return proved(f"{claim} None is negative, so Ψ is strictly positive definite (Bochner).")
    consequence = (
        f"As it is an average of M({show(first)}, {show(c)}, u) over u < {show(x)}, Ψ times some "
        "Gaussian has a negative mass, which a product of definite functions cannot have."
        if n
        else "So the mass is negative."
    )
    return disproved(f"{claim} That is negative for n = {n}. {consequence}")


def _first_negative(first: sp.Expr, c: sp.Expr, x: sp.Expr) -> int | None:
    """The least n with M(first, c + n, x) < 0. None comes after one with M(|first|, ...) < 2."""
    if sign(first) in (0, 1):
        return None
    with precision(256):
        a, b, z = map(number, (first, c, x))
        for n in range(_MOST_COEFFICIENTS):
            if z.hypgeom_1f1(-a, b + n) < 2:
                return None
            if not (value := z.hypgeom_1f1(a, b + n)) > 0:
                if value < 0:
                    return n
                if not first.is_Integer or sign(sp.assoc_laguerre(-first, c + n - 1, x)) != 0:
                    break
    raise Unsupported("the sign of a coefficient is unknown")
