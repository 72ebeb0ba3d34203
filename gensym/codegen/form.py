"""The intermediate form: scalar functions of a double, in no particular language.

Every operation is one rounded floating-point operation, in the order that the tree gives, so the
form that is checked and priced is the form that is printed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True, slots=True)
class Number:
    """A double that is not negative. A sign is a `Negation`."""

    value: float


@dataclass(frozen=True, slots=True)
class Pi:
    pass


@dataclass(frozen=True, slots=True)
class Variable:
    name: str


@dataclass(frozen=True, slots=True)
class Negation:
    operand: Expression


@dataclass(frozen=True, slots=True)
class Binary:
    operator: Literal["+", "-", "*", "/"]
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Power:
    """A whole power above 1, by repeated squaring."""

    base: Expression
    exponent: int


@dataclass(frozen=True, slots=True)
class Call:
    """One of `INLINE`, a function of C's mathematical library, or another `Function`."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Lookup:
    """The value of the `FitTable` of this name."""

    table: str
    argument: Expression


Expression: TypeAlias = Number | Pi | Variable | Negation | Binary | Power | Call | Lookup


@dataclass(frozen=True, slots=True)
class Assign:
    name: str
    value: Expression


@dataclass(frozen=True, slots=True)
class Return:
    value: Expression


@dataclass(frozen=True, slots=True)
class Branch:
    """A body that runs if `variable relation bound` holds."""

    variable: Variable
    relation: Literal["<", "==", "!=", ">=", ">"]
    bound: float
    body: Body
    note: str = ""


Statement: TypeAlias = Assign | Return | Branch
Body: TypeAlias = tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Function:
    name: str
    parameters: Sequence[str]
    body: Body
    doc: str = ""
    single: bool = False  # whether all its numbers and operations are in single precision


@dataclass(frozen=True, slots=True)
class FitRow:
    """Σ coefficients[n]·uⁿ on [start, end), over which u runs from −1 to 1."""

    start: float
    end: float
    coefficients: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class FitTable:
    """Piecewise polynomials."""

    name: str
    rows: tuple[FitRow, ...]

    def entries(self) -> Iterator[tuple[float, ...]]:
        """The matrix that a look-up reads: rows of start, middle, 1/half-width and coefficients."""
        count = max(len(row.coefficients) for row in self.rows)
        for row in self.rows:
            place = row.start, (row.start + row.end) / 2, 2 / (row.end - row.start)
            yield *place, *row.coefficients, *[0.0] * (count - len(row.coefficients))


Definition: TypeAlias = Function | FitTable
Node: TypeAlias = Expression | Statement | Definition

# Functions that are written out as arithmetic, since a call to a library would not vectorise.
# A function's variants follow, fastest first, each with the largest argument that it is given.
VARIANTS = {
    "exp": {"exp_in_range": 708.0},
    "sin": {"sin_in_range": 2.0**27, "sin_in_wide_range": math.inf},
    "cos": {"cos_in_range": 2.0**27, "cos_in_wide_range": math.inf},
}
VARIANT_OF = {variant: name for name, variants in VARIANTS.items() for variant in variants}
INLINE = frozenset({"exp", "log", "power", *VARIANT_OF})

ZERO: Expression = Number(0.0)
ONE: Expression = Number(1.0)


def number(value: float) -> Expression:
    return Negation(Number(-value)) if value < 0 else Number(abs(value))


def negative(a: Expression) -> Expression:
    return a.operand if isinstance(a, Negation) else Negation(a)


def plus(a: Expression, b: Expression) -> Expression:
    if isinstance(b, Negation):
        return Binary("-", a, b.operand)
    return Binary("-", b, a.operand) if isinstance(a, Negation) else Binary("+", a, b)


def times(a: Expression, b: Expression) -> Expression:
    """The product, with its sign outermost, where a sum can absorb it."""
    if isinstance(a, Negation):
        return negative(times(a.operand, b))
    if isinstance(b, Negation):
        return negative(times(a, b.operand))
    return b if a == ONE else a if b == ONE else Binary("*", a, b)


def over(a: Expression, b: Expression) -> Expression:
    if isinstance(a, Negation):
        return negative(over(a.operand, b))
    return a if b == ONE else Binary("/", a, b)


def children(node: Node) -> Sequence[Node]:
    match node:
        case Assign(value=value) | Return(value):
            return (value,)
        case Branch(body=body) | Function(body=body):
            return body
        case FitTable():
            return ()
    return operands(node)


def operands(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Binary(_, left, right):
            return left, right
        case Negation(operand) | Power(operand) | Lookup(_, operand):
            return (operand,)
        case Call(_, arguments):
            return arguments
    return ()


def with_operands(expression: Expression, new: Sequence[Expression]) -> Expression:
    match expression:
        case Binary(operator):
            return Binary(operator, *new)
        case Negation():
            return Negation(*new)
        case Power(_, exponent):
            return Power(new[0], exponent)
        case Lookup(table):
            return Lookup(table, *new)
        case Call(function):
            return Call(function, tuple(new))
    return expression


def walk(*nodes: Node) -> Iterator[Node]:
    """These nodes and all that they hold."""
    waiting = list(nodes)
    while waiting:
        yield (node := waiting.pop())
        waiting += children(node)


def operations(*nodes: Node) -> int:
    """How many they hold, which tells how long a compiler will take."""
    return sum(isinstance(node, Negation | Binary | Power | Call | Lookup) for node in walk(*nodes))


def helpers(*nodes: Node) -> set[str]:
    """The functions that a language's runtime must supply for these nodes."""
    used = {node.function for node in walk(*nodes) if isinstance(node, Call)} & INLINE
    return used | {"lookup" for node in walk(*nodes) if isinstance(node, Lookup)}
