"""The values that start a recurrence, as NumPy text in the arrays r and y."""

import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from gensym.codegen.scalar import Unit
from gensym.symbolic.expression.radial import Piece, r
from gensym.symbolic.recurrence.differential_equations import y
from gensym.symbolic.recurrence.relations import PieceRecurrence

_IN_NUMPY = sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh
_LONGEST = 80


class Seeds(NumPyPrinter):
    """Writes out what NumPy can do in a line, and has the unit compile the rest."""

    def __init__(self, unit: Unit, piece: PieceRecurrence, prefix: str) -> None:
        super().__init__()
        self._unit, self._piece, self._prefix = unit, piece, prefix
        self._calls: dict[sp.Expr, str] = {}

    def text(self, f: sp.Expr) -> str:
        text = self.doprint(f.xreplace({sp.sqrt(y): r})).replace("numpy.", "np.")
        return text if len(text) <= _LONGEST else self._compiled(f.xreplace({y: r**2}))

    def _print(self, expr: sp.Expr, **settings: object) -> str:
        if isinstance(expr, sp.Expr) and expr.is_number and not expr.is_Rational:
            return number(expr)
        if not isinstance(expr, sp.Function) or isinstance(expr, _IN_NUMPY):
            return super()._print(expr, **settings)
        if isinstance(expr, sp.erf | sp.erfc):
            return f"np.vectorize(math.{expr.func})({self._print(expr.args[0])})"
        if isinstance(expr, sp.besselk):
            return f"at.bessel_k({number(expr.order)}, {self._print(expr.argument)})"
        # A table of a function that goes like a power at 0 would need a row for every octave.
        expr, power = expr.xreplace({y: r**2}), sp.S.Zero
        if isinstance(expr, sp.besselj | sp.besseli):
            power = expr.order * expr.argument.as_coeff_exponent(r)[1]
        elif isinstance(expr, sp.bessely):
            power = -abs(expr.order) * expr.argument.as_coeff_exponent(r)[1]
        call = self._compiled(expr / r**power)
        return f"({call} * r**{number(power)})" if power else call

    def _compiled(self, f: sp.Expr) -> str:
        if f not in self._calls:
            name, start = f"{self._prefix}_{len(self._calls)}", self._piece.start
            before = [Piece(sp.S.Zero, start, sp.S.Zero)] if start else []
            pieces = [*before, Piece(start, self._piece.end, f)]
            argument = self._unit.function(name, pieces, "A start for the Taylor recurrence.")
            self._calls[f] = f"np.vectorize({name})({argument})"
        return self._calls[f]


def number(value: float | sp.Expr) -> str:
    """The nearest double, as short text."""
    text = repr(float(value if isinstance(value, float | int) else value.evalf(30)) + 0.0)
    return text.removesuffix(".0").replace("inf", "math.inf")
