"""One-sided limits of an expression in r: at the origin, at a knot, and at infinity."""

from functools import lru_cache

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import raised
from gensym.symbolic.expression.budget import attempt
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_BROKEN = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds, sp.Limit)


@lru_cache(maxsize=512)
def limit(expr: sp.Expr, point: sp.Expr, side: str = "+") -> sp.Expr:
    """The one-sided limit of a piece, possibly infinite. Raises `Unsupported` if it is unknown."""
    if point != sp.oo and (value := _substituted(expr, point)) is not None:
        return value
    if point == 0 and expr.has(sp.besselk):
        # Leading terms give the limit so long as nothing unbounded has to cancel.
        terms = sp.Add.make_args(sp.expand_mul(expr))
        ends = [_limit(term.replace(sp.besselk, _bessel_pole), point, side) for term in terms]
        if sum(bool(end.is_infinite) for end in ends) < 2 and _plain_bessels(terms):
            return sp.Add(*ends)
    return _limit(expr, point, side)


def _substituted(expr: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """The value at the point, if every part of the expression is continuous there."""
    if not expr.has(r) or expr == r:
        return point if expr == r else expr
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
        return None
    if isinstance(expr, sp.hyper | sp.meijerg | sp.Piecewise):
        return None
    parts = [value for part in expr.args if (value := _substituted(part, point)) is not None]
    if len(parts) < len(expr.args):
        return None
    # SymPy takes 0·0^(1−a) for 0, and does not see that a base such as (1 + √2)² − 3 − 2√2 is 0.
    delicate = not parts[1].is_positive if expr.is_Pow else isinstance(expr, sp.acot | sp.log)
    if delicate and sp.expand(parts[0]) == 0:
        return None
    value = raised(*parts) if expr.is_Pow else expr.func(*parts)
    return None if value.has(*_BROKEN) else value


def _bessel_pole(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    return -sp.log(z) if order == 0 else sp.gamma(abs(order)) / 2 * (2 / z) ** abs(order)


def _plain_bessels(terms: tuple[sp.Expr, ...]) -> bool:
    """Whether every K is a factor of its term, at an argument that vanishes at the origin."""
    bases = [f.as_base_exp()[0] for term in terms for f in sp.Mul.make_args(term)]
    return all(
        isinstance(base, sp.besselk) and _substituted(base.argument, sp.S.Zero) == 0
        for base in bases
        if base.has(sp.besselk)
    )


def _sinc(z: sp.Expr) -> sp.Expr:
    return sp.sin(z) / z


def _limit(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr:
    try:
        value = attempt(lambda: sp.limit(expr.replace(sp.sinc, _sinc), r, point, side))
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        value = None
    value = sp.nan if value is None else value
    if value not in (sp.oo, -sp.oo) and value.has(r, *_BROKEN):
        raise Unsupported(f"the limit of {expr} at {point} is unknown")
    if not expr.free_symbols - {r} and not point.free_symbols:
        _confirm(expr, point, side, value)
    return value


def _confirm(expr: sp.Expr, point: sp.Expr, side: str, value: sp.Expr) -> None:
    """SymPy's limits are sometimes wrong, so the values must be seen to approach this one."""
    enclose = balls.real_function(expr)

    def gap(bits: int) -> arb:
        step = arb((1 if side == "+" else -1, -bits))
        found = enclose(1 / abs(step) if point == sp.oo else balls.number(point) + step)
        return abs(1 / found if value.is_infinite else found - balls.number(value))

    with precision():
        near, far = balls.refine(lambda: gap(400)), balls.refine(lambda: gap(40))
        if near > 1e-30 and near > 0.999 * far:
            raise Unsupported(f"the limit of {expr} at {point} is in doubt")
