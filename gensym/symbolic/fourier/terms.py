"""An expression in r as a sum of terms c·r^p·shape(r), which the transform rules take in turn."""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.enclosure import Unsupported
from gensym.symbolic.expression.radial import r

_MOST_TERMS = 20_000


class Term(NamedTuple):
    """coefficient·r^power·exp(exponent)·rest."""

    coefficient: sp.Expr
    power: sp.Expr
    exponent: sp.Expr
    rest: sp.Expr


@lru_cache(maxsize=256)
def terms(expr: sp.Expr) -> tuple[Term, ...]:
    """Multiply out sums, with sines and cosines as exponentials. Denominators stay whole."""
    one, zero = sp.S.One, sp.S.Zero
    if not expr.has(r):
        return _collect([Term(expr, zero, zero, one)])
    if expr.is_Add:
        return _collect([term for part in expr.args for term in terms(part)])
    if expr.is_Mul:
        return _multiply([terms(part) for part in expr.args])
    if isinstance(expr, sp.sinc):
        return terms(sp.sin(expr.args[0]) / expr.args[0])
    if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return terms(expr.rewrite(sp.exp, deep=False))
    base, power = expr.as_base_exp()
    if not base.has(r) and base.is_positive:
        constant, exponent = sp.expand(power * sp.log(base)).as_independent(r, as_Add=True)
        return (Term(sp.exp(constant), zero, exponent, one),)
    if base == r and not power.has(r):
        return (Term(one, power, zero, one),)
    if power.is_Integer and power > 1:
        if base.is_polynomial(r):
            return terms(sp.expand(expr))
        return _multiply([terms(base)] * int(power))
    return (Term(one, zero, zero, expr),)


def powers(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each power, in a sum of powers of r."""
    found = terms(expr)
    if any(term.exponent != 0 or term.rest != 1 for term in found):
        raise Unsupported(f"{expr} is not a sum of powers")
    return {term.power: term.coefficient for term in found}


def slope(expr: sp.Expr, degree: int = 1) -> sp.Expr:
    """The a of an expression a·r^degree."""
    if (a := sp.expand(expr / r**degree)).has(r):
        raise Unsupported(f"{expr} is not a multiple of {r**degree}")
    return a


def _multiply(factors: list[tuple[Term, ...]]) -> tuple[Term, ...]:
    total, *others = factors
    for factor in others:
        if len(total) * len(factor) > _MOST_TERMS:
            raise Unsupported("the expression has too many terms")
        total = _collect(
            [
                Term(c * d, p + q, e + f, g * h)
                for (c, p, e, g), (d, q, f, h) in product(total, factor)
            ]
        )
    return total


def _collect(found: list[Term]) -> tuple[Term, ...]:
    alike = defaultdict(list)
    for term in found:
        alike[term[1:]].append(term.coefficient)
    totals = {key: sp.Add(*parts) for key, parts in alike.items()}
    return tuple(Term(total, *key) for key, total in totals.items() if total != 0)
