"""Bounds on an expression over an interval, from its ends where its parts are monotone.

A ball around exp(−r) for 10 < r < 1000 holds 0. These bounds do not, so one box can be that wide.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp
from flint import arb

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.ball_taylor import of_r
from gensym.symbolic.analysis.end_forms import FAR, FAR_FORMS, THETA
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_Bounds = tuple[arb, arb]
_EXPONENTIAL = (sp.erfc, sp.uppergamma, sp.expint, sp.besselk, sp.besseli)


def excludes_zero(expr: sp.Expr, low: arb, high: arb) -> bool:
    """Whether `expr` is seen to have no zero for low ≤ r ≤ high."""
    box = _hull([low, high])
    with suppress(Unsupported):
        least, most = _bounds(expr, box)
        if least > 0 or most < 0:
            return True
        calls = (call for call in expr.atoms(*_EXPONENTIAL) if call.args[-1].has(r))
        if far := frozenset(call for call in calls if _bounds(call.args[-1], box)[0] > FAR):
            least, most = _bounds(_far_form(expr, far), box)
            return bool(least > 0 or most < 0)
    return False


@lru_cache(maxsize=64)
def _far_form(expr: sp.Expr, calls: frozenset[sp.Expr]) -> sp.Expr:
    """`expr` with the exponentials in the calls written out, to cancel as in exp(r²)·erfc(r)."""
    forms = {
        call: at(FAR_FORMS[call.func](*call.args[:-1]), call.args[-1])
        for call in calls
        if not any(order.has(r) for order in call.args[:-1])
    }
    return sp.expand_log(expr.xreplace(forms))


def _bounds(expr: sp.Expr, box: _Bounds) -> _Bounds:
    if expr == r:
        return box
    if expr == THETA:
        return arb(-1), arb(1)
    if not expr.has(r, THETA):
        return _hull([balls.real_function(expr)(box[0])])
    if expr.is_Add or expr.is_Mul:
        return reduce(_sum if expr.is_Add else _product, (_bounds(a, box) for a in expr.args))
    if expr.is_Pow and expr.exp.has(r, THETA):
        exponent = _product(_bounds(expr.exp, box), _bounds(sp.log(expr.base), box))
        return _hull(end.exp() for end in exponent)
    if expr.is_Pow:
        low, high = _bounds(expr.base, box)
        turning_point = [arb(0)] if low <= 0 <= high else []
        return _hull(map(balls.real_function(r**expr.exp), [low, high, *turning_point]))
    function = called(expr)
    if not function or any(order.has(r) for order in expr.args[:-1]):
        return _hull([balls.real_function(expr)(box[0].union(box[1]))])
    ends = _bounds(expr.args[-1], box)
    is_monotone = function.monotone and all(balls.is_within(x, function.monotone) for x in ends)
    return _hull(map(balls.real_function(of_r(expr)), ends if is_monotone else [arb.union(*ends)]))


def _sum(a: _Bounds, b: _Bounds) -> _Bounds:
    return (a[0] + b[0]).lower(), (a[1] + b[1]).upper()


def _product(a: _Bounds, b: _Bounds) -> _Bounds:
    return _hull(x * y for x in a for y in b)


def _hull(values: Iterable[arb]) -> _Bounds:
    found = list(values)
    if not all(value.is_finite() for value in found):
        raise Unsupported("a part has no bound")
    return min(value.lower() for value in found), max(value.upper() for value in found)
