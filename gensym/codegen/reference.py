"""True values of a formula, against which its floating-point forms are checked."""

import math
from collections.abc import Iterable
from functools import reduce
from operator import add, mul
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq

from gensym.checks import Array
from gensym.errors import DerivationError
from gensym.symbolic.radial import r

_UNARY = {"exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "csch", "coth", "cot"}
_UNARY |= {"sec", "csc", "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc", "erfi"}
_UNARY |= {"gamma", "sinc", "Si", "Ci", "Ei"}
_WITH_ORDER = {
    "besselj": "bessel_j",
    "bessely": "bessel_y",
    "besseli": "bessel_i",
    "besselk": "bessel_k",
    "uppergamma": "gamma_upper",
    "lowergamma": "gamma_lower",
    "expint": "expint",
}


class Reference:
    """A formula in r, in ball arithmetic whose precision rises until a double is pinned down."""

    def __init__(self, expr: sp.Expr) -> None:
        self._steps: list[tuple[Any, list[int]]] = []
        self._places: dict[sp.Expr, int] = {r: 0}
        self._result = self._place(expr)

    def __call__(self, xs: Iterable[float]) -> Array:
        """Rounded values; NaN where the formula has none."""
        return np.array([self.at(x) for x in xs], dtype=float)

    def at(self, x: float, step: float = 0.0) -> float:
        """The value at x + step, the sum being taken exactly."""
        for bits in (128, 512, 2048, 8192):
            with ctx.workprec(bits):
                balls = [arb(float(x)) + float(step)]
                for operation, places in self._steps:
                    balls.append(operation(*[balls[place] for place in places]))
                ball = balls[self._result]
                if ball.is_finite() and ball.rel_accuracy_bits() > 60:
                    return float(ball.mid())
                if ball.is_finite() and float(ball.abs_upper()) == 0:
                    return 0.0
                if bits > 512 and not ball.is_finite():
                    break
        return math.nan

    def _place(self, expr: sp.Expr) -> int:
        if expr not in self._places:
            operation, arguments = _operation(expr)
            places = [self._place(argument) for argument in arguments]
            self._steps.append((operation, places))
            self._places[expr] = len(self._steps)
        return self._places[expr]


def _operation(expr: sp.Expr) -> tuple[Any, tuple[sp.Expr, ...]]:
    name = type(expr).__name__
    if expr.is_Rational or expr.is_Float:
        exact = fmpq(sp.Rational(expr).p, sp.Rational(expr).q)
        return lambda: arb(exact), ()
    if expr is sp.pi:
        return arb.pi, ()
    if expr.is_Add or expr.is_Mul:
        join = add if expr.is_Add else mul
        return lambda *balls: reduce(join, balls), expr.args
    if expr.is_Pow and expr.exp.is_Integer:
        power = int(expr.exp)
        return lambda ball: ball**power, (expr.base,)
    if expr.is_Pow:
        return pow, expr.args
    if name in _UNARY:
        return getattr(arb, name.lower()), expr.args
    if name in _WITH_ORDER:
        return lambda order, ball: getattr(ball, _WITH_ORDER[name])(order), expr.args
    return _through_mpmath(expr), (r,)


def _through_mpmath(expr: sp.Expr) -> Any:
    """What FLINT lacks: mpmath's value, with its change under more precision as the radius."""
    try:
        function = sp.lambdify(r, expr, "mpmath", docstring_limit=0)
        function(mpmath.mpf(0.7))
    except (NameError, TypeError, NotImplementedError):
        raise DerivationError(f"`{type(expr).__name__}` has no compiled form.") from None
    except (ValueError, ArithmeticError):
        pass

    def value(ball: arb) -> arb:
        found = []
        for bits in (ctx.prec, ctx.prec + 40):
            with mpmath.workprec(bits):
                try:
                    number = mpmath.mpc(function(mpmath.mpf(tuple(map(int, ball.mid().man_exp())))))
                except (ValueError, ArithmeticError, mpmath.libmp.NoConvergence):
                    return arb.nan()
                if not mpmath.isfinite(number) or abs(number.imag) > 1e-25 * abs(number.real):
                    return arb.nan()
                found.append(arb(number.real))
        return found[0].union(found[1])

    return value
