"""One-sided limits of an expression in r: at the origin, at a knot, and at infinity."""

from functools import lru_cache

import sympy as sp

from gensym.support.precision import precision
from gensym.symbolic.analysis.expansions.elementary_series import signed_lead
from gensym.symbolic.analysis.expansions.exact_constants import (
    Inconclusive,
    reduced,
    required_sign,
    with_uncertain_floats,
)
from gensym.symbolic.analysis.expansions.formula_series import settle
from gensym.symbolic.analysis.expansions.monomials import ONE, compare, require_trends, trend
from gensym.symbolic.analysis.expansions.regular_points import value_at
from gensym.symbolic.analysis.expansions.transseries import Transseries
from gensym.symbolic.analysis.parameter_cases import in_every_case
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.unsupported import Unsupported


@lru_cache(maxsize=512)
def limit(expr: sp.Expr, point: sp.Expr, side: str = "+") -> sp.Expr:
    """The one-sided limit, possibly infinite, for all positive values of the parameters.

    Raises `Unsupported` if there is none, or it is unknown. A Float comes back as a number that
    prints alike, but of which `sign` trusts only twelve digits.
    """
    with precision():
        expr, point = with_uncertain_floats(expr), with_uncertain_floats(sp.S(point))
        if point is not sp.oo and (value := value_at(expr, point)) is not None:
            return value
        direction = 1 if side == "+" else -1
        return in_every_case(lambda f, x: settle(_limit, f, x, direction), expr, point)


def _limit(u: Transseries) -> sp.Expr:
    lasting = tuple(term for term in u.terms if compare(term.monomial) != -1)
    is_known = all(compare(m) == -1 for m in u.remainder)
    if is_known and all(t.monomial == ONE and t.is_steady and not t.wave.phase for t in lasting):
        value = Transseries(lasting).amplitude
        return tidy(reduced(value)) if value.is_Add and value.free_symbols else value
    if u.terms and trend(u.terms[0].monomial) == 1:
        return required_sign(signed_lead(u)[0]) * sp.oo
    require_trends(u.monomials)
    if is_known:
        raise Unsupported("the formula is not seen to settle")
    raise Inconclusive("the remainder hides the limit")
