"""Hessians of models: against differences of gradients, polynomials, and their orders."""

from pathlib import Path

import dask.array as da
import numpy as np
import pytest

import gensym
from gensym import AMLS, IAMLS, MLS, RBF, InputError, LeastSquares, Multilevel, PartitionOfUnity
from gensym.solvers.automatic.levels import WeightedMean
from gensym.solvers.geographic import Geographic
from gensym.testing import franke, grid, halton

FIXTURES = Path(__file__).parents[1] / "io" / "fixtures"
SCATTERED, OBLONG = halton(300, 2), grid(17, 2) * [1, 0.6]
INSIDE = np.random.default_rng(0).uniform(0.05, 0.55, (40, 2))
AROUND = np.random.default_rng(1).uniform(-0.7, 1.7, (400, 2))
quiet = pytest.mark.filterwarnings("ignore::gensym.GensymWarning")


def slow(*values):
    """A case that would compile loops of its own."""
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_differentiates_the_gradient(model, points, step=1e-6):
    found, steps = model.hessian(points), step * np.eye(points.shape[1])
    expected = np.stack([model.gradient(points + e) - model.gradient(points - e) for e in steps], 1)
    assert found.shape == expected.shape and abs(found).max() > 0
    size = np.quantile(abs(found[found != 0]), 0.8)
    np.testing.assert_allclose(found, expected / (2 * step), rtol=1e-4, atol=1e-4 * size)


@pytest.mark.parametrize(
    ("model", "sites"),
    [
        (RBF("cubic", degree=3, anisotropy=[[1, 0.5], [0, 2]]), SCATTERED),
        (AMLS(), OBLONG),
        (AMLS(), SCATTERED),
        (AMLS(normalize=True), SCATTERED),
        (IAMLS(), SCATTERED),
        (Multilevel(), OBLONG),
        (LeastSquares(), SCATTERED),
        (PartitionOfUnity("cubic", anisotropy=[[1, 0.5], [0, 2]]), SCATTERED),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_hessian_is_the_derivative_of_the_gradient(model, sites):
    y = np.column_stack([franke(sites), np.exp(3j * sites.prod(axis=1)), sites[:, 0]])
    assert_differentiates_the_gradient(model.fit(sites, y), INSIDE)
    assert model.hessian(np.empty((0, 2))).shape == (0, 2, 2, 3)


@quiet
@pytest.mark.parametrize(
    "name",
    ["v1_rbf", "v1_partition", "v2_partition", "v1_amls_signed", slow("v2_automatic_levels")],
)
def test_saved_models_have_it_in_gaps_and_beyond_their_sites(name):
    assert_differentiates_the_gradient(gensym.load(FIXTURES / "varied" / f"{name}.gensym"), AROUND)


def test_levels_have_it_where_they_blend():
    model = gensym.load(FIXTURES / "varied" / "v2_automatic_levels.gensym")
    fine, coarse = (RBF("cubic").fit(X, franke(X)) for X in (SCATTERED, OBLONG[::7]))
    model.models_, model.weights_ = [fine], np.ones((1, 1))
    mean = WeightedMean([coarse], model.weights_)
    model._levels_ = [level._replace(mean=mean) for level in model._levels_]
    assert_differentiates_the_gradient(model, AROUND)


def test_patches_have_it_around_clusters_and_at_their_sites():
    X = np.vstack([SCATTERED[:150] * 0.2, SCATTERED[150:] * [0.3, 0.1] + 0.7])
    model = PartitionOfUnity("quintic").fit(X, np.sin(9 * X[:, 0]) * X[:, 1])
    assert_differentiates_the_gradient(model, AROUND)
    assert_differentiates_the_gradient(model, X)


@pytest.mark.parametrize("dim", [slow(1), 2, slow(3)])
@pytest.mark.parametrize(
    "model", [RBF("quintic"), PartitionOfUnity("quintic"), MLS(degree=2), LeastSquares("quintic")]
)
def test_a_quadratic_is_reproduced_in_map_coordinates(model, dim):
    local, rng = 1000 * halton(200, dim), np.random.default_rng(0)
    matrix = rng.normal(size=(dim, dim))
    model.fit(local + 6e6, np.sum(local @ matrix * local, axis=1))
    found = model.hessian(np.vstack([rng.uniform(200, 800, (20, dim)), local[:5]]) + 6e6)
    np.testing.assert_allclose(found, np.broadcast_to(matrix + matrix.T, found.shape), atol=1e-5)


@pytest.mark.parametrize("latitude_first", [False, True])
@pytest.mark.parametrize("size", [(40, 30), slow((360, 170))], ids=["plane", "globe"])
def test_on_the_sphere_it_is_in_degrees(size, latitude_first):
    X, points = ((halton(n, 2) - 0.5) * size + [170, 3] for n in (150, 190))
    y = np.sin(np.radians(X[:, 1])) * np.cos(np.radians(X[:, 0]))
    points = np.vstack([points[150:], X.mean(axis=0), [40, -30]])
    order = slice(None, None, -1 if latitude_first else 1)
    model = Geographic("RBF", {"kernel": "cubic"}, latitude_first).fit(X[:, order], y)
    assert_differentiates_the_gradient(model, points[:, order], step=1e-4)


def test_dask_points_and_tiles_give_the_same():
    X = halton(3000, 2)
    lazy_X, lazy_y = da.from_array(X, (1000, 2)), da.from_array(franke(X), 1000)
    whole = PartitionOfUnity("cubic").fit(X, franke(X))
    expected, points = whole.hessian(INSIDE), da.from_array(INSIDE, (15, 2))
    np.testing.assert_allclose(whole.hessian(points).compute(), expected, atol=1e-9)
    tiled = PartitionOfUnity("cubic").fit(lazy_X, lazy_y)
    np.testing.assert_allclose(tiled.hessian(points).compute(), expected, atol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        RBF("thin_plate"),
        PartitionOfUnity("linear"),
        LeastSquares("thin_plate"),
        slow(AMLS("biweight", D=16)),
        slow(Multilevel("epanechnikov", D=16)),
    ],
    ids=repr,
)
def test_a_rough_kernel_that_was_given_is_refused(model):
    with pytest.raises(InputError, match=r"two continuous derivatives.*smoother"):
        model.fit(OBLONG, franke(OBLONG)).hessian(INSIDE)


@pytest.mark.ci
def test_a_rough_kernel_that_was_chosen_is_refused_only_at_the_sites():
    y = franke(SCATTERED) + np.random.default_rng(0).normal(0, 0.1, 300)
    for model in RBF(), PartitionOfUnity():
        assert model.fit(SCATTERED, y).kernel_ == gensym.Kernel("linear", 2)
        with pytest.warns(gensym.GensymWarning, match="kink at every site"):
            assert_differentiates_the_gradient(model, INSIDE)
            with pytest.raises(InputError, match="no Hessian in rows 1 and 2 of X"):
                model.hessian([INSIDE[0], SCATTERED[5], SCATTERED[9] + 1e-15])


@pytest.mark.slow
def test_the_automatic_fit_gives_the_curvature_of_smooth_data():
    x, y = INSIDE.T
    model = gensym.fit(SCATTERED, np.exp(SCATTERED[:, 0]) * np.sin(SCATTERED[:, 1]))
    exact = np.exp(x) * np.array([[np.sin(y), np.cos(y)], [np.cos(y), -np.sin(y)]])
    np.testing.assert_allclose(model.hessian(INSIDE), exact.T, atol=0.01)


@pytest.mark.parametrize("order", [slow(2), 4, slow(6)])
def test_derivatives_of_a_grid_sum_lose_their_degree_only_at_the_edge(order):
    errors = []
    for nodes in 33, 65:
        x = np.linspace(0, 1, nodes)
        model = AMLS(gensym.derive("gaussian", 1, order), D=4).fit(x, np.exp(3 * x))
        found = model.gradient([0.5, 1])[:, 0] / 3, model.hessian([0.5, 1])[:, 0, 0] / 9
        errors.append(abs(found - np.exp([1.5, 3])))
    expected = [[order, order - 1], [order, order - 2]]
    np.testing.assert_allclose(np.log2(errors[0] / errors[1]), expected, atol=0.35)


@pytest.mark.parametrize(("D", "saturation"), [(2, 8.7616e-6), (3, 6.6884e-10)])
@pytest.mark.parametrize("nodes", [17, 33])
def test_the_saturation_error_of_the_laplacian_grows_under_refinement(D, saturation, nodes):
    X = grid(nodes, 2)
    hessian = AMLS(D=D).fit(X, np.ones(len(X))).hessian([[0.5, 0.5]])[0]
    assert abs(np.trace(hessian)) == pytest.approx(saturation * (nodes - 1) ** 2, rel=1e-3)


def test_a_hessian_that_saturation_swamps_gets_a_warning():
    x = np.linspace(0, 1, 257)
    for sites in x, x + np.sin(99 * x) / 999:
        AMLS().fit(sites, 3 * sites).hessian(x[9:-9])
        with pytest.warns(gensym.GensymWarning, match="saturation and rounding"):
            AMLS(D=2).fit(sites, 100 + np.sin(3 * sites)).hessian(x[9:-9])
