"""A `Radial` as text and as LaTeX."""

import re
from functools import partial

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from gensym.support.precision import precision
from gensym.symbolic.expression.radial import Radial, r

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\backslash ",
    "^": r"\hat{}",
    "~": r"\sim ",
    " ": r"\ ",
    "<": r"\lt ",
    ">": r"\gt ",
}


def _rounded(number: sp.Float, digits: int) -> sp.Float:
    return sp.Float(number, digits) if number else number


class _TextPrinter(StrPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return super()._print_Float(_rounded(number, 17))


class _LatexPrinter(LatexPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return super()._print_Float(_rounded(number, 10))

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if re.fullmatch(r"[^\W_]+(_[^\W_]+)?", symbol.name):
            return super()._print_Symbol(symbol, style)
        return r"\mathrm{" + "".join(_ESCAPES.get(c, c) for c in symbol.name) + "}"


def _printed(printer: _TextPrinter | _LatexPrinter, expr: sp.Expr) -> str:
    with precision():  # a printer evaluates numbers in order to sort the terms
        return printer.doprint(expr)


def plain(radial: Radial) -> str:
    """The formula inside the support, as text that the parser reads back."""
    text = partial(_printed, _TextPrinter({"full_prec": False}))
    *inner, last = radial.pieces
    if not inner:
        return text(last.expr)
    cases = [f"({text(piece.expr)}, r < {text(piece.end)})" for piece in inner]
    return f"Piecewise({', '.join(cases)}, ({text(last.expr)}, True))"


def latex(radial: Radial) -> str:
    """The formula with its cut-off, for use in mathematics mode."""
    tex = partial(_printed, _LatexPrinter())
    if radial.fitted:
        return rf"\text{{a table of {len(radial.pieces)} pieces}}"
    if radial.pieces[0].end is sp.oo:
        return tex(radial.pieces[0].expr)
    rows = [
        f"{tex(expr)} & " + (r"\text{otherwise}" if end is sp.oo else f"{r} < {tex(end)}")
        for _, end, expr in radial.pieces
    ]
    if radial.support is not sp.oo:
        rows.append(r"0 & \text{otherwise}")
    return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"
