"""The former names of the complex evaluator."""

from collections.abc import Callable

import sympy as sp
from flint import acb

from gensym.symbolic.analysis.balls import complex_function
from gensym.symbolic.expression.unsupported import Unsupported

__all__ = ["Function", "Unsupported", "function"]

Function = Callable[[acb, bool], acb]


def function(expr: sp.Expr, variable: sp.Symbol) -> Function:
    evaluate = complex_function(expr, variable)
    return lambda x, analytic: evaluate(x)
