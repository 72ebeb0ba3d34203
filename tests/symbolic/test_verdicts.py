"""Verdicts that are known from the literature, on both sides of each boundary."""

import math
from itertools import product

import pytest
import sympy as sp

import gensym
from gensym.symbolic.positivity.decision import decide

s = sp.Symbol("s")
SPHERICAL = "(1-r)_+^2 (1 + r/2)"


def cut(formula):
    return f"Piecewise(({formula}, r < 1), (0, True))"


def verdict(formula, dim):
    return decide(gensym.Kernel(formula, dim)._radial, 60)


# Each kernel is positive definite in the given dimension, and not in the next.
LAST_DIMENSION = [
    *[(f"(1-r)_+^({dim + 1}/2)", dim) for dim in range(1, 6)],
    *[(name, 3) for name in ("wendland_c2", "wendland_c4", "wendland_c6", "wu_c2", SPHERICAL)],
    ("cubic_spline", 1),
    ("quintic_spline", 1),
    ("(1-r)_+^3.5 (3.5r + 1)", 2),
    (cut("acos(r) - r*sqrt(1 - r^2)"), 2),
    (cut("(1-r)*cos(pi*r) + sin(pi*r)/pi"), 1),
    (cut("2r^4*log(r) - 7/2*r^4 + 16/3*r^3 - 2r^2 + 1/6"), 3),
    ("sin(r)/r", 3),
    ("besselj(0, r)", 2),
    ("exp(-r)*cos(r)", 2),
    ("exp(-r^2)*cos(3r)", 1),
    ("(1 - 2r^2)*exp(-r^2)", 1),
    ("(1 - r)*exp(-r)", 1),
    ("(1-r/a)_+^4 (4r/a + 1)", 3),
]
GASPARI_COHN = (
    "Piecewise((1 - 5/3*r^2 + 5/8*r^3 + r^4/2 - r^5/4, r < 1),"
    "(4 - 5r + 5/3*r^2 + 5/8*r^3 - r^4/2 + r^5/12 - 2/(3r), r < 2), (0, True))"
)
PROVED = [
    *[(f"exp(-r^{a})", dim) for a in (0.1, 1, 1.999999, 2) for dim in (1, 7)],
    *[("(1+r^2)^(-1/2)", dim) for dim in (1, 2, 3, 10, s)],
    *[(SPHERICAL, 1), (SPHERICAL, 2), (GASPARI_COHN, 3), ("(1 - sqrt(r))_+^2", 3)],
    *[("r^a*besselk(a, r)", 2), ("(3r)^2.7*besselk(2.7, 3r)", 5), ("b*(1 + r/a)*exp(-r/a)", s)],
    *[("(1 + r^1.5)^(-0.3)", 3), ("1 - (1 + r^(-1.5))^(-0.5)", 3), ("(1-r)_+^(a + 2)", 3)],
    *[("erfc(r)", 2), ("log(1 + r^2)/r^2", 2), ("(1 - exp(-r))/r", 2), ("1 + exp(-r^2)", 2)],
    *[("1/(exp(r) + 2 + exp(-r))", 2), ("1/(1 + exp(r))", 1), ("(sin(r)/r)^2", 3)],
    *[("(sin(r) - r*cos(r))/r^3", 5), ("(besselj(1, r)/r)^2", 2)],
    *[("2exp(-r) - exp(-2r)", 2), ("2exp(-r^2) - exp(-r^2/2)", 1), ("exp(-r) - exp(-r^2)/4", 2)],
    *[("(1-r)_+^4 (4r+1) + exp(-r^2)", 3), ("(1-r)_+^2 exp(-r^1.5)", 2)],
]
DISPROVED = [
    *[("(1-r)_+^0.99", 1), ("(1-r)_+^1.49", 2), ("(1-r)_+^1.99", 3), ("(1-r)_+^2.4", 4)],
    *[(f"exp(-r^{a})", dim) for a in (2.000001, 2.1, 3, 4) for dim in (1, 3)],
    *[("exp(-r^(2 + 1/10^20))", 2), ("(1 + r^2.1)^(-0.2)", 2), ("1/(1 + exp(r^2))", 2)],
    *[("2exp(-r^2) - exp(-2r^2)", 2), (cut("exp(-1/(1 - r^2))"), 2), ("quartic_spline", 1)],
    # These fail by less than a double can show.
    *[(cut("exp(-64r^2)"), 2), (cut("exp(-60r)"), 1), ("exp(-r^2) - exp(-2r^2)/10^30", 1)],
    # These are unbounded, constant in disguise, or only semi-definite.
    *[("exp(-r)/r", 3), ("exp(r^2)", 1), ("(1 + r)^2 - r^2 - 2r", 1), (cut("1"), 2)],
    *[("cos(r)", 1), ("cos(r) + cos(sqrt(2)*r)", 1), ("exp(-2sin(r)^2)", 1)],
]


@pytest.mark.parametrize(("formula", "dim"), LAST_DIMENSION)
@pytest.mark.by_default(dim=[3])
def test_both_sides_of_the_last_dimension(formula, dim):
    assert verdict(formula, dim).status == "proved"
    assert verdict(formula, dim + 1).status == "disproved"


@pytest.mark.parametrize(("formula", "dim"), PROVED)
def test_proved(formula, dim):
    found = verdict(formula, dim)
    assert (found.status, found.conditional_order, found.frequency) == ("proved", 0, None)


@pytest.mark.parametrize(("formula", "dim"), DISPROVED)
def test_disproved(formula, dim):
    assert verdict(formula, dim).status == "disproved"


@pytest.mark.parametrize(("formula", "dim"), [("exp(-r^a)", 2), ("(1-r)_+^a", 3), ("askey", s)])
def test_a_verdict_that_depends_on_a_parameter_is_left_open(formula, dim):
    found = verdict(formula, dim)
    assert found.status == "undecided"
    assert "may depend on" in found.reason


def test_the_frequency_lies_where_the_transform_is_negative():
    assert math.pi < verdict("(1+r^2)/(1+r^2+r^4)", 1).frequency < 3 * math.pi
    assert verdict("wendland_c2", 4).frequency > 90


@pytest.mark.parametrize(
    ("formula", "own", "negated"),
    [
        ("-sqrt(1 + r^2)", 1, None),
        ("-sqrt(c^2 + r^2)", 1, None),
        ("multiquadric", None, 1),
        ("r^3", 2, None),
        ("r^2*log(r)", 2, None),
        ("r^1.5", None, 1),
        ("r^3 - r + exp(-r^2)", 2, None),
        ("r^5", None, 3),
        ("r^4*log(r)", None, 3),
        ("-exp(-r^2)", None, 0),
        (f"1 - {SPHERICAL}", None, 1),
        ("r^2", None, None),
        ("-r^2", None, None),
        ("epanechnikov", None, None),
    ],
)
def test_conditional_order(formula, own, negated):
    found = verdict(formula, 2)
    assert (found.status, found.conditional_order, found.negated_order) == (
        "disproved",
        own,
        negated,
    )


@pytest.mark.parametrize(
    ("name", "dim", "order"),
    list(product(("gaussian", "generalized_imq", "wendland_c2"), (1, 2, 3), (2, 4, 6))),
)
def test_the_catalogue_of_generating_functions(name, dim, order):
    report = gensym.verify(gensym.derive(name, dim, order), timeout=60)
    fails = (name, dim, order) == ("wendland_c2", 3, 6)
    assert report.spd.status == ("disproved" if fails else "proved")
    assert report.mass == 1
    assert report.order == (order - 1 if (name, dim) == ("generalized_imq", 1) else order)


def test_waves_within_one_per_cent_of_the_leading_term():
    assert gensym.verify(gensym.derive("wendland_c4", 3, 6)).spd.status == "proved"


@pytest.mark.parametrize("weight", ["wendland_c4", "r^2.3*besselk(2.3, r)", "exp(-sqrt(1+r^2))"])
def test_the_laplacian_method_is_proved_by_construction(weight):
    spd = gensym.verify(gensym.derive(weight, 2, 4, method="laplacian")).spd
    assert spd.status == "proved"
    assert spd.reason.startswith("By construction")


def test_askey_in_a_symbolic_dimension():
    assert verdict("(1-r)_+^((s+1)/2)", s).status == "proved"
    assert verdict("(1-r)_+^(s/2)", s).status != "proved"
