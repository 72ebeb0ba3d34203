"""The real roots of a polynomial with rational coefficients."""

import math

import sympy as sp
from flint import arb, fmpq, fmpq_poly, fmpz_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number, to_fmpq
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

# Above this, SymPy isolates roots: a time limit can stop it, and cannot stop FLINT.
_MOST_DEGREE_FOR_FLINT = 300


def real_roots(poly: sp.Poly, start: sp.Expr, end: sp.Expr) -> list[tuple[float, int]]:
    """The roots strictly between `start` and `end`, in order, with their multiplicities."""
    ratios = [sp.cancel(c / poly.LC()) for c in reversed(poly.all_coeffs())]
    if not all(c.is_Rational for c in ratios) or start.free_symbols or end.free_symbols:
        raise Unsupported("the coefficients are not commensurable")
    exact = fmpq_poly([to_fmpq(c) for c in ratios])
    for edge in (start, end):
        while edge.is_Rational and exact(to_fmpq(edge)) == 0:
            exact //= fmpq_poly([-to_fmpq(edge), 1])
    found = []
    with precision(128):
        low, high = number(start), math.inf if end == sp.oo else number(end)
        for part, count in exact.numer().factor_squarefree()[1]:
            for root in simple_roots(part):
                if low < root < high:
                    found.append((float(root), count))
                elif not (root < low or root > high):
                    raise Unsupported("a root cannot be told from an end")
    return sorted(found)


def simple_roots(squarefree: fmpz_poly) -> list[arb]:
    """Balls around its real roots. The negative ones may be left out."""
    if squarefree.degree() <= _MOST_DEGREE_FOR_FLINT:
        return [root.real for root, _ in squarefree.complex_roots() if root.imag.is_zero()]
    poly = sp.Poly([int(c) for c in reversed(squarefree.coeffs())], r)
    brackets = poly.intervals(inf=0, fast=True, sqf=True)
    return [_bisected(squarefree, to_fmpq(low), to_fmpq(high)) for low, high in brackets]


def _bisected(squarefree: fmpz_poly, low: fmpq, high: fmpq) -> arb:
    """Its one root in a bracket, whose ends may be other roots."""
    starts_positive = (squarefree(low) or squarefree.derivative()(low)) > 0
    while (high - low) * 2**64 > high:
        middle = (low + high) / 2
        low, high = (middle, high) if (squarefree(middle) > 0) == starts_positive else (low, middle)
    return arb(low).union(arb(high))
