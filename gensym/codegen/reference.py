"""True values of a formula, against which its floating-point forms are checked."""

import math
from collections.abc import Iterable

import numpy as np
import sympy as sp
from flint import arb

from gensym.support.checks import Array
from gensym.symbolic.analysis import balls


class Reference:
    """A formula in r, in ball arithmetic whose precision rises until a double is pinned down."""

    def __init__(self, expr: sp.Expr) -> None:
        self._function = balls.function(expr)

    def __call__(self, xs: Iterable[float]) -> Array:
        """Rounded values; NaN where the formula has none."""
        return np.array([self.at(x) for x in xs], dtype=float)

    def at(self, x: float, step: float = 0.0) -> float:
        """The value at x + step, the sum being taken exactly."""
        for bits in (96, 160, 320, 1024, 3072, 8192):
            with balls.precision(bits):
                ball = self._function(arb(float(x)) + float(step))
                if not ball.is_finite():
                    if bits > 1024:
                        break
                elif ball.rel_accuracy_bits() > 60:
                    return float(ball.mid())
                elif float(ball.abs_upper()) == 0:
                    return 0.0
        return math.nan
