"""A proof, from the way a formula is built, that its series at 0 has only even powers.

No finite number of terms can show that. Each part is shown to be r^p·g(r), where g is a smooth
even function over a whole power of r². Only p modulo 2 matters.
"""

from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.expansions.elementary_series import signed_lead
from gensym.symbolic.analysis.expansions.exact_constants import (
    is_zero,
    known_sign,
    times,
    with_uncertain_floats,
)
from gensym.symbolic.analysis.expansions.formula_series import (
    ARGUMENT,
    expansion,
    settle,
    singular_form,
    written_out,
)
from gensym.symbolic.analysis.expansions.monomials import Monomial
from gensym.symbolic.analysis.expansions.regular_points import failed_test, is_meromorphic
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.local_forms import Form, PowerSum
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported

_FLAT = sp.oo  # as p: all derivatives vanish at 0, so that every p would do
_HIGHEST_DEGREE_TO_REFLECT = 40


def is_even(expr: sp.Expr) -> bool:
    """Whether `expr` is proved to be a smooth even function over a whole power of r²."""
    try:
        return _is_even_power(_shift(with_uncertain_floats(expr)))
    except Unsupported:
        return False


def _is_even_power(p: sp.Expr) -> bool:
    return p is _FLAT or bool(p.is_Integer and p.is_even)


@lru_cache(maxsize=4096)
def _shift(expr: sp.Expr) -> sp.Expr:
    """The p of `expr`."""
    if expr == r or not expr.has(r):
        return sp.Integer(expr == r)
    try:
        return _shift_from_parts(expr)
    except Unsupported:
        if (found := _shift_by_reflection(expr)) is not None:
            return found
        if expr.is_Add and is_zero(_logarithmic_part(expr)):
            return sp.S.Zero
        raise


def _shift_from_parts(expr: sp.Expr) -> sp.Expr:
    if expr.is_Add or expr.is_Mul:
        shifts = [_shift(part) for part in expr.args]
        if expr.is_Mul:
            return _FLAT if _FLAT in shifts else sp.Add(*shifts)
        first, *others = [p for p in shifts if p is not _FLAT] or [_FLAT]
        if all(_is_even_power(p - first) for p in others):
            return first
    elif expr.is_Pow and expr.exp.has(r):
        return _shift(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
    elif expr.is_Pow:
        p = _shift(expr.base)
        if expr.exp.is_Integer and expr.exp > 0:
            return p * expr.exp
        return times(_lead(expr.base)[1], expr.exp)
    elif isinstance(expr, PowerSum):
        if _is_even_power(_shift(expr.args[-1])):
            return sp.S.Zero
    elif called(expr) and not any(order.has(r) for order in expr.args[:-1]):
        return _shift_of_call(expr)
    raise Unsupported(f"{expr} is not seen to be even or odd")


def _shift_of_call(call: sp.Expr) -> sp.Expr:
    function, (*orders, x) = called(call), call.args
    assert function
    p = _shift(x)
    c, power = (sp.S.Zero, sp.S.One) if p is _FLAT else _lead(x)
    if isinstance(call, sp.exp) and known_sign(c) == known_sign(power) == -1:
        return _FLAT
    if known_sign(power) in (0, 1):
        centre = c if power == 0 else sp.S.Zero
        if form := singular_form(function, centre):
            return _shift(_in_form(form, orders, x - centre))
        if failed_test(call, centre) is None:
            if _is_even_power(p):
                return sp.S.Zero
            if p.is_Integer and function.parity:
                return sp.Integer(function.parity == -1)
    raise Unsupported(f"{call} is not seen to be even or odd")


def _logarithmic_part(expr: sp.Expr) -> sp.Expr:
    """The constant c for which expr − c·log r is even, as it is for E₁(r²) and c = −2."""
    constant, part = expr.as_independent(r, as_Add=False)
    if part.is_Add:
        return constant * sp.Add(*map(_logarithmic_part, part.args))
    if isinstance(part, sp.log):
        _shift(part.args[0])
        return constant * _lead(part.args[0])[1]
    if (function := called(part)) and (form := singular_form(function, sp.S.Zero)):
        *orders, x = part.args
        if not any(order.has(r) for order in orders) and known_sign(_lead(x)[1]) == 1:
            return constant * _logarithmic_part(_in_form(form, orders, x))
    if not _is_even_power(_shift(part)):
        raise Unsupported(f"{part} is not even")
    return sp.S.Zero


def _in_form(form: Form, orders: list[sp.Expr], offset: sp.Expr) -> sp.Expr:
    return written_out(form, tuple(orders), 2).xreplace({ARGUMENT: offset})


def _lead(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """c and p in expr ~ c·r^p."""
    c, m, _ = settle(signed_lead, expr, sp.S.Zero, 1)
    if m != Monomial(m.powers[:1]):
        raise Unsupported(f"{expr} does not begin with a power")
    return c, -m.power(0)


def _shift_by_reflection(expr: sp.Expr) -> sp.Expr | None:
    """For exp(r) + exp(−r) and its like. Only an analytic formula may be read at −r."""
    if not is_meromorphic(expr, sp.S.Zero):
        return None
    if expanded_size(expr).degree > _HIGHEST_DEGREE_TO_REFLECT:
        return None
    for p in (sp.S.Zero, sp.S.One):
        gap = expr.xreplace({r: -r}) - (-1) ** p * expr
        if _may_vanish(expr, p) and sp.cancel(sp.together(sp.expand_log(gap))) == 0:
            return p
    return None


def _may_vanish(expr: sp.Expr, p: sp.Expr) -> bool:
    """Whether the first terms all have the parity of p. It saves multiplying out."""
    terms = expansion(expr, sp.S.Zero, 1, 4).terms
    return all(_is_even_power(term.monomial.power(0) - p) for term in terms)
