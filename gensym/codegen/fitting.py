"""Checked Chebyshev fits, for where a formula cancels or has no inline form."""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gensym.codegen.reference import Reference
from gensym.codegen.samples import NEAREST, NEGLIGIBLE, Samples
from gensym.errors import DerivationError
from gensym.support.checks import Array
from gensym.symbolic.analysis.chebyshev import Fitter

DEGREE = 15
_MOST_INTERVALS = 2000
_TOLERANCE = 1e-15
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
    fitter = Fitter(
        lambda x, steps: np.array([truth.at(x, step) for step in steps], dtype=float),
        partial(_allowed, samples),
        DEGREE,
        checks=_CHECKS,
        known=(samples.xs, samples.values) if samples else (np.empty(0), np.empty(0)),
        evaluate=lambda u, series: polynomial.polyval(u, chebyshev.cheb2poly(series)),
    )
    panels = fitter.cover(start, end, most=_MOST_INTERVALS, nearest=NEAREST, graded=True)
    if any(not panel.passed and panel.end > NEAREST for panel in panels):
        raise DerivationError(
            f"this kernel has no compiled form: {_MOST_INTERVALS} polynomials do not fit it "
            f"between r = {start:.3g} and {end:.3g}. If it oscillates without end, give it a "
            "support."
        )
    return [
        Interval(low, high, _floats(chebyshev.cheb2poly(series)))
        for low, high, series, passed in panels
        if passed
    ]


def _allowed(samples: Samples | None, low: float, high: float, values: Array) -> float:
    size = float(abs(values).max())
    if samples:
        size = min(size, 4 * max(float(abs(values).min()), samples.plateau(low)))  # where it grows
        size = max(size, NEGLIGIBLE * samples.peak / _TOLERANCE)
        size = max(size, samples.plateau(low) if low < samples.length else 0)
    return 2 * _TOLERANCE * size


def _floats(array: Array) -> tuple[float, ...]:
    return tuple(map(float, array))
