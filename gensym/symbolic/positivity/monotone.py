"""Complete monotonicity in y = r^a with a ≤ 2, which gives definiteness in every dimension.

The calculus is that of Schilling, Song and Vondraček, "Bernstein Functions". Within this module
the symbol r stands for y. Each test returns the facts that it used, or None.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise, product

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import real_function
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.evident_signs import evident_sign
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.signs import factored, is_smooth, sign_on
from gensym.symbolic.expression.algebra import at, derivative, tidy
from gensym.symbolic.expression.functions import called
from gensym.symbolic.expression.hypergeometric import hyp1f1, hyp2f1
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity.verdict import Verdict, in_y, proved, show

Facts = tuple[str, ...]

_DERIVATIVES = 6
_NESTING = 8
_HIGHEST_ORDER = 60
_MOST_OPERATIONS, _LONGEST_SLOPE = 300, 60
# f(z)^n·z^p is completely monotone in z², for these (n, p).
_IN_THE_SQUARE = {sp.erfc: (1, 0), sp.erf: (1, -1), sp.atan: (1, -1), sp.tanh: (1, -1)}
_IN_THE_SQUARE |= {sp.asinh: (1, -1), sp.cosh: (-1, 0), sp.sinh: (-1, 1)}


def completely_monotone(radial: Radial) -> Verdict | None:
    """A completely monotone function of r^a is one of r², and so a mixture of Gaussians."""
    f = _smooth_formula(radial)
    for power in _variables(f):
        g = at(f, r ** (1 / power))
        if (facts := _strictly_monotone(g, _DERIVATIVES)) is not None:
            name = "r²" if power == 2 else f"{show(r**power)}, a Bernstein function of r²"
            return proved(
                f"Complete monotonicity. With y = {name}, Ψ = {in_y(g)} is completely monotone"
                f"{_because(facts)} So Ψ is strictly positive definite in every dimension "
                "(Schoenberg)."
            )
    return None


def _variables(f: sp.Expr) -> list[sp.Expr]:
    """The a for which to try y = r^a: 2, those that the formula shows, and 1."""
    exponents = [p.exp for p in sp.ordered(f.atoms(sp.Pow)) if p.base == r and not p.exp.has(r)]
    sizes = [side * a for a in exponents if (side := sign(a))]
    return list(dict.fromkeys([sp.S(2), *(a for a in sizes if sign(2 - a) == 1), sp.S.One]))


def micchelli(radial: Radial) -> tuple[int, int, str] | None:
    """The least m, and the sign, for which sign·(−1)^m·g^(m) is completely monotone."""
    slope = at(_smooth_formula(radial), sp.sqrt(r))
    if slope.has(sp.sin, sp.cos):
        return None
    for order in range(1, _DERIVATIVES if radial.parameters else _HIGHEST_ORDER):
        slope = _tidy(-derivative(slope))
        if not slope.has(r) or sp.count_ops(slope) > _MOST_OPERATIONS:
            break
        for factor, name in ((1, "Ψ"), (-1, "−Ψ")):
            if (facts := _strictly_monotone(factor * slope, 2)) is not None:
                reason = (
                    f"{name} is strictly conditionally positive definite of order {order} in "
                    f"every dimension (Micchelli): with y = r², (−d/dy)^{order} of it is "
                    f"{in_y(factor * slope)}, which is completely monotone{_because(facts)}"
                )
                return order, factor, reason
    return None


def _smooth_formula(radial: Radial) -> sp.Expr:
    if len(radial.pieces) > 1 or radial.support != sp.oo:
        raise Unsupported("the kernel is piecewise")
    if not is_smooth(radial.expr, sp.S.Zero, sp.oo):
        raise Unsupported("the kernel may not be smooth")
    return _as_secant(radial.expr)


def _as_secant(expr: sp.Expr) -> sp.Expr:
    """Logistic forms such as e^(−r)/(1 + e^(−r))² as a power of cosh, where they are one."""
    if not expr.has(sp.exp) or not any(
        sign(p.exp) == -1 and p.base.is_Add for p in expr.atoms(sp.Pow)
    ):
        return expr
    rate = abs(min(expr.atoms(sp.exp), key=sp.default_sort_key).exp / r)
    if rate.has(r):
        return expr
    u = sp.Dummy(positive=True)  # e^(rate·r/2)
    if not (inner := expr.xreplace({r: 2 * sp.log(u) / rate})).is_rational_function(u):
        return expr
    for k, n in product((1, 2), range(1, 5)):
        if not (scale := sp.cancel(inner * ((u**k + u**-k) / 2) ** n)).has(u):
            return scale / sp.cosh(k * rate * r / 2) ** n
    return expr


def _strictly_monotone(f: sp.Expr, derivatives: int) -> Facts | None:
    """Completely monotone, and not a constant in disguise.

    Every sign in the proof is the same for all parameters, so one choice of them shows the second.
    """
    drop = _instance(at(f, sp.S.One) - at(f, sp.Integer(2)))
    return _by_derivatives(f, derivatives, _NESTING) if sign(drop) == 1 else None


def _instance(f: sp.Expr) -> sp.Expr:
    return f.xreplace({a: sp.S(2) if a.is_integer else sp.S(4) / 3 for a in f.free_symbols - {r}})


def _by_derivatives(f: sp.Expr, derivatives: int, nesting: int) -> Facts | None:
    """f is completely monotone if −f′ is, and f has a limit ≥ 0."""
    if nesting == 0 or _is_ruled_out(f):
        return None
    for form in _forms(f):
        if (facts := _monotone(form, nesting - 1)) is not None:
            return facts
    if derivatives and f.has(r) and sp.count_ops(slope := _fall(f)) <= _LONGEST_SLOPE:
        # If a special function survives one step, further ones only make the formula longer.
        survives = any(not isinstance(call, sp.exp | sp.log) for call in _calls(f) & _calls(slope))
        facts = _by_derivatives(slope, 0 if survives else derivatives - 1, nesting)
        if facts is not None and _ends_nonnegative(f, sp.oo):
            return (f"{in_y(f)} has a limit ≥ 0 and the slope −({in_y(slope)})", *facts)
    return None


def _calls(f: sp.Expr) -> set[sp.Expr]:
    return {call for call in f.atoms(sp.Function) if call.has(r)}


def _ends_nonnegative(f: sp.Expr, end: sp.Expr) -> bool:
    """Whether the limit of a monotone function is ≥ 0."""
    with suppress(Unsupported):
        return evident_sign(f) == 1 or sign(limit(f, end)) in (0, 1)
    return False


def _is_ruled_out(f: sp.Expr) -> bool:
    """A quick look for a negative value or a rise, to spare the search."""
    with suppress(Unsupported), precision(100):
        values = [real_function(_instance(f))(arb(4.0**j)) for j in range(-8, 9)]
        return values[-1] < 0 or any(a < b for a, b in pairwise(values))
    return False


def _forms(f: sp.Expr) -> Iterator[sp.Expr]:
    yield f
    yield _tidy(f)
    yield factored(f)
    yield sp.expand_mul(f, deep=False)


def _fall(f: sp.Expr) -> sp.Expr:
    """−f′. That of a product of powers is kept a product, as symbolic exponents would not merge."""
    varying = _tidy_powers(f.as_independent(r, as_Add=True)[1])
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(varying) if factor.has(r)]
    if all(n.is_number for _, n in powers) or any(n.has(r) for _, n in powers):
        return _tidy(-derivative(varying))
    rate = sp.Add(*(n * sp.expand_mul(r * derivative(base)) / base for base, n in powers))
    return _merged_powers(-varying * tidy(rate) / r)


def _tidy_powers(f: sp.Expr) -> sp.Expr:
    return sp.expand_power_base(sp.together(f, deep=True))


def _tidy(f: sp.Expr) -> sp.Expr:
    above, below = sp.fraction(sp.together(sp.factor_terms(f)))
    above = sp.Mul(
        *(sp.expand_mul(part) if part.is_Add else part for part in sp.Mul.make_args(above))
    )
    return _merged_powers(sp.factor_terms(above) / below)


def _merged_powers(f: sp.Expr) -> sp.Expr:
    """A product with one power of each base, whose exponent is simplified."""
    exponents = defaultdict(list)
    for factor in sp.Mul.make_args(f):
        base, power = factor.as_base_exp()
        exponents[base].append(power)
    totals = ((base, sp.Add(*powers)) for base, powers in exponents.items())
    return sp.Mul(*(base ** (n if n.has(r) else sp.factor(n)) for base, n in totals))


@lru_cache(maxsize=1024)
def _monotone(f: sp.Expr, nesting: int) -> Facts | None:
    if not f.has(r):
        return () if sign(f) in (0, 1) else None
    if f.is_Add:
        return _all(_by_derivatives(term, 0, nesting) for term in f.args)
    for factor in sp.Mul.make_args(f):
        if special := _shift_average(factor, f, nesting) or _special(factor, nesting):
            block, facts = special
            rest = _merged_powers(sp.expand_power_base(f / block))
            return _all([facts, _by_derivatives(rest, 0, nesting)])
    if f.is_Mul:
        return _all(_monotone(factor, nesting) for factor in f.args)
    base, power = f.as_base_exp()
    if not base.has(r):
        exponent = power * sp.log(base)
        if (found := _by_derivatives(-derivative(exponent), 1, nesting)) is None:
            return None
        return (f"{in_y(f)} is exp(−h) with h′ completely monotone", *found)
    if power.has(r):
        return None
    if power.is_Integer and power > 1:
        return _by_derivatives(base, _DERIVATIVES, nesting)
    if sign(power) == -1 and (found := _bernstein(base, nesting)) is not None:
        return (f"{in_y(f)} is a negative power of a Bernstein function", *found)
    return None


def _shift_average(factor: sp.Expr, f: sp.Expr, nesting: int) -> tuple[sp.Expr, Facts] | None:
    """If F tends to 0, then e^(cy)·F is the integral of e^(−cv)·g(y + v), with g = −e^(cy)·F′."""
    growth = [part.exp for part in sp.Mul.make_args(f) if isinstance(part, sp.exp)]
    rate = sp.expand_mul(sp.Add(*growth)).coeff(r)
    if not called(factor) or isinstance(factor, sp.exp) or rate.has(r) or sign(rate) != 1:
        return None
    block, g = sp.exp(rate * r) * factor, _tidy(-sp.exp(rate * r) * derivative(factor))
    facts = None if g.has(factor.func) else _by_derivatives(g, 0, nesting)
    if facts is None or sign(limit(factor, sp.oo)) != 0:
        return None
    return block, (f"{in_y(block)} is a positive mixture of shifts of {in_y(g)}", *facts)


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
    elif _is_euler_integral(base) and power.is_Integer and power > 0:
        inner, block = -base.args[-1], factor
    elif isinstance(base, sp.besselk) or base.func in _IN_THE_SQUARE:
        z = base.args[-1]
        n, p = _IN_THE_SQUARE.get(base.func) or (1, abs(base.order))
        # 1/cosh z and z/sinh z are products of factors 1/(1 + z²/c), so any power will do.
        allowed = sign(power * n) == 1 and (n < 0 or power.is_Integer)
        if not allowed or sign_on(z, sp.S.Zero, sp.oo, True) != 1:
            return None
        inner, block = sp.expand(z**2), factor * z ** (p * power * n)
    else:
        return None
    if (facts := _bernstein(inner, nesting)) is None:
        return None
    fact = f"{in_y(block)} is completely monotone in {in_y(inner)}"
    return block, (fact if inner == r else f"{fact}, a Bernstein function", *facts)


def _is_euler_integral(call: sp.Expr) -> bool:
    """Whether F(−z) is an average of exp(−uz) or of (1 + uz)^(−a) (DLMF 13.4.1 and 15.6.1)."""
    if not isinstance(call, hyp1f1 | hyp2f1) or any(c.has(r) for c in call.args[:-1]):
        return False
    *upper, lower, _ = call.args
    return all(sign(a) == 1 for a in upper) and any(sign(lower - a) in (0, 1) for a in upper)


def _saturating(base: sp.Expr) -> sp.Expr | None:
    """The h of 1 − exp(−h)."""
    return -(1 - base).exp if isinstance(1 - base, sp.exp) else None


def _bernstein(g: sp.Expr, nesting: int) -> Facts | None:
    """g ≥ 0 with g′ completely monotone."""
    facts = _by_derivatives(derivative(g), 1, nesting)
    return facts if facts is not None and _ends_nonnegative(g, sp.S.Zero) else None


def _all(results: Iterator[Facts | None] | list[Facts | None]) -> Facts | None:
    facts: Facts = ()
    for result in results:
        if result is None:
            return None
        facts += result
    return facts


def _because(facts: Facts) -> str:
    return f": {'; '.join(dict.fromkeys(facts))}; and sums and products keep the property."
