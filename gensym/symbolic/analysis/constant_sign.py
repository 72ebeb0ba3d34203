"""The sign of a constant: 1, 0, −1, or None where it is not proved."""

from functools import lru_cache

import sympy as sp
from flint import acb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import complex_function
from gensym.symbolic.analysis.isolated_root import IsolatedRoot
from gensym.symbolic.expression.algebra import Field
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported


@lru_cache(maxsize=4096)
def sign(expr: sp.Expr) -> int | None:
    """The sign of a real constant for all values of its parameters, or None if it is unknown."""
    if expr.is_Rational or expr in (sp.oo, -sp.oo):
        return int(sp.sign(expr))
    if expr.free_symbols:
        return _sign_with_parameters(expr)
    try:
        if found := _sign_of_ball(expr, 128):
            return found
        if (plain := expr.replace(_is_root_of_zero, lambda _: sp.S.Zero)) != expr:
            return sign(plain)
        if _vanishes_at_a_root(expr):
            return 0
        if found := _sign_of_ball(expr, 1024):
            return found
        if sp.expand(expr) == 0 or sp.simplify(expr) == 0:
            return 0
        return _sign_of_ball(expr, 8192)
    except Unsupported:
        return None


def proved_sign(expr: sp.Expr) -> int:
    """`sign`, for where nothing can go on without it. Raises `Unsupported` if it is unknown."""
    if (found := sign(expr)) is None:
        raise Unsupported(f"the sign of {expr} is unknown")
    return found


def _sign_of_ball(expr: sp.Expr, bits: int) -> int | None:
    with precision(bits):
        value = complex_function(expr)(acb(0))
    if not value.is_finite():
        return None
    if not value.imag.contains(0):
        raise Unsupported(f"{expr} is not real")
    return 1 if value.real > 0 else -1 if value.real < 0 else None


def _sign_with_parameters(expr: sp.Expr) -> int | None:
    form = _with_signed_constants(sp.factor(sp.expand_log(expr)))
    return 1 if form.is_positive else -1 if form.is_negative else 0 if form == 0 else None


def _with_signed_constants(expr: sp.Expr) -> sp.Expr:
    """`expr` with only the sign left of each number that SymPy would judge in floating point."""
    if expr.is_Atom or not isinstance(expr, sp.Expr):
        return expr
    if expr.is_number:
        found = sign(expr)
        return sp.Dummy() if found is None else found * sp.Dummy(positive=True)
    if (function := called(expr)) and function.positive:
        is_real = all(_with_signed_constants(arg).is_real for arg in expr.args)
        is_positive = is_real and sign(function.domain.margin(expr.args[-1])) == 1
        return sp.Dummy(positive=True) if is_positive else sp.Dummy()
    args = expr.args
    if expr.is_Add:
        numbers, others = sp.sift(args, lambda term: term.is_number, binary=True)
        args = (sp.Add(*numbers), *others)
    return expr.func(*map(_with_signed_constants, args))


def _is_root_of_zero(node: sp.Basic) -> bool:
    """Whether it is 0^p in disguise, around which no real ball can be put."""
    return node.is_Pow and not node.exp.is_Integer and sign(node.exp) == 1 and sign(node.base) == 0


def _vanishes_at_a_root(expr: sp.Expr) -> bool:
    """Whether `expr` is 0 by the equation of an isolated root that it holds."""
    roots = sorted(expr.atoms(IsolatedRoot), key=sp.default_sort_key)
    return any(_follows_from(expr.xreplace({root: r}), root) for root in roots)


def _follows_from(expr: sp.Expr, root: IsolatedRoot) -> bool:
    """Whether `expr` shares, with the root's test, the factor that vanishes at the root."""
    (expr, test), meanings = _with_whole_powers([expr, root.test])
    field = Field([expr, test])
    (top, bottom), (equation, _) = field.quotient(expr), field.quotient(test)
    others = (equation / equation.gcd(top), bottom)
    values = (field.expression(other).xreplace(meanings).xreplace({r: root}) for other in others)
    variables = (variable.xreplace(meanings).xreplace({r: root}) for variable in field.variables)
    with precision(256):
        is_finite = all(complex_function(variable)(acb(0)).is_finite() for variable in variables)
    return is_finite and all(_sign_of_ball(value, 256) for value in values)


def _with_whole_powers(exprs: list[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Expr]]:
    """exp(−r) and exp(r/2) as powers of one symbol, and the meaning of each such symbol."""
    calls = sorted(sp.Tuple(*exprs).atoms(sp.exp), key=sp.default_sort_key)
    terms = {
        call: [term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(call.exp.expand())]
        for call in calls
    }
    units: dict[sp.Expr, sp.Rational] = {}
    for rate, term in (pair for pairs in terms.values() for pair in pairs):
        units[term] = sp.gcd(rate, units.get(term, rate))
    names = {term: sp.Dummy(f"e{k}") for k, term in enumerate(units)}
    powers = {
        call: sp.Mul(*(names[term] ** (rate / units[term]) for rate, term in pairs))
        for call, pairs in terms.items()
    }
    meanings = {name: sp.exp(units[term] * term) for term, name in names.items()}
    return [expr.xreplace(powers) for expr in exprs], meanings
