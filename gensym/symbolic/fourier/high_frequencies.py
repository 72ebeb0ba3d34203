"""The transform of any piecewise analytic kernel for large t, with a bound on the remainder.

Let Λ_μ(x) = J_μ(x)/x^μ and D = −(1/r)·d/dr. Over (2π)^(s/2), these transforms are known:

    r^m, at the origin:        γ(m)·t^(−m−s), with γ(m) = 2^(m+s/2)·Γ((m+s)/2)/Γ(−m/2);
    (R² − r²)₊^α, at a knot:   2^α·Γ(α+1)·R^(2α+s)·Λ_(s/2+α)(tR)  (Sonine).

Logarithms of r come from derivatives in m. Take off those with m + s < p and with α ≤ n − 1. What
is left, g, may be integrated by parts n times, to ∫ Dⁿg·r^(s+2n−1)·Λ_(s/2+n−1)(tr) dr. Since
|J_μ(x)| ≤ x^(−θ) for 0 ≤ θ ≤ 1/3 (Landau 2000), that is at most t^(−p)·∫ |Dⁿg|·r^(s+2n−p−1) dr,
with p = s/2 + n − 1 + θ.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_series

from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.balls import as_arb, number
from gensym.symbolic.analysis.series import expand, first_rough_term
from gensym.symbolic.analysis.taylor_models import Exponent, as_exponent
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier import derivative_norms as norms
from gensym.symbolic.fourier.compact import bessel_modulus
from gensym.symbolic.fourier.derivative_norms import EndTerm
from gensym.symbolic.fourier.rescaled import Rescaled

_MOST_STEPS, _MOST_LOGS = 40, 8


class Steps(NamedTuple):
    """n integrations by parts, which leave a remainder of size t^(−decay)."""

    n: int
    decay: Fraction

    def exponent(self, dim: int) -> Fraction:
        """The e in the remainder's ∫ |Dⁿg|·r^(e−1) dr."""
        return dim + 2 * self.n - self.decay


def steps_for(dim: int, decay: Exponent, theta: Fraction = Fraction(1, 8)) -> Steps:
    """The fewest that reach `decay`. An unusual θ keeps p − s off the powers of the kernel."""
    base = Fraction(dim, 2) - 1 + theta
    if (n := max(2, math.ceil(decay - base))) > _MOST_STEPS:
        raise Unsupported("too many integrations by parts")
    return Steps(n, base + n)


def slowest_decay(kernel: Rescaled) -> Exponent:
    """The rate of the first term from the origin, or from a knot if the origin gives none."""
    powers = [_rough_power(f.pieces[0].expr) for f in kernel.functions]
    if (power := min(powers)) < math.inf:
        return as_exponent(power) + kernel.dim
    joints = (side for f in kernel.functions for side in f.sides if side[0] != sp.oo)
    power = min((_drop_power(*side) for side in joints), default=sp.oo)
    if not power.is_Rational:
        raise Unsupported("the transform has no power tail")
    return as_exponent(power) + Fraction(kernel.dim + 1, 2)


class HighFrequencies:
    """Ψ̂(t)/(2π)^(s/2) is the sum of these terms, to within remainder·t^(−decay), for all t > 0.

    Attributes
    ----------
    powers
        {(q, k): c} for the terms c·t^(−q)·log(t)^k.
    waves
        {(R, α): c} for the terms c·Λ_(s/2+α)(tR).
    """

    def __init__(self, kernel: Rescaled, steps: Steps) -> None:
        self.dim, self.decay, self._steps = kernel.dim, steps.decay, steps
        self.powers: dict[tuple[Exponent, int], arb] = defaultdict(arb)
        self.waves: dict[tuple[sp.Expr, Exponent], arb] = defaultdict(arb)
        self.remainder = arb(0)
        for weight, function in zip(kernel.weights, kernel.functions, strict=True):
            self.remainder += abs(weight) * self._take_in(weight, function, kernel.far_radii())

    def without_waves(self, t: float) -> arb:
        x = arb(t)
        return sum(
            (c * x ** -as_arb(q) * x.log() ** k for (q, k), c in self.powers.items()), arb(0)
        )

    def enclose(self, t: float) -> arb:
        x = arb(t)
        total = self.without_waves(t) + self.remainder * x ** -as_arb(self.decay) * arb(0, 1)
        for (radius, power), c in self.waves.items():
            order, phase = as_arb(power + Fraction(self.dim, 2)), number(radius) * x
            total += c * phase.bessel_j(order) / phase**order
        return total

    def amplitudes(self, t: float) -> Iterator[tuple[Exponent, arb]]:
        """Pairs (q, A): each wave, and the remainder, is at most A·(t/τ)^q for every τ ≥ t."""
        yield self.decay, self.remainder * arb(t) ** -as_arb(self.decay)
        for (radius, power), c in self.waves.items():
            order, phase = power + Fraction(self.dim, 2), number(radius) * t
            size = abs(c) * bessel_modulus(as_arb(order), phase) / phase ** as_arb(order)
            yield order + Fraction(1, 2), size

    def _take_in(self, weight: arb, function: Radial, radii: list[float]) -> arb:
        """Add the terms of one function, and return its remainder."""
        n, e = self._steps.n, self._steps.exponent(self.dim)
        low, total = self._origin(weight, function)
        for end, inner, outer in function.sides:
            if end == sp.oo:
                total += norms.between(inner, n, e, low, arb(radii[0]) ** 2)
                return total + norms.to_infinity(inner, n, e, radii, total)
            square = number(end**2)
            gap, near = self._knot(weight, end, inner, outer, square - low, total)
            total += near + norms.between(inner, n, e, low, square - gap, to_knot=True)
            low = square
        return total

    def _origin(self, weight: arb, function: Radial) -> tuple[arb, arb]:
        """The r² up to which the remainder is bounded here, and that bound."""
        _, end, expr = function.pieces[0]
        widest, highest = arb(min(1.0, float(end)) / 2), self.decay - self.dim
        model, first = norms.end_model(expr, highest, widest), _rough_power(expr)
        for term in model.terms:
            if first <= sp.S(term.power) and term.power < highest:
                for logs, c in _transformed(term, self.dim):
                    self.powers[term.power + self.dim, logs] += weight * c
        height = sum(
            (abs(c) * model.reach ** as_arb(p) for c, p, _ in model.terms if p >= 0), arb(0)
        )
        reach, bound = norms.near_end(
            norms.euler_form(expr, self._steps.n), -highest, widest, height
        )
        return reach**2, bound

    def _knot(
        self, weight: arb, end: sp.Expr, inner: sp.Expr, outer: sp.Expr, room: arb, enough: arb
    ) -> tuple[arb, arb]:
        """The R² − r² up to which the remainder is bounded here, and that bound."""
        n, radius, inwards = self._steps.n, number(end), sp.sqrt(end**2 - r)
        if not taylor_function(outer)(radius, 1)[0].is_finite():
            raise Unsupported("the kernel is singular just beyond a knot")
        gap = bound = arb(0)
        if taylor_function(inner)(radius, 1)[0].is_finite():
            series = taylor_function(at(inner - outer, inwards))(arb(0), n)
            terms = [EndTerm(c, power, 0) for power, c in enumerate(series)]
        else:
            widest = (room / 4).min(arb(0.5)).lower()
            terms = norms.end_model(at(inner - outer, inwards), n - 1, widest).terms
            if any(term.logs for term in terms):
                raise Unsupported("a knot has a logarithm")
            slope = at(norms.euler_form(inner, n) / r ** (2 * n), inwards)
            factor = radius ** as_arb(self._steps.exponent(self.dim) - 2) / 2
            gap, bound = norms.near_end(slope, 1, widest, enough / factor)
            bound *= factor
        first = _drop_power(end, inner, outer)
        for c, power, _ in terms:
            if first <= sp.S(power) and power <= n - 1:
                if power < 0:
                    raise Unsupported("a knot is a pole")
                a = as_arb(power)
                size = 2**a * (a + 1).gamma() * radius ** (2 * a + self.dim)
                self.waves[end, power] += weight * c * size
        return gap, bound


def _rough_power(expr: sp.Expr) -> sp.Expr:
    """The lowest power at the origin that is not smooth. Balls cannot show that others cancel."""
    if (term := first_rough_term(expr)) is None:
        return sp.oo
    if not term.power.is_Rational or term.power < 0 or (term.power == 0 and term.logs):
        raise Unsupported("the kernel is unbounded, or starts with an irrational power")
    return term.power


def _drop_power(end: sp.Expr, inner: sp.Expr, outer: sp.Expr) -> sp.Expr:
    """A lower bound on the power with which the two pieces part."""
    return expand(inner - outer, end, -1).lowest


def _transformed(term: EndTerm, dim: int) -> Iterator[tuple[int, arb]]:
    """The coefficients of t^(−m−s)·log(t)^k that come from r^m·(−log r)^logs."""
    if term.logs > _MOST_LOGS:
        raise Unsupported("too many logarithms")
    m, half = arb_series([as_arb(term.power), -1], prec=term.logs + 1), arb(dim) / 2
    gamma = ((m + half) * arb(2).log()).exp() * (m / 2 + half).gamma() * (-m / 2).rgamma()
    for k in range(term.logs + (term.power % 2 != 0)):  # γ is 0 at an even power
        yield k, term.coefficient * gamma[term.logs - k] * math.perm(term.logs, term.logs - k)
