"""Fits to values and gradients."""

import dask.array as da
import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

import gensym
from gensym import AMLS, RBF, GensymWarning, InputError
from gensym.testing import grid, halton

SITES, GRID = halton(60, 2), grid(17, 2)
POINTS = np.random.default_rng(0).uniform(0.05, 0.95, (50, 2))


def wave(X):
    return np.sin(3 * X[:, 0] + 1) * np.cos(2 * X[:, 1])


def slopes(X):
    u, v = 3 * X[:, 0] + 1, 2 * X[:, 1]
    return np.column_stack([3 * np.cos(u) * np.cos(v), -2 * np.sin(u) * np.sin(v)])


def fitted(model, X, **options):
    return model.fit(X, wave(X), gradients=slopes(X), **options)


def error(model, points=POINTS):
    return abs(model.predict(points) - wave(points)).max()


@pytest.mark.parametrize(("order", "expected"), [(2, 5.27e-5), (4, 2.23e-7), (6, 7.06e-10)])
def test_amls_gains_two_orders_up_to_the_corners(order, expected):
    k = gensym.derive("gaussian", 2, order)
    coarse, fine = (fitted(AMLS(k, D=4), grid(nodes, 2)) for nodes in (33, 65))
    assert error(coarse, np.array([[0.3, 0.4]])) == pytest.approx(expected, rel=0.01)
    everywhere = grid(41, 2)
    observed = np.log2(error(coarse, everywhere) / error(fine, everywhere))
    assert observed == pytest.approx(order + 2, abs=0.25)
    assert error(coarse, everywhere) < 3 * expected


@pytest.mark.parametrize("normalize", ["auto", True])
def test_amls_reproduces_polynomials_on_a_shuffled_oblong_grid(normalize):
    def polynomial(X):
        x, y = X.T
        values = np.column_stack([x**3 * y**2 + 1j * y**5, x - y])
        along_x = np.column_stack([3 * x**2 * y**2, 1 + 0 * x])
        along_y = np.column_stack([2 * x**3 * y + 5j * y**4, 0 * x - 1])
        return values, np.stack([along_x, along_y], axis=1)

    axes = np.meshgrid(np.linspace(0, 1, 14), np.linspace(0, 1, 31))
    X = np.random.default_rng(0).permutation(np.stack(axes, axis=-1).reshape(-1, 2))
    units, origin, points = np.array([1300, 30]), [5e5, 6e6], grid(7, 2)
    values, gradients = polynomial(X)
    model = AMLS(normalize=normalize)
    model.fit(origin + X * units, values, gradients=gradients / units[:, None])
    values, gradients = polynomial(points)
    np.testing.assert_allclose(model.predict(origin + points * units), values, atol=1e-7)
    found = model.gradient(origin + points * units) * units[:, None]
    np.testing.assert_allclose(found, gradients, atol=1e-6)


def test_the_cubic_kernel_on_a_line_gives_the_cubic_hermite_spline():
    x, y, slope = np.random.default_rng(0).random((3, 8))
    spline = CubicHermiteSpline(np.sort(x), y, slope)
    model, points = RBF("cubic").fit(np.sort(x), y, gradients=slope), np.linspace(0.1, 0.9, 30)
    np.testing.assert_allclose(model.predict(points), spline(points), atol=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        RBF(),
        RBF("cubic"),
        pytest.param(RBF("gaussian"), marks=pytest.mark.slow),
        pytest.param(RBF("wendland_c2", scale=0.7, degree=-1), marks=pytest.mark.ci),
        pytest.param(
            RBF("quintic", degree=3, anisotropy=[[1, 0.5], [-0.2, 2]]), marks=pytest.mark.ci
        ),
        RBF("multiquadric", anisotropy="auto"),
    ],
    ids=repr,
)
def test_rbf_matches_its_values_and_slopes(model):
    plain = error(model.fit(SITES, wave(SITES)))
    assert error(fitted(model, SITES), SITES) < 1e-8 and error(model) < plain
    np.testing.assert_allclose(model.gradient(SITES), slopes(SITES), atol=1e-7)


@pytest.mark.parametrize("smoothing", [0.0, "auto"])
def test_rbf_gives_the_same_fit_in_map_coordinates(smoothing):
    y = wave(SITES) + np.random.default_rng(0).normal(0, 0.02, 60)
    here = RBF("multiquadric", smoothing=smoothing).fit(SITES, y, gradients=slopes(SITES))
    there = RBF("multiquadric", smoothing=smoothing)
    there.fit(6e6 + 1e4 * SITES, y, gradients=slopes(SITES) / 1e4)
    np.testing.assert_allclose(there.predict(6e6 + 1e4 * POINTS), here.predict(POINTS), atol=1e-6)


def test_smoothing_takes_noise_out_of_values_and_slopes():
    noise = np.random.default_rng(0).normal(0, 0.03, (60, 3))
    y, gradients = wave(SITES) + noise[:, 0], slopes(SITES) + 8 * noise[:, 1:]
    model = RBF(smoothing="auto").fit(SITES, y, gradients=gradients)
    assert np.std(model.predict(SITES) - wave(SITES)) < 0.015
    assert np.std(model.gradient(SITES) - slopes(SITES)) < 0.12


def test_repeated_sites_are_averaged_and_a_weight_counts_as_a_repeat():
    X, weights = np.vstack([SITES, SITES[:1]]), np.append(2, np.ones(59))
    gradients = np.vstack([slopes(SITES), slopes(SITES[:1]) + 2])
    with pytest.warns(GensymWarning, match="rows 0 and 60"):
        model = RBF("cubic").fit(X, wave(X), gradients=gradients)
    np.testing.assert_allclose(model.gradient(X[:1]), gradients[:1] + 1)
    twice = fitted(RBF("cubic", smoothing=0.01), X)
    weighted = fitted(RBF("cubic", smoothing=0.01), SITES, sample_weight=weights)
    np.testing.assert_allclose(twice.predict(POINTS), weighted.predict(POINTS), atol=1e-10)


@pytest.mark.parametrize("X", [SITES[:1], SITES[:2], SITES[:9, [0, 0]]], ids=len)
def test_gradients_determine_a_plane_where_values_cannot(X):
    model = RBF("cubic").fit(X, X @ [2, -3j], gradients=np.tile([2, -3j], (len(X), 1)))
    np.testing.assert_allclose(model.predict(POINTS), POINTS @ [2, -3j], atol=1e-9)


@pytest.mark.parametrize(
    ("model", "X"),
    [(AMLS(), GRID), (AMLS(normalize=True), GRID), (RBF("quintic", anisotropy=[1, 2]), SITES)],
    ids=["plain", "normalised", "rbf"],
)
@pytest.mark.ci
def test_such_a_model_has_a_hessian_and_can_be_saved(model, X, tmp_path):
    model.fit(X, wave(X), gradients=da.from_array(slopes(X))).save(tmp_path / "model")
    loaded = gensym.load(tmp_path / "model")
    assert np.array_equal(loaded.predict(POINTS), model.predict(POINTS))
    points = np.vstack([POINTS, X[:5]])
    steps = [loaded.gradient(points + e) - loaded.gradient(points - e) for e in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(loaded.hessian(points), np.stack(steps, 1) / 2e-5, atol=1e-4)
    plain = type(model)(**model.get_params()).fit(X, wave(X))
    assert np.array_equal(model.fit(X, wave(X)).predict(POINTS), plain.predict(POINTS))


def test_the_standard_deviation_counts_the_gradients():
    values, std = fitted(RBF("cubic"), SITES).predict(POINTS, return_std=True)
    assert np.mean(abs(values - wave(POINTS)) < 2 * std) > 0.85
    _, plain = RBF("cubic").fit(SITES, wave(SITES)).predict(POINTS, return_std=True)
    assert std.mean() < plain.mean()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        *(
            (getattr(gensym, name)(), "cannot honour gradients. Use RBF, or AMLS")
            for name in ("IAMLS", "MLS", "Multilevel", "LeastSquares", "PartitionOfUnity")
        ),
        (AMLS(), "grid.*use RBF"),
        (RBF(solver="krylov"), "solver='dense'"),
        (RBF("thin_plate"), "two continuous derivatives"),
        (RBF("linear"), "two continuous derivatives"),
    ],
)
def test_what_cannot_honour_gradients_says_so(model, message):
    with pytest.raises(InputError, match=message):
        fitted(model, SITES)


def test_bad_gradients_and_a_hessian_that_jumps_are_refused():
    for gradients, message in (slopes(SITES).T, r"\(60, 2\)"), (np.nan * SITES, "NaN.*row 0"):
        with pytest.raises(InputError, match=message):
            RBF().fit(SITES, wave(SITES), gradients=gradients)
    with pytest.raises(InputError, match="sample_weight"):
        fitted(AMLS(), GRID, sample_weight=np.ones(len(GRID)))
    with pytest.raises(InputError, match="four derivatives"):
        fitted(RBF("cubic"), SITES).hessian(POINTS)
