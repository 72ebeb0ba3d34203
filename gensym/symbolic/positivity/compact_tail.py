"""Enclosure and tail, for a piecewise polynomial of compact support."""

import math

import sympy as sp
from flint import arb, arb_poly

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.fourier.compact import PowerPieces, power_pieces
from gensym.symbolic.positivity.verdict import Verdict, below_zero, disproved, proved

_MOST_PHASE = 3000  # t·support; the Taylor series needs 1.5 bits and 1.4 terms for each unit
_MOST_DEPTH = 60


def compact_tail(radial: Radial) -> Verdict | None:
    pieces = power_pieces(radial)
    if not pieces.origin:
        return None
    decay = min(pieces.origin)
    phases = (8 * 1.25**j for j in range(int(math.log(_MOST_PHASE / 8, 1.25))))
    reaches = (float(f"{phase / pieces.support:.2g}") for phase in phases)
    reach = next((x for x in reaches if _tail_holds(pieces, decay, x)), None)
    if reach is None:
        return None
    with precision(pieces.bits_for(reach)):
        series, error = pieces.taylor(reach)
        zeros = next(k for k in range(len(series)) if not pieces.moment_vanishes(2 * k))
        count, negative = _cover(series.right_shift(zeros), error)
        lead = (2 * arb.pi()) ** (arb(pieces.dim) / 2) * pieces.origin[decay]
    if negative is not None:
        frequency = reach * math.sqrt(negative)
        if not (value := pieces.ball(frequency)) < 0:
            return None
        return disproved(f"The transform at t = {frequency!r} {below_zero(value)}", frequency)
    if not count:
        return None
    return proved(
        f"Enclosure and tail. The transform's Taylor series, with its remainder, is positive in "
        f"ball arithmetic on {count} interval(s) that cover 0 < t ≤ {reach:g}. Beyond, integration "
        f"by parts gives {float(lead):.6g}/t^{decay} from the power r^{decay - pieces.dim} at the "
        "origin, which exceeds the other powers, the waves from the knots and the remainder "
        "together. So Ψ is strictly positive definite (Bochner)."
    )


def _tail_holds(pieces: PowerPieces, decay: sp.Expr, x: float) -> bool:
    """Whether the leading term at the origin exceeds all the others for every t ≥ x."""
    with precision(pieces.bits):
        terms = {p: c * arb(x) ** -number(p) for p, c in pieces.origin.items()}
        margin = terms.pop(decay) - sum(abs(term) for term in terms.values() if not term > 0)
        return margin > 0 and all(
            p >= decay and (margin := margin - size) > 0 for p, size in pieces.amplitudes(x)
        )


def _cover(series: arb_poly, error: arb) -> tuple[int, float | None]:
    """Bisect [0, 1]: the number of positive intervals that cover it, or a negative point."""
    half = arb(1) / 2
    pending, count = [(series(arb_poly([half, half])), error, 0.5, 1)], 0
    while pending:
        poly, error, centre, depth = pending.pop()
        # On [−1, 1] no term exceeds its coefficient, so the smallest can join the error.
        coefficients = poly.coeffs()
        while len(coefficients) > 1 and abs(coefficients[-1]) < error / 1024:
            error += abs(coefficients.pop())
        spread = sum(map(abs, coefficients[1:]), error)
        if coefficients[0] > spread:
            count += 1
        elif coefficients[0] < -spread:
            return 0, centre
        elif depth > _MOST_DEPTH:
            return 0, None
        else:
            for side in (1, -1):
                part = arb_poly(coefficients)(arb_poly([side * half, half]))
                pending.append((part, error, centre + side * 0.5 ** (depth + 1), depth + 1))
    return count, None
