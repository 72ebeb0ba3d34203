"""Where an expression in r changes sign."""

import math
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp
from flint import arb, fmpq_poly

from gensym.errors import InputError
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.functions import may_oscillate
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size

_DIGITS = 60
_HIGH_DEGREE = 200
_SOLVE_SECONDS = 3
_MOST_ZEROS_ON_HALF_LINE = 20


class Undecidable(InputError):
    """A sign that depends on the parameters."""


def certain_sign(value: sp.Expr) -> int:
    """The sign of a constant, or of an expression in positive parameters, or else an error."""
    if value.is_Rational:
        return int(sp.sign(value))
    if value.is_number:
        return _sign_at(value, sp.S.Zero)
    value = sp.factor(value)
    if value.is_positive or value.is_negative or value.is_zero:
        return int(sp.sign(value))
    raise Undecidable(
        f"the pieces of the formula depend on the sign of {value}. Fix it with params={{...}}."
    )


def _sign_at(test: sp.Expr, point: sp.Expr) -> int:
    ball = balls.accurate(test, 4, anchor=point, most=1024)
    if not ball.is_finite():
        raise InputError(f"the formula holds {test}, which is not real, or is far too large.")
    return (ball > 0) - (ball < 0)


def sign_between(test: sp.Expr, low: sp.Expr, high: sp.Expr) -> int:
    """The sign of `test` between two neighbouring zeros."""
    # Two points, since the test may touch zero at one.
    for share in (sp.Rational(37, 89), sp.Rational(73, 101)):
        point = (low or sp.S.One) / share if high is sp.oo else low + share * (high - low)
        # Numbers stay out of SymPy, which would work out such things as Γ(2⁹⁹) in full.
        numeric = point.is_number and test.free_symbols <= {r}
        if found := _sign_at(test, point) if numeric else certain_sign(at(test, point)):
            return found
    return 0


def zeros(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The zeros and poles of `test` strictly between `start` and `end`, in order.

    One that has no closed form is a Float.
    """
    parts = test.as_numer_denom() if test.is_rational_function(r) else (test,)
    factors = {
        f.base if f.is_Pow and not f.exp.has(r) else f for p in parts for f in sp.Mul.make_args(p)
    }
    found = {
        root
        for factor in factors
        if factor.has(r) and not (factor.is_positive or factor.is_negative)
        for root in _roots(factor, start, end)
        if _precedes(start, root) and _precedes(root, end)
    }
    ordered = sorted(found, key=cmp_to_key(_compare))
    return ordered[:1] + [b for a, b in pairwise(ordered) if _precedes(a, b)]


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


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    return certain_sign(a - b)


def _precedes(a: sp.Expr, b: sp.Expr) -> bool:
    if b is sp.oo:
        return True
    if (a.is_Float or b.is_Float) and b.is_number and a.is_number:
        return bool(b - a > abs(b) / 10 ** (_DIGITS - 10))
    return certain_sign(b - a) > 0


def _roots(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if test.is_polynomial(r) and not (slope := derivative(test)).has(r):
        return [-test.subs(r, 0) / slope] if slope else []
    if test.free_symbols != {r}:
        return _symbolic_roots(test)
    if test.is_polynomial(r) and (polynomial := sp.Poly(test, r)).domain in (sp.ZZ, sp.QQ):
        return [root for f, _ in polynomial.factor_list()[1] for root in _algebraic_roots(f)]
    if start.free_symbols or end.free_symbols:
        start, end = sp.S.Zero, sp.oo
    return _transcendental_roots(test, start, end)


def _symbolic_roots(test: sp.Expr) -> list[sp.Expr]:
    try:
        if not may_oscillate(test):  # `solve` gives one period only
            return sp.solve(test, r)
    except NotImplementedError:
        pass
    raise Undecidable(f"cannot tell where {test} changes sign. Fix it with params={{...}}.")


def _algebraic_roots(irreducible: sp.Poly) -> list[sp.Expr]:
    if irreducible.degree() <= 2 or irreducible.length() == 2:
        return [root for root in irreducible.real_roots() if root.is_positive]
    return [root.evalf(_DIGITS) for root in irreducible.real_roots()]


def _transcendental_roots(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    brackets = _sign_changes(test, start, end)
    if end is sp.oo and len(brackets) > _MOST_ZEROS_ON_HALF_LINE:
        raise InputError(f"{test} changes sign without end. Cut the formula off with support=...")
    if not brackets:
        return []
    with suppress(Exception):  # SymPy gives up in many ways, and bisection is still to come.
        solved = attempt(lambda: sp.solveset(test, r, sp.Interval.open(start, end)), _SOLVE_SECONDS)
        if isinstance(solved, sp.FiniteSet) and len(solved) >= len(brackets):
            return list(solved)
    return [_bisected(test, low, high) for low, high in brackets]


def _sign_changes(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[tuple[arb, arb]]:
    low, high = float(start), float(end)
    grid = {low + 2 ** (k / 8 + 0.01) for k in range(-320, 320)}
    grid |= {low + 2 ** (side * k + 0.01) for k in range(40, 340, 4) for side in (1, -1)}
    grid |= {x * (1 + side * 1e-12) for x in hiding_places(test) for side in (1, -1)}
    if end is not sp.oo:
        grid |= {low + (high - low) * (k + 0.37) / 2048 for k in range(2048)}
        grid |= {high - (high - low) / 2**k for k in range(11, 40)}
    points = [arb(x) for x in sorted(grid) if low * (1 + 1e-14) < x < high]
    values = [(x, balls.accurate(test, 2, x, most=256)) for x in points]
    signs = [(x, value > 0) for x, value in values if value > 0 or value < 0]
    return [(a, b) for (a, above), (b, then) in pairwise(signs) if above != then]


def _bisected(test: sp.Expr, low: arb, high: arb) -> sp.Float:
    rises = balls.accurate(test, 2, low) < 0
    with precision(4 * _DIGITS):
        for _ in range(4 * _DIGITS):
            middle = ((low + high) / 2).mid()
            below = balls.accurate(test, 2, middle, most=16 * _DIGITS) < 0
            low, high = (middle, high) if below == rises else (low, middle)
    return balls.to_float(low, _DIGITS)
