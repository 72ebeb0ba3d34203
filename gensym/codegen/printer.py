"""The one gate out of SymPy: a formula to lines of numba code.

Each value is computed on sample points as its text is written, so that the code's rounding error
is known without compiling it.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly

from gensym.codegen.terms import Powers, Ratio, terms
from gensym.support.checks import Array
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.radial import r

STYLES = ("horner", "centred", "roots")

_CALLS: dict[Any, tuple[str, Callable[..., Any]]] = {
    **{getattr(sp, f): (f"_{f}", getattr(np, f)) for f in ("exp", "log", "sin", "cos")},
    # These stay scalar calls to the C library, and are no slower than a table.
    **{getattr(sp, f): (f"math.{f}", getattr(np, f)) for f in ("asin", "acos", "atan", "asinh")},
    **{getattr(sp, f): (f"math.{f}", np.vectorize(getattr(math, f), "d")) for f in ("erf", "erfc")},
}
_SUM, _PRODUCT, _ATOM = range(3)
_WIDTH = 80


class Untranslatable(Exception):
    """The formula holds a function that has no inline form."""


class Value(NamedTuple):
    text: str
    samples: Any
    binding: int = _ATOM


def number(x: Any) -> Value:
    try:
        rounded = int(x.p) / int(x.q) if isinstance(x, fmpq) else float(x)
    except OverflowError:
        raise Untranslatable from None
    names = {"inf": "math.inf", "-inf": "-math.inf", "nan": "math.nan"}
    text = names.get(repr(rounded), repr(rounded))
    return Value(text, np.float64(rounded), _PRODUCT if rounded < 0 else _ATOM)


class Printer:
    """Writes polynomials by Horner's rule about 0 or about `centre`, or as products of roots."""

    def __init__(self, variable: str, xs: Array, style: str = "horner", centre: float = 0) -> None:
        self._x = Value(variable, xs)
        self._style, self._centre = style, centre
        self._lines: list[str] = []
        self._names: dict[str, str] = {}

    def body(self, result: Value) -> tuple[str, ...]:
        return (*self._lines, f"return {result.text}")

    def formula(self, expr: sp.Expr) -> Value:
        found = [self._term(*term) for term in terms(expr).items()]
        return reduce(self.plus, found) if found else number(0)

    def horner(self, coefficients: Sequence[Any], x: Value | None = None) -> Value:
        """A polynomial, from its constant term up."""
        x = x or self._x
        if len(coefficients) > 2 and not any(coefficients[1::2]):
            return self.horner(coefficients[::2], self._named(self.times(x, x)))
        total = number(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = self.times(total, x)
            total = self.plus(total, number(coefficient)) if coefficient else total
        return total

    def plus(self, a: Value, b: Value) -> Value:
        if a.text[0] == "-" and a.binding > _SUM and b.text[0] != "-":
            a, b = b, a
        a, b = self._shortened(a, b)
        if b.text[0] == "-" and b.binding > _SUM:
            return Value(f"{a.text} - {b.text[1:]}", a.samples + b.samples, _SUM)
        return Value(f"{a.text} + {_within(b, _PRODUCT)}", a.samples + b.samples, _SUM)

    def times(self, a: Value, b: Value) -> Value:
        if "1.0" in (a.text, b.text):
            return b if a.text == "1.0" else a
        a, b = self._shortened(a, b)
        left = "-" if a.text == "-1.0" else f"{_within(a, _PRODUCT)} * "
        return Value(left + _within(b, _ATOM), a.samples * b.samples, _PRODUCT)

    def power(self, base: Value, exponent: sp.Expr | int) -> Value:
        """A positive power."""
        exponent = sp.S(exponent)
        if exponent == 1:
            return base
        if exponent.is_Integer:
            if exponent == 2 and base is self._x:
                return self._named(self.times(base, base))
            base = self._shortened(base, number(exponent))[0]
            text = f"({base.text})" if base.binding < _ATOM or "**" in base.text else base.text
            return Value(f"{text}**{exponent}", base.samples ** int(exponent))
        if exponent.is_Rational and exponent.q in (2, 4):
            return self.power(self._call("math.sqrt", np.sqrt, base), exponent * 2)
        return self._call("_power", lambda x, p: np.exp(p * np.log(x)), base, number(exponent))

    def _term(self, powers: Powers, ratio: Ratio) -> Value:
        constant, top = _factors(ratio.top)
        divisor, bottom = _factors(ratio.bottom)
        constant /= divisor
        if top and top[-1][1] == 1 and top[-1][0].degree() > 1:  # saves a multiplication
            top[-1], constant = (top[-1][0] * constant, 1), fmpq(1)
        above, below = (
            [self.power(self._polynomial(factor), count) for factor, count in side]
            for side in (top, bottom)
        )
        for base, exponent in powers:
            (above if exponent > 0 else below).append(self.power(self._atom(base), abs(exponent)))
        product = reduce(self.times, above, number(constant))
        if not below:
            return product
        a, b = self._shortened(product, reduce(self.times, below))
        return Value(f"{_within(a, _PRODUCT)} / {_within(b, _ATOM)}", a.samples / b.samples, 1)

    def _atom(self, expr: sp.Expr) -> Value:
        if expr.func in _CALLS:
            return self._call(*_CALLS[expr.func], self.formula(expr.args[0]))
        if expr.is_Pow and expr.exp.has(r):
            return self._atom(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if expr.is_Function or not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr == r):
            raise Untranslatable
        return self.formula(expr)

    def _polynomial(self, poly: fmpq_poly) -> Value:
        if self._style == "horner" or poly.degree() < 2:
            return self.horner(poly.coeffs())
        if self._style == "centred":
            moved = poly(fmpq_poly([fmpq(*self._centre.as_integer_ratio()), 1]))
            return self.horner(moved.coeffs(), self._from(self._centre))
        product = number(poly.leading_coefficient())
        with balls.precision(80):
            roots = [complex(root) for root, _ in poly.complex_roots()]
        for root in roots:
            if root.imag > 0:
                pair = self.plus(self.power(self._from(root.real), 2), number(root.imag**2))
                product = self.times(product, pair)
            elif root.imag == 0:
                product = self.times(product, self.plus(self._x, number(-root.real)))
        return product

    def _from(self, point: float) -> Value:
        return self._named(self.plus(self._x, number(-point))) if point else self._x

    def _call(self, name: str, simulate: Callable[..., Any], *arguments: Value) -> Value:
        arguments = tuple(self._named(a) if len(a.text) > 40 else a for a in arguments)
        text = f"{name}({', '.join(a.text for a in arguments)})"
        return self._named(Value(text, simulate(*(a.samples for a in arguments))))

    def _shortened(self, a: Value, b: Value) -> tuple[Value, Value]:
        while len(a.text) + len(b.text) + 7 > _WIDTH:
            a, b = (self._named(a), b) if len(a.text) >= len(b.text) else (a, self._named(b))
        return a, b

    def _named(self, value: Value) -> Value:
        """Assign a value once, however often it is asked for."""
        if value.text not in self._names:
            self._names[value.text] = f"t{len(self._names) + 1}"
            self._lines.append(f"{self._names[value.text]} = {value.text}")
        return Value(self._names[value.text], value.samples)


def _within(value: Value, binding: int) -> str:
    return value.text if value.binding >= binding else f"({value.text})"


def _factors(poly: fmpq_poly) -> tuple[fmpq, list[tuple[fmpq_poly, int]]]:
    """Irreducible factors, scaled so that a double holds their coefficients well."""
    constant, found = poly.factor()
    factors = []
    for factor, count in found:
        lowest = factor[0] or factor[1]
        small = max(abs(c) for c in factor.coeffs()) < 2**53
        unit = lowest / abs(lowest) if small else lowest
        factors.append((factor / unit, count))
        constant *= unit**count
    return constant, sorted(factors, key=lambda f: (f[0].degree(), -f[1], f[0].coeffs()))
