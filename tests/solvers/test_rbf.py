import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from gensym import RBF, ConvergenceError, GensymWarning, InputError, Kernel
from gensym.testing import franke, halton

X, TARGETS = halton(150, 2), np.random.default_rng(0).random((40, 2))
Y = np.column_stack([franke(X), np.cos(3 * X[:, 0])])


@pytest.mark.parametrize("smoothing", [0, 0.05])
@pytest.mark.parametrize(
    ("kernel", "scale", "degree"),
    [
        ("linear", 1, None),
        ("thin_plate_spline", 1, None),
        ("thin_plate_spline", 0.3, 3),
        ("cubic", 1, None),
        ("quintic", 1, None),
        ("multiquadric", 0.1, None),
        ("multiquadric", 0.1, -1),
        ("gaussian", 0.1, -1),
        ("gaussian", 0.1, 1),
    ],
)
def test_agrees_with_scipy(kernel, scale, degree, smoothing):
    ours = RBF(kernel, scale=scale, degree=degree, smoothing=smoothing).fit(X, Y)
    theirs = RBFInterpolator(X, Y, None, smoothing, kernel, 1 / scale, degree)
    np.testing.assert_allclose(ours.predict(TARGETS), theirs(TARGETS), rtol=0, atol=1e-9)
    np.testing.assert_allclose(ours.residuals_, Y - theirs(X), rtol=0, atol=1e-9)


def test_smoothing_counts_every_row_of_a_repeated_site():
    sites = np.vstack([X, X[:9], X[:3]])
    y = franke(sites) + np.random.default_rng(1).normal(0, 0.1, len(sites))
    ours = RBF("thin_plate", smoothing=0.01).fit(sites, y).predict(TARGETS)
    assert ours == pytest.approx(RBFInterpolator(sites, y, smoothing=0.01)(TARGETS), abs=1e-9)


def test_anisotropy_is_a_change_of_coordinates():
    matrix = np.array([[2.0, 1.0], [0.0, 0.5]])
    ours = RBF("thin_plate", anisotropy=matrix).fit(X, Y).predict(TARGETS)
    np.testing.assert_allclose(
        ours, RBFInterpolator(X @ matrix.T, Y)(TARGETS @ matrix.T), atol=1e-9
    )


def test_the_gradient_is_the_derivative_also_at_a_site():
    model = RBF("cubic", degree=2, anisotropy=[[2, 1], [0, 1]]).fit(X, Y)
    points = np.vstack([TARGETS, X[:3]])
    steps = [model.predict(points + e) - model.predict(points - e) for e in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(model.gradient(points), np.stack(steps, 1) / 2e-5, atol=1e-6)


def clustered(count):
    generator = np.random.default_rng(2)
    widths = generator.choice([0.003, 0.03, 0.2], (count, 1))
    return generator.choice(halton(8, 2), count) + widths * generator.normal(size=(count, 2))


@pytest.mark.parametrize("sites", [halton(2000, 2), clustered(2000)], ids=["even", "clustered"])
@pytest.mark.parametrize(("kernel", "smoothing"), [("thin_plate", 0), ("linear", 0.01)])
def test_krylov_reaches_the_dense_solution_in_few_steps(sites, kernel, smoothing):
    y = np.column_stack([franke(sites), np.zeros(2000), sites[:, 0] ** 2])
    model = RBF(kernel, smoothing=smoothing, solver="krylov", tol=1e-9).fit(sites, y)
    assert model.residual_ <= 1e-9 and 1 < model.n_iter_ < 20
    dense = RBF(kernel, smoothing=smoothing).fit(sites, y)
    np.testing.assert_allclose(model.predict(TARGETS), dense.predict(TARGETS), atol=1e-7)


def test_krylov_is_quick_for_a_smooth_kernel():
    sites = np.linspace(0, 1, 2500)
    model = RBF("gaussian", scale=2 / 2500, smoothing=0, solver="krylov")
    assert model.fit(sites, np.sin(5 * sites)).n_iter_ < 25


def test_krylov_says_when_it_has_not_converged():
    sites = halton(1100, 2)
    with pytest.warns(GensymWarning, match="not converged.*residual is"):
        RBF("thin_plate", solver="krylov", tol=1e-19).fit(sites, franke(sites))
    with pytest.raises(ConvergenceError, match="not converged"):
        RBF("gaussian", scale=9, solver="krylov").fit(sites, np.arange(1100) % 2)


@pytest.mark.parametrize("degree", [-1, 1])
def test_a_narrow_compact_kernel_is_solved_sparsely(degree):
    sites = halton(1600, 2)
    model = RBF("wendland_c2", scale=0.1, degree=degree, smoothing=1e-3).fit(sites, franke(sites))
    assert model.solver_ == "sparse"
    found = model.predict(TARGETS)
    model.set_params(solver="dense").fit(sites, franke(sites))
    assert found == pytest.approx(model.predict(TARGETS), abs=1e-11)


def test_a_disproved_kernel_warns_and_still_interpolates():
    with pytest.warns(GensymWarning, match="not positive definite in 2-D"):
        model = RBF("epanechnikov", scale=0.2).fit(X, Y)
    assert abs(model.residuals_).max() < 1e-9


def test_too_low_a_degree_warns():
    with pytest.warns(GensymWarning, match="degree of at least 1"):
        RBF("thin_plate", degree=0).fit(X, Y)


def test_chosen_settings_beat_careless_ones():
    def error(model, y):
        return np.std(model.fit(X, y).predict(TARGETS) - franke(TARGETS))

    assert error(RBF("gaussian"), Y[:, 0]) < error(RBF("gaussian", scale=0.1), Y[:, 0]) / 5
    noisy = Y[:, 0] + np.random.default_rng(3).normal(0, 0.1, len(X))
    assert error(RBF("thin_plate", smoothing="auto"), noisy) < 0.7 * error(RBF("thin_plate"), noisy)


def test_automatic_anisotropy_finds_a_ridge():
    model = RBF("thin_plate", anisotropy="auto").fit(X, np.sin(6 * X @ [1, 1]))
    along, across = np.linalg.norm(model.anisotropy_ @ [[1, 1], [-1, 1]], axis=0)
    assert across > 4 * along


@pytest.mark.parametrize(
    "arguments",
    [
        {"scale": 0},
        {"degree": -2},
        {"degree": 1.5},
        {"degree": 10**6},
        {"smoothing": -1},
        {"smoothing": "best"},
        {"anisotropy": "yes"},
        {"anisotropy": np.ones((2, 2))},
        {"anisotropy": np.eye(3)},
        {"solver": "lu"},
        {"solver": "sparse"},
        {"tol": 0},
    ],
    ids=str,
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        RBF("thin_plate", **arguments).fit(X, Y)


def test_a_kernel_with_a_pole_is_refused():
    with pytest.raises(InputError, match="not finite at r = 0"):
        RBF("1/r").fit(X, Y)


def test_a_kernel_of_another_dimension_is_refused():
    with pytest.raises(InputError, match="3-D"):
        RBF(Kernel("gaussian", 3)).fit(X, Y)


def test_a_scale_narrowed_for_the_iteration_warns_of_its_cost():
    sites = np.random.default_rng(0).random((250, 2))
    with pytest.warns(GensymWarning, match="far more accurate"):
        RBF("gaussian", solver="krylov").fit(sites, np.sin(2 * sites.sum(axis=1)))
