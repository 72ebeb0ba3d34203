"""The constants that integration and differentiation in R^dim give a radial function."""

import sympy as sp

from gensym.symbolic.moments.mellin import gamma


def sphere_area(dim: sp.Expr) -> sp.Expr:
    return 2 * sp.pi ** (dim / 2) / gamma(dim / 2)


def laplacian_factor(n: int, k: int, dim: sp.Expr) -> sp.Expr:
    """The factor in (−Δ)^k rⁿ = factor · r^(n−2k)."""
    return sp.Mul(*(-(n - 2 * i) * (n - 2 * i + dim - 2) for i in range(k)))
