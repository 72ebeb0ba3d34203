"""The transform of any integrable kernel on a band of frequencies, as a polynomial in t².

Gauss's rule replaces the kernel on r ≤ X by point masses, with an error that is bounded for the
whole band. The Taylor series of their transform comes from their moments. It cancels heavily, but
the masses are exact numbers, so they can be summed with as many bits as that needs.

Beyond X the kernel is either negligible, or smooth enough to be so at these frequencies. In the
second case its Taylor polynomial in r² at X is taken off the part within, and what remains is
integrated by parts as in `high_frequencies`.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, arb_mat, arb_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.ball_quadrature import gauss_error, gauss_rule
from gensym.symbolic.analysis.ball_taylor import taylor_function
from gensym.symbolic.analysis.balls import as_arb, number, real_function
from gensym.symbolic.analysis.moduli import modulus_function
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier import derivative_norms as norms
from gensym.symbolic.fourier.high_frequencies import steps_for
from gensym.symbolic.fourier.rescaled import BITS, Rescaled
from gensym.symbolic.moments.radial_calculus import sphere_area

MOST_PHASE = 1_500  # t·X; the series needs 1.5 bits and 1.4 terms for each unit
_CHEAP_PHASE, _FAIR_PHASE, _BAND_RATIO = 150, 600, 4
_MOST_PANELS, _MOST_NODES = 2_000, 64
_ELLIPSES = (2, 4, 10)
_SHARES = 256  # of the tolerance; a panel gets one


class FrequencyBand(NamedTuple):
    """For low ≤ t ≤ high, Ψ̂(t) is u^zeros·(series(u) ± error), with u = (t/high)²."""

    low: float
    high: float
    series: arb_poly
    error: arb
    bits: int  # that the series needs
    zeros: int

    def enclose(self, t: float) -> arb:
        with precision(self.bits):
            u = (arb(t) / self.high) ** 2
            return u**self.zeros * (self.series(u) + self.error * arb(0, 1))


class _Cut(NamedTuple):
    """The part beyond `radius` adds at most `error` for t ≥ low, after n integrations by parts."""

    radius: sp.Expr
    n: int
    low: float
    error: arb


class LowFrequencies:
    def __init__(self, kernel: Rescaled) -> None:
        self._kernel, self._area = kernel, number(sphere_area(sp.S(kernel.dim)))
        self._steps = steps_for(kernel.dim, Fraction(kernel.dim, 2) + 7)

    def band(self, high: float, tolerance: arb, *, is_massless: bool = False) -> FrequencyBand:
        """One that ends at `high`, and starts at 0 if that is affordable.

        If the mass is known to be 0, the band is that of Ψ̂(t)/(t/high)². In place of m(tr) it has
        (m(tr) − 1)/(t/high)², which is at most (high·|r|)² times as large.
        """
        cut = self._cut(high, tolerance, is_massless)
        if (phase := high * float(cut.radius)) > MOST_PHASE:
            raise Unsupported("the kernel is too wide for these frequencies")
        spread = (1 + 5 * arb(phase)) ** 2 if is_massless else 1  # no ellipse reaches 5X
        tolerance /= spread
        masses = _PointMasses(self._kernel, cut, high, tolerance / self._area / _SHARES)
        total = sum(map(abs, masses.weights), arb(0))
        wanted = float((1 + 16 * self._area * total / tolerance).log()) / math.log(2)
        count = 8
        while 2 * count * math.log(phase) - math.lgamma(2 * count + 1) > -wanted * math.log(2):
            count += 8
        bits = int(1.5 * phase + wanted) + 64
        with precision(bits):
            factor, coefficients = arb(1), []
            for k, moment in enumerate(masses.moments(high, count)):
                coefficients.append(factor * moment)
                factor /= -2 * (k + 1) * (self._kernel.dim + 2 * k)
            # No derivative of the spherical mean of e^(−it·x) exceeds ‖x‖ⁿ.
            rest = total * (high * number(cut.radius)) ** (2 * count) / arb.fac_ui(2 * count)
            area = number(sphere_area(sp.S(self._kernel.dim)))
            error = area * (spread * masses.error + rest) + cut.error
            series = arb_poly(coefficients[is_massless:]) * area
            return FrequencyBand(cut.low, high, series, error.upper(), bits, int(is_massless))

    def _cut(self, high: float, tolerance: arb, is_massless: bool) -> _Cut:
        if (support := self._kernel.pieces[-1].end) != sp.oo:
            return _Cut(support, 0, 0.0, arb(0))
        radii = [x for x in self._kernel.far_radii() if high * x <= MOST_PHASE]
        plain = (self._plain_cut(radius, high, is_massless) for radius in radii)
        best = next((cut for cut in plain if cut.error < tolerance), None)
        if not is_massless and not (best and high * best.radius <= _FAIR_PHASE):
            with suppress(Unsupported):
                wide = (radius for radius in radii if high * radius > _CHEAP_PHASE)
                cuts = (self._cut_by_parts(radius, high, tolerance) for radius in wide)
                best = next((cut for cut in cuts if cut.error < tolerance), best)
        if not best:
            raise Unsupported("the kernel decays too slowly")
        return best

    def _plain_cut(self, radius: float, high: float, is_massless: bool) -> _Cut:
        degree, factor = (2, self._area * high * high) if is_massless else (0, self._area)
        e, formulas = self._kernel.dim + degree, self._kernel.formulas(-1)
        size = sum(abs(c) * norms.far_out(f, 0, e, radius) for c, f in formulas)
        return _Cut(sp.Rational(radius), 0, 0.0, factor * size)

    def _cut_by_parts(self, radius: float, high: float, tolerance: arb) -> _Cut:
        dim, (n, decay), low = self._kernel.dim, self._steps, high / _BAND_RATIO
        factor = (2 * arb.pi()) ** (arb(dim) / 2) * arb(low) ** -as_arb(decay)
        radii = [x for x in self._kernel.far_radii() if x >= radius]
        error, e = arb(0), self._steps.exponent(dim)
        for c, f in self._kernel.formulas(-1):
            enough = tolerance / (factor * c.abs_upper() * 2 * len(self._kernel.weights))
            error += factor * abs(c) * norms.to_infinity(f, n, e, radii, enough)
        return _Cut(sp.Rational(radius), n, low, error)


class _PointMasses:
    """Σ weights·m(t·radii) is ∫ f·m(tr)·r^(s−1) dr to within `error`, for all t ≤ `high`.

    m is the spherical mean of a plane wave, so |m′| ≤ 1 on the line and |m(z)| ≤ exp|Im z|.
    """

    def __init__(self, kernel: Rescaled, cut: _Cut, high: float, allowed: arb) -> None:
        self.radii: list[arb] = []
        self.weights: list[arb] = []
        self.error = arb(0)
        self._dim, self._high, self._allowed = kernel.dim, high, allowed
        self._square, self._taylor = number(cut.radius**2), arb_poly([])
        for c, expr in kernel.formulas(-1) if cut.n else ():
            series = taylor_function(at(expr, sp.sqrt(r)))(self._square, cut.n)
            self._taylor += arb_poly(series) * c
        for index, (start, end, _) in enumerate(kernel.pieces):
            self._formulas = list(kernel.formulas(index))
            self._piece(start, cut.radius if end == sp.oo else end)

    def moments(self, scale: float, count: int) -> list[arb]:
        """Σ weights·(scale·radii)^(2k) for k < count, by one product of matrices."""
        width = math.isqrt(count) + 1
        near, far = [], []
        for radius, weight in zip(self.radii, self.weights, strict=True):
            square = (radius * scale) ** 2
            *row, stride = accumulate(repeat(square, width), mul, initial=arb(1))
            near.append(row)
            far.append(list(accumulate(repeat(stride, width - 1), mul, initial=weight)))
        return (arb_mat(far).transpose() * arb_mat(near)).entries()[:count] if near else []

    def _piece(self, start: sp.Expr, end: sp.Expr) -> None:
        first, last = number(start), number(end)
        pending = [(first, last)]
        sliver = cache(self._sliver)
        for _ in range(_MOST_PANELS):
            if not pending:
                return
            a, b = pending.pop()
            if self._panel((a + b) / 2, (b - a) / 2):
                continue
            side = 1 if a is first else -1 if b is last else 0
            if side and b - a < (last - first) / 2**10:
                reach, height = sliver(start if side > 0 else end, side, float(last - first))
                height += self._polynomial_size(acb(a.union(b)))
                error = (b - a) * height * b ** (self._dim - 1)
                if b - a < reach and error < self._allowed:
                    self.error += error
                    continue
            middle = ((a + b) / 2).mid()
            pending += [(a, middle), (middle, b)]
        raise Unsupported("too many panels")

    def _sliver(self, end: sp.Expr, side: int, width: float) -> tuple[arb, arb]:
        """A reach from a singular end, and a bound on the kernel within it."""
        reach, height = arb(min(width / 2**10, 2**-10)), arb(0)
        for c, expr in self._formulas:
            within, size = norms.end_height(at(expr, end + side * r), reach)
            reach, height = within, height + abs(c) * size
        return reach, height

    def _polynomial_size(self, box: acb) -> arb:
        return self._taylor(box * box - self._square).abs_upper()

    def _size(self, box: acb) -> arb:
        """A bound on the integrand, which is finite only if that is analytic on the box."""
        size = sum((abs(c) * modulus_function(f)(box)[1] for c, f in self._formulas), arb(0))
        growth = (self._high * box.imag.abs_upper()).exp()
        return (size + self._polynomial_size(box)) * box.abs_upper() ** (self._dim - 1) * growth

    def _panel(self, centre: arb, half: arb) -> bool:
        best = None
        for rho in _ELLIPSES:
            wide, tall = (half * (rho + sign / arb(rho)) / 2 for sign in (1, -1))
            size = half * self._size(acb(centre + wide * arb(0, 1), tall * arb(0, 1)))
            if not size.is_finite():
                break
            excess = float((gauss_error(size, rho, 1) / self._allowed).upper().max(1).log())
            count = 4 * math.ceil((1 + min(excess, 1e6) / math.log(rho**2)) / 4)
            if best and count >= best[0]:
                break
            best = count, gauss_error(size, rho, count)
        if not best or best[0] > _MOST_NODES:
            return False
        self.error += best[1]
        for node, weight in gauss_rule(best[0], BITS):
            self._add(centre + half * node, half * weight)
        return True

    def _add(self, x: arb, share: arb) -> None:
        weight = share * x ** (self._dim - 1)
        weight *= self._value(x) - self._taylor(x * x - self._square)
        if not weight.is_finite():
            raise Unsupported("the kernel has no value at a node")
        self.radii.append(x.mid())
        self.weights.append(weight.mid())
        self.error += weight.rad() + abs(weight) * self._high * x.rad()

    def _value(self, x: arb) -> arb:
        return sum((c * real_function(expr)(x) for c, expr in self._formulas), arb(0))
