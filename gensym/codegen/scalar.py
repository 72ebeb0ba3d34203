"""Piecewise formulas to checked scalar functions of the intermediate form."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sympy as sp

from gensym.codegen import fitting, form
from gensym.codegen.form import Branch, Definition, Function, Lookup, Return, Statement, Variable
from gensym.codegen.reference import Reference
from gensym.codegen.segments import SMALLEST, Segment, constant, segments
from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.expression.radial import Piece, r

# With more pieces than this, one look-up beats a chain of comparisons.
_MOST_BRANCHES = 8


@contextmanager
def emission_limit() -> Iterator[None]:
    """Refuse a kernel whose code takes too long to write."""
    try:
        with time_limit(limits.EMISSION_SECONDS):
            yield
    except TimeUp:
        raise DerivationError(
            f"writing the code of this kernel was stopped after {limits.EMISSION_SECONDS} s. "
            "Simplify the formula, give it a support, or pass it as a Python function."
        ) from None


class Unit:
    """The scalar functions and tables of one emitted module."""

    def __init__(self) -> None:
        self.definitions: list[Definition] = []

    def add(self, definition: Definition) -> None:
        self.definitions.append(definition)

    def function(self, name: str, pieces: Sequence[Piece], doc: str, squared: bool = True) -> str:
        """Define `name`, which is 0 beyond the last piece, and return the name of its argument.

        That is "y", for r², where `squared` and the formula allow, and otherwise "r".
        """
        in_y = in_squares(pieces) if squared else None
        x = Variable("y" if in_y else "r")
        body: list[Statement] = []
        tables = []
        for index, (end, inner, intervals, note) in enumerate(_plan(in_y or pieces, x.name)):
            if intervals:
                tables.append(_table(f"{name.upper()}_FIT{index}", intervals))
                inner = (Return(Lookup(tables[-1].name, x)),)
            if end == math.inf:
                body += inner
            elif end == SMALLEST:
                body.append(Branch(x, "==", 0.0, inner, note))
            else:
                body.append(Branch(x, "<", end, inner, note))
        self.definitions += [Function(name, x.name, tuple(body), doc), *tables]
        return x.name

    def helpers(self) -> list[str]:
        """The functions of `gensym.runtime.elementary` that the definitions call."""
        return sorted(form.helpers(*self.definitions))


def _table(name: str, intervals: Sequence[fitting.Interval]) -> form.Table:
    count = max(len(interval.coefficients) for interval in intervals)
    rows = (
        (start, start / 2 + end / 2, 2 / (end - start), *terms, *[0.0] * (count - len(terms)))
        for start, end, terms in intervals
    )
    return form.Table(name, tuple(rows))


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
    plan = []
    if len(pieces) > _MOST_BRANCHES and all(p.expr.is_polynomial(r) for p in pieces[:-1]):
        table = [
            interval
            for start, end, expr in pieces[:-1]
            for interval in fitting.intervals(Reference(expr), float(start), float(end), None)
        ]
        plan, pieces = [Segment(table[-1].end, table=tuple(table))], pieces[-1:]
    for start, end, expr in pieces:
        plan += segments(expr, float(start), float(end), variable)
    return plan if plan[-1].end == math.inf else [*plan, constant(math.inf, 0.0)]
