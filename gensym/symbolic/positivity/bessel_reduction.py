"""Bessel reduction: a polynomial over a power of b² + r² has the transform P·g_ν + Q·g_(ν+1)."""

import sympy as sp

from gensym.symbolic.analysis.signs import sign_on
from gensym.symbolic.expression.radial import Radial, r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.spectrum import Spectrum, spectrum
from gensym.symbolic.positivity.transform_sign import BOCHNER
from gensym.symbolic.positivity.verdict import Verdict, proved, show


def reduced_form(parts: Spectrum) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """b, ν, P and Q, by g_(ν+1) = (2ν/b)·g_ν + t²·g_(ν−1) for g_ν = t^ν·K_ν(bt) (DLMF 10.29.1)."""
    if not parts or not all(f.kind == "bessel" and f.is_positive for f in parts):
        raise Unsupported("the transform is not made of Bessel functions")
    _, b, base = next(iter(parts))
    if not all(f.rate == b and (f.order - base).is_Integer for f in parts):
        raise Unsupported("no recurrence links the Bessel functions")
    nu = base + min(f.order - base for f in parts)
    weights = {int(f.order - nu): weight for f, weight in parts.items()}
    for j in range(max(weights), 1, -1):
        top = weights.pop(j, 0)
        weights[j - 1] = weights.get(j - 1, 0) + top * 2 * (nu + j - 1) / b
        weights[j - 2] = weights.get(j - 2, 0) + top * t**2
    p, q = (sp.expand(weights.get(j, sp.S.Zero)) for j in (0, 1))
    return b, nu, p, q


def bessel_reduction(radial: Radial) -> Verdict | None:
    """Each g_ν is positive, so it is enough that P and Q are nowhere negative."""
    b, nu, p, q = reduced_form(spectrum(radial))
    if not all(sign_on(c.xreplace({t: r}), sp.S.Zero, sp.oo) == 1 for c in (p, q)):
        return None
    return proved(
        f"Bessel reduction. With g_ν = t^ν·K_ν({show(b * t)}) > 0 and the recurrence of K, the "
        f"transform is P·g_ν + Q·g_(ν+1) for ν = {nu}, where P = {show(p)} and Q = {show(q)} "
        f"are nowhere negative. {BOCHNER}"
    )
