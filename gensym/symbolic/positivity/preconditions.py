"""Which rules a kernel is fit for. Failing a test here only spares a search."""

import numpy as np

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.fourier.transform import has_transform
from gensym.symbolic.moments.enclosed_kernel import enclosed
from gensym.symbolic.positivity import necessary
from gensym.symbolic.positivity.verdict import Rule, Verdict


def on_expansions(rule: Rule, radial: Radial) -> Verdict | None:
    """The rule on an exact formula for the kernel, if there is one, as expansions need that."""
    return rule(exact) if (exact := enclosed(radial)).exact else None


def if_scanned(rule: Rule, ripples: bool | None, radial: Radial) -> Verdict | None:
    """The rule, if the transform can be sampled and the tail `ripples` so. None allows either."""
    if radial.parameters or not has_transform(radial):
        return None
    return rule(radial) if ripples in (None, landmarks(radial).ripples) else None


def _has_peak(radial: Radial) -> bool:
    height = necessary.peak(radial)
    return not height.is_infinite and sign(height) == 1


def has_exact_peak(radial: Radial) -> bool:
    return radial.exact and _has_peak(radial)


def is_candidate(radial: Radial) -> bool:
    """Whether a proof is worth seeking. Samples can only spare the search, and claim nothing."""
    if not enclosed(radial).exact or not _has_peak(radial):
        return False
    if radial.parameters:
        return True
    heights = np.abs(sample(radial, landmarks(radial).length * 2.0 ** np.arange(-4, 12)))
    return not (heights > (1 + 1e-9) * float(necessary.peak(radial))).any()


def is_exact_candidate(radial: Radial) -> bool:
    return radial.exact and is_candidate(radial)


def is_polynomial_candidate(radial: Radial) -> bool:
    """A weight times a polynomial changes sign, so few theorems fit, and a scan of it is slow."""
    made = radial.construction
    is_product = made is not None and made.method == "polynomial" and len(made.coefficients) > 1
    # Piecewise polynomials are scanned exactly, which finds the lowest negative frequency.
    is_polynomial = all(piece.expr.is_polynomial(r) for piece in radial.pieces)
    return is_product and not is_polynomial and is_candidate(radial)
