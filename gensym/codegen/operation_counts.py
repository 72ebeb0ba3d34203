"""The time that a function takes in a vector loop, from a count of its operations."""

from collections.abc import Mapping

from gensym.codegen.form import (
    VARIANT_OF,
    Assign,
    Binary,
    Body,
    Branch,
    Call,
    Expression,
    Function,
    Lookup,
    Power,
    Variable,
    operands,
    walk,
)

# Nanoseconds. A sum is free, since it fuses with a product.
_PRICES = {"+": 0.0, "-": 0.0, "*": 0.03, "/": 0.6, "sqrt": 0.8, "log": 0.7, "power": 1.6}
_PRICES |= dict.fromkeys(("exp", "sin", "cos"), 0.45)
_ONE_AT_A_TIME = 12.0  # a table, or a call to the C library


def cost(body: Body, functions: Mapping[str, Function]) -> float:
    """Nanoseconds for all its branches, as vector code runs them all. It may call `functions`."""
    total, constants, done = 0.0, set(), set()

    def varies(expression: Expression) -> bool:
        return any(isinstance(n, Variable) and n.name not in constants for n in walk(expression))

    for statement in body:
        if isinstance(statement, Branch):
            total += cost(statement.body, functions)
        elif varies(statement.value):
            waiting = [statement.value]
            while waiting:
                if (part := waiting.pop()) not in done and varies(part):
                    done.add(part)
                    total += _price(part, functions)
                    waiting += operands(part)
        elif isinstance(statement, Assign):
            constants.add(statement.name)
    return total


def _price(expression: Expression, functions: Mapping[str, Function]) -> float:
    match expression:
        case Binary(operator):
            return _PRICES[operator]
        case Power():
            return _PRICES["*"]
        case Call(function) if function in functions:
            return cost(functions[function].body, functions)
        case Call(function):
            return _PRICES.get(VARIANT_OF.get(function, function), _ONE_AT_A_TIME)
    return _ONE_AT_A_TIME if isinstance(expression, Lookup) else 0.0
