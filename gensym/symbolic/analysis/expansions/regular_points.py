"""Values and Taylor coefficients at a point where a formula is proved to be analytic."""

from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import known_sign
from gensym.symbolic.analysis.singularities import conditions
from gensym.symbolic.expression.algebra import derivative, raised
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I)
_x = sp.Dummy("x")


@lru_cache(maxsize=8192)
def value_at(expr: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """The value at r = point, if every part of the formula is proved to be analytic there."""
    if expr == r or not expr.has(r):
        return point if expr == r else expr
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or called(expr)):
        return None
    parts = []
    for part in expr.args:
        if (value := value_at(part, point)) is None:
            return None
        parts.append(value)
    if expr.is_Pow:
        allowed = (1, -1) if expr.exp.is_Integer else (1,)
        is_regular = (expr.exp.is_Integer and expr.exp > 0) or known_sign(parts[0]) in allowed
        return raised(*parts) if is_regular else None
    if called(expr):
        symbols = [sp.Dummy() if part.has(r) else part for part in expr.args[:-1]]
        values = dict(zip(symbols, parts, strict=False)) | {_x: parts[-1]}
        if _first_failure(expr.func(*symbols, _x, evaluate=False), values) is not None:
            return None
    value = expr.func(*parts)
    return None if value.has(*UNDEFINED) else value


def is_meromorphic(expr: sp.Expr, point: sp.Expr) -> bool:
    """Whether it is made of sums, products and whole powers of parts that are analytic there."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return all(is_meromorphic(part, point) for part in expr.args)
    return value_at(expr, point) is not None


def failed_test(call: sp.Expr, centre: sp.Expr) -> sp.Expr | None:
    """None if the function is analytic at `centre`; else a constant whose sign does not show it."""
    return _first_failure(call.func(*call.args[:-1], _x, evaluate=False), {_x: centre})


@lru_cache(maxsize=1024)
def taylor_coefficients(
    head: sp.FunctionClass, orders: tuple[sp.Expr, ...], centre: sp.Expr, count: int
) -> list[sp.Expr]:
    """Those at a regular point: `count` of them, or as many as have a formula there."""
    found = []
    for k in range(count):
        if (value := value_at(_taylor_term(head, orders, k), centre)) is None:
            break
        found.append(value)
    if not found:
        raise Unsupported(f"`{head}` has no value at {centre}")
    return found


@lru_cache(maxsize=1024)
def _taylor_term(head: sp.FunctionClass, orders: tuple[sp.Expr, ...], k: int) -> sp.Expr:
    """f⁽ᵏ⁾(r)/k!, multiplied out so that its length grows slowly with k."""
    if k == 0:
        return head(*orders, r, evaluate=False)
    return sp.expand_mul(derivative(_taylor_term(head, orders, k - 1)) / k)


def _first_failure(call: sp.Expr, values: dict[sp.Expr, sp.Expr]) -> sp.Expr | None:
    for condition in conditions(call):
        if condition.node == call:
            test = condition.test.xreplace(values)
            if known_sign(test) not in condition.signs:
                return test
    return None
