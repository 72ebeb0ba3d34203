"""Disproof on the imaginary axis, for analytic kernels that fail by less than any search shows."""

import math

import sympy as sp
from flint import acb, arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.continuation.axis import even_formulas
from gensym.symbolic.continuation.half_strip import continued, is_analytic_on_axis
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.fourier.contour import regular_radius
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients
from gensym.symbolic.positivity.verdict import Verdict, disproved

_BITS = 256
_STEPS, _RATIO = 240, 1.2


def ridge(radial: Radial) -> Verdict | None:
    """If a definite Ψ is analytic from 0 to iy, then Ψ(iy) = ∫ cosh(ty) dμ for its measure μ.

    Lukacs, Characteristic Functions (1970), Theorem 7.1.1. So Ψ(iy) is positive and log-convex.
    """
    formulas = even_formulas(basis(radial))
    if not (weights := coefficients(radial, _BITS)):
        return None
    unit = sp.S(2) ** round(math.log2(landmarks(radial).length))
    formulas = [at(formula, unit * r) for formula in formulas]
    with precision(_BITS):
        y = 0.99 * min(float(regular_radius(formula)) for formula in formulas)
        last_log, last_slope = arb.nan(), arb.nan()
        for _ in range(_STEPS):
            low, y = y, y * _RATIO
            if not all(is_analytic_on_axis(formula, low, y) for formula in formulas):
                break
            values = (continued(formula)(acb(0, y)).real for formula in formulas)
            value = sum((c * part for c, part in zip(weights, values, strict=True)), arb(0))
            slope = (value.log() - last_log) / (arb(y) - low)
            if value < 0 or slope < last_slope:
                return disproved(
                    f"Ψ is analytic from 0 to {y * float(unit):.4g}i. Were it definite, Ψ(iy) "
                    "would be ∫ cosh(ty) dμ(t) there with μ ≥ 0 (Lukacs 1970, Theorem 7.1.1). But "
                    f"balls show that it is not {'positive' if value < 0 else 'log-convex'}."
                )
            last_log, last_slope = value.log(), slope
    return None
