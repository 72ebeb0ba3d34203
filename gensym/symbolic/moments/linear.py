"""Solve A c = (1, 0, ..., 0), exactly or in ball arithmetic. Both raise `ZeroDivisionError`
where A is singular."""

from collections.abc import Sequence
from itertools import chain

import sympy as sp
from flint import arb, arb_mat, fmpz_mpoly

from gensym.symbolic.expression.algebra import Field, TooLarge

_MOST_BITS = 12_000


def solve_exactly(
    matrix: Sequence[Sequence[sp.Expr]], most_terms: int
) -> tuple[sp.Expr, list[sp.Expr]]:
    """The solution as a factor times polynomials that share no divisor, by Bareiss's elimination.

    Raises `TooLarge` once a polynomial has more than `most_terms` terms.
    """
    size, field = len(matrix), Field(chain(*matrix))
    entries, denominator = field.over_one_denominator(chain(*matrix))
    content = _divisor(entries, field)
    rows = [
        [*(entry / content for entry in entries[i * size : (i + 1) * size]), field.one * (i == 0)]
        for i in range(size)
    ]
    pivot = field.one
    for k in range(size):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k].is_zero())
        if max(map(len, chain(*rows))) > most_terms:
            raise TooLarge
        previous, top = pivot, rows[k]
        if (pivot := top[k]).is_zero():
            raise ZeroDivisionError
        for row in rows[:k] + rows[k + 1 :]:
            row[k + 1 :] = [
                (pivot * row[j] - row[k] * top[j]) / previous for j in range(k + 1, size + 1)
            ]
    common = _divisor([row[-1] for row in rows], field)
    solution = [row[-1] / common for row in rows]
    if next(x for x in solution if x).coeffs()[-1] < 0:
        common, solution = -common, [-x for x in solution]
    if any(c.bit_length() > _MOST_BITS for x in (*solution, pivot / common) for c in x.coeffs()):
        raise TooLarge
    factor = sp.Mul(*field.factors(common * denominator, pivot * content))
    return factor, [field.expression(x) for x in solution]


def _divisor(polynomials: Sequence[fmpz_mpoly], field: Field) -> fmpz_mpoly:
    common = field.one * 0
    for polynomial in polynomials:
        common = common.gcd(polynomial)
    return common or field.one


def solve_in_balls(matrix: Sequence[Sequence[arb]]) -> list[arb]:
    """Enclosures of the solution, at the current precision."""
    unit = arb_mat([[int(i == 0)] for i in range(len(matrix))])
    return arb_mat(matrix).solve(unit, algorithm="precond").entries()
