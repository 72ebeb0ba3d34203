"""The one evaluator of expressions in ball arithmetic, which encloses the true value.

The functions that `real_function` and `complex_function` return work at the precision that holds
when they are called. A part without a finite value leaves the whole without one.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_switches import SWITCH_HEADS, switch_function
from gensym.symbolic.expression.functions import (
    EVERYWHERE,
    POSITIVE,
    OpenInterval,
    SpecialFunction,
    called,
)
from gensym.symbolic.expression.hypergeometric import hyp2f1
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

RealFunction = Callable[[arb], arb]
ComplexFunction = Callable[[acb], acb]

_ZERO = arb(0)
_UNDEFINED = acb(arb.nan(), arb.nan())
_CONSTANTS = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
}
# No kernel calls these, but a transform or one of SymPy's results may.
_IN_RESULTS = {
    sp.Abs: SpecialFunction(sp.Abs, lambda x: acb(abs(x)), EVERYWHERE),
    **{
        head: SpecialFunction(head, head.__name__, EVERYWHERE, strip=EVERYWHERE)
        for head in (sp.sec, sp.csc, sp.sech, sp.csch, sp.sinc)
    },
}

_known_calls: ContextVar[dict[Any, arb] | None] = ContextVar("known_calls", default=None)


class _Mode(Enum):
    REAL, COMPLEX, ANALYTIC = range(3)


class EnclosedNumber(sp.AtomicExpr):
    """A real constant that computes its own ball."""

    def ball(self) -> arb:
        """The number, at the working precision."""
        raise NotImplementedError


def real_function(expr: sp.Expr, variable: sp.Symbol = r, slack: float = 0.0) -> RealFunction:
    """`expr` as a function of a real ball, which is NaN wherever a part of it is not real.

    Each Float gets the relative radius `slack`. Raises `Unsupported` if there is no such function.
    """
    return _compiled(expr, variable, slack, _Mode.REAL)


def complex_function(
    expr: sp.Expr, variable: sp.Symbol = r, slack: float = 0.0, *, analytic: bool = False
) -> ComplexFunction:
    """`expr` as a function of a complex ball, on the principal branches.

    With `analytic`, a finite value also proves that it is analytic all over the ball.
    """
    return _compiled(expr, variable, slack, _Mode.ANALYTIC if analytic else _Mode.COMPLEX)


def number(expr: sp.Expr, slack: float = 0.0) -> arb:
    """A constant at the working precision, or NaN if it is not real. It may be written with i."""
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    value = complex_function(expr, slack=slack)(acb(0))
    return value.real if value.is_finite() and value.imag.contains(0) else arb.nan()


@contextmanager
def sharing_calls() -> Iterator[None]:
    """In this block, a special function is computed once at each exact point and precision.

    A formula's derivatives call the same few functions many times over.
    """
    token = _known_calls.set({})
    try:
        yield
    finally:
        _known_calls.reset(token)


def to_fmpq(number: sp.Expr) -> fmpq:
    exact = sp.Rational(number)
    return fmpq(exact.p, exact.q)


def is_within(x: arb, interval: OpenInterval) -> bool:
    """Whether the ball lies wholly inside the interval."""
    low, high = interval
    return (low == -sp.oo or x > number(low)) and (high == sp.oo or x < number(high))


def whole_power(x: Any, n: int) -> Any:
    """xⁿ, for which python-flint gives NaN if a real ball holds 0."""
    if n > 0 and isinstance(x, arb) and x.is_finite() and x.contains(0):
        return (x.abs_upper() ** n * arb(0, 1)) if n % 2 else (x.abs_upper() ** n).union(_ZERO)
    return x**n


@lru_cache(maxsize=8192)
def _compiled(expr: sp.Expr, variable: sp.Symbol, slack: float, mode: _Mode) -> Callable[..., Any]:
    if expr == variable:
        return lambda x: x
    if expr.has(variable):
        node, function = _node(expr, variable, slack, mode), called(expr)
        is_slow = function and not (function.c_name or function.elementary)
        node = _shared(node) if is_slow and mode is _Mode.REAL else node
        return node if expr.is_Add or expr.is_Mul else _once_for_each_ball(node)
    # A constant may lie on a branch cut, and is worked out once for each precision.
    node = _node(expr, variable, slack, _Mode.REAL if mode is _Mode.REAL else _Mode.COMPLEX)
    known: dict[int, Any] = {}

    def constant(x: Any) -> Any:
        if (bits := ctx.prec) not in known:
            known[bits] = node(_ZERO if mode is _Mode.REAL else acb(0))
        return known[bits]

    return constant


def _once_for_each_ball(node: Callable[..., Any]) -> Callable[..., Any]:
    """A derivative repeats its powers and calls, and each copy is given the very same ball."""
    latest: tuple[Any, int, Any] = None, 0, None

    def value(x: Any) -> Any:
        nonlocal latest
        ball, bits, result = latest
        if ball is not x or bits != ctx.prec:
            result = node(x)
            latest = x, ctx.prec, result
        return result

    return value


def _shared(call: RealFunction) -> RealFunction:
    def value(x: arb) -> arb:
        if (known := _known_calls.get()) is None or not x.is_exact():
            return call(x)
        if (key := (call, ctx.prec, *x.man_exp())) not in known:
            known[key] = call(x)
        return known[key]

    return value


def _sharpened(argument: RealFunction) -> RealFunction:
    """Close to 1, FLINT integrates for ₂F₁ if 1 − x has lost half of the working precision."""

    def value(x: arb) -> arb:
        if not x.is_exact():
            return argument(x)
        with precision(4 * ctx.prec):
            return argument(x)

    return value


def _node(expr: sp.Expr, variable: sp.Symbol, slack: float, mode: _Mode) -> Callable[..., Any]:
    kind = arb if mode is _Mode.REAL else acb
    if expr.is_Rational or expr.is_Float:
        exact, spread = to_fmpq(expr), arb(1, slack if expr.is_Float else 0)
        return lambda x: kind(arb(exact) * spread)
    if expr in _CONSTANTS:
        return lambda x: kind(_CONSTANTS[expr]())
    if isinstance(expr, EnclosedNumber):
        return lambda x: kind(expr.ball())
    if isinstance(expr, SWITCH_HEADS):
        switch = switch_function(expr, lambda part: _compiled(part, variable, slack, _Mode.REAL))
        if mode is _Mode.REAL:
            return switch
        is_allowed = mode is _Mode.COMPLEX
        return lambda x: acb(switch(x.real)) if is_allowed and x.imag.is_zero() else _UNDEFINED
    if expr.is_Pow and expr.exp.is_Integer and expr.exp != 0:
        base, power = _compiled(expr.base, variable, slack, mode), int(expr.exp)
        return lambda x: whole_power(base(x), power)
    if expr is sp.I and kind is acb:
        return lambda x: acb(0, 1)
    if isinstance(expr, sp.hyper) and kind is acb:
        argument = _compiled(expr.argument, variable, slack, mode)
        rows = [[_compiled(c, variable, slack, mode) for c in row] for row in (expr.ap, expr.bq)]
        if mode is _Mode.ANALYTIC:
            return lambda x: _UNDEFINED
        return lambda x: argument(x).hypgeom(*([c(x) for c in row] for row in rows))
    operation = _operation(expr, variable, mode)
    parts = [_compiled(part, variable, slack, mode) for part in expr.args]
    if mode is _Mode.REAL and isinstance(expr, hyp2f1) and not expr.args[-1].has(hyp2f1):
        parts[-1] = _sharpened(parts[-1])
    if not (expr.is_Add or expr.is_Mul):
        return _strict(operation, parts, arb.nan() if kind is arb else _UNDEFINED)
    if len(parts) == 2:
        first, second = parts
        return lambda x: operation(first(x), second(x))
    return lambda x: reduce(operation, [part(x) for part in parts])


def _strict(
    operation: Callable[..., Any], parts: list[Callable[..., Any]], undefined: Any
) -> Callable[..., Any]:
    """FLINT gives NaN⁰ and sinc(NaN) finite values, which would hide a pole."""
    if len(parts) == 1:
        (only,) = parts
        return lambda x: operation(ball) if (ball := only(x)).is_finite() else undefined

    def value(x: Any) -> Any:
        balls = [part(x) for part in parts]
        return operation(*balls) if all(ball.is_finite() for ball in balls) else undefined

    return value


def _operation(expr: sp.Expr, variable: sp.Symbol, mode: _Mode) -> Callable[..., Any]:
    """What to do with the balls of the arguments."""
    if expr.is_Add or expr.is_Mul:
        return operator.add if expr.is_Add else operator.mul
    if expr.is_Pow:
        return _analytic_power if mode is _Mode.ANALYTIC else operator.pow
    if unknown := expr.atoms(sp.Derivative):
        name = min(str(slope.expr.func) for slope in unknown)
        raise Unsupported(
            f"no formula is known for the derivative of `{name}` in its first argument. "
            "Make that argument a number, or give the kernel as a Python callable."
        )
    function = called(expr) or _IN_RESULTS.get(expr.func)
    if not function or len(expr.args) not in function.arity:
        cause = f": gensym does not know the function `{expr.func}`" if expr.is_Function else ""
        raise Unsupported(f"{expr} has no numerical value{cause}.")
    function = function.at_orders(*expr.args[:-1])
    if mode is _Mode.REAL:
        return _on_real_balls(function)
    if mode is _Mode.COMPLEX:
        return _on_complex_balls(function)
    strip, evaluate = function.strip, _method(function.ball, acb)
    if strip is None or any(order.has(variable) for order in expr.args[:-1]):
        return lambda *balls: _UNDEFINED
    # A pole needs no test: FLINT's value there is not finite.
    return lambda *balls: evaluate(*balls) if is_within(balls[-1].real, strip) else _UNDEFINED


def _analytic_power(base: acb, power: acb) -> acb:
    """Not FLINT's own: across the real axis, its square root of a box of width h is √h wide."""
    return (power * base.log()).exp() if is_within(base.real, POSITIVE) else _UNDEFINED


def _on_real_balls(function: SpecialFunction) -> Callable[..., arb]:
    if function.real_ball:
        return function.real_ball
    if isinstance(function.ball, str) and hasattr(arb, function.ball):
        return _method(function.ball, arb)
    evaluate = _method(function.ball, acb)

    def real_part(*balls: arb) -> arb:
        value = evaluate(*map(acb, balls))
        is_real = value.imag.contains(0) and is_within(balls[-1], function.domain)
        return value.real if is_real or value.imag.is_zero() else arb.nan()

    return real_part


def _on_complex_balls(function: SpecialFunction) -> Callable[..., acb]:
    evaluate, quicker = _method(function.ball, acb), function.real_ball
    if not quicker:
        return evaluate

    def by_the_quicker_way(*balls: acb) -> acb:
        if all(ball.imag.is_zero() for ball in balls):
            value = quicker(*(ball.real for ball in balls))
            if value.is_finite():
                return acb(value)
        return evaluate(*balls)

    return by_the_quicker_way


def _method(ball: str | Callable[..., Any], kind: type) -> Callable[..., Any]:
    """A function in SymPy's order of arguments, where FLINT takes the last of them first."""
    if not isinstance(ball, str):
        return ball
    method = getattr(kind, ball)
    return lambda *balls: method(balls[-1], *balls[:-1])
