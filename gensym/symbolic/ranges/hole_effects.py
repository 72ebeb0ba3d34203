"""Oscillating families, for which the condition is necessary and sufficient."""

from collections.abc import Iterator

import sympy as sp

from gensym.symbolic.analysis.zeros import proved_signs, zeros
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.rules import bessel_form
from gensym.symbolic.fourier.terms import slope, terms
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.regions import ALL, Region, intersection, union
from gensym.symbolic.ranges.sign_regions import Signs


def bessel_family(family: Family) -> Iterator[Claim]:
    """J_ν(br)/r^ν has the transform (b² − t²)₊^(ν − s/2), up to a factor (Sonine).

    At ν = s/2 − 1 that is the uniform measure on a sphere, which beyond 1-D is enough for
    strictness (Sun 1993). Below, it is a distribution and no measure.
    """
    c, nu, b = bessel_form(family.formula)
    s = family.radial.dim
    proper, margin = family.signs(b).positive, family.signs(nu + 1 - s / 2)
    name = (
        f"Sonine's integral. Ψ is a multiple of J_ν(br)/r^ν with ν = {show(nu)}, so its transform"
    )
    definite = margin.positive | margin.zero & family.signs(s - 1).positive
    yield Claim(
        True,
        proper & family.signs(c).positive & definite,
        f"{name} is a positive measure on a ball, or for ν = s/2 − 1 on a sphere.",
    )
    reason = f"{name} is, for ν < s/2 − 1, too singular at t = b to be a measure."
    yield Claim(False, proper & margin.negative, reason)


def exponential_cosine(family: Family) -> Iterator[Claim]:
    """exp(−pr)·(A·cos qr + B·sin qr), which is Re C·e^(−zr) with C = A + iB and z = p + iq.

    The transform is a positive multiple of Re Cz/(z² + t²)^((s+1)/2), whose argument rises from
    arg C − s·arg z at t = 0 to arg C + arg z. So it is positive just if both are within ±π/2.
    """
    p, q, cosine, sine = _damped_wave(family.formula, 1)
    s, height, c, z = family.radial.dim, cosine, cosine + sp.I * sine, p + sp.I * q
    margins = [cosine * p - sine * q]
    if not s.is_Integer:
        margins.append(sp.pi / 2 + sp.atan(sine / cosine) - s * sp.atan(q / p))
    elif sine == 0:
        margins += [sp.tan(sp.pi / (2 * s)) * p - q] if s > 1 else []
    else:
        # Steps of arg z < π/2 cannot pass over the half plane in which the real part is negative.
        for _ in range(s):
            cosine, sine = sp.expand(cosine * p + sine * q), sp.expand(sine * p - cosine * q)
            margins.append(cosine)
    name = (
        f"With C = {show(c)}, z = {show(z)} and s = {s}, the transform is a positive multiple of "
        "Re Cz/(z² + t²)^((s+1)/2), whose argument rises from arg C − s·arg z to arg C + arg z."
    )
    proper = _all_positive(family, p, q, height)
    each = [family.signs(margin) for margin in margins]
    holds, fails = intersection(m.nonnegative for m in each), union(m.negative for m in each)
    yield Claim(True, proper & holds, f"{name} Both are within ±π/2, so it is positive (Bochner).")
    yield Claim(False, proper & fails, f"{name} One is beyond ±π/2, so it is negative somewhere.")


def exponential_sinc(family: Family) -> Iterator[Claim]:
    """exp(−pr)·sin(qr)/r, if and only if (s − 1)·arg z ≤ π, with z = p + iq.

    Beyond 1-D the transform is a positive multiple of −Im (z² + t²)^(−(s−1)/2).
    """
    p, q, cosine, sine = _damped_wave(
        family.formula.replace(sp.sinc, lambda x: sp.sin(x) / x) * r, 1
    )
    s = family.radial.dim
    if cosine != 0:
        return
    if not s.is_Integer:
        margin = family.signs(sp.pi - (s - 1) * sp.atan(q / p))
    else:
        margin = family.signs(sp.tan(sp.pi / (s - 1)) * p - q) if s > 3 else Signs(ALL)
    name = (
        f"With z = {show(p + sp.I * q)}, the transform in s > 1 dimensions is a positive multiple "
        "of −Im (z² + t²)^((1−s)/2), and the argument of that power rises from (1 − s)·arg z "
        "to 0."
    )
    proper = _all_positive(family, p, q, sine)
    yield Claim(True, proper & margin.nonnegative, f"{name} It stays above −π (Bochner, descent).")
    yield Claim(False, proper & margin.negative, f"{name} It passes −π, so the sign changes.")


def gaussian_cosine(family: Family) -> Iterator[Claim]:
    """exp(−r²)·cos(br), if and only if b is at most the first zero of the mass.

    The transform is e^(−t²/4)·Σ (bt/2)^(2j)/(2j)!·M_j, up to a factor, with M_j = ₁F₁((1−s)/2;
    j + 1/2; b²/4). Each M_j is a mean of M_0 over smaller b, so none is negative before M_0 is.
    Were the kernel definite for a larger b, a product with a Gaussian would lead back to one
    just beyond the zero.
    """
    p, q, cosine, sine = _damped_wave(family.formula, 2)
    if sine != 0 or not (s := family.radial.dim).is_Integer:
        return
    proper = _all_positive(family, p, q, cosine)
    name = (
        f"With b = {show(q / sp.sqrt(p))}, the transform is a Gaussian times a power series whose "
        "j-th coefficient has the sign of M_j = ₁F₁((1 − s)/2; j + 1/2; b²/4)."
    )
    margin = Signs(ALL) if s == 1 else family.signs(_first_zero_of_mass(s) - q / sp.sqrt(p))
    yield Claim(
        True,
        proper & margin.nonnegative,
        f"{name} M_j is a mean of M_0 over smaller b, so none is negative up to the first zero of "
        "M_0 (Bochner).",
    )
    yield Claim(
        False,
        proper & margin.negative,
        f"{name} Just beyond the first zero of M_0 the mass is negative, and a product with a "
        "Gaussian, which keeps definiteness, leads there from any larger b.",
    )


def _first_zero_of_mass(s: sp.Integer) -> sp.Expr:
    """∫ r^(s−1)·e^(−r²)·cos(br) dr is a derivative in b of a Gaussian, or of Dawson's integral."""
    line = sp.exp(-(r**2) / 4) * (1 if s.is_odd else sp.erfi(r / 2))
    mass, reach = sp.expand(line.diff(r, s - 1) * sp.exp(r**2 / 4)), sp.S(2)
    sides = proved_signs(mass, sp.S.Zero, reach)
    if len(sides) < 2 or sides[0] == sides[1]:
        raise Unsupported("the mass does not change sign")
    return zeros(mass, sp.S.Zero, reach)[0]


def _damped_wave(expr: sp.Expr, degree: int) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """The (p, q, A, B) of exp(−p·r^degree)·(A·cos qr + B·sin qr)."""
    phases = {wave.args[0] for wave in expr.atoms(sp.sin, sp.cos) if wave.has(r)}
    if len(phases) == 1:
        phase, x, y = phases.pop(), sp.Dummy(), sp.Dummy()
        found = terms(expr.xreplace({sp.cos(phase): x, sp.sin(phase): y}))
        if len(found) == 1 and (found[0].power, found[0].rest) == (0, 1):
            wave = found[0].coefficient
            cosine, sine = wave.diff(x), wave.diff(y)
            if not sp.Tuple(cosine, sine).has(x, y) and wave.xreplace({x: 0, y: 0}) == 0:
                return slope(-found[0].exponent, degree), slope(phase), cosine, sine
    raise Unsupported("not a damped wave")


def _all_positive(family: Family, *values: sp.Expr) -> Region:
    return intersection(family.signs(value).positive for value in values)
