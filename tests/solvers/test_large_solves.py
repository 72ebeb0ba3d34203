"""Dense and sparse solves at the sizes where the libraries beneath them give way."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.linalg
from scipy.spatial.distance import cdist

from gensym import RBF, GensymWarning, InputError
from gensym.solvers.rbf import sparse
from gensym.solvers.rbf.factorizations import cholesky, lu
from gensym.support import limits

FORMULAS = {
    "askey": lambda r: np.maximum(1 - r, 0) ** 2,
    "-(1-r)_+^2": lambda r: -(np.maximum(1 - r, 0) ** 2),
    "epanechnikov": lambda r: np.maximum(1 - r**2, 0),
}


@pytest.mark.parametrize(("size", "widest"), [(1, 5), (2, 1), (50, 50), (50, 49), (101, 17)])
def test_panels_give_the_factors_of_the_whole(size, widest):
    matrix = np.random.default_rng(0).normal(size=(size, size))
    factor, (expected, pivots) = matrix.copy("F"), scipy.linalg.lu_factor(matrix)
    assert lu(factor, widest).tolist() == pivots.tolist()
    np.testing.assert_allclose(factor, expected, atol=1e-11)
    gram = matrix @ matrix.T + np.eye(size)
    factor = gram.copy("F")
    assert cholesky(factor, widest)
    np.testing.assert_allclose(np.tril(factor), np.linalg.cholesky(gram), atol=1e-11)


@pytest.mark.parametrize("row", [0, 4, 8])
def test_a_bad_pivot_is_found_in_any_panel(row):
    matrix = np.diag(np.arange(9) != row).astype(float)
    assert not cholesky(matrix.copy("F"), 3)
    assert lu(matrix.copy("F"), 3) is None


def layout(name, dim, count=1200):
    random = np.random.default_rng(0)
    sites = random.random((count, dim))
    if name == "islands":
        sites = 0.3 * sites + 5 * random.integers(3, size=(count, 1))
    elif name == "clustered":
        sites = sites**3
    elif name == "lattice":  # many pairs lie at the very edge of the support
        side = round(count ** (1 / dim))
        sites = np.indices([side] * dim).reshape(dim, -1).T / 20
    return sites


@pytest.fixture
def multifrontal(monkeypatch):
    """Small systems take the path of large ones."""
    monkeypatch.setattr(sparse, "_suits_superlu", lambda system: False)


@pytest.mark.usefixtures("multifrontal")
@pytest.mark.filterwarnings("ignore:.*not positive definite")
@pytest.mark.parametrize("name", ["uniform", "islands", "clustered", "lattice"])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("kernel", FORMULAS)
@pytest.mark.by_default(dim=[2], name=["islands", "lattice"])
def test_fronts_solve_the_bordered_system(kernel, dim, name):
    sites, scale = layout(name, dim), 0.1
    values = np.column_stack([np.sin(5 * sites.sum(axis=1)), sites[:, 0] ** 2])
    model = RBF(kernel, scale=scale, degree=0, smoothing=0.01, solver="sparse").fit(sites, values)
    shape, ones = FORMULAS[kernel], np.ones((len(sites), 1))
    matrix = shape(cdist(sites, sites) / scale) + 0.01 * shape(0) * np.eye(len(sites))
    bordered = np.block([[matrix, ones], [ones.T, 0]])
    solution = np.linalg.solve(bordered, np.vstack([values, [0, 0]]))
    points = sites[:50] + 0.01
    expected = shape(cdist(points, sites) / scale) @ solution[:-1] + solution[-1]
    np.testing.assert_allclose(model.predict(points), expected, atol=1e-7)


@pytest.mark.usefixtures("multifrontal")
def test_fronts_survive_a_matrix_that_is_singular_to_rounding():
    sites = layout("uniform", 1, 3000)
    model = RBF("wendland_c6", scale=0.1, degree=-1, solver="sparse").fit(sites, np.sin(sites))
    np.testing.assert_allclose(model.predict(sites), np.sin(sites), atol=1e-6)


@pytest.mark.usefixtures("multifrontal")
def test_a_singular_front_of_a_regular_matrix():
    # Ψ(0) = 0 and only neighbours meet, so a run of sites is singular if its length is odd.
    sites = np.arange(1002.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not positive definite", GensymWarning)
        model = RBF("r (1-r)_+", scale=1.5, degree=-1, solver="sparse").fit(sites, np.sin(sites))
    np.testing.assert_allclose(model.predict(sites), np.sin(sites), atol=1e-8)


@pytest.mark.filterwarnings("ignore:.*not positive definite")
@pytest.mark.parametrize(("dim", "scale"), [(2, 0.08), (3, 0.2)])
@pytest.mark.ci
def test_fronts_of_low_rank_in_a_regular_matrix(dim, scale):
    # Where sites all reach each other this kernel is a quadratic, so their block has rank dim + 2.
    sites = layout("uniform", dim, 12_500)
    values = np.sin(4 * sites.sum(axis=1))
    model = RBF("epanechnikov", scale=scale, degree=-1).fit(sites, values)
    assert model.solver_ == "sparse"
    sums = FORMULAS["epanechnikov"](cdist(sites[:300], sites) / scale) @ model.coef_
    np.testing.assert_allclose(sums, values[:300], atol=1e-8)


@pytest.mark.usefixtures("multifrontal")
@pytest.mark.filterwarnings("ignore:.*not positive definite")
def test_a_factor_too_large_is_left_to_another_solver(monkeypatch):
    monkeypatch.setattr(limits, "FACTOR_ENTRIES", 1000)
    sites = layout("uniform", 2, 1600)
    model = RBF("epanechnikov", scale=0.05, smoothing=0.01)
    assert model.fit(sites, sites[:, 0]).solver_ == "dense"
    with pytest.raises(InputError, match="solver='krylov'"):
        model.set_params(solver="sparse").fit(sites, sites[:, 0])


PROGRAM = """
import numpy as np
from scipy.spatial.distance import cdist
from gensym import RBF

X = np.random.default_rng(0).random(({count}, {dim}))
y = np.sin(4 * X.sum(axis=1))
model = RBF({arguments}).fit(X, y)
# The equations at a few sites; the sums differ from the values less the smoothing by the tail.
r = cdist(X[:200], model.centers_.reshape(len(X), -1)) / model.scale_
misfit = y[:200] - {formula} @ model.coef_ - model.smoothing_ * model.coef_[:200]
tail = np.c_[np.ones(200), X[:200]]
misfit -= tail @ np.linalg.lstsq(tail, misfit)[0]
print(model.solver_, abs(misfit).max())
"""
THIN_PLATE = "(r**2 * np.log(r + (r == 0)))"
ASKEY, EPANECHNIKOV = "np.maximum(1 - r, 0) ** 2", "np.maximum(1 - r**2, 0)"


def check_fit(solver, arguments, formula, count, dim):
    """In a process of its own, which a crash cannot take the other tests with."""
    program = PROGRAM.format(arguments=arguments, formula=formula, count=count, dim=dim)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    used, misfit = done.stdout.split()
    assert used == solver
    assert float(misfit) < 1e-6


@pytest.mark.slow
def test_more_entries_than_superlu_can_count():
    check_fit("sparse", "'askey', scale=0.0038, smoothing=1e-3", ASKEY, 10**5, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("solver='dense'", 16_000),
        ("degree=-1", 24_000),
        ("solver='dense'", limits.DENSE_SITES),
        ("degree=-1", limits.DENSE_SITES),
    ],
)
def test_dense_solves_up_to_the_limit(arguments, count):
    check_fit("dense", f"'thin_plate', {arguments}", THIN_PLATE, count, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "formula"), [("askey", ASKEY), ("epanechnikov", EPANECHNIKOV)], ids=["spd", "not"]
)
@pytest.mark.parametrize(
    ("count", "dim", "scale"), [(10**5, 1, 0.0049), (10**5, 2, 0.056), (50_000, 3, 0.225)]
)
def test_sparse_solves_up_to_the_limit(kernel, formula, count, dim, scale):
    solver = "sparse" if kernel == "askey" else "auto"
    arguments = f"{kernel!r}, scale={scale}, smoothing=1e-3, solver={solver!r}"
    check_fit("sparse", arguments, formula, count, dim)
