"""The distance written as a difference of two points: ‖x − y‖, |x − x'| or (x_i − x_j)²."""

import re
from collections.abc import Callable

import sympy as sp

from gensym.errors import InputError, warn
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Node,
    Statement,
    Tree,
    arguments_of,
    is_even_power,
    names_in,
    rewritten,
)

SEPARATION = "the norm of the difference"


def with_separation(statement: Statement, is_free: Callable[[Name], bool]) -> Tree:
    """The formula with each such difference as the single name `SEPARATION`."""
    pairs: set[frozenset[str]] = set()

    def rule(part: Tree) -> Tree | None:
        if not (isinstance(part, Node) and (part.head in ("Norm", "Abs") or is_even_power(part))):
            return None
        names = {name.text for name in _difference(part.args[0]) if is_free(name)}
        is_norm = part.head == "Norm" and "r" not in names
        if len(names) != 2 or not (is_norm or _are_points(names, statement.arguments)):
            if len(names) == 2 and part.head == "Norm":
                warn("‖r − c‖ is read as |r − c|, a ring. For the distance from c, write r alone.")
            return None
        pairs.add(frozenset(names))
        return Node(part.head, (Name(SEPARATION), *part.args[1:]))

    tree = rewritten(statement.body, rule)
    left = {name.text for name in names_in(tree) if is_free(name)}
    if not pairs or "r" in left:
        return statement.body
    if len(pairs) > 1 or left & pairs.pop():
        raise InputError("the formula depends on more than one distance. Write it in r alone.")
    return tree


def _difference(tree: Tree) -> list[Name]:
    """The a and b of a − b."""
    terms = arguments_of(tree, "Add")
    factors = arguments_of(terms[1], "Mul") if len(terms) == 2 else ()
    if len(factors) != 2 or factors[0] is not sp.S.NegativeOne:
        return []
    return [part for part in (terms[0], factors[1]) if isinstance(part, Name)]


def _are_points(names: set[str], arguments: tuple[str, ...]) -> bool:
    """As x and x' are, x_i and x_j, or the s and t of a head. But x − x₀ may describe a ring."""
    first, second = sorted(names)
    if arguments:
        is_declared = names <= set(arguments)
        if not is_declared or names <= set("stuxyz"):
            return is_declared
    are_indexed = all(re.fullmatch(r"[xstX](_?[\dij₁₂ᵢⱼ])", name) for name in names)
    return second == f"{first}'" or (are_indexed and first[0] == second[0])
