"""The one gate out of SymPy: a formula to candidate expressions of the intermediate form."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, reduce
from typing import Literal, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.codegen import form
from gensym.codegen.form import ONE, Call, Expression, Number, Variable, over, plus, times
from gensym.codegen.rational_terms import Ratio, rational, terms
from gensym.support.precision import precision
from gensym.symbolic.expression.algebra import TooLarge
from gensym.symbolic.expression.expander import Powers
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r

# How polynomials are written. "exact" is Horner's rule with constants as a paper gives them, and
# "horner" with each rounded once. "centred" is about a point, and "roots" a product of roots.
# "verbatim" expands nothing.
Style: TypeAlias = Literal["exact", "horner", "centred", "roots", "verbatim"]

# No time limit can stop FLINT, so it is asked for no factors or roots above these sizes.
_MOST_FACTORED_DEGREE, _MOST_FACTORED_BITS = 256, 20_000


class Untranslatable(Exception):
    """The formula has no closed form in this style."""


def lower(expr: sp.Expr, x: Variable, style: Style, centre: float = 0.0) -> Expression:
    """A formula in r, with x in the place of r."""
    return _lowered(_Verbatim({r: x}) if style == "verbatim" else _Expanded(x, style, centre), expr)


def verbatim(expr: sp.Expr) -> Expression:
    """A formula in any symbols, as it is written."""
    return _lowered(_Verbatim({s: Variable(s.name) for s in expr.free_symbols}), expr)


def _lowered(lowering: "_Verbatim", expr: sp.Expr) -> Expression:
    try:
        return lowering.formula(expr)
    except TooLarge:
        raise Untranslatable from None


def horner(coefficients: Sequence[Expression], x: Expression) -> Expression:
    """A polynomial, from its constant term up."""
    if len(coefficients) > 2 and all(c == form.ZERO for c in coefficients[1::2]):
        square = form.Power(x.base, 2 * x.exponent) if isinstance(x, form.Power) else _raised(x, 2)
        return horner(coefficients[::2], square)
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = times(total, x)
        total = total if coefficient == form.ZERO else plus(total, coefficient)
    return total


class _Verbatim:
    """Follows SymPy's tree."""

    def __init__(self, variables: dict[sp.Expr, Expression]) -> None:
        self._done = variables

    def formula(self, expr: sp.Expr) -> Expression:
        if expr not in self._done:
            self._done[expr] = self._lowered(expr)
        return self._done[expr]

    def _lowered(self, expr: sp.Expr) -> Expression:
        if expr.is_number:
            return _exact(rational(expr))
        if expr.is_Add:
            return reduce(plus, map(self.formula, expr.args))
        if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_number)):
            return self._call(expr)
        factors = sp.Mul.make_args(expr)
        powers = [
            f.args if f.is_Pow and f.exp.is_number else (f, sp.S.One)
            for f in factors
            if not f.is_number
        ]
        constant = self.formula(sp.Mul(*(f for f in factors if f.is_number)))
        return _quotient(constant, [(self.formula(base), exponent) for base, exponent in powers])

    def _call(self, expr: sp.Expr) -> Expression:
        if expr.is_Pow:
            return Call("exp", (self.formula(expr.exp * sp.log(expr.base)),))
        if not ((function := called(expr)) and function.c_name):
            raise Untranslatable
        return Call(function.c_name, tuple(map(self.formula, expr.args)))


class _Expanded(_Verbatim):
    """Joins like terms, and factorises the rational function that multiplies each."""

    def __init__(self, x: Variable, style: Style, centre: float) -> None:
        super().__init__({r: x})
        self._x, self._style, self._centre = x, style, centre

    def _lowered(self, expr: sp.Expr) -> Expression:
        if (expr.is_Function and expr.has(r)) or (expr.is_Pow and expr.exp.has(r)):
            return self._call(expr)
        found = [self._term(*term) for term in terms(expr).items()]
        return reduce(plus, found) if found else form.ZERO

    def _term(self, powers: Powers, ratio: Ratio) -> Expression:
        constant, top = _factors(ratio.top)
        divisor, bottom = _factors(ratio.bottom)
        constant /= divisor
        scales = [fmpq(1)] * len(top)
        if top and top[-1][1] == 1 and top[-1][0].degree() > 1:  # saves a multiplication
            scales[-1], constant = constant, fmpq(1)
        factors = [
            *((self._polynomial(p, scale), n) for (p, n), scale in zip(top, scales, strict=True)),
            *((self._polynomial(p, fmpq(1)), -n) for p, n in bottom),
            *((self.formula(base), exponent) for base, exponent in powers),
        ]
        return _quotient(self._constant(constant), factors)

    def _constant(self, value: fmpq) -> Expression:
        return _exact(value) if self._style == "exact" else _rounded(value)

    def _polynomial(self, poly: fmpq_poly, scale: fmpq) -> Expression:
        """scale·poly."""
        if self._style == "exact" and (common := _with_pi(scale)):
            return horner([times(_exact(c), common) if c else form.ZERO for c in poly], self._x)
        poly = poly * scale
        if self._style in ("exact", "horner") or poly.degree() < 2:
            return horner([self._constant(c) for c in poly.coeffs()], self._x)
        if not _factorable(poly):
            raise Untranslatable
        if self._style == "centred":
            moved = poly(fmpq_poly([fmpq(*self._centre.as_integer_ratio()), 1]))
            return horner([_rounded(c) for c in moved.coeffs()], self._from(self._centre))
        product = _rounded(poly.leading_coefficient())
        with precision(80):
            roots = [complex(root) for root, _ in poly.complex_roots()]
        for root in roots:
            if root.imag > 0:
                pair = plus(_raised(self._from(root.real), 2), Number(root.imag * root.imag))
                product = times(product, pair)
            elif root.imag == 0:
                product = times(product, self._from(root.real))
        return product

    def _from(self, point: float) -> Expression:
        return plus(self._x, form.number(-point)) if point else self._x


def _quotient(constant: Expression, factors: Sequence[tuple[Expression, sp.Expr]]) -> Expression:
    """constant·Π base^exponent, with one division at most."""
    above = [_raised(base, exponent) for base, exponent in factors if exponent > 0]
    below = [_raised(base, -exponent) for base, exponent in factors if exponent < 0]
    return over(reduce(times, above, constant), reduce(times, below, ONE))


def _raised(base: Expression, exponent: sp.Expr | int) -> Expression:
    """A positive power."""
    exponent = sp.S(exponent)
    if exponent.is_Integer:
        return base if exponent == 1 else form.Power(base, int(exponent))
    if exponent.is_Rational and exponent.q in (2, 4):
        return _raised(Call("sqrt", (base,)), exponent * 2)
    return Call("power", (base, Number(float(exponent))))


def _factorable(poly: fmpq_poly) -> bool:
    small = poly.numer().height_bits() <= _MOST_FACTORED_BITS
    return small and poly.degree() <= _MOST_FACTORED_DEGREE


def _factors(poly: fmpq_poly) -> tuple[fmpq, list[tuple[fmpq_poly, int]]]:
    """Factors, irreducible unless they are huge, scaled so that doubles hold their coefficients."""
    found = [
        (factor, count)
        for part, count in poly.factor_squarefree()[1]
        for factor, _ in (part.factor()[1] if _factorable(part) else [(part, 1)])
    ]
    constant, factors = poly.leading_coefficient(), []
    for factor, count in found:
        lowest = next(filter(None, factor.coeffs()))
        small = max(abs(c) for c in factor.coeffs()) < 2**53
        factor = factor / (lowest / abs(lowest) if small else lowest)
        factors.append((factor, count))
        constant /= factor.leading_coefficient() ** count
    return constant, sorted(factors, key=lambda f: (f[0].degree(), -f[1], f[0].coeffs()))


def _rounded(value: fmpq) -> Expression:
    try:
        return form.number(int(value.p) / int(value.q))
    except OverflowError:
        raise Untranslatable from None


def _exact(value: fmpq) -> Expression:
    """A constant as a short fraction, times a power of √π, if it is one; otherwise rounded."""
    if _is_short(value) and value.q not in (1, 2):
        return over(form.number(float(value.p)), Number(float(value.q)))
    return _with_pi(value) or _rounded(value)


def _with_pi(value: fmpq) -> Expression | None:
    """The constant as a short fraction times a power of √π, if it is that to 35 digits."""
    if _is_short(value) or not 1e-12 < abs(Fraction(int(value.p), int(value.q))) < 1e12:
        return None
    for halves in (-2, -1, -3, -4, 1, 2):
        rest = Fraction(int(value.p), int(value.q)) / _root_of_pi() ** halves
        short = rest.limit_denominator(10**12)
        if abs(short.numerator) < 10**12 and abs(short / rest - 1) < 1e-35:
            pi = _raised(form.Pi(), sp.Rational(abs(halves), 2))
            top, bottom = form.number(float(short.numerator)), Number(float(short.denominator))
            return over(top, times(bottom, pi)) if halves < 0 else over(times(top, pi), bottom)
    return None


def _is_short(value: fmpq) -> bool:
    return max(abs(value.p), value.q) < 10**9


@cache
def _root_of_pi() -> Fraction:
    return Fraction(str(sp.sqrt(sp.pi).evalf(50)))
