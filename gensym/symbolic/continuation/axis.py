"""An even formula on the imaginary axis, where it is real up to its first singularity."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.zeros import zeros
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported

_QUOTIENTS = {
    sp.tanh: lambda z: sp.sinh(z) / sp.cosh(z),
    sp.coth: lambda z: sp.cosh(z) / sp.sinh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.sinc: lambda z: sp.sin(z) / z,
}


def even_formulas(functions: Sequence[Radial]) -> list[sp.Expr]:
    """Their formulas. Raises `Unsupported` unless each is a single even one, without parameters."""
    if any(f.parameters or len(f.pieces) > 1 or f.support != sp.oo for f in functions):
        raise Unsupported("the kernel is not one formula")
    formulas = [_with_visible_poles(function.expr) for function in functions]
    if not all(map(is_even, formulas)):
        raise Unsupported("the formula is not seen to be even")
    return formulas


def _with_visible_poles(expr: sp.Expr) -> sp.Expr:
    """`expr` with a denominator for each pole that a hyperbolic function hides."""
    for head, quotient in _QUOTIENTS.items():
        expr = expr.replace(head, quotient)
    return expr


@lru_cache(maxsize=256)
def is_even(expr: sp.Expr) -> bool:
    """Whether algebra shows the formula to be the same at −r, as e^(−r)/(1 + e^(−r))² is."""
    if (mirrored := expr.xreplace({r: -r})) == expr:
        return True
    if not any((call.exp / r).is_number for call in expr.atoms(sp.exp)):
        return False
    difference = (expr - mirrored).rewrite((sp.sinh, sp.cosh), sp.exp)
    shares = [call.exp.as_coeff_Mul(rational=True)[0].q for call in difference.atoms(sp.exp)]
    return sp.cancel(sp.together(at(difference, math.lcm(*shares) * r))) == 0


def first_singularity(expr: sp.Expr, length: float) -> sp.Expr | None:
    """The least a > 0 for which the base of a root or a denominator is seen to vanish at r = ia.

    It only says where to look: one that is missed makes the proof of analyticity fail.
    """
    powers = [p for p in expr.atoms(sp.Pow) if p.has(r) and not (p.exp.is_Integer and p.exp > 0)]
    bases = sorted({power.base for power in powers} - {r}, key=sp.default_sort_key)
    for octave in range(-9, 10, 2):
        low = sp.Rational(101, 100) * sp.S(2) ** (round(math.log2(length)) + octave)
        if found := [zero for base in bases for zero in _zeros_on_axis(base, low, 4 * low)]:
            return min(found, key=float)
    return None


@lru_cache(maxsize=512)
def _zeros_on_axis(base: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    turned = at(base, sp.I * r)
    real, imaginary = turned.as_real_imag() if turned.has(sp.I) else (turned, sp.S.Zero)
    with suppress(Unsupported, InputError):
        found = zeros(real or imaginary, low, high)
        return [a for a in found if not a.has(sp.Float) and sign(at(turned, a)) == 0]
    return []
