"""The coefficients and exponents of an expansion: their arithmetic, and what is known of signs."""

from functools import lru_cache
from itertools import count
from typing import Any

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.algebra import Field, TooLarge
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_FLOAT_ERROR = 2.0**-40
# Over 101: a value for the first parameter, and the size of the others.
_SAMPLES = ((139, 199), (7, 1481), (1481, 7), (11, 13), (337, 1013))
_serial_numbers = count()


class Inconclusive(Unsupported):
    """A question that more terms may settle."""


class Undetermined(Unsupported):
    """A question that turns on the sign of `quantity`, which holds a parameter."""

    def __init__(self, quantity: sp.Expr) -> None:
        super().__init__(quantity)
        self.quantity = quantity

    def __str__(self) -> str:
        return f"the answer depends on the sign of {self.quantity}"


class Rounded(balls.EnclosedNumber):
    """The number that a positive Float stands for, of which only twelve digits are trusted."""

    is_number = is_positive = is_commutative = True
    value: sp.Float

    def __new__(cls, value: sp.Float) -> "Rounded":
        atom = super().__new__(cls)
        atom.value = value
        return atom

    def __getnewargs__(self) -> tuple[sp.Float]:
        return (self.value,)

    _hashable_content = __getnewargs__

    def ball(self) -> arb:
        return arb(balls.to_fmpq(self.value)) * arb(1, _FLOAT_ERROR)

    def _eval_evalf(self, bits: int) -> sp.Float:
        return sp.Float(self.value, precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.value)

    _latex = _sympystr


class Varying(balls.EnclosedNumber):
    """A function of the variable that ends up within `radius` of `centre`. Each is its own."""

    is_number = is_real = is_commutative = True
    centre: int
    radius: float
    serial_number: int

    def __new__(cls, centre: int, radius: float) -> "Varying":
        atom = super().__new__(cls)
        atom.centre, atom.radius, atom.serial_number = centre, radius, next(_serial_numbers)
        return atom

    def _hashable_content(self) -> tuple[int]:
        return (self.serial_number,)

    def ball(self) -> arb:
        return arb(self.centre, self.radius)

    def _sympystr(self, printer: Any) -> str:
        return f"[{self.centre} ± {self.radius}]"


def with_uncertain_floats(expr: sp.Expr) -> sp.Expr:
    floats = expr.atoms(sp.Float)
    return expr.xreplace({x: sp.sign(x) * Rounded(abs(x)) if x else sp.S.Zero for x in floats})


def times(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """The product, multiplied out so that like terms meet."""
    if not (a.is_Add or b.is_Add):
        return a * b
    return sp.Add(*(x * y for x in sp.Add.make_args(a) for y in sp.Add.make_args(b)))


@lru_cache(maxsize=16384)
def known_sign(c: sp.Expr) -> int | None:
    """The sign for all values of the parameters and of what varies, or None."""
    if c.is_Rational:
        return (c.p > 0) - (c.p < 0)
    if c.is_Symbol:
        return 1 if c.is_positive else sign(c)
    if found := _sign_from_parts(c):
        return found
    if is_zero(c):
        return 0
    if not c.free_symbols:
        return likely_sign(c) or (None if c.has(Varying, Rounded) else sign(c))
    if _is_beyond_factoring(c):
        return None
    return next(filter(None, map(sign, dict.fromkeys([reduced(c), c]))), None)


def required_sign(c: sp.Expr) -> int:
    if (found := known_sign(c)) is not None:
        return found
    if c.free_symbols and not c.has(Varying):
        raise Undetermined(c)
    raise Inconclusive(f"the sign of {c} is unknown")


@lru_cache(maxsize=16384)
def likely_sign(c: sp.Expr) -> int:
    """The sign at one value of the parameters, or 0. It only says where to look."""
    return _sampled_sign(c, *_SAMPLES[0])


@lru_cache(maxsize=16384)
def is_zero(c: sp.Expr) -> bool:
    """Whether it is proved to be 0, for all values of the parameters."""
    if c.is_Atom:
        return c == 0
    if c.is_Mul:
        return any(map(is_zero, c.args))
    if c.is_Pow:
        return is_zero(c.base) and known_sign(c.exp) == 1
    if likely_sign(c):
        return False
    try:
        plain = reduced(c)
        if Field([plain]).quotient(plain)[0] == 0:
            return True
    except (TooLarge, ZeroDivisionError):
        return False
    return not c.has(Varying, Rounded) and sign(c) == 0


def is_whole(c: sp.Expr) -> bool | None:
    """Whether it is a whole number, or None if that is unknown or depends on a parameter."""
    if c.is_Rational:
        return c.is_Integer
    return False if not c.free_symbols and known_sign(sp.sin(sp.pi * c)) else None


def reduced(c: sp.Expr) -> sp.Expr:
    """With Γ(x + 1) as x·Γ(x), and sin² as 1 − cos², so that more terms meet."""
    plain = c.replace(sp.gamma, lambda x: sp.expand_func(sp.gamma(x)))
    squares = {
        power: (1 - sp.cos(*power.base.args) ** 2) ** (power.exp // 2)
        * power.base ** (power.exp % 2)
        for power in plain.atoms(sp.Pow)
        if isinstance(power.base, sp.sin) and power.exp.is_Integer and power.exp > 1
    }
    return plain.xreplace(squares)


def _sign_from_parts(c: sp.Expr) -> int | None:
    """Quicker than factoring, and sharper than a product of wide balls."""
    if isinstance(c, sp.exp):
        return 1 if c.exp.is_real else None
    if c.is_Pow and (base := known_sign(c.base)):
        if c.exp.is_Integer:
            return base if c.exp.is_odd else 1
        return 1 if base == 1 and c.exp.is_real else None
    if c.is_Mul or c.is_Add:
        signs = [known_sign(part) for part in c.args]
        if c.is_Mul and all(signs):
            return (-1) ** signs.count(-1)
        if c.is_Add and len(set(signs)) == 1:
            return signs[0]
    return None


def _is_beyond_factoring(c: sp.Expr) -> bool:
    """Whether a quick look shows that the slow search for a sign would fail."""
    if c.is_Mul and sum(known_sign(factor) is None for factor in c.args) == 1:
        return True
    is_continuous = not any(x.is_integer for x in c.free_symbols)
    return is_continuous and {_sampled_sign(c, *sample) for sample in _SAMPLES} >= {1, -1}


def _sampled_sign(c: sp.Expr, size: int, other_size: int) -> int:
    """The sign with the parameters at unrelated values, or 0 if it is unknown."""
    first, *others = sorted(c.free_symbols, key=sp.default_sort_key) or [r]
    sample = {x: sp.Rational(other_size * (7 + 3 * k), 707) for k, x in enumerate(others)}
    try:
        with precision(128):
            value = balls.real_function(c.xreplace(sample), first)(arb(size) / 101)
    except Unsupported:
        return 0
    return 1 if value > 0 else -1 if value < 0 else 0
