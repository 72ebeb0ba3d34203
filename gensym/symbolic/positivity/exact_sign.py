"""Exact sign: the transform is a positive factor times a polynomial, whose roots are counted."""

from itertools import pairwise

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.signs import real_roots
from gensym.symbolic.expression.radial import Radial, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.spectrum import Spectrum, spectrum
from gensym.symbolic.positivity.transform_sign import BOCHNER
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show


def exact_sign(radial: Radial) -> Verdict | None:
    """A bounded continuous function is definite exactly if its transform is ≥ 0 (Bochner)."""
    factor, poly = _single(spectrum(radial))
    poly = sp.Poly([0 if sign(c) == 0 else c for c in poly.all_coeffs()], t, domain=sp.EX)
    signs = {sign(c) for c in poly.coeffs()}
    claim = f"Exact sign. The transform is {show(factor)} times P(t) = {show(poly.as_expr())}"
    if signs == {1}:
        return proved(f"{claim}, which has no negative coefficient. {BOCHNER}")
    roots = real_roots(poly, sp.S.Zero, sp.oo)
    if sign(poly.LC()) == 1 and not any(count % 2 for _, count in roots):
        found = "only roots of even multiplicity" if roots else "no root"
        return proved(f"{claim}, which ends positive and has {found} for t > 0. {BOCHNER}")
    edges = [0.0, *(root for root, _ in roots)]
    for low, high in pairwise([*edges, 1.25 * edges[-1] or 1.0]):
        for frequency in (float(f"{(low + high) / 2:.3g}"), (low + high) / 2):
            if sign(poly.as_expr().subs(t, sp.Rational(frequency))) == -1:
                return disproved(f"{claim}, which is negative at t = {frequency:.17g}.", frequency)
    return None


def _single(parts: Spectrum) -> tuple[sp.Expr, sp.Poly]:
    """The whole transform as a factor that is positive for t > 0, and a polynomial."""
    if len(parts) == 1 and (factor := next(iter(parts))).is_positive:
        shift = t ** -min(0, *(p.as_coeff_exponent(t)[1] for p in sp.Add.make_args(parts[factor])))
        return factor.expr / shift, sp.Poly(sp.expand(parts[factor] * shift), t, domain=sp.EX)
    if parts and all(f.kind == "power" and f.order.is_Integer for f in parts):
        # Each base is positive, or has its complex conjugate beside it to the same power.
        orders = {f.rate: f.order for f in parts}
        paired = {a for a, n in orders.items() if orders.get(sp.conjugate(a)) == n}
        if all(sign(a) == 1 or (a in paired and sign(sp.im(a))) for a in orders):
            below = sp.Mul(*(1 / f.expr for f in parts))
            above = sp.expand(sp.Add(*(weight * (f.expr * below) for f, weight in parts.items())))
            if not (above := sp.expand_complex(above)).has(sp.I):
                below = sp.expand(below) if below.has(sp.I) else below
                return 1 / below, sp.Poly(above, t, domain=sp.EX)
    raise Unsupported("the transform has several parts")
