"""Checked Chebyshev fits, for where a formula cancels or has no inline form."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gensym.codegen.reference import Reference
from gensym.codegen.samples import NEAREST, NEGLIGIBLE, Samples
from gensym.errors import DerivationError
from gensym.support.checks import Array

DEGREE = 15
_MOST_INTERVALS = 2000
_TOLERANCE = 1e-15
_NODES = chebyshev.chebpts1(DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_CHECKS = np.array([-1, -0.97, -0.71, -0.38, 0.0, 0.19, 0.55, 0.88, 0.999])


class Interval(NamedTuple):
    """A polynomial in u = (x − middle)/half, from its constant term up."""

    start: float
    end: float
    coefficients: tuple[float, ...]


def series(samples: Samples, end: float) -> tuple[int, tuple[float, ...]] | None:
    """The k and c with f(x) = x^k Σ c_n x^n on [0, end] to full relative accuracy, if any."""
    tiny = NEAREST * samples.length * 2.0**60
    first, second = samples.truth([tiny, 2 * tiny])
    if not (first and np.isfinite(first) and second / first > 0):
        return None
    k = round(math.log2(second / first))
    limit = first / tiny**k
    for degree, step in product((3, 5, 7, 9, 12, 16, 20), (2, 1)):  # step 2: even powers only
        xs = end * ((1 + chebyshev.chebpts1(degree + 1)) / 2) ** (1 / step)
        rest = samples.truth(xs) / xs**k - limit
        if not np.isfinite(rest).all():
            return None
        fit = chebyshev.Chebyshev.fit(xs**step, rest, degree, [0, end**step])
        dense = fit.convert(kind=polynomial.Polynomial).coef
        powers = np.zeros(step * (len(dense) - 1) + 1)
        powers[::step] = dense
        powers[0] = limit  # pinned, so that the value at 0 is the limit itself
        xs = np.append(end * (1 + _CHECKS[1:]) / 2, end * 4.0 ** -np.arange(3, 24, 2))
        error = abs(polynomial.polyval(xs, powers) - samples.truth(xs) / xs**k)
        if (error <= 2 * _TOLERANCE * abs(limit)).all():
            return k, _floats(powers)
    return None


def intervals(
    truth: Reference, start: float, end: float, samples: Samples | None
) -> list[Interval]:
    """Polynomials that cover [start, end), or all but a sliver at an unbounded origin."""
    done: list[Interval] = []
    waiting = [(start, end)]
    for _ in range(2 * _MOST_INTERVALS):
        if not waiting:
            return done
        low, high = waiting.pop()
        if (fit := _interval(truth, low, high, samples)) is not None:
            done.append(Interval(low, high, fit))
        elif high > NEAREST:
            cut = high / 4 if not low else (low + high) / 2
            cut = math.sqrt(low * high) if 0 < 8 * low < high else cut
            waiting += [(cut, high), (low, cut)]
    raise DerivationError(
        f"this kernel has no compiled form: {_MOST_INTERVALS} polynomials do not fit it between "
        f"r = {start:.3g} and {end:.3g}. If it oscillates without end, give it a support."
    )


def _interval(
    truth: Reference, low: float, high: float, samples: Samples | None
) -> tuple[float, ...] | None:
    middle, half = (low + high) / 2, (high - low) / 2
    if half < 4 * math.ulp(middle):
        return (float(np.nan_to_num(truth.at(low, half / 4))),)
    values = np.array([truth.at(middle, half * u) for u in _NODES])
    if not np.isfinite(values).all():
        return None
    size = float(abs(values).max())
    xs = np.clip(middle + half * _CHECKS, max(low * (1 + 2.0**-52), NEAREST / 8), high)
    if samples:
        size = min(size, 4 * max(float(abs(values).min()), samples.plateau(low)))  # where it grows
        size = max(size, NEGLIGIBLE * samples.peak / _TOLERANCE)
        size = max(size, samples.plateau(low) if low < samples.length else 0)
    fit = _TO_CHEBYSHEV @ values
    if abs(fit[-2:]).max() > 8 * _TOLERANCE * size:
        return None
    fit += _TO_CHEBYSHEV @ (values - chebyshev.chebval(_NODES, fit))  # removes rounding errors
    powers = chebyshev.cheb2poly(chebyshev.chebtrim(fit, 0.1 * _TOLERANCE * size))
    expected = truth(xs)
    if samples:
        inside = (samples.xs >= low) & (samples.xs < high)
        xs, expected = (
            np.append(xs, samples.xs[inside]),
            np.append(expected, samples.values[inside]),
        )
    error = abs(polynomial.polyval((xs - middle) / half, powers) - expected)
    return None if (error > 2 * _TOLERANCE * size).any() else _floats(powers)


def _floats(array: Array) -> tuple[float, ...]:
    return tuple(map(float, array))
