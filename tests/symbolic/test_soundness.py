"""No verdict on a randomly drawn kernel may be contradicted by an independent calculation."""

import random
from contextlib import suppress
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.spatial.distance import cdist

import gensym
from gensym.symbolic.analysis.limiting_values import limit
from gensym.symbolic.analysis.zeros import zeros
from gensym.symbolic.expression.radial import Piece, Radial
from gensym.symbolic.expression.unsupported import Unsupported
from gensym.symbolic.positivity import necessary
from gensym.symbolic.positivity.decision import decide

FAMILIES = [
    "(1 + {c}r^2 + {d}r^4/4)*exp(-{a}r^2)",
    "(1 + {c}r + {d}r^2)*exp(-{a}r)",
    "(1 + {c}r^2)/(1 + {a}r^2)^(3 + {b})",
    "(1 + {a}r^2)/(1 + {b}r^2 + r^4)^2",
    "(1-r)_+^(1/2 + {a})",
    "(1-r)_+^{n}*(1 + {a}r)",
    "(1-r)_+^({n} + 2)*(1 + ({n} + 2)*r + {c}*{n}*r^2)",
    "(1-r)_+^{n} + {c}(1 - 2r)_+^3",
    "exp(-r^{a})",
    "(1 + r^{a})^(-3 - {b})",
    "exp(-{a}r) + {c}exp(-{b}r^2)",
    "exp(-r^2) + {c}exp(-{a}r^2) + {d}exp(-{b}r^2)/2",
    "exp(-{a}r)*cos({b}r)",
    "(1 + {c}r^2)*r^{a}*besselk({a}, 2r)",
    "(1-r)_+^{n}*exp({c}r^2)",
    "(1 + {c}r)*exp(-r)/cosh({a}r)",
]


def draw(family, seed):
    rng = random.Random(f"{family}{seed}")
    positive = {name: f"({Fraction(rng.randint(2, 14), 4)})" for name in "ab"}
    signed = {name: f"({Fraction(rng.randint(-8, 8), 8)})" for name in "cd"}
    formula = family.format(n=rng.randint(1, 5), **positive, **signed)
    return gensym.Kernel(formula, rng.randint(1, 4))


def in_mpmath(kernel):
    inside = sp.lambdify(gensym.r, kernel.expr, "mpmath")
    return lambda x: inside(max(x, mpmath.mpf(10) ** -80)) if x < kernel.support else 0


def transform(kernel, t):
    """By mpmath's quadrature, with a far smooth cut-off if the tail is heavy."""
    psi, s, depth = in_mpmath(kernel), kernel.dim, -mpmath.log(mpmath.eps)
    end = next((x for x in (10, 40) if abs(psi(mpmath.mpf(x))) * x**s < mpmath.eps), None)
    window = None if end else float(max(20, 4 * depth / t))
    end = min(kernel.support, end or window)

    def integrand(x):
        fade = mpmath.erfc(mpmath.sqrt(depth) * (2 * x / window - 1)) / 2 if window else 1
        return psi(x) * fade * x ** (s - 1) * mpmath.hyp0f1(s / 2, -((t * x) ** 2) / 4)

    octaves = (x for x in 2.0 ** np.arange(-1, 20) if x < end)
    cuts = sorted({*np.linspace(0, end, int(t * end / 12) + 3), *octaves})
    ends = mpmath.quad(integrand, cuts[:2]) + mpmath.quad(integrand, cuts[-2:])
    inner = mpmath.quad(integrand, cuts[1:-1], method="gauss-legendre") if len(cuts) > 3 else 0
    return 2 * mpmath.pi ** (s / 2) / mpmath.gamma(s / 2) * (ends + inner)


def check(kernel):
    verdict = decide(kernel._radial, 30)
    psi = in_mpmath(kernel)
    if verdict.status == "proved":
        values = kernel.fourier(np.geomspace(0.01, 3000, 300))
        assert values.min() >= -1e-13 * values.max()
        points = np.random.default_rng(0).random((14, kernel.dim))
        for size in (1, 6):
            distances, index = np.unique(size * cdist(points, points), return_inverse=True)
            matrix = np.array([float(psi(mpmath.mpf(x))) for x in distances])[index]
            assert np.linalg.eigvalsh(matrix)[0] > -1e-12 * matrix[0, 0]
    if verdict.frequency is not None:
        lost = -np.log10(min(1, abs(kernel.fourier(verdict.frequency))))
        with mpmath.workdps(12 + int(lost)):
            assert transform(kernel, verdict.frequency) < 0
    if witness := verdict.witness:
        with mpmath.workdps(40):
            terms = list(zip(map(mpmath.matrix, witness.points), witness.coefficients, strict=True))
            form = sum(c * d * psi(mpmath.norm(x - y)) for x, c in terms for y, d in terms)
        assert form < 1e-30
        assert float(form) == pytest.approx(witness.value, abs=1e-25)
    return verdict


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.ci
def test_random_kernels(family):
    assert {check(draw(family, seed)).status for seed in range(2)} != {"undecided"}


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_many_random_kernels(family):
    statuses = [check(draw(family, seed)).status for seed in range(2, 8)]
    assert statuses.count("undecided") < len(statuses)


@pytest.mark.parametrize(("formula", "dim"), [("mq", 2), ("cos(r)", 2), ("besselj(0, r)", 3)])
def test_witnesses(formula, dim):
    assert check(gensym.Kernel(formula, dim)).witness.value < 0


def test_an_exponent_that_varies_is_no_power_of_a_monotone_function():
    assert check(gensym.Kernel("cosh(r)^(-r^2)", 1)).status == "disproved"


@pytest.mark.parametrize(("formula", "a"), [("sin(r)*r^(1-a)", 2), ("r*exp(-r)*r^(a-2)", 1)])
def test_no_disproof_for_all_parameters_if_one_value_is_definite(formula, a):
    assert gensym.verify(gensym.Kernel(formula, 1, params={"a": a})).spd.status == "proved"
    assert decide(gensym.Kernel(formula, 1)._radial, 30).status == "undecided"


@pytest.mark.ci
def test_laplacians_prove_nothing_where_the_weight_may_be_too_rough():
    k = gensym.derive("r^a*besselk(a, r)", 2, 4, method="laplacian")  # unbounded for a ≤ 1
    assert decide(k._radial, 30).status == "undecided"


def test_two_formulas_for_one_smooth_function_make_no_kink():
    disguised = sp.exp(-sp.sqrt(gensym.r**2 - 2 * gensym.r + 1))
    pieces = (Piece(sp.S.Zero, sp.S.One, sp.exp(1 - gensym.r)), Piece(sp.S.One, sp.oo, disguised))
    assert necessary.knots(Radial(pieces, sp.Integer(2))) is None


def test_one_sided_limits_where_substitution_misleads():
    r, root = gensym.r, 1 + sp.sqrt(2)
    assert limit(sp.acot(r - 1), sp.S.One, "-") == -sp.pi / 2
    with suppress(Unsupported):
        assert sp.simplify(limit((r - root) / (r**2 - 3 - 2 * sp.sqrt(2)), root) * 2 * root) == 1


@pytest.mark.parametrize(
    ("formula", "count"),
    [("exp(-r^2) - 2*exp(-10^6*(r-3)^2)", 2), ("(1+r^2)^(-1/3) - 10^(-20)", 1)],
)
def test_narrow_and_distant_crossings_are_found(formula, count):
    assert len(zeros(gensym.Kernel(formula, 1).expr, sp.S.Zero, sp.oo)) == count


def test_a_chirp_is_not_dropped_from_the_mass():
    k = gensym.Kernel("exp(-r^2) + sin(r^2)/(1+r^8)/10^6", 1)
    chirp = mpmath.quad(lambda x: mpmath.sin(x * x) / (1 + x**8), mpmath.linspace(0, 20, 201))
    try:
        mass = float(k.moment(0))
    except gensym.DerivationError as error:
        assert "does not settle" in str(error)
    else:
        assert mass == pytest.approx(float(mpmath.sqrt(mpmath.pi) + 2e-6 * chirp), rel=1e-14)


def test_a_steep_crossing_is_no_pole():
    k = gensym.Kernel("max(exp(-r^2), 2*exp(-10^6*(r-3)^2))", 1)
    assert float(k.expr.subs(gensym.r, 3)) == 2
