"""The smoothness of a kernel, and what the report says that a disproved kernel is instead."""

import math

import pytest

from gensym import Kernel, derive, spd_range, verify
from gensym.cli import findings
from gensym.symbolic.analysis.smoothness import smoothness
from gensym.symbolic.positivity.decision import decide

SPHERICAL = "Piecewise((1.5r - 0.5r^3, r < 1), (1, True))"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        *[(f"wendland_c{n}", n) for n in (2, 4, 6)],
        *[("gaussian", math.inf), ("sin(r)/r", math.inf), ("1/cosh(r)", math.inf)],
        *[("exp(-r)", 0), ("exp(-r^1.5)", 1), ("r^3", 2), ("r^4*log(r)", 3)],
        *[("r*besselk(1, r)", 1), ("r^2.5*besselk(2.5, r)", 4), ("cubic_spline", 2)],
        *[("epanechnikov", 0), ("(1-r^2)_+^2.5", 2), ("max(exp(-r^2), 1/2)", 0)],
        *[("abs(1-r^2)^1.5", 1), ("exp(-r^2)*sin(r^2-1)/(r^2-1)", math.inf)],
        ("Piecewise((exp(-1/(1-r^2)), r < 1), (0, True))", math.inf),
        *[("Piecewise((1, r < 1), (0, True))", -1), ("exp(-r)/r", -1), ("log(r)", -1)],
        *[("(1-r)_+^a", 0), ("(1+r^2)^(-a)", math.inf), ("(1-r/a)_+^4 (4r/a+1)", 2)],
        *[("exp(-r^a)", None), ("(1-r^2)_+^a", None), ("(1+a*r)*exp(-r)", None)],
        ("r^3 + r^4*sin(1/r^9)", None),
    ],
)
def test_smoothness(formula, expected):
    assert smoothness(Kernel(formula, 2)._radial) == expected


@pytest.mark.parametrize(
    ("weight", "method", "expected"),
    [("wendland_c4", "laplacian", 2), ("exp(-r^2)*besselj(1,r)/r", "laplacian", math.inf)],
)
def test_the_smoothness_of_a_derived_kernel(weight, method, expected):
    report = verify(derive(weight, 2, 4, method=method), timeout=300)
    assert report.smoothness == expected
    assert "smoothness" in repr(report)


@pytest.mark.parametrize(
    ("formula", "dim", "where"),
    [
        *[(f, 2, "every dimension") for f in ("1-exp(-r)", "r^1.5", "log(1+r^2)", "r^2")],
        *[(f, 2, "every dimension") for f in ("1 - r*besselk(1,r)", "r + c*(1-exp(-r^2))")],
        *[(SPHERICAL, 3, "3-D"), (f"{SPHERICAL} + r", 3, "3-D"), ("1-cos(r)", 1, "1-D")],
        (f"{SPHERICAL} + 2*(1-exp(-r))", 2, "2-D"),
        *[("r^2.1", 2, None), ("1-cos(r)", 2, None), ("min(r, 1)", 2, None), ("r - r^2", 1, None)],
        *[("multiquadric", 2, None), ("exp(-r) - 1", 2, None)],
    ],
)
def test_valid_variograms(formula, dim, where):
    instead = decide(Kernel(formula, dim)._radial, 300)._instead
    assert f"valid variogram in {where}" in instead if where else "variogram" not in instead


@pytest.mark.parametrize(
    ("formula", "statement"),
    [
        ("1-exp(-r)", "valid variogram"),
        ("r^a", "exactly if a ≤ 2"),
        ("r^2*log(r)", "conditionally positive definite of order 2"),
    ],
)
def test_each_form_of_the_report_says_it(formula, statement):
    report = verify(k := Kernel(formula, 2), timeout=300)
    for text in (" ".join(repr(report).split()), report._repr_html_(), findings.verdict(k, report)):
        assert statement in text


@pytest.mark.parametrize(
    ("formula", "is_hinted"), [("1-exp(-r^a)", True), ("r^a", True), ("-exp(-r^a)", False)]
)
def test_the_range_of_a_variogram_points_to_its_covariance(formula, is_hinted):
    found = spd_range(Kernel(formula, 2), "a", timeout=300)
    assert 1 in found.disproved and ("sill minus" in found.reason) == is_hinted


def test_a_report_can_be_made_from_its_first_six_fields():
    report = verify(Kernel("exp(-r^2)", 1))
    fields = (report.mass, report.order, report.spd, report.moments, report.exact, report._radial)
    assert "unknown" in repr(type(report)(*fields))
