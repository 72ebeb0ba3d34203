"""Zeros that are found by undoing one operation after another, for all values of the parameters."""

import sympy as sp

from gensym.errors import InputError
from gensym.symbolic.analysis.constant_sign import proved_sign, sign
from gensym.symbolic.analysis.evident_signs import evident_sign
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.size import expanded_size
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.expression.vocabulary import build


def solutions(expr: sp.Expr, value: sp.Expr = sp.S.Zero) -> list[sp.Expr]:
    """The real r at which `expr`, wherever it is real, equals `value`. Some may be negative.

    Raises `Unsupported` unless these are all of them.
    """
    if expr == r:
        return [value]
    if expr.is_Add or expr.is_Mul:
        constant, rest = expr.as_independent(r, as_Add=expr.is_Add)
        if rest != expr and (expr.is_Add or proved_sign(constant)):
            return solutions(rest, value - constant if expr.is_Add else value / constant)
        if expr.is_polynomial(r) and expanded_size(expr.xreplace(_units(expr))).degree <= 4:
            return _of_quadratic(sp.Poly(expr - value, r))
    elif expr.is_Pow and not expr.exp.has(r):
        return [x for base in _bases(expr, value) for x in solutions(expr.base, base)]
    elif isinstance(expr, sp.log):
        return solutions(expr.args[0], _built("exp", value))
    elif not (parts := expr.as_base_exp())[0].has(r) and proved_sign(parts[0]) == 1:
        if proved_sign(value) <= 0:
            return []
        return solutions(parts[1] * sp.log(parts[0]), sp.log(value))
    elif _is_one_to_one(expr, value):
        return solutions(expr.args[-1], value.args[-1])
    raise Unsupported(f"{expr} cannot be inverted")


def _is_one_to_one(call: sp.Expr, value: sp.Expr) -> bool:
    """Whether they are f(x) and f(y), for an f that is monotone wherever x and y may lie."""
    function = called(call)
    if not (function and function.monotone and value.func == call.func):
        return False
    margins = (function.monotone.margin(f.args[-1]) for f in (call, value))
    return call.args[:-1] == value.args[:-1] and all(evident_sign(m) == 1 for m in margins)


def _units(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A number for each parameter, so that it does not count towards the degree."""
    return dict.fromkeys(expr.free_symbols - {r}, sp.Rational(7, 11))


def _bases(power: sp.Pow, value: sp.Expr) -> list[sp.Expr]:
    exponent, side = power.exp, proved_sign(value)
    if not (proved_sign(exponent) and (exponent.is_Rational or evident_sign(power.base) == 1)):
        raise Unsupported(f"{power} cannot be inverted")
    if side == 0:
        return [sp.S.Zero] if proved_sign(exponent) > 0 else []
    is_whole = exponent.is_Integer
    if side < 0 and not (is_whole and exponent.is_odd):
        return []
    base = side * _built("Pow", side * value, 1 / exponent)
    return [base, -base] if is_whole and exponent.is_even else [base]


def _of_quadratic(polynomial: sp.Poly) -> list[sp.Expr]:
    if polynomial.degree() not in (1, 2) or not proved_sign(polynomial.LC()):
        raise Unsupported("the polynomial is not of the first or second degree")
    if polynomial.degree() == 1:
        return [-polynomial.TC() / polynomial.LC()]
    a, b, c = polynomial.all_coeffs()
    discriminant = sp.factor((b / (2 * a)) ** 2 - c / a)
    if (side := proved_sign(discriminant)) <= 0:
        return [] if side else [-b / (2 * a)]
    found = [-b / (2 * a) + turn * _built("Pow", discriminant, sp.S.Half) for turn in (1, -1)]
    if sign(c / a) != -1:
        return found
    # One is positive. This way of writing it shows that for all values of the parameters.
    return [sp.factor(c / a / found[1]) if sign(found[0]) is None else found[0]]


def _built(head: str, *args: sp.Expr) -> sp.Expr:
    try:
        return build(head, args)
    except InputError as error:
        raise Unsupported(str(error)) from None
