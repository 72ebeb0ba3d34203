"""What runs out of time or memory is never stored, and no formula makes for an endless wait."""

import time
from contextlib import suppress

import numpy as np
import pytest
import sympy as sp
from scipy import special

import gensym
from gensym import RBF, DerivationError, GensymWarning, InputError, Kernel, derive, verify
from gensym.models import facts
from gensym.support import limits
from gensym.symbolic.analysis.signs import real_roots
from gensym.symbolic.moments import integrals, radial_moments
from gensym.symbolic.positivity import decision
from gensym.symbolic.verification import summary, verifier


def spin(*_):
    while True:
        time.sleep(0.001)


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("GENSYM_CACHE_DIR", str(tmp_path))


def test_a_fit_that_time_ran_out_on_warns_and_the_next_one_is_right(monkeypatch, empty_cache):
    sites = np.random.default_rng(0).random((30, 2))
    values, k = sites[:, 0] ** 2, Kernel("r^4 log(r)", 2)
    with monkeypatch.context() as patch, pytest.warns(GensymWarning, match="time ran out"):
        patch.setattr(summary, "_SECONDS", 0)
        RBF(k, scale=1).fit(sites, values)
    for kernel in (k, "r^4 log(r)"):
        # Only a tail of degree 2 reproduces a quadratic, however much is smoothed.
        model = RBF(kernel, scale=1, smoothing=1).fit(sites, values)
        assert model.predict([[2, 2]]) == pytest.approx([4])


@pytest.mark.parametrize("setback", [spin, raising(RecursionError), raising(MemoryError)])
def test_a_disproof_is_not_stored_without_its_conditional_order(monkeypatch, empty_cache, setback):
    k = Kernel("r^5 + 0*r", 3)
    with monkeypatch.context() as patch, facts.held():
        patch.setattr(summary, "_SECONDS", 2)
        patch.setattr(decision, "micchelli", setback)
        with pytest.warns(GensymWarning, match="time ran out"):
            assert facts.definiteness(k).order is None
        patch.undo()
        with pytest.warns(GensymWarning, match="time ran out"):
            assert facts.definiteness(k).order is None  # one fit sees one answer
    assert facts.definiteness(k) == ("disproved", 3, -1)


def test_a_time_out_is_quiet_where_no_verdict_could_change_the_fit(monkeypatch, empty_cache):
    k = Kernel("exp(-r^2)/3", 2)
    with monkeypatch.context() as patch:
        patch.setattr(summary, "_SECONDS", 0)
        assert facts.definiteness(k) == ("undecided", None, 1)
    assert facts.definiteness(k) == ("proved", 0, 1)


def test_a_proof_stands_whatever_was_cut_short_on_the_way(monkeypatch, empty_cache):
    monkeypatch.setattr(decision, "_QUICK", (raising(MemoryError), *decision._QUICK))
    assert facts.definiteness(Kernel("exp(-7r^2)", 2)) == ("proved", 0, 1)
    monkeypatch.setattr(summary, "definiteness", raising(AssertionError))
    assert facts.definiteness(Kernel("exp(-7r^2)", 2)) == ("proved", 0, 1)


@pytest.mark.parametrize(
    ("setback", "n"), [(spin, 11), (raising(RecursionError), 12), (raising(MemoryError), 13)]
)
def test_a_moment_is_exact_again_after_a_setback(monkeypatch, setback, n):
    k = Kernel(f"1/((1 + r^2)*({n}^2 + r^2))", 1)
    with monkeypatch.context() as patch:
        patch.setattr(integrals, "_SYMPY_SECONDS", 0.01)
        patch.setattr(sp, "apart", setback)
        assert k.moment(0).is_Float
    assert k.moment(0) == sp.pi / (n * (n + 1))


def test_a_mass_that_time_ran_out_on_is_not_taken_to_diverge(monkeypatch, empty_cache):
    k = Kernel("exp(-171r)", 1)
    with monkeypatch.context() as patch, pytest.raises(DerivationError, match="ran out"):
        patch.setattr(radial_moments, "closed_forms", raising(MemoryError))
        facts.mass(k)
    assert facts.mass(k) == pytest.approx(2 / 171)


@pytest.mark.parametrize(
    "formula",
    [
        "(((1+r)^1000+1)^1000+1)^1000",
        "(((1+r)^300+1)^300+1)^300",
        "exp(-((1+r^9)^1000+1)^1000)",
        "((1+exp(-r)+r^9)^1000+1)^-1000",
        "exp(1000*log((1+r)^1000*(2+r)^1000*(3+r)^1000+1))",
        "(((1+pi)^1000+1)^1000+1)^9*exp(-r)",
        "((1e999-r)^1000+1)^9",
        (((1 + gensym.r) ** 1000 + 1) ** 1000 + 1) ** 1000,
    ],
    ids=lambda formula: str(formula)[:30],
)
def test_nested_powers_are_refused_as_they_are_read(formula):
    with pytest.raises(InputError, match="multiplied out"):
        Kernel(formula, 2)


def test_a_formula_of_high_degree_is_read():
    mass = Kernel("(1+r^100)^-500", 1).moment(0)
    assert float(mass) == pytest.approx(special.beta(0.01, 499.99) / 50, rel=1e-10)


def test_a_mass_beyond_the_doubles_is_not_taken_for_one():
    assert verify(Kernel("exp(1000-r^2)/(1+r^3)", 1), timeout=1).order == 0


def test_a_timeout_reaches_into_cached_steps(monkeypatch):
    def slow(*_):
        for _ in range(20_000):
            time.sleep(0.001)
        pytest.fail("nothing stopped it")

    monkeypatch.setattr(integrals, "_by_rule", slow)
    monkeypatch.setattr(verifier, "_LEAST_SECONDS", 0.1)
    assert verify(Kernel("exp(-173r)", 1), timeout=0.1).mass is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [
        "((1+r)^1000+1)^1000*(r<1)",
        "exp(-((1+r)^1000+1)^1000)",
        "((1+exp(-r))^1000+1)^-1000",
        "((1+r)^1000+1)^19*(r<1)",
        "((1+r)^140+1)^-140",
        "exp(-r)*(1+r)^(-r^1000)",
        "(1e90-r)_+^1000",
        "((1-r^1000)^19+r)*(r<1)",
    ],
)
def test_whatever_is_read_gets_an_answer_or_a_refusal(monkeypatch, formula):
    k = Kernel(formula, 2)
    assert hash(k) == hash(Kernel(formula, 2)) and repr(k).startswith("Kernel(")
    monkeypatch.setattr(limits, "DERIVATION_SECONDS", 2)
    for request in (
        lambda: derive(formula, 2, 4),
        lambda: derive(formula, 2, 4, method="laplacian"),
        lambda: k.moment(2),
        lambda: k.fourier([0, 1]),
        lambda: k.fourier_expr,
        lambda: k.derivative(0.5, 60),
    ):
        with suppress(DerivationError, GensymWarning):
            request()
    assert verify(k, timeout=2).spd.status in ("proved", "disproved", "undecided")


@pytest.mark.parametrize(
    ("polynomial", "roots"),
    [
        (2 - gensym.r**400, [(2 ** (1 / 400), 1)]),
        ((1 - 2 * gensym.r) ** 400 * (1 + gensym.r**301), [(0.5, 400)]),
        (gensym.r * (1 + gensym.r + gensym.r**350), []),
        ((3 - 2 * gensym.r) * (4 - gensym.r) * (1 + gensym.r**302), [(1.5, 1)]),
    ],
)
def test_roots_of_high_degree_are_counted(polynomial, roots):
    found = real_roots(sp.Poly(polynomial), sp.S.Zero, sp.S(3))
    assert found == [(pytest.approx(root, rel=1e-15), count) for root, count in roots]
