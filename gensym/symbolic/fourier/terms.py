"""An expression in r as a sum of terms c·r^p·shape(r), which the transform rules take in turn."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression import expander
from gensym.symbolic.expression.radial import r
from gensym.symbolic.expression.unsupported import Unsupported


class Term(NamedTuple):
    """coefficient·r^power·exp(exponent)·rest."""

    coefficient: sp.Expr
    power: sp.Expr
    exponent: sp.Expr
    rest: sp.Expr


@lru_cache(maxsize=256)
def terms(expr: sp.Expr) -> tuple[Term, ...]:
    """Multiply out sums, with sines and cosines as exponentials. Denominators stay whole."""
    products = expander.terms(_without_waves(expr))
    alike = defaultdict(list)
    for product, coefficient in products.items():
        power, exponent, rest = sp.S.Zero, sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(product):
            base, times = factor.as_base_exp()
            if base == r and not times.has(r):
                power += times
            elif not base.has(r) and sign(base) == 1:
                exponent += expander.natural_exponent(base, times)
            else:
                rest *= factor
        constant, exponent = exponent.as_independent(r, as_Add=True)
        alike[power, exponent, rest].append(coefficient * sp.exp(constant))
    totals = {key: sp.Add(*parts) for key, parts in alike.items()}
    return tuple(Term(total, *key) for key, total in totals.items() if total != 0)


def is_even_sum(parts: Sequence[Term]) -> bool:
    """Whether the terms sum to the same formula at −r."""
    total = sp.Add(*(c * r**power * sp.exp(exponent) * rest for c, power, exponent, rest in parts))
    return not terms(total - total.xreplace({r: -r}))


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


def _without_waves(node: sp.Expr) -> sp.Expr:
    """Sines and cosines as exponentials, except in denominators and arguments."""
    if not node.has(r):
        return node
    if isinstance(node, sp.sinc):
        return _without_waves(sp.sin(node.args[0]) / node.args[0])
    if isinstance(node, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return node.rewrite(sp.exp, deep=False)
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
        return node.func(*map(_without_waves, node.args))
    return node
