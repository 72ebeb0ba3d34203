"""The sign of the transform on 0 ≤ t ≤ T, from balls that cover that range."""

import math
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.asymptotics import integrability
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.low_frequencies import FrequencyBand, LowFrequencies
from gensym.symbolic.fourier.rescaled import BITS, rescaled
from gensym.symbolic.moments.integrals import closed_forms
from gensym.symbolic.positivity.verdict import Verdict, below_zero, disproved

_MOST_DEPTH, _MOST_BANDS = 60, 48
_TOLERANCES = (1e-3, 1e-8, 1e-16)  # of the value that is expected on a band


class BodyCover(NamedTuple):
    """So many intervals with a positive transform cover the range; or it is negative somewhere."""

    intervals: int
    disproof: Verdict | None = None


def cover(radial: Radial, reach: float, floor: float | arb) -> BodyCover:
    """`floor` is a guess at the least value. Raises `Unsupported` if the sign stays unknown."""
    with precision(BITS):
        kernel = rescaled(radial)
        tails = (f for _, f in kernel.formulas(-1) if radial.support == sp.oo)
        if any(integrability(f, sp.oo, 1, radial.dim - 1) != "absolute" for f in tails):
            raise Unsupported("the kernel is not integrable")
        volume, bands = arb(kernel.unit) ** kernel.dim, LowFrequencies(kernel)
        high, expected, intervals = reach * kernel.unit, floor / volume, 0
        for _ in range(_MOST_BANDS):
            band, count, negative = _signed_band(radial, bands, high, expected)
            if negative is not None:
                t = min(max(high * math.sqrt(negative), band.low), high)
                if not (value := band.enclose(t) * volume) < 0:
                    break
                return BodyCover(0, negative_at(t / kernel.unit, value))
            intervals += count
            if not band.low:
                return BodyCover(intervals)
            high, expected = band.low, band.enclose(band.low).lower().max(expected)
    raise Unsupported("the transform is not enclosed down to t = 0")


def negative_at(frequency: float, value: arb) -> Verdict:
    return disproved(f"The transform at t = {frequency!r} {below_zero(value)}", frequency)


def _signed_band(
    radial: Radial, bands: LowFrequencies, high: float, size: arb
) -> tuple[FrequencyBand, int, float | None]:
    for share in _TOLERANCES:
        band = bands.band(high, size * share)
        if not band.low and band.enclose(0).contains(0) and _is_massless(radial):
            band = bands.band(high, size * share, is_massless=True)
        with precision(band.bits):
            count, negative = bisect(band.series, band.error, (band.low / high) ** 2)
        if count or negative is not None:
            return band, count, negative
    raise Unsupported("the transform is too close to 0")


def _is_massless(radial: Radial) -> bool:
    integrals = closed_forms(radial, (0,)) if radial.exact else None
    return integrals is not None and sign(integrals[0]) == 0


def bisect(series: arb_poly, error: arb, low: float = 0.0) -> tuple[int, float | None]:
    """The number of positive intervals that cover [low, 1], or else 0 and any negative point."""
    half, centre, radius = arb(1) / 2, (1 + low) / 2, (1 - low) / 2
    pending, count = [(series(arb_poly([centre, radius])), error, centre, 1)], 0
    is_unsettled = False
    while pending:
        poly, error, centre, depth = pending.pop()
        # On [−1, 1] no term exceeds its coefficient, so the smallest can join the error.
        coefficients = poly.coeffs() or [arb(0)]
        least = error / 1024 / len(coefficients)
        while len(coefficients) > 1 and abs(coefficients[-1]) < least:
            error += abs(coefficients.pop())
        spread = sum(map(abs, coefficients[1:]), error)
        if coefficients[0] > spread:
            count += 1
        elif coefficients[0] < -error:
            return 0, centre
        elif depth > _MOST_DEPTH or not spread > 2 * error:
            is_unsettled = True  # but a negative point may yet be found
            if depth > _MOST_DEPTH:
                break
        else:
            for side in (1, -1):
                part = arb_poly(coefficients)(arb_poly([side * half, half]))
                pending.append((part, error, centre + side * radius * 0.5**depth, depth + 1))
    return 0 if is_unsettled else count, None
