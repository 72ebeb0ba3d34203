"""The orthogonal polynomials behind the factor q of a generating function."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.checks import as_integer
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments.derivation import derive
from gensym.symbolic.moments.integrals import closed_forms, enclosures, estimates
from gensym.symbolic.moments.radial_calculus import sphere_area

_DIGITS = 40


class OrthogonalPolynomials(NamedTuple):
    """P_0 to P_d, with P_(k+1) = (r² − alpha[k])·P_k − beta[k]·P_(k−1); beta[0] is the mass."""

    polynomials: tuple[sp.Expr, ...]
    alpha: tuple[sp.Expr, ...]
    beta: tuple[sp.Expr, ...]


def orthogonal_polynomials(
    weight: str | sp.Expr | Callable[..., Any],
    dim: int | sp.Expr,
    degree: int,
    *,
    support: Any = None,
    params: Mapping[Any, Any] | None = None,
) -> OrthogonalPolynomials:
    """The monic polynomials in r² that are orthogonal under ∫ f g w dx over R^dim.

    The generating function of order 2d+2 is w·Σ P_k(0) P_k(r) / (β_0 ⋯ β_k), for k = 0..d. The
    recurrence comes from the moments by Chebyshev's algorithm (Gautschi 2004, §2.1.7).

    Parameters
    ----------
    weight, dim, support, params
        As for `derive`.
    degree : int
        The highest degree d, in r².

    Returns
    -------
    polynomials : tuple of SymPy expressions
        P_0..P_d in `gensym.r`.
    alpha, beta : tuples of SymPy expressions
        α_0..α_(d−1) and β_0..β_d in P_(k+1) = (r² − α_k)·P_k − β_k·P_(k−1); β_0 is the mass of w.
        They are Floats where `derive` is not exact.

    Examples
    --------
    >>> polynomials, alpha, beta = orthogonal_polynomials("gaussian", dim=2, degree=2)
    >>> polynomials
    (1, r**2 - 1, r**4 - 4*r**2 + 2)
    >>> alpha, beta
    ((1, 3), (pi, 1, 4))
    """
    degree = as_integer(degree, "degree")
    limits.check(degree, limits.ORDER // 2 - 1, "the degree")
    kernel = derive(weight, dim, 2 * degree + 2, support=support, params=params)
    assert kernel.construction
    return _from_moments(kernel.construction.weight, degree, kernel.exact)


@limited("the search for the polynomials", "Ask for a lower degree, or simplify the weight.")
def _from_moments(weight: Radial, degree: int, exact: bool) -> OrthogonalPolynomials:
    w, back = with_positive_symbols(weight)
    degrees = tuple(range(0, 4 * degree + 1, 2))
    if exact and (integrals := closed_forms(w, degrees)):
        rows = _chebyshev([tidy(sphere_area(w.dim) * value) for value in integrals], tidy)
    else:
        rows = _numerically(w, degrees)
    alpha, beta, *coefficients = ([sp.S(x).xreplace(back) for x in row] for row in rows)
    polynomials = (sp.Add(*(c * r ** (2 * k) for k, c in enumerate(row))) for row in coefficients)
    return OrthogonalPolynomials(tuple(polynomials), tuple(alpha), tuple(beta))


def _chebyshev(moments: Sequence[Any], simplified: Callable[[Any], Any]) -> list[list[Any]]:
    """The rows α, β, and the coefficients of each P_k. `mixed[j]` is ∫ r^(2j) P_k w dx."""
    alpha: list[Any] = []
    beta, polynomials = [moments[0]], [[], [1]]
    before, mixed = [0] * len(moments), list(moments)
    for k in range(len(moments) // 2):
        if mixed[k] == 0:
            raise DerivationError(
                f"the weight changes sign, and has no orthogonal polynomial of degree {k + 1}."
            )
        shift = before[k] / before[k - 1] if k else 0
        alpha.append(simplified(mixed[k + 1] / mixed[k] - shift))
        after = [
            simplified(mixed[j + 1] - alpha[k] * mixed[j] - beta[k] * before[j]) if j > k else 0
            for j in range(len(mixed) - 1)
        ]
        older, last = polynomials[-2:]
        columns = zip([0, *last], [*last, 0], [*older, 0, 0], strict=True)
        polynomials.append([simplified(a - alpha[k] * b - beta[k] * c) for a, b, c in columns])
        beta.append(simplified(after[k + 1] / mixed[k]))
        before, mixed = mixed, after
    return [alpha, beta, *polynomials[1:]]


def _numerically(w: Radial, degrees: tuple[int, ...]) -> list[list[Any]]:
    # The algorithm is unstable, so the precision rises until the balls are narrow.
    for bits in (factor * (4 * _DIGITS + 16 * len(degrees)) for factor in (1, 2, 4)):
        with precision(bits):
            area = balls.accurate(sphere_area(w.dim), bits)
            integrals = enclosures(w, degrees, bits) or estimates(w, degrees, bits)
            rows = _chebyshev([area * x for x in integrals], lambda x: x)
        if all(x == 1 or x.rel_accuracy_bits() > 3.4 * _DIGITS for row in rows for x in row):
            return [[1 if x == 1 else balls.to_float(x, _DIGITS) for x in row] for row in rows]
    raise DerivationError("the weight's moments are too near singular for orthogonal polynomials.")
