"""A formula as it was written: a tree in which no name has a meaning yet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import sympy as sp

RELATIONS = {
    "<": "StrictLessThan",
    "<=": "LessThan",
    ">": "StrictGreaterThan",
    ">=": "GreaterThan",
    "==": "Equality",
    "!=": "Unequality",
}


@dataclass(frozen=True)
class Name:
    """`symbol` is the user's own, if it came from SymPy. `is_called` marks the f of f(...)."""

    text: str
    symbol: sp.Symbol | None = None
    is_called: bool = False


@dataclass(frozen=True)
class Numeral:
    """A decimal, which may stand for a binary float of so many bits."""

    value: Decimal
    bits: int = 53


@dataclass(frozen=True)
class Node:
    """`head` is one that `vocabulary.build` knows, or that `building` adds."""

    head: str
    args: tuple["Tree", ...]


# Exact numbers, constants and truth values are SymPy's own atoms.
Tree: TypeAlias = Name | Numeral | Node | sp.Basic


class Statement(NamedTuple):
    """A formula, and the names in its head: W(q, h; a) has the arguments q, h and the others a."""

    body: Tree
    arguments: tuple[str, ...] = ()
    others: tuple[str, ...] = ()


def node(head: str, *args: Tree) -> Node:
    return Node(head, args)


def negated(tree: Tree) -> Node:
    return node("Mul", sp.S.NegativeOne, tree)


def reciprocal(tree: Tree) -> Node:
    return node("Pow", tree, sp.S.NegativeOne)


def either(condition: Tree, value: Tree, otherwise: Tree) -> Node:
    return node("Piecewise", node("Tuple", value, condition), node("Tuple", otherwise, sp.true))


def arguments_of(tree: Tree, *heads: str) -> tuple[Tree, ...]:
    """Those of a node with one of these heads, and none for any other tree."""
    return tree.args if isinstance(tree, Node) and tree.head in heads else ()


def is_condition(tree: Tree) -> bool:
    return bool(arguments_of(tree, *RELATIONS.values(), "And", "Or", "Not"))


def is_even_power(tree: Tree) -> bool:
    args = arguments_of(tree, "Pow")
    return len(args) == 2 and isinstance(args[1], sp.Integer) and args[1].is_even


def walk(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Node):
            pending += reversed(part.args)


def names_in(tree: Tree) -> list[Name]:
    return [part for part in walk(tree) if isinstance(part, Name)]


def rewritten(tree: Tree, rule: Callable[[Tree], Tree | None]) -> Tree:
    """The tree with each outermost part replaced for which the rule gives something."""
    if (found := rule(tree)) is not None:
        return found
    if isinstance(tree, Node):
        return Node(tree.head, tuple(rewritten(arg, rule) for arg in tree.args))
    return tree
