"""Smooth kernels, whose transform decays exponentially and takes its sign from a singularity."""

import math
from collections import defaultdict
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis.balls import as_arb, number
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.continuation.axis import even_formulas, first_singularity, is_even
from gensym.symbolic.expression.algebra import at
from gensym.symbolic.expression.functions import FUNCTIONS
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.fourier.contour import BesselTerm, contour_terms, regular_radius
from gensym.symbolic.moments.basis import basis
from gensym.symbolic.moments.coefficients import coefficients
from gensym.symbolic.positivity.body import cover
from gensym.symbolic.positivity.verdict import Verdict, disproved, proved, show

_BITS = 128
_REACHES = tuple(0.25 * 1.15**k for k in range(110))  # in units of the nearest singularity
_MARGIN = 0.75  # the share of the leading term that the others may take


class ExponentialTail(NamedTuple):
    """For t ≥ reach the transform has the sign `side`, and at `reach` at least the size `floor`."""

    singularity: sp.Expr
    side: int
    reach: float
    floor: arb


def nearest_singularity(radial: Radial) -> Verdict | None:
    """Enclosure and tail, with the tail from `fourier.contour`. Bochner's theorem does the rest."""
    tail = exponential_tail(radial)
    claim = (
        f"Ψ is even, and analytic in a strip up to r = i·{show(tail.singularity)}. With the path "
        "of the Hankel integral moved past that singularity, its first term exceeds its others and "
        f"the rest of the path for all t ≥ {tail.reach:g}"
    )
    if tail.side < 0:
        return disproved(f"{claim}. That term is negative, and so is the transform.", tail.reach)
    intervals, disproof = cover(radial, tail.reach, tail.floor)
    return disproof or proved(
        f"Enclosure and tail. {claim}, and is positive. By quadrature with an error bound, the "
        f"transform is positive in ball arithmetic on {intervals} interval(s) that cover the lower "
        "t. So Ψ is strictly positive definite (Bochner)."
    )


def exponential_tail(radial: Radial) -> ExponentialTail:
    """Raises `Unsupported` unless the kernel is even, analytic, and ruled by one singularity."""
    formulas = even_formulas(basis(radial))
    if (nearest := first_singularity(formulas[0], landmarks(radial).length)) is None:
        raise Unsupported("no singularity is seen on the imaginary axis")
    if not (weights := coefficients(radial, _BITS)):
        raise Unsupported("the coefficients are not enclosed")
    unit = sp.S(2) ** math.floor(math.log2(nearest))
    totals: dict[tuple[sp.Expr, Fraction], arb] = defaultdict(arb)
    with precision(_BITS):
        for weight, formula in zip(weights, formulas, strict=True):
            for part in _regular_parts(at(formula, unit * r)):
                own = first_singularity(part, 1.0)
                for term in contour_terms(part, radial.dim, own, float(nearest / unit)):
                    totals[term.height, term.power] += weight * term.coefficient
        terms = [BesselTerm(c, *key) for key, c in totals.items()]
        return _dominated(terms, radial.dim, unit)


def _regular_parts(expr: sp.Expr) -> list[sp.Expr]:
    """The summands, whose singularities may lie close, if each is even and analytic at 0."""
    with suppress(Unsupported):
        if len(parts := _summands(expr)) > 1 and all(map(is_even, parts)):
            return [part for part in parts if regular_radius(part) > 0]
    return [expr]


def _summands(expr: sp.Expr) -> list[sp.Expr]:
    for factor in sp.Mul.make_args(expr):
        if factor.is_Add and not factor.is_polynomial(r):
            return [part for term in factor.args for part in _summands(expr / factor * term)]
    return [expr]


def _dominated(terms: list[BesselTerm], dim: sp.Expr, unit: sp.Expr) -> ExponentialTail:
    lead, *others = sorted(terms, key=lambda term: (float(term.height), term.power))
    if lead.coefficient.contains(0) or any(
        sign(term.height - lead.height) not in (0, 1) for term in others
    ):
        raise Unsupported("the leading term is unknown")
    nu, scale = number(dim / 2 - 1), number(unit)
    against = [term for term in others if not term.coefficient * lead.coefficient > 0]
    for reach in (float(f"{x / float(unit):.2g}") for x in _REACHES):
        x = reach * scale
        if sum((_largest_share(term, lead, nu, x) for term in against), arb(0)) < _MARGIN:
            power = nu + as_arb(lead.power)
            size = abs(lead.coefficient) * x**-power * _bessel_k(power, number(lead.height) * x)
            floor = (1 - _MARGIN) * size * (2 * arb.pi() * scale**2) ** (nu + 1)
            side = 1 if lead.coefficient > 0 else -1
            return ExponentialTail(lead.height * unit, side, reach, floor)
    raise Unsupported("no term outweighs the others")


def _bessel_k(order: arb, x: arb) -> arb:
    """By the table's method, as FLINT's series cancels for x between about 20 and 60."""
    evaluate = FUNCTIONS["besselk"].real_ball
    assert evaluate
    return evaluate(order, x)


def _largest_share(term: BesselTerm, lead: BesselTerm, nu: arb, x: arb) -> arb:
    """A bound on |term/lead| for t ≥ x, as K_μ/K_λ tends monotonically to 1 and e^z·K falls."""
    gap, growth = number(term.height - lead.height), as_arb(lead.power - term.power)
    if not growth <= gap * x:
        return arb.nan()
    z = number(term.height) * x
    orders = _bessel_k(nu + as_arb(term.power), z) / _bessel_k(nu + as_arb(lead.power), z)
    return abs(term.coefficient / lead.coefficient) * orders.max(1) * x**growth * (-gap * x).exp()
