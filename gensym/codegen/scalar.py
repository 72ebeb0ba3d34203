"""Piecewise formulas to inlined scalar functions."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import sympy as sp

from gensym.codegen import fitting
from gensym.codegen.elementary import helpers_for
from gensym.codegen.reference import Reference
from gensym.codegen.segments import SMALLEST, Segment, constant, segments
from gensym.symbolic.expression.radial import Piece, r

# With more pieces than this, one look-up beats a chain of comparisons.
_MOST_BRANCHES = 8

_TABLE = '''
def _table(*rows):
    """Rows of (start, middle, 1/half-width, coefficients...), padded to a power of 2."""
    table = np.zeros((1 << (len(rows) - 1).bit_length(), max(map(len, rows))))
    table[:, 0] = np.inf
    for i, row in enumerate(rows):
        table[i, : len(row)] = row
    return table
'''

_LOOKUP = '''
@inline
def {name}(x):
    """Piecewise polynomials, each checked against the formula in ball arithmetic."""
    i = 0
{search}    u = (x - {table}[i, 1]) * {table}[i, 2]
    p = {table}[i, {last}]
{steps}
    return p
'''


class Unit:
    """The scalar functions of one emitted module."""

    def __init__(self) -> None:
        self._definitions: list[str] = []

    def function(self, name: str, pieces: Sequence[Piece], doc: str, squared: bool = True) -> str:
        """Define `name`, which is 0 beyond the last piece, and return the name of its argument.

        That is "y", for r², where `squared` and the formula allow, and otherwise "r".
        """
        in_y = in_squares(pieces) if squared else None
        variable = "y" if in_y else "r"
        lines = [f'"""{doc}"""']
        plan = _plan(in_y or pieces, variable)
        for index, segment in enumerate(plan):
            body = segment.lines
            if segment.table:
                body = (f"return {self._lookup(f'{name}_fit{index}', segment.table)}({variable})",)
            if segment.end == math.inf:
                lines += body
                continue
            test = "== 0.0" if segment.end == SMALLEST else f"< {segment.end!r}"
            note = f"  # {segment.note}" if segment.note else ""
            lines += [f"if {variable} {test}:{note}", *(f"    {line}" for line in body)]
        self.define(name, variable, lines)
        return variable

    def define(self, name: str, argument: str, lines: Sequence[str]) -> None:
        body = textwrap.indent("\n".join(lines), "    ")
        self._definitions.append(f"@inline\ndef {name}({argument}):\n{body}")

    def definition(self, name: str) -> str:
        return next(text for text in self._definitions if f"def {name}(" in text)

    def source(self) -> str:
        """Every function defined so far, after those that they call."""
        code = "\n\n\n".join(self._definitions)
        table = [_TABLE.strip()] if "= _table(" in code else []
        return "\n\n\n".join([*helpers_for(code), *table, code])

    def _lookup(self, name: str, table: Sequence[fitting.Interval]) -> str:
        rows = (
            textwrap.fill(
                f"{(start, (start + end) / 2, 2 / (end - start), *coefficients)!r},",
                100,
                initial_indent=" " * 4,
                subsequent_indent=" " * 5,
                break_on_hyphens=False,
            )
            for start, end, coefficients in table
        )
        label, levels = name.upper(), (len(table) - 1).bit_length()
        last = 2 + max(len(interval.coefficients) for interval in table)
        steps = "\n".join(f"    p = p * u + {label}[i, {k}]" for k in range(last - 1, 2, -1))
        search = "".join(
            f"    i += {step} * (x >= {label}[i + {step}, 0])\n"
            for step in 2 ** np.arange(levels)[::-1]
        )
        self._definitions += [
            "\n".join([f"{label} = _table(", *rows, ")"]),
            _LOOKUP.strip().format(
                name=name,
                table=label,
                search=search,
                last=last,
                steps=steps or "    p += 0.0 * u",
            ),
        ]
        return name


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
