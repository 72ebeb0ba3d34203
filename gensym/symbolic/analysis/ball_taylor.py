"""Taylor coefficients of an expression, in ball arithmetic."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, arb_poly

from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r

_Series = list[Any]  # all of arb, or all of acb

# The sign of f″/f.
_SECOND_DERIVATIVE = {sp.exp: 1, sp.sinh: 1, sp.cosh: 1, sp.sin: -1, sp.cos: -1}
# The signs in 2f′_ν = ±f_(ν−1) ± f_(ν+1).
_NEIGHBOURS = {sp.besselj: (1, -1), sp.bessely: (1, -1), sp.besseli: (1, 1), sp.besselk: (-1, -1)}


def taylor_function(
    expr: sp.Expr, variable: sp.Symbol = r, slack: float = 0.0
) -> Callable[[Any, int], _Series]:
    """f(x, n): the n balls f⁽ᵏ⁾(x)/k! with k < n, each valid for every point of the ball x.

    x is an `arb` or an `acb`, and so are the results. They are all NaN unless `expr` is analytic
    all over x. The precision and `slack` are those of `balls.real_function`.

    >>> [float(c) for c in taylor_function(1 / (1 - 2 * r))(arb(0), 4)]
    [1.0, 2.0, 4.0, 8.0]
    """
    in_r = expr.xreplace({variable: r})

    def coefficients(x: Any, n: int) -> _Series:
        found = _TaylorPoint(x, slack).series(in_r, n)
        return found if all(c.is_finite() for c in found) else [x * arb.nan()] * n

    return coefficients


class _TaylorPoint:
    """The series of expressions about one ball. What they share is expanded once."""

    def __init__(self, x: Any, slack: float) -> None:
        self._x, self._slack, self._kind = x, slack, type(x)
        self._known: dict[sp.Expr, _Series] = {}

    def series(self, expr: sp.Expr, n: int) -> _Series:
        if len(self._known.get(expr, ())) < n:
            found = self._expanded(expr, n)
            if not all(c.is_finite() for c in found):
                found = [self._x * arb.nan()] * n
            self._known[expr] = found + [self._kind(0)] * (n - len(found))
        return self._known[expr][:n]

    def _value(self, expr: sp.Expr, x: Any) -> Any:
        if self._kind is acb:
            return balls.complex_function(expr, r, self._slack, analytic=True)(x)
        return balls.real_function(expr, r, self._slack)(x)

    def _expanded(self, expr: sp.Expr, n: int) -> _Series:
        if expr == r:
            return [self._x, self._kind(1)][:n]
        if not expr.has(r):
            return [self._value(expr, self._x)]
        if expr.is_Add:
            parts = [self.series(term, n) for term in expr.args]
            return [sum(column) for column in zip(*parts, strict=True)]
        if expr.is_Mul:
            return reduce(_product, [self.series(factor, n) for factor in expr.args])
        if expr.is_Pow and expr.exp.has(r):
            exponent = _product(self.series(expr.exp, n), self.series(sp.log(expr.base), n))
            return _composed(self._of_call(sp.exp(r), exponent[0], n), exponent)
        if expr.is_Pow:
            base = self.series(expr.base, n)
            return _composed(self._of_power(expr.exp, base[0], n), base)
        if not called(expr) or any(order.has(r) for order in expr.args[:-1]):
            return [self._x * arb.nan()]
        inner = self.series(expr.args[-1], n)
        return _composed(self._of_call(of_r(expr), inner[0], n), inner)

    def _of_power(self, exponent: sp.Expr, z: Any, n: int) -> _Series:
        if exponent.is_Integer:
            p = int(exponent)
            orders = range(n if p < 0 else min(n, p + 1))
            return [balls.whole_power(z, p - k) * _binomial(p, k) for k in orders]
        if not z.real > 0:
            return [z * arb.nan()]
        power = self._value(exponent, z)
        found = [z**power]
        for k in range(1, n):
            found.append(found[-1] * (power - (k - 1)) / (k * z))
        return found

    def _of_call(self, call: sp.Expr, z: Any, n: int) -> _Series:
        """The series about z of a function whose last argument is r itself."""
        value = self._value(call, z)
        if not value.is_finite() or not _is_regular(call, z):
            return [z * arb.nan()]
        if call.func in _NEIGHBOURS:
            return self._of_bessel(call, z, n)
        if n == 1 or (slope := _slope(call)) is None:
            return [value if n == 1 else z * arb.nan()]
        if turn := _SECOND_DERIVATIVE.get(call.func):
            pair = value, self._value(slope, z)
            return [pair[k % 2] * turn ** (k // 2) / math.factorial(k) for k in range(n)]
        # Where f′ is written with f, as for tan, each pass gains one coefficient.
        inner, found = _TaylorPoint(z, self._slack), [value]
        for count in range(1, n) if slope.has(call) else [n - 1]:
            inner._known[call] = found
            found = [value, *(c / k for k, c in enumerate(inner.series(slope, count), 1))]
        return found

    def _of_bessel(self, call: sp.Expr, z: Any, n: int) -> _Series:
        below, above = _NEIGHBOURS[call.func]
        row = [self._value(_shifted(call, shift), z) for shift in range(1 - n, n)]
        found = []
        for k in range(1, n + 1):
            found.append(row[len(row) // 2])
            row = [(below * a + above * b) / (2 * k) for a, b in zip(row, row[2:], strict=False)]
        return found


def _is_regular(call: sp.Expr, z: Any) -> bool:
    """Whether a finite value shows that the function is analytic at z, as it does for an acb."""
    function = called(call)
    if isinstance(z, acb) or not function:
        return isinstance(z, acb)
    is_entire = function.entire_at_whole_orders and call.args[0].is_Integer
    return bool(is_entire) or balls.is_within(z, function.domain)


@lru_cache(maxsize=1024)
def of_r(call: sp.Expr) -> sp.Expr:
    """The same function of the same orders, with r as its argument."""
    return call.func(*call.args[:-1], r, evaluate=False)


@lru_cache(maxsize=1024)
def _shifted(bessel: sp.Expr, shift: int) -> sp.Expr:
    return bessel.func(bessel.args[0] + shift, r, evaluate=False)


@lru_cache(maxsize=1024)
def _slope(call: sp.Expr) -> sp.Expr | None:
    slope = derivative(call)
    return None if slope.has(sp.Derivative) else slope


def _binomial(p: int, k: int) -> int:
    return math.comb(p, k) if p >= 0 else (-1) ** k * math.comb(k - p - 1, k)


def _product(a: _Series, b: _Series) -> _Series:
    kind = type(a[0])
    if not (a[0].is_finite() and b[0].is_finite()):  # FLINT drops a NaN that multiplies 0
        return [a[0] * arb.nan()] * len(a)
    polynomial = acb_poly if kind is acb else arb_poly
    found = (polynomial(a) * polynomial(b)).coeffs()[: len(a)]
    return found + [kind(0)] * (len(a) - len(found))


def _composed(outer: _Series, inner: _Series) -> _Series:
    """Σ outer[k]·(inner − inner[0])^k."""
    zero = type(inner[0])(0)
    if not all(c.is_finite() for c in (inner[0], *outer)):
        return [zero * arb.nan()]
    if all(c.is_zero() for c in inner[2:]):
        return [c * balls.whole_power(inner[1], k) if k else c for k, c in enumerate(outer)]
    total, step = [zero] * len(inner), [zero, *inner[1:]]
    for coefficient in reversed(outer):
        total = [coefficient, *_product(total, step)[1:]]
    return total
