"""The moments ∫ ‖x‖ⁿ Ψ dx of a radial function."""

from functools import lru_cache

import sympy as sp

from gensym.errors import DerivationError
from gensym.symbolic.radial import Radial, r


@lru_cache(maxsize=1024)
def _integral(radial: Radial, n: int) -> sp.Expr:
    power = r ** (n + radial.dim - 1)
    return sum(sp.integrate(sp.expand(power * f), (r, a, b)) for a, b, f in radial.pieces)


def convergence(radial: Radial, n: int) -> str:
    """ "absolute", "conditional" or "divergent"."""
    _, end, f = radial.pieces[-1]
    if end is sp.oo and sp.limit(f * r ** (n + radial.dim), r, sp.oo) != 0:
        return "divergent"
    return "absolute"


def moment(radial: Radial, n: int) -> sp.Expr:
    """∫ ‖x‖ⁿ Ψ dx."""
    if convergence(radial, n) == "divergent":
        raise DerivationError(f"the moment of degree {n} does not exist.")
    return 2 * sp.pi ** (radial.dim / 2) / sp.gamma(radial.dim / 2) * _integral(radial, n)
