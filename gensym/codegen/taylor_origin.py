"""The series in y = r² at the origin, for a formula whose recurrence is singular there.

It comes from interpolation at points so close to 0 that every later term is below rounding.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb, ctx

from gensym.support import limits
from gensym.symbolic.analysis import enclosure
from gensym.symbolic.recurrence.differential_equations import y

_TERMS, _BITS = 64, 80


class Origin(NamedTuple):
    """Derivatives up to `smoothness` exist at 0. The series serves for r <= `radius`."""

    smoothness: float
    coefficients: tuple[float, ...] = ()
    radius: float = 0.0


def origin_series(g: sp.Expr, end: float) -> Origin:
    """The even part of g at 0, up to its first odd power, fractional power or logarithm."""
    try:
        f = enclosure.function(g, y)
    except enclosure.Unsupported:
        return Origin(-1)
    for count in (6, limits.TAYLOR_DEGREE // 2 + 2):
        # A term y^p makes the divided difference of order n > p grow like spacing^(p − n).
        wide, narrow = (_interpolate(f, count + 1, bits)[-1] for bits in (_BITS, _BITS + 4))
        if not (wide.is_finite() and narrow.is_finite()):
            return Origin(-1)
        growth = 0 if wide.contains(0) or narrow.contains(0) else abs(narrow / wide).log()
        if (power := count - float(growth) / math.log(16)) < count - 0.01:
            smoothness = math.ceil(2 * power - 0.01) - 1
            if smoothness < 0:
                return Origin(-1)
            bits = int(_BITS / max(power - smoothness // 2, 0.02))
            return Origin(smoothness, _coefficients(f, smoothness // 2 + 1, bits))
    coefficients = _coefficients(f, _TERMS, _BITS)
    return Origin(math.inf, coefficients, _radius(f, coefficients, end))


def _coefficients(f: enclosure.Function, count: int, bits: int) -> tuple[float, ...]:
    """A coefficient that is truly 0 shows itself by changing with the spacing."""
    first, second = (_interpolate(f, count, n) for n in (bits, bits + bits // 8))
    return tuple(
        float(b) if abs(a - b) < 1e-9 * abs(b) else 0.0 for a, b in zip(first, second, strict=True)
    )


def _interpolate(f: enclosure.Function, count: int, bits: int) -> list[arb]:
    """The polynomial through g at y = j/2^bits for j = 1 to `count`, by Newton's formula."""
    with ctx.workprec(bits * (count + 24)):  # the 24 allow for cancellation inside the formula
        spacing = arb(2) ** -bits
        c = [f(acb(j * spacing), False).real for j in range(1, count + 1)]
        for n in range(1, count):
            for j in range(count - 1, n - 1, -1):
                c[j] = (c[j] - c[j - 1]) / (n * spacing)
        for n in range(count - 1, 0, -1):
            for j in range(n - 1, count - 1):
                c[j] -= n * spacing * c[j + 1]
    return c


def _radius(f: enclosure.Function, coefficients: tuple[float, ...], end: float) -> float:
    """How far out the series ends far below rounding, cancels little, and matches g."""
    found = 0.0
    for radius in 2.0 ** np.arange(-40, 40, 0.125):
        with np.errstate(all="ignore"):
            terms = np.array(coefficients) * radius ** (2 * np.arange(_TERMS))
        sizes = np.abs(terms)
        first = sizes[np.flatnonzero(coefficients)[:2]].sum()
        if not (sizes[-8:].max() < 1e-26 * first and sizes.sum() < 10 * first and radius < end):
            break
        with ctx.workprec(2000):
            if not abs(f(acb(radius**2), False).real - terms.sum()) < 1e-14 * first:
                break
        found = float(f"{radius:.3g}")
    return min(found, math.nextafter(end, 0))
