"""Self-convolution: kernels whose transform is a square, and so may touch zero."""

from functools import reduce

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import is_smooth
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import Radial, r, t
from gensym.symbolic.fourier.rules import from_line
from gensym.symbolic.fourier.terms import slope
from gensym.symbolic.positivity.transform_sign import BOCHNER
from gensym.symbolic.positivity.verdict import Verdict, proved, show

_MOST_HARMONICS = 40


def square(radial: Radial) -> Verdict | None:
    """In an odd dimension the transform is rational in t and a tangent, and can be factored."""
    if radial.support == sp.oo or radial.parameters:
        return None
    form, u = from_line(radial), sp.Symbol("u", real=True)
    rates = {
        wave: slope(wave.args[0].xreplace({t: r}))
        for wave in sp.ordered(form.atoms(sp.sin, sp.cos))
        if wave.has(t)
    }
    if not all((rate / radial.support).is_Rational for rate in rates.values()) or not rates:
        return None
    # Given a list, SymPy stops at the first gcd of 1, though a fraction may follow.
    unit = radial.support * reduce(sp.gcd, (rate / radial.support for rate in rates.values()))
    if radial.support / unit > _MOST_HARMONICS:
        return None
    rational = {}
    for wave, rate in rates.items():
        n = rate / unit
        part = sp.expand((1 + sp.I * u) ** (2 * n)).as_real_imag()[isinstance(wave, sp.sin)]
        rational[wave] = part / (1 + u**2) ** n
    factored = sp.factor(sp.together(form.xreplace(rational)))
    if not all(_is_nonnegative(factor, u) for factor in sp.Mul.make_args(factored)):
        return None
    return proved(
        f"Self-convolution. With u = {show(sp.tan(unit * t / 2))} the transform is "
        f"{show(factored)}, a product of squares and positive terms. {BOCHNER}"
    )


def _is_nonnegative(factor: sp.Expr, u: sp.Symbol) -> bool:
    if not factor.has(t, u):
        return sign(factor) == 1
    base, power = factor.as_base_exp()
    if not (power.is_Integer and base.is_polynomial(t, u) and not base.has(sp.I)):
        return False
    terms = sp.Poly(base, t, u).terms()
    return power.is_even or all(j % 2 == 0 and sign(c) == 1 for (_, j), c in terms)


def euclid_hat(radial: Radial) -> Verdict | None:
    """The volume shared by two n-balls has the slope −c·(R² − r²)^((n−1)/2)."""
    expr, radius = radial.expr, radial.support
    if radius == sp.oo or radial.parameters or len(radial.pieces) > 1:
        return None
    if not expr.has(sp.acos, sp.asin):
        return None
    if not is_smooth(expr, sp.S.Zero, radius) or sign(limit(expr, radius, "-")) != 0:
        return None
    falling = -derivative(expr)
    n = sp.cancel(1 + (r**2 - radius**2) / r * sp.factor(derivative(falling) / falling))
    if not (n.is_Integer and n >= radial.dim and sign(at(falling, radius / 2)) == 1):
        return None
    return proved(
        f"Self-convolution. −Ψ′ is a positive multiple of ({radius**2} − r²)^({(n - 1) / 2}), so Ψ "
        f"is a multiple of the self-convolution of a ball in R^{n}. Its transform there is a "
        f"square, so Ψ is strictly positive definite in up to {n} dimensions."
    )
