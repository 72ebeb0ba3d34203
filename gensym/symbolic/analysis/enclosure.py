"""Expressions in complex balls, as transforms and rigorous quadrature need, and exact signs."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.balls import precision
from gensym.symbolic.expression.radial import r

# The flag asks for a non-finite ball wherever the function may fail to be analytic,
# which is what `acb.integral` needs to bound its error.
Function = Callable[[acb, bool], acb]

_MEROMORPHIC = {
    **{name: name for name in ("exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinc", "gamma")},
    **{name: name for name in ("sinh", "cosh", "tanh", "coth", "sech", "csch", "erf", "erfc")},
    "erfi": "erfi",
    "Si": "si",
    "airyai": "airy_ai",
}
_CUT_ON_THE_LEFT = {
    "log": "log",
    "atan": "atan",
    "asinh": "asinh",
    "Ci": "ci",
    "expint": "expint",
    **{f"bessel{kind}": f"bessel_{kind}" for kind in "ijky"},
    "uppergamma": "gamma_upper",
    "lowergamma": "gamma_lower",
}
_CUT_BEYOND_ONE = {"asin", "acos", "atanh"}
_CONSTANTS = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.I: lambda: 1j,
}
_MOST_BITS = 1 << 14
_UNDERFLOW = arb(2) ** -1100


class Unsupported(Exception):
    """An expression that this way of reasoning cannot handle."""


@lru_cache(maxsize=512)
def function(expr: sp.Expr, variable: sp.Symbol = r, slack: float = 0.0) -> Function:
    """`expr` as a function of a complex ball. Each Float gets the relative radius `slack`."""
    if expr == variable:
        return lambda x, analytic: x
    node = _node(expr, variable, slack)
    if expr.has(variable):
        return node
    known: dict[int, acb] = {}

    def constant(x: acb, analytic: bool) -> acb:
        if (bits := ctx.prec) not in known:
            known[bits] = node(x, False)
        return known[bits]

    return constant


def number(expr: sp.Expr) -> arb:
    """A real constant, at the working precision."""
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    return function(expr)(acb(0), False).real


def sign(expr: sp.Expr) -> int | None:
    """The sign of a real constant for all values of its parameters, or None if it is unknown."""
    if expr.free_symbols:
        form = sp.factor(expr)
        return 1 if form.is_positive else -1 if form.is_negative else 0 if form == 0 else None
    if expr.is_Rational or expr.is_infinite:
        return 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else _zero(expr)
    for bits in (128, 1024):
        with precision(bits):
            value = function(expr)(acb(0), False)
        if not value.imag.contains(0):
            return None
        if value.real > 0 or value.real < 0:
            return 1 if value.real > 0 else -1
    return _zero(sp.expand(expr)) if sp.expand(expr) == 0 else _zero(sp.simplify(expr))


def sharpen(evaluate: Callable[[], arb], bits: int = 55) -> arb:
    """Raise the precision until the ball has `bits` good bits, or is too small for a double."""
    working = bits + 45
    while True:
        with precision(working):
            value = evaluate()
        if not value.is_finite():
            if working > 1000:
                return value
        elif value.rel_accuracy_bits() >= bits or abs(value) < _UNDERFLOW or working > _MOST_BITS:
            return value
        working *= 4


def to_float(evaluate: Callable[[], arb]) -> float:
    """The nearest double, or NaN where no precision is enough."""
    value = sharpen(evaluate)
    if value.is_finite() and abs(value) < _UNDERFLOW:
        return 0.0
    return float(value) if value.is_finite() and value.rel_accuracy_bits() >= 50 else math.nan


def _zero(expr: sp.Expr) -> int | None:
    return 0 if expr == 0 else None


def _node(expr: sp.Expr, variable: sp.Symbol, slack: float) -> Function:
    if expr.is_Rational or expr.is_Float:
        exact = sp.Rational(expr)
        spread = arb(1, slack if expr.is_Float else 0)
        return lambda x, analytic: acb(number(exact) * spread)
    if expr in _CONSTANTS:
        return lambda x, analytic: acb(_CONSTANTS[expr]())
    if isinstance(expr, sp.hyper):
        return _hypergeometric(expr, variable)
    if not isinstance(expr, sp.Expr) or not expr.args:
        raise Unsupported(f"{expr} is not a number")
    parts = [function(part, variable, slack) for part in expr.args]
    operation, is_analytic = _operation(expr)
    if not expr.is_Pow and any(a.has(variable) for a in expr.args[:-1]) and expr.is_Function:
        raise Unsupported(f"the order of {expr} varies")

    def evaluate(x: acb, analytic: bool) -> acb:
        arguments = [part(x, analytic) for part in parts]
        if isinstance(expr, sp.besselk) and arguments[1].imag.is_zero() and not analytic:
            return acb(balls.function(sp.besselk(expr.order, r))(arguments[1].real))
        if analytic and is_analytic and not is_analytic(arguments):
            return acb(arb.nan(), arb.nan())
        return operation(arguments)

    return evaluate


def _operation(expr: sp.Expr) -> tuple[Callable[[Any], acb], Callable[[Any], bool] | None]:
    """What to do with the arguments, and a test that they keep clear of every branch cut."""
    name = type(expr).__name__
    if expr.is_Add or expr.is_Mul:
        return (lambda z: reduce(add if expr.is_Add else mul, z)), None
    if expr.is_Pow:
        return (lambda z: z[0] ** z[1]), None if expr.exp.is_Integer else lambda z: z[0].real > 0
    if name in _MEROMORPHIC:
        return (lambda z: getattr(z[0], _MEROMORPHIC[name])()), None
    if name in _CUT_ON_THE_LEFT:
        method = _CUT_ON_THE_LEFT[name]
        return (lambda z: getattr(z[-1], method)(*z[:-1])), lambda z: z[-1].real > 0
    if name in _CUT_BEYOND_ONE:
        return (lambda z: getattr(z[0], name)()), lambda z: abs(z[0].real) < 1
    if name == "sign":
        return (lambda z: acb(z[0].real.sgn())), lambda z: False
    if name == "Abs":
        return (lambda z: acb(abs(z[0]))), lambda z: False
    raise Unsupported(f"{name} has no form in ball arithmetic")


def _hypergeometric(expr: sp.hyper, variable: sp.Symbol) -> Function:
    argument = function(expr.argument, variable)

    def evaluate(x: acb, analytic: bool) -> acb:
        if analytic:
            return acb(arb.nan(), arb.nan())
        upper, lower = ([acb(number(c)) for c in row] for row in (expr.ap, expr.bq))
        return argument(x, False).hypgeom(upper, lower)

    return evaluate
