import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from sympy import Rational

from gensym import InputError, r
from gensym.symbolic.expression import display
from gensym.symbolic.formula import catalogue
from gensym.symbolic.formula.reading import read

x = sp.Symbol("r")


@pytest.mark.parametrize(
    "formula",
    [
        *["e^(-r^2)", "exp(-r²)", "Exp(−r**2)", "exp(-y)", "e^{-r^2}", "E**-(r r)", " Gaussian "],
        *["np.exp(-r*r)", "exp(-1.0e0·|r|²)", "1/exp(y)", "Exp[-r^2]", sp.exp(-(x**2))],
        sp.Lambda(sp.Symbol("u"), sp.exp(-(sp.Symbol("u") ** 2))),
    ],
)
def test_spellings_of_the_gaussian(formula):
    assert read(formula, 2) == read("exp(-r**2)", 2)
    assert read(formula, 2).expr == sp.exp(-(r**2))


@pytest.mark.parametrize(
    "formula",
    [
        *["(1-r)_+^4 (4r+1)", "max(1-r,0)^4*(4*r+1)", "(1−r)₊⁴(4r+1)", "(1-r)^4_{+}(1+4r)"],
        *["Piecewise(((1-r)^4 (4r+1), r < 1), (0, True))", "(1-r)^4 (4r+1) Heaviside(1-r)"],
        *["Piecewise((0, r >= 1), ((1-r)^4 (4r+1), 0 <= r < 1))", "(1-min(r,1))^4 (4r+1)"],
        *["((1-r+abs(1-r))/2)^4 (4r+1)", "(1-r)^4*(4r+1)*(r<=1)", "wendland", "Wendland-C2"],
        sp.Piecewise(((1 - x) ** 4 * (4 * x + 1), x <= 1), (0, True)),
        sp.Max(1 - x, 0) ** 4 * (4.0 * x + 1),
    ],
)
def test_spellings_of_a_cut_off(formula):
    radial = read(formula, 3)
    assert radial == read("(1-r)**4*(4*r+1)", 3, support=1)
    assert (radial.support, radial.expr.subs(r, 0.5)) == (1, 0.1875)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("exp(-0.5*r**2)", sp.exp(-(r**2) / 2)),
        (sp.exp(-0.1 * x), sp.exp(-r / 10)),
        ("2^3^r", 2 ** (3**r)),
        ("-r^2 + 2^-r", -(r**2) + 2**-r),
        ("3/4 (1+r) r", 3 * (1 + r) * r / 4),
        ("1/-r/2", -1 / (2 * r)),
        ("r(1+r)√r", r ** Rational(3, 2) * (1 + r)),
        ("2e^-r + 2e-1", 2 * sp.exp(-r) + Rational(1, 5)),
        ("½πr⁻¹", sp.pi / (2 * r)),
        ("ln(r) + log(r, 2)", sp.log(r) + sp.log(r) / sp.log(2)),
        ("exp(-gamma*r)", sp.exp(-sp.Symbol("gamma", positive=True) * r)),
    ],
)
def test_grammar(formula, expected):
    assert sp.expand(read(formula, 1).expr - expected) == 0
    assert not read(formula, 1).expr.has(sp.Float)


@pytest.mark.parametrize(
    ("formula", "support", "knots"),
    [
        ("quartic_spline", None, ["1/2", "3/2", "5/2"]),
        ("quintic_spline", 1.5, ["1", "3/2"]),
        ("wendland_c2", 7, ["1"]),
        ("(2-r^2)_+", None, ["sqrt(2)"]),
        ("abs(cos(r))", 4, ["pi/2", "4"]),
        ("min(1/2, exp(-r))", None, ["log(2)", "oo"]),
        ("sqrt(abs(1-r))", 2, ["1", "2"]),
        ("sinc(r-1)", None, ["1", "oo"]),
        ("(2a-r)_+^3 - 4(a-r)_+^3", None, ["a", "2*a"]),
        ("(1-(r/h)^2)_+^n", None, ["h"]),
        ("1", "R", ["R"]),
        ("Piecewise((1, (r<1) | (r>2)), (r, True))", 3, ["1", "2", "3"]),
    ],
)
def test_knots(formula, support, knots):
    assert [str(piece.end) for piece in read(formula, 1, support=support).pieces] == knots


def test_signs_are_found_without_working_out_huge_numbers():
    assert len(read("Piecewise((2, gamma(1+r^99) < 1e9), (1, r < 3), (r, True))", 1).pieces) == 3


def test_a_knot_without_a_closed_form_is_exact():
    radial = read("(cos(r) - r)_+", 1)
    assert radial.exact
    assert abs(sp.cos(radial.support) - radial.support) < 1e-55


@pytest.mark.parametrize("value", [0.5, Fraction(1, 2), np.float32(0.5), "1/2", sp.S.Half])
def test_parameters_are_exact(value):
    assert read("exp(-a r)", 1, params={sp.Symbol("a"): value}).expr == sp.exp(-r / 2)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("gausian", "Did you mean 'gaussian'"),
        ("wendland c3", "Did you mean 'wendland_c"),
        ("exp(-a*x^2)", "Write it as r"),
        ("epx(-r)", "not a known function; did you mean `exp`"),
        ("exp -r", "needs brackets"),
        ("exp(-r", "expected '\\)'"),
        ("exp(-r^2/2s^2)", "ambiguous"),
        ("exp(r, 2)", "cannot take"),
        ("", "its end"),
        ("Piecewise((True, r<1))", "stands where a value should"),
        ("Piecewise((0-r))", "write cases"),
        ("r 2", "expected an operator"),
        ("r/0", "undefined"),
        ("sqrt(-1) r", "real"),
        ("I*r", "real"),
        ("asin(2) r", "not real"),
        ("sqrt(1-r)", "not real beyond r = 1.*support=1"),
        ("log(2-r^2)", "support=sqrt\\(2\\)"),
        ("1/(1-r)", "infinite at r = 1"),
        ("1/(exp(r)-2)", "infinite at r = log"),
        ("1/(cos(r)-r)", "infinite at r = 0.739"),
        ("abs(sin(r))", "without end"),
        ("(a-r)_+ + (b-r)_+", "depend on the sign"),
        ("(-r)_+ r", "0"),
        ("exp(-t r)", "frequency"),
        (sp.Function("f")(x), "`f` is not a function"),
        (None, "must be text"),
        (b"r", "must be text"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(InputError, match=message):
        read(formula, 2)


@pytest.mark.parametrize(
    "arguments",
    [{"dim": dim} for dim in (0, -1, 2.5, "2", None, True, 101, sp.pi, r)]
    + [{"support": radius} for radius in (0, -1, float("nan"), "r", [1], 1j, True)]
    + [{"params": p} for p in ({"b": 1}, {"a": "r"}, {"a": None}, {"r": 1}, [1], {"a": np.inf})],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        read("exp(-a*r)", **{"dim": 2, **arguments})


HOSTILE = [
    *['__import__("os").mkdir("made")', "r.__class__", "lambda: r", "r; r", "9**9**9**9"],
    *["(" * 10_000 + "r" + ")" * 10_000, "(" * 4000 + "r", "r" + "^r" * 4000, "√" * 5000 + "r"],
    *["r+" * 6000 + "r", "1e999999999 r", "9" * 9000 + "r", "((9^999)^999)^999 r", "r^1001"],
    *["((1+r)^1000)^1000", "exp(1e15 log(9)) r", "exp(exp(exp(exp(9)))) r", "gamma(1e9) r"],
    *["factorial(1e15) r", "laguerre(1e9, r)", "besselk(1e12, r)"],
    *["9^(1e15 r) 9^(1e15 - 1e15 r)", "9^999 " * 1000 + "r", "exp(r log(9))^(1e15/r) r"],
]


@pytest.mark.skipif(sys.platform != "linux", reason="needs resource limits")
def test_hostile_formulas_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    script = f"""
import resource
from gensym import InputError
from gensym.symbolic.formula.reading import read
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (9, 9))
for formula in {HOSTILE!r}:
    try:
        read(formula, 2)
        print("accepted", formula[:40])
    except InputError:
        pass
"""
    done = subprocess.run(
        [sys.executable], input=script, cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("entry", catalogue.ENTRIES.values(), ids=lambda entry: entry.name)
def test_the_catalogue_reads_and_prints(entry):
    radial = read(entry.name, entry.dim)
    assert float(radial.support) == (entry.support or np.inf)
    assert read(display.plain(radial), entry.dim, support=entry.support) == radial


@pytest.mark.parametrize(
    ("name", "smoothness"),
    [
        *[("wendland_c2", 2), ("wendland_c4", 4), ("wendland_c6", 6), ("wu_c2", 2), ("wu_c4", 4)],
        *[("matern32", 2), ("matern52", 4), ("matern72", 6), ("quintic_spline", 4)],
    ],
)
def test_the_catalogue_is_as_smooth_as_it_claims(name, smoothness):
    inner = read(name, 3).pieces[0].expr
    odd = [inner.diff(r, n).subs(r, 0) for n in range(1, smoothness + 2, 2)]
    assert not any(odd[:-1])
    assert odd[-1]


def test_latex_keeps_names_as_text():
    text = display.latex(read(sp.Symbol(r"$\input{x}") * x, 1, support=1))
    assert r"\input" not in text
    assert r"\$" in text
    assert r"r < 1" in text
