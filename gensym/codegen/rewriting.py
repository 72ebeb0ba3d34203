"""Formulas in terms of exp, log, sin, cos and powers, where they can be."""

import math

import sympy as sp

from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import r

# Fewer terms serve farther out, where more would overflow.
_HANKEL_STAGES = ((1.0, 18), (1e4, 5), (1e8, 2))


def in_elementary_functions(expr: sp.Expr) -> sp.Expr:
    for function in FUNCTIONS.values():
        if function.elementary:
            expr = expr.replace(function.head, function.elementary)
    bessels = expr.atoms(sp.besselj, sp.bessely, sp.besselk)
    halves = {f: _hankel(f, int(abs(f.order)) + 1) for f in bessels if (2 * f.order).is_odd}
    return expr.xreplace(halves)


def far_forms(expr: sp.Expr) -> list[tuple[float, sp.Expr]]:
    """Radii, each with the formula beyond it in Hankel's expansions for J and Y.

    No table could follow their oscillation to infinity.
    """
    growth = {f: f.argument.as_coeff_exponent(r) for f in expr.atoms(sp.besselj, sp.bessely)}
    growth = {f: (c, p) for f, (c, p) in growth.items() if c.is_number and c > 0 and p > 0}
    return [
        (
            max(float(far * (32 + f.order**2) / c) ** float(1 / p) for f, (c, p) in growth.items()),
            expr.xreplace({f: _hankel(f, count) for f in growth}),
        )
        for far, count in _HANKEL_STAGES
        if growth
    ]


def _hankel(bessel: sp.Expr, count: int) -> sp.Expr:
    """The expansion for a large argument (DLMF 10.17, 10.40), which ends at half-odd orders."""
    order, x = bessel.args
    series = [
        sp.prod(4 * order**2 - (2 * j + 1) ** 2 for j in range(k))
        / (8 * x) ** k
        / math.factorial(k)
        for k in range(count)
    ]
    if bessel.func is sp.besselk:
        return sp.sqrt(sp.pi / (2 * x)) * sp.exp(-x) * sp.Add(*series)
    even, odd = (sp.Add(*series[i::4]) - sp.Add(*series[i + 2 :: 4]) for i in (0, 1))
    lag = sp.pi * (2 * order + (1 if bessel.func is sp.besselj else 3)) / 4
    cosine = sp.cos(x) * sp.cos(lag) + sp.sin(x) * sp.sin(lag)
    sine = sp.sin(x) * sp.cos(lag) - sp.cos(x) * sp.sin(lag)
    return sp.sqrt(2 / (sp.pi * x)) * (even * cosine - odd * sine)
