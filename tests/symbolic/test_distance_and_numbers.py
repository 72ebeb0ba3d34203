"""The name of the distance, floats, parameters, kernels' names, and the way back to SymPy."""

import json
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special

import gensym
from gensym import GensymWarning, InputError, Kernel, derive, r, verify
from gensym.cli import main
from gensym.symbolic.formula import catalogue

a, h, q, x, y = sp.symbols("a h q x y")


def test_the_only_free_symbol_is_the_distance():
    assert derive("(1-q/2)^4 (2q+1)", 3, support=2).expr.subs(r, 0) == 21 / (16 * sp.pi)
    assert derive("(1-x)^2", 3, support=1) == derive("askey", 3)


@pytest.mark.parametrize(
    ("formula", "arguments"),
    [
        ((1 - q / 2) ** 3, {"support": 2}),
        (sp.Eq(sp.Function("W")(q), sp.Max(1 - q / 2, 0) ** 3), {}),
        (sp.Lambda((q, a), sp.Max(1 - q / a, 0) ** 3), {"params": {a: 2}}),
        ((1 - h / a) ** 3, {"support": a, "params": {a: 2}}),
        ("(1 - h/a)_+^3", {"params": {"a": 2}}),
        ("(1 - h/r)_+^3", {"params": {"r": 2}, "variable": h}),
        ("(1 - y/2)_+^3", {"variable": "y"}),
        ("(1 - ar)_+^3", {"params": {"a": 0.5}}),
        (r"(1 - \varepsilon \xi)_+^3", {"params": {"ε": 0.5}, "variable": r"\xi"}),
    ],
)
def test_ways_to_name_the_distance(formula, arguments):
    assert Kernel(formula, 3, **arguments) == Kernel("(1 - r/2)_+^3", 3)


def test_two_free_symbols_need_a_choice():
    with pytest.raises(InputError, match="variable="):
        Kernel("1 - h/a", 1, support=1)
    assert str(Kernel("1 - h/a", 1, support=1, variable="h").expr) == "1 - r/a"
    assert str(Kernel("1 - h/a", 1, support="a").expr) == "1 - r/a"


@pytest.mark.parametrize("variable", ["h", "2q", "", 3, "a"])
def test_a_variable_that_cannot_be_the_distance(variable):
    with pytest.raises(InputError):
        Kernel("exp(-a*q)", 1, params={"a": 1}, variable=variable)


def test_a_constant_is_printed_so_that_it_reads_back():
    k = Kernel("c", 1, support=1, variable="r")
    assert repr(k) == "Kernel('c', dim=1, support=1, variable='r')"


def test_the_command_line_takes_a_variable(capsys):
    assert main(["derive", "exp(-h/a)", "--dim", "1", "--variable", "h", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["expr"] == "exp(-r/a)/(2*a)"


@pytest.mark.parametrize(
    "formula",
    ["exp(-y^2/2)", "exp(-(x^2+y^2))", "exp(-|y|)", "exp(-y*y)", "sin(y)/y", 1 / (1 + y**2)],
)
def test_y_stays_the_square_with_a_warning(formula):
    with pytest.warns(GensymWarning, match="y stands for r²"):
        k = Kernel(formula, 2)
    assert k == Kernel(formula, 2, variable="r") == Kernel(str(formula).replace("y", "(r^2)"), 2)


@pytest.mark.parametrize(
    "formula", ["exp(-y)", "(y^2 - 4y + 2) exp(-y)", "(1-y)_+^2", "r exp(-y^2)"]
)
def test_plain_uses_of_y_are_quiet(formula):
    assert Kernel(formula, 2) == Kernel(formula.replace("y", "(r^2)"), 2)


MODELS = {
    "spherical": lambda u: 1 - 1.5 * u + 0.5 * u**3,
    "pentaspherical": lambda u: 1 - 15 / 8 * u + 5 / 4 * u**3 - 3 / 8 * u**5,
    "cubic_covariance": lambda u: 1 - 7 * u**2 + 35 / 4 * u**3 - 7 / 2 * u**5 + 3 / 4 * u**7,
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("length", [300, 347.0, 0.3, 12.7, 4567.0, 1234.5, 2.5e-4, 85_000.0])
def test_floats_that_sympy_has_multiplied_out(name, length):
    k = Kernel(MODELS[name](r / length), 3, support=length)
    exact = Kernel(name, 3).expr.subs(r, r / sp.Rational(str(length)))
    assert sp.expand(k.expr - exact) == 0


def test_rounding_does_not_disprove():
    spherical = Kernel(1 - 1.5 * r / 300 + 0.5 * (r / 300) ** 3, 3, support=300)
    inner = -(r**5) / 4 + r**4 / 2 + 5 / 8 * r**3 - 5 / 3 * r**2 + 1
    outer = 1 / 12 * r**5 - r**4 / 2 + 5 / 8 * r**3 + 5 / 3 * r**2 - 5 * r + 4 - 2 / 3 / r
    gaspari_cohn = Kernel(sp.Piecewise((inner, r < 1), (outer, r < 2), (0, True)), 3)
    for ours, named in zip(
        gaspari_cohn.expr.args, Kernel("gaspari_cohn", 3).expr.args, strict=True
    ):
        assert sp.expand(ours.expr - named.expr) == 0
    assert [verify(k, timeout=600).spd.status for k in (spherical, gaspari_cohn)] == ["proved"] * 2


@pytest.mark.parametrize(
    ("value", "exact"),
    [
        *[(5 / 3, "5/3"), ("1.6666666666666667", "5/3"), ("1.66666666666667", "5/3")],
        *[(0.1 + 0.2, "3/10"), (np.float32(1 / 3), "1/3"), (1e-20 / 3, f"1/{3 * 10**20}")],
        *[(x, x) for x in ("1.000000001", "1.6666666667", "0.333", "1.00000000000000000001")],
        *[(1.000000001, "1.000000001"), (1 + 1e-14, "1.00000000000001"), (math.pi, repr(math.pi))],
        *[(-2, "-2"), (0, "0"), (-1 / 3, "-1/3")],
    ],
)
def test_the_number_that_a_float_stands_for(value, exact):
    assert Kernel("b + r", 1, params={"b": value}).expr == r + sp.Rational(Fraction(exact))


def test_a_random_float_keeps_its_digits():
    rng = random.Random(0)
    for value in [rng.lognormvariate(0, 5) for _ in range(100)]:
        assert Kernel(value * r, 1).expr == sp.Rational(repr(value)) * r


@pytest.mark.parametrize(
    ("factor", "order"),
    [("0.3989422804014327", 4), ("0.39894", 4), ("0.3989422804024327", 0), ("0.4", 0), ("0.39", 0)],
)
def test_the_order_to_the_digits_typed(factor, order):
    k = pickle.loads(pickle.dumps(Kernel(f"{factor}*(1.5-0.5r^2)*exp(-r^2/2)", 1)))
    report = verify(k, timeout=600)
    assert (report.order, "to the digits typed" in str(report)) == (order, order > 0)


def test_assumptions_are_honoured_or_refused():
    b = sp.Symbol("b", negative=True)
    with pytest.raises(InputError, match="not to be positive"):
        Kernel(sp.exp(b * r), 1)
    with pytest.raises(InputError, match="assumed to be negative"):
        Kernel(sp.exp(b * r), 1, params={b: 2})
    assert Kernel(sp.exp(b * r), 1, params={b: -2}).expr == sp.exp(-2 * r)


def test_a_nugget_built_in_sympy_is_refused():
    with pytest.raises(InputError, match="nugget"):
        Kernel(sp.Piecewise((1.1, x <= 0), (sp.exp(-x), True)), 2)
    assert Kernel(sp.Piecewise((1, sp.Eq(x, 0)), (sp.sin(x) / x, True)), 2).expr == sp.sin(r) / r


def ball_overlap(dim):
    return lambda u: special.betainc((dim + 1) / 2, 0.5, max(1 - u * u, 0))


def self_convolved(f, edge):
    def overlap(u):
        return integrate.quad(lambda s: f(s) * f(s - u), u - edge, edge)[0] if u < 2 * edge else 0

    return lambda u: overlap(u) / overlap(0)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *zip(["triangular", "circular", "spherical"], map(ball_overlap, (1, 2, 3)), strict=True),
        ("pentaspherical", ball_overlap(5)),
        ("bohman", self_convolved(lambda s: math.cos(math.pi * s), 0.5)),
        ("tricube", lambda u: max(1 - u**3, 0) ** 3),
        ("poly6", lambda u: max(1 - u**2, 0) ** 3),
        ("spiky", lambda u: max(1 - u, 0) ** 3),
        ("lucy", lambda u: (1 - 6 * u**2 + 8 * u**3 - 3 * u**4) * (u < 1)),
        ("M4", lambda u: max(2 - u, 0) ** 3 - 4 * max(1 - u, 0) ** 3),
        ("logistic", lambda u: special.expit(u) * special.expit(-u)),
        ("Top-hat", lambda u: u < 1),
        ("Matérn 5/2", lambda u: (1 + u + u * u / 3) * math.exp(-u)),
        ("cubic", lambda u: u**3),
    ],
)
def test_named_kernels(name, expected):
    whole = sp.sympify(Kernel(name, 1))
    for u in (0.2, 0.7, 1.3):
        assert float(whole.subs(r, u)) == pytest.approx(float(expected(u)), abs=1e-12)


def test_families_take_params():
    assert Kernel("stable", 2, params={"alpha": 2}) == Kernel("gaussian", 2)
    assert Kernel("matern", 2, params={"nu": 1}) == Kernel("whittle", 2)
    assert Kernel("generalized_cauchy", 2, params={"α": 2, "β": 2}) == Kernel("cauchy", 2)


@pytest.mark.parametrize("name", sorted(catalogue.NAMED.keys() - catalogue.ENTRIES.keys()))
def test_a_name_is_its_listed_formula(name):
    entry = catalogue.NAMED[name]
    assert Kernel(name, 2) == Kernel(entry.formula, 2, support=entry.support)


def test_a_name_with_two_meanings_lists_them():
    with pytest.raises(InputError, match=r"'biweight'.*'quartic_spline'"):
        Kernel("quartic", 1)
    with pytest.warns(GensymWarning, match=r"'optcosine'.*'raised_cosine'"):
        assert Kernel("cosine", 1).expr == sp.cos(sp.pi * r / 2)


@pytest.mark.parametrize(
    "name", ["tetraspherical", "sextic_spline", "inverse_quartic", "m7", "dagum"]
)
def test_no_hint_points_to_another_kernel(name):
    with pytest.raises(InputError, match="gensym list"):
        Kernel(name, 2)


@pytest.mark.parametrize("formula", ["cubic_spline", "exp(-r)", "(cos(r) - r)_+", "(1 - r/a)_+"])
def test_sympify_gives_the_whole_function(formula):
    k = Kernel(formula, 2)
    assert Kernel(sp.sympify(k), 2) == k
    assert k.support == math.inf or sp.sympify(k).subs(r, 3 * k.support) == 0


def test_sympy_takes_a_kernel_for_its_function():
    k = Kernel("(1-r)_+^2", 2)
    assert [sp.diff(k, r).subs(r, u) for u in (sp.S.Half, 2)] == [-1, 0]
    assert [(k * r).subs(r, 2), sp.integrate(k, (r, 0, 5))] == [0, sp.Rational(1, 3)]
    assert sp.lambdify(r, k)(np.array([0.5, 2])).tolist() == [0.25, 0]


def test_an_isolated_root_reads_back_from_its_text():
    k = Kernel("(cos(r) - r)_+", 1)
    assert Kernel(str(k.expr), 1, support=str(k._radial.support)) == k


def test_a_solver_reads_its_kernel_alike(tmp_path):
    sites = np.linspace(0, 1, 9)[:, None]
    model = gensym.RBF(r"\phi(q) = e^{-q}", scale=1).fit(sites, sites[:, 0] ** 2)
    assert model.kernel_ == Kernel("matern12", 1)
    model.save(tmp_path / "model.gensym")
    assert gensym.load(tmp_path / "model.gensym").predict([[0.3]]) == model.predict([[0.3]])
