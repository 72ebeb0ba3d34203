"""For which values a kernel is completely monotone in y = r², and so definite in any dimension.

The calculus is that of Schilling, Song and Vondraček, "Bernstein Functions", ch. 1 and 3, with a
region in place of each truth value. Within it the symbol r stands for y.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from gensym.symbolic.analysis.evident_signs import evident_sign
from gensym.symbolic.expression.radial import r
from gensym.symbolic.positivity.verdict import in_y, show
from gensym.symbolic.ranges.family import Claim, Family
from gensym.symbolic.ranges.parametric_series import series_at_zero
from gensym.symbolic.ranges.regions import NONE, Region, intersection

_NESTING = 4
_SCHOENBERG = "So Ψ is strictly positive definite in every dimension (Schoenberg)."


def monotone_in_squares(family: Family) -> Iterator[Claim]:
    """By the calculus, for Ψ itself, or for minus its slope if it has a limit ≥ 0."""
    g = family.formula.xreplace({r: sp.sqrt(r)})
    name = f"Complete monotonicity. With y = r², Ψ = {in_y(g)} is finite at 0 and not constant"
    built = (
        "is made by sums and products from exponentials and negative powers of Bernstein "
        f"functions, such as y^p with p ≤ 1. {_SCHOENBERG}"
    )
    if found := monotone(family, g):
        proper = series_at_zero(family.formula, family.a).falls()
        yield Claim(True, found & proper, f"{name}, and {built}")
    if found := monotone(family, slope := _tidy(-g.diff(r))):
        far = series_at_zero(family.formula.xreplace({r: 1 / r}), family.a)
        found &= far.is_continuous() & family.signs(far.height).nonnegative
        proper = series_at_zero(family.formula, family.a).falls()
        reason = f"{name}, and has a limit ≥ 0. Minus its slope, {in_y(slope)}, {built}"
        yield Claim(True, found & proper, reason)


def power_of_distance(family: Family) -> Iterator[Claim]:
    """Ψ = φ(r^p) is completely monotone in r² if φ(r^q) is and p ≤ q, for y^(p/q) is Bernstein."""
    expr, a = family.formula, family.a
    inner = sorted((f for f in expr.atoms(sp.Pow) if f.base == r and f.exp.has(a)), key=str)
    if not inner:
        return
    p = -inner[0].exp if inner[0].exp.could_extract_minus_sign() else inner[0].exp
    outer = sp.powdenest(expr.xreplace({r: r ** (1 / p)}))
    if outer.has(a):
        return
    for q in (2, 1):
        model = family.with_formula(outer.xreplace({r: r**q})).radial
        verdict = family.judge(replace(model, dim=sp.Symbol("dim", positive=True)))
        if verdict.status == "proved":
            yield Claim(
                True,
                family.signs(p).positive & family.signs(q - p).nonnegative,
                f"Ψ = φ(r^p) with p = {show(p)} ≤ {q}, and φ(r^{q}) = {show(model.expr)} is "
                f"definite in every dimension. {verdict.reason} So it is completely monotone in "
                f"y = r², and stays so with the Bernstein function y^(p/{q}) for y. {_SCHOENBERG}",
            )
            return


def monotone(family: Family, f: sp.Expr, nesting: int = _NESTING) -> Region:
    """Where f, an analytic function of y > 0, is proved to be completely monotone."""
    if not f.has(r):
        return family.signs(f).nonnegative
    if f.is_Add:
        return intersection(monotone(family, term, nesting) for term in f.args)
    if f.is_Mul:
        c, rest = f.as_independent(r, as_Add=False)
        side = family.signs(c)
        factors = (monotone(family, factor, nesting) for factor in sp.Mul.make_args(rest))
        return side.zero | (side.positive and side.positive & intersection(factors))
    base, power = f.as_base_exp()
    if not base.has(r):
        return monotone_slope(family, -power * sp.log(base), nesting)
    if power.has(r):
        return NONE
    found = family.signs(-power).nonnegative
    found = found and found & _product_of_bernstein(family, base, nesting)
    return found | monotone(family, base, nesting) if power.is_Integer and power > 1 else found


def _product_of_bernstein(family: Family, g: sp.Expr, nesting: int) -> Region:
    """Where g is a positive Bernstein function, or a quadratic that splits into two such."""
    if not g.is_polynomial(r) or sp.degree(g, r) > 2:
        return monotone_slope(family, g, nesting) if evident_sign(g) == 1 else NONE
    c0, c1, c2 = (sp.Poly(g, r).nth(k) for k in range(3))
    margins = (family.signs(x).nonnegative for x in (c0, c2, c1**2 - 4 * c0 * c2))
    return family.signs(c1).positive & intersection(margins)


def monotone_slope(family: Family, g: sp.Expr, nesting: int = _NESTING) -> Region:
    """Where g′ is completely monotone, so that g is a Bernstein function if it is ≥ 0."""
    found = NONE
    if nesting:
        slope = g.diff(r)
        for form in dict.fromkeys((sp.powsimp(sp.expand_mul(slope, deep=False)), _tidy(slope))):
            found |= monotone(family, form, nesting - 1)
    return found


def _tidy(f: sp.Expr) -> sp.Expr:
    """As one product, in which the powers of each base are gathered."""
    factors = sp.Mul.make_args(sp.expand_power_base(sp.together(f, deep=True)))
    plain = (sp.powsimp(sp.expand_mul(x), combine="exp") if x.is_Add else x for x in factors)
    return sp.powsimp(sp.factor_terms(sp.Mul(*plain)), combine="exp")
