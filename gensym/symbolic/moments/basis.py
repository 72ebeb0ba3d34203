"""A derived kernel as Σ c_k·(basis function), in which only the c_k may be inexact.

Poles cancel and pieces join within each basis function, so they do for any values of the c_k.
That is lost once a Float is multiplied into a basis function, where SymPy rounds term by term.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from gensym.symbolic.analysis.balls import without_floats
from gensym.symbolic.expression.algebra import derivative, tidy
from gensym.symbolic.expression.radial import Piece, Radial, r


def basis(radial: Radial) -> tuple[Radial, ...]:
    """The functions that the coefficients multiply. A kernel that was not derived is its own."""
    if not (made := radial.construction):
        return (radial,)
    return tuple(basis_function(made.weight, made.method, k) for k in range(len(made.coefficients)))


@lru_cache(maxsize=512)
def basis_function(weight: Radial, method: str, k: int) -> Radial:
    """r^(2k) w for the method "polynomial", and (−Δ)^k w, piece by piece, for "laplacian"."""
    if k == 0:
        return weight
    if method == "polynomial":
        exprs = [r ** (2 * k) * piece.expr for piece in weight.pieces]
    else:
        before = basis_function(weight, method, k - 1)
        exprs = [_minus_laplacian(piece.expr, weight.dim) for piece in before.pieces]
    return replace(weight, pieces=_with_formulas(weight, exprs), construction=None)


def combination(
    weight: Radial, method: str, factor: sp.Expr, parts: Sequence[sp.Expr]
) -> tuple[Piece, ...]:
    """The pieces of factor·Σ parts[k]·(basis function k)."""
    if method == "polynomial" or len(parts) == 1:
        q = sp.Add(*(part * r ** (2 * k) for k, part in enumerate(parts)))
        return _with_formulas(
            weight, [unspread_product(factor, q, piece.expr) for piece in weight.pieces]
        )
    functions = [basis_function(weight, method, k) for k in range(len(parts))]
    columns = zip(*([piece.expr for piece in f.pieces] for f in functions), strict=True)
    sums = [factor * sp.Add(*map(unspread_product, parts, column)) for column in columns]
    return _with_formulas(weight, sums if any(c.is_Float for c in parts) else [*map(tidy, sums)])


@lru_cache(maxsize=256)
def unrounded(radial: Radial) -> Radial:
    """The kernel with rational numbers for its Floats, so that algebra on it rounds nothing."""
    if radial.exact or radial.fitted:
        return radial
    if not (made := radial.construction):
        formulas = [without_floats(piece.expr) for piece in radial.pieces]
        return replace(radial, pieces=_with_formulas(radial, formulas))
    formulas = [without_floats(piece.expr) for piece in made.weight.pieces]
    weight = replace(made.weight, pieces=_with_formulas(made.weight, formulas))
    parts = [without_floats(c) for c in made.coefficients]
    return replace(radial, pieces=combination(weight, made.method, sp.S.One, parts))


def unspread_product(*factors: sp.Expr) -> sp.Expr:
    """SymPy would spread a Float over a bracket."""
    number, rest = sp.S.One, sp.S.One
    for factor in factors:
        leading, others = factor.as_coeff_Mul()
        number, rest = number * leading, rest * others
    if number.is_Float and rest.is_Add:
        return sp.Mul(number, rest, evaluate=False)
    return sp.Mul(*factors)


def _minus_laplacian(expr: sp.Expr, dim: sp.Expr) -> sp.Expr:
    slope = derivative(expr)
    return tidy(-derivative(slope) - (dim - 1) * slope / r)


def _with_formulas(radial: Radial, exprs: Sequence[sp.Expr]) -> tuple[Piece, ...]:
    return tuple(p._replace(expr=expr) for p, expr in zip(radial.pieces, exprs, strict=True))
