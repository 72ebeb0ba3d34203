"""How large a formula would be if it were multiplied out, found without doing so.

A time limit cannot stop one long call into FLINT, or one power of a long integer. So sizes are
bounded before such calls are made.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.expression.functions import called

_MOST_DIGITS_IN_ALL = 2 * 10**7


class ExpandedSize(NamedTuple):
    """The degree, in which each symbol and call is a variable, and the digits of a coefficient."""

    degree: float
    digits: float

    @property
    def is_affordable(self) -> bool:
        """Whether a polynomial of this size can be written out within a second or so."""
        return (self.degree + 1) * self.digits <= _MOST_DIGITS_IN_ALL


@lru_cache(maxsize=4096)
def expanded_size(node: sp.Basic) -> ExpandedSize:
    """An estimate, in which a denominator counts as a numerator does.

    >>> from gensym import r
    >>> expanded_size(((1 + r) ** 20 + 1) ** 30).degree
    600.0
    """
    if node.is_Rational:
        return ExpandedSize(0.0, math.log10(max(abs(node.p), node.q)))
    if not node.args or called(node):
        return ExpandedSize(0.0 if node.is_Float else 1.0, 0.0)
    if node.is_Pow:
        times = abs(float(node.exp)) if node.exp.is_Rational else 1
        return ExpandedSize(*(times * x for x in expanded_size(node.base)))
    degrees, digits = zip(*map(expanded_size, node.args), strict=True)
    if node.is_Mul:
        return ExpandedSize(sum(degrees), sum(digits))
    return ExpandedSize(max(degrees), max(digits) + math.log10(len(digits)))
