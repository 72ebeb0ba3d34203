"""An inexact derived kernel as an exact formula, whose coefficients are numbers known as balls."""

from dataclasses import replace
from typing import Any

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.budget import cache_if_final
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients

_BITS = 128


class EnclosedCoefficient(balls.EnclosedNumber):
    """A real number within `radius` of `centre`. To SymPy it is an atom, so nothing rounds it."""

    is_number = is_real = is_commutative = True
    index: int
    centre: sp.Rational
    radius: sp.Rational

    def __new__(cls, index: int, centre: sp.Expr, radius: sp.Expr) -> "EnclosedCoefficient":
        atom = super().__new__(cls)
        atom.index, atom.centre, atom.radius = index, centre, radius
        return atom

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.index, self.centre, self.radius

    def ball(self) -> arb:
        return balls.number(self.centre) + balls.number(self.radius) * arb(0, 1)

    def _eval_evalf(self, bits: int) -> sp.Float:
        return sp.Float(self.centre, precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return f"({self.centre.evalf(8)!s})"


@cache_if_final(64)
def enclosed(radial: Radial) -> Radial:
    """The true kernel, marked exact, if its coefficients have proved enclosures; else `radial`.

    Terms cancel in it exactly as they do in the basis functions.
    """
    if radial.exact or not radial.construction or not (found := coefficients(radial, _BITS)):
        return radial
    with precision(2 * _BITS):
        atoms = [
            EnclosedCoefficient(k, balls.to_rational(ball), balls.to_rational(ball.rad()))
            for k, ball in enumerate(found)
        ]
        pieces = tuple(
            column[0]._replace(expr=sp.Add(*map(sp.Mul, atoms, (piece.expr for piece in column))))
            for column in zip(*(function.pieces for function in basis(radial)), strict=True)
        )
    return replace(radial, pieces=pieces, exact=True, construction=None)
