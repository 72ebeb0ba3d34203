"""Necessary conditions, the second check of a verdict, and the warning about rounding."""

import math
from dataclasses import replace

import mpmath
import pytest
import sympy as sp

from gensym import Kernel, derive, r, verify
from gensym.symbolic.expression.radial import Piece
from gensym.symbolic.moments.enclosed_kernel import enclosed
from gensym.symbolic.positivity import decision, necessary, recheck
from gensym.symbolic.positivity.decision import decide
from gensym.symbolic.positivity.verdict import Witness, disproved, proved


def verdict(formula, dim):
    return decide(Kernel(formula, dim)._radial, 300)


@pytest.mark.parametrize(
    ("rule", "fails", "passes", "dim"),
    [
        ("growth", "r*sin(r) + 1", "sin(r)/r", 1),
        ("far_value", "exp(-r) - a", "exp(-r) + a", 2),
        ("waves", "cos(a*r)/(1+r^2)^(1/4)", "sin(a*r)/r", 3),
        ("waves", "besselj(1, r)/r", "besselj(2, r)/r^2", 5),
        ("origin", "(1 - r^2*log(r))*exp(-r^2)", "r*besselk(1, r)", 2),
        ("origin", "exp(-r^2)*(1 - a*r^2 - (1+a)*r^4)", "(1+r^2)^(-a)", 2),
        ("origin", "besselj(1, r)/r", "besselj(2, r)/r^2", 5),
        ("knots", "(1-r^2)_+^a", "(1-r)_+^(a+2)", 3),
        ("knots", "max(exp(-r) - r, 0)^1.49", "max(exp(-r) - r, 0)^1.5", 2),
        ("analytic", "Piecewise((exp(-1/(1-r^2)), r<1), (0, True))", "(1-r)_+^4 (4r+1)", 1),
        ("negative_mass", "(1 - (1+a)*r^2)*exp(-r^2)", "(1 - r^2)*exp(-r^2)", 2),
        ("negative_mass", "2exp(-r) - 1/(1+r)", "2exp(-r) + 1/(1+r)", 1),
        ("singular", "exp(cos(a*r))", "cos(r)*exp(-r)", 1),
    ],
)
def test_both_sides_of_a_necessary_condition(rule, fails, passes, dim):
    rule = getattr(necessary, rule)
    assert rule(Kernel(fails, dim)._radial).status == "disproved"
    assert rule(Kernel(passes, dim)._radial) is None


def test_necessary_conditions_reach_a_kernel_with_enclosed_coefficients():
    radial = derive("(1-r^2)_+^2 exp(-r^4)/(1+r^4)", 2, 4)._radial
    assert not radial.exact
    assert "kink of order 2" in necessary.knots(enclosed(radial)).reason


@pytest.mark.parametrize("formula", ["(r^a+r)/(r+r^2)", "exp(-r^2)/(1+(a-1)r^2)"])
def test_what_is_definite_at_one_value_is_not_disproved_for_all(formula):
    assert verdict(formula, 1).status == "undecided"


def test_pieces_that_a_search_found_prove_nothing():
    assert verdict("max(exp(-r), exp(-r)*cos(r))", 2).status == "undecided"


def test_a_witness_holds_at_the_very_doubles():
    assert verdict("cos(r)", 1).witness is None  # 2π is no double
    assert verdict("cos(pi*r)", 1).witness == Witness(((0.0,), (2.0,)), (1.0, -1.0), 0.0)
    witness = verdict("cos(r)", 2).witness
    pairs = list(zip(witness.points, witness.coefficients, strict=True))
    form = mpmath.fsum(c * d * mpmath.cos(math.dist(x, y)) for x, c in pairs for y, d in pairs)
    assert witness.value == pytest.approx(float(form))
    assert witness.value < 0


def test_a_false_witness_is_dropped(monkeypatch):
    """The formula has cancelling poles, and Ψ(0) = 1 + log 9."""
    false = disproved("no", witness=Witness(((0.0,), (0.5,)), (1.0, -1.0), -2.65))
    radial = Kernel("exp(-r) + expint(1,r) - expint(1,9r)", 1)._radial
    assert not recheck.holds(false.witness, radial)
    monkeypatch.setattr(decision, "_QUICK", (lambda _: false, *decision._QUICK))
    assert verdict("exp(-r)", 1).status == "proved"


def test_a_dropped_piece_gives_no_proof():
    typed = Kernel("exp(-r^2)*min(1, erf(30r))", 2)._radial
    wrong = replace(typed, pieces=(Piece(sp.S.Zero, sp.oo, sp.exp(-(r**2))),))
    assert decide(wrong.with_typed(typed.typed), 300).status != "proved"


def test_a_false_proof_is_withdrawn(monkeypatch):
    monkeypatch.setattr(decision, "_QUICK", (lambda _: proved("yes"),))
    assert verdict("exp(-r^4)", 1).witness.value < 0


def test_a_constant_that_is_not_real_raises_no_bare_error():
    report = verify(Kernel("zeta(1/2, -1/3)*exp(-r^2)", 2))
    assert report.spd.status == "undecided"


@pytest.mark.parametrize(
    ("formula", "warns"),
    [
        ("Piecewise((0.6666667 - r + r^3/3, r < 1), (0, True))", True),
        ("(1 - 0.6666667r^2)*exp(-r^2)", True),
        ("(1 - 2.6666667r^2)*exp(-r^2)", False),
        ("0.3989422804014327*exp(-r^2/2)", False),
        ("(1 - 0.5r^2)*exp(-r^2)", False),
    ],
)
def test_the_reason_says_where_rounding_could_decide(formula, warns):
    assert ("Rounding could decide" in verdict(formula, 3).reason) == warns
