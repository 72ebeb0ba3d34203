"""The series in y = r² at the origin, for a formula whose recurrence is singular there.

It comes from interpolation at points so close to 0 that every later term is below rounding.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb

from gensym.support import limits
from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import RealFunction, real_function
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.recurrence.differential_equations import y

_TERMS, _BITS = 64, 80  # the points are 2^−_BITS apart

# Spare precision to try in turn, in units of the spacing's bits, for cancellation in the formula.
_GUARDS = 24, 96, 384
_GOOD_BITS, _BELOW_DOUBLES = 64, arb((1, -1100))


class Origin(NamedTuple):
    """Derivatives up to `smoothness` exist at 0. The series serves for r <= `radius`."""

    smoothness: float
    coefficients: tuple[float, ...] = ()
    radius: float = 0.0


class _Loose(Exception):
    """No precision gave tight balls."""


def origin_series(g: sp.Expr, end: float) -> Origin:
    """The even part of g at 0, up to its first odd power, fractional power or logarithm.

    Where that cannot be found to full accuracy, no derivative is offered at the origin.
    """
    try:
        with precision(2 * _GOOD_BITS):
            return _series(real_function(g, y), end)
    except (Unsupported, _Loose):
        return Origin(-1)


def _series(f: RealFunction, end: float) -> Origin:
    for count in (6, limits.TAYLOR_DEGREE // 2 + 2):
        # A term y^p makes the divided difference of order n > p grow like spacing^(p − n).
        wide, narrow = (_interpolate(f, count + 1, bits)[-1] for bits in (_BITS, _BITS + 4))
        growth = 0 if wide.contains(0) or narrow.contains(0) else abs(narrow / wide).log()
        if (power := count - float(growth) / math.log(16)) < count - 0.01:
            smoothness = math.ceil(2 * power - 0.01) - 1
            if smoothness < 0:
                return Origin(-1)
            bits = int(_BITS / max(power - smoothness // 2, 0.02))
            return Origin(smoothness, _coefficients(f, smoothness // 2 + 1, bits))
    coefficients = _coefficients(f, _TERMS, _BITS)
    return Origin(math.inf, coefficients, _radius(f, coefficients, end))


def _coefficients(f: RealFunction, count: int, bits: int) -> tuple[float, ...]:
    """A coefficient that is truly 0 shows itself by changing with the spacing."""
    first, second = (_interpolate(f, count, n) for n in (bits, bits + bits // 8))
    return tuple(
        float(b) if abs(a - b) < 1e-9 * abs(b) else 0.0 for a, b in zip(first, second, strict=True)
    )


def _interpolate(f: RealFunction, count: int, bits: int) -> list[arb]:
    """The polynomial through g at y = j/2^bits for j = 1 to `count`, in balls that are tight."""
    for guard in _GUARDS:
        with precision(bits * (count + guard)):
            c = _newton(f, count, arb(2) ** -bits)
        if all(map(_is_tight, c)):
            return c
    raise _Loose


def _is_tight(x: arb) -> bool:
    return x.is_finite() and (x.rel_accuracy_bits() >= _GOOD_BITS or abs(x) < _BELOW_DOUBLES)


def _newton(f: RealFunction, count: int, spacing: arb) -> list[arb]:
    """Divided differences, multiplied out into powers of y."""
    c = [f(j * spacing) for j in range(1, count + 1)]
    for n in range(1, count):
        for j in range(count - 1, n - 1, -1):
            c[j] = (c[j] - c[j - 1]) / (n * spacing)
    for n in range(count - 1, 0, -1):
        for j in range(n - 1, count - 1):
            c[j] -= n * spacing * c[j + 1]
    return c


def _radius(f: RealFunction, coefficients: tuple[float, ...], end: float) -> float:
    """How far out the series ends far below rounding, cancels little, and matches g."""
    found = 0.0
    for radius in 2.0 ** np.arange(-40, 40, 0.125):
        with np.errstate(all="ignore"):
            terms = np.array(coefficients) * radius ** (2 * np.arange(_TERMS))
        sizes = np.abs(terms)
        first = sizes[np.flatnonzero(coefficients)[:2]].sum()
        if not (sizes[-8:].max() < 1e-26 * first and sizes.sum() < 10 * first and radius < end):
            break
        with precision(2000):
            if not abs(f(arb(radius**2)) - terms.sum()) < 1e-14 * first:
                break
        found = float(f"{radius:.3g}")
    return min(found, math.nextafter(end, 0))
