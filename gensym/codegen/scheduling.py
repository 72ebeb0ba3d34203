"""One expression to a list of short statements, each repeated part computed once."""

from collections import Counter
from collections.abc import Iterator

from gensym.codegen.form import (
    Assign,
    Body,
    Call,
    Expression,
    Negation,
    Number,
    Pi,
    Return,
    Variable,
    operands,
    walk,
    with_operands,
)

_LINE_WIDTH = 78
_WIDEST_REPEATED = 6  # such as r**2 or 1 - r, which read better than a name


def statements(result: Expression) -> Body:
    """Assignments to t1, t2, ..., and to c, c2, ... for constants, and then the return."""
    parts, uses = _distinct_parts(result)
    assignments: list[Assign] = []
    constants: set[Expression] = set()
    written: list[Expression] = []

    def name(index: int) -> None:
        value = written[index]
        if all(node in constants for node in walk(value) if isinstance(node, Variable)):
            variable = Variable(f"c{len(constants) + 1}" if constants else "c")
            constants.add(variable)
        else:
            variable = Variable(f"t{len(assignments) - len(constants) + 1}")
        assignments.append(Assign(variable.name, value))
        written[index] = variable

    for index, (part, inner) in enumerate(parts):
        while _width(whole := with_operands(part, [written[i] for i in inner])) > _LINE_WIDTH:
            name(max(inner, key=lambda i: _width(written[i])))
        written.append(whole)
        worth_a_name = isinstance(whole, Call) or (inner and _width(whole) > _WIDEST_REPEATED)
        if uses[index] > 1 and worth_a_name and not isinstance(whole, Negation):
            name(index)
    return (*assignments, Return(written[-1]))


def _distinct_parts(
    result: Expression,
) -> tuple[list[tuple[Expression, tuple[int, ...]]], Counter[int]]:
    """Each distinct part with the indices of its operands, and how often each index is used."""
    parts: dict[tuple[Expression, tuple[int, ...]], int] = {}
    index: dict[int, int] = {}
    for node in _operands_first(result):
        inner = tuple(index[id(operand)] for operand in operands(node))
        hollow = with_operands(node, [Pi()] * len(inner))  # hashed without a descent
        index[id(node)] = parts.setdefault((hollow, inner), len(parts))
    uses: Counter[int] = Counter()
    for position, (part, inner) in reversed(list(enumerate(parts))):
        # A negation is written out at each use, and so is its operand.
        uses.update(inner * (uses[position] or 1) if isinstance(part, Negation) else inner)
    return list(parts), uses


def _operands_first(result: Expression) -> Iterator[Expression]:
    # No recursion: Horner's rule nests as deeply as the degree.
    waiting, seen = [(result, False)], set()
    while waiting:
        node, ready = waiting.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            waiting += [(node, True), *((operand, False) for operand in operands(node)[::-1])]


def _width(expression: Expression) -> int:
    """Roughly the characters that it takes, in any language."""
    match expression:
        case Number(value):
            return len(repr(value).removesuffix(".0"))
        case Variable(name):
            return len(name)
        case Pi():
            return 7
    own = len(expression.function) + 2 if isinstance(expression, Call) else 3
    return own + sum(map(_width, operands(expression)))
