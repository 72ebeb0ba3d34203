"""The values that start a recurrence, as expressions of the intermediate form in r and y."""

import math
from collections.abc import Mapping

import sympy as sp

from gensym.codegen import form
from gensym.codegen.form import Call, Expression, Variable
from gensym.codegen.lowering import verbatim
from gensym.codegen.scalar import Unit
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.recurrence.differential_equations import y
from gensym.symbolic.recurrence.relations import PieceRecurrence

# A longer formula may cancel, so it is checked as the kernel is.
_MOST_UNCHECKED_NODES = 32


class Seeds:
    """Writes out what is short and elementary, and has the unit compile the rest."""

    def __init__(self, unit: Unit, piece: PieceRecurrence, prefix: str) -> None:
        self._unit, self._piece, self._prefix = unit, piece, prefix
        self._calls: dict[sp.Expr, Expression] = {}

    def expression(self, f: sp.Expr) -> Expression:
        """A function of y."""
        roots = {p: r ** (2 * p.exp) for p in f.atoms(sp.Pow) if p.base == y and p.exp.is_Rational}
        node = self._lowered(f.xreplace({p: root for p, root in roots.items() if p.exp.q == 2}))
        return node if len(list(form.walk(node))) <= _MOST_UNCHECKED_NODES else self._compiled(f)

    def _lowered(self, f: sp.Expr) -> Expression:
        calls = [call for call in sp.ordered(f.atoms(sp.Function)) if call.has(r, y)]
        names = {call: sp.Symbol(f"t{n}") for n, call in enumerate(calls)}
        arithmetic = f.xreplace(names)  # which hides the calls inside others
        outer = {
            name.name: self._call(call) for call, name in names.items() if arithmetic.has(name)
        }
        return _substituted(verbatim(arithmetic), outer)

    def _call(self, f: sp.Expr) -> Expression:
        if name := _library_name(f):
            return Call(name, (self._lowered(f.args[0]),))
        if isinstance(f, sp.besselk) and f.order.is_number:
            return Call("bessel_k", (form.number(float(f.order)), self._lowered(f.argument)))
        # A table of a function that goes like a power at 0 would need a row for every octave.
        f, power = f.xreplace({y: r**2}), sp.S.Zero
        if isinstance(f, sp.besselj | sp.besseli):
            power = f.order * f.argument.as_coeff_exponent(r)[1]
        elif isinstance(f, sp.bessely):
            power = -abs(f.order) * f.argument.as_coeff_exponent(r)[1]
        return form.times(self._compiled(f / r**power), verbatim(r**power))

    def _compiled(self, f: sp.Expr) -> Expression:
        if (f := f.xreplace({y: r**2})) not in self._calls:
            name, start = f"{self._prefix}_{len(self._calls)}", self._piece.start
            before = [Piece(sp.S.Zero, start, sp.S.Zero)] if start else []
            pieces = [*before, Piece(start, self._piece.end, f)]
            argument = self._unit.function(name, pieces, "A start for the Taylor recurrence.")
            self._calls[f] = Call(name, (Variable(argument),))
        return self._calls[f]


def _library_name(f: sp.Expr) -> str | None:
    """A seed need not vectorise, so C's own sinh serves better than an identity that cancels."""
    row, name = called(f), f.func.__name__
    if row is None:
        return None
    return name if row.elementary and hasattr(math, name) else row.c_name


def _substituted(node: Expression, values: Mapping[str, Expression]) -> Expression:
    if isinstance(node, Variable):
        return values.get(node.name, node)
    return form.with_operands(node, [_substituted(part, values) for part in form.operands(node)])
