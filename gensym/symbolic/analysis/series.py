"""Exact expansions in the distance h from a point, on its right (side 1) or its left (side −1).

Each holds for all positive values of the parameters; otherwise `Unsupported` is raised.
"""

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from gensym.support.precision import precision
from gensym.symbolic.analysis.asymptotics import is_flat, stays_bounded
from gensym.symbolic.analysis.expansions.elementary_series import signed_lead
from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    Rounded,
    is_whole,
    is_zero,
    known_sign,
    required_sign,
)
from gensym.symbolic.analysis.expansions.formula_series import settle
from gensym.symbolic.analysis.expansions.monomials import Monomial
from gensym.symbolic.analysis.expansions.parity import is_even
from gensym.symbolic.analysis.expansions.transseries import ScaledTerm, Transseries
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

_ORIGIN = sp.S.Zero
_USUAL_PASSES = 3  # each doubles the number of terms
_LOGARITHM = sp.Rational(1, 1000)  # a logarithm grows more slowly than any power


class PowerSeries(NamedTuple):
    """Σ coefficient·h^power + O(h^order), in rising powers."""

    terms: dict[sp.Expr, sp.Expr]
    order: sp.Expr

    @property
    def lowest(self) -> sp.Expr:
        return next(iter(self.terms), self.order)


class PowerLog(NamedTuple):
    """coefficient · h^power · log(h)^logs. If `logs` is not whole, |log h| is meant."""

    coefficient: sp.Expr
    power: sp.Expr
    logs: sp.Expr


def expand(
    expr: sp.Expr, point: sp.Expr = _ORIGIN, side: int = 1, order: sp.Expr | None = None
) -> PowerSeries:
    """The terms before the first that is no numerical power: up to `order`, or else about eight.

    With parameters a coefficient may vanish at some of their values.
    """
    found: list[PowerSeries] = []

    def read(u: Transseries) -> None:
        found.append(series := _power_series(u))
        if series.order is sp.oo or len(series.terms) < len(u.terms):
            return  # more terms would not help
        is_short = len(found) < _USUAL_PASSES or not series.terms
        if is_short if order is None else known_sign(order - series.order) == 1:
            raise Inconclusive("too few terms")

    try:
        settle(read, expr, point, side)
    except Unsupported:
        if not found:
            raise
    return found[-1]


def log_terms(expr: sp.Expr, point: sp.Expr, side: int, order: sp.Expr) -> list[PowerLog]:
    """All terms with a power below `order`. The rest is O(h^(order − ε)) for every ε > 0."""

    def is_below(m: Monomial) -> bool:
        return not is_flat(m) and required_sign(order - _power(m)) == 1

    def read(u: Transseries) -> list[PowerLog]:
        if any(map(is_below, u.remainder)):
            raise Inconclusive(f"the terms up to the power {order} are not all known")
        return [_power_log(term) for term in u.terms if is_below(term.monomial)]

    return settle(read, expr, point, side)


def leading_power(expr: sp.Expr, point: sp.Expr = _ORIGIN, side: int = 1) -> sp.Expr:
    """The p with expr ~ c·h^p and c ≠ 0."""

    def read(u: Transseries) -> sp.Expr:
        c, m, _ = signed_lead(u)
        if (lead := _power_log(ScaledTerm(c, m))).logs != 0:
            raise Unsupported(f"the leading term of {expr} has a logarithm")
        return lead.power

    return settle(read, expr, point, side)


def leading_term(expr: sp.Expr, point: sp.Expr, side: int) -> PowerLog | None:
    """The largest term, whose coefficient is not 0. None if `expr` is below every power."""

    def read(u: Transseries) -> PowerLog | None:
        if all(map(is_flat, u.monomials)):
            return None
        c, m, _ = signed_lead(u)
        return _power_log(ScaledTerm(c, m))

    return settle(read, expr, point, side)


def first_rough_term(expr: sp.Expr) -> PowerLog | None:
    """The largest term at the origin that is not in 1, r², r⁴, ...

    None means that `expr` is proved to be a smooth function of x, with r = ‖x‖.

    >>> first_rough_term(r * sp.besselk(1, r)), first_rough_term(sp.besselj(1, r) / r)
    (PowerLog(coefficient=1/2, power=2, logs=1), None)
    """
    with precision():
        if _is_smooth(expr):
            return None
        constant, total = expr.as_independent(r, as_Add=False)
        rough = sp.Add(*(term for term in sp.Add.make_args(total) if not _is_smooth(term)))
        return settle(_first_rough_term, constant * rough, _ORIGIN, 1)


def plus(a: PowerSeries, b: PowerSeries) -> PowerSeries:
    """The sum of two series whose powers are numbers."""
    totals: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    order = min(a.order, b.order)
    for power, coefficient in (*a.terms.items(), *b.terms.items()):
        totals[power] += coefficient
    powers = (power for power in sorted(totals) if power < order and not is_zero(totals[power]))
    return PowerSeries({power: totals[power] for power in powers}, order)


def _is_smooth(expr: sp.Expr) -> bool:
    try:
        return is_even(expr) and stays_bounded(expr, _ORIGIN)
    except Unsupported:
        return False


def _first_rough_term(u: Transseries) -> PowerLog | None:
    def is_smooth(term: ScaledTerm) -> bool:
        return _is_plain(term) and (p := _power(term.monomial)).is_Integer and p >= 0 and p.is_even

    rough = Transseries(tuple(term for term in u.terms if not is_smooth(term)), u.remainder)
    if not rough.monomials:
        return None
    c, m, _ = signed_lead(rough)
    lead = _power_log(ScaledTerm(c, m))
    if not (known_sign(lead.logs) or known_sign(lead.power) == -1 or _is_not_even(lead.power)):
        raise Unsupported(f"the power {lead.power} may be even")
    return lead


def _is_not_even(power: sp.Expr) -> bool:
    return is_whole(power / 2) is False or known_sign(power) == known_sign(2 - power) == 1


def _power_series(u: Transseries) -> PowerSeries:
    terms, bounds = {}, list(u.remainder)
    for term in u.terms:
        if _is_plain(term) and _is_exact_number(power := _power(term.monomial)):
            terms[power] = term.coefficient
        else:
            bounds.append(term.monomial)
    order = sp.oo
    for power in (_power_below(m) for m in bounds if not is_flat(m)):
        order = power if required_sign(order - power) == 1 else order
    return PowerSeries({p: c for p, c in terms.items() if required_sign(order - p) == 1}, order)


def _power_below(m: Monomial) -> sp.Expr:
    """A number p with m = O(h^p)."""
    power = _power(m) - (_LOGARITHM if len(m.powers) > 1 else 0)
    number = power if _is_exact_number(power) else power.as_coeff_Add(rational=True)[0]
    if known_sign(power - number) not in (0, 1):
        raise Unsupported(f"the power {power} has no lower bound")
    return number


def _is_exact_number(power: sp.Expr) -> bool:
    return not power.free_symbols and not power.has(Rounded)


def _is_plain(term: ScaledTerm) -> bool:
    m = term.monomial
    return term.is_steady and not (term.wave.phase or m.exponent or len(m.powers) > 1)


def _power(m: Monomial) -> sp.Expr:
    if m.exponent or not m.is_steady:
        raise Unsupported("a term is no power of the distance")
    return -m.power(0)


def _power_log(term: ScaledTerm) -> PowerLog:
    c, m, wave = term
    if wave.phase or len(m.powers) > 2 or not term.is_steady:
        raise Unsupported("a term is no power of the distance and its logarithm")
    return PowerLog(-c if m.power(1).is_odd else c, _power(m), m.power(1))
