"""Two oscillating families, for which the exact range of dimensions is known."""

import sympy as sp

from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.fourier.rules import bessel_form
from gensym.symbolic.fourier.terms import slope, terms
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show


def bessel_kernel(radial: Radial) -> Verdict | None:
    """J_ν(ar)/r^ν, the transform of a sphere in 2ν + 2 dimensions."""
    c, nu, a = bessel_form(radial.expr)
    if radial.support != sp.oo or sign(c) != 1 or sign(a) != 1:
        return None
    name = f"Ψ is a positive multiple of J_ν({show(a * r)})/r^ν with ν = {nu}"
    match sign(nu + 1 - radial.dim / 2):
        case 1:
            return proved(
                f"Sonine's integral. {name}. As ν > s/2 − 1, its transform is a positive multiple "
                f"of ({show(a**2)} − t²)^(ν − s/2) for t < {show(a)}, and 0 beyond. So Ψ is "
                "strictly positive definite (Bochner)."
            )
        case 0 if radial.dim.is_Integer and radial.dim > 1:
            return proved(
                f"Sonine's integral. {name}, the transform of the uniform measure on a sphere in "
                f"R^{radial.dim}. No sum of distinct plane waves vanishes on a sphere, so Ψ is "
                "strictly positive definite (Sun 1993)."
            )
    return None


def bessel_kernel_fails(radial: Radial) -> Verdict | None:
    _, nu, _ = bessel_form(radial.expr)
    if radial.support != sp.oo or sign(nu + 1 - radial.dim / 2) != -1:
        return None
    return disproved(
        f"Ψ is a multiple of J_ν(ar)/r^ν with ν = {nu} < s/2 − 1. Its transform, a multiple of "
        "(a² − t²)₊^(ν − s/2), is a distribution too singular at t = a to be a measure."
    )


def damped_cosine(radial: Radial) -> Verdict | None:
    """exp(−ar)·cos(br), where b/a ≤ tan(π/2s)."""
    found = terms(radial.expr)
    if radial.support != sp.oo or len(found) != 2 or not radial.dim.is_Integer:
        return None
    (c, power, exponent, rest), other = found
    a, b = slope(-exponent).as_real_imag()
    mirrored = (c, 0, sp.expand(sp.conjugate(exponent)), 1)
    if (power, rest) != (0, 1) or other != mirrored or sign(c) != 1 or sign(a) != 1:
        return None
    edge = sp.pi / (2 * radial.dim)
    if sign(a * sp.sin(edge) - abs(b) * sp.cos(edge)) not in (0, 1):
        return None
    return proved(
        f"Exact sign. With z = {show(a + sp.I * abs(b))}, the transform is a positive multiple of "
        "Re z/(z² + t²)^((s+1)/2), whose argument lies between −s·arg z and arg z. As arg z ≤ "
        "π/(2s), it is positive for t > 0. So Ψ is strictly positive definite (Bochner)."
    )
