"""The intermediate form as Python for numba.

The text needs `math`, `np`, `inline` and the form's helpers in scope. Given an `np.float64` it
also runs as plain Python without raising, since every value that it computes is one too.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator
from typing import SupportsFloat

import numpy as np

from gensym.codegen.form import (
    INLINE,
    Assign,
    Binary,
    Body,
    Branch,
    Call,
    Definition,
    Expression,
    FitTable,
    Function,
    Lookup,
    Negation,
    Number,
    Pi,
    Power,
    Return,
    Variable,
)
from gensym.codegen.wrapping import INDENT, WIDTH

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each binds


def definitions(items: Iterable[Definition]) -> str:
    return "\n\n\n".join(_table(i) if isinstance(i, FitTable) else _function(i) for i in items)


def expression(node: Expression) -> str:
    return _text(node)[0]


def number(value: SupportsFloat) -> str:
    """The nearest double."""
    text = repr(rounded := float(value))
    return text if math.isfinite(rounded) else text.replace(name := text[-3:], f"math.{name}")


def _function(function: Function) -> str:
    doc = [f'"""{function.doc}"""'] if function.doc else []
    lines = (INDENT + line for line in (*doc, *_lines(function.body)))
    return "\n".join(["@inline", f"def {function.name}({', '.join(function.parameters)}):", *lines])


def _table(table: FitTable) -> str:
    rows = (
        textwrap.fill(
            f"[{', '.join(map(number, row))}],",
            WIDTH,
            initial_indent=INDENT,
            subsequent_indent=INDENT + " ",
            break_on_hyphens=False,
        )
        for row in table.entries()
    )
    note = "# Polynomials checked in ball arithmetic: start, middle, 1/half-width, coefficients."
    return "\n".join([note, f"{table.name} = np.array([", *rows, "])"])


def _lines(body: Body) -> Iterator[str]:
    for statement in body:
        match statement:
            case Assign(name, value):
                yield f"{name} = {expression(value)}"
            case Return(value):
                yield f"return {expression(value)}"
            case Branch(variable, relation, bound, inner, note):
                comment = f"  # {note}" if note else ""
                yield f"if {variable.name} {relation} {number(bound)}:{comment}"
                yield from (INDENT + line for line in _lines(inner))


def _text(node: Expression) -> tuple[str, int]:
    match node:
        case Number(value):
            return number(value), _ATOM
        case Pi():
            return "math.pi", _ATOM
        case Variable(name):
            return name, _ATOM
        case Negation(operand):
            return f"-{_bound(operand, _PRODUCT)}", _PRODUCT
        case Power(base, exponent):
            return f"{_bound(base, _ATOM)}**{exponent}", _POWER
        case Binary(operator, left, right):
            binding = _SUM if operator in "+-" else _PRODUCT
            # A whole number drops its ".0" wherever the result is a float all the same.
            floating = operator == "/" or not (_is_whole(left) and _is_whole(right))
            first, second = _bound(left, binding, floating), _bound(right, binding + 1, floating)
            return f"{first} {operator} {second}", binding
        case Call(function, arguments):
            return _call(function, ", ".join(map(expression, arguments))), _ATOM
        case Lookup(table, argument):
            return f"lookup({table}, {expression(argument)})", _ATOM


def _bound(node: Expression, binding: int, as_integer: bool = False) -> str:
    if as_integer and isinstance(node, Number) and _is_whole(node):
        return str(int(node.value))
    text, own = _text(node)
    return text if own >= binding else f"({text})"


def _is_whole(node: Expression) -> bool:
    return isinstance(node, Number) and node.value < 2**53 and node.value.is_integer()


def _call(function: str, arguments: str) -> str:
    if function in INLINE or not hasattr(math, function):
        return f"{function}({arguments})"
    in_numpy = f"arc{function[1:]}" if function.startswith("a") else function
    if isinstance(getattr(np, in_numpy, None), np.ufunc):
        return f"np.{in_numpy}({arguments})"
    return f"np.float64(math.{function}({arguments}))"
