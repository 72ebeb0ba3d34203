"""Checked Chebyshev fits, for where a formula cancels or has no inline form."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gensym.codegen.form import FitRow
from gensym.codegen.reference_values import FARTHEST, NEAREST, NEGLIGIBLE, ReferenceValues
from gensym.errors import DerivationError
from gensym.support.checks import Array
from gensym.symbolic.analysis.chebyshev import Fitter

DEGREE = 15
_MOST_ROWS = 2000
_TOLERANCE = 1e-15
_UNDERFLOW = 1e-306  # smaller doubles begin to lose their digits
_CHECKS = np.array([-1, -0.97, -0.71, -0.38, 0.0, 0.19, 0.55, 0.88, 0.999])
_POWERS = np.array(  # row n holds the coefficients of Tₙ
    [np.pad(chebyshev.cheb2poly(row), (0, DEGREE - n)) for n, row in enumerate(np.eye(DEGREE + 1))]
)


def series(reference: ReferenceValues, end: float) -> tuple[int, tuple[float, ...]] | None:
    """The k and c with f(x) = x^k Σ c_n x^n on [0, end] to full relative accuracy, if any."""
    tiny = NEAREST * reference.length * 2.0**60
    first, second = reference.truth([tiny, 2 * tiny])
    if not (first and np.isfinite(first) and 0 < second / first < math.inf):
        return None
    k = round(math.log2(second / first))
    limit = first / np.float64(tiny) ** k
    for degree, step in product((3, 5, 7, 9, 12, 16, 20), (2, 1)):  # step 2: even powers only
        xs = end * ((1 + chebyshev.chebpts1(degree + 1)) / 2) ** (1 / step)
        rest = reference.truth(xs) / xs**k - limit
        if not np.isfinite(rest).all():
            return None
        fit = chebyshev.Chebyshev.fit(xs**step, rest, degree, [0, end**step])
        dense = fit.convert(kind=polynomial.Polynomial).coef
        powers = np.zeros(step * (len(dense) - 1) + 1)
        powers[::step] = dense
        powers[0] = limit  # pinned, so that the value at 0 is the limit itself
        xs = np.append(end * (1 + _CHECKS[1:]) / 2, end * 4.0 ** -np.arange(3, 24, 2))
        error = abs(polynomial.polyval(xs, powers) - reference.truth(xs) / xs**k)
        if (error <= 2 * _TOLERANCE * abs(limit)).all() and _passes(reference, end, k, powers):
            return k, _floats(powers)
    return None


def _passes(reference: ReferenceValues, end: float, k: int, powers: Array) -> bool:
    """Whether a series holds on every scale: 1/r + K₀(r) is 1/r at both ends of a long stretch."""
    got = reference.xs**k * polynomial.polyval(reference.xs, powers)
    return not reference.failures(np.where(reference.xs < end, got, reference.values)).any()


def table(
    truth: Callable[..., float], start: float, end: float, reference: ReferenceValues | None
) -> list[FitRow]:
    """Fits to `truth(x, step)` all over [start, end), less a sliver at an unbounded origin."""
    xs, known = (reference.xs, reference.values) if reference else (np.empty(0), np.empty(0))
    # Close to overflow, the fitter's own sums need room.
    unit = 2.0**32 if reference and (reference.overflows or (abs(known) > 1e290).any()) else 1.0
    fitter = Fitter(
        lambda x, steps: np.array([truth(x, step) for step in steps], dtype=float) / unit,
        lambda low, high, values: _allowed(reference, low, values * unit) / unit,
        DEGREE,
        checks=_CHECKS,
        known=(xs, known / unit),
        evaluate=lambda u, series: polynomial.polyval(u, _in_powers(series)),
    )
    rows = []
    # An oscillation without end shows at once in a narrow panel far out.
    is_hopeless = end >= FARTHEST and not fitter.panel(end * 0.7, end * 0.7003).passed
    most = 1 if is_hopeless else _MOST_ROWS
    panels = fitter.cover(start, end, most=most, nearest=NEAREST, graded=True)
    for low, high, series, passed in panels:
        coefficients = _in_powers(series) * unit
        if passed and np.isfinite(coefficients).all():
            rows.append(FitRow(low, high, _floats(coefficients)))
        elif high > NEAREST or high == end:
            raise DerivationError(
                f"this kernel has no compiled form: {_MOST_ROWS} polynomials do not fit it "
                f"between r = {start:.3g} and {end:.3g}. If it oscillates without end, give it a "
                "support."
            )
    return rows


def _allowed(reference: ReferenceValues | None, low: float, values: Array) -> float:
    size = float(abs(values).max())
    if reference:
        plateau = reference.plateau(low)
        size = min(size, 4 * max(float(abs(values).min()), plateau))  # where it grows
        size = max(size, NEGLIGIBLE * reference.peak / _TOLERANCE)
        size = max(size, plateau if low < reference.length else 0)
    return 2 * _TOLERANCE * max(size, _UNDERFLOW)


def _in_powers(series: Array) -> Array:
    """`cheb2poly`, a hundred times faster, and without BLAS, whose rounding varies by machine."""
    return (series[:, None] * _POWERS[: len(series), : len(series)]).sum(axis=0)


def _floats(array: Array) -> tuple[float, ...]:
    return tuple(map(float, array))
