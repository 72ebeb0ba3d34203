import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.linalg import qr_delete
from scipy.spatial.distance import cdist

from gensym import GensymWarning, InputError, LeastSquares
from gensym.testing import franke, grid, halton

SITES, TARGETS = halton(60, 2), grid(30, 2)
VALUES = franke(SITES)


def multiquadrics(points, centers):
    return np.sqrt(1 + cdist(points, centers, "sqeuclidean") / 0.09)


def hardy(**options):
    return LeastSquares("multiquadric", scale=0.3, degree=-1, **options)


def refit(knots):
    matrix = multiquadrics(SITES, SITES[knots])
    return VALUES - matrix @ np.linalg.lstsq(matrix, VALUES)[0]


def test_given_centres_agree_with_lapack_over_several_blocks():
    X, centers = halton(70_000, 2), grid(6, 2)
    model = LeastSquares("multiquadric", centers=centers, scale=0.3, degree=1).fit(X, franke(X))
    matrix = np.column_stack([multiquadrics(X, centers), X, np.ones(len(X))])
    solution = np.linalg.lstsq(matrix, franke(X))[0]
    np.testing.assert_array_equal(model.centers_, centers)
    np.testing.assert_allclose(model.coef_, solution[:36], atol=1e-8)
    np.testing.assert_allclose(model.residuals_, franke(X) - matrix @ solution, atol=1e-10)


def test_ridge_regression_penalises_the_native_norm():
    centers = grid(5, 2)
    model = LeastSquares("gaussian", centers=centers, scale=0.3, degree=-1, smoothing=0.1)
    A, Q = (np.exp(-cdist(x, centers, "sqeuclidean") / 0.09) for x in (SITES, centers))
    expected = np.linalg.solve(A.T @ A + 0.1 * Q, A.T @ VALUES)
    np.testing.assert_allclose(model.fit(SITES, VALUES).coef_, expected, atol=1e-10)


@pytest.mark.parametrize("smoothing", [0.0, 0.01])
@pytest.mark.parametrize("name", ["thin_plate_spline", "multiquadric", "gaussian"])
def test_centres_at_every_site_give_scipys_fit(name, smoothing):
    model = LeastSquares(name, centers=SITES, scale=0.2, degree=1, smoothing=smoothing)
    peer = RBFInterpolator(SITES, VALUES, kernel=name, epsilon=5, degree=1, smoothing=smoothing)
    np.testing.assert_allclose(model.fit(SITES, VALUES).predict(TARGETS), peer(TARGETS), atol=1e-8)


def test_cross_validation_removes_noise():
    X = halton(300, 2)
    y = franke(X) + np.random.default_rng(0).normal(0, 0.1, 300)
    rough, smooth = (
        np.std(LeastSquares(centers=200, smoothing=s).fit(X, y).predict(TARGETS) - franke(TARGETS))
        for s in (0, "auto")
    )
    assert smooth < 0.6 * rough


@pytest.mark.parametrize(
    ("method", "tol", "most", "largest", "mean_square"),
    [
        ("insert", 1e-2, 33, 8.07e-2, 1.77e-4),
        ("remove", 1e-2, 36, 6.95e-2, 1.49e-4),
        ("insert", 1e-4, 56, 4.19e-2, 4.63e-5),
        ("remove", 1e-4, 49, 4.14e-2, 4.62e-5),
    ],
)
def test_the_published_knot_tables(method, tol, most, largest, mean_square):
    X = grid(8, 2)
    model = hardy(centers=method, tol=tol).fit(X, franke(X))
    errors = model.predict(TARGETS) - franke(TARGETS)
    assert model.n_terms_ <= most and np.sum(model.residuals_**2) <= tol
    assert abs(errors).max() < 1.3 * largest and np.mean(errors**2) < 2 * mean_square


def test_insertion_picks_the_knots_of_the_textbook_algorithm():
    knots, residuals = [], VALUES
    while residuals @ residuals > 1e-3:
        knots.append(max({*range(60)} - {*knots}, key=lambda i: abs(residuals[i])))
        residuals = refit(knots)
    model = hardy(centers="insert", tol=1e-3).fit(SITES, VALUES)
    np.testing.assert_array_equal(model.centers_, SITES[knots])


def test_insertion_does_not_stall_at_the_edge_of_dense_sites():
    X = np.random.default_rng(0).random((20_000, 2))
    assert LeastSquares(centers="insert").fit(X, franke(X)).n_terms_ < 60


def test_removal_picks_the_knots_of_the_textbook_algorithm():
    knots = list(range(60))
    while True:
        weights = [np.sum(refit(np.delete(knots, j)) ** 2) for j in range(len(knots))]
        if min(weights) > 1e-2:
            break
        del knots[np.argmin(weights)]
    model = hardy(centers="remove", tol=1e-2).fit(SITES, VALUES)
    np.testing.assert_array_equal(model.centers_, SITES[knots])


@pytest.mark.slow
def test_removal_from_300_sites_picks_the_knots_that_refitting_does():
    X = halton(300, 2)
    y, knots = franke(X), list(range(300))
    q, r = np.linalg.qr(np.sqrt(1 + cdist(X, X, "sqeuclidean") / 0.15**2))
    while True:
        refits = (qr_delete(q, r, j, which="col")[0] for j in range(len(knots)))
        weights = [np.sum((y @ basis[:, len(knots) - 1 :]) ** 2) for basis in refits]
        if min(weights) > 1e-4:
            break
        q, r = qr_delete(q, r, np.argmin(weights), which="col")
        del knots[np.argmin(weights)]
    model = LeastSquares("multiquadric", centers="remove", scale=0.15, degree=-1, tol=1e-4)
    np.testing.assert_array_equal(model.fit(X, y).centers_, X[knots])


def test_greedy_centres_maximise_the_power_function():
    model = LeastSquares("gaussian", centers="greedy", scale=0.3, degree=-1, tol=1e-2)
    centers = model.fit(SITES, VALUES).centers_
    for count in range(1, len(centers)):
        A, Q = (
            np.exp(-cdist(x, centers[:count], "sqeuclidean") / 0.09)
            for x in (SITES, centers[:count])
        )
        power = 1 - np.sum(A * np.linalg.solve(Q, A.T).T, axis=1)
        assert power[cdist(SITES, centers[count, None]).argmin()] > power.max() * (1 - 1e-5)


@pytest.mark.parametrize("smoothing", [0.0, 1e-4])
@pytest.mark.parametrize("kernel", [None, "gaussian", "multiquadric", "wendland_c2"])
@pytest.mark.parametrize("method", ["insert", "remove", "greedy"])
def test_every_method_meets_its_tolerance_with_a_tail_and_two_columns(method, kernel, smoothing):
    X = halton(150, 2)
    y = np.column_stack([franke(X), X[:, 0] ** 2])
    model = LeastSquares(kernel, centers=method, tol=0.02, smoothing=smoothing).fit(X, y)
    assert np.sum((model.predict(X) - y) ** 2) <= 0.02 and model.n_terms_ < 110


@pytest.mark.parametrize("centers", ["insert", "remove", "greedy", 10])
def test_a_tolerance_out_of_reach_is_reported(centers):
    X, y = np.vstack([SITES, SITES[:1]]), np.append(VALUES, VALUES[0] + 1)
    with pytest.warns(GensymWarning, match="cannot be reached"):
        model = LeastSquares(centers=centers, tol=1e-3).fit(X, y)
    if centers != 10:
        assert np.sum(model.residuals_**2) == pytest.approx(0.5)


@pytest.mark.parametrize("centers", ["insert", "remove", "greedy"])
def test_data_that_the_tail_fits_needs_no_knots(centers):
    model = LeastSquares(centers=centers).fit(SITES, np.full(60, 0.1))
    assert model.n_terms_ <= 3
    np.testing.assert_allclose(model.predict(TARGETS), 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"centers": "best"}, "centers must"),
        ({"centers": 2.5}, "centers must"),
        ({"centers": 61}, "60 distinct"),
        ({"centers": np.zeros((4, 3))}, "shape"),
        ({"tol": -1}, "tol"),
        ({"kernel": "multiquadric", "degree": -1, "smoothing": 1}, "native-space"),
        ({"kernel": "multiquadric", "degree": -1, "centers": "greedy"}, "native-space"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        LeastSquares(**options).fit(SITES, VALUES)


def test_more_gaussians_do_not_fit_smooth_data_worse():
    X = halton(400, 2)
    y = np.sin(X.sum(axis=1)) + X[:, 0] ** 2
    few, many = (LeastSquares("gaussian", centers=count).fit(X, y) for count in (20, 80))
    assert np.std(many.residuals_) < np.std(few.residuals_)


def test_insertion_from_given_knots_is_the_textbook_algorithm():
    start = centers = np.array([[0.37, 0.61], SITES[7], [1.2, -0.1]])
    while True:
        matrix = multiquadrics(SITES, centers)
        residuals = VALUES - matrix @ np.linalg.lstsq(matrix, VALUES)[0]
        if residuals @ residuals <= 1e-3:
            break
        is_new = cdist(SITES, centers).min(axis=1) > 0
        centers = np.vstack([centers, SITES[np.argmax(abs(residuals) * is_new)]])
    model = hardy(centers=start, tol=1e-3).fit(SITES, VALUES)
    np.testing.assert_array_equal(model.centers_, centers)


@pytest.mark.parametrize("smoothing", [0.0, 1e-5])
@pytest.mark.parametrize("kernel", [None, "gaussian", "multiquadric"])
@pytest.mark.parametrize(
    "start",
    [[[0.3, 0.3]], [[0, 0], [0.5, 0.5], [1, 1]], grid(4, 2), 0.5 + grid(3, 2) / 1e5],
    ids=len,
)
def test_given_knots_come_first_and_the_tolerance_is_met(start, kernel, smoothing):
    X, weights = halton(150, 2), np.arange(150) % 3
    y = np.column_stack([franke(X), 1j * X[:, 0] ** 2])
    model = LeastSquares(kernel, centers=start, tol=0.01, smoothing=smoothing).fit(X, y, weights)
    assert np.sum(weights @ abs(model.predict(X) - y) ** 2) <= 0.01 and model.n_terms_ < 70
    np.testing.assert_array_equal(model.centers_[: len(start)], start)
    assert len(np.unique(model.centers_, axis=0)) == model.n_terms_


def test_given_knots_that_meet_the_tolerance_are_left_alone():
    plain, bounded = (LeastSquares("gaussian", centers=grid(5, 2), tol=tol) for tol in (None, 1.0))
    assert np.array_equal(plain.fit(SITES, VALUES).coef_, bounded.fit(SITES, VALUES).coef_)
