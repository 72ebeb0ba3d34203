"""A search for sign changes, where their isolation fails. It may miss some."""

import math
from itertools import pairwise

import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.errors import InputError
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.isolated_root import Bracket, sign_at
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size

DIGITS = 60
_HIGH_DEGREE = 200
_MOST_ZEROS_ON_HALF_LINE = 20


def searched_zeros(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Float]:
    """The sign changes that a grid between 10⁻¹⁰⁰ and 10¹⁰⁰ shows, to `DIGITS` digits."""
    low, high = float(start), float(end)
    # The odd offsets keep the grid off round numbers, at which the test may be exactly 0.
    grid = {low + 2 ** (k / 8 + 0.01) for k in range(-320, 320)}
    grid |= {low + 2 ** (side * k + 0.01) for k in range(40, 340, 4) for side in (1, -1)}
    grid |= {x * (1 + side * 1e-12) for x in hiding_places(test) for side in (1, -1)}
    if end is not sp.oo:
        grid |= {low + (high - low) * (k + 0.37) / 2048 for k in range(2048)}
        grid |= {high - (high - low) / 2**k for k in range(11, 40)}
    points = [fmpq(*x.as_integer_ratio()) for x in sorted(grid) if low * (1 + 1e-14) < x < high]
    signs = [(x, side) for x in points if (side := sign_at(test, x, 256))]
    brackets = [Bracket(a, b) for (a, before), (b, after) in pairwise(signs) if before != after]
    if end is sp.oo and len(brackets) > _MOST_ZEROS_ON_HALF_LINE:
        raise InputError(f"{test} changes sign without end. Cut the formula off with support=...")
    return [_bisected(test, bracket) for bracket in brackets]


def hiding_places(expr: sp.Expr) -> list[float]:
    """Zeros and extrema of inner polynomials, where a ring like exp(−(r − 100)²) eludes a grid."""
    inner = {arg for call in expr.atoms(sp.Function) for arg in call.args}
    inner |= {p.base for p in expr.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)}
    found: set[float] = set()
    for part in {s for arg in inner for s in arg.atoms(sp.Add) if s.has(r) and s.is_polynomial(r)}:
        if expanded_size(part).degree > _HIGH_DEGREE or (written := sp.Poly(part, r)).degree() > 20:
            continue
        numbers = [balls.to_rational(balls.accurate(c, 128)) for c in written.all_coeffs()]
        polynomial = fmpq_poly([balls.to_fmpq(number) for number in reversed(numbers)])
        with precision(96):
            roots = (polynomial * polynomial.derivative()).numer().complex_roots()
            found.update(float(root.real) for root, _ in roots if root.real > 4 * abs(root.imag))
    return sorted(x for x in found if 0 < x < math.inf)


def _bisected(test: sp.Expr, bracket: Bracket) -> sp.Float:
    low, high = bracket
    below = sign_at(test, low)
    for _ in range(4 * DIGITS):
        middle = (low + high) / 2
        low, high = (middle, high) if sign_at(test, middle, 16 * DIGITS) == below else (low, middle)
    return sp.Float(sp.Rational(int(low.p), int(low.q)), DIGITS)
