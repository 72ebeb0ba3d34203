"""Enclosure and tail, for any kernel that is rough at the origin or at a knot.

No closed transform is needed. Beyond some T, the first term from the origin exceeds all the rest of
`HighFrequencies`; up to T, balls cover the transform. A continuous integrable function whose
transform is positive is strictly positive definite (Bochner; Wendland 2005, Theorem 6.11).
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import as_arb, number
from gensym.symbolic.analysis.taylor_models import Exponent
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.high_frequencies import HighFrequencies, slowest_decay, steps_for
from gensym.symbolic.fourier.low_frequencies import MOST_PHASE
from gensym.symbolic.fourier.rescaled import BITS, Rescaled, rescaled
from gensym.symbolic.positivity.body import cover, negative_at
from gensym.symbolic.positivity.verdict import Verdict, proved

# By how many powers of t the remainder falls faster than the first term, and Landau's exponent.
_ATTEMPTS = ((3, Fraction(1, 8)), (7, Fraction(1, 7)))
_CHEAP_REACH, _OCTAVES, _SAMPLES = 150, 44, 48


def power_tail(radial: Radial) -> Verdict | None:
    with precision(BITS):
        kernel = rescaled(radial)
        slowest, best = slowest_decay(kernel), None
        for margin, theta in _ATTEMPTS:
            try:
                tail = HighFrequencies(kernel, steps_for(kernel.dim, slowest + margin, theta))
            except Unsupported:
                continue
            reach = next((t for t in _reaches(kernel) if _is_positive_beyond(tail, t)), math.inf)
            if reach > _CHEAP_REACH and (found := _negative_value(tail, kernel)):
                return found
            if reach < (best[0] if best else math.inf):
                best = reach, tail
            if reach < _CHEAP_REACH:
                break
        return _with_body(radial, kernel, *best) if best else None


def _with_body(radial: Radial, kernel: Rescaled, reach: float, tail: HighFrequencies) -> Verdict:
    decay, logs = _leading(tail)
    lead, t = tail.powers[decay, logs] * _full_factor(kernel), arb(reach)
    floor = lead * t ** -as_arb(decay) * t.log() ** logs
    intervals, disproof = cover(radial, reach / kernel.unit, floor)
    size = lead / arb(kernel.unit) ** as_arb(decay)
    logarithm = f"·log(t)^{logs}".removesuffix("^1") if logs else ""
    term = f"{size.str(6, radius=False)}{logarithm}/t^{_exponent(decay)}"
    others = "the other powers, the waves from the knots" if tail.waves else "the other powers"
    return disproof or proved(
        "Enclosure and tail. By quadrature with an error bound, the transform is positive in ball "
        f"arithmetic on {intervals} interval(s) that cover 0 < t ≤ {reach / kernel.unit:g}. "
        f"Beyond, integration by parts gives {term} from the term in "
        f"r^{_exponent(decay - kernel.dim)} at the origin, which exceeds {others} and the "
        "remainder together. So Ψ is strictly positive definite (Bochner)."
    )


def _exponent(power: Exponent) -> str:
    return str(power) if power.denominator == 1 else f"({power})"


def _full_factor(kernel: Rescaled) -> arb:
    return (2 * arb.pi() * arb(kernel.unit) ** 2) ** (arb(kernel.dim) / 2)


def _reaches(kernel: Rescaled) -> Iterator[float]:
    """Frequencies above 1 that are short decimals in the kernel's own unit."""
    for step in range(int(math.log(16 * MOST_PHASE, 1.2))):
        yield float(f"{2 * 1.2**step / kernel.unit:.2g}") * kernel.unit


def _leading(tail: HighFrequencies) -> tuple[Exponent, int]:
    return min(tail.powers, key=lambda rank: (rank[0], -rank[1]))


def _is_positive_beyond(tail: HighFrequencies, reach: float) -> bool:
    """Each term's share of the first is taken at `reach`, and must not grow from there."""
    if not tail.powers:
        return False
    first, t = _leading(tail), arb(reach)
    sizes = {(q, k): c * t ** -as_arb(q) * t.log() ** k for (q, k), c in tail.powers.items()}
    margin = sizes.pop(first)
    against = [(q, k, abs(size)) for (q, k), size in sizes.items() if not size > 0]
    against += [(q, 0, size) for q, size in tail.amplitudes(reach)]
    for q, logs, size in against:
        if q < first[0] or not as_arb(q - first[0]) * t.log() >= logs - first[1]:
            return False
        margin -= size
    return bool(margin > 0)


def _negative_value(tail: HighFrequencies, kernel: Rescaled) -> Verdict | None:
    """Look at a few periods of the waves in each octave in which they could prevail."""
    radii = [float(number(radius)) for radius, _ in tail.waves]
    for start in (2.0**k for k in range(1, _OCTAVES)):
        (_, remainder), *waves = tail.amplitudes(start)
        mean = tail.without_waves(start)
        if not mean + remainder < sum((size for _, size in waves), arb(0)):
            continue
        spans = sorted({2 * math.pi / radius for radius in radii} or {0.0})
        spans += [16.37 * spans[-1]] * (len(spans) > 1)  # waves of several knots must line up
        for t in (start + span * k / _SAMPLES for span in spans for k in range(_SAMPLES)):
            if (value := tail.enclose(t)) < 0:
                return negative_at(t / kernel.unit, value * _full_factor(kernel))
    return None
