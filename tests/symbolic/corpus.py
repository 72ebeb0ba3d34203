"""Weights of every kind, for the tests and for benchmarks/derivation.py."""

import math
from typing import Any, NamedTuple

import mpmath
import numpy as np


class Weight(NamedTuple):
    """`decay` is the p of a tail r^−p. `exact` is None where it depends on dimension and order."""

    name: str
    formula: Any
    exact: bool | None
    support: float | None = None
    decay: float = math.inf

    def cases(self):
        """The (dim, order) at which the moments that the derivation needs converge absolutely."""
        pairs = ((dim, order) for dim in range(1, 6) for order in (2, 4, 6, 8))
        return [(dim, order) for dim, order in pairs if 2 * (order - 2) + dim < self.decay]


def _formulas(exact, *formulas, **options):
    return [Weight(formula, formula, exact, **options) for formula in formulas]


CORPUS = [
    # Exponentials, plain and stretched
    *_formulas(True, "gaussian", "exp(-r)", "exp(-r^4)", "exp(-r^1.5)", "exp(-sqrt(r))", "2^-y"),
    *_formulas(True, "exp(-1e6 r^2)", "exp(-r^2/1e6)", "(1 - exp(-r)) exp(-r)/r"),
    *_formulas(True, "exp(-r^2) + exp(-r)/3", "exp(-(r-1)^2)"),
    *_formulas(False, "exp(-r-sqrt(r))", "1/(1+exp(r^2))", "sech(r)", "exp(-sqrt(1+r^2))"),
    # Matérn and Bessel forms
    *_formulas(True, "matern32", "matern72", "r besselk(1, r)", "r^2.3 besselk(2.3, r)"),
    *_formulas(False, "exp(-r^2) besseli(0, r)"),
    *_formulas(False, "besselj(0, 2r)", support=1),
    *_formulas(True, "besselj(13, r)^2/r^26", decay=27),
    # Rational functions and fractional powers
    *_formulas(True, "(1+r^2)^-10", "(1+r)^-20", decay=20),
    *_formulas(True, "(1+r^2)^(-9/2)", decay=9),
    *_formulas(True, "(1+r^4)^-3", decay=12),
    *_formulas(None, "1/(1+r^2+r^4)^3", decay=12),
    *_formulas(False, "1/(1+r+r^19)", decay=19),
    *_formulas(False, "exp(-r^2)/(1+r^2)"),
    *_formulas(True, "(1-r)_+^(5/2)", "(1-r^2)_+^(1/3)", "(1-sqrt(r))_+^3", "(1-r^3)_+^3"),
    # Logarithms
    *_formulas(True, "-sqrt(1-r) log(1-r)", "1 - r^2 + 2r^2 log(r)", support=1),
    *_formulas(True, "log(2-r)", support=1),
    *_formulas(False, "log(1+r) exp(-r^2)", "log(1+exp(-r^2))"),
    # Trigonometric windows
    *_formulas(True, "cos(pi r/2)", "cos(pi r/2)^2", "0.54 + 0.46cos(pi r)", support=1),
    *_formulas(None, "sinc(pi r)", support=1),
    *_formulas(True, "exp(-r) (2 + cos(r))"),
    # Bumps, and erfc
    *_formulas(False, "exp(-1/(1-r^2))", "exp(-1/(1-r))", support=1),
    *_formulas(True, "erfc(r)", "erfc(r^2)"),
    *_formulas(False, "erfc(r) exp(-r)"),
    # Polynomials and splines
    *_formulas(True, "wendland_c6", "wu_c2", "triweight", "cubic_spline", "quartic_spline"),
    *_formulas(True, "quintic_spline", "min(1, 2-r)_+"),
    # Python callables
    Weight("callable Gaussian", lambda r: math.exp(-r * r), False),
    Weight("callable Wendland", lambda r: np.maximum(1 - r, 0) ** 4 * (4 * r + 1), False),
    Weight("callable kink", lambda r: np.exp(-abs(r - 1 / 3)), False, support=2),
    Weight("callable power", lambda r: (1 + r * r) ** -9.5, False, decay=19),
    Weight("callable mpmath", lambda r: mpmath.sech(r) ** 2, False),
]
