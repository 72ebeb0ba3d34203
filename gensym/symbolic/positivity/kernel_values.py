"""A kernel's values in balls by two routes, and the quadratic forms that they give.

One route goes through the pieces and the exact limit at 0, as the rules do. The other evaluates
the formula as it was typed, and shares neither the places of the knots nor the series.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import RealFunction, number, real_function, refine, whole_power
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients, stored_balls

FIT_ERROR = 1e-9  # of a fit to a callable, relative to its height
_BITS = 128
_NEAREST = 2**14  # a formula that is finite at 0 is enclosed on 0 ≤ r ≤ 2^−nearest
_DEPTHS = (128, 512, 2048)  # the origin is approached at r = 2^−depth


class KernelValues(NamedTuple):
    """Ψ at a positive distance, at the working precision, and Ψ(0). What is unknown is NaN."""

    function: RealFunction
    peak: arb

    def at(self, square: Fraction) -> arb:
        """Ψ(√square)."""
        if not square:
            return self.peak
        exact = fmpq(square.numerator, square.denominator)
        return _accurate(lambda: self.function(arb(exact).sqrt()))

    def form(self, points: Sequence[Sequence[float]], weights: Sequence[float]) -> arb:
        """Σ c_i c_j Ψ(x_i − x_j), at exactly these doubles."""
        rows, length = _whole_numbers(points)
        (cs,), height = _whole_numbers([weights])
        totals = Counter({0: sum(c * c for c in cs)})
        for (x, c), (y, d) in combinations(zip(rows, cs, strict=True), 2):
            totals[sum((a - b) ** 2 for a, b in zip(x, y, strict=True))] += 2 * c * d
        with precision(2 * _BITS):
            terms = (n * self.at(Fraction(square, length**2)) for square, n in totals.items() if n)
            return sum(terms, arb(0)) / height**2


def from_pieces(radial: Radial, peak: sp.Expr) -> KernelValues:
    with precision(2 * _BITS):
        height = arb.nan() if peak.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else number(peak)
    return KernelValues(real_function(_joined(radial), slack=radial.slack), height)


def as_typed(radial: Radial) -> KernelValues:
    """Raises `Unsupported` if the formula is lost, and its pieces are not proved."""
    function = _typed_function(radial)
    height = _approached(function)
    if not radial.fitted:
        return KernelValues(function, height)
    error = abs(height).abs_upper() * arb(0, FIT_ERROR)
    return KernelValues(lambda x: function(x) + error, height + error)


def _typed_function(radial: Radial) -> RealFunction:
    made = radial.construction
    if radial.fitted:
        return real_function(_joined(radial), slack=radial.slack)
    if made and (made.method == "polynomial" or len(made.coefficients) == 1):
        weight, cs = _typed_function(made.weight), _coefficients(radial)
        return lambda x: weight(x) * sum(c * whole_power(x, 2 * k) for k, c in enumerate(cs))
    if not made and radial.typed is not None:
        return real_function(radial.typed)
    if not radial.cut_proved:
        raise Unsupported("the pieces were found by a search")
    if not made:
        return real_function(_joined(radial), slack=radial.slack)
    functions = [real_function(_joined(function)) for function in basis(radial)]
    pairs = list(zip(_coefficients(radial), functions, strict=True))
    return lambda x: sum(c * function(x) for c, function in pairs)


def _coefficients(radial: Radial) -> Sequence[arb]:
    """Failing proved balls, those around the stored coefficients, which the user's kernel has."""
    made = radial.construction
    assert made
    with precision(2 * _BITS):
        stored = stored_balls(made)
    return coefficients(radial, _BITS) or stored


def _joined(radial: Radial) -> sp.Expr:
    """All the pieces in one formula, which SymPy is not allowed to simplify."""
    cases = (
        (expr, sp.true if end is sp.oo else sp.Lt(r, end, evaluate=False))
        for _, end, expr in radial.pieces
    )
    return sp.Piecewise(*cases, evaluate=False)


def _approached(function: RealFunction) -> arb:
    """The limit at 0: enclosed where the formula is continuous as it stands, or else bracketed.

    If the steps shrink, the bracket is the last value, give or take four times the last step. It
    is no proof, so it never stands alone: it must agree with the exact limit.
    """
    with precision(2 * _BITS):
        value = function(arb(0).union(arb(2) ** -_NEAREST))
        if value.is_finite() and value.rad() < (1 + abs(value)) * 2.0**-_BITS:
            return value
        last = step = arb.nan()
        for depth in _DEPTHS:
            value = _accurate(partial(function, arb(2) ** -depth), most=8 * depth)
            before, last, step = step, value, abs(value - last)
            if step < abs(value) * 2.0 ** (-_BITS // 2) or step < 0.6 * before:
                return last + 4 * step.abs_upper() * arb(0, 1)
    return arb.nan()


def _accurate(evaluate: Callable[[], arb], most: int = 1024) -> arb:
    return refine(evaluate, _BITS - 32, most=most, most_if_undefined=most)


def _whole_numbers(rows: Sequence[Sequence[float]]) -> tuple[list[list[int]], int]:
    """The doubles times their common denominator, and that denominator."""
    fractions = [[Fraction(x) for x in row] for row in rows]
    unit = math.lcm(*(x.denominator for row in fractions for x in row))
    return [[int(x * unit) for x in row] for row in fractions], unit
