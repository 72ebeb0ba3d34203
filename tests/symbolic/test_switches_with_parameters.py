"""A switch is settled for all positive values of the parameters, or refused."""

import pytest
import sympy as sp

import gensym
from gensym import InputError, Kernel


@pytest.mark.parametrize(
    "formula",
    [
        "max(exp(-2r), exp(-a*r))",
        "max(exp(-r), exp(-a*r))",
        "max(exp(-a*r), exp(-b*r))",
        "abs(exp(-2r) - exp(-a*r))",
        "min(exp(-r^a), exp(-r^2))",
        "min(r^-a, r^-2, 1)",
        "max(1 - r^a, 1 - r^2, 0)",
        "max((1+r)^-a, (1+r)^-2)",
        "max(1 - r^(a-2), 0)*exp(-r)",
        "max(1 - a^r, 0)*exp(-r)",
    ],
)
def test_branches_that_swap_at_one_value_of_a_parameter_are_refused(formula):
    with pytest.raises(InputError, match="params="):
        Kernel(formula, 1)


@pytest.mark.parametrize(
    "formula", ["max(exp(-r), exp(-(1+a)*r))", "min(1, r^-a)", "max(exp(-r/a), 2exp(-2r/a))"]
)
@pytest.mark.parametrize("a", [0.25, 1, 3])
def test_branches_that_keep_their_order_are_settled(formula, a):
    general, fixed = (sp.sympify(Kernel(formula, 1, params=p)) for p in (None, {"a": a}))
    general = general.subs(dict.fromkeys(general.free_symbols - {gensym.r}, a))
    for x in (0.1, 0.9, 5):
        assert float(general.subs(gensym.r, x)) == pytest.approx(float(fixed.subs(gensym.r, x)))


def test_a_power_of_0_must_be_positive():
    with pytest.raises(InputError, match=r"0\^\(a - 1\).*_\+"):
        Kernel("max(1 - r, 0)^(a - 1)", 1)
    assert Kernel("(1 - r)_+^(a - 1)", 1).support == Kernel("max(1 - r, 0)^a", 1).support == 1
