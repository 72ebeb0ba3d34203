"""The transform of a compactly supported kernel whose pieces are sums of powers of r.

With Λ_μ(x) = J_μ(x)/x^μ and D = −(1/r)·d/dr, integration by parts gives, for large t,

    Ψ̂(t)/(2π)^(s/2) = Σ_m a_m γ_m t^(−m−s) + Σ_R Σ_k [D^k Ψ](R)·R^(s+2k)·Λ_(s/2+k)(tR) + remainder,

where a_m r^m are the terms at the origin, γ_m = 2^(m+s/2) Γ((m+s)/2)/Γ(−m/2), and [·](R) is the
drop across the knot R. For small t the Taylor series serves. Both have explicit error bounds.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_poly
from scipy import special

from gensym.support.checks import Array
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import powers

_EXTRA_STEPS = 16


class Knot(NamedTuple):
    """The piece inside less the piece outside, as {power: coefficient}."""

    radius: sp.Expr
    drop: dict[sp.Expr, sp.Expr]


class PowerPieces:
    """Both expansions of one kernel."""

    def __init__(self, radial: Radial) -> None:
        if radial.support == sp.oo or radial.parameters or radial.fitted:
            raise Unsupported("not a compact kernel given by numbers")
        self.dim, self.support = int(radial.dim), float(radial.support)
        self.knots = [Knot(end, powers(inner - outer)) for end, inner, outer in radial.sides]
        exponents = [m for knot in self.knots for m in knot.drop]
        if not exponents or not all(m.is_Rational and m > -self.dim for m in exponents):
            raise Unsupported("a power is irrational, or not integrable")
        self.steps = math.ceil(float(max(*exponents, 0)) + self.dim / 2) + _EXTRA_STEPS
        self.bits = 160 + 4 * self.steps
        first = powers(radial.pieces[0].expr)
        with precision(self.bits):
            self.origin = {
                m + self.dim: number(first[m]) * self._gamma(m)
                for m in sorted(first)
                if not (m.is_even and m >= 0)
            }
            self.waves = [self._waves(knot) for knot in self.knots]

    def moment(self, n: int) -> arb:
        """∫ r^(n+dim−1) Ψ dr."""
        total = arb(0)
        for knot in self.knots:
            radius = number(knot.radius)
            for m, c in knot.drop.items():
                power = number(m) + n + self.dim
                total += number(c) * radius**power / power
        return total

    def moment_vanishes(self, n: int) -> bool:
        n += self.dim
        parts = (c * R ** (m + n) / (m + n) for R, drop in self.knots for m, c in drop.items())
        return sign(sp.Add(*parts)) == 0

    def bits_for(self, reach: float) -> int:
        """The bits that the Taylor series needs up to the frequency `reach`."""
        x = reach * self.support
        return int(1.5 * x) + self._target(x) + 64

    def taylor(self, reach: float) -> tuple[arb_poly, arb]:
        """Ψ̂ as a polynomial in u = (t/reach)², and its error divided by u^length, for u ≤ 1."""
        x, s = reach * self.support, self.dim
        count, goal = 8, -self._target(x) * math.log(2)
        while 2 * count * math.log(x) - math.lgamma(2 * count + 1) > goal:
            count += 8
        factor = area = 2 * arb.pi() ** (arb(s) / 2) / (arb(s) / 2).gamma()
        coefficients = []
        for k in range(count):
            coefficients.append(factor * self.moment(2 * k))
            factor *= -(arb(reach) ** 2) / (2 * (k + 1) * (s + 2 * k))
        # No derivative of the spherical mean of e^(−it·x) exceeds ‖x‖ⁿ.
        n = 2 * count + s
        bound = sum(
            abs(number(c)) * number(R) ** (number(m) + n) / (number(m) + n)
            for R, drop in self.knots
            for m, c in drop.items()
        )
        return arb_poly(coefficients), area * bound * arb(reach) ** (n - s) / arb.fac_ui(n - s)

    def amplitudes(self, t: float) -> Iterator[tuple[sp.Expr, arb]]:
        """Pairs (p, A): a knot's waves and remainder are at most A·(t/τ)^p for every τ ≥ t."""
        for knot, waves in zip(self.knots, self.waves, strict=True):
            first = next((k for k, wave in enumerate(waves) if not wave.is_zero()), None)
            if first is None:
                continue
            x, half = number(knot.radius) * t, arb(self.dim) / 2
            steps = [min(k, self.steps - 1) for k in range(first, len(waves))]
            moduli = [bessel_modulus(half + k, x) for k in steps]
            rows = zip(waves[first:], moduli, steps, strict=True)
            sizes = [abs(wave) * modulus / x ** (half + k) for wave, modulus, k in rows]
            if len(sizes) > 2:
                # By their Wronskian, the first two waves are nearly a quarter period apart.
                sine = 2 / (arb.pi() * x * moduli[0] * moduli[1])
                cosine, (a, b) = abs(1 - sine * sine).upper().sqrt(), sizes[:2]
                sizes[:2] = [(a * a + b * b + 2 * a * b * cosine).upper().sqrt()]
            yield sp.Rational(self.dim + 1, 2) + steps[0], sum(sizes, arb(0))

    def ball(self, t: float) -> arb:
        """An enclosure of Ψ̂(t)."""
        if t < self.crossover():
            with precision(self.bits_for(t)):
                series, error = self.taylor(t)
                return series(arb(1)) + error * arb(0, 1)
        with precision(self.bits):
            total = sum(c * arb(t) ** -number(p) for p, c in self.origin.items())
            for knot, waves in zip(self.knots, self.waves, strict=True):
                x, half = number(knot.radius) * t, arb(self.dim) / 2
                for k, wave in enumerate(waves[:-1]):
                    total += wave * x.bessel_j(half + k) / x ** (half + k)
                last = half + self.steps - 1
                total += waves[-1] * bessel_modulus(last, x) / x**last * arb(0, 1)
            return (2 * arb.pi()) ** half * total

    def crossover(self) -> float:
        """The frequency from which the remainder is far below the rounding of a double."""
        return (100 + 4 * self.steps) / min(float(knot.radius) for knot in self.knots)

    def values(self, t: Array) -> Array:
        reach = self.crossover()
        if reach * self.support > 4000:
            raise Unsupported("the knots differ too much in size")
        near, result = t < reach, np.empty_like(t)
        if near.any():
            series, bits = _taylor_to_crossover(self), self.bits_for(reach)
            with precision(bits):
                result[near] = [float(series((arb(x) / reach) ** 2)) for x in t[near].tolist()]
        result[~near] = self._far(t[~near])
        return result

    def _far(self, t: Array) -> Array:
        half, total, start = self.dim / 2, np.zeros_like(t), self.crossover()
        with precision(self.bits):
            scale = (2 * arb.pi()) ** half
            for p, c in self.origin.items():
                total += float(scale * c * arb(start) ** -number(p)) * (start / t) ** float(p)
            for knot, waves in zip(self.knots, self.waves, strict=True):
                radius = float(knot.radius)
                x = t * radius
                below, here = special.jv(half - 1, x), special.jv(half, x)
                for k, wave in enumerate(waves[:-1]):
                    size = float(scale * wave * (arb(start) * radius) ** -(half + k))
                    total += size * here * (start / t) ** (half + k)
                    below, here = here, 2 * (half + k) / x * here - below
        return total

    def _target(self, x: float) -> int:
        """The bits to which the series must hold at the phase x, where Ψ̂ has decayed so far."""
        return self.bits + int((self.steps + self.dim / 2) * math.log2(2 + x))

    def _gamma(self, m: sp.Expr) -> arb:
        power, half = number(m), arb(self.dim) / 2
        return 2 ** (power + half) * (power / 2 + half).gamma() * (-power / 2).rgamma()

    def _waves(self, knot: Knot) -> list[arb]:
        """The coefficient of each Λ at a knot, and last the size of the remainder."""
        radius, s = knot.radius, self.dim
        falling = dict.fromkeys(knot.drop, sp.S.One)
        sizes = {m: number(c) * number(radius) ** number(m + s) for m, c in knot.drop.items()}
        waves = []
        for k in range(self.steps):
            wave = sum((sizes[m] * number(f) for m, f in falling.items()), arb(0))
            if wave.contains(0):
                exact = sp.Add(*(c * falling[m] * radius**m for m, c in knot.drop.items()))
                wave = arb(0) if sp.expand(exact) == 0 else wave
            waves.append(wave)
            falling = {m: f * (2 * k - m) for m, f in falling.items()}
        gap = self.steps - sp.Rational(s + 1, 2)
        rest = (abs(sizes[m] * number(f / (gap - m))) for m, f in falling.items())
        return [*waves, sum(rest, arb(0))]


power_pieces = lru_cache(maxsize=32)(PowerPieces)


@lru_cache(maxsize=32)
def _taylor_to_crossover(pieces: PowerPieces) -> arb_poly:
    with precision(pieces.bits_for(pieces.crossover())):
        return pieces.taylor(pieces.crossover())[0]


def bessel_modulus(order: arb, x: arb) -> arb:
    """M(x) = √(J² + Y²). For order ≥ 1/2, x·M² does not increase (Watson, §13.74)."""
    return (abs(x.bessel_j(order)).upper() ** 2 + abs(x.bessel_y(order)).upper() ** 2).sqrt()
