"""Askey's truncated powers, Wendland's integrals of them, and those of Kuttner and Golubov."""

from collections.abc import Iterator
from itertools import accumulate

import sympy as sp

from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import powers
from gensym.symbolic.positivity.verdict import show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.regions import intersection, union

_MOST_DEGREE = 12

RIESZ_MIXTURE = (
    "(1 − r^λ)₊^ν is a positive mixture of dilations of any such function with a larger λ or a "
    "smaller ν, since the ratio of their Mellin transforms is completely monotone."
)


def wendland_mixture(family: Family) -> Iterator[Claim]:
    """(1 − r)₊^ν times a polynomial is Σ c_k·I^k (1 − r)₊^(ν−k), where I f = ∫_r^∞ u f(u) du.

    The k-th term has in R^s the transform that (1 − r)₊^(ν−k) has in R^(s+2k), which is ≥ 0 if
    ν − k ≥ (s + 2k + 1)/2 (Askey 1973; Wendland, Scattered Data Approximation, ch. 9).
    """
    inwards = _on_unit_ball(family).xreplace({r: 1 - r})
    found = powers(inwards.replace(lambda f: f.is_Pow, lambda f: sp.expand_mul(f.base) ** f.exp))
    some = min(found, key=sp.default_sort_key)
    steps = {sp.expand(power - some): c for power, c in found.items()}
    if not all(step.is_Integer for step in steps) or max(steps) - min(steps) > _MOST_DEGREE:
        return
    nu, s = some + min(steps), family.radial.dim
    parts = [steps.get(j, sp.S.Zero) for j in range(min(steps), max(steps) + 1)]
    weights = []
    for k in range(len(parts)):
        # Taking off a multiple of (1 − r)^(ν−k) leaves no slope at 0, so that −d/dr divides by r.
        slopes = [c * (nu - k + j) for j, c in enumerate(parts)]
        weights.append(sp.factor(sp.Add(*slopes) / (nu - k)))
        slopes[0] -= sp.Add(*slopes)
        parts = list(accumulate(slopes))[:-1]
    each = [family.signs(c) for c in weights]
    definite = union(c.positive for c in each) & intersection(
        c.zero | c.positive & family.signs(nu - k - (s + 2 * k + 1) / 2).nonnegative
        for k, c in enumerate(each)
    )
    if len(weights) == 1:
        reason = f"Ψ is a positive multiple of (1 − r/R)₊^ν, and ν = {show(nu)} ≥ ({s} + 1)/2."
    else:
        reason = (
            f"Scaled to the support 1, Ψ = Σ c_k·I^k (1 − r)₊^(ν−k), with ν = {show(nu)}, "
            f"I f = ∫_r^∞ u f(u) du and c = ({', '.join(map(show, weights))}). Each c_k is 0, or "
            f"positive with ν − k ≥ ({s} + 2k + 1)/2, and I takes a function that is definite in "
            "R^(s+2) to one that is so in R^s."
        )
    yield Claim(True, definite, f"Askey's criterion. {reason}")


def kuttner_golubov(family: Family) -> Iterator[Claim]:
    """(1 − r^λ)₊^ν with λ ≤ 1 and ν ≥ (s + 1)/2, as a mixture of Askey's functions."""
    height, lam, nu = riesz_form(family)
    yield Claim(
        True,
        family.signs(height).positive
        & family.signs(1 - lam).nonnegative
        & family.signs(nu - (family.radial.dim + 1) / 2).nonnegative,
        f"{RIESZ_MIXTURE} Here λ = {show(lam)} ≤ 1 and ν = {show(nu)} ≥ ({family.radial.dim} + "
        "1)/2, so Askey's criterion holds for the function with λ = 1.",
    )


def riesz_form(family: Family) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The (c, λ, ν) of c·(1 − (r/R)^λ)₊^ν, with λ > 0.

    Its Mellin transform is M(z) = Γ(z/λ)·Γ(ν + 1)/(λ·Γ(z/λ + ν + 1)), so −(log M)′ is the Laplace
    transform of (1 − e^(−(ν+1)λu))/(1 − e^(−λu)). For ν > 0 that falls with λ and rises with ν,
    which proves `RIESZ_MIXTURE` by Bernstein's theorem.
    """
    c, rest = _on_unit_ball(family).as_independent(r, as_Add=False)
    base, nu = rest.as_base_exp()
    found = powers(base)
    height = found.pop(sp.S.Zero, sp.S.Zero)
    if len(found) == 1 and not nu.has(r):
        ((lam, slope),) = found.items()
        if sp.expand(height + slope) == 0 and not ~family.signs(lam).positive:
            return c * height**nu, lam, nu
    raise Unsupported("not a truncated power")


def _on_unit_ball(family: Family) -> sp.Expr:
    (_, radius, expr), *others = family.radial.pieces
    if others or radius == sp.oo:
        raise Unsupported("the kernel is not one piece on a ball")
    return expr.xreplace({r: radius * r})
