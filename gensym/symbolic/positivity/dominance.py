"""Enclosure and tail, for a transform that is a sum of powers of t times decreasing factors."""

import math
from functools import cache
from typing import NamedTuple

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number, real_function
from gensym.symbolic.analysis.signs import sign
from gensym.symbolic.expression.radial import Radial, t
from gensym.symbolic.fourier.spectrum import Factor, spectrum
from gensym.symbolic.positivity.verdict import Verdict, proved, show

_MOST_INTERVALS = 20_000


class Summand(NamedTuple):
    """coefficient·t^power·factor, which for large t is about t^growth·exp(−a·t² − b·t)."""

    coefficient: sp.Expr
    power: sp.Expr
    factor: Factor

    @property
    def decay(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """(a, b, −growth), by which the slowest summand sorts first."""
        kind, rate, order = self.factor
        zero = sp.S.Zero
        growth = self.power + {"power": -2 * order, "bessel": order - sp.S.Half}.get(kind, zero)
        return (
            rate if kind == "gauss" else zero,
            rate if kind in ("decay", "bessel") else zero,
            -growth,
        )


def dominance(radial: Radial) -> Verdict | None:
    parts = spectrum(radial)
    if radial.parameters or not parts or not all(factor.is_positive for factor in parts):
        return None
    summands = [
        Summand(c, sp.log(monomial, t).expand(force=True), factor)
        for factor, weight in parts.items()
        for monomial, c in sp.collect(weight, t, evaluate=False).items()
    ]
    lead = min(summands, key=lambda summand: summand.decay)
    if sign(lead.coefficient) != 1:
        return None
    with precision(128):
        reach = next((2.0**j for j in range(-30, 40) if _tail_holds(summands, lead, 2.0**j)), None)
        count = reach and _cover(summands, reach)
    if not count:
        return None
    form = sp.Add(*(weight * factor.expr for factor, weight in parts.items()))
    return proved(
        f"Enclosure and tail. The transform is {show(form)}. Each term is monotone up to a power "
        f"of t; bounding them in ball arithmetic on {count} intervals shows that it is positive "
        f"for 0 < t ≤ {reach:g}. Beyond, the term in {show(t**lead.power * lead.factor.expr)} "
        "outweighs all the negative ones. So Ψ is strictly positive definite (Bochner)."
    )


def _factor_at(factor: Factor, x: float) -> arb:
    if x == 0 and factor.kind == "bessel":
        if not factor.order.is_positive:
            return arb.pos_inf()
        nu = number(factor.order)
        return nu.gamma() / 2 * (2 / number(factor.rate)) ** nu
    return real_function(factor.expr, t)(arb(x))


def _tail_holds(summands: list[Summand], lead: Summand, x: float) -> bool:
    """Whether the slowest summand exceeds the negative ones together, for all t ≥ x."""

    def size(summand: Summand) -> arb:
        # The factor over its asymptotic form is monotone, so it lies between its two ends.
        a, b, p = map(number, summand.decay)
        here = _factor_at(summand.factor, x) * arb(x) ** number(summand.power)
        far = (-a * x * x - b * x).exp() * arb(x) ** -p
        if summand.factor.kind == "bessel":
            far *= (arb.pi() / (2 * b)).sqrt()
        ends = (number(summand.coefficient) * end for end in (here, far))
        return arb.min(*ends)

    total = size(lead)
    for summand in summands:
        if sign(summand.coefficient) != 1:
            a, b, p = (number(u - v) for u, v in zip(summand.decay, lead.decay, strict=True))
            # Its ratio to the lead must fall from x on.
            if not (2 * a * x * x + b * x + p >= 0 and 4 * a * x + b >= 0):
                return False
            total += size(summand)
    return total > 0


def _cover(summands: list[Summand], reach: float) -> int | None:
    """How many intervals it takes to see a positive lower bound all over (0, reach]."""
    lowest = min(summand.power for summand in summands)
    rows = [(number(c), int(p - lowest), factor) for c, p, factor in summands]
    factor_at = cache(_factor_at)

    def bound(low: float, high: float) -> arb:
        total = arb(0)
        for c, p, factor in rows:
            near, far = (low, high) if c > 0 else (high, low)
            total += c * arb(near) ** p * factor_at(factor, far)
        return total

    pending, count = [(0.0, reach)], 0
    for _ in range(_MOST_INTERVALS):
        if not pending:
            return count
        low, high = pending.pop()
        if bound(low, high) > 0:
            count += 1
        elif not bound(high, high) > 0 or math.isclose(low, high, abs_tol=1e-30):
            break
        else:
            pending += [(low, (low + high) / 2), ((low + high) / 2, high)]
    return None
