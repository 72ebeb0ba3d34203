"""Formulas in terms of exp, log, sin, cos and powers, where they can be."""

import math

import sympy as sp

from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import r

# Fewer terms serve farther out, where more would overflow.
_HANKEL_STAGES = ((1.0, 18), (1e4, 5), (1e8, 2))
_MOST_RECURRED = 8  # the formula's tree grows exponentially with this


def in_elementary_functions(expr: sp.Expr) -> sp.Expr:
    for function in FUNCTIONS.values():
        if function.elementary:
            expr = expr.replace(function.head, function.elementary)
    bessels = expr.atoms(sp.besselj, sp.bessely, sp.besselk)
    halves = {f: _hankel(f, int(abs(f.order)) + 1) for f in bessels if (2 * f.order).is_odd}
    return expr.xreplace(halves)


def with_fewer_bessels(expr: sp.Expr) -> sp.Expr:
    """Each K by the two orders below it, if the formula has both (DLMF 10.29.1). K is slow."""
    calls = {f: f for f in expr.atoms(sp.besselk) if f.order.is_number}
    for f in sorted(calls, key=lambda f: f.order)[:_MOST_RECURRED]:
        lower, lowest = (calls.get(sp.besselk(f.order - n, f.argument)) for n in (1, 2))
        if f.order > 1 and lower is not None and lowest is not None:
            calls[f] = lowest + 2 * (f.order - 1) / f.argument * lower
    return expr.xreplace(calls)


def far_forms(expr: sp.Expr) -> list[tuple[float, sp.Expr]]:
    """Radii, each with the formula beyond it in the expansions of J, Y, Si and Ci.

    No table could follow their oscillation to infinity.
    """
    waves = expr.atoms(sp.besselj, sp.bessely, sp.Si, sp.Ci)
    growth = {f: f.args[-1].as_coeff_exponent(r) for f in waves}
    growth = {f: (c, p) for f, (c, p) in growth.items() if c.is_number and c > 0 and p > 0}
    return [
        (
            max(float(far * _onset(f) / c) ** float(1 / p) for f, (c, p) in growth.items()),
            expr.xreplace({f: _far_form(f, count) for f in growth}),
        )
        for far, count in _HANKEL_STAGES
        if growth
    ]


def _onset(wave: sp.Expr) -> sp.Expr:
    """The argument from which the longest expansion is exact to rounding."""
    return 32 + wave.order**2 / 2 if len(wave.args) == 2 else sp.Integer(64)


def _far_form(wave: sp.Expr, count: int) -> sp.Expr:
    """For the sine and cosine integrals, DLMF 6.2.19, 6.2.20 and 6.12."""
    if len(wave.args) == 2:
        return _hankel(wave, count)
    x = wave.args[0]
    series = [(-1) ** (k // 2) * math.factorial(k) / x ** (k + 1) for k in range(count + 2)]
    f, g = sp.Add(*series[::2]), sp.Add(*series[1::2])
    if wave.func is sp.Si:
        return sp.pi / 2 - f * sp.cos(x) - g * sp.sin(x)
    return f * sp.sin(x) - g * sp.cos(x)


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
