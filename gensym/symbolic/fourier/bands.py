"""Transforms of band-limited kernels, as densities on balls and masses on their spheres."""

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.radial import r, t
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.terms import Term, is_even_sum, slope, terms


class SpectralBall(NamedTuple):
    """`density` for t < edge, and a mass on the sphere t = edge that has the sign of `sphere`.

    `sphere` is None if what lies on the sphere is a derivative of a mass.
    """

    edge: sp.Expr
    density: sp.Expr
    sphere: sp.Expr | None = sp.S.Zero


def bands(expr: sp.Expr, dim: sp.Expr) -> list[SpectralBall]:
    """Those of a bounded sum of terms J_ν(ar)/r^ν and, in odd dimensions, e^(iar)/rⁿ."""
    waves = [term for term in terms(expr) if term.rest == 1]
    found = [sonine_band(*_as_sonine(term), dim) for term in terms(expr) if term.rest != 1]
    if not waves:
        return found
    if not (dim.is_Integer and dim.is_odd and is_even_sum(waves)):
        raise Unsupported("the waves have no elementary transform")
    lines: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for c, power, exponent, _ in waves:
        side = sign(edge := slope(exponent / sp.I))
        if side is None or not (power.is_Integer and power < 0):
            raise Unsupported("a term is no decaying wave")
        # Each gives a power of t − edge times its sign. The powers alone cancel, as Ψ has no pole.
        if side > 0:
            n = -power
            lines[edge] += 2 * sp.pi * c * sp.I**n * (edge - t) ** (n - 1) / sp.factorial(n - 1)
    return found + [_raised(edge, sp.expand(line), dim) for edge, line in lines.items()]


def sonine_band(c: sp.Expr, nu: sp.Expr, a: sp.Expr, dim: sp.Expr) -> SpectralBall:
    """That of c·J_ν(ar)/r^ν, by Sonine's integral."""
    excess = sign(nu + 1 - dim / 2)
    if sign(a) != 1 or excess not in (0, 1):
        raise Unsupported("the transform may not be a measure")
    if not excess:
        return SpectralBall(a, sp.S.Zero, c)
    scale = c * 2 ** (dim - nu) * sp.pi ** (dim / 2) / (a**nu * sp.gamma(nu + 1 - dim / 2))
    return SpectralBall(a, scale * (a**2 - t**2) ** (nu - dim / 2))


def _as_sonine(term: Term) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    wave = term.rest
    if not isinstance(wave, sp.besselj) or term.exponent != 0 or term.power != -wave.order:
        raise Unsupported("not a Bessel kernel")
    return term.coefficient, wave.order, slope(wave.argument)


def _raised(edge: sp.Expr, density: sp.Expr, dim: sp.Integer) -> SpectralBall:
    """From the line to R^dim, by steps f → −2πf′/t. Each turns a jump into a mass."""
    sphere: sp.Expr | None = sp.S.Zero
    for _ in range(dim // 2):
        if sphere is not None and sign(sphere) is None:
            raise Unsupported("a jump may be 0")
        sphere = density.xreplace({t: edge}) if sphere is not None and not sign(sphere) else None
        density = sp.expand(-2 * sp.pi * density.diff(t) / t)
    if density.has(sp.I, r):
        raise Unsupported("the density is not seen to be real")
    return SpectralBall(edge, density, sphere)
