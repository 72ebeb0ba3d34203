"""All zeros of an analytic function on an interval, isolated in ball arithmetic.

`end_bounds` clears the two ends. What lies between is split into boxes, until on each the function
has no zero, or is strictly monotone. A zero that is not simple must have a closed form.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp
from flint import arb, fmpq

from gensym.support import limits
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.end_bounds import clearance
from gensym.symbolic.analysis.isolated_root import (
    Bracket,
    exact,
    narrowed,
    root_near,
    sign_at,
    split,
)
from gensym.symbolic.analysis.root_finding.box_bounds import excludes_zero
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_ORDER = 8
_MOST_BOXES, _BOXES_PER_ZERO = 1500, 20
_FINEST_BITS = 400
_MOST_BITS = 4096

# Maps of a zero that may be a short fraction, each with its inverse.
_DISGUISES: tuple[tuple[sp.Expr, Callable[[sp.Expr], sp.Expr]], ...] = (
    (r, lambda q: q),
    (r / sp.pi, lambda q: q * sp.pi),
    (r**2, sp.sqrt),
    (r**2 / sp.pi, lambda q: sp.sqrt(q * sp.pi)),
    (sp.exp(r), sp.log),
    (sp.log(r), sp.exp),
)


def isolated_zeros(test: sp.Expr, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """The zeros strictly between `start` and `end`, where `test` must be real and analytic.

    Raises `Unsupported` unless it is proved that there are no others.
    """
    low, high = _cleared(test, start, 1, end), _cleared(test, end, -1, start)
    boxes = [_box(test, low, high)] if low < high else []
    found: list[sp.Expr] = []
    # A function with an order costs several times as much as all the rest.
    allowance = _MOST_BOXES // (1 + sum(len(call.args) > 1 for call in test.atoms(sp.Function)))
    while boxes:
        allowance -= 1
        box, at_low, at_high = boxes.pop()
        fineness = box.accuracy
        if allowance + _BOXES_PER_ZERO * len(found) < 0 or fineness > _FINEST_BITS:
            raise Unsupported(f"the zeros of {test} cannot be told apart")
        if _has_at_most_a_crossing(test, box, at_low != at_high):
            if at_low != at_high:
                found.append(simple_zero(test, box))
                limits.check(len(found), limits.PIECES, "the number of pieces")
        # A narrow box that is still unsettled may hold a multiple zero.
        elif fineness >= 12 and (zero := _closed_form(test, box, 2 ** (fineness // 3))) is not None:
            found.append(zero)
            left, right = (_cleared(test, zero, side, zero + side * zero) for side in (-1, 1))
            beside = ((right, box.high), (box.low, left))
            boxes += [_box(test, *ends) for ends in beside if ends[0] < ends[1]]
        else:
            middle, at_middle = split(test, *box)
            boxes.append((Bracket(middle, box.high), at_middle, at_high))
            boxes.append((Bracket(box.low, middle), at_low, at_middle))
    return found


def simple_zero(test: sp.Expr, bracket: Bracket) -> sp.Expr:
    """The only zero in the bracket: in closed form if one is verified, or else as it is."""
    close = narrowed(test, bracket, 64)
    if (zero := _closed_form(test, close, 10**6)) is not None:
        return zero
    root = root_near(test, lambda bits: narrowed(test, bracket, bits).ball())
    if root is None:
        raise Unsupported(f"a zero of {test} cannot be isolated")
    return root


def _box(test: sp.Expr, low: fmpq, high: fmpq) -> tuple[Bracket, int, int]:
    at_low, at_high = sign_at(test, low), sign_at(test, high)
    if not (at_low and at_high):
        raise Unsupported(f"{test} cannot be told from 0")
    return Bracket(low, high), at_low, at_high


def _cleared(test: sp.Expr, point: sp.Expr, side: int, other_end: sp.Expr) -> fmpq:
    """A number towards the other end, with no zero between it and `point`, nor at it."""
    if point is sp.oo:
        return balls.to_fmpq(clearance(test, point, side, sp.S.One))
    room = [point or sp.S.One, *([] if other_end is sp.oo else [side * (other_end - point)])]
    with precision():
        unit = balls.to_rational(min(balls.accurate(length, 8).lower() for length in room))
    if unit <= 0:
        raise Unsupported("the ends cannot be told apart")
    unit = sp.S(2) ** (unit.p.bit_length() - unit.q.bit_length())
    step = _step_by_ball(test, point, side, unit) or clearance(test, point, side, unit)
    bits = int(balls.to_rational(balls.accurate(point, 8)) / step).bit_length() + 16
    return exact(balls.accurate(point + side * step * 7 / 8, bits).mid())


def _step_by_ball(test: sp.Expr, point: sp.Expr, side: int, unit: sp.Expr) -> sp.Expr | None:
    """The quick way, for a test that is finite and not 0 at the point."""
    with precision(128):
        x = balls.number(point)
        steps = (unit / 2**k for k in (2, 6, 16))
        return next((s for s in steps if excludes_zero(test, x, x + balls.number(side * s))), None)


def _has_at_most_a_crossing(test: sp.Expr, box: Bracket, changes_sign: bool) -> bool:
    """Whether `test` is seen to have no zero on the box, or to be strictly monotone there."""
    bits = 2 * box.accuracy + 64
    with precision(bits):
        if not changes_sign and excludes_zero(test, arb(box.low), arb(box.high)):
            return True
        if box.high > 4 * box.low:
            return False
        remainder = taylor_function(test)(box.ball(), _ORDER + 1)
        if not remainder[0].is_finite() or remainder[0] != 0 or remainder[1] != 0:
            return remainder[0].is_finite()
    while True:
        with precision(bits):
            centre = taylor_function(test)(arb((box.low + box.high) / 2), _ORDER)
            if centre[0].rel_accuracy_bits() > 8 or bits > _MOST_BITS:
                terms, step = [*centre, remainder[_ORDER]], arb(0, arb((box.high - box.low) / 2))
                slopes = [k * c for k, c in enumerate(terms)][1:]
                return bool(_horner(terms, step) != 0 or _horner(slopes, step) != 0)
        bits *= 2


def _horner(coefficients: list[arb], x: arb) -> arb:
    total = arb(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _closed_form(test: sp.Expr, box: Bracket, largest: int) -> sp.Expr | None:
    """A number in the box at which `test` is exactly 0, if one of a usual form is."""
    for guess in _guesses(box, largest):
        with precision(4 * box.accuracy + 64):
            x = balls.number(guess)
            is_likely = box.low <= x <= box.high and balls.real_function(test)(x).contains(0)
        if is_likely and sign(at(test, guess)) == 0:
            return guess
    return None


def _guesses(box: Bracket, largest: int) -> Iterator[sp.Expr]:
    for disguise, inverse in _DISGUISES:
        with precision(box.accuracy + 32):
            image = balls.real_function(disguise)(box.ball())
            if not abs(image) < largest**2:
                continue
            middle = balls.to_rational(image)
            fraction = sp.Rational(Fraction(middle.p, middle.q).limit_denominator(largest))
            if not image.overlaps(balls.number(fraction)):
                continue
        yield inverse(fraction)
