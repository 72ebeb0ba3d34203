"""A zero without a closed form, as an exact number."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_BITS = 2**14  # that cancellation may cost
_BRACKET_DIGITS = (6, 12, 24, 48, 96, 192, 384)


class Bracket(NamedTuple):
    """Two positive numbers, at which a continuous function has opposite signs."""

    low: fmpq
    high: fmpq

    @property
    def accuracy(self) -> int:
        """The number of bits to which the ends agree."""
        return (self.high / (self.high - self.low)).floor().bit_length() - 1

    def ball(self) -> arb:
        return arb(self.low).union(arb(self.high))


class IsolatedRoot(balls.EnclosedNumber):
    """The one zero of `test`, an expression in r, between the rationals `low` and `high`.

    To SymPy it is an atom, like π, so that nothing is ever substituted into its equation.
    """

    is_number = is_positive = is_commutative = True
    test: sp.Expr
    low: sp.Rational
    high: sp.Rational

    def __new__(cls, test: sp.Expr, low: sp.Rational, high: sp.Rational) -> "IsolatedRoot":
        root = super().__new__(cls)
        root.test, root.low, root.high = test, low, high
        return root

    def __getnewargs__(self) -> tuple[sp.Expr, ...]:
        return self.test, self.low, self.high

    _hashable_content = __getnewargs__

    @property
    def bracket(self) -> Bracket:
        return Bracket(balls.to_fmpq(self.low), balls.to_fmpq(self.high))

    def is_isolated(self) -> bool:
        """Whether `test` is proved to be strictly monotone between the ends, and to change sign."""
        bracket = self.bracket
        if not 0 < bracket.low < bracket.high:
            return False
        slope_at = balls.real_function(derivative(self.test))
        value_at = balls.real_function(self.test)
        with precision(4 * bracket.accuracy + 128):
            if not value_at(bracket.ball()).is_finite() or slope_at(bracket.ball()).contains(0):
                return False
        return {sign_at(self.test, end) for end in bracket} == {-1, 1}

    def ball(self) -> arb:
        return _narrowed_once(self.test, self.bracket, 1 << ctx.prec.bit_length()).ball()

    def _eval_evalf(self, bits: int) -> sp.Float:
        with precision(bits + 16):
            return sp.Float(balls.to_rational(self.ball()), precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return f"zero_of({printer._print(self.test)}, {self._digits})"

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{zero}}\left({printer._print(self.test)}, {self._digits}\right)"

    def _sympyrepr(self, printer: Any) -> str:
        return f"IsolatedRoot({', '.join(map(printer._print, self.__getnewargs__()))})"

    def _as_float(self, printer: Any) -> str:
        return printer._print(self.evalf(40))

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _ccode = _fcode = _as_float

    @property
    def _digits(self) -> str:
        """As many as tell it from the other zeros."""
        middle = (self.low + self.high) / 2
        return str(middle.evalf(len(str(2 * middle // (self.high - self.low)))))


def root_near(test: sp.Expr, enclose: Callable[[int], arb]) -> IsolatedRoot | None:
    """The zero of `test` that `enclose` gives to any number of bits, if it is proved to be simple.

    Its bracket depends on the zero alone, so that it is the same number however it was found.
    """
    test = test.as_content_primitive()[1]
    test = -test if test.could_extract_minus_sign() else test
    for digits in _BRACKET_DIGITS:
        with precision(4 * digits + 32):
            zero = enclose(4 * digits + 32)
            exponent = int(float(zero.log() / arb(10).log()) // 1) - digits
            count = balls.to_rational((zero / arb(10) ** exponent + 0.5).mid().floor())
            root = IsolatedRoot(test, *((count + k) * sp.S(10) ** exponent for k in (-1, 1)))
            if root.bracket.low < zero < root.bracket.high and root.is_isolated():
                return root
    return None


def sign_at(test: sp.Expr, x: fmpq, most: int = _MOST_BITS) -> int | None:
    """1 or −1, or None if `most` bits do not tell the value from 0."""
    value = _value(test, x, 2, most)
    return 1 if value > 0 else -1 if value < 0 else None


def narrowed(test: sp.Expr, bracket: Bracket, bits: int) -> Bracket:
    """A part of the bracket that still holds a zero, and whose ends agree to `bits` bits.

    Each step is one of interval Newton, followed by bisection where that gained too little.
    """
    slope_at = balls.real_function(derivative(test))
    upper_sign = sign_at(test, bracket.high)
    low, high = bracket
    while (known := Bracket(low, high).accuracy) < bits:
        width, working = high - low, 2 * known + 64
        with precision(working):
            middle = exact(arb((low + high) / 2).mid())
            value = _value(test, middle, known + 16, 4 * working)
            newton = middle - value / slope_at(Bracket(low, high).ball())
            newton += arb(0, arb(middle) * arb((1, 8 - working)))  # keeps the ends apart
            if newton.is_finite():
                low, high = max(low, exact(newton.lower())), min(high, exact(newton.upper()))
        if 2 * (high - low) > width:
            middle, side = split(test, low, high)
            low, high = (low, middle) if side == upper_sign else (middle, high)
    return Bracket(low, high)


def split(test: sp.Expr, low: fmpq, high: fmpq) -> tuple[fmpq, int]:
    """A point near the middle, which is geometric if the ends lie far apart, and the sign there."""
    # Off the very middle, where a zero at a round number would leave the sign unknown.
    for share, most in ((0.484375, 512), (0.578125, _MOST_BITS)):
        with precision(Bracket(low, high).accuracy + 12):
            point = low * arb(high / low) ** share if high > 4 * low else None
            middle = exact((low + arb(high - low) * share if point is None else point).mid())
        if side := sign_at(test, middle, most + 4 * Bracket(low, high).accuracy):
            return middle, side
    raise Unsupported(f"{test} cannot be told from 0")


def exact(point: arb) -> fmpq:
    """A ball of radius 0, as a fraction."""
    return balls.to_fmpq(balls.to_rational(point))


_narrowed_once = lru_cache(maxsize=1024)(narrowed)


def _value(test: sp.Expr, x: fmpq, bits: int, most: int) -> arb:
    value_at = balls.real_function(test)
    return balls.refine(lambda: value_at(arb(x)), bits, most=most, negligible=arb(0))
