"""The transform of an even analytic function, from its nearest singularity r = ia.

With ν = s/2 − 1, it is (2π)^(s/2)·t^(−ν) times the real part of ∫ f·r^(ν+1)·H_ν(tr) dr. The path
is moved up the imaginary axis to r = ib, and from there to the right. Let w = a² + r².

- Below ia the function is real, and the axis gives nothing.
- Each power w^p of its series gives 2^(p+1)/Γ(−p)·a^ν·(a/t)^(p+1)·K_(ν+p+1)(at), by DLMF 10.32.8.
- If the rest has an imaginary part of at most M·|w|^p beyond ia, it gives at most the same with
  M·Γ(p+1)/π for 1/Γ(−p). Past a pole there is none.
- On the line, |H_ν(tr)| ≤ (2/π)·K_ν(bt).
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from gensym.symbolic.analysis.balls import as_arb, number
from gensym.symbolic.analysis.end_bounds import is_bounded
from gensym.symbolic.continuation.half_strip import continued, line_integral, samples
from gensym.symbolic.continuation.puiseux import Neighbourhood, Puiseux
from gensym.symbolic.expression.unsupported import Unsupported

_HEIGHTS = (2.6, 1.8, 1.45, 1.25, 1.12, 1.06, 1.03)  # of the line, over that of the singularity
_DEPTHS = (6, 10, 18, 34)
_SHRINKINGS = 12


class BesselTerm(NamedTuple):
    """coefficient·t^(−power)·K_(ν+power)(height·t). The ball may stand for a function of t."""

    coefficient: arb
    height: sp.Expr
    power: Fraction


class _Singularity(NamedTuple):
    """The series in x = (height² + r²)/radius."""

    height: sp.Expr
    radius: arb
    series: Puiseux
    is_branched: bool

    def holds(self, box: acb) -> bool:
        return bool(abs(number(self.height) ** 2 + box * box) < self.radius)


def contour_terms(
    expr: sp.Expr, dim: sp.Integer, singularity: sp.Expr | None, nearest: float
) -> list[BesselTerm]:
    """Terms whose sum is the transform of the even `expr` over (2π)^(s/2)·t^(−ν), for all t > 0.

    The line passes above `nearest`, which should lie between 1 and 2.
    """
    inner = regular_radius(expr)
    for height in (nearest * ratio for ratio in _HEIGHTS):
        with suppress(Unsupported):
            is_crossed = singularity is not None and float(singularity) < height
            crossed = _expanded(expr, singularity, height) if is_crossed else None
            return _terms(expr, dim, inner, crossed, height)
    raise Unsupported("no strip is free of other singularities")


def regular_radius(expr: sp.Expr) -> arb:
    """That of a disc about 0 in which `expr` is meromorphic and bounded, and so analytic."""
    for radius in (arb(2) ** -k for k in range(2, 2 + _SHRINKINGS, 2)):
        with suppress(Unsupported):
            disc = Neighbourhood(sp.S.Zero, radius, _DEPTHS[0])
            lowest = disc.series(expr).lowest
            if disc.is_branched or (lowest < 0 and not is_bounded(expr, sp.S.Zero, 1)):
                break
            return radius
    raise Unsupported(f"{expr} may not be analytic at 0")


def _terms(
    expr: sp.Expr, dim: sp.Integer, inner: arb, crossed: _Singularity | None, height: float
) -> list[BesselTerm]:
    def is_spared(box: acb) -> bool:
        return bool(abs(box) < inner) or (crossed is not None and crossed.holds(box))

    size = line_integral(expr, dim / 2, height, is_spared)
    line = BesselTerm(2 / arb.pi() * size * arb(0, 1), sp.Rational(height), Fraction(0))
    return [line, *(_singular_terms(expr, dim, crossed, height) if crossed else ())]


def _expanded(expr: sp.Expr, singularity: sp.Expr, height: float) -> _Singularity:
    """The series on the widest disc that will do, deep enough to leave a bounded rest."""
    square = float(singularity) ** 2
    widest = 0.9 * min(square / 2, height**2 - square)
    for radius in (arb(widest * 0.7**k) for k in range(_SHRINKINGS)):
        with suppress(Unsupported):
            for depth in _DEPTHS:
                disc = Neighbourhood(singularity, radius, depth)
                if (series := disc.series(expr)).order >= 2 * disc.is_branched:
                    return _Singularity(singularity, radius, series, disc.is_branched)
            break
    raise Unsupported(f"{expr} has no series at its singularity")


def _singular_terms(
    expr: sp.Expr, dim: sp.Integer, point: _Singularity, height: float
) -> Iterator[BesselTerm]:
    a, series = number(point.height), point.series
    weights = {
        p: c.real * (-as_arb(p)).rgamma()
        for p, c in series.terms.items()
        if p < 0 or p.denominator > 1
    }
    if point.is_branched:
        size = _rest_on_cut(expr, point, height)
        weights[series.order] = size * arb(0, 1) * (as_arb(series.order) + 1).gamma() / arb.pi()
    for p, weight in weights.items():
        scale = (2 * a) ** as_arb(p + 1) * a ** number(dim / 2 - 1) / point.radius ** as_arb(p)
        yield BesselTerm(weight * scale, point.height, p + 1)


def _rest_on_cut(expr: sp.Expr, point: _Singularity, height: float) -> arb:
    """A bound on |Im(f − series)|/|x|^order up the cut, with 0 for f above the line."""
    square, series, value_at = number(point.height) ** 2, point.series, continued(expr)
    order = as_arb(series.order)
    jumps = [(as_arb(p), c.real * as_arb(p).sin_pi()) for p, c in series.terms.items()]

    def rest(z: arb) -> acb:
        x = (z * z - square) / point.radius
        return acb((value_at(acb(0, z)).imag - sum(c * x**p for p, c in jumps)) / x**order)

    top = (arb(height) ** 2 - square) / point.radius
    size = series.error.max(sum((abs(c) * top ** (p - order) for p, c in jumps), arb(0)))
    edge = math.nextafter(float((square + point.radius).sqrt().lower()), 0)
    for _, value in samples(rest, edge, height):
        size = size.max(abs(value))
    return size.abs_upper()
