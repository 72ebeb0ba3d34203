"""Powers, exp, log, sin and cos of an expansion. Every other function is reduced to these."""

from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    Undetermined,
    Varying,
    known_sign,
    required_sign,
    times,
)
from gensym.symbolic.analysis.expansions.harmonics import as_coefficient, harmonic
from gensym.symbolic.analysis.expansions.monomials import (
    ONE,
    Combination,
    Monomial,
    compare,
    exponential,
    is_steady,
    trend,
)
from gensym.symbolic.analysis.expansions.transseries import (
    ScaledTerm,
    Transseries,
    TruncatedArithmetic,
    single,
)
from gensym.symbolic.expression.algebra import raised
from gensym.symbolic.expression.unsupported import Unsupported

_BOUNDED = Transseries((), (ONE,))


class Sizes(NamedTuple):
    """A function as what is unbounded, a bounded centre, and what tends to 0."""

    large: Combination
    centre: sp.Expr
    small: Transseries


def by_size(u: Transseries) -> Sizes:
    trends = [trend(term.monomial) for term in u.terms]
    if any(trend(m) != -1 for m in u.remainder):
        raise Inconclusive("the remainder is not seen to be small")
    large, middle, small = (
        tuple(term for term, found in zip(u.terms, trends, strict=True) if found == wanted)
        for wanted in (1, 0, -1)
    )
    parts = tuple((m, times(c, as_coefficient(wave))) for c, m, wave in large)
    return Sizes(parts, Transseries(middle).amplitude, Transseries(small, u.remainder))


def signed_lead(u: Transseries) -> tuple[sp.Expr, Monomial, Transseries]:
    """c, m and w in u = c·m·(1 + w), where c keeps away from 0 and w tends to 0."""
    lead, rest = u.leading()
    c, m = lead.amplitude, lead.terms[0].monomial
    if c.has(Varying) and not known_sign(c):
        raise Unsupported("the leading term is not seen to keep its sign")
    if not required_sign(c):
        raise Inconclusive("the leading term vanishes")
    return c, m, rest.scaled(1 / c, ONE / m)


class ElementaryArithmetic(TruncatedArithmetic):
    def power(self, base: Transseries, exponent: sp.Expr) -> Transseries:
        if exponent.is_Integer and exponent > 0:
            return self.whole_power(base, int(exponent))
        try:
            c, m, small = signed_lead(base)
        except Unsupported as problem:
            if known_sign(exponent) != 1 or isinstance(problem, Undetermined):
                raise
            return Transseries((), tuple(m**exponent for m in base.bound.remainder))
        if known_sign(c) != 1 and not exponent.is_integer:
            raise Unsupported("a power of a negative number is not real")
        binomials = [sp.S.One]
        for k in range(self.depth - 1 if small.monomials else 0):
            binomials.append(times(binomials[-1], (exponent - k) / (k + 1)))
        factor = sp.expand_power_base(raised(c, exponent), deep=False)
        return self.power_series(binomials, small).scaled(factor, m**exponent)

    def log(self, u: Transseries) -> Transseries:
        c, m, small = signed_lead(u)
        if known_sign(c) != 1:
            raise Unsupported("the logarithm of a negative number is not real")
        coefficients = [sp.Rational(-((-1) ** k), k) for k in range(1, self.depth + 1)]
        series = self.power_series([sp.expand_log(sp.log(c)), *coefficients], small)
        return self.total([*(single(d, g) for g, d in m.logarithm), series])

    def exp(self, u: Transseries) -> Transseries:
        try:
            large, centre, small = by_size(u)
        except (Inconclusive, Undetermined):
            if (rough := _rough_exp(u)) is None:
                raise
            return rough
        series = self.power_series([1 / sp.factorial(k) for k in range(self.depth)], small)
        return series.scaled(sp.exp(centre), exponential(large))

    def wave(self, u: Transseries, is_sine: bool) -> Transseries:
        """sin u or cos u."""
        try:
            phase, centre, small = by_size(u)
        except Inconclusive:
            return _BOUNDED
        except Undetermined:
            if any(compare(term.monomial) == 1 for term in u.terms):
                return _BOUNDED
            raise
        if not is_steady(phase):
            return _BOUNDED
        # sin(θ + v) = sin θ cos v + cos θ sin v, and cos(θ + v) = cos θ cos v − sin θ sin v.
        centre = sp.expand_mul(centre)
        cycle = (sp.cos(centre), -sp.sin(centre), -sp.cos(centre), sp.sin(centre))
        parts = []
        for waves, shift in (
            (harmonic(phase, is_sine), 0),
            (harmonic(phase, not is_sine, sp.S.One if is_sine else sp.S.NegativeOne), 3),
        ):
            for wave, factor in waves:
                taylor = [cycle[(k + shift) % 4] / sp.factorial(k) for k in range(self.depth + 1)]
                carrier = Transseries((ScaledTerm(factor, ONE, wave),))
                parts.append(self.product(carrier, self.power_series(taylor, small)))
        return self.total(parts)


def _rough_exp(u: Transseries) -> Transseries | None:
    """exp(u) where u is not known up to o(1), as in exp(−(1 + X)^a)."""
    if all(compare(m) in (0, -1) for m in u.monomials):
        return _BOUNDED
    try:
        c, m, _ = signed_lead(u)
    except Unsupported:
        return None
    ratio = Varying(1, 2.0**-20)  # u/(c·m), which tends to 1
    return single(sp.S.One, exponential(((m, c * ratio),))) if compare(m) == 1 else None
