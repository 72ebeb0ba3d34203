"""Python's numbers and SymPy's expressions as syntax trees, so that they are read like text."""

from decimal import Decimal
from numbers import Rational, Real
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.analysis.isolated_root import IsolatedRoot
from gensym.symbolic.expression.vocabulary import CONSTANTS
from gensym.symbolic.formula.notation.syntax import Name, Node, Numeral, Statement, Tree

_BITS = {"float16": 11, "float32": 24}
_NAMED_ATOMS = (*CONSTANTS.values(), sp.true, sp.false)


def statement_of(value: Any, what: str) -> Statement:
    """Of a number, an expression, a `Lambda`, or an equation such as Eq(W(q), 1 - q)."""
    if isinstance(value, sp.Lambda):
        return Statement(_tree(value.expr, 0), tuple(symbol.name for symbol in value.variables))
    if isinstance(value, sp.Eq) and isinstance(value.lhs, AppliedUndef):
        return Statement(_tree(value.rhs, 0), tuple(map(str, value.lhs.args)))
    if isinstance(value, sp.Poly):
        value = value.as_expr()
    if isinstance(value, sp.Expr):
        return Statement(_tree(value, 0))
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} must be text, a number or a SymPy expression, not {value!r}.")
    if isinstance(value, Rational):
        return Statement(sp.Rational(int(value.numerator), int(value.denominator)))
    return Statement(_numeral(value, what, _BITS.get(type(value).__name__, 53)))


def _numeral(number: Any, what: str, bits: int = 53) -> Numeral:
    decimal = Decimal(str(number))
    if not decimal.is_finite() or abs(decimal.adjusted()) > limits.EXPONENT:
        raise InputError(f"{what} must be a finite number of moderate size, not {number}.")
    return Numeral(decimal, bits)


def _tree(expr: sp.Basic, depth: int) -> Tree:
    limits.check(depth, 2 * limits.FORMULA_NESTING, "the nesting of the expression")
    if isinstance(expr, sp.Piecewise):
        limits.check(len(expr.args), limits.PIECES, "the number of pieces")
    if expr.is_Symbol:
        return Name(expr.name, expr)
    if expr.is_Float:
        return _numeral(float(expr) if expr._prec == 53 else expr, "a number")
    if isinstance(expr, sp.Rational | IsolatedRoot) or expr in _NAMED_ATOMS:
        return expr
    if expr is sp.GoldenRatio:
        return expr.rewrite(sp.sqrt)
    if expr.is_Atom:
        raise InputError(f"the formula must be real and finite, but has `{expr}` in it.")
    head, args = type(expr).__name__, expr.args
    if isinstance(expr, sp.hyper):
        head, args = f"hyp{len(expr.ap)}f{len(expr.bq)}", (*expr.ap, *expr.bq, expr.argument)
    head = "Tuple" if head == "ExprCondPair" else head
    return Node(head, tuple(_tree(arg, depth + 1) for arg in args))
