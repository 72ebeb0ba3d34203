"""Piecewise formulas to checked scalar functions of the intermediate form."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Literal

import sympy as sp

from gensym.codegen import form
from gensym.codegen.edge_values import with_edge_value
from gensym.codegen.form import Branch, Definition, Function, Lookup, Return, Statement, Variable
from gensym.codegen.polynomial_fits import table
from gensym.codegen.ranges import specialised
from gensym.codegen.segments import SMALLEST, Segment, constant, segments
from gensym.errors import DerivationError
from gensym.support import limits
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.expression.radial import Piece, r

# With more pieces than this, one look-up beats a chain of comparisons.
_MOST_BRANCHES = 8
# With more than this, it also serves those that are no polynomials, or numba would take too long.
_MOST_FORMULAS = 32


class Unit:
    """The scalar functions and tables of one emitted module."""

    def __init__(self) -> None:
        self.definitions: list[Definition] = []

    def add(self, definition: Definition) -> None:
        self.definitions.append(definition)

    def function(
        self,
        name: str,
        pieces: Sequence[Piece],
        doc: str,
        argument: Literal["r", "y"] | None = None,
        at_origin: float | None = None,
    ) -> str:
        """Define `name`, which is 0 beyond the last piece, and return the name of its argument.

        That is "r", or "y" for r². By default it is "y" where that needs no square root.
        """
        # Tables in r share their nodes, and so the values of special functions, with earlier ones.
        in_y = None if argument == "r" or self.tables() else in_squares(pieces)
        x = Variable("y" if in_y else "r")
        parameter, plan = argument or x.name, _plan(in_y or pieces, x.name)
        if at_origin is not None:
            plan = [constant(SMALLEST, at_origin), *(s for s in plan if s.end > SMALLEST)]
        body: list[Statement] = []
        if parameter != x.name:
            body.append(form.Assign(x.name, form.Call("sqrt", (Variable(parameter),))))
        tables = []
        for index, (end, inner, rows, note) in enumerate(plan):
            if rows:
                tables.append(form.FitTable(f"{name.upper()}_FIT{index}", rows))
                inner = (Return(Lookup(tables[-1].name, x)),)
            inner = specialised(inner, x.name, end)
            if end == math.inf:
                body += inner
            elif end == SMALLEST:
                body.append(Branch(x, "==", 0.0, inner, note))
            else:
                body.append(Branch(x, "<", end, inner, note))
        if (size := form.operations(*body)) > limits.CODE_OPERATIONS:
            raise DerivationError(
                f"the code of this kernel has {size:,} operations, above the limit of "
                f"{limits.CODE_OPERATIONS:,}. Simplify the formula, or pass a Python function."
            )
        self.definitions += [Function(name, (parameter,), tuple(body), doc), *tables]
        return parameter

    def functions(self) -> dict[str, Function]:
        return {item.name: item for item in self.definitions if isinstance(item, Function)}

    def tables(self) -> list[form.FitTable]:
        return [item for item in self.definitions if isinstance(item, form.FitTable)]

    def helpers(self) -> list[str]:
        """The functions of `gensym.runtime.elementary` that the definitions call."""
        return sorted(form.helpers(*self.definitions))


def in_squares(pieces: Sequence[Piece]) -> list[Piece] | None:
    """The same pieces with r² as their variable, if no square root is left in them."""
    if len(pieces) > _MOST_BRANCHES:
        return None
    halved = {sp.log(sp.sqrt(r)): sp.log(r) / 2}
    moved = [
        Piece(start**2, end**2, expr.xreplace({r: sp.sqrt(r)}).xreplace(halved))
        for start, end, expr in pieces
    ]
    powers = (power for piece in moved for power in piece.expr.atoms(sp.Pow))
    return None if any(p.base == r and not p.exp.is_Integer for p in powers) else moved


def _plan(pieces: Sequence[Piece], variable: str) -> list[Segment]:
    def one_by_one(some: Sequence[Piece]) -> list[Segment]:
        plans = (segments(expr, float(a), float(b), variable) for a, b, expr in some)
        pairs = zip(plans, some, strict=True)
        return [s for plan, piece in pairs for s in with_edge_value(plan, piece, variable)]

    is_rational = all(piece.expr.is_rational_function(r) for piece in pieces[1:-1])
    if len(pieces) > _MOST_BRANCHES and all(p.expr.is_polynomial(r) for p in pieces[:-1]):
        plan = [_one_table(pieces[:-1]), *one_by_one(pieces[-1:])]
    elif len(pieces) > (_MOST_BRANCHES if is_rational else _MOST_FORMULAS):
        # The first may be singular at the origin.
        plan = [*one_by_one(pieces[:1]), _one_table(pieces[1:-1]), *one_by_one(pieces[-1:])]
    else:
        plan = one_by_one(pieces)
    return plan if plan[-1].end == math.inf else [*plan, constant(math.inf, 0.0)]


def _one_table(pieces: Sequence[Piece]) -> Segment:
    fits = (table(double_function(expr), float(a), float(b), None) for a, b, expr in pieces)
    return Segment(float(pieces[-1].end), rows=tuple(chain.from_iterable(fits)))
