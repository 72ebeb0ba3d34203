"""Taylor coefficients in 1-D from the formula's derivatives, for where the recurrence cancels."""

import math

import numpy as np

from gensym.support.checks import Array
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.budget import limited
from gensym.symbolic.expression.radial import Radial


@limited("differentiating the kernel", "Lower the degree.")
def taylor_coefficients(radial: Radial, x: float, degree: int) -> Array:
    """Those of Ψ(|x|), at an x inside a piece."""
    expr = next(piece.expr for piece in radial.pieces if abs(x) < piece.end)
    coefficients = [double_function(expr)(abs(x))]
    for n in range(1, degree + 1):
        expr = derivative(expr) / n
        coefficients.append(double_function(expr)(abs(x)))
    return np.array(coefficients) * math.copysign(1, x) ** np.arange(degree + 1)
