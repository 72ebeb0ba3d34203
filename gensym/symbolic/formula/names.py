"""The meaning of each name in a user's formula, dimension and support."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from gensym.errors import InputError, warn
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.vocabulary import CONSTANTS
from gensym.symbolic.formula.building import Meaning, TreeBuilder
from gensym.symbolic.formula.decimals import Decimals
from gensym.symbolic.formula.distance import with_distance
from gensym.symbolic.formula.from_sympy import statement_of
from gensym.symbolic.formula.notation.alphabet import spelling_key
from gensym.symbolic.formula.notation.spellings import unknown_function
from gensym.symbolic.formula.notation.statement import parse
from gensym.symbolic.formula.notation.syntax import (
    Name,
    Numeral,
    Statement,
    Tree,
    names_in,
    rewritten,
)

_CONSTANTS = {
    **CONSTANTS,
    **dict.fromkeys(["Pi", "PI", "M_PI"], sp.pi),
    **dict.fromkeys(["e", "M_E"], sp.E),
    "M_PI_2": sp.pi / 2,
    "M_PI_4": sp.pi / 4,
    "M_1_PI": 1 / sp.pi,
    "M_2_PI": 2 / sp.pi,
    "M_2_SQRTPI": 2 / sp.sqrt(sp.pi),
    "M_SQRT2": sp.sqrt(2),
    "M_SQRT1_2": 1 / sp.sqrt(2),
}
_NOT_PARAMETERS = {"I", "oo", "zoo", "inf", "Inf", "infinity", "Infinity", "nan", "NaN", "None"}


class Names:
    """Reads values in which a name is the distance, a constant, a fixed parameter or a free one.

    A free parameter becomes a positive symbol. `originals` leads back to the user's own symbols.
    """

    def __init__(self, params: Mapping[Any, Any] | None) -> None:
        self.originals: dict[sp.Symbol, sp.Symbol] = {}
        self.decimals = Decimals()
        self._fixed: dict[str, sp.Expr] = {}
        self._used: set[str] = set()
        self._parameters: set[str] = set()
        self._written: set[str] = set()
        if params is not None and not isinstance(params, Mapping):
            raise InputError(f"params must be a dict such as {{'a': 2}}, not {params!r}.")
        # Nothing is fixed until all are read, so no value in params can refer to another.
        self._fixed = {
            str(k): self.constant(v, f"the parameter {k}") for k, v in (params or {}).items()
        }

    def constant(self, value: Any, what: str) -> sp.Expr:
        """Text, a number or a SymPy expression that is free of r, with every number made exact."""
        tree = self._statement(value, what).body
        number = TreeBuilder(self._meaning(tree, "r")).expression(tree)
        if number.has(r):
            raise InputError(f"{what} must be free of r, but is {number}.")
        self._parameters |= {symbol.name for symbol in number.free_symbols}
        return number

    def positive(self, value: Any, what: str) -> sp.Expr:
        if not (number := self.constant(value, what)).is_positive:
            raise InputError(f"{what} must be positive and free of r, but is {number}.")
        return number

    def formula(self, value: Any, variable: str | None, has_support: bool) -> tuple[Tree, Meaning]:
        """The tree of a formula, and the meaning of its leaves, in which the distance is r.

        A name that the dimension, the support or a value in `params` has used is a parameter.
        """
        statement = self._statement(value, "a formula", variable)
        self._written = {name.text for name in names_in(statement.body)}
        is_bound = isinstance(value, sp.Lambda) and len(statement.arguments) == 1
        has_other_distance = {"r", "y"} & (self._written - {*statement.arguments})
        if is_bound and variable is None and not has_other_distance:
            # The argument of a Lambda is its own, even if the support or dim has the same name.
            bound, variable = Name(value.variables[0].name, value.variables[0]), "r"
            body = rewritten(statement.body, lambda part: Name("r") if part == bound else None)
            statement = Statement(body)
        declared = {*statement.arguments, *statement.others, *([variable] if variable else [])}
        if variable is not None and (self._fixing(variable) or variable in self._parameters):
            raise InputError(f"{variable} is the distance, and cannot be a parameter too.")

        def is_free(name: Name) -> bool:
            is_reserved = name.text in _CONSTANTS or name.text in _NOT_PARAMETERS
            is_constant = is_reserved and name.symbol is None and name.text not in declared
            return not (is_constant or self._fixing(name.text) or name.text in self._parameters)

        self._require_functions(statement, declared)
        tree, distance = with_distance(statement, variable, is_free, has_support)
        clash = self._fixed.keys() & {"r", "y"}
        if clash and (distance == "r" or distance not in declared):
            raise InputError(f"{min(clash)} is the kernel's variable, and params cannot fix it.")
        return tree, self._meaning(tree, distance, declared)

    def is_fixed(self, name: str) -> bool:
        return bool(self._fixing(name))

    def require_all_used(self, tree: Tree) -> None:
        used = self._used | {self._fixing(name.text) for name in names_in(tree)}
        if unused := sorted(self._fixed.keys() - used):
            raise InputError(f"params fixes {unused[0]!r}, which is not in the formula.")

    def _statement(self, value: Any, what: str, variable: str | None = None) -> Statement:
        if not isinstance(value, str):
            return statement_of(value, what)
        return parse(value, [variable or "r", "r", *self._fixed, *sorted(self._parameters)])

    def _require_functions(self, statement: Statement, declared: set[str]) -> None:
        """In a(1 - r), a is a factor only if something else shows that it is a value."""
        names = names_in(statement.body)
        values = {"r", "y", *declared, *_CONSTANTS, *(n.text for n in names if not n.is_called)}
        for name in names:
            if name.text not in values and not self._fixing(name.text):
                raise unknown_function(name.text)

    def _fixing(self, name: str) -> str:
        """The key of `params` that fixes a name: in another spelling, unless both are written."""
        if name in self._fixed:
            return name
        keys = (key for key in self._fixed if key not in self._written)
        return next((key for key in keys if spelling_key(key) == spelling_key(name)), "")

    def _meaning(self, tree: Tree, distance: str, declared: Iterable[str] = ()) -> Meaning:
        self.decimals.learn(tree)
        return partial(self._leaf, distance, frozenset(declared))

    def _leaf(self, distance: str, declared: frozenset[str], leaf: Name | Numeral) -> sp.Expr:
        if isinstance(leaf, Numeral):
            return self.decimals.exact(leaf)
        name, own = leaf.text, leaf.symbol
        if key := self._fixing(name):
            self._used.add(key)
            _require_assumptions(own, self._fixed[key])
            return self._fixed[key]
        if own is None and name not in declared:
            if name in _CONSTANTS:
                return _CONSTANTS[name]
            if name in _NOT_PARAMETERS:
                raise InputError(f"the formula must be real and finite, but has `{name}` in it.")
        if own is not None and own.is_positive is False:
            raise InputError(
                f"{name} is assumed not to be positive, but the distance and every free parameter "
                "are. Give it a value in params, or write it as minus a positive symbol."
            )
        if name in (distance, "y"):
            return r if name == distance else r**2
        if name == "t":
            raise InputError("t stands for the frequency. Use r for the distance, or another name.")
        meaning = symbol(name, positive=True)
        if own is not None:
            self.originals[meaning] = (
                own if type(own) is sp.Symbol and own.is_commutative else meaning
            )
        return meaning


def _require_assumptions(own: sp.Symbol | None, value: sp.Expr) -> None:
    if own is None:
        return
    for fact, holds in sorted(own.assumptions0.items()):
        if holds and fact != "commutative" and getattr(value, f"is_{fact}", None) is False:
            fact = fact.removeprefix("extended_")
            problem = f"{own} is assumed to be {fact}, but params gives it {value}."
            if not value.is_positive or own.is_positive is False:
                raise InputError(problem)
            warn(f"{problem} SymPy may have simplified the formula on that assumption.")
            return


def symbol(name: str, **assumptions: bool) -> sp.Symbol:
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise InputError(f"{name[:100]!r} is too long or too strange for a name.")
    return sp.Symbol(name, **assumptions)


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
