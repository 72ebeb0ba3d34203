"""The sign of an expression on an interval, and whether it is analytic there."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.evident_signs import sign_by_parts
from gensym.symbolic.analysis.root_finding.polynomial_roots import real_roots
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.analysis.zeros import proved_signs, sample
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported

__all__ = ["factored", "is_smooth", "real_roots", "sample_points", "sign", "sign_on"]


def sign_on(expr: sp.Expr, start: sp.Expr, end: sp.Expr, strict: bool = False) -> int | None:
    """1 if `expr` is analytic and ≥ 0 for start < r < end (> 0 if `strict`), −1 if ≤ 0, else None.

    >>> sign_on(sp.exp(-r) - 1 + r, sp.S.Zero, sp.oo, strict=True)
    1
    """
    return _sign_on(expr, start, end, strict) if is_smooth(expr, start, end) else None


@lru_cache(maxsize=1024)
def is_smooth(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool:
    """Whether the expression is certainly real and analytic for start < r < end."""
    return _is_made_of_known_parts(expr) and all(
        _sign_on(test, start, end, True) in signs for _, test, signs, _ in conditions(expr)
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


def _is_made_of_known_parts(expr: sp.Basic) -> bool:
    if not isinstance(expr, sp.Expr):
        return False
    if expr.is_Add or expr.is_Mul or expr.is_Pow or called(expr):
        return all(map(_is_made_of_known_parts, expr.args))
    return bool(expr.is_real) and (expr == r or not expr.has(r))


@lru_cache(maxsize=4096)
def _sign_on(expr: sp.Expr, start: sp.Expr, end: sp.Expr, strict: bool) -> int | None:
    """`sign_on`, for an expression that is known to be analytic."""
    found = sign_by_parts(expr, strict, lambda part, so: _sign_on(part, start, end, so))
    if found or not expr.has(r):
        return found
    try:
        if expr.is_Add and expr.is_polynomial(r) and expanded_size(expr).is_affordable:
            return _polynomial_sign(sp.Poly(expr, r), start, end, strict)
    except Unsupported:
        pass
    if _takes_both_signs(expr, start, end):
        return None
    try:
        signs = proved_signs(expr, start, end)
    except (Unsupported, InputError):
        return _sign_by_parameters(expr, start, end, strict)
    if len(set(signs)) > 1 or (strict and (len(signs) > 1 or signs == [0])):
        return None
    return signs[0] or 1


def sample_points(start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
    """A few points between the ends. A look at them spares hopeless cases the work of a proof."""
    odds = [sp.S(3) ** k for k in range(-4, 5)]
    return [start + (x if end is sp.oo else (end - start) * x / (1 + x)) for x in odds]


def _takes_both_signs(expr: sp.Expr, start: sp.Expr, end: sp.Expr) -> bool:
    values = [sample(expr, point, 128) for point in sample_points(start, end)]
    return any(value > 0 for value in values) and any(value < 0 for value in values)


def _sign_by_parameters(expr: sp.Expr, start: sp.Expr, end: sp.Expr, strict: bool) -> int | None:
    """The sign of a·f(r) + b·g(r), from those of f and g."""
    if expr.free_symbols == {r} or not expr.is_Add or not expanded_size(expr).is_affordable:
        return None
    groups = defaultdict(list)
    for term in sp.Add.make_args(sp.expand_mul(expr)):
        constant, function = term.as_independent(r, as_Add=False)
        number, symbolic = constant.as_independent(*constant.free_symbols, as_Add=False)
        groups[symbolic].append(number * function)
    terms = [sp.Mul(factor, sp.Add(*group)) for factor, group in groups.items()]
    if len(terms) == 1:
        return None
    grouped = sp.Add(*terms, evaluate=False)
    return sign_by_parts(grouped, strict, lambda part, so: _sign_on(part, start, end, so))


def _polynomial_sign(poly: sp.Poly, start: sp.Expr, end: sp.Expr, strict: bool) -> int | None:
    if poly.is_zero:
        return None if strict else 1
    roots = real_roots(poly, start, end)
    if any(strict or count % 2 for _, count in roots):
        return None
    width = 1 if end == sp.oo else end - start
    tries = (
        sign(poly.as_expr().subs(r, start + width / sp.S(n))) for n in range(2, len(roots) + 3)
    )
    return next(filter(None, tries), None)
