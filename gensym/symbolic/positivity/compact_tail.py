"""Enclosure and tail, for a piecewise polynomial of compact support."""

import math

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import number
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.fourier.compact import PowerPieces, power_pieces
from gensym.symbolic.positivity.body import bisect, negative_at
from gensym.symbolic.positivity.verdict import Verdict, proved

_MOST_PHASE = 3000  # t·support; the Taylor series needs 1.5 bits and 1.4 terms for each unit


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
        count, negative = bisect(series.right_shift(zeros), error)
        lead = (2 * arb.pi()) ** (arb(pieces.dim) / 2) * pieces.origin[decay]
    if negative is not None:
        frequency = reach * math.sqrt(negative)
        return negative_at(frequency, value) if (value := pieces.ball(frequency)) < 0 else None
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
