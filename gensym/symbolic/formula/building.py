"""A syntax tree to a SymPy expression, once its names have their meanings."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.zeros import zero_of
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.vocabulary import build
from gensym.symbolic.formula.notation.syntax import (
    RELATIONS,
    Name,
    Node,
    Numeral,
    Tree,
    arguments_of,
    is_condition,
)

Meaning = Callable[[Name | Numeral], sp.Expr]


class TreeBuilder:
    """With a `point`, each condition is settled as it stands there. Values still depend on r."""

    def __init__(self, meaning: Meaning, point: sp.Expr | None = None) -> None:
        self._meaning, self._point = meaning, point

    def expression(self, tree: Tree) -> sp.Expr:
        return build("Add", [self._value(tree)])

    def _value(self, tree: Tree) -> Any:
        """As a value, a condition counts as 1 or 0: (1-r)*(r<1)."""
        found = self._built(tree)
        if is_condition(tree):
            return build("Piecewise", [(sp.S.One, found), (sp.S.Zero, sp.true)])
        return found

    def _built(self, tree: Tree) -> Any:
        if not isinstance(tree, Node):
            return self._meaning(tree) if isinstance(tree, Name | Numeral) else tree
        head = tree.head
        if head == "Piecewise":
            return self._piecewise(tree.args)
        if head == "Keyword":
            raise InputError("an assignment stands where a value should. To compare, write ==.")
        if head in ("And", "Or", "Not"):
            return build(head, [self._built(arg) for arg in tree.args])
        args = [self._value(arg) for arg in tree.args]
        if self._point is not None and head in (*RELATIONS.values(), "sign"):
            args = [arg.xreplace({r: self._point}) for arg in args]
        if not all(isinstance(arg, sp.Expr) for arg in args) or head == "Tuple":
            raise InputError("a condition or a pair stands where a value should.")
        if head == "Pow" and args[0] == 0 and args[-1].has(r):
            raise InputError("0^r is a nugget. Give it to the solver as smoothing= instead.")
        if head == "Truncated":
            return _truncated(*args)
        if head == "zero_of" and len(args) == 2:
            return zero_of(*args)
        return build(*_in_order("Abs" if head == "Norm" else head, args))

    def _piecewise(self, cases: Sequence[Tree]) -> Any:
        pairs = [arguments_of(case, "Tuple") for case in cases]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("write cases as in Piecewise((1 - r, r < 1), (0, True)).")
        kept = []
        for value, condition in pairs:
            # A case that never holds may be undefined, as the 1/a for a ≠ 0 is when a = 0.
            if (holds := self._built(condition)) is not sp.false:
                kept.append((self._value(value), holds))
            if holds is sp.true:
                break
        if self._point is not None and not kept:
            raise InputError("no case gives a value at this point.")
        return build("Piecewise", [*kept, (sp.S.Zero, sp.true)])


def _truncated(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_positive:
        return build("Pow", [build("Max", [base, sp.S.Zero]), exponent])
    step = build("StrictGreaterThan", [base, sp.S.Zero])
    return build("Piecewise", [(build("Pow", [base, exponent]), step), (sp.S.Zero, sp.true)])


def _in_order(head: str, args: list[sp.Expr]) -> tuple[str, list[sp.Expr]]:
    """Languages differ in the order of two arguments. The one with the distance tells which."""
    is_from_r, head = head.startswith("R:"), head.removeprefix("R:")
    if len(args) != 2:
        return head, args
    first, second = (arg.has(r) for arg in args)
    if is_from_r and first == second:
        raise InputError(
            f"R puts the order of a Bessel function last, and others first. Write {head}(order, x)."
        )
    if head.startswith(("bessel", "lowergamma", "uppergamma", "expint")) and first and not second:
        if is_from_r:
            return head, args[::-1]
        raise InputError(f"the order comes first, as in {head}({args[1]}, {args[0]}).")
    if head == "log" and second and not first:
        raise InputError(f"the base of `log` comes last, as in log({args[1]}, {args[0]}).")
    return head, args
