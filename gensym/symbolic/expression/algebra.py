"""Fast exact algebra, in which whatever is not a sum, product or whole power is a variable.

So π, Γ(1/3) and exp(−r²) are variables. An identity that holds for variables holds for their
values too, which makes this a sound and quick stand-in for `simplify`.
"""

import math
from collections.abc import Iterable, Iterator
from functools import reduce

import sympy as sp
from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from gensym.support import limits
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.size import ExpandedSize, expanded_size
from gensym.symbolic.expression.unsupported import Unsupported

Quotient = tuple[fmpz_mpoly, fmpz_mpoly]

_FEW_TERMS, _MOST_TERMS = 1_000, 100_000
_MOST_TO_FACTOR = 2_000  # terms, or degrees


class TooLarge(Unsupported):
    """An exact result that would be too long to be of use."""

    def __str__(self) -> str:
        return "the formula leads to exact results that are too long. Simplify it."


def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent. For 54**0.123456789 SymPy would multiply out a power of a billion digits."""
    number, rest = base.as_coeff_Mul(rational=True)
    if exponent.is_Rational and number and abs(number) != 1:
        digits = math.ceil(expanded_size(number).digits) * abs(exponent)
        if digits > limits.EXPANDED_DIGITS:
            raise TooLarge
    if not (exponent.is_Rational and exponent.q > 1000 and number):
        return base**exponent
    primes = sp.factorrat(abs(number), limit=2**15)
    roots = (sp.Integer(prime) ** (k * exponent) for prime, k in primes.items())
    return sp.Mul((sp.sign(number) * rest) ** exponent, *roots)


def at(expr: sp.Expr, value: sp.Expr) -> sp.Expr:
    """`expr` with `value` in place of r, and its powers taken by `raised`."""
    if expr == r or not expr.has(r):
        return value if expr == r else expr
    return (raised if expr.is_Pow else expr.func)(*(at(arg, value) for arg in expr.args))


def derivative(expr: sp.Expr) -> sp.Expr:
    """d/dr. SymPy's `diff` asks whether each result is 0, and may isolate roots for minutes."""
    if expr == r or not expr.has(r):
        return sp.Integer(expr == r)
    if expr.is_Add:
        return sp.Add(*map(derivative, expr.args))
    args = expr.args
    inner = [(k, derivative(arg)) for k, arg in enumerate(args) if arg.has(r)]
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*args[:k], slope, *args[k + 1 :]) for k, slope in inner))
    if expr.is_Pow and not expr.exp.has(r):
        return sp.Mul(expr.exp, expr.base ** (expr.exp - 1), inner[0][1])
    if expr.is_Function and expr.func is not sp.zeta and [k for k, _ in inner] == [len(args) - 1]:
        return expr.fdiff(len(args)) * inner[0][1]
    return expr.diff(r)


@limited("the differentiation", "Ask for a lower derivative, or simplify the formula.")
def differentiated(radial: Radial, n: int = 1) -> Radial:
    """The n-th derivative in r, piece by piece."""
    pieces = radial.pieces
    for _ in range(n):
        pieces = tuple(piece._replace(expr=derivative(piece.expr)) for piece in pieces)
    return Radial(pieces, radial.dim, radial.exact, radial.fitted)


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr` over a common denominator, cancelled and factored; unchanged if that is too long."""
    field = Field([expr])
    try:
        return sp.Mul(*field.factors(*field.quotient(expr)))
    except TooLarge:
        return expr


class Field:
    """Quotients of integer polynomials in the variables that `exprs` hold."""

    def __init__(self, exprs: Iterable[sp.Expr]) -> None:
        found = {r}.union(*map(_variables, exprs))
        self.variables = [r, *sorted(found - {r}, key=sp.default_sort_key)]
        self._context = fmpz_mpoly_ctx.get(("x", len(found)), "lex")
        self._generators = dict(zip(self.variables, self._context.gens(), strict=True))
        self.one = self._context.constant(1)

    def quotient(self, expr: sp.Expr) -> Quotient:
        """The numerator and denominator of `expr`, without common factors."""
        if expr.is_Rational:
            return expr.p * self.one, expr.q * self.one
        if expr.is_Add:
            numerators, denominator = self.over_one_denominator(expr.args)
            return _cancelled(sum(numerators), denominator)
        top = bottom = self.one
        for base, power in _powers(expr):
            if base in self._generators:
                above, below = self._generators[base], self.one
            else:
                above, below = self.quotient(base)
            if power < 0:
                above, below = below, above
            top = _product(top, _power(above, abs(power)))
            bottom = _product(bottom, _power(below, abs(power)))
        return _cancelled(top, bottom)

    def over_one_denominator(self, exprs: Iterable[sp.Expr]) -> tuple[list[fmpz_mpoly], fmpz_mpoly]:
        quotients = [self.quotient(expr) for expr in exprs]
        common = reduce(lambda a, b: _product(a, b / a.gcd(b)), (below for _, below in quotients))
        return [_product(above, common / below) for above, below in quotients], common

    def factors(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> list[sp.Expr]:
        """The factors of top/bottom, each with a positive lowest term, as in (1 − r)⁴."""
        found = []
        for polynomial, side in zip(_cancelled(top, bottom), (1, -1), strict=True):
            if max(len(polynomial), polynomial.total_degree()) > _MOST_TO_FACTOR:
                raise TooLarge
            # Over the integers, python-flint overflows as it sorts factors with long coefficients.
            rationals = fmpq_mpoly_ctx.get(self._context.names(), "lex")
            number, factors = rationals.from_dict(polynomial.to_dict()).factor()
            for factor, power in factors:
                sign = 1 if factor.coeffs()[-1] > 0 else -1
                number *= sign ** int(power)
                found.append(self.expression(sign * factor) ** (side * int(power)))
            found.append(sp.Integer(int(number)) ** side)
        return found

    def expression(self, polynomial: fmpz_mpoly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(int(number), *map(sp.Pow, self.variables, map(int, powers)))
                for powers, number in polynomial.terms()
            )
        )


def _powers(expr: sp.Expr) -> Iterator[tuple[sp.Expr, int]]:
    """A product as whole powers of rationals, sums and variables: x^(s+5/2) is x²·√x·xˢ."""
    for factor in sp.Mul.make_args(expr):
        if not factor.is_Pow:
            yield factor, 1
            continue
        number, symbolic = sp.expand_mul(factor.exp).as_coeff_Add(rational=True)
        whole = number.p // number.q
        if whole:
            yield from ((base, power * whole) for base, power in _powers(factor.base))
        if symbolic.could_extract_minus_sign():
            yield factor.base**-symbolic, -1
        elif symbolic:
            yield factor.base**symbolic, 1
        if number != whole:
            yield factor.base ** (number - whole), 1


def _variables(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Add:
        return set().union(*map(_variables, expr.args))
    bases = [base for base, _ in _powers(expr) if not base.is_Rational]
    return set().union(*(_variables(base) if base.is_Add else {base} for base in bases))


def _cancelled(top: fmpz_mpoly, bottom: fmpz_mpoly) -> Quotient:
    common = top.gcd(bottom)
    return top / common, bottom / common


# FLINT cannot be interrupted, so the size of a result is bounded before it is computed.
def _product(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    if (count := len(a) * len(b)) > _FEW_TERMS:
        box = math.prod(int(m + n) + 1 for m, n in zip(a.degrees(), b.degrees(), strict=True))
        count = min(count, box)
        bits = sum(max(c.bit_length() for c in factor.coeffs()) for factor in (a, b))
        if count > _MOST_TERMS or not ExpandedSize(count, 0.3 * bits).is_affordable:
            raise TooLarge
    return a * b


def _power(a: fmpz_mpoly, n: int) -> fmpz_mpoly:
    if n < 2:
        return a**n
    if n > _MOST_TERMS:
        raise TooLarge
    half = _power(a, n // 2)
    return _product(_product(half, half), a ** (n % 2))
