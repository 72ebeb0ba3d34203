"""Expressions evaluated in ball arithmetic, which shows when digits have cancelled."""

import operator
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, arb, ctx, fmpq

from gensym.errors import DerivationError
from gensym.symbolic.expression.radial import r

Function = Callable[[arb], arb]


def _bessel_k(order: arb, x: arb) -> arb:
    """K_ν(x) by its series where FLINT would integrate numerically, 100 times more slowly.

    The series cancels, so it is given exact arguments and more bits. The radii of ν and x then
    come back in through |∂ log K| ≤ 2 + (2|ν| + 1)/x, which holds in both variables.
    """
    if not 1 < x < ctx.prec / 2:
        return x.bessel_k(order)
    spread = (2 + (2 * abs(order) + 1) / x) * (order.rad() + x.rad())
    with precision(max(ctx.prec + int(3 * float(x)), int(6.5 * float(x))) + 16):
        value = x.mid().bessel_k(order.mid())
    return value * arb(0, spread).exp()


_ZERO = arb(0)
_CONSTANTS = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
}
_SAME_NAME = "exp log sin cos tan cot sinh cosh tanh coth asin acos atan asinh acosh atanh"
_OPERATIONS: dict[str, Callable[..., arb]] = {
    **{name: getattr(arb, name) for name in (*_SAME_NAME.split(), "erf", "erfc", "erfi", "gamma")},
    "Add": lambda *terms: reduce(operator.add, terms),
    "Mul": lambda *factors: reduce(operator.mul, factors),
    "Pow": operator.pow,
    "acot": lambda x: (1 / x).atan(),
    "loggamma": arb.lgamma,
    "polygamma": lambda n, x: acb(x).polygamma(n).real,
    "lowergamma": lambda a, x: x.gamma_lower(a),
    "uppergamma": lambda a, x: x.gamma_upper(a),
    "zeta": arb.zeta,
    "LambertW": arb.lambertw,
    "besselj": lambda n, x: x.bessel_j(n),
    "bessely": lambda n, x: x.bessel_y(n),
    "besseli": lambda n, x: x.bessel_i(n),
    "besselk": _bessel_k,
    "airyai": arb.airy_ai,
    "airyaiprime": lambda x: x.airy_ai(derivative=1),
    "Ei": arb.ei,
    "expint": lambda n, x: x.expint(n),
    "Si": arb.si,
    "Ci": arb.ci,
}
_NEGLIGIBLE = arb((1, -(2**24)))
_precision_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # The thread that held the lock does not exist in a forked child.
    os.register_at_fork(after_in_child=lambda: globals().update(_precision_lock=threading.RLock()))


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with `bits` bits. FLINT has one precision for the process, so threads take turns."""
    with _precision_lock:
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before


@lru_cache(maxsize=4096)
def function(expr: sp.Expr) -> Function:
    """`expr` as a function of r, at whatever precision holds when it is called."""
    if expr == r:
        return lambda x: x
    if expr.is_Rational or expr.is_Float:
        number = to_fmpq(expr)
        return lambda x: arb(number)
    if expr in _CONSTANTS:
        constant = _CONSTANTS[expr]
        return lambda x: constant()
    if (operation := _OPERATIONS.get(type(expr).__name__)) is None:
        raise DerivationError(f"{expr} has no numerical value.")
    parts = [function(arg) for arg in expr.args]
    return lambda x: operation(*[part(x) for part in parts])


def accurate(
    expr: sp.Expr, bits: int, offset: arb = _ZERO, anchor: sp.Expr = sp.S.Zero, most: int = 2**14
) -> arb:
    """`expr` at r = anchor + offset, to `bits` bits if a precision of `most` is enough for that."""
    value_at, anchor_at = function(expr), function(anchor)
    working = bits + 32
    while True:
        with precision(working):
            value = value_at(anchor_at(_ZERO) + offset)
            if value.rel_accuracy_bits() >= bits or working >= most or abs(value) < _NEGLIGIBLE:
                return value
        working *= 2


def to_fmpq(number: sp.Expr) -> fmpq:
    exact = sp.Rational(number)
    return fmpq(exact.p, exact.q)


def to_rational(ball: arb) -> sp.Rational:
    """The midpoint, exactly."""
    mantissa, exponent = _binary(ball)
    return mantissa * sp.Integer(2) ** exponent


def to_float(ball: arb, digits: int) -> sp.Float:
    """The midpoint, rounded to `digits` digits."""
    mantissa, exponent = _binary(ball)
    return sp.Float(mantissa, digits) * sp.Float(2, digits) ** exponent


def _binary(ball: arb) -> tuple[int, int]:
    mantissa, exponent = map(int, ball.mid().man_exp())
    if abs(exponent) > 10**6:
        raise DerivationError("the formula leads to numbers too large or too small. Rescale it.")
    return mantissa, exponent


def without_floats(expr: sp.Expr) -> sp.Expr:
    """Each Float as the rational number that it is."""
    return expr.xreplace({number: sp.Rational(number) for number in expr.atoms(sp.Float)})
