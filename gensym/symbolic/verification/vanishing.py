"""Whether a mass is 1 or a moment is 0, and on what that rests."""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.landmarks import landmarks, sample
from gensym.symbolic.analysis.signs import sign_on
from gensym.symbolic.expression.algebra import tidy
from gensym.symbolic.expression.radial import Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.formula.names import with_positive_symbols
from gensym.symbolic.moments.radial_calculus import sphere_area
from gensym.symbolic.moments.radial_moments import evaluation

ESTIMATE = "an estimate, with no bound on its error"
AS_TYPED, AS_COMPUTED = "to the digits typed", "to the accuracy of the kernel's numbers"
_TABLE_ERROR = 1e-13


class Comparison(NamedTuple):
    """`holds` is None where that is undecided, or depends on the parameters."""

    holds: bool | None
    remark: str = ""


def meets_its_condition(radial: Radial, degree: int) -> Comparison:
    """Whether the moment is 1 for the degree 0, and 0 for any other."""
    value, source, ball = evaluation(radial, degree)
    target = int(degree == 0)
    if source == "exact":
        positive, back = with_positive_symbols(radial)
        found = _exactly_zero(value.xreplace({old: new for new, old in back.items()}) - target)
        if found.holds is None and _is_first_free_moment(positive, degree):
            found = Comparison(False)
    elif source == "estimated":
        found = Comparison(ball is None or ball.contains(target), ESTIMATE)
    elif ball is None:
        found = Comparison(True, "by construction")
    elif ball.contains(target):
        with precision():
            error = abs(ball - target).abs_upper()
            digits = math.floor(-error.log_base(10).upper()) if error else 0
        found = Comparison(True, f"{target} to within 1e{-digits}" if error else "")
    else:
        found = Comparison(False)
    if found.holds is not False:
        return found
    is_within = partial(_within_rounding, radial, degree, value)
    if not (radial.exact or radial.construction) and is_within(_TABLE_ERROR):
        return Comparison(True, found.remark or f"{target} {AS_COMPUTED}")
    if source != "estimated" and is_within(radial.rounding):
        return Comparison(True, f"{target} {AS_TYPED}")
    return found


def _exactly_zero(value: sp.Expr) -> Comparison:
    if not value.free_symbols:
        return Comparison(None if (found := sign(value)) is None else found == 0)
    if _never_vanishes(value := tidy(value)):
        return Comparison(False)
    return Comparison(True if value == 0 or sp.simplify(value) == 0 else None)


def _is_first_free_moment(radial: Radial, degree: int) -> bool:
    """The first moment that the polynomial method leaves free is −P(0), for the next orthogonal
    polynomial P in r². If the weight has one sign, all zeros of P are positive (Szegő, §3.3)."""
    made = radial.construction
    if not made or made.method != "polynomial" or degree != 2 * len(made.coefficients):
        return False
    with suppress(Unsupported):
        signs = {sign_on(expr, start, end) for start, end, expr in made.weight.pieces}
        return signs - {0} in ({1}, {-1})
    return False


def _never_vanishes(value: sp.Expr) -> bool:
    """For positive parameters, wherever the value is finite."""

    def is_not_zero(factor: sp.Expr) -> bool:
        base, power = factor.as_base_exp()
        if isinstance(base, sp.gamma):
            return sign(power) == 1 or sign(base.args[0]) == 1
        return bool(sign(base)) or (sign(power) == -1 and base.is_polynomial())

    return all(map(is_not_zero, sp.Mul.make_args(value)))


def _within_rounding(radial: Radial, degree: int, value: sp.Expr, error: float) -> bool:
    """Whether a relative `error` in the kernel's numbers explains the gap.

    A factor moves the moment by its share of ∫ ‖x‖ⁿ |Ψ| dx, and a length by n + dim times that.
    """
    if not error or radial.parameters:
        return False
    power, step = degree + int(radial.dim), 0.125
    radii = landmarks(radial).length * 2.0 ** np.arange(-24, 12, step)
    with np.errstate(divide="ignore"):
        sizes = np.log(np.abs(sample(radial, radii))) + power * np.log(radii)
    total = np.logaddexp.reduce(sizes[np.isfinite(sizes)]) + math.log(step * math.log(2))
    allowed = error * power * sphere_area(radial.dim) * sp.exp(total)
    gap = balls.accurate(balls.without_floats(value) - int(degree == 0), 10)
    return bool(allowed.is_finite and abs(gap) <= 1.1 * balls.accurate(allowed, 10))
