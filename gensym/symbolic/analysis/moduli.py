"""Bounds on |f| over a complex box. A ball for exp(z) soon holds 0, but its modulus never does."""

from collections.abc import Callable
from functools import lru_cache, reduce
from operator import mul

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.balls import complex_function, number
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r

Modulus = Callable[[acb], tuple[arb, arb]]

_UNKNOWN = arb(0), arb.nan()


@lru_cache(maxsize=4096)
def modulus_function(expr: sp.Expr) -> Modulus:
    """The least and the largest |expr| on a box. A finite largest also proves it analytic there."""
    if expr.has(r) and (expr.is_Add or expr.is_Mul) and not expr.is_polynomial(r):
        parts = [modulus_function(part) for part in expr.args]
        combine = _of_sum if expr.is_Add else _of_product

        def structured(box: acb) -> tuple[arb, arb]:
            return combine([part(box) for part in parts])

        return _sharper(structured, _of_ball(expr)) if expr.is_Add else structured
    if expr.is_Pow and expr.exp.is_Integer:
        return _of_power(modulus_function(expr.base), int(expr.exp))
    if isinstance(expr, sp.exp):
        return _of_exponential(complex_function(expr.exp, analytic=True))
    if (function := called(expr)) and function.elementary:
        return _sharper(modulus_function(function.elementary(*expr.args)), _of_ball(expr))
    if function and function.majorant and not any(order.has(r) for order in expr.args[:-1]):
        return _sharper(_of_majorant(function.majorant, expr), _of_ball(expr))
    return _of_ball(expr)


def _of_majorant(majorant: Callable[..., arb], call: sp.Expr) -> Modulus:
    argument = complex_function(call.args[-1], analytic=True)

    def modulus(box: acb) -> tuple[arb, arb]:
        if not ((z := argument(box)).is_finite() and z.real > 0):
            return _UNKNOWN
        return arb(0), majorant(*map(number, call.args[:-1]), z).abs_upper()

    return modulus


def _of_ball(expr: sp.Expr) -> Modulus:
    enclose = complex_function(expr, analytic=True)

    def modulus(box: acb) -> tuple[arb, arb]:
        value = enclose(box)
        return (value.abs_lower(), value.abs_upper()) if value.is_finite() else _UNKNOWN

    return modulus


def _sharper(first: Modulus, otherwise: Modulus) -> Modulus:
    """The first, narrowed by the other where its two bounds lie far apart."""

    def modulus(box: acb) -> tuple[arb, arb]:
        low, high = first(box)
        if high < 4 * low:
            return low, high
        least, largest = otherwise(box)
        return max(low, least), largest if largest < high or not high.is_finite() else high

    return modulus


def _of_sum(parts: list[tuple[arb, arb]]) -> tuple[arb, arb]:
    highs = [high for _, high in parts]
    if not (total := sum(highs, arb(0))).is_finite():
        return _UNKNOWN
    lows = ((low - sum(highs[:k] + highs[k + 1 :])).lower() for k, (low, _) in enumerate(parts))
    return max([arb(0), *lows]), total.upper()


def _of_product(parts: list[tuple[arb, arb]]) -> tuple[arb, arb]:
    lows, highs = zip(*parts, strict=True)
    if not all(high.is_finite() for high in highs):
        return _UNKNOWN
    return reduce(mul, lows).abs_lower(), reduce(mul, highs).abs_upper()


def _of_power(base: Modulus, n: int) -> Modulus:
    def modulus(box: acb) -> tuple[arb, arb]:
        low, high = base(box)
        if not high.is_finite() or (n < 0 and not low > 0):
            return _UNKNOWN
        least, largest = (low, high) if n > 0 else (high, low)
        return (least**n).abs_lower(), (largest**n).abs_upper()

    return modulus


def _of_exponential(exponent: Callable[[acb], acb]) -> Modulus:
    def modulus(box: acb) -> tuple[arb, arb]:
        if not (value := exponent(box)).is_finite():
            return _UNKNOWN
        return value.real.lower().exp().abs_lower(), value.real.upper().exp().abs_upper()

    return modulus
