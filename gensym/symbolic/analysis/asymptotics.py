"""What a formula does next to a point or far out: its sign, its size and its integral.

`point` is a constant or ∞, and `side` is 1 for the right and −1 for the left. Each answer holds
for all positive values of the parameters; otherwise `Unsupported` is raised. That something is
small needs only a bound. That it is large needs a leading term whose coefficient is not 0.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp

from gensym.support.precision import precision
from gensym.symbolic.analysis.expansions.elementary_series import signed_lead
from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    known_sign,
    required_sign,
    times,
    with_uncertain_floats,
)
from gensym.symbolic.analysis.expansions.formula_series import settle
from gensym.symbolic.analysis.expansions.harmonics import beats
from gensym.symbolic.analysis.expansions.monomials import (
    LOG_X,
    ONE,
    Monomial,
    X,
    compare,
    exponential,
    largest_part,
    least_divergent,
    require_trends,
    slope,
    trend,
)
from gensym.symbolic.analysis.expansions.transseries import ScaledTerm, Transseries
from gensym.symbolic.analysis.parameter_cases import in_every_case
from gensym.symbolic.expression.unsupported import Unsupported

T = TypeVar("T")


def eventual_sign(expr: sp.Expr, point: sp.Expr, side: int = 1) -> int:
    """The sign that `expr` keeps from some distance on. It is 0 only if `expr` is."""
    return _answer(
        lambda u: required_sign(signed_lead(u)[0]) if u.monomials else 0, expr, point, side
    )


def vanishes(expr: sp.Expr, point: sp.Expr, side: int = 1) -> bool:
    """Whether `expr` tends to 0."""
    return _answer(partial(_has_trend, (-1,), ONE), expr, point, side)


def stays_bounded(expr: sp.Expr, point: sp.Expr, side: int = 1) -> bool:
    return _answer(partial(_has_trend, (-1, 0), ONE), expr, point, side)


def decays_faster_than(expr: sp.Expr, power: sp.Expr) -> bool:
    """Whether r^power·expr tends to 0 far out; if `power` is ∞, whether it does for every power."""
    if power is sp.oo:
        return _answer(_is_flat, expr, sp.oo, 1)

    def ask(f: sp.Expr, p: sp.Expr) -> bool:
        return settle(partial(_has_trend, (-1,), X**p), f, sp.oo, 1)

    with precision():
        return in_every_case(ask, expr, with_uncertain_floats(sp.S(power)))


@lru_cache(maxsize=4096)
def integrability(expr: sp.Expr, point: sp.Expr, side: int = 1, power: sp.Expr | int = 0) -> str:
    """How ∫ r^power·expr dr converges next to the point: "absolute", "conditional" or "divergent".

    >>> from gensym.symbolic.expression.radial import r
    >>> [integrability(sp.sin(r) / r**2, sp.oo, power=n) for n in range(3)]
    ['absolute', 'conditional', 'divergent']
    """

    def ask(f: sp.Expr, x: sp.Expr, p: sp.Expr) -> str:
        weight = X ** (p if x is sp.oo else -p - 2 if x == 0 else sp.S(-2))
        return settle(lambda u: _convergence(u.scaled(sp.S.One, weight)), f, x, side)

    with precision():
        return in_every_case(ask, expr, sp.S(point), with_uncertain_floats(sp.S(power)))


def waves_outlast(expr: sp.Expr, power: sp.Expr) -> bool:
    """Whether, far out, `expr` has a wave of fixed frequency that is not O(r^−power)."""

    def read(p: sp.Expr, u: Transseries) -> bool:
        waves = Transseries(tuple(term for term in u.terms if term.wave.phase), u.remainder)
        if all(compare(m * X**p) in (-1, 0) for m in waves.monomials):
            return False
        if not all(t.is_steady and all(g == X for g, _ in t.wave.phase) for t in u.terms):
            raise Unsupported("a frequency or an amplitude varies")
        return trend(_certain_lead(waves)[0].monomial * X**p) == 1

    with precision():
        return in_every_case(lambda f, p: settle(partial(read, p), f, sp.oo, 1), expr, power)


def is_flat(m: Monomial) -> bool:
    """Whether the monomial falls faster than every power of X."""
    return trend(exponential(tuple((g, c) for g, c in m.exponent if trend(g / LOG_X) == 1))) == -1


def _answer(read: Callable[[Transseries], T], expr: sp.Expr, point: sp.Expr, side: int) -> T:
    with precision():
        return in_every_case(lambda f, x: settle(read, f, x, side), expr, sp.S(point))


def _has_trend(trends: tuple[int, ...], weight: Monomial, u: Transseries) -> bool:
    if all(compare(m * weight) in trends for m in u.monomials):
        return True
    if not u.terms:
        require_trends(m * weight for m in u.remainder)
    return trend(_certain_lead(u)[0].monomial * weight) in trends


def _is_flat(u: Transseries) -> bool:
    return all(map(is_flat, u.monomials)) or is_flat(_certain_lead(u)[0].monomial)


def _certain_lead(u: Transseries) -> list[ScaledTerm]:
    """Terms of the largest monomial that cannot vanish or cancel, so that |u| reaches its size."""
    lead, _ = u.leading()
    if not all(term.is_steady for term in lead.terms):
        if not known_sign(lead.amplitude):
            raise Unsupported("only a bound is known")
        return [ScaledTerm(lead.amplitude, lead.terms[0].monomial)]

    def is_present(term: ScaledTerm) -> bool:
        alike = (c for c, _, wave in lead.terms if wave.phase == term.wave.phase)
        return bool(
            known_sign(term.coefficient) or known_sign(sp.Add(*(times(c, c) for c in alike)))
        )

    if not (certain := list(filter(is_present, lead.terms))):
        required_sign(lead.terms[0].coefficient)
        raise Inconclusive("the leading term vanishes")
    for term in certain:
        # Waves are independent unless their phases meet at some value of a parameter.
        others = (other.wave for other in lead.terms if other.wave.phase != term.wave.phase)
        for phase in (term.wave.phase, *(p for wave in others for p in beats(term.wave, wave))):
            if phase:
                largest_part(phase)
    return certain


def _convergence(u: Transseries) -> str:
    """How ∫ u dX converges at infinity."""
    large = Transseries(
        tuple(term for term in u.terms if not _is_integrable(term.monomial)),
        tuple(m for m in u.remainder if not _is_integrable(m)),
    )
    if not large.monomials:
        return "absolute"
    lasting = Transseries(tuple(t for t in large.terms if not _averages_out(t)), large.remainder)
    if not lasting.terms:
        require_trends(m / least_divergent(m) for m in lasting.remainder)
    lead = _certain_lead(lasting if lasting.monomials else large)
    m = lead[0].monomial
    if trend(m / least_divergent(m)) != 1:
        raise Inconclusive("the rate is not seen to be too slow")
    if not lasting.monomials:
        return "conditional"
    if any(not term.wave.phase or trend(_wave_integral(term)) >= 0 for term in lead):
        return "divergent"
    raise Inconclusive("the waves are not seen to persist")


def _is_integrable(m: Monomial) -> bool:
    return compare(m, least_divergent(m)) == -1


def _averages_out(term: ScaledTerm) -> bool:
    """Dirichlet's test: ∫ m·cos θ converges if m/θ′, which is monotone far out, tends to 0."""
    try:
        return bool(term.wave.phase) and term.is_steady and compare(_wave_integral(term)) == -1
    except Unsupported:
        return False


def _wave_integral(term: ScaledTerm) -> Monomial:
    return term.monomial / slope(largest_part(term.wave.phase)[0])
