"""Values in ball arithmetic: enclosed at the working precision, or refined until accurate.

The working precision is that of a `precision` block, or of `refine`, which raises it as needed.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq

from gensym.errors import DerivationError
from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_evaluator import (
    ComplexFunction,
    EnclosedNumber,
    RealFunction,
    complex_function,
    is_within,
    number,
    real_function,
    to_fmpq,
    whole_power,
)

__all__ = [
    "ComplexFunction",
    "EnclosedNumber",
    "RealFunction",
    "accurate",
    "as_arb",
    "complex_function",
    "double_function",
    "is_within",
    "number",
    "real_function",
    "refine",
    "to_double",
    "to_float",
    "to_fmpq",
    "to_rational",
    "whole_power",
    "without_floats",
]

_ZERO = arb(0)
_NEGLIGIBLE = arb((1, -(2**24)))
_UNDERFLOW = arb((1, -1100))
_MOST_BITS = 2**14


def refine(
    evaluate: Callable[[], arb],
    bits: int = 55,
    *,
    most: int = _MOST_BITS,
    most_if_undefined: int = 2048,
    negligible: arb = _UNDERFLOW,
    spare: int = 36,
) -> arb:
    """Raise the precision until the ball has `bits` good bits, or is `negligible`.

    The last ball is returned as it is once the precision reaches `most`.
    """
    working = bits + spare
    while True:
        with precision(working):
            value = evaluate()
            if not value.is_finite():
                if working >= most_if_undefined:
                    return value
            elif value.rel_accuracy_bits() >= bits or working >= most or abs(value) < negligible:
                return value
        working *= 2


def accurate(
    expr: sp.Expr,
    bits: int,
    offset: arb = _ZERO,
    anchor: sp.Expr = sp.S.Zero,
    most: int = _MOST_BITS,
) -> arb:
    """`expr` at r = anchor + offset, to `bits` bits if a precision of `most` is enough for that."""
    value_at, anchor_at = real_function(expr), real_function(anchor)
    return refine(
        lambda: value_at(anchor_at(_ZERO) + offset),
        bits,
        most=most,
        most_if_undefined=most,
        negligible=_NEGLIGIBLE,
    )


def to_double(evaluate: Callable[[], arb], spare: int = 36) -> float:
    """The nearest double, or NaN where no precision is enough."""
    value = refine(evaluate, 60, spare=spare)
    if value.is_finite() and value.rel_accuracy_bits() >= 50:
        return float(value) + 0.0  # what underflows is 0, without a sign
    with precision():
        return 0.0 if abs(value) < _UNDERFLOW else math.nan


def double_function(expr: sp.Expr) -> Callable[..., float]:
    """f(x, step=0): `expr` at r = x + step as a double, free of cancellation, in the sum too."""
    enclose = real_function(expr)

    def value(x: float, step: float = 0.0) -> float:
        point = arb(float(x))
        # With these bits r² and 1 − r² are exact. FLINT may take a second over a vague argument.
        octaves = math.frexp(x + step)[1]
        spare = 68 if -120 < octaves < 32 else 132 + 2 * abs(octaves)
        return to_double(lambda: enclose(point + float(step) if step else point), spare)

    return value


def as_arb(fraction: int | Fraction) -> arb:
    return arb(fmpq(fraction.numerator, fraction.denominator))


def to_rational(ball: arb) -> sp.Rational:
    """The midpoint, exactly."""
    mantissa, exponent = _binary(ball)
    return mantissa * sp.Integer(2) ** exponent


def to_float(ball: arb, digits: int) -> sp.Float:
    """The midpoint, rounded to `digits` digits."""
    mantissa, exponent = _binary(ball)
    return sp.Float(mantissa, digits) * sp.Float(2, digits) ** exponent


def without_floats(expr: sp.Expr) -> sp.Expr:
    """Each Float as the rational number that it is."""
    return expr.xreplace({number: sp.Rational(number) for number in expr.atoms(sp.Float)})


def _binary(ball: arb) -> tuple[int, int]:
    mantissa, exponent = map(int, ball.mid().man_exp())
    if abs(exponent) > 10**6:
        raise DerivationError("the formula leads to numbers too large or too small. Rescale it.")
    return mantissa, exponent
