"""The meaning of each name in a user's formula, dimension and support."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import sympy as sp

from gensym.errors import InputError
from gensym.support import limits
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.vocabulary import CONSTANTS, build
from gensym.symbolic.formula.parser import parse

_CONSTANTS = {**CONSTANTS, "e": sp.E, "Pi": sp.pi, "PI": sp.pi}
_NOT_PARAMETERS = {"I", "oo", "zoo", "inf", "Inf", "infinity", "nan", "NaN", "None"}


class Names:
    """Reads values in which a name is r, y, a constant, a fixed parameter or a free one.

    A free parameter becomes a positive symbol. `originals` leads back to the user's own symbols.
    """

    def __init__(self, params: Mapping[Any, Any] | None) -> None:
        self.originals: dict[sp.Symbol, sp.Symbol] = {}
        self._fixed: dict[str, sp.Expr] = {}
        self._used: set[str] = set()
        if params is not None and not isinstance(params, Mapping):
            raise InputError(f"params must be a dict such as {{'a': 2}}, not {params!r}.")
        fixed = {str(k): self.positive(v, f"the parameter {k}") for k, v in (params or {}).items()}
        if clash := fixed.keys() & {"r", "y"}:
            raise InputError(f"{min(clash)} is the kernel's variable, and params cannot fix it.")
        self._fixed, self._used = fixed, set()

    def expression(self, value: Any, what: str) -> sp.Expr:
        """Text, a number or a SymPy expression, with every number made exact."""
        if isinstance(value, str):
            return parse(value, self._lookup)
        if isinstance(value, sp.Poly):
            value = value.as_expr()
        if isinstance(value, sp.Expr):
            return self._rebuilt(value, 0)
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            return _exact(value, what)
        raise InputError(f"{what} must be text, a number or a SymPy expression, not {value!r}.")

    def positive(self, value: Any, what: str) -> sp.Expr:
        number = self.expression(value, what)
        if number.has(r) or not number.is_positive:
            raise InputError(f"{what} must be positive and free of r, but is {number}.")
        return number

    def require_all_used(self) -> None:
        if unused := sorted(self._fixed.keys() - self._used):
            raise InputError(f"params fixes {unused[0]!r}, which is not in the formula.")

    def _lookup(self, name: str) -> sp.Expr:
        if name in _CONSTANTS and name not in self._fixed:
            return _CONSTANTS[name]
        if name in _NOT_PARAMETERS and name not in self._fixed:
            raise InputError(f"the formula must be real and finite, but has `{name}` in it.")
        return self._variable(name)

    def _variable(self, name: str) -> sp.Expr:
        self._used.add(name)
        if name in self._fixed:
            return self._fixed[name]
        if name == "t":
            raise InputError("t stands for the frequency. Use r for the distance, or another name.")
        return r**2 if name == "y" else symbol(name, positive=True)

    def _rebuilt(self, node: sp.Basic, depth: int) -> Any:
        limits.check(depth, 2 * limits.FORMULA_NESTING, "the nesting of the expression")
        if isinstance(node, sp.Piecewise):
            limits.check(len(node.args), limits.PIECES, "the number of pieces")
        if node.is_Symbol:
            meaning = self._variable(node.name)
            if meaning.is_Symbol and meaning != r and meaning.name == node.name:
                self.originals[meaning] = (
                    node if type(node) is sp.Symbol and node.is_commutative else meaning
                )
            return meaning
        if node.is_Float:
            return _exact(float(node) if node._prec == 53 else Decimal(str(node)), "a number")
        if node.is_Rational or node in (*CONSTANTS.values(), sp.true, sp.false):
            return node
        if node is sp.GoldenRatio:
            return node.rewrite(sp.sqrt)
        if node.is_Atom:
            raise InputError(f"the formula must be real and finite, but has `{node}` in it.")
        return build(type(node).__name__, [self._rebuilt(a, depth + 1) for a in node.args])


def symbol(name: str, **assumptions: bool) -> sp.Symbol:
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise InputError(f"{name[:100]!r} is too long or too strange for a name.")
    return sp.Symbol(name, **assumptions)


def _exact(number: Any, what: str) -> sp.Rational:
    """A float as the decimal that it prints as, so that 0.1 is 1/10."""
    if isinstance(number, Rational):
        return sp.Rational(int(number.numerator), int(number.denominator))
    decimal = Decimal(str(number))
    if not decimal.is_finite() or abs(decimal.adjusted()) > limits.EXPONENT:
        raise InputError(f"{what} must be a finite number of moderate size, not {number}.")
    return sp.Rational(Fraction(decimal))


def substituted(radial: Radial, values: Mapping[sp.Symbol, sp.Expr]) -> Radial:
    """The same function with some of its symbols replaced."""
    if all(old == new for old, new in values.items()):
        return radial

    def swap(parts: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
        return tuple(part.xreplace(values) for part in parts)

    if made := radial.construction:
        weight = substituted(made.weight, values)
        made = replace(made, weight=weight, coefficients=swap(made.coefficients))
    pieces = tuple(Piece(*swap(piece)) for piece in radial.pieces)
    swapped = replace(radial, pieces=pieces, dim=radial.dim.xreplace(values), construction=made)
    return swapped.with_typed(None if radial.typed is None else radial.typed.xreplace(values))


def with_positive_symbols(radial: Radial) -> tuple[Radial, dict[sp.Symbol, sp.Symbol]]:
    """The function in symbols that SymPy knows to be positive, and the way back."""
    twins = {old: sp.Symbol(old.name, positive=True) for old in radial.parameters}
    return substituted(radial, twins), {new: old for old, new in twins.items()}
