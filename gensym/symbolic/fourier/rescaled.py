"""A kernel as balls times exact functions, in a unit of length near its own."""

import math
from collections.abc import Iterator
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import sympy as sp
from flint import arb

from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Piece, Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients

BITS = 192


class Rescaled(NamedTuple):
    """Ψ(unit·r) = Σ weights[k]·functions[k](r). The unit is a power of 2."""

    dim: int
    unit: float
    weights: tuple[arb, ...]
    functions: tuple[Radial, ...]

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """Those of the first function. All have the same knots."""
        return self.functions[0].pieces

    def formulas(self, index: int) -> Iterator[tuple[arb, sp.Expr]]:
        """The weights and formulas on one piece."""
        for weight, function in zip(self.weights, self.functions, strict=True):
            yield weight, function.pieces[index].expr

    def far_radii(self) -> list[float]:
        """Rising radii beyond the last knot, from which the tail might be bounded."""
        first = max(2.0, 1.25 * float(number(self.pieces[-1].start)))
        return list(accumulate([1.25] * 16 + [2] * 24 + [4] * 24, mul, initial=first))


def rescaled(radial: Radial) -> Rescaled:
    if radial.parameters or radial.fitted or not radial.cut_proved:
        raise Unsupported("the kernel is not given by numbers and exact pieces")
    functions = (radial,) if radial.exact else basis(radial)
    if not (weights := (arb(1),) if radial.exact else coefficients(radial)):
        raise Unsupported("the coefficients are not enclosed")
    unit = sp.S(2) ** round(math.log2(2 * landmarks(functions[0]).length))
    stretched = (
        tuple(Piece(start / unit, end / unit, at(expr, unit * r)) for start, end, expr in f.pieces)
        for f in functions
    )
    dim = radial.dim
    return Rescaled(int(dim), float(unit), weights, tuple(Radial(p, dim) for p in stretched))
