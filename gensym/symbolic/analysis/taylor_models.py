"""Taylor models for a singular end: enclosures of a function on all of 0 < r ≤ ε ≤ 1/4.

A model is a sum of terms c·exp(E + iφ)·r^α·L^−m, with L = −log r. E and φ are exact expressions,
and c is a ball. The last term of each exp(E + iφ) may be a remainder, whose c varies with r inside
its ball. Unlike an asymptotic expansion, a model has no unknown constant, so it bounds integrals
(Makino and Berz 2003, with more general monomials).
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.balls import as_arb
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported

Exponent = int | Fraction

_MOST_CARRIERS = 64
_STEEPEST = 2**30


class Carrier(NamedTuple):
    """exp(exponent + i·phase)."""

    exponent: sp.Expr = sp.S.Zero
    phase: sp.Expr = sp.S.Zero


# α, m, and whether the term is a remainder. Larger terms sort first.
Rank = tuple[Exponent, Exponent, bool]
Model = dict[Carrier, dict[Rank, acb]]

PLAIN = Carrier()
CONSTANT: Rank = (0, 0, False)


def monomial(
    c: acb | arb | int, power: Exponent = 0, logs: Exponent = 0, varies: bool = False
) -> Model:
    """c·r^power·L^−logs."""
    return {PLAIN: {(power, logs, varies): acb(c)}}


def disc(radius: arb) -> acb:
    side = radius.abs_upper() * arb(0, 1)
    return acb(side, side)


class ModelAlgebra:
    """Arithmetic on 0 < r ≤ `reach`, which keeps `depth` terms. It raises `Unsupported` to give up.

    `model_of` gives the model of an exponent E, where its size is needed.
    """

    def __init__(self, reach: arb, depth: int, model_of: Callable[[sp.Expr], Model]) -> None:
        self.reach, self.depth, self._model_of = reach, depth, model_of
        self._least_log = -reach.log()
        self._largest_known: dict[tuple[Exponent, Exponent], arb] = {}
        self._rates: dict[sp.Expr, Exponent] = {sp.S.Zero: 0}

    def sum(self, models: Iterable[Model]) -> Model:
        total: Model = {}
        for model in models:
            for carrier, terms in model.items():
                row = total.setdefault(carrier, {})
                for rank, c in terms.items():
                    row[rank] = row[rank] + c if rank in row else c
        return self._truncated(total)

    def product(self, first: Model, second: Model) -> Model:
        total: Model = {}
        for one, left in first.items():
            for other, right in second.items():
                carrier = Carrier(one.exponent + other.exponent, one.phase + other.phase)
                row = total.setdefault(carrier, {})
                for (p, m, u), c in left.items():
                    for (q, n, v), d in right.items():
                        rank = p + q, m + n, u or v
                        row[rank] = row[rank] + c * d if rank in row else c * d
        return self._truncated(total)

    def polynomial(self, coefficients: Sequence[acb | arb], u: Model) -> Model:
        """Σ coefficients[k]·u^k, of which the last varies."""
        total = monomial(coefficients[-1], varies=True)
        for c in reversed(coefficients[:-1]):
            total = self.sum([self.product(total, u), monomial(c)])
        return total

    def range(self, model: Model) -> acb:
        """A ball that holds every value. It is not finite if the model is unbounded."""
        total = acb(0)
        try:
            for carrier, terms in model.items():
                rate = self._rate(carrier.exponent)
                for (power, logs, _), c in terms.items():
                    if carrier != PLAIN or power or logs:
                        c *= self._largest(power + rate, logs).union(0)
                    total += disc(c) if carrier.phase else c
        except Unsupported:
            return acb(arb.nan())
        return total

    def factored(self, model: Model) -> tuple[sp.Expr, Exponent, Exponent, Model]:
        """E, α, m and u with model = exp(E)·r^α·L^−m·u, where u is bounded away from 0 and ∞."""
        for carrier, terms in model.items():
            if not carrier.phase:
                power, logs, _ = next(iter(terms))
                inverse = {Carrier(-carrier.exponent): {(-power, -logs, False): acb(1)}}
                size = self.range(unit := self.product(model, inverse)).real
                if size.is_finite() and not size.contains(0):
                    return carrier.exponent, power, logs, unit
        raise Unsupported("no term dominates")

    def without_exponentials(self, model: Model) -> Model:
        """Each term that decays exponentially becomes a remainder of a high power."""
        parts = []
        for carrier, terms in model.items():
            if not carrier.exponent:
                parts.append({carrier: terms})
                continue
            rate = self._rate(carrier.exponent)
            for (power, logs, _), c in terms.items():
                spread = disc(c) if carrier.phase else c * arb(1).union(0)
                parts.append(monomial(spread, power + rate, logs, varies=True))
        return self.sum(parts)

    def integral(self, model: Model) -> arb:
        """∫ from 0 to `reach` of a real function whose integral is known to converge."""
        total = acb(0)
        for carrier, terms in self.without_exponentials(model).items():
            if carrier.phase:
                boundary, terms = self._by_parts(carrier.phase, terms)
                total += boundary
            for (power, logs, varies), c in terms.items():
                if (power + 1, logs) > (0, 1):
                    total += (disc(c) if carrier.phase else c) * self._integral(power + 1, logs)
                # Were any other term not 0, the integral would diverge.
                elif varies or carrier.phase or not c.contains(0):
                    raise Unsupported("a term is not integrable")
        return total.real

    def _integral(self, a: Exponent, logs: Exponent) -> arb:
        """∫ r^(a−1)·L^−logs dr."""
        if not logs:
            return self.reach ** as_arb(a) / as_arb(a)
        rise = as_arb(1 - logs)
        if not a:
            return -(self._least_log**rise) / rise
        return (as_arb(a) * self._least_log).gamma_upper(rise) / as_arb(a) ** rise

    def _by_parts(self, phase: sp.Expr, terms: dict[Rank, acb]) -> tuple[acb, dict[Rank, acb]]:
        """The terms at `reach`, and the smaller amplitude left to integrate, for a phase ω/r^β.

        With h = g/(iφ′), ∫ g·exp(iφ) = h·exp(iφ) − ∫ h′·exp(iφ). At 0, h vanishes by convergence.
        """
        omega, exponent = phase.as_coeff_exponent(r)
        if not (omega.is_number and exponent.is_Rational and exponent < 0):
            return acb(0), terms
        beta, rate, boundary = as_exponent(-exponent), balls.number(omega), acb(0)
        left = {rank: c for rank, c in terms.items() if rank[2]}
        pending = {rank: c for rank, c in terms.items() if not rank[2]}
        angle = rate / self.reach ** as_arb(beta)
        last = next(iter(terms))[0] + 2 * self.depth * beta
        while pending and abs(angle) > 1 and (rank := min(pending))[0] < last:
            power, logs = rank[0] + beta + 1, rank[1]
            h = pending.pop(rank) / acb(0, -as_arb(beta) * rate)
            boundary += h * self.reach ** as_arb(power) / self._least_log ** as_arb(logs)
            for more, factor in ((0, power), (1, logs)):
                if factor:
                    rank = power - 1, logs + more, False
                    pending[rank] = pending.get(rank, 0) - h * as_arb(factor)
        return boundary * acb(0, angle).exp(), left | pending

    def _truncated(self, model: Model) -> Model:
        """The terms in order, with all beyond `depth` or beyond a remainder merged into one."""
        kept: Model = {}
        for carrier, terms in model.items():
            ranks = sorted(rank for rank, c in terms.items() if not c.is_zero())
            cut = next((k for k, rank in enumerate(ranks[: self.depth]) if rank[2]), self.depth)
            if ranks:
                kept[carrier] = {rank: terms[rank] for rank in ranks[:cut]}
            if cut < len(ranks):
                (power, logs, _), rest = ranks[cut], acb(0)
                for rank in ranks[cut:]:
                    gap = rank[0] - power, rank[1] - logs
                    rest += terms[rank] * (self._largest(*gap).union(0) if any(gap) else 1)
                kept[carrier][power, logs, True] = rest
        if len(kept) > _MOST_CARRIERS:
            raise Unsupported("too many exponentials")
        return kept

    def _largest(self, power: Exponent, logs: Exponent) -> arb:
        """The supremum of r^power·L^−logs."""
        if (power, logs) not in self._largest_known:
            if (power, logs) < (0, 0):
                raise Unsupported("unbounded")
            peak = self._least_log.max(-as_arb(logs) / as_arb(power)) if power else self._least_log
            self._largest_known[power, logs] = (-as_arb(power) * peak).exp() / peak ** as_arb(logs)
        return self._largest_known[power, logs]

    def _rate(self, exponent: sp.Expr) -> Exponent:
        """A power p with exp(exponent) ≤ r^p, that is, a lower bound on −exponent/L."""
        if exponent not in self._rates:
            quotient = self.product(self._model_of(exponent), monomial(-1, 0, 1))
            if not (least := self.range(quotient).real).is_finite():
                growth, power, logs, unit = self.factored(quotient)
                inverse = {Carrier(-growth): {(-power, -logs, False): acb(1)}}
                least = self.range(unit).real.lower() / self.range(inverse).abs_upper()
                if not least > 0:
                    raise Unsupported("an exponential grows")
            steps = (least.lower().min(arb(_STEEPEST)).lower() * 1024).lower().floor()
            self._rates[exponent] = as_exponent(balls.to_rational(steps.lower()) / 1024)
        return self._rates[exponent]


def as_exponent(number: sp.Rational) -> Exponent:
    """Whole numbers stay `int`, which is many times quicker."""
    return int(number) if number.is_Integer else Fraction(number.p, number.q)
