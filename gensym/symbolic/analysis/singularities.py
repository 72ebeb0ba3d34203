"""What must hold for an expression to be real and analytic."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.expression.functions import called

_POSITIVE, _NONZERO = (1,), (1, -1)


class Condition(NamedTuple):
    """`node` is analytic where `test` has one of the `signs`, if its own parts are.

    Where the test has another sign, the node is not real, unless the condition `is_only_enough`.
    """

    node: sp.Expr
    test: sp.Expr
    signs: tuple[int, ...]
    is_only_enough: bool = False


def conditions(expr: sp.Expr) -> Iterator[Condition]:
    """All of them, innermost first, so that each test is analytic where those before it hold."""
    for node in dict.fromkeys(sp.postorder_traversal(expr)):
        if node.is_Pow and not (node.exp.is_integer and node.exp.is_nonnegative):
            yield Condition(node, node.base, _NONZERO if node.exp.is_integer else _POSITIVE)
        elif called(node):
            yield from _of_call(node)


def _of_call(call: sp.Expr) -> Iterator[Condition]:
    function, x = called(call), call.args[-1]
    assert function
    if not (function.entire_at_whole_orders and call.args[0].is_integer):
        yield Condition(call, function.domain.margin(x), _POSITIVE)
    if function.poles:
        yield Condition(call, function.poles(*call.args), _NONZERO)
    if function.pole_free and (test := function.pole_free(*call.args)).free_symbols:
        yield Condition(call, test, _POSITIVE, is_only_enough=True)
