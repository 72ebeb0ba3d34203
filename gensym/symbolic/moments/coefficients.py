"""The conditions on the coefficients of a generating function, and their solution in balls."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.budget import cache_if_final
from gensym.symbolic.expression.radial import Construction, Radial
from gensym.symbolic.moments.integrals import enclosures
from gensym.symbolic.moments.linear import solve_in_balls
from gensym.symbolic.moments.radial_calculus import laplacian_factor, sphere_area

Integrals = Callable[[Radial, tuple[int, ...], int], Sequence[arb] | None]


def degrees_needed(size: int, method: str) -> tuple[int, ...]:
    """Those of the weight's moments, for a kernel with `size` coefficients."""
    return tuple(range(0, 4 * size - 2 if method == "polynomial" else 2 * size, 2))


def conditions(
    moments: Sequence[Any], size: int, method: str, dim: sp.Expr, number: Callable[[sp.Expr], Any]
) -> list[list[Any]]:
    """The matrix whose entry (j, k) is the moment of degree 2j of the k-th basis function."""
    if method == "polynomial":
        return [list(moments[j : j + size]) for j in range(size)]
    return [
        [number(laplacian_factor(2 * j, k, dim)) * moments[max(j - k, 0)] for k in range(size)]
        for j in range(size)
    ]


def digits_kept(size: int) -> int:
    """The digits of each coefficient in an inexact kernel."""
    return 45 + 2 * size


def coefficients(radial: Radial, bits: int = 128) -> tuple[arb, ...] | None:
    """Balls that are proved to hold the true coefficients of `basis(radial)`, or None.

    They come from the weight, since a stored kernel's radii may be no more than estimates.
    """
    if radial.parameters or not (made := radial.construction):
        return (arb(1),) if radial.exact and not radial.parameters else None
    if radial.exact:
        return tuple(balls.accurate(c, bits) for c in made.coefficients)
    if not made.weight.exact or not radial.cut_proved:
        return None
    size = len(made.coefficients)
    digits = max(digits_kept(size), bits * 3 // 10)
    try:
        found = solved(made.weight, size, made.method, digits, enclosures)
    except ZeroDivisionError:
        return None
    with precision(bits + 32):
        stored = stored_balls(made)
    return found if found and all(map(arb.overlaps, found, stored)) else None


def stored_balls(made: Construction) -> tuple[arb, ...]:
    """The coefficients with their stored radii, at the working precision. They prove nothing."""
    pairs = zip(made.coefficients, made.radii, strict=True)
    return tuple(balls.number(c) + balls.number(radius) * arb(0, 1) for c, radius in pairs)


@cache_if_final(256)
def solved(
    weight: Radial, size: int, method: str, digits: int, integrals: Integrals
) -> tuple[arb, ...] | None:
    """Raise the precision of the moments until it outlasts the conditioning of their matrix.

    None if there are no such `integrals`. Raises `ZeroDivisionError` if the matrix seems singular.
    """
    for bits in (4 * digits + 8 * size, 6 * digits + 24 * size, 12 * digits + 48 * size):
        with precision(bits + 32):
            if not (values := integrals(weight, degrees_needed(size, method), bits)):
                return None
            area = balls.accurate(sphere_area(weight.dim), bits)
            moments = [area * value for value in values]
            matrix = conditions(moments, size, method, weight.dim, lambda n: arb(int(n)))
            try:
                solution = solve_in_balls(matrix)
            except ZeroDivisionError:
                continue
            # Each error is weighed by what it adds to the last condition.
            shares = [c * entry for c, entry in zip(solution, matrix[-1], strict=True)]
            if sum(x.rad() for x in shares) * 10**digits <= sum(map(abs, shares)) or (
                min(c.rel_accuracy_bits() for c in solution) > 3.4 * digits
            ):
                return tuple(solution)
    raise ZeroDivisionError
