"""The exact sign of a constant, and of an expression on an interval."""

import math
from functools import lru_cache

import sympy as sp
from flint import acb, arb, fmpq, fmpq_poly, fmpz_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import complex_function, number, to_fmpq
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported

# Above this, SymPy isolates roots: a time limit can stop it, and cannot stop FLINT.
_MOST_DEGREE_FOR_FLINT = 300


def sign(expr: sp.Expr) -> int | None:
    """The sign of a real constant for all values of its parameters, or None if it is unknown."""
    if expr.free_symbols:
        form = sp.factor(expr)
        return 1 if form.is_positive else -1 if form.is_negative else _zero(form)
    if expr.is_Rational or expr.is_infinite:
        return 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else _zero(expr)
    for bits in (128, 1024):
        with precision(bits):
            value = complex_function(expr)(acb(0))
        if not value.imag.contains(0):
            return None
        if value.real > 0 or value.real < 0:
            return 1 if value.real > 0 else -1
    return 0 if sp.expand(expr) == 0 else _zero(sp.simplify(expr))


def real_roots(poly: sp.Poly, start: sp.Expr, end: sp.Expr) -> list[tuple[float, int]]:
    """The roots strictly between `start` and `end`, in order, with their multiplicities."""
    ratios = [sp.cancel(c / poly.LC()) for c in reversed(poly.all_coeffs())]
    if not all(c.is_Rational for c in ratios) or start.free_symbols or end.free_symbols:
        raise Unsupported("the coefficients are not commensurable")
    exact = fmpq_poly([fmpq(c.p, c.q) for c in ratios])
    for edge in (start, end):
        while edge.is_Rational and exact(fmpq(edge.p, edge.q)) == 0:
            exact //= fmpq_poly([-fmpq(edge.p, edge.q), 1])
    found = []
    with precision(128):
        low, high = number(start), math.inf if end == sp.oo else number(end)
        for part, count in exact.numer().factor_squarefree()[1]:
            for root in _simple_roots(part):
                if low < root < high:
                    found.append((float(root), count))
                elif not (root < low or root > high):
                    raise Unsupported("a root cannot be told from an end")
    return sorted(found)


def _simple_roots(squarefree: fmpz_poly) -> list[arb]:
    """Balls around its real roots. The negative ones may be left out."""
    if squarefree.degree() <= _MOST_DEGREE_FOR_FLINT:
        return [root.real for root, _ in squarefree.complex_roots() if root.imag.is_zero()]
    poly = sp.Poly([int(c) for c in reversed(squarefree.coeffs())], r)
    brackets = poly.intervals(inf=0, fast=True, sqf=True)
    return [_bisected(squarefree, to_fmpq(low), to_fmpq(high)) for low, high in brackets]


def _bisected(squarefree: fmpz_poly, low: fmpq, high: fmpq) -> arb:
    """Its one root in a bracket, whose ends may be other roots."""
    starts_positive = (squarefree(low) or squarefree.derivative()(low)) > 0
    while (high - low) * 2**64 > high:
        middle = (low + high) / 2
        low, high = (middle, high) if (squarefree(middle) > 0) == starts_positive else (low, middle)
    return arb(low).union(arb(high))


@lru_cache(maxsize=1024)
def sign_on(expr: sp.Expr, start: sp.Expr, end: sp.Expr, strict: bool = False) -> int | None:
    """1 if a smooth `expr` is ≥ 0 for start < r < end (> 0 if `strict`), −1 if ≤ 0, else None."""
    if not expr.has(r):
        return sign(expr) or (1 if expr == 0 and not strict else None)
    if expr == r or ((function := called(expr)) and function.positive):
        return 1
    if expr.is_Pow:
        if expr.exp.is_even and not strict:
            return 1
        inner = sign_on(expr.base, start, end, strict)
        return inner ** abs(int(expr.exp)) if inner and expr.exp.is_Integer else _one(inner)
    if isinstance(expr, sp.log):
        return sign_on(expr.args[0] - 1, start, end, strict)
    if expr.is_Mul or expr.is_Add:
        parts = [sign_on(part, start, end, strict) for part in expr.args]
        if all(parts) and (expr.is_Mul or len(set(parts)) == 1):
            return (-1) ** parts.count(-1) if expr.is_Mul else parts[0]
    if expr.is_Add and expr.has(sp.exp) and (start, end) == (0, sp.oo):
        # A polynomial in e^r, which runs over 1 < u as 1 + r does.
        u = sp.Dummy("u", positive=True)
        if not (inner := expr.subs(sp.exp(r), u)).has(r) and inner.is_polynomial(u):
            return sign_on(sp.expand(inner.xreplace({u: 1 + r})), start, end, strict)
    if expr.is_Add and expr.is_polynomial(r) and expanded_size(expr).is_affordable:
        return _polynomial_sign(sp.Poly(expr, r), start, end, strict)
    return None


def is_smooth(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool:
    """Whether the expression is certainly real and analytic for start < r < end."""
    if not expr.has(r) or expr == r:
        return bool(expr.is_real)
    if not all(isinstance(a, sp.Expr) and is_smooth(a, start, end) for a in expr.args):
        return False
    if expr.is_Pow and expr.exp.is_Integer:
        return bool(expr.exp > 0 or sign_on(expr.base, start, end, True))
    if expr.is_Pow:
        return sign_on(expr.base, start, end, True) == 1
    if not (function := called(expr)):
        return expr.is_Add or expr.is_Mul
    *orders, x = expr.args
    return (
        function.smooth
        and not any(order.has(r) for order in orders)
        and sign_on(function.domain.margin(x), start, end, True) == 1
        and not (function.poles and sign_on(function.poles(x), start, end, True) is None)
    )


def factored(expr: sp.Expr) -> sp.Expr:
    """`sympy.factor`, which would take r^1.999 for a polynomial of degree 1999 in r^0.001."""
    names: dict[sp.Expr, sp.Dummy] = {}
    hidden = {}
    for power in expr.atoms(sp.Pow):
        if power.exp.is_Rational and power.exp.q > 2:
            root = power.base ** (power.exp % 1)
            hidden[power] = power.base ** (power.exp // 1) * names.setdefault(root, sp.Dummy())
    result = sp.factor(sp.together(expr.xreplace(hidden)))
    return result.xreplace({name: root for root, name in names.items()})


def _zero(expr: sp.Expr) -> int | None:
    return 0 if expr == 0 else None


def _one(inner: int | None) -> int | None:
    return 1 if inner == 1 else None


def _polynomial_sign(poly: sp.Poly, start: sp.Expr, end: sp.Expr, strict: bool) -> int | None:
    if poly.is_zero:
        return None if strict else 1
    try:
        roots = real_roots(poly, start, end)
    except Unsupported:
        return None
    if any(strict or count % 2 for _, count in roots):
        return None
    width = 1 if end == sp.oo else end - start
    tries = (
        sign(poly.as_expr().subs(r, start + width / sp.S(n))) for n in range(2, len(roots) + 3)
    )
    return next(filter(None, tries), None)
