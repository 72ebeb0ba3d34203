"""From a weight to the generating function of a given order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import sympy as sp

from gensym.errors import DerivationError, InputError
from gensym.support import limits
from gensym.support.checks import as_choice, as_integer
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import TooLarge
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Construction, Radial
from gensym.symbolic.formula.names import substituted, with_positive_symbols
from gensym.symbolic.formula.reading import read
from gensym.symbolic.moments import laplacian
from gensym.symbolic.moments.basis import combination
from gensym.symbolic.moments.coefficients import conditions, degrees_needed, digits_kept, solved
from gensym.symbolic.moments.integrals import closed_forms, enclosures, estimates
from gensym.symbolic.moments.linear import solve_exactly
from gensym.symbolic.moments.radial_calculus import sphere_area
from gensym.symbolic.moments.radial_moments import require_numbers
from gensym.symbolic.moments.requirements import require_moments

# A closed form longer than this serves nobody, so numbers take its place where they can.
_MOST_TERMS, _MOST_TERMS_IF_SYMBOLIC = 150, 2_000


class _Coefficients(NamedTuple):
    """The coefficients c_k = factor · parts[k], and their errors."""

    factor: sp.Expr
    parts: Sequence[sp.Expr]
    radii: Sequence[sp.Expr]


def derive(
    weight: Any,
    dim: Any,
    order: int = 2,
    *,
    support: Any = None,
    method: str = "polynomial",
    params: Mapping[Any, Any] | None = None,
    variable: Any = None,
) -> Radial:
    """The kernel of mass 1 with no moments of degree 1 to `order` − 1. See `gensym.derive`."""
    if as_integer(order, "order", 2) % 2:
        raise InputError(
            f"order must be even, since a radial kernel has no odd moments. Ask for {order + 1}."
        )
    limits.check(order, limits.ORDER, "the order")
    as_choice(method, "method", ("polynomial", "laplacian"))
    given = read(weight, dim, support=support, params=params, variable=variable, order=int(order))
    with precision():
        w, back = with_positive_symbols(given)
        return substituted(_construct(w, int(order) // 2, method), back)


@limited("the derivation", "Ask for a lower order, fix the parameters, or simplify the weight.")
def _construct(w: Radial, size: int, method: str) -> Radial:
    require_moments(w, 2 * size, 2 if method == "polynomial" else 1)
    if method == "laplacian":
        laplacian.require_smoothness(w, size)
    factor, parts, radii = _solve(w, size, method)
    made = Construction(w, method, tuple(factor * part for part in parts), tuple(radii))
    pieces = combination(w, method, factor, parts)
    is_exact = w.exact and not any(radii)
    return replace(w, pieces=pieces, exact=is_exact, construction=made, rounding=0.0)


def _solve(w: Radial, size: int, method: str) -> _Coefficients:
    area = sphere_area(w.dim)
    if w.exact and (integrals := closed_forms(w, degrees_needed(size, method))):
        matrix = conditions([area * value for value in integrals], size, method, w.dim, sp.S)
        try:
            most = _MOST_TERMS_IF_SYMBOLIC if w.parameters else _MOST_TERMS
            factor, parts = solve_exactly(matrix, most)
            # A determinant may vanish through an identity that the algebra does not know.
            if w.parameters or balls.accurate(factor, 10).is_finite():
                return _Coefficients(factor, parts, [sp.S.Zero] * size)
        except ZeroDivisionError:
            _singular(size, method)
        except TooLarge:
            pass
    require_numbers(w)
    return _solve_numerically(w, size, method)


def _solve_numerically(w: Radial, size: int, method: str) -> _Coefficients:
    digits = digits_kept(size)
    try:
        solution = solved(w, size, method, digits, enclosures)
        solution = solution or solved(w, size, method, digits, estimates)
        assert solution
    except ZeroDivisionError:
        _singular(size, method)
    with precision(16 * digits):
        parts = [balls.to_float(c, digits) for c in solution]
        errors = [c - balls.to_fmpq(part) for c, part in zip(solution, parts, strict=True)]
        radii = [balls.to_float(2 * error.abs_upper(), 3) for error in errors]
    return _Coefficients(sp.S.One, parts, radii)


def _singular(size: int, method: str) -> NoReturn:
    if size == 1 or method == "laplacian":
        raise DerivationError(
            "the weight has mass 0, so its moment matrix is singular and it cannot be brought to "
            "mass 1. Take a weight of one sign."
        )
    raise DerivationError(
        f"the moment matrix of this weight is singular at order {2 * size}, as can happen when a "
        "weight changes sign. Ask for another order, or take a weight of one sign."
    )
