"""A mass with a parameter can be evaluated at whole values too."""

import pytest
import sympy as sp

from gensym import Kernel


@pytest.mark.parametrize(
    ("formula", "dim", "values"),
    [
        ("(1+r^a)^-4", 2, (1, 2, 3)),
        ("(1+r^a)^-6", 3, (1, 3)),
        ("(1+r^2)^(-a-1)", 1, (sp.Rational(1, 2), 1)),
        ("r^a/(1+r)^(2a+3)", 2, (1, 2)),
        ("(1+r^a)^(-a-2)", 1, (1, 2)),
    ],
)
def test_a_mass_has_no_removable_pole(formula, dim, values):
    mass = Kernel(formula, dim).moment(0)
    for value in values:
        expected = Kernel(formula, dim, params={"a": value}).moment(0)
        found = mass.subs(dict.fromkeys(mass.free_symbols, value))
        assert float(found) == pytest.approx(float(expected), rel=1e-12)
