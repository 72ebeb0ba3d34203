"""Formulas in terms of exp, log, sin, cos and powers, where they can be."""

import math

import sympy as sp

from gensym.symbolic.radial import r

_IDENTITIES = {
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.sinc: lambda x: sp.sin(x) / x,
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.tanh: lambda x: 1 - 2 / (sp.exp(2 * x) + 1),
    sp.coth: lambda x: 1 + 2 / (sp.exp(2 * x) - 1),
    sp.sech: lambda x: 2 / (sp.exp(x) + sp.exp(-x)),
    sp.csch: lambda x: 2 / (sp.exp(x) - sp.exp(-x)),
}
_HANKEL_TERMS = 18


def elementary(expr: sp.Expr) -> sp.Expr:
    for function, identity in _IDENTITIES.items():
        expr = expr.replace(function, identity)
    bessels = expr.atoms(sp.besselj, sp.bessely, sp.besselk)
    halves = {f: _hankel(f, int(abs(f.order)) + 1) for f in bessels if (2 * f.order).is_odd}
    return expr.xreplace(halves)


def far_form(expr: sp.Expr) -> tuple[float, sp.Expr] | None:
    """A radius, and the formula beyond it with Hankel's expansions for J and Y.

    No table could follow their oscillation to infinity.
    """
    radius, expansions = 0.0, {}
    for bessel in expr.atoms(sp.besselj, sp.bessely):
        factor, power = bessel.argument.as_coeff_exponent(r)
        if factor.is_number and bessel.order.is_number and factor > 0 and power > 0:
            radius = max(radius, float(((32 + bessel.order**2) / factor) ** (1 / power)))
            expansions[bessel] = _hankel(bessel, _HANKEL_TERMS)
    return (radius, expr.xreplace(expansions)) if expansions else None


def _hankel(bessel: sp.Expr, count: int) -> sp.Expr:
    """The expansion for a large argument (DLMF 10.17, 10.40), which ends at half-odd orders."""
    order, x = bessel.args
    series = [
        sp.prod(4 * order**2 - (2 * j + 1) ** 2 for j in range(k)) / (8 * x) ** k / math.factorial(k)
        for k in range(count)
    ]
    if bessel.func is sp.besselk:
        return sp.sqrt(sp.pi / (2 * x)) * sp.exp(-x) * sp.Add(*series)
    even, odd = (sp.Add(*series[i::4]) - sp.Add(*series[i + 2 :: 4]) for i in (0, 1))
    lag = sp.pi * (2 * order + (1 if bessel.func is sp.besselj else 3)) / 4
    cosine = sp.cos(x) * sp.cos(lag) + sp.sin(x) * sp.sin(lag)
    sine = sp.sin(x) * sp.cos(lag) - sp.cos(x) * sp.sin(lag)
    return sp.sqrt(2 / (sp.pi * x)) * (even * cosine - odd * sine)
