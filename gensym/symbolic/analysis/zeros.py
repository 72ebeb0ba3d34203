"""Where an expression in r is analytic, where it is 0, and what sign it has in between."""

import math
from contextlib import suppress
from functools import cmp_to_key, lru_cache
from itertools import pairwise

import sympy as sp
from flint import arb

from gensym.errors import InputError
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.evident_signs import evident_sign
from gensym.symbolic.analysis.root_finding.factor_zeros import (
    factor_zeros,
    sign_factors,
    well_scaled,
)
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.analysis.zero_search import DIGITS, searched_zeros
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

Span = tuple[sp.Expr, sp.Expr, int]  # two ends, and the sign between them


class Undecidable(InputError):
    """A sign that depends on the parameters."""


def zeros(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The zeros and singular points of `test` strictly between `start` and `end`, in order."""
    return [low for low, _, _ in SignChart().spans(test, start, end)[1:]]


def zero_of(test: sp.Expr, guess: sp.Expr) -> sp.Expr:
    """The zero of `test` nearest to `guess`, within 1%. This is how an isolated root prints."""
    found = []
    if test.free_symbols == {r} and guess.is_Rational and guess > 0:
        found = zeros(test, guess * sp.Rational(99, 100), guess * sp.Rational(101, 100))
    found = [zero for zero in found if sign(at(test, zero)) == 0]
    if not found:
        raise InputError(f"{test} has no zero near {guess}. Write as in zero_of(cos(r) - r, 0.74).")
    return min(found, key=lambda zero: abs((zero - guess).evalf(30)))


def proved_signs(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[int]:
    """The signs between the zeros of an analytic `test`. Raises `Unsupported` if unknown."""
    return [side for _, _, side in _proved_spans(test, start, end)]


class SignChart:
    """Cuts intervals at zeros. `is_proved` turns false once a cut had to be guessed."""

    def __init__(self) -> None:
        self.is_proved = True

    def spans(self, test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[Span]:
        """The stretches on which `test` is analytic and of one sign."""
        stretches = pairwise(self.analytic_knots(test, start, end))
        return [span for low, high in stretches for span in self._spans(test, low, high)]

    def analytic_knots(self, expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
        """The ends, and the points between them where `expr` may fail to be analytic.

        Raises `InputError` if it is not real throughout.
        """
        knots = [start, end]
        for node, test, signs, is_only_enough in conditions(expr):
            try:
                spans = [s for low, high in pairwise(knots) for s in self._spans(test, low, high)]
            except Undecidable:
                self.is_proved = False  # it is for the user to choose parameters that make sense
                continue
            knots = [low for low, _, _ in spans] + [end]
            for low, _, side in spans:
                if side < 0 and side not in signs and not is_only_enough:
                    advice = f" If it ends there, give support={as_typed(low)}." if low else ""
                    raise InputError(f"{node} is not real beyond r = {as_typed(low)}.{advice}")
                self.is_proved &= side in signs
        return knots

    def _spans(self, test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[Span]:
        with suppress(Unsupported):
            return _proved_spans(test, start, end)
        if _vanishes(test, start, end):
            return [(start, end, 0)]
        factors = sign_factors(test)
        found = [zero for factor in factors for zero in _likely_zeros(factor, start, end)]
        self.is_proved = False
        rounded = [zero.evalf(DIGITS) if zero.is_number else zero for zero in found]
        spans = pairwise(_knots(rounded, start, end))
        return [(low, high, _guessed_sign(test, low, high)) for low, high in spans]


def _likely_zeros(factor: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    if not factor.has(r):
        if factor.free_symbols and sign(factor) is None:
            raise _depends_on(factor)
        return []
    with suppress(Unsupported):
        if factor.free_symbols != {r}:
            return factor_zeros(factor, start, end)
    if factor.free_symbols != {r}:
        raise Undecidable(f"cannot tell where {factor} changes sign. Fix it with params={{...}}.")
    is_numeric = start.is_number and end.is_number
    return searched_zeros(factor, *((start, end) if is_numeric else (sp.S.Zero, sp.oo)))


def _depends_on(value: sp.Expr) -> Undecidable:
    return Undecidable(
        f"the pieces of the formula depend on the sign of {value}. Fix it with params={{...}}."
    )


def as_typed(knot: sp.Expr) -> sp.Expr:
    """The knot in a form that a user can give as a support."""
    if not (knot.is_number and knot.has(sp.Float, balls.EnclosedNumber)):
        return knot
    return (knot.evalf(20) * (1 - sp.Rational(1, 10**14))).evalf(15)  # never beyond the knot


@lru_cache(maxsize=1024)
def _proved_spans(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[Span]:
    if start.has(sp.Float) or end.has(sp.Float):
        raise Unsupported("an end was found by search")
    factors = sign_factors(test)
    found = [z for f in dict.fromkeys(factors) if f.has(r) for z in factor_zeros(f, start, end)]
    return [
        (low, high, math.prod(_sign_between(factor, low, high) for factor in factors))
        for low, high in pairwise(_knots(found, start, end))
    ]


def _vanishes(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool:
    """Whether the test is 0 in disguise, as sin² r + cos² r − 1 is."""
    value = sample(test, _points_between(start, end)[0], 128)
    return value.is_finite() and value.contains(0) and sp.simplify(test) == 0


def _knots(found: list[sp.Expr], start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The ends, with the distinct zeros between them in order."""
    inside = [
        zero
        for zero in sorted(set(found), key=sp.default_sort_key)
        if sign(zero) not in (0, -1) and _compare(start, zero) < 0 and _compare(zero, end) < 0
    ]
    inside.sort(key=cmp_to_key(_compare))
    return [start, *inside[:1], *(b for a, b in pairwise(inside) if _compare(a, b)), end]


def _compare(a: sp.Expr, b: sp.Expr) -> int:
    if b is sp.oo:
        return -1
    if (a.is_Float or b.is_Float) and a.is_number and b.is_number:
        return 0 if abs(a - b) <= abs(b) / 10 ** (DIGITS - 10) else 1 if a > b else -1
    if (found := sign(a - b)) is not None:
        return found
    if not (a - b).is_number:
        raise _depends_on(a - b)
    raise Unsupported(f"{a} cannot be told from {b}")


def _sign_between(factor: sp.Expr, low: sp.Expr, high: sp.Expr) -> int:
    """The sign of a factor that has no zero between the ends."""
    found = evident_sign(factor) if factor.has(r) else sign(factor)
    if found is not None:
        return found
    for form in dict.fromkeys((well_scaled(factor), factor) if factor.has(r) else ()):
        for point in _points_between(low, high):
            if side := _sign_at(form, point):
                return side
    raise Unsupported(f"the sign of {factor} is unknown")


def _guessed_sign(test: sp.Expr, low: sp.Expr, high: sp.Expr) -> int:
    return next(filter(None, (_sign_at(test, x) for x in _points_between(low, high))), 0)


def _points_between(low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    shares = (sp.Rational(37, 89), sp.Rational(73, 101))
    return [(low or sp.S.One) / s if high is sp.oo else low + s * (high - low) for s in shares]


def _some_value(parameter: sp.Symbol) -> sp.Expr:
    tries = map(sp.S, (1, 2, -1, -2))
    return next((value for value in tries if sp.check_assumptions(value, parameter)), sp.nan)


def _sign_at(test: sp.Expr, point: sp.Expr) -> int | None:
    """The sign at a point where `test` is not 0 for any value of the parameters.

    It is continuous in them, so that one value shows the sign for all.
    """
    value = sample(test, point)
    return 1 if value > 0 else -1 if value < 0 else None


def sample(expr: sp.Expr, point: sp.Expr, most_bits: int = 2**14) -> arb:
    """`expr` at the point, for one value of the parameters, as closely as shows its sign."""
    values = {s: _some_value(s) for s in expr.free_symbols - {r} | point.free_symbols}
    try:
        # The point stays out of SymPy, which would work out such things as Γ(2⁹⁹) in full.
        return balls.accurate(
            expr.xreplace(values), 2, anchor=point.xreplace(values), most=most_bits
        )
    except Unsupported:  # these values meet a pole
        return arb.nan()
