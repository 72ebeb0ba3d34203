"""The form run with NumPy, so that its rounding errors are known without compiling it."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gensym.codegen.form import (
    VARIANT_OF,
    Assign,
    Binary,
    Body,
    Call,
    Expression,
    Negation,
    Number,
    Pi,
    Power,
    Return,
    Variable,
)
from gensym.support.checks import Array

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


def run(body: Body, variable: str, xs: Array) -> Array:
    """What a body without branches or tables returns at each of `xs`, in their precision."""
    values, kind = {variable: xs}, np.float32 if xs.dtype == np.float32 else np.float64
    with np.errstate(all="ignore"):
        for statement in body:
            match statement:
                case Assign(name, value):
                    values[name] = _value(value, values, kind)
                case Return(value):
                    return _value(value, values, kind) + np.zeros(len(xs))
                case _:
                    break
    raise TypeError("only assignments and a return can be run")


def _value(expression: Expression, values: Mapping[str, Any], kind: type) -> Any:
    match expression:
        case Number(value):
            return kind(value)
        case Pi():
            return kind(math.pi)
        case Variable(name):
            return values[name]
        case Negation(operand):
            return -_value(operand, values, kind)
        case Binary(operator, left, right):
            return _OPERATORS[operator](_value(left, values, kind), _value(right, values, kind))
        case Power(base, exponent):
            return _by_squaring(_value(base, values, kind), exponent)
        case Call(function, arguments):
            model = _MODELS.get(VARIANT_OF.get(function, function)) or _from_library(function)
            return kind(model(*(np.float64(_value(part, values, kind)) for part in arguments)))
    raise TypeError(f"{expression} cannot be run")


def _by_squaring(base: Any, exponent: int) -> Any:
    result = 1.0
    while exponent:
        result = result * base if exponent & 1 else result
        base, exponent = base * base, exponent >> 1
    return result


def _exp(x: Any) -> Any:
    return np.where(x < -708.0, 0.0, np.where(x > 709.0, math.inf, np.exp(x)))


def _log(x: Any) -> Any:
    return np.where(x >= sys.float_info.min, np.log(np.minimum(x, sys.float_info.max)), math.nan)


def _power(x: Any, exponent: Any) -> Any:
    return _exp(exponent * np.log(x))


def _from_library(name: str) -> Callable[[Any], Any]:
    def one(x: float) -> float:
        try:
            return float(getattr(math, name)(x))
        except (ValueError, OverflowError):
            return math.nan

    return np.vectorize(one, "d")


# NumPy stands in for the inline functions, which are as accurate, but within narrower limits.
_MODELS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "log": _log,
    "power": _power,
    "exp": _exp,
    "sin": np.sin,
    "cos": np.cos,
}
