"""Ranges against the known theorems, against transforms by mpmath, and against `verify`."""

import os
import pickle
import subprocess
import sys
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv
from sympy import Interval, Range, oo, sqrt
from sympy import Rational as Q

import gensym
from gensym import InputError, Kernel, derive, spd_range
from gensym.symbolic.ranges import family, regions

POSITIVE = Interval.open(0, oo)
AMPLE = 600
a, s = sp.symbols("a s", positive=True)


def up_to(end):
    return Interval.Lopen(0, end)


def from_(end):
    return Interval(end, oo)


@cache
def found_for(formula, dim, name="a"):
    return spd_range(Kernel(formula, dim), name, timeout=AMPLE)


def assert_exactly(found, definite):
    assert found.proved == definite
    assert found.disproved == POSITIVE - definite


IN_ANY_DIMENSION = {
    "(1 - a r^2) exp(-r^2)": lambda s: up_to(2 / s),
    "(1 + a r^4) exp(-r^2)": lambda s: up_to(2 / (s + 2)),
    "(1 + a r) exp(-r)": lambda s: up_to(1),
    "(1-r)_+^a": lambda s: from_((s + 1) / 2),
    "(1-r)_+^(a+1) (1 + (a+1) r)": lambda s: from_((s + 3) / 2),
    "exp(-r^a)": lambda s: up_to(2),
    "(1 + r^a)^(-b)": lambda s: up_to(2),
    "exp(-r) cos(a r)": lambda s: up_to(sp.tan(sp.pi / (2 * s))) if s > 1 else POSITIVE,
    "besselj(a, r)/r^a": lambda s: from_(s / 2 - 1) if s > 2 else POSITIVE,
    "exp(-r) - a exp(-2r)": lambda s: up_to(Q(1, 2)),
    "exp(-r^2) - a exp(-r^2/4)": lambda s: up_to(2**-s),
    "r^a besselk(a, r)": lambda s: POSITIVE,
    "r^a": lambda s: sp.EmptySet,
}


@pytest.mark.parametrize("dim", [1, 2, 3, pytest.param(6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("formula", IN_ANY_DIMENSION)
@pytest.mark.ci
def test_known_ranges_in_several_dimensions(formula, dim):
    assert_exactly(found_for(formula, dim), IN_ANY_DIMENSION[formula](sp.S(dim)))


EXACT = [
    ("(1 - r^2 + a r^4) exp(-r^2)", 3, Interval(Q(2, 15), Q(2, 5) + sqrt(6) / 10)),
    *(("(1 + r + a r^2) exp(-r)", dim, up_to(Q(1, 3))) for dim in (1, 2, 3)),
    ("(1-r)_+^4 (1 + a r)", 3, up_to(4)),
    ("(1-r)_+^a (1 + 4r)", 3, from_(4)),
    ("(1-r/l)_+^a", 4, from_(Q(5, 2))),
    ("(1-r^2)_+^a", 1, sp.EmptySet),
    ("b exp(-(r/l)^a)", 3, up_to(2)),
    ("1/cosh(r^a)", 2, up_to(1)),
    ("1 - (r/(1 + r))^a", 2, up_to(2)),
    ("1 - (1 + r^(-3/2))^(-a)", 3, up_to(Q(4, 3))),
    ("(1 + r^2)^(a - 2)", 2, Interval.open(0, 2)),
    ("(1 + a r^2)/(1 + r^2)^3", 2, up_to(1)),
    ("1/(1 + r^2 + a r^4)", 3, up_to(Q(1, 4))),
    ("exp(-r^2) cos(a r)", 3, up_to(sqrt(2))),
    ("exp(-r) (cos(a r) + sin(a r)/a)", 2, up_to(sqrt(3))),
    ("exp(-r) (cos(r) + a sin(r))", 3, sp.FiniteSet(1)),
    ("exp(-r) sin(a r)/r", 4, up_to(sqrt(3))),
    ("gamma(a + 1) (2/r)^a besselj(a, r)", 4, from_(1)),
    ("exp(-r^2) - exp(-a r^2)/2", 2, Interval(Q(1, 2), 1)),
    ("exp(-r) - exp(-a r)/2", 1, Interval(Q(1, 2), 2)),
    ("exp(-r) - a exp(-r^2)", 3, up_to(sp.exp(Q(7, 4)) / (8 * sqrt(sp.pi)))),
    ("exp(-a r^2)", 2, POSITIVE),
    ("exp(-r^2) + a - 1", 3, from_(1)),
    ("(1 - (r/a)^2)_+", 2, sp.EmptySet),
    # At an end the kernel vanishes, so semi-definiteness is all that is left there.
    ("(1 - a) exp(-r)", 2, Interval.open(0, 1)),
    ("exp(-r^2) - exp(-a r^2)", 1, sp.EmptySet),
]


@pytest.mark.parametrize(("formula", "dim", "definite"), EXACT)
def test_exact_ranges(formula, dim, definite):
    assert_exactly(found_for(formula, dim), definite)


def least_of_transform(formula, dim, value):
    """Of Ψ̂/Ψ̂_max on a grid, by Gauss's rule in doubles."""
    k = Kernel(formula, dim, params={"a": value})
    nodes, weights = np.polynomial.legendre.leggauss(24)
    edges = np.linspace(0, min(float(k.support), 50), 201)
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    heights = sp.lambdify(gensym.r, k.expr)(x) * x ** (dim / 2) * np.tile(weights, 200)
    t = np.linspace(1e-3, 30, 400)
    values = jv(dim / 2 - 1, np.outer(t, x)) @ heights / t ** (dim / 2 - 1)
    return values.min() / abs(values).max()


@pytest.mark.parametrize(
    ("formula", "dim"),
    [
        ("(1 - r^2 + a r^4) exp(-r^2)", 3),
        ("exp(-r^2) cos(a r)", 2),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("(1 - a r^2 + a^3 r^4) exp(-r^2)", 1),
                ("(1-r)_+^2 - a (1-2r)_+^2", 1),
                ("exp(-r) - a exp(-r^2)", 3),
                ("exp(-r) - a exp(-2r) + exp(-3r)", 3),
                ("exp(-r^2) - a exp(-2r^2) + exp(-3r^2)", 1),
                ("exp(-r^2) cos(a r)", 5),
                ("exp(-r) cos(a r)", 4),
                ("exp(-r) sin(a r)/r", 4),
                ("exp(-r) (cos(a r) + sin(a r)/a)", 2),
                ("(1-r^a)_+^2", 1),
                ("(1-r)_+^3 + a (1-r^2)_+^2", 1),
            ]
        ),
    ],
)
@pytest.mark.ci
def test_the_transform_changes_sign_at_the_upper_end(formula, dim):
    found = found_for(formula, dim)
    end = float(found.proved.sup)
    inside, outside = (round(end * factor, 6) for factor in (0.995, 1.005))
    assert inside in found.proved and outside in found.disproved
    assert least_of_transform(formula, dim, inside) > -1e-10
    assert least_of_transform(formula, dim, outside) < -1e-8


def test_ends_without_a_closed_form_are_numbers_to_any_precision():
    found = pickle.loads(pickle.dumps(found_for("exp(-r^2) cos(a r)", 2)))
    with mp.workdps(40):
        end = mp.findroot(lambda b: mp.hyp1f1(1, 0.5, -b * b / 4), 1.8)
        assert abs(mp.mpf(str(found.proved.sup.evalf(35))) - end) < 1e-30
    end = found_for("(1 - a r^2 + a^3 r^4) exp(-r^2)", 1).proved.sup
    assert sp.minimal_polynomial(end, a) == 6 * a**4 - 4 * a**2 - 4 * a + 1


def test_a_pole_is_in_neither_set():
    found = found_for("(1 - r^2/(a - 1)) exp(-r^2)", 2)
    assert found.proved == from_(2)
    assert found.disproved == Interval.open(0, 1) | Interval.open(1, 2)
    assert "a = 1. The formula gives no kernel" in found.reason


def test_a_pole_inside_a_piece_is_not_proved_away():
    found = found_for("1/(1 + (a - 3) r^2 + r^4)", 1)
    assert found.proved == from_(5) and found.disproved == Interval.open(1, 5)


def test_nested_models_inherit_the_conditions_of_their_terms():
    assert_exactly(found_for("exp(-r^2) + (1-r)_+^a", 3), from_(2))
    assert_exactly(found_for("exp(-r^2) (1-r)_+^a", 3), from_(2))


def test_derived_kernels():
    assert_exactly(spd_range(derive("exp(-r^a)", 3), "a", timeout=AMPLE), up_to(2))
    assert_exactly(spd_range(derive("(1 + a r) exp(-r)", 1, 4), "a", timeout=AMPLE), up_to(1))
    # The formula is positive again for a < 1/2, but the weight has no mass there.
    found = spd_range(derive("(1 + r^2)^(-a)", 3), "a", timeout=AMPLE)
    assert (found.proved, found.disproved) == (Interval.open(Q(3, 2), oo), sp.EmptySet)


@pytest.mark.slow
def test_derived_kernels_of_order_four():
    found = spd_range(derive("(1 + r^2)^(-a)", 2, 4), "a", timeout=AMPLE)
    assert found.proved == Interval.open(3, oo)
    found = spd_range(derive("exp(-r^a)", 1, 4), "a", timeout=AMPLE)
    assert 2 in found.proved and Interval.open(2, oo).is_subset(found.disproved)


@pytest.mark.slow
def test_dagum_in_its_inner_exponent():
    # No theorem reaches 2 < a < 5/2, and the search there would use any time that it is given.
    found = spd_range(Kernel("1 - (r^a/(1 + r^a))^(4/5)", 3), "a")
    assert up_to(2).is_subset(found.proved) and from_(Q(5, 2)).is_subset(found.disproved)


def test_a_claim_holds_for_all_values_of_the_others():
    found = found_for("(1 - a r^2) exp(-r^2)", s)
    assert found.proved == found.disproved == sp.EmptySet
    assert "may depend on s" in found.reason
    assert found_for("exp(-r^a)", s).proved == up_to(2)


@pytest.mark.parametrize(
    ("make", "last"),
    [
        (lambda: derive("gaussian", 1, 4), 3),
        (lambda: derive("gaussian", 3, 6), 5),
        (lambda: derive("wendland_c4", 2, 4, method="laplacian"), 3),
        (lambda: Kernel("wendland_c2", 5), 3),
        (lambda: Kernel("1 - 3r/2 + r^3/2", 1, support=1), 3),
        (lambda: Kernel("cubic_spline", 3), 1),
        (lambda: Kernel("(1-r)_+^2.5", s), 4),
        (lambda: Kernel("(1-r)_+^50", 1), 99),
        (lambda: Kernel("sin(r)/r", 1), 3),
        (lambda: Kernel("exp(-r^2) cos(r)", 1), 5),
        (lambda: Kernel("(1-r)_+^(s/3 + 1)", s), 3),
        (lambda: Kernel("thin_plate", 2), 0),
        (lambda: Kernel("exp(-r^1.5)", 2), oo),
        (lambda: derive("1/cosh(r)", 2), oo),
        (lambda: derive("gaussian", s, 4), oo),
    ],
)
@pytest.mark.ci
def test_dimensions(make, last):
    found = spd_range(make(), "dim", timeout=AMPLE)
    if last == oo:
        assert (found.proved, found.disproved) == (sp.S.Naturals, sp.EmptySet)
    else:
        assert list(found.proved) == list(range(1, last + 1))
        assert found.disproved == (Range(last + 1, oo) if last else sp.S.Naturals)


VALUES = st.fractions(0, 8, max_denominator=6).filter(bool)
SAMPLED = [*((f, 3) for f in IN_ANY_DIMENSION if "b" not in f), *(row[:2] for row in EXACT[:6])]


def assert_agrees_with_verify(formula, dim, value):
    found = found_for(formula, dim)
    status = gensym.verify(Kernel(formula, dim, params={"a": value}), timeout=AMPLE).spd.status
    assert Q(value) not in {"proved": found.disproved, "disproved": found.proved}.get(status, ())


@pytest.mark.parametrize("formula", ["(1 + a r) exp(-r)", "(1-r)_+^a", "exp(-r^a)", "r^a"])
def test_verify_agrees_at_one(formula):
    assert_agrees_with_verify(formula, 3, 1)


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from(SAMPLED), st.just(1) | VALUES)
def test_verify_never_contradicts_a_range(case, value):
    assert_agrees_with_verify(*case, value)


@pytest.mark.parametrize("verdicts", [0, 3, 8])
def test_less_time_only_shrinks_the_sets(verdicts, monkeypatch):
    formula = "(1-r)_+^2 - a (1-2r)_+^2"
    full, decide, left = found_for(formula, 1), family.decide, iter(range(verdicts))

    def hurried(radial, timeout):
        return decide(radial, 0 if next(left, None) is None else timeout)

    monkeypatch.setattr(family, "decide", hurried)
    found = spd_range(Kernel(formula, 1), "a", timeout=AMPLE)
    assert found.proved.is_subset(full.proved) and found.disproved.is_subset(full.disproved)
    assert found.proved | found.disproved != full.proved | full.disproved
    assert "Time ran out" in found.reason


@pytest.mark.slow
def test_the_hash_seed_changes_nothing():
    cases = [row[:2] for row in EXACT]
    script = f"from gensym import *\nfor c in {cases}: "
    script += "print(spd_range(Kernel(*c), 'a', timeout=600))"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(outputs) == 1


def test_the_print_gives_the_sets_and_then_the_reason():
    lines = str(found_for("(1-r)_+^a", 3)).splitlines()
    assert lines[:3] == ["proved     a ≥ 2", "disproved  0 < a < 2", ""]
    assert lines[3].startswith("Definite for a ≥ 2. Askey")


@pytest.mark.parametrize(
    ("k", "name", "options", "message"),
    [
        (lambda: Kernel("exp(-r^a)", 2), "b", {}, "not a free parameter.*'a' or 'dim'"),
        (lambda: Kernel("exp(-r^a)", 2, params={"a": 1}), "a", {}, "no longer free"),
        (lambda: Kernel("exp(-r^a)", 2), 2, {}, "name of a parameter"),
        (lambda: Kernel("exp(-r^a)", 2), "a", {"timeout": 0}, "timeout"),
        (lambda: Kernel("exp(-r^a)", 2 * a), "a", {}, "part of the dimension"),
        (lambda: "exp(-r^a)", "a", {}, "expected a Kernel"),
    ],
)
def test_bad_input(k, name, options, message):
    with pytest.raises(InputError, match=message):
        spd_range(k(), name, **options)


def test_a_users_own_symbol_names_the_parameter():
    plain = sp.Symbol("a")
    assert spd_range(Kernel(sp.exp(-(gensym.r**plain)), 2), plain).proved == up_to(2)


CELLS = st.sets(st.integers(1, 5)).flatmap(
    lambda cuts: st.lists(
        st.booleans(), min_size=2 * len(cuts) + 1, max_size=2 * len(cuts) + 1
    ).map(lambda cells: (sorted(cuts), cells))
)


@settings(deadline=None, max_examples=25)
@given(CELLS, CELLS)
def test_regions_are_sets(first, second):
    grid = [Q(k, 2) for k in range(1, 13)]

    def members(cuts, cells):
        return {x for x in grid if cells[sum(2 * bool(x > cut) + (x == cut) for cut in cuts)]}

    def seen(region):
        return {x for x in grid if any(x in part.region for part in region.components())}

    x, y = (regions.Region(tuple(map(sp.S, cuts)), tuple(cells)) for cuts, cells in (first, second))
    assert seen(x | y) == members(*first) | members(*second)
    assert seen(x - y) == members(*first) - members(*second)
