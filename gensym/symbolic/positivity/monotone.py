"""Complete monotonicity in y = r², which gives definiteness in every dimension.

The calculus is that of Schilling, Song and Vondraček, "Bernstein Functions". Within this module
the symbol r stands for y. Each test returns the facts that it used, or None.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise, product

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import real_function
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import factored, is_smooth, sign, sign_on
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.verdict import Verdict, proved, show

Facts = tuple[str, ...]

_DERIVATIVES = 6
_NESTING = 8
_HIGHEST_ORDER = 60
# f(z)^n·z^p is completely monotone in z², for these (n, p).
_IN_THE_SQUARE = {sp.erfc: (1, 0), sp.erf: (1, -1), sp.atan: (1, -1), sp.tanh: (1, -1)}
_IN_THE_SQUARE |= {sp.asinh: (1, -1), sp.cosh: (-1, 0), sp.sinh: (-1, 1)}


def completely_monotone(radial: Radial) -> Verdict | None:
    g = _in_y(radial)
    if (facts := _strictly_monotone(g, _DERIVATIVES)) is None:
        return None
    return proved(
        f"Complete monotonicity. With y = r², Ψ = {_show(g)} is completely monotone"
        f"{_because(facts)} So Ψ is strictly positive definite in every dimension (Schoenberg)."
    )


def micchelli(radial: Radial) -> tuple[int, int, str] | None:
    """The least m, and the sign, for which sign·(−1)^m·g^(m) is completely monotone."""
    slope = _in_y(radial)
    if slope.has(sp.sin, sp.cos):
        return None
    for order in range(1, _DERIVATIVES if radial.parameters else _HIGHEST_ORDER):
        slope = _tidy(-derivative(slope))
        if not slope.has(r) or sp.count_ops(slope) > 300:
            break
        for factor, name in ((1, "Ψ"), (-1, "−Ψ")):
            if (facts := _strictly_monotone(factor * slope, 2)) is not None:
                reason = (
                    f"{name} is strictly conditionally positive definite of order {order} in "
                    f"every dimension (Micchelli): with y = r², (−d/dy)^{order} of it is "
                    f"{_show(factor * slope)}, which is completely monotone{_because(facts)}"
                )
                return order, factor, reason
    return None


def _in_y(radial: Radial) -> sp.Expr:
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        raise Unsupported("the kernel is piecewise")
    if not is_smooth(radial.expr, sp.S.Zero, sp.oo):
        raise Unsupported("the kernel may not be smooth")
    return _as_secant(radial.expr).xreplace({r: sp.sqrt(r)})


def _as_secant(expr: sp.Expr) -> sp.Expr:
    """Logistic forms such as e^(−r)/(1 + e^(−r))² as a power of cosh, where they are one."""
    if not expr.has(sp.exp) or not any(
        p.exp.is_negative and p.base.is_Add for p in expr.atoms(sp.Pow)
    ):
        return expr
    rate, u = abs(min(expr.atoms(sp.exp), key=sp.default_sort_key).exp / r), sp.Dummy(positive=True)
    if rate.has(r) or not (inner := expr.xreplace({r: 2 * sp.log(u) / rate})).is_rational_function(
        u
    ):
        return expr
    for k, n in product((1, 2), range(1, 5)):
        if not (scale := sp.cancel(inner * ((u**k + u**-k) / 2) ** n)).has(u):
            return scale / sp.cosh(k * rate * r / 2) ** n
    return expr


def _strictly_monotone(f: sp.Expr, derivatives: int) -> Facts | None:
    """Completely monotone, and not a constant in disguise."""
    drop = (at(f, sp.S.One) - at(f, sp.Integer(2))).subs(
        dict.fromkeys(f.free_symbols, sp.Rational(4, 3))
    )
    return _by_derivatives(f, derivatives, _NESTING) if sign(drop) == 1 else None


def _by_derivatives(f: sp.Expr, derivatives: int, nesting: int) -> Facts | None:
    """f is completely monotone if −f′ is, and f has a limit ≥ 0."""
    if nesting == 0 or _is_ruled_out(f):
        return None
    for form in _forms(f):
        if (facts := _monotone(form, nesting - 1)) is not None:
            return facts
    if derivatives and f.has(r):
        slope = _tidy(-derivative(_tidy_powers(f)))
        facts = _by_derivatives(slope, derivatives - 1, nesting)
        if facts is not None and sign(limit(f, sp.oo)) in (0, 1):
            return (f"{_show(f)} has a limit ≥ 0 and the slope −({_show(slope)})", *facts)
    return None


def _is_ruled_out(f: sp.Expr) -> bool:
    """A quick look for a negative value or a rise, to spare the search."""
    with suppress(Unsupported), precision(100):
        values = [real_function(f)(arb(4.0**j)) for j in range(-8, 9)]
        return values[-1] < 0 or any(a < b for a, b in pairwise(values))
    return False


def _forms(f: sp.Expr) -> Iterator[sp.Expr]:
    yield f
    yield _tidy(f)
    yield factored(f)
    yield sp.expand_mul(f, deep=False)


def _tidy_powers(f: sp.Expr) -> sp.Expr:
    return sp.expand_power_base(sp.together(f, deep=True))


def _tidy(f: sp.Expr) -> sp.Expr:
    above, below = sp.fraction(sp.together(sp.factor_terms(f)))
    above = sp.Mul(
        *(sp.expand_mul(part) if part.is_Add else part for part in sp.Mul.make_args(above))
    )
    return sp.powsimp(sp.factor_terms(above) / below, combine="exp")


@lru_cache(maxsize=1024)
def _monotone(f: sp.Expr, nesting: int) -> Facts | None:
    if not f.has(r):
        return () if sign(f) in (0, 1) else None
    if f.is_Add:
        return _all(_by_derivatives(term, 0, nesting) for term in f.args)
    for factor in sp.Mul.make_args(f):
        if special := _special(factor, nesting):
            block, facts = special
            rest = sp.powsimp(sp.expand_power_base(f / block), combine="exp")
            return _all([facts, _by_derivatives(rest, 0, nesting)])
    if f.is_Mul:
        return _all(_monotone(factor, nesting) for factor in f.args)
    base, power = f.as_base_exp()
    if not base.has(r):
        exponent = power * sp.log(base)
        if (found := _by_derivatives(-derivative(exponent), 1, nesting)) is None:
            return None
        return (f"{_show(f)} is exp(−h) with h′ completely monotone", *found)
    if power.has(r):
        return None
    if power.is_Integer and power > 1:
        return _by_derivatives(base, _DERIVATIVES, nesting)
    if power.is_negative and (found := _bernstein(base, nesting)) is not None:
        return (f"{_show(f)} is a negative power of a Bernstein function", *found)
    return None


def _special(factor: sp.Expr, nesting: int) -> tuple[sp.Expr, Facts] | None:
    """A special function in a product, completed by the power that makes it monotone."""
    base, power = factor.as_base_exp()
    if not base.has(r) or power.has(r):
        return None
    if isinstance(base, sp.log) and power.is_Integer and power > 0:
        inner = base.args[0] - 1
        block = (base / inner) ** power
    elif (inner := _saturating(base)) is not None and power.is_Integer and power > 0:
        block = (base / inner) ** power
    elif isinstance(base, sp.besselk) or base.func in _IN_THE_SQUARE:
        z = base.args[-1]
        n, p = _IN_THE_SQUARE.get(base.func) or (1, abs(base.order))
        # 1/cosh z and z/sinh z are products of factors 1/(1 + z²/c), so any power will do.
        allowed = (power * n).is_positive and (n < 0 or power.is_Integer)
        if not allowed or sign_on(z, sp.S.Zero, sp.oo, True) != 1:
            return None
        inner, block = sp.expand(z**2), factor * z ** (p * power * n)
    else:
        return None
    if (facts := _bernstein(inner, nesting)) is None:
        return None
    fact = f"{_show(block)} is completely monotone in {_show(inner)}"
    return block, (fact if inner == r else f"{fact}, a Bernstein function", *facts)


def _saturating(base: sp.Expr) -> sp.Expr | None:
    """The h of 1 − exp(−h)."""
    return -(1 - base).exp if isinstance(1 - base, sp.exp) else None


def _bernstein(g: sp.Expr, nesting: int) -> Facts | None:
    """g ≥ 0 with g′ completely monotone."""
    facts = _by_derivatives(derivative(g), 1, nesting)
    return facts if facts is not None and sign(limit(g, sp.S.Zero)) in (0, 1) else None


def _all(results: Iterator[Facts | None] | list[Facts | None]) -> Facts | None:
    facts: Facts = ()
    for result in results:
        if result is None:
            return None
        facts += result
    return facts


def _show(f: sp.Expr) -> str:
    return show(f.xreplace({r: sp.Symbol("y", positive=True)}))


def _because(facts: Facts) -> str:
    return f": {'; '.join(dict.fromkeys(facts))}; and sums and products keep the property."
