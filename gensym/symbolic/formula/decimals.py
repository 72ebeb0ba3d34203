"""Decimals and floats as the exact numbers that they stand for."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

import sympy as sp

from gensym.symbolic.formula.notation.syntax import Numeral, Tree, walk

# A few operations on floats move the result by up to this many roundings.
_ROUNDINGS = 8
# About δ·N fractions p/q with p·q < N lie within a relative δ of a number. These bound the chance
# that one does so by accident: as it stands, and after one of many changes of scale.
_CHANCE, _CHANCE_IF_SCALED = 2e-5, 2e-8
_MOST_SCALES, _HIGHEST_POWER = 12, 24


class Decimals:
    """A float within rounding of a short fraction is that fraction; any other is what it says.

    `rounding` is the largest relative error of those others that look rounded, such as 0.39894.

    >>> decimals = Decimals()
    >>> [decimals.exact(Numeral(Decimal(text))) for text in (repr(5 / 3), "1.000000001")]
    [5/3, 1000000001/1000000000]
    """

    def __init__(self) -> None:
        self.rounding = 0.0
        self._scales: dict[int | Fraction, None] = {10: None}

    def learn(self, tree: Tree) -> None:
        """Note the lengths in a formula, since SymPy turns 0.75·(r/347)⁷ into 1.2e-18·r⁷."""
        for part in walk(tree):
            if isinstance(part, Numeral):
                number = self._recognised(part, [10])
            else:
                number = Fraction(part.p, part.q) if isinstance(part, sp.Rational) else None
            if number and max(abs(number.numerator), number.denominator) < 10**9:
                size = abs(number)
                lengths = (size, Fraction(size.denominator))
                self._scales |= dict.fromkeys(x for x in lengths if not 1 / 8 < x < 8)

    def exact(self, numeral: Numeral) -> sp.Rational:
        found = self._recognised(numeral, list(self._scales)[:_MOST_SCALES])
        if found is None or (_looks_rounded(numeral.value) and found == numeral.value):
            self.rounding = max(self.rounding, _last_place(numeral.value), _ROUNDINGS * 2.0**-53)
        return sp.Rational(Fraction(numeral.value) if found is None else found)

    def _recognised(self, numeral: Numeral, scales: Iterable[int | Fraction]) -> Fraction | None:
        x, length = Fraction(numeral.value), len(_digits(numeral.value))
        full = math.floor(numeral.bits * math.log10(2))  # the digits that such a float always holds
        # Too short to be a float that was printed in full, so it was typed as it is meant.
        if length <= full - 3 or (numeral.bits < 53 and length < full):
            return x
        error = _ROUNDINGS * 2.0**-numeral.bits if length <= full + 2 else 0.0
        error = max(error, _last_place(numeral.value) if length >= full else 0.0, 1e-60)
        # As 0.30000000000000004 is 0.3.
        shorter = Fraction(Context(prec=max(full - 4, 1)).plus(numeral.value))
        if abs(shorter / x - 1) <= error:
            return shorter
        if found := _short_fraction(x, error, _CHANCE):
            return found
        for scale in scales:
            for power in sorted(range(-_HIGHEST_POWER, _HIGHEST_POWER + 1), key=abs):
                unit = Fraction(scale) ** power
                if found := _short_fraction(x * unit, error, _CHANCE_IF_SCALED):
                    return found / unit
        return None


def _short_fraction(x: Fraction, error: float, chance: float) -> Fraction | None:
    """A convergent of x's continued fraction that is closer than chance would have it."""
    longest = chance / max(error, _ROUNDINGS * 2.0**-53)
    size = rest = abs(x)
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        whole, rest = divmod(rest, 1)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if p * q > longest:
            return None
        if abs(Fraction(p, q) / size - 1) <= error:
            return Fraction(p if x > 0 else -p, q)
        rest = 1 / rest


def _digits(value: Decimal) -> str:
    return "".join(map(str, value.as_tuple().digits)).rstrip("0")


def _last_place(value: Decimal) -> float:
    """Half a unit of the last digit, relative to the number."""
    return float(Fraction(1, 2) / Fraction(Decimal(_digits(value))))


def _looks_rounded(value: Decimal) -> bool:
    """0.3989 does. 1.5, 0.9375 = 15/16 and 1.000000001 were chosen as they are."""
    digits, denominator = _digits(value), Fraction(value).denominator
    is_chosen = re.search(r"0{4}|9{4}|^\d\d?(00+|99+)\d$", digits) or denominator.bit_count() == 1
    return len(digits) >= 4 and not is_chosen
