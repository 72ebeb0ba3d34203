"""Signs that follow from the form of an expression, wherever it is real and analytic."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r

LIKE_THEIR_ARGUMENT = (sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.atanh, sp.erf, sp.erfi)
# These are positive at a positive argument, if their order is not negative.
_POSITIVE_ON_THE_RIGHT = (
    *(sp.gamma, sp.lowergamma, sp.uppergamma, sp.expint, sp.besseli, sp.airyai, sp.Si),
    *(sp.coth, sp.acot, sp.acos, sp.acosh, sp.LambertW),
)


@lru_cache(maxsize=4096)
def evident_sign(expr: sp.Expr, strict: bool = True) -> int | None:
    """1 if the form of `expr` shows it to be > 0 (≥ 0 unless `strict`), −1 likewise, or None."""
    return sign_by_parts(expr, strict, evident_sign)


def sign_by_parts(
    expr: sp.Expr, strict: bool, sign_of: Callable[[sp.Expr, bool], int | None]
) -> int | None:
    """The sign of `expr`, as far as it follows from those that `sign_of` gives its parts."""
    if not expr.has(r):
        return 1 if (found := sign(expr)) == 0 and not strict else found or None
    if expr == r:
        return 1
    if expr.is_Pow:
        if expr.exp.is_even and not strict:
            return 1
        base = sign_of(expr.base, strict)
        if base == -1:
            return 1 if expr.exp.is_even else -1 if expr.exp.is_odd else None
        return base
    if expr.is_Mul or expr.is_Add:
        found = 1 if expr.is_Mul else None
        for part in expr.args:
            if not (side := sign_of(part, strict and expr.is_Mul)):
                return None
            if expr.is_Add and found == -side:
                return None
            found = side * found if found and expr.is_Mul else side
        is_strict = expr.is_Mul or not strict or any(sign_of(part, True) for part in expr.args)
        return found if is_strict else None
    if isinstance(expr, sp.log):
        return sign_of(expr.args[0] - 1, strict)
    if isinstance(expr, LIKE_THEIR_ARGUMENT):
        return sign_of(expr.args[0], strict)
    if isinstance(expr, _POSITIVE_ON_THE_RIGHT):
        *orders, x = expr.args
        is_positive = sign_of(x, True) == 1 and all(sign_of(n, False) == 1 for n in orders)
        return 1 if is_positive else None
    return 1 if (function := called(expr)) and function.positive else None
