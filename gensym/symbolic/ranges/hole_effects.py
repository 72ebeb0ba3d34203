"""Three oscillating families, for which the condition is necessary and sufficient."""

from collections.abc import Iterator

import sympy as sp

from gensym.symbolic.analysis.zeros import proved_signs, zeros
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.rules import bessel_form
from gensym.symbolic.fourier.terms import slope
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.regions import ALL, Region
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
    """exp(−pr)·cos(qr), if and only if θ = atan(q/p) ≤ π/(2s).

    With z = p + iq the transform is a positive multiple of Re z/(z² + t²)^((s+1)/2), whose
    argument rises from −sθ at t = 0 to θ.
    """
    proper, p, q = _damped_cosine(family, 1)
    s = family.radial.dim
    if s == 1:
        margin = Signs(ALL)
    elif s.is_Integer:
        margin = family.signs(sp.tan(sp.pi / (2 * s)) * p - q)
    else:
        margin = family.signs(sp.pi / 2 - s * sp.atan(q / p))
    name = (
        f"With z = {show(p + sp.I * q)}, the transform is a positive multiple of Re z/(z² + t²)^"
        f"((s+1)/2), whose argument rises from −s·arg z to arg z. Here s = {s}, and arg z"
    )
    yield Claim(True, proper & margin.nonnegative, f"{name} ≤ π/(2s), so it is positive (Bochner).")
    yield Claim(False, proper & margin.negative, f"{name} > π/(2s), so it changes sign.")


def gaussian_cosine(family: Family) -> Iterator[Claim]:
    """exp(−r²)·cos(br), if and only if b is at most the first zero of the mass.

    The transform is e^(−t²/4)·Σ (bt/2)^(2j)/(2j)!·M_j, up to a factor, with M_j = ₁F₁((1−s)/2;
    j + 1/2; b²/4). Each M_j is a mean of M_0 over smaller b, so none is negative before M_0 is.
    Were the kernel definite for a larger b, a product with a Gaussian would lead back to one
    just beyond the zero.
    """
    proper, p, q = _damped_cosine(family, 2)
    if not (s := family.radial.dim).is_Integer:
        return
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


def _damped_cosine(family: Family, degree: int) -> tuple[Region, sp.Expr, sp.Expr]:
    """The p and q of c·exp(−p·r^degree)·cos(qr), after the region in which all are positive."""
    c, rest = family.formula.as_independent(r, as_Add=False)
    waves, others = sp.sift(sp.Mul.make_args(rest), lambda f: isinstance(f, sp.cos), binary=True)
    if len(waves) != 1 or not others or not all(isinstance(f, sp.exp) for f in others):
        raise Unsupported("not a damped cosine")
    p, q = slope(-sp.Add(*(f.exp for f in others)), degree), slope(waves[0].args[0])
    return family.signs(c).positive & family.signs(p).positive & family.signs(q).positive, p, q
