"""A user's name, formula, expression or callable to a `Radial`."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import sympy as sp

from gensym.errors import InputError
from gensym.support import limits
from gensym.support.checks import as_integer
from gensym.support.precision import precision
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.formula import catalogue
from gensym.symbolic.formula.names import Names, substituted
from gensym.symbolic.formula.pieces import cut


def read(
    formula: Any,
    dim: Any,
    *,
    support: Any = None,
    params: Mapping[Any, Any] | None = None,
    order: int = 2,
) -> Radial:
    """The radial function that `formula` describes.

    The `order` to be derived sets the exponent of "generalized_imq", and how far out the fit to a
    callable must be accurate.
    """
    try:
        with precision(), time_limit(limits.READING_SECONDS):
            names = Names(params)
            size, radius = _dimension(dim, names), _radius(support, names)
            if isinstance(formula, sp.Lambda) and formula.nargs == {1}:
                formula = formula(r)
            if isinstance(formula, sp.Basic) or not callable(formula):
                expr = _expression(formula, names, size, order)
                names.require_all_used()
                return substituted(_from_expression(expr, size, radius), names.originals)
    except (TimeUp, RecursionError, MemoryError):
        raise InputError("the formula is too involved to read. Simplify it.") from None
    if params or size.free_symbols:
        raise InputError("a Python callable takes no params, and needs an integer dim.")
    from gensym.symbolic.formula.callables import fit

    return Radial(fit(formula, radius, 2 * order + int(size)), size, exact=False, fitted=True)


def _from_expression(expr: sp.Expr, dim: sp.Expr, radius: sp.Expr) -> Radial:
    if not expr.has(r) and radius is sp.oo:
        raise InputError(
            f"the formula {expr} does not depend on the distance. "
            "Write it in r, or in y for r², as in exp(-a*r**2)."
        )
    typed = expr if radius is sp.oo else sp.Piecewise((expr, r < radius), (0, True))
    return cut(expr, dim, radius).with_typed(typed)


def _dimension(dim: Any, names: Names) -> sp.Expr:
    if isinstance(dim, sp.Expr) and dim.free_symbols:
        dim = names.positive(dim, "dim")
        if dim.free_symbols:
            return dim
    limits.check(as_integer(dim, "dim", 1), limits.DIMENSION, "the dimension")
    return sp.Integer(int(dim))


def _radius(support: Any, names: Names) -> sp.Expr:
    if support is None or support is sp.oo or (isinstance(support, Real) and support == math.inf):
        return sp.oo
    return names.positive(support, "support")


def _expression(formula: Any, names: Names, dim: sp.Expr, order: int) -> sp.Expr:
    if not isinstance(formula, str):
        return names.expression(formula, "a formula")
    limits.check(len(formula), limits.FORMULA_LENGTH, "the length of the formula")
    name = catalogue.canonical(formula)
    if name == catalogue.GENERALIZED_IMQ:
        return (1 + r**2) ** (2 - order - dim)
    if entry := catalogue.ENTRIES.get(name):
        expr = names.expression(entry.formula, "a formula")
        if entry.support is None:
            return expr
        return sp.Piecewise((expr, r < _radius(entry.support, names)), (0, True))
    words = re.split(r"[\s/-]+", formula.strip())
    if words[0][:1].isalpha() and all(re.fullmatch(r"\w+", w) and w not in "ry" for w in words):
        known = [*catalogue.ENTRIES, *catalogue.ALIASES, catalogue.GENERALIZED_IMQ]
        close = get_close_matches(name, known, 1)
        advice = f"Did you mean {close[0]!r}?" if close else "`gensym list` shows the names."
        raise InputError(f"{formula!r} is neither a kernel's name nor a formula in r. {advice}")
    return names.expression(formula, "a formula")
