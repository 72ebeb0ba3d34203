"""A kernel's values, its limits at the knots, and the lengths over which it varies."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from gensym.support.checks import Array
from gensym.symbolic.analysis import balls, enclosure
from gensym.symbolic.analysis.zeros import hiding_places
from gensym.symbolic.expression.algebra import raised
from gensym.symbolic.expression.radial import Radial, r

_RADII = 2.0 ** np.arange(-100, 101) * 1.0471975
_BROKEN = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds, sp.Limit)


class Landmarks(NamedTuple):
    """Estimates that steer searches and quadrature. No proof rests on them."""

    length: float  # over which the kernel first changes
    extent: float  # beyond which it is negligible; infinite for a heavy tail
    size: float  # of r^dim·Ψ, and so of the transform
    decays: bool
    locally_integrable: bool
    tail_sign: float  # NaN if it keeps changing
    ripples: bool  # whether a heavy tail oscillates


@lru_cache(maxsize=256)
def sampler(expr: sp.Expr) -> Callable[[float, float], float]:
    """`expr` at r = a + b as a double, free of cancellation and of rounding in the sum."""
    enclose = balls.function(expr)
    return lambda a, b: enclosure.to_float(lambda: enclose(arb(a) + b))


def sample(radial: Radial, radii: Array) -> Array:
    """The kernel at positive distances."""
    ends = [float(piece.end) for piece in radial.pieces]
    samplers = [sampler(piece.expr) for piece in radial.pieces] + [lambda a, b: 0.0]
    return np.array([samplers[bisect_right(ends, x)](x, 0.0) for x in radii.tolist()])


@lru_cache(maxsize=64)
def landmarks(radial: Radial) -> Landmarks:
    support = float(radial.support)
    radii = _RADII if support == math.inf else support * _RADII[_RADII < 1]
    radii = np.union1d(radii, np.multiply(centres(radial), 1 + 1e-6))
    with np.errstate(all="ignore"):
        values = sample(radial, radii)
        radii, values = radii[~np.isnan(values)], values[~np.isnan(values)]
        heights = np.abs(values)
        shells = np.log(heights) + int(radial.dim) * np.log(radii)
    decays = support < math.inf or bool(heights[-8:].max() <= 0.9 * heights[-48:-40].max())
    if not heights.any():
        return Landmarks(min(support, 1.0), min(support, 1.0), 0.0, True, True, math.nan, False)
    with np.errstate(invalid="ignore"):
        index = int(np.argmax(np.abs(values - values[0]) >= heights[0] / 4))
    if index < 20:  # flat, or zero or unbounded at the origin
        index = int(shells.argmax())
        if support == math.inf and not 20 < index < len(radii) - 20:
            index = int(np.abs(np.log(radii)).argmin())
    size = shells[: index + 4].max()
    last = np.flatnonzero(shells > size - 55)[-1]
    light = last < len(radii) - 4 and shells[last + 3] < size - 90
    extent = min(support, 2 * radii[last]) if light else support
    signs = set(np.sign(values[-16:]))
    return Landmarks(
        float(radii[index]),
        float(extent),
        float(np.exp(size)),
        decays and bool(np.isfinite(heights[-1])),
        bool(shells[0] == -np.inf or shells[0] < shells[8] - 1e-3 or heights[0] == np.inf),
        float(signs.pop()) if len(signs) == 1 else math.nan,
        extent == math.inf and radial.pieces[-1].expr.has(sp.sin, sp.cos, sp.besselj, sp.bessely),
    )


@lru_cache(maxsize=64)
def centres(radial: Radial) -> tuple[float, ...]:
    """The places within each piece where a narrow ring may hide."""
    return tuple(
        x
        for start, end, expr in (() if radial.fitted else radial.pieces)
        for x in hiding_places(expr)
        if 1.001 * float(start) < x < 0.999 * float(end)
    )


def sides(radial: Radial) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """For each piece: where it ends, its formula, and the formula beyond."""
    beyond = [piece.expr for piece in radial.pieces[1:]] + [sp.S.Zero]
    return [(p.end, p.expr, after) for p, after in zip(radial.pieces, beyond, strict=True)]


def slack(radial: Radial) -> float:
    """The relative error of the coefficients."""
    if radial.exact or not (made := radial.construction):
        return 0.0 if radial.exact else 1e-15
    pairs = zip(made.coefficients, made.radii, strict=True)
    return max([1e-25, *(float(abs(e / c)) for c, e in pairs if c != 0 and (e / c).is_number)])


@lru_cache(maxsize=512)
def limit(expr: sp.Expr, point: sp.Expr, side: str = "+") -> sp.Expr:
    """The one-sided limit of a piece, possibly infinite. Raises `Unsupported` if it is unknown."""
    if point != sp.oo and (value := _substituted(expr, point)) is not None:
        return value
    if point == 0 and expr.has(sp.besselk):
        # Leading terms give the limit so long as nothing unbounded has to cancel.
        terms = sp.Add.make_args(sp.expand_mul(expr))
        ends = [_limit(term.replace(sp.besselk, _bessel_pole), point, side) for term in terms]
        if sum(bool(end.is_infinite) for end in ends) < 2 and _plain_bessels(terms):
            return sp.Add(*ends)
    return _limit(expr, point, side)


def _substituted(expr: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """The value at the point, if every part of the expression is continuous there."""
    if not expr.has(r) or expr == r:
        return point if expr == r else expr
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
        return None
    if isinstance(expr, sp.hyper | sp.meijerg | sp.Piecewise):
        return None
    parts = [value for part in expr.args if (value := _substituted(part, point)) is not None]
    if len(parts) < len(expr.args):
        return None
    # SymPy takes 0·0^(1−a) for 0, and does not see that a base such as (1 + √2)² − 3 − 2√2 is 0.
    delicate = not parts[1].is_positive if expr.is_Pow else isinstance(expr, sp.acot | sp.log)
    if delicate and sp.expand(parts[0]) == 0:
        return None
    value = raised(*parts) if expr.is_Pow else expr.func(*parts)
    return None if value.has(*_BROKEN) else value


def _bessel_pole(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    return -sp.log(z) if order == 0 else sp.gamma(abs(order)) / 2 * (2 / z) ** abs(order)


def _plain_bessels(terms: tuple[sp.Expr, ...]) -> bool:
    """Whether every K is a factor of its term, at an argument that vanishes at the origin."""
    bases = [f.as_base_exp()[0] for term in terms for f in sp.Mul.make_args(term)]
    return all(
        isinstance(base, sp.besselk) and _substituted(base.argument, sp.S.Zero) == 0
        for base in bases
        if base.has(sp.besselk)
    )


def _limit(expr: sp.Expr, point: sp.Expr, side: str) -> sp.Expr:
    try:
        value = sp.limit(expr.replace(sp.sinc, lambda z: sp.sin(z) / z), r, point, side)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError, RecursionError):
        value = sp.nan
    if value not in (sp.oo, -sp.oo) and value.has(r, *_BROKEN):
        raise enclosure.Unsupported(f"the limit of {expr} at {point} is unknown")
    if not expr.free_symbols - {r} and not point.free_symbols:
        _confirm(expr, point, side, value)
    return value


def _confirm(expr: sp.Expr, point: sp.Expr, side: str, value: sp.Expr) -> None:
    """SymPy's limits are sometimes wrong, so the values must be seen to approach this one."""
    enclose = balls.function(expr)

    def gap(bits: int) -> arb:
        step = arb(2) ** -bits * (1 if side == "+" else -1)
        x = 1 / abs(step) if point == sp.oo else enclosure.number(point) + step
        found = enclose(x)
        return 1 / found if value.is_infinite else found - enclosure.number(value)

    near, far = abs(enclosure.sharpen(lambda: gap(400))), abs(enclosure.sharpen(lambda: gap(40)))
    if near > 1e-30 and near > 0.999 * far:
        raise enclosure.Unsupported(f"the limit of {expr} at {point} is in doubt")
