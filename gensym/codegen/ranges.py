"""The choice among the variants of exp, sin and cos, by the size that an argument can reach."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gensym.codegen.form import (
    VARIANT_OF,
    VARIANTS,
    Assign,
    Binary,
    Body,
    Branch,
    Call,
    Expression,
    FitTable,
    Function,
    Negation,
    Number,
    Pi,
    Power,
    Return,
    Variable,
    helpers,
    operands,
    with_operands,
)

_Definition = TypeVar("_Definition", bound=Function | FitTable)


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


def by_library(definition: _Definition) -> _Definition:
    """With the library's sin and cos, if it takes any of a wide range; otherwise itself.

    Those are exact at any size, but do not vectorise.
    """
    is_wide = any(name.endswith("_in_wide_range") for name in helpers(definition))
    if is_wide and isinstance(definition, Function):
        return replace(definition, body=_unspecialised_body(definition.body))
    return definition


def _unspecialised_body(body: Body) -> Body:
    return tuple(
        replace(statement, body=_unspecialised_body(statement.body))
        if isinstance(statement, Branch)
        else replace(statement, value=_unspecialised(statement.value))
        for statement in body
    )


def _unspecialised(expression: Expression) -> Expression:
    expression = with_operands(expression, [*map(_unspecialised, operands(expression))])
    if isinstance(expression, Call) and expression.function in VARIANT_OF:
        return replace(expression, function=VARIANT_OF[expression.function])
    return expression


def _bounded(expression: Expression, bounds: dict[str, float]) -> tuple[Expression, float]:
    """The specialised expression, and a bound on its size, which may be infinite."""
    found = [_bounded(operand, bounds) for operand in operands(expression)]
    expression = with_operands(expression, [operand for operand, _ in found])
    sizes = [np.float64(size) for _, size in found]
    bound = _bound(expression, sizes, bounds)
    bound = math.inf if math.isnan(bound) else bound
    if isinstance(expression, Call):
        for variant, largest in VARIANTS.get(expression.function, {}).items():
            if sizes[0] <= largest:
                return replace(expression, function=variant), bound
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
