"""The moments ∫ ‖x‖ⁿ Ψ dx of a radial function."""

import sympy as sp
from flint import arb

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.budget import cache_if_final, limited
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments.existence import convergence
from gensym.symbolic.moments.integrals import closed_forms, enclosures
from gensym.symbolic.moments.mellin import gamma

__all__ = ["convergence", "laplacian_factor", "moment", "require_numbers", "sphere_area"]

_DIGITS = 40


def sphere_area(dim: sp.Expr) -> sp.Expr:
    return 2 * sp.pi ** (dim / 2) / gamma(dim / 2)


def laplacian_factor(n: int, k: int, dim: sp.Expr) -> sp.Expr:
    """The factor in (−Δ)^k rⁿ = factor · r^(n−2k)."""
    return sp.Mul(*(-(n - 2 * i) * (n - 2 * i + dim - 2) for i in range(k)))


def require_numbers(radial: Radial) -> None:
    """Refuse to go on to quadrature while there are parameters."""
    if names := sorted(map(str, radial.parameters)):
        raise DerivationError(
            f"no closed form was found in terms of {', '.join(names)}, and quadrature needs "
            f"numbers. Fix them, as in params={{{names[0]!r}: 2}}."
        )


@cache_if_final(1024)
@limited("the search for the moment")
def moment(radial: Radial, n: int) -> sp.Expr:
    """∫ ‖x‖ⁿ Ψ dx: exact where a closed form is known, or else a Float of up to 40 digits."""
    limits.check(n, limits.EXPONENT, "the degree of the moment")
    radial, back = with_positive_symbols(radial)
    if convergence(radial, n) == "divergent":
        raise DerivationError(f"the moment of degree {n} does not exist: its integral diverges.")
    made = radial.construction
    if made and radial.exact and n % 2 == 0 and n < 2 * len(made.coefficients):
        return sp.Integer(n == 0)  # these equations were solved exactly
    source, factors = _combination(radial, n)
    degrees = tuple(factors)
    area = sphere_area(radial.dim)
    if (radial.exact or radial.parameters) and (values := closed_forms(source, degrees)):
        total = sp.Add(*map(sp.Mul, factors.values(), values))
        return tidy(area * total).xreplace(back)
    require_numbers(radial)
    bits = 4 * _DIGITS + 16 * len(degrees)
    with precision(bits):
        pairs = zip(factors.values(), enclosures(source, degrees, bits), strict=True)
        total = sum((balls.accurate(area * factor, bits) * x for factor, x in pairs), arb(0))
    return balls.to_float(total, max(2, min(_DIGITS, total.rel_accuracy_bits() * 3 // 10)))


def _combination(radial: Radial, n: int) -> tuple[Radial, dict[int, sp.Expr]]:
    """The moment as a combination of moments of the weight, by their degrees."""
    if made := radial.construction:
        coefficients = list(enumerate(made.coefficients))
        if made.method == "polynomial":
            factors = {n + 2 * k: c for k, c in coefficients}
        else:
            factors = {n - 2 * k: c * laplacian_factor(n, k, radial.dim) for k, c in coefficients}
        factors = {degree: factor for degree, factor in factors.items() if factor != 0}
        if factors and min(factors) >= 0 and convergence(made.weight, max(factors)) != "divergent":
            return made.weight, factors
    return radial, {n: sp.S.One}
