"""Where pieces meet: against mpmath's value of the formula as typed, and as users meet it."""

import pickle
import random

import mpmath
import pytest
import sympy as sp

import gensym
from gensym import Kernel, r, verify
from gensym.errors import InputError
from gensym.support.precision import precision
from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.analysis.signs import is_smooth, sign_on
from gensym.symbolic.analysis.zeros import zero_of
from gensym.symbolic.formula import serial
from gensym.symbolic.formula.reading import read
from gensym.symbolic.positivity.polya import askey, polya

ZERO, ONE = sp.S.Zero, sp.S.One
a = sp.Symbol("a", positive=True)
SHAPES = [
    *(sp.exp(-r), sp.exp(-(r**2)), sp.exp(-sp.sqrt(r)), r**3 * sp.exp(-2 * r), (1 + r) / sp.exp(r)),
    *(1 / (1 + r**2), (1 + r) ** -3, 1 / sp.sqrt(1 + r**2), 1 - r, 1 - r**2, 1 - r - r**3, ONE),
    *(sp.erfc(r), 1 - sp.erf(r), 1 - sp.tanh(r), 1 / sp.cosh(r), sp.log(1 + r) / r, sp.acot(r)),
    *(r * sp.besselk(1, r), (1 - sp.exp(-r)) / r, sp.exp(-r) * (2 + sp.cos(3 * r)) / 3),
]


def random_formula(seed):
    rng = random.Random(seed)

    def term():
        height, rate = (sp.Rational(rng.choice([2, 3, 4, 4, 4, 4, 5, 8]), 4) for _ in range(2))
        return height * rng.choice(SHAPES).xreplace({r: rate * r})

    f, g, h = term(), term(), term()
    return rng.choice(
        [
            lambda: sp.Max(f, g, evaluate=False),
            lambda: sp.Min(f, g + h / 2, evaluate=False),
            lambda: sp.Abs(f - g, evaluate=False) + h,
            lambda: sp.Max(sp.Min(f, g, evaluate=False), h, evaluate=False),
        ]
    )()


def assert_same_function(formula, radial):
    knots = [float(piece.end) for piece in radial.pieces if piece.end is not sp.oo]
    points = [1.07**k for k in range(-150, 70)]
    points += [x * (1 + step) for x in knots for step in (-1e-9, 1e-9)]
    typed = sp.lambdify(r, formula, "mpmath")
    pieces = [(float(p.end), sp.lambdify(r, p.expr, "mpmath")) for p in radial.pieces]
    with mpmath.workdps(40):
        for x in map(mpmath.mpf, points):
            found = next((piece(x) for end, piece in pieces if x < end), 0)
            assert mpmath.almosteq(found, typed(x), 1e-25, 1e-32)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(k, marks=pytest.mark.slow) for k in range(6, 100))]
)
def test_the_pieces_are_the_formula(seed):
    formula = random_formula(seed) + sp.exp(-r)
    radial = read(formula, 1)
    assert radial.cut_proved and radial.exact
    assert_same_function(formula, radial)


@pytest.mark.parametrize(
    ("formula", "support", "knots"),
    [
        ("max(exp(-r), 0.745r^3*exp(-2r))", None, [2.90719, 3.09476]),
        ("max(exp(-r), (exp(3)/27 + 1e-20)*r^3*exp(-2r))", None, [3, 3]),
        ("max(exp(-r), (exp(3)/27 - 1e-20)*r^3*exp(-2r))", None, []),
        ("max(exp(-r), exp(3)/27*r^3*exp(-2r))", None, []),
        ("max(exp(-r), (2 - r)/exp(1))", None, []),
        ("max(exp(-r), 1 - r)", None, []),
        ("min(1, sin(r)/r)", None, []),
        ("exp(-r^2)*min(1, erf(30r))", None, []),
        ("max(erf(30r), erf(31r))", None, []),
        ("abs(1 - cos(r))", 14, []),
        ("max(exp(-r) - 1e30*r, r)", None, [1e-30]),
        ("max(1/(1 + r), 1e-30*tanh(r))", None, [1e30]),
        ("max(exp(-r), 1e-300/(1 + r^2))", None, [703.8887]),
        ("max(r*besselk(1, r), exp(-r))", None, []),
        ("max(exp(r^2)*erfc(r), 1/100)", None, [56.41010]),
        ("abs(besselj(0, r))", 9, [2.404826, 5.520078, 8.653728]),
        ("max(sin(r)^2 + cos(r)^2, 1)*exp(-r)", None, []),
    ],
)
@pytest.mark.filterwarnings("ignore:the formula changes at r = 1e-30")  # it looks like a guard
def test_hard_crossings(formula, support, knots):
    radial = read(formula, 1, support=support)
    assert radial.cut_proved and radial.exact
    assert [float(p.end) for p in radial.pieces[:-1]] == pytest.approx(knots, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("formula", "knot"),
    [
        ("max(exp(-a*r), exp(-r^2))", a),
        ("(exp(-a*r^2) - 1/2)_+", sp.sqrt(sp.log(2) / a)),
        ("(1 - (r/a)^b)_+^c", a),
        ("(erfc(r) - erfc(a))_+", a),
        ("(1 - r - a*r^2)_+", (sp.sqrt(1 + 4 * a) - 1) / (2 * a)),
        ("(exp(-r/a) - r/a)_+", a * sp.LambertW(1)),
    ],
)
def test_knots_that_hold_for_all_values(formula, knot):
    radial = read(formula, 1)
    assert radial.cut_proved
    assert float((radial.pieces[0].end / knot).subs(a, 3)) == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(
    "formula", ["exp(-r^2) - 2(1 - a*r - r^5)_+", "max(exp(-r), a)", "abs(a - 2)*max(1 - r, 0)"]
)
def test_knots_that_depend_on_the_value_are_refused(formula):
    with pytest.raises(InputError, match="params="):
        Kernel(formula, 2)


@pytest.mark.parametrize(
    "formula",
    [
        "1/(1 + (a - 1)*r^2)",
        "exp(-r^2)/(a - r)^2",
        "exp(-sqrt(a - 1)*r)",
        "(exp(-r) - exp(-a*r))/((a - 1)*r)",
        "max(exp(-r), exp(-r)*cos(r))",
    ],
)
def test_a_doubtful_cut_is_marked(formula):
    radial = read(formula, 1)
    assert not radial.cut_proved
    assert serial.decode(serial.encode(radial)) == radial


def test_a_kernel_with_a_pole_at_one_value_is_not_proved_for_all():
    assert verify(Kernel("exp(-r^2)/(a - 1)^2", 1)).spd.status == "undecided"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "dim", "status"),
    [
        ("max(exp(-r), 0.745r^3*exp(-2r))", 3, "disproved"),
        ("max(1-r, exp(-r)/2)", 1, "proved"),
        ("max(exp(-r), 1/(2+r)^2)", 1, "proved"),
        ("max(exp(-r)-r, 0)", 1, "proved"),
        ("max(exp(-r)-r, 0)^2.5", 3, "proved"),
        ("max(1-erf(r)-r/2, 0)", 1, "proved"),
        ("max(1-r-r^3, 0)^3", 1, "proved"),
        ("(exp(-r)-exp(-2r))/r", 1, "proved"),
        ("1 - tanh(r)", 3, "proved"),
    ],
)
def test_verdicts_across_knots(formula, dim, status):
    assert verify(Kernel(formula, dim), timeout=300).spd.status == status


def test_a_term_that_is_nearly_1_is_not_dropped():
    k = Kernel("exp(-r^2)*min(1, erf(30r))", 2)
    assert k(0) == 0 and verify(k, timeout=300).spd.status == "disproved"


def test_askeys_criterion_after_a_step_with_a_fractional_exponent():
    assert verify(Kernel("(1-r)_+^3.6 (1+3.6r)", 2), timeout=300).spd.status == "proved"


@pytest.mark.parametrize(
    ("formula", "dim"),
    [
        ("(1-r)_+^3.4 (1+3.4r)", 2),
        ("min(1-r, exp(-r)/2)*(r<1)", 1),
        ("max(exp(-r), 0.745r^3*exp(-2r))", 3),
        ("max(exp(-r)-r, 0)", 2),
        ("(1 - 1.5r + r^3/2)*(r < 1)", 4),
        ("max(exp(-r), 1/(1+1000(r-5)^2)/100)", 1),
    ],
)
def test_the_criteria_stop_where_they_must(formula, dim):
    radial = read(formula, dim)
    with precision():
        assert askey(radial) is None and polya(radial) is None


def test_an_isolated_root_is_a_number_like_any_other():
    k = Kernel("max(cos(r) - r, 0)*(r < 1) + exp(-r)", 1)
    root = read("(cos(r) - r)_+", 1).support
    with mpmath.workdps(210):
        true = mpmath.findroot(lambda x: mpmath.cos(x) - x, 0.7)
        assert abs(mpmath.mpf(root.evalf(200)) - true) < mpmath.mpf(10) ** -198
    assert k.exact and k.expr.has(root) and str(root) == "zero_of(r - cos(r), 0.7390851)"
    assert zero_of(sp.cos(r) - r, sp.Rational(74, 100)) == root
    assert pickle.loads(pickle.dumps(k)) == k
    for x in (0.739, 0.74):
        expected = max(mpmath.cos(x) - x, 0) + mpmath.exp(-x)
        assert [k(x), sp.lambdify(gensym.r, k.expr)(x)] == pytest.approx([expected] * 2, rel=1e-14)
    assert sign(sp.cos(root) ** 2 - root**2) == sign((sp.cos(root) - root) ** (ONE / 3)) == 0
    assert sign(sp.cos(root) - root + sp.Rational(1, 10**100)) == 1


def test_a_stored_root_is_checked():
    radial = read("(cos(r) - r)_+", 1)
    tree = serial.encode(radial)
    assert serial.decode(tree) == radial
    for ends in (["1", "2"], ["1/2", "9"], ["1", "1/2"]):
        tree["pieces"][0][0][2:] = ends
        with pytest.raises(InputError, match="not isolated"):
            serial.decode(tree)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (1 - sp.erf(30), 1),
        (sp.log(6) - sp.log(2) - sp.log(3), 0),
        (sp.exp(sp.pi * sp.sqrt(163)) - 640320**3 - 744, -1),
        (a * sp.besselk(a, 2) + 1, 1),
        (a - 1, None),
        (sp.cosh(sp.sqrt(a - 9)), None),
        (sp.exp(1 / (a - 1)), None),
        (sp.exp(a - 1) * sp.erfc(a - 1), 1),
        (sp.asin(2), None),
    ],
)
def test_the_sign_of_a_constant(expr, expected):
    assert sign(expr) == expected


@pytest.mark.parametrize(
    ("expr", "end", "weak", "strict"),
    [
        (sp.exp(r) - 1 - r - r**2 / 2, sp.oo, 1, 1),
        (sp.sin(r) - r, sp.oo, -1, -1),
        (sp.exp(r) - sp.E * r, sp.oo, 1, None),
        (sp.exp(r) - (sp.E + sp.S(10) ** -30) * r, sp.oo, None, None),
        (sp.besselj(0, r), sp.Rational(24, 10), 1, 1),
        (sp.besselj(0, r), sp.Rational(241, 100), None, None),
        (a * (sp.exp(r) - 1) + r - sp.sin(r), sp.oo, 1, 1),
        (a - r, a, 1, 1),
        (sp.exp(r) - a, sp.oo, None, None),
        # These are not real throughout, or have a pole.
        (sp.log(2 - r) ** 2, sp.oo, None, None),
        (sp.besselk(0, 2 - r), sp.oo, None, None),
        ((1 - r) ** -2, sp.oo, None, None),
    ],
    ids=str,
)
def test_the_sign_on_an_interval(expr, end, weak, strict):
    assert (sign_on(expr, ZERO, end), sign_on(expr, ZERO, end, True)) == (weak, strict)


@pytest.mark.parametrize(
    ("expr", "last"),
    [
        (sp.tan(r), sp.pi / 2),
        (sp.gamma(2 - r), sp.S(2)),
        (sp.atanh(r / 2), sp.S(2)),
        (sp.bessely(0, 3 - r) + sp.Si(r), sp.S(3)),
        (1 / (sp.exp(r) - 2), sp.log(2)),
        (sp.zeta(2, 1 - r), ONE),
    ],
    ids=str,
)
def test_analytic_up_to_the_first_singularity(expr, last):
    assert is_smooth(expr, ZERO, last)
    assert not is_smooth(expr, ZERO, last + sp.Rational(1, 10**9))
