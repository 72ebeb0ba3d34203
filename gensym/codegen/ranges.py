"""Faster variants of exp, sin and cos, wherever their argument is known to be small enough."""

import math
from dataclasses import replace

import numpy as np

from gensym.codegen.form import (
    IN_RANGE,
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
    operands,
    with_operands,
)


def specialised(body: Body, variable: str, end: float) -> Body:
    """A body without branches, for 0 ≤ variable ≤ end."""
    bounds, result = {variable: end}, []
    with np.errstate(all="ignore"):
        for statement in body:
            assert isinstance(statement, Assign | Return)
            value, bound = _bounded(statement.value, bounds)
            result.append(replace(statement, value=value))
            if isinstance(statement, Assign):
                bounds[statement.name] = bound
    return tuple(result)


def _bounded(expression: Expression, bounds: dict[str, float]) -> tuple[Expression, float]:
    """The specialised expression, and a bound on its size: infinite or NaN if none is known."""
    found = [_bounded(operand, bounds) for operand in operands(expression)]
    expression = with_operands(expression, [operand for operand, _ in found])
    sizes = [np.float64(size) for _, size in found]
    bound = _bound(expression, sizes, bounds)
    if isinstance(expression, Call) and sizes[0] < IN_RANGE.get(expression.function, 0.0):
        expression = replace(expression, function=f"{expression.function}_in_range")
    return expression, bound


def _bound(expression: Expression, sizes: list[np.float64], bounds: dict[str, float]) -> float:
    match expression:
        case Number(value):
            return value
        case Pi():
            return math.pi
        case Variable(name):
            return bounds[name]
        case Negation():
            return sizes[0]
        case Binary("+" | "-"):
            return sizes[0] + sizes[1]
        case Binary("*"):
            return sizes[0] * sizes[1]
        case Binary("/", _, divisor) if _is_plain_constant(divisor):
            return sizes[0] / sizes[1]
        case Power(_, exponent):
            return sizes[0] ** exponent
        case Call("power"):
            return sizes[0] ** sizes[1]
        case Call("sqrt"):
            return np.sqrt(sizes[0])
    return math.inf


def _is_plain_constant(expression: Expression) -> bool:
    """Whether it is a product of powers of positive constants, whose bound is its value."""
    match expression:
        case Binary("*") | Power() | Call("sqrt"):
            return all(map(_is_plain_constant, operands(expression)))
    return isinstance(expression, Number | Pi)
