"""Every row of the table of functions, against mpmath; and the adding of a row."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest
import sympy as sp
from flint import acb, arb

import gensym
from gensym import Kernel, r, verify
from gensym.support.precision import precision
from gensym.symbolic.analysis import balls
from gensym.symbolic.expression.algebra import derivative
from gensym.symbolic.expression.functions import FUNCTIONS, called
from gensym.symbolic.expression.unsupported import Unsupported

x = sp.Symbol("x")
CALLS = [
    f.head(*[sp.Rational(7, 3), sp.Rational(1, 3), sp.Rational(5, 3)][: max(f.arity) - 1], x)
    for name, f in FUNCTIONS.items()
    if name not in ("log", "polygamma")
] + [sp.log(x), sp.zeta(x), sp.polygamma(2, x), sp.besselj(2, x), sp.besseli(1, x), sp.expint(2, x)]
REAL_POINTS = [-7.3, -1.6, -0.7, -0.2, 0.3, 0.9, 1.4, 6.1, 37.7]
every_call = pytest.mark.parametrize("call", CALLS, ids=str)


def by_mpmath(call, z):
    names = {"airyaiprime": lambda z: mpmath.airyai(z, derivative=1)}
    with mpmath.workdps(30):
        return complex(sp.lambdify(x, call, [names, "mpmath"])(mpmath.mpmathify(z)))


@every_call
def test_real_balls_have_a_value_exactly_where_the_function_is_real(call):
    value_at = balls.double_function(call.subs(x, sp.Add(r, -8, evaluate=False)))
    row = called(call)
    for point in REAL_POINTS:
        if row.head is sp.zeta and len(call.args) == 2 and point < 0:
            continue  # mpmath takes another branch of each term
        expected, found = by_mpmath(call, point), value_at(8.0, point)
        if abs(expected.imag) > 1e-20 * abs(expected):
            assert found != found
            assert row.domain.margin(sp.Float(point)) < 0
        else:
            assert found == pytest.approx(expected.real, rel=1e-15, abs=0)


@pytest.mark.parametrize("head", [sp.expint, sp.uppergamma])
@pytest.mark.parametrize("point", [1e6, 1e7, 1e16])
def test_incomplete_gamma_functions_are_right_far_out(head, point):
    scaled = head(sp.Rational(7, 3), x / 3) * sp.exp(x / 3)
    with mpmath.workdps(50):
        expected = float(sp.lambdify(x, scaled, "mpmath")(mpmath.mpf(point)))
    found = balls.double_function(scaled.subs(x, r))(point)
    assert found == pytest.approx(expected, rel=1e-15, abs=0)


@every_call
def test_complex_balls_agree_with_mpmath(call):
    for z in (0.4 + 0.3j, 2.5 - 1.5j, 0.7, 11.5):
        with precision(200):
            found = complex(balls.complex_function(call, x)(acb(z)))
        assert found == pytest.approx(by_mpmath(call, z), rel=1e-14)


@every_call
def test_a_finite_analytic_ball_rules_out_cuts_and_poles(call):
    """An analytic function's mean over a circle is its value at the centre."""
    strict, plain = (balls.complex_function(call, x, analytic=flag) for flag in (True, False))
    claims = 0
    with precision(100):
        turns = [(acb(2 * k + 0.3) / 32).exp_pi_i() for k in range(32)]
        for centre in map(acb, (-2.5, -2, -1, -0.4, 0, 0.5, 1, 1.55, 3, 0.5j, 1j, 2j, -1 + 2j)):
            if strict(centre + acb(arb(0, 0.1), arb(0, 0.1))).is_finite():
                mean = sum(plain(centre + turn / 50) for turn in turns) / 32
                assert abs(mean - plain(centre)) < 1e-15 * (1 + abs(mean))
                claims += 1
    assert claims


@pytest.mark.parametrize("outer", [sp.sin, sp.tanh, sp.erf, sp.atan, sp.Si])
def test_a_bounded_function_does_not_hide_an_undefined_argument(outer):
    expr = outer(sp.log(x))
    with precision():
        assert not balls.real_function(expr, x)(arb(-1)).is_finite()
        assert not balls.complex_function(expr, x, analytic=True)(acb(-1)).is_finite()


@every_call
def test_the_table_holds_what_derivatives_bring_in(call):
    if call != sp.zeta(x):  # SymPy has no name for its derivative
        slope = derivative(derivative(call.subs(x, r)))
        assert all(map(called, slope.atoms(sp.Function)))


@every_call
def test_what_a_row_claims_is_true(call):
    row = called(call)
    inside = [p for p in REAL_POINTS if row.domain.margin(sp.Float(p)) > 0]
    if row.positive:
        assert all(by_mpmath(call, p).real > 0 for p in inside if p < 10)
    if row.monotone:
        values = [by_mpmath(call, p).real for p in inside if row.monotone.margin(sp.Float(p)) > 0]
        assert values in (sorted(values), sorted(values, reverse=True))
    if row.elementary:
        assert by_mpmath(row.elementary(*call.args), 0.9) == pytest.approx(by_mpmath(call, 0.9))


@every_call
def test_a_constant_factor_leaves_the_verdict_to_its_sign(call):
    point = sp.Rational(13, 7) if call.func is sp.acosh else sp.Rational(5, 7)
    k = Kernel(f"{call.xreplace({x: point})}*exp(-r^2)", 2)
    expected = "proved" if by_mpmath(call, float(point)).real > 0 else "disproved"
    assert verify(k).spd.status == expected


def test_aperys_constant_times_a_gaussian_is_proved():
    assert verify(Kernel("zeta(3)*exp(-r^2)", 2)).spd.status == "proved"


def test_a_function_without_a_row_is_named():
    with pytest.raises(Unsupported, match="does not know the function `airybiprime`"):
        balls.real_function(sp.airybi(r).diff(r))


@pytest.mark.parametrize("call", [sp.zeta(r + 2), sp.besselk(r, 1)], ids=str)
def test_a_derivative_that_has_no_formula_is_named(call):
    with pytest.raises(Unsupported, match=f"derivative of `{call.func}` in its first argument"):
        balls.real_function(derivative(call))


NEW_ROWS = """_TABLE = (
    SpecialFunction(sp.fresnels, "fresnel_s", EVERYWHERE,
                    far_out=lambda scope, z: sp.S.Half + scope.remainder(1 / z)),
    SpecialFunction(sp.elliptic_k, "elliptic_k", OpenInterval(-sp.oo, sp.S.One),
                    mirror=lambda z: sp.pi / 2 * hypergeometric.hyp2f1(*[sp.S.Half] * 2, 1, -z)),
    SpecialFunction(sp.elliptic_e, "elliptic_e", OpenInterval(-sp.oo, sp.S.One)),
"""
USE = """
import pickle, sys
import mpmath, pytest, gensym
from gensym import Kernel, verify

text, truth = {
    "fresnels": ("exp(-r^2)*(1 + fresnels(r))", lambda r: 1 + mpmath.fresnels(r)),
    "elliptic_k": ("exp(-r^2)*elliptic_k(-r^2)", lambda r: mpmath.ellipk(-r**2)),
}[sys.argv[1]]
psi = lambda r: mpmath.exp(-r**2) * truth(r)
k = Kernel(text, 1)
assert pickle.loads(pickle.dumps(k)) == k
assert float(k.moment(0)) == pytest.approx(2 * mpmath.quad(psi, [0, 1, 2, 4, 7]), rel=1e-9)
gensym.emit(k, ".", name="emitted")
import emitted
assert emitted.value(0.8) == pytest.approx(psi(0.8), rel=1e-12)
assert emitted.derivative(0.8) == pytest.approx(mpmath.diff(psi, 0.8), rel=1e-12)
assert verify(Kernel(f"{sys.argv[1]}(1/2)*exp(-r^2)", 2)).spd.status == "proved"
assert verify(Kernel(f"({text})*(1 + 9r^2)", 1)).spd.status == "disproved"
with pytest.raises(gensym.InputError, match="not real beyond r = 1"):
    Kernel("elliptic_k(r)", 1)
"""


@pytest.mark.parametrize("name", ["fresnels", pytest.param("elliptic_k", marks=pytest.mark.slow)])
@pytest.mark.ci
def test_a_new_row_is_read_stored_differentiated_proved_about_and_emitted(tmp_path, name):
    package = Path(gensym.__file__).parent
    shutil.copytree(package, tmp_path / "gensym")
    shutil.copytree(package.parent / "generated", tmp_path / "generated")
    table = tmp_path / "gensym" / "symbolic" / "expression" / "functions.py"
    table.write_text(table.read_text("utf-8").replace("_TABLE = (\n", NEW_ROWS), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", USE, name], cwd=tmp_path, env=environment, check=True)
