"""The Laplacian, the potential and the projection of a kernel."""

import importlib.util
import math
import pickle
import runpy
from bisect import bisect_right
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import gensym
from gensym import DerivationError, GensymWarning, Kernel, derive, r, verify
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.analysis.landmarks import landmarks
from gensym.symbolic.calculus.primitives import primitive
from gensym.symbolic.expression.algebra import differentiated
from gensym.symbolic.moments.basis import unrounded

CORPUS = runpy.run_path(str(Path(__file__).with_name("corpus.py")))["CORPUS"]
RADII = np.array([1e-3, 0.37, 0.93, 1.3, 3.1, 11.0])

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")


def uncompiled(k, n=0):
    """The n-th derivative from the formula, which saves the time that numba takes."""
    pieces = differentiated(unrounded(k._radial), n).pieces
    ends = [float(piece.end) for piece in pieces]
    functions = [*(double_function(piece.expr) for piece in pieces), lambda x: 0.0]
    return np.vectorize(lambda x: functions[bisect_right(ends, x)](x), otypes=[float])


def compiled(k, n=0):
    return lambda x: k.derivative(x, n)


def breaks(k, start, end):
    knots = [float(piece.end) for piece in k._radial.pieces][:40]
    scales = landmarks(k._radial).length * 4.0 ** np.arange(-3, 9)
    end = min(end, float(k.support))
    inner = (x for x in (*knots, *scales) if start < x < end)
    return sorted({start, end, *inner}) if start < end else []


def integral(f, points):
    return sum(quad(f, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise(points))


def assert_close(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def check_potential(k, values=uncompiled, length=None):
    s, f, x = k.dim, values(k), RADII * (length or landmarks(k._radial).length)
    u, slope, curvature = (values(k.potential(), n)(x) for n in range(3))
    assert_close(-curvature - (s - 1) * slope / x, f(x))

    def shell(t, at):
        far = max(t, at)
        return t ** (s - 1) * f(t) * (-math.log(far) if s == 2 else far ** (2 - s) / (s - 2))

    def by_shells(at):
        return integral(lambda t: shell(t, at), breaks(k, 0, at) + breaks(k, at, math.inf)[1:])

    assert_close(u, [by_shells(at) for at in x])


def check_projection(k, values=uncompiled):
    f, x = values(k), RADII * landmarks(k._radial).length

    def along_line(at):
        ends = [math.sqrt(end**2 - at**2) for end in breaks(k, at, math.inf)]
        return 2 * integral(lambda z: f(math.hypot(at, z)), ends)

    assert k.projection().dim == k.dim - 1
    assert k.projection().support == k.support
    assert_close(values(k.projection())(x), [along_line(at) for at in x])


@pytest.mark.parametrize(
    ("weight", "order", "dim", "at_zero", "further"),
    [
        ("gaussian", 2, 2, 0.0459333631, -0.0174580188),
        ("gaussian", 4, 2, 0.1255108347, 0.0118168970),
        ("gaussian", 6, 2, 0.1652995705, 0.0118168970),
        ("gaussian", 2, 3, 0.0897935611, 0.0670599984),
        ("gaussian", 4, 3, 0.1346903416, 0.0835766009),
        ("gaussian", 6, 3, 0.1683629270, 0.0877057515),
        ("wendland_c2", 4, 2, 0.2891201724, 0.1176771474),
        ("wendland_c2", 4, 3, 0.3803335037, 0.1701306732),
    ],
)
def test_reference_potentials(weight, order, dim, at_zero, further):
    u = derive(weight, dim, order).potential()
    found = uncompiled(u)([1e-30, 1.0 if weight == "gaussian" else 0.5])
    assert u.exact and found == pytest.approx([at_zero, further], abs=6e-11)


def is_same(found, expected):
    return sp.simplify(found - expected) == 0


def test_known_formulas():
    inside, outside = derive("wendland_c2", 3).potential()._radial.pieces
    assert is_same(
        4 * sp.pi * inside.expr, 3 - 7 * r**2 + 21 * r**4 - 28 * r**5 + 15 * r**6 - 3 * r**7
    )
    assert outside.expr == 1 / (4 * sp.pi * r)
    for dim, far in [(1, -r / 2), (2, -sp.log(r) / (2 * sp.pi)), (4, 1 / (2 * sp.pi * r) ** 2)]:
        assert derive("cubic_spline", dim).potential()._radial.pieces[-1].expr == far
    assert is_same(
        derive("(1+r^2)^(-5/2)", 3).potential().expr, 1 / (4 * sp.pi * sp.sqrt(1 + r**2))
    )
    # Navarro, Frenk and White's halo has an infinite mass, but a finite potential.
    assert Kernel("1/(r (1+r)^2)", 3).potential().expr == sp.log(1 + r) / r
    assert Kernel("exp(-r)/r", 3).projection().expr == 2 * sp.besselk(0, r)


@pytest.mark.parametrize(
    "formula",
    [
        *(f"r^{p} ({u})^({nu})" for p in (-3, 0, 1, 4) for nu in ("-5/2", "-2", "3/2")
          for u in ("2+3r^2", "2-r^2/3", "4r^2-1", "1+r")),
        *(f"r^({p}) exp(-2r^({c}))" for p in (-3, -1, 0, 5) for c in (2, "1/2", 3, -1)),
        "r^2 log(r)^3", "r^2 erfc(r)", "r^2 log(1+r)", "r^4 besselk(1, 2r)", "r^2 exp(-r) cos(2r)",
        "cos(2r + 1)/r", "sin(1 - 3r)^3/r^4",
    ],
)  # fmt: skip
def test_a_primitive_has_the_formula_as_its_derivative(formula):
    expr = Kernel(f"{formula}, 0.6 < r < 2", 1)._radial.pieces[-1].expr
    found = double_function(primitive(expr).diff(r))(0.8)
    assert found == pytest.approx(double_function(expr)(0.8), rel=1e-14)


@pytest.mark.parametrize(
    ("formula", "dim", "exact"),
    [
        ("quintic_spline", 3, (True, True)),
        ("-3 (1 + r + r^2/3) exp(-r)", 2, (True, True)),
        pytest.param("r besselk(1, r)", 2, (True, True), marks=slow),
        ("(r^2 + 5/2)/(1 + r^2)^(7/2)", 3, (True, True)),
        ("(1 - r^2) exp(-r^2)", 2, (True, True)),  # of mass 0
        ("exp(-r^2) - exp(-9), r < 3", 3, (True, True)),
        ("1, 1 < r < 2", 5, (True, True)),
        pytest.param("(1 - r^2)_+^(1/3)", 3, (False, True), marks=slow),
        ("1/(r (1+r)^3)", 3, (True, False)),
        pytest.param("r^-0.7 (1+r)^-3.3", 3, (True, False), marks=slow),
        ("sinc(pi r/2)^5, r < 2", 3, (True, False)),
        pytest.param("log(2+r)/(1+r^4)", 3, (False, False), marks=slow),
        ("1e9 sech(1e5 r)/sqrt(r)", 2, (False, False)),
        pytest.param("1/(1+exp(r^2))", 9, (False, False), marks=slow),
    ],
)
def test_against_quadrature(formula, dim, exact):
    k = Kernel(formula, dim)
    assert (k.potential().exact, k.projection().exact) == exact
    check_potential(k)
    check_projection(k)


@slow
@pytest.mark.parametrize(("index", "weight"), [*enumerate(CORPUS)], ids=[w.name for w in CORPUS])
def test_the_corpus_compiled(index, weight):
    dim = 1 + index % 3
    check_potential(derive(weight.formula, dim, support=weight.support), compiled)
    check_projection(derive(weight.formula, max(dim, 2), support=weight.support), compiled)


@slow
def test_einastos_profile_compiles():
    # Its mass lies around r = 1, though its cusp has fallen by a quarter at r = 1e-10.
    check_potential(derive("exp(-2 r^0.17/0.17)", 3), compiled, length=1.0)


def test_the_potential_of_a_wave_that_fades_as_a_power():
    # At the origin it is ∫ sin(t)⁴/t³ dt = log 2, and the mass is 4π ∫ sin(t)⁴/t² dt = π².
    near, far = uncompiled(Kernel("sinc(r)^4", 3).potential())([1e-20, 1e14])
    assert (near, far * 1e14) == pytest.approx((math.log(2), math.pi / 4), rel=1e-13)


@slow
@pytest.mark.parametrize(("weight", "dim"), [("cubic_spline", 3), ("wendland_c2", 2)])
def test_a_projection_has_exact_moments(weight, dim):
    k = derive(weight, dim)
    column = k.projection()
    assert (column.moment(0), column.moment(2)) == (1, k.moment(2) * (dim - 1) / dim)


@pytest.mark.ci
def test_a_narrow_ring_far_out():
    ring, at = Kernel("exp(-1e4 (r-100)^2)", 2), np.array([50, 99.99, 100.01])
    mass = 2 * math.pi * math.sqrt(math.pi)
    assert uncompiled(ring.potential())(200) == pytest.approx(-mass * math.log(200) / (2 * math.pi))
    f = uncompiled(ring)
    ends = [np.sqrt(np.maximum(np.linspace(99.9, 100.1, 9), x) ** 2 - x**2) for x in at]
    lines = [integral(lambda z, x=x: f(math.hypot(x, z)), e) for x, e in zip(at, ends, strict=True)]
    assert_close(uncompiled(ring.projection())(at), 2 * np.array(lines), 1e-10)


def test_a_slow_tail_counts_in_full():
    # ∫₀^∞ t log t/(1 + t^p) dt is the derivative in s of (π/p)/sin(πs/p) at s = 2.
    p = 2.2
    expected = (math.pi / p) ** 2 * math.cos(2 * math.pi / p) / math.sin(2 * math.pi / p) ** 2
    u = Kernel(f"1/(1 + r^{p})", 2).potential()
    assert uncompiled(u)(1e-12) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    "k",
    [
        lambda: derive("cubic_spline", 3),
        lambda: derive("gaussian", 2, 6),
        lambda: derive("r besselk(1, r)", 2),
        lambda: derive("sech(r)", 1, 4),
        pytest.param(lambda: derive("(1 - r^2)_+^(1/3)", 3), marks=slow),
        lambda: derive(lambda x: math.exp(-abs(x - 1 / 3)), 2, support=2),
    ],
)
@pytest.mark.ci
def test_the_laplacian_undoes_the_potential(k):
    k = k()
    back = k.potential().laplacian()
    assert back.exact == k.potential().exact
    assert back.support == k.support or not back.exact
    assert_close(uncompiled(back)(RADII), -uncompiled(k)(RADII), 1e-12)


@pytest.mark.parametrize(
    "weight", ["quartic_spline", pytest.param("matern32", marks=slow), "sech(r)"]
)
@pytest.mark.ci
def test_two_projections_integrate_over_a_plane(weight):
    k = derive(weight, 3, 4)
    twice, f = k.projection().projection(), uncompiled(k)
    assert (twice.dim, twice.exact) == (1, k.exact)
    planes = [2 * math.pi * integral(lambda t: t * f(t), breaks(k, x, math.inf)) for x in RADII]
    assert_close(uncompiled(twice)(RADII), planes)


@pytest.mark.ci
def test_the_laplacian_commutes_with_the_projection():
    k = derive("sech(r)", 3, 4)
    one, other = k.laplacian().projection(), k.projection().laplacian()
    assert_close(uncompiled(one)(RADII), uncompiled(other)(RADII), 1e-9)
    assert_close(uncompiled(k.laplacian().potential())(RADII), -uncompiled(k)(RADII))


def test_the_laplacian_of_a_callable_is_finite_at_the_origin():
    found = uncompiled(Kernel(lambda x: math.exp(-x * x), 3).laplacian())
    x = np.append(1e-300, RADII)
    assert_close(found(x), (4 * x**2 - 6) * np.exp(-(x**2)), 1e-9)


def test_a_cusp_has_a_laplacian_except_on_a_line():
    assert is_same(Kernel("exp(-r)", 3).laplacian().expr, (1 - 2 / r) * sp.exp(-r))


def test_a_smooth_projection_has_a_laplacian_in_any_dimension():
    s = sp.Symbol("s", positive=True)
    found = Kernel("exp(-r^2)", s).projection().laplacian().expr  # and no warning of a kink
    assert is_same(found, sp.sqrt(sp.pi) * (4 * r**2 - 2 * (s - 1)) * sp.exp(-(r**2)))


def test_pieces_need_only_join_to_the_digits_typed():
    typed = "Piecewise((0.318310 (1 - 1.5q^2 + 0.75q^3), q < 1), (0.0795776 (2-q)^3, q < 2))"
    expected = uncompiled(derive("cubic_spline", 3).laplacian())(RADII)
    assert_close(uncompiled(Kernel(typed, 3).laplacian())(RADII), expected, 1e-5)


@pytest.mark.parametrize(
    ("formula", "dim", "operator", "cause"),
    [
        ("exp(-r)", 1, "laplacian", "cusp at r = 0"),
        ("exp(-r)/r", 3, "laplacian", "pole at r = 0"),
        ("0.0795775 exp(-1e9 r)/r", 3, "laplacian", "pole at r = 0"),
        ("besselk(0, r)", 2, "laplacian", "pole at r = 0"),
        ("r^-2", 3, "laplacian", "not integrable"),
        ("epanechnikov", 2, "laplacian", "kink at r = 1"),
        ("exp(-r^2), r < 6", 2, "laplacian", "step at r = 6"),
        (lambda x: math.exp(-x), 1, "laplacian", "cusp at r = 0"),
        (lambda x: math.exp(-abs(x - 1 / 3) - x * x), 3, "laplacian", "r = 0.333333 it has a kink"),
        (lambda x: float(x < 1), 3, "laplacian", "step at r = 1"),
        ("1/(1+r^2)", 3, "potential", "mass diverges"),
        ("1/(1+r^2)", 1, "potential", "decays too slowly"),
        ("thin_plate", 2, "potential", "mass diverges"),
        ("exp(-r)/r^3", 3, "potential", "mass diverges at r = 0"),
        ("1/(1-r), r < 1", 3, "potential", "diverges at r = 1"),
        ("sinc(r)^4", 3, "projection", "oscillates without end"),
        ("sech(a r)", 3, "potential", "params"),
        ("gaussian", 1, "projection", "1-D"),
        ("inverse_multiquadric", 3, "projection", "diverges"),
        ("cos(r)/sqrt(1-r), r < 1", 2, "projection", "too singular"),
    ],
)
def test_refusals_name_the_cause(formula, dim, operator, cause):
    with pytest.raises(DerivationError, match=cause):
        getattr(Kernel(formula, dim), operator)()


@pytest.mark.parametrize("operator", ["laplacian", "potential", "projection"])
@pytest.mark.parametrize(
    "weight", ["exp(-r^2/a^2)", "(a^2 + r^2)^(-9/2)", "(1 - r/a)_+^4 (1 + 4r/a)", "(1 + r^2)^-a"]
)
def test_symbols_can_be_fixed_before_or_after(weight, operator):
    s, a = sp.Symbol("s"), sp.Symbol("a", positive=True)
    dim = 3 if "9/2" in weight else s
    general = sp.sympify(getattr(Kernel(weight, dim), operator)())
    special = getattr(Kernel(weight, 3, params={"a": "7/2"}), operator)()
    found = [float(general.subs({s: 3, a: sp.Rational(7, 2), r: x})) for x in RADII]
    assert_close(found, uncompiled(special)(RADII))


def test_a_laplacian_that_needs_some_values_says_so():
    with pytest.warns(GensymWarning, match="values of a"):
        Kernel("(1-r)_+^a", 3).laplacian()


def test_a_table_works_as_any_kernel(tmp_path):
    k = derive("sech(r)", 3, 4).projection()
    assert not k.exact and pickle.loads(pickle.dumps(k)) == k
    report = verify(k)
    assert (report.order, report.spd.status, report.smoothness) == (4, "undecided", None)
    assert "accuracy of the kernel's numbers" in str(report)
    assert_close(k(RADII), uncompiled(k)(RADII), 1e-14)
    assert Kernel(k.potential(), 2) == k.potential()


@slow
def test_a_model_with_a_table_is_saved(tmp_path):
    k, sites = derive("sech(r)", 3, 4).projection(), np.random.default_rng(0).random((40, 2))
    model = gensym.RBF(k, scale=0.05, degree=0).fit(sites, sites[:, 0])
    model.save(tmp_path / "model.gensym")
    assert_close(gensym.load(tmp_path / "model.gensym").predict(sites), sites[:, 0], 1e-8)


@slow
def test_a_table_is_emitted_and_summed(tmp_path):
    u = derive("sech(r)", 3).potential()
    spec = importlib.util.spec_from_file_location("soft", gensym.emit(u, tmp_path, name="soft"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert_close(module.value(RADII), uncompiled(u)(RADII), 1e-14)
    points = np.random.default_rng(0).normal(0, 20, (3000, 3))
    expected = u(np.linalg.norm(points[:50, None] - points, axis=2)).sum(axis=1)
    for method in ("direct", "auto"):
        found = gensym.kernel_sum(u, points, np.ones(3000), points, tol=1e-9, method=method)
        assert_close(found[:50], expected, 1e-9)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_particle_strength_exchange_has_the_order_of_its_kernel(order):
    eta = 4 * sp.pi * derive("gaussian", 2 + 2, order).expr
    assert order != 4 or is_same(eta, 4 * (3 - r**2) * sp.exp(-(r**2)) / sp.pi)

    def error(h, D=4):
        x, y = h * (np.indices((41, 41)) - 20)
        delta, f = math.sqrt(D) * h, np.sin(3 * x + 1) * np.cos(2 * y)
        weights = sp.lambdify(r, eta)(np.hypot(x, y) / delta)
        return abs(h**2 / delta**4 * ((f - f[20, 20]) * weights).sum() + 13 * f[20, 20])

    assert math.log2(error(1 / 32) / error(1 / 64)) == pytest.approx(order, abs=0.05)
