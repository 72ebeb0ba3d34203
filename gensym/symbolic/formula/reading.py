"""A user's name, formula, expression or callable to a `Radial`."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import sympy as sp

from gensym.errors import InputError, warn
from gensym.support import limits
from gensym.support.checks import as_integer
from gensym.support.precision import precision
from gensym.support.timelimit import TimeUp, time_limit
from gensym.symbolic.expression.radial import Radial, r
from gensym.symbolic.formula import catalogue
from gensym.symbolic.formula.building import TreeBuilder
from gensym.symbolic.formula.distance import USUAL_LETTERS
from gensym.symbolic.formula.names import Names, substituted
from gensym.symbolic.formula.notation.alphabet import GREEK, spelling_key
from gensym.symbolic.formula.notation.spellings import is_function
from gensym.symbolic.formula.notation.statement import parse
from gensym.symbolic.formula.notation.syntax import Name
from gensym.symbolic.formula.pieces import cut
from gensym.symbolic.formula.point_values import check_point_values

# A first knot is questioned if it is this small, and this many times smaller than the next.
_GUARD, _GUARD_RATIO = 1e-6, 1e4


def read(
    formula: Any,
    dim: Any,
    *,
    support: Any = None,
    params: Mapping[Any, Any] | None = None,
    variable: Any = None,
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
            if isinstance(formula, sp.Basic) or not callable(formula):
                variable = _variable(variable)
                named = (
                    _named(formula, names, variable, size, order)
                    if isinstance(formula, str)
                    else None
                )
                if named is not None:
                    formula, variable = named, "r"
                return _from_formula(formula, names, variable, size, radius)
    except (TimeUp, RecursionError, MemoryError):
        raise InputError("the formula is too involved to read. Simplify it.") from None
    if params or variable is not None or size.free_symbols:
        raise InputError("a Python callable takes no params or variable, and needs an integer dim.")
    from gensym.symbolic.formula.callables import fit

    return Radial(fit(formula, radius, 2 * order + int(size)), size, exact=False, fitted=True)


def _from_formula(
    formula: Any, names: Names, variable: str | None, dim: sp.Expr, radius: sp.Expr
) -> Radial:
    tree, meaning = names.formula(formula, variable, has_support=radius is not sp.oo)
    expr = TreeBuilder(meaning).expression(tree)
    names.require_all_used(tree)
    if not expr.has(r) and radius is sp.oo:
        raise InputError(
            f"the formula {expr} does not depend on the distance. "
            "Write it in r, or in y for r², as in exp(-a*r**2)."
        )
    radial = replace(cut(expr, dim, radius), rounding=names.decimals.rounding)
    check_point_values(tree, meaning, radial)
    _question_guard(radial)
    if variable is None:
        _question_top_hat(radial)
    typed = expr if radius is sp.oo else sp.Piecewise((expr, r < radius), (0, True))
    return substituted(radial.with_typed(typed), names.originals)


def _question_top_hat(radial: Radial) -> None:
    """As in (1-q)^2 (r<1), where q was meant to be the distance."""
    if any(piece.expr.has(r) for piece in radial.pieces):
        return
    lengths = radial.dim.free_symbols.union(*(piece.end.free_symbols for piece in radial.pieces))
    if names := sorted({symbol.name for symbol in radial.parameters - lengths} & USUAL_LETTERS):
        warn(
            f"{names[0]} is read as a parameter, so the kernel is constant between its steps. "
            'If that is meant, pass variable="r".'
        )


def _question_guard(radial: Radial) -> None:
    """As in where(r < 1e-12, 1, sin(r)/r), whose tiny step would decide the verdict."""
    knot, *later = (piece.end for piece in radial.pieces)
    is_tiny = later and knot.is_number and float(knot) <= _GUARD
    if is_tiny and not (later[0].is_number and float(later[0]) < _GUARD_RATIO * float(knot)):
        warn(
            f"the formula changes at r = {float(knot):g}, and is judged with that step or kink. "
            "If it only guards against r = 0, leave it out: the limit there is taken exactly."
        )


def _variable(variable: Any) -> str | None:
    name = variable.name if isinstance(variable, sp.Symbol) else variable
    if name is None:
        return None
    tree = parse(name, ()).body if isinstance(name, str) and name.strip() else None
    if not isinstance(tree, Name):
        raise InputError(
            f'variable must be a name such as "q", or a SymPy symbol, not {variable!r}.'
        )
    return tree.text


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


def _named(text: str, names: Names, variable: str | None, dim: sp.Expr, order: int) -> Any:
    """The formula in r of the kernel that `text` names, or None if it is a formula itself."""
    limits.check(len(text), limits.FORMULA_LENGTH, "the length of the formula")
    name = catalogue.canonical(text)
    if name == catalogue.GENERALIZED_IMQ:
        return (1 + r**2) ** (2 - order - dim.xreplace(names.originals))
    if catalogue.squashed(text) == "matern" and names.is_fixed("nu"):
        name = "whittle_matern"
    if meanings := catalogue.MEANINGS.get(name):
        listed = " or ".join(f"{other!r}, {catalogue.NAMED[other].formula}" for other in meanings)
        if name not in catalogue.USUALLY:
            raise InputError(f"{text!r} has more than one meaning. Choose {listed}.")
        warn(f"{text!r} may mean {listed}. It is read as the first.")
        name = meanings[0]
    if entry := catalogue.NAMED.get(name):
        cut_off = "" if entry.support is None else f", r < {entry.support}"
        return entry.formula + cut_off
    first, *rest = words = re.split(r"[\s/-]+", text.strip())
    is_letter = len(first) < 2 or spelling_key(first) in GREEK or first == variable
    is_formula = is_letter or names.is_fixed(first) or (rest and is_function(first))
    is_phrase = all(re.fullmatch(r"[a-zA-Zé_0-9]+", word) and word not in "ry" for word in words)
    if first[:1].isalpha() and is_phrase and not is_formula:
        close = ", ".join(map(repr, catalogue.suggestions(text)))
        advice = f"Did you mean {close}?" if close else "`gensym list` shows the names."
        raise InputError(f"{text!r} is neither a kernel's name nor a formula in r. {advice}")
    return None
