"""Upper bounds on ∫ |Dⁿf|·r^(e−1) dr, with D = −(1/r)·d/dr, which is −2·d/dy for y = r².

Integration by parts leaves such an integral as the remainder of a transform.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.balls import as_arb, complex_function
from gensym.symbolic.analysis.formula_models import FormulaModels
from gensym.symbolic.analysis.moduli import modulus_function
from gensym.symbolic.analysis.taylor_models import PLAIN, Exponent, monomial
from gensym.symbolic.expression.algebra import at, derivative
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_MOST_TERMS, _MOST_PANELS = 2_000, 600
_DEPTHS = (10, 16, 26, 42, 68)
_HALVINGS, _FAR_DEPTH = 14, 4
_FARTHEST = 2.0**40
_FINEST_RATIO = 4  # of the radius of Cauchy's circle to that of a panel


class EndTerm(NamedTuple):
    """coefficient·h^power·|log h|^logs, at the distance h from an end."""

    coefficient: arb
    power: Exponent
    logs: int


class EndModel(NamedTuple):
    """A formula on 0 < h ≤ reach: its terms, and one more whose coefficient varies in its ball."""

    reach: arb
    terms: list[EndTerm]
    rest: EndTerm | None


@lru_cache(maxsize=512)
def euler_form(expr: sp.Expr, n: int) -> sp.Expr:
    """r^(2n)·Dⁿ expr, as a flat sum, in which like terms collect."""
    if n == 0:
        return expr
    terms = sp.Add.make_args(euler_form(expr, n - 1))
    if len(terms) > _MOST_TERMS:
        raise Unsupported("the derivatives are too long")
    return sp.Add(*(part for term in terms for part in _next_form(term, n - 1)))


def _next_form(term: sp.Expr, n: int) -> Iterator[sp.Expr]:
    yield 2 * n * term
    factors = sp.Mul.make_args(term)
    for k, factor in enumerate(factors):
        for slope in sp.Add.make_args(derivative(factor)) if factor.has(r) else ():
            yield sp.Mul(-1, r, *factors[:k], slope, *factors[k + 1 :])


def end_models(expr: sp.Expr, beyond: Exponent, widest: arb) -> Iterator[EndModel]:
    """Models on ever shorter reaches, each with all the terms up to the power `beyond`."""
    depths = list(_DEPTHS)
    for reach in (widest * arb((1, -k)) for k in range(_HALVINGS)):
        with suppress(Unsupported):
            found = _end_model(expr, reach, depths[0])
            while found.rest and found.rest.power <= beyond and len(depths) > 1:
                deeper = _end_model(expr, reach, depths[1])
                if deeper.rest and deeper.rest.power <= found.rest.power:
                    break  # the rest is flat, like exp(−1/h), and only a shorter reach steepens it
                found = deeper
                del depths[0]
            if not found.rest or found.rest.power > beyond:
                yield found
            elif len(depths) == 1:
                return


def end_model(expr: sp.Expr, beyond: Exponent, widest: arb) -> EndModel:
    if found := next(end_models(expr, beyond, widest), None):
        return found
    raise Unsupported(f"{expr} has no expansion with a bound")


def _end_model(expr: sp.Expr, reach: arb, depth: int) -> EndModel:
    models = FormulaModels(reach, depth)
    model = models.algebra.without_exponentials(models.model(expr))
    terms: list[EndTerm] = []
    if set(model) - {PLAIN}:
        raise Unsupported("the formula oscillates")
    for (power, logs, varies), c in model.get(PLAIN, {}).items():
        if logs > 0 or logs != int(logs) or not c.is_finite():
            raise Unsupported("a term has no whole power of the logarithm")
        if varies:
            return EndModel(reach, terms, EndTerm(c.real, power, -int(logs)))
        terms.append(EndTerm(c.real, power, -int(logs)))
    return EndModel(reach, terms, None)


def end_height(expr: sp.Expr, widest: arb) -> tuple[arb, arb]:
    """A reach ε, and a bound on |expr| for 0 < h ≤ ε."""
    for reach in (widest * arb((1, -2 * k)) for k in range(_HALVINGS)):
        with suppress(Unsupported):
            models = FormulaModels(reach, _DEPTHS[0])
            if (height := models.algebra.range(models.model(expr))).is_finite():
                return reach, height.abs_upper()
    raise Unsupported(f"{expr} is not seen to be bounded")


def near_end(expr: sp.Expr, shift: Exponent, widest: arb, enough: arb) -> tuple[arb, arb]:
    """A reach ε, and a bound on ∫ h^(shift−1)·|expr − P| over h ≤ ε plus ∫ h^(shift−1)·|P| beyond.

    P is the sum of the terms that are not integrable at 0. A bound below `enough` is not improved.
    A whole `shift` is for a derivative, in which the power −shift arises only from a logarithm.
    """
    best: tuple[arb, arb] | None = None
    for reach, terms, rest in end_models(expr, 1 - shift, widest):
        known = sum((_term_integral(term, shift, reach) for term in terms), arb(0))
        unknown = _term_integral(rest, shift, reach) if rest else arb(0)
        if best and not known + unknown < best[1]:
            break
        best = reach, (known + unknown).upper()
        if unknown < known + enough:
            break
    if not best:
        raise Unsupported(f"{expr} has no expansion with a bound")
    return best


def _term_integral(term: EndTerm, shift: Exponent, reach: arb) -> arb:
    """Over (0, reach) or (reach, ∞), whichever converges."""
    size, rate, logs, depth = abs(term.coefficient), term.power + shift, term.logs, -reach.log()
    if rate == 0:
        if isinstance(shift, int):
            return arb(0)
        raise Unsupported("a term is integrable at neither end")
    a = abs(as_arb(rate))
    if rate > 0:
        return size * (a * depth).gamma_upper(logs + 1) / a ** (logs + 1)
    return size * (reach**-a * depth**logs / a + (logs and arb.fac_ui(logs) / a ** (logs + 1)))


def to_infinity(expr: sp.Expr, n: int, e: Fraction, radii: Iterable[float], enough: arb) -> arb:
    """From the first of the rising `radii` on. A rest below `enough` is not improved."""
    total = arb(0)
    for low, high in pairwise(radii):
        if (rest := far_out(expr, n, e, low)) <= total + enough:
            return total + rest
        if high > _FARTHEST:
            break
        total += _stretch(expr, n, e, low, high)
    raise Unsupported("the derivatives decay too slowly")


@lru_cache(maxsize=1024)
def _stretch(expr: sp.Expr, n: int, e: Fraction, low: float, high: float) -> arb:
    return between(expr, n, e, arb(low) ** 2, arb(high) ** 2)


@lru_cache(maxsize=1024)
def far_out(expr: sp.Expr, n: int, e: Exponent, start: float) -> arb:
    """Over r ≥ start > 1. It is not finite where no bound is found."""
    models = FormulaModels((1 / arb(start)).upper(), _FAR_DEPTH)
    try:
        model = models.algebra.without_exponentials(models.model(at(euler_form(expr, n), 1 / r)))
        sizes = models.algebra.sum(
            monomial(c.abs_upper(), power + 2 * n - e - 1, logs, varies=True)
            for terms in model.values()
            for (power, logs, _), c in terms.items()
        )
        return models.algebra.integral(sizes).abs_upper()
    except Unsupported:
        return arb.nan()


def between(
    expr: sp.Expr, n: int, e: Fraction, low: arb, high: arb, *, to_knot: bool = False
) -> arb:
    """Over low ≤ r² ≤ high, where `expr` must be analytic, ends included."""
    in_y = at(expr, sp.sqrt(r))
    pending, total = [(low.lower(), high.upper())], arb(0)
    for _ in range(_MOST_PANELS):
        if not pending:
            return total
        a, b = pending.pop()
        centre = ((a + b) / 2).mid()
        half = (centre - a).max(b - centre).upper()
        # Next to a zero of high order, no panel is narrow enough to keep the function level.
        may_vanish = to_knot and high - b < 4 * half
        size = _largest_derivative(in_y, n, centre, half, _FINEST_RATIO if may_vanish else 1)
        if size.is_finite():
            total += 2**n * size * (b ** as_arb(e / 2) - a ** as_arb(e / 2)) / as_arb(e)
        else:
            middle = (a * b).sqrt().mid()
            pending += [(a, middle), (middle, b)]
    raise Unsupported(f"the derivatives of {expr} are not bounded")


def _largest_derivative(expr: sp.Expr, n: int, centre: arb, half: arb, stretch: int) -> arb:
    """By the Taylor series at the centre, with Cauchy's estimate for its later terms.

    NaN if the bound on Cauchy's circle far exceeds the series at `stretch` times `half`.
    """
    radius = _FINEST_RATIO * half * arb(0, 1)
    if not centre + radius > 0:
        return arb.nan()
    box = acb(centre + radius, radius)
    if not (modulus := modulus_function(expr)(box)[1]).is_finite():
        return modulus
    count = 2 * n + 16
    sizes = [abs(c) * half**k for k, c in enumerate(taylor_function(expr)(centre, count))]
    sharp = 10**4 * sum((size * stretch**k for k, size in enumerate(sizes)), arb(0))
    if not modulus <= sharp:
        # Unlike the bounds of a sum's terms, a plain ball closes in as the box shrinks.
        modulus = complex_function(expr, analytic=True)(box).abs_upper()
        if not modulus <= sharp:
            return arb.nan()
    # From `count` on, each term is at most half of the one before.
    later = 2 * modulus * math.comb(count, n) / arb(_FINEST_RATIO) ** count
    total = sum((math.comb(k, n) * size for k, size in enumerate(sizes)), later)
    return arb.fac_ui(n) * total / half**n
