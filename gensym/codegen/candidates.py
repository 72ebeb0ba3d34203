"""The ways to write a closed form, and the choice of one that keeps its digits."""

import math
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np
import sympy as sp

from gensym.codegen.form import Body, Power, Variable, operations, walk
from gensym.codegen.interpreter import run
from gensym.codegen.lowering import Style, Untranslatable, lower
from gensym.codegen.operation_counts import cost
from gensym.codegen.reference_values import ReferenceValues
from gensym.codegen.scheduling import statements
from gensym.support import limits
from gensym.support.checks import Array


class Candidate(NamedTuple):
    """A formula, lowered in one style."""

    expr: sp.Expr
    variable: str
    body: Body

    def __call__(self, xs: Array) -> Array:
        return run(self.body, self.variable, xs)

    @property
    def squaring_error(self) -> float:
        """The relative error that its highest power may add. A table would be ten times slower."""
        exponents = (node.exponent for node in walk(*self.body) if isinstance(node, Power))
        highest = max(exponents, default=0)
        return min(highest, 64) * 2.0**-54 if highest >= 16 else 0.0


def candidate(expr: sp.Expr, variable: str, style: Style, centre: float = 0.0) -> Candidate | None:
    """The formula in this style, unless it has no such form, or one too long to compile."""
    try:
        body = statements(lower(expr, Variable(variable), style, centre))
    except Untranslatable:
        return None
    return Candidate(expr, variable, body) if operations(*body) <= limits.CODE_OPERATIONS else None


def best_candidate(
    expr: sp.Expr, reference: ReferenceValues, variable: str
) -> tuple[Candidate | None, Array]:
    """The first that passes, or else one that fails least, and where among the samples it fails."""
    start, end = reference.start, reference.end
    centre = (start + end) / 2 if end < math.inf else reference.length
    best, failed = None, np.ones(len(reference.xs), dtype=bool)
    relevant = reference.xs < reference.faded()
    for found in _candidates(expr, variable, float(f"{centre:.3g}")):
        failures = reference.failures(found(reference.xs), found.squaring_error)
        if best is None or failures[relevant].sum() < 0.8 * failed[relevant].sum():
            best, failed = found, failures
        if not failed[relevant].any():
            break
    return best, failed


def _candidates(expr: sp.Expr, variable: str, centre: float) -> Iterator[Candidate]:
    """Each distinct one. The verbatim one is last, unless multiplying out costs far more."""
    verbatim, seen = candidate(expr, variable, "verbatim"), set()
    for style in get_args(Style):
        found = verbatim if style == "verbatim" else candidate(expr, variable, style, centre)
        is_long = found and verbatim and cost(found.body, {}) > 2 + 2 * cost(verbatim.body, {})
        for offered in (verbatim, found) if is_long else (found,):
            if offered and offered.body not in seen:
                seen.add(offered.body)
                yield offered
