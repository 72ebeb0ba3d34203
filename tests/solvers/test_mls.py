import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gensym import MLS, GensymWarning, InputError, derive
from gensym.models.polynomials import monomial_powers
from gensym.testing import convergence_study, franke, grid, halton

ALL_CASES = [(dim, degree) for dim in (1, 2, 3) for degree in range(5)]


def clusters(count):
    rng = np.random.default_rng(0)
    widths = rng.choice([1e-4, 1e-2, 0.3], (count, 1))
    return rng.random((5, 2))[rng.integers(5, size=count)] + widths * rng.normal(size=(count, 2))


@pytest.mark.parametrize(("dim", "degree"), [*ALL_CASES, (5, 2)])
@pytest.mark.by_default(dim=[2])
def test_polynomials_are_reproduced(dim, degree):
    rng = np.random.default_rng(dim)
    X, T = rng.random((1000, dim)), np.vstack([rng.random((200, dim)), grid(3, dim)])
    direction = rng.uniform(-1, 1, dim)
    model = MLS(degree=degree).fit(X, (0.5 + X @ direction) ** degree)
    np.testing.assert_allclose(model.predict(T), (0.5 + T @ direction) ** degree, 0, 1e-10)
    slopes = degree * (0.5 + T @ direction) ** (degree - 1)
    np.testing.assert_allclose(model.gradient(T), np.outer(slopes, direction), 0, 1e-8)


@pytest.mark.parametrize(("dim", "degree"), ALL_CASES)
@pytest.mark.by_default(dim=[2])
def test_the_order_is_the_degree_plus_one(dim, degree):
    sizes = {1: (50, 200), 2: (30, 90), 3: (16, 40)}[dim]
    study = convergence_study(
        MLS(degree=degree),
        lambda X: np.sin(2 * X.sum(axis=1)),
        dim,
        sizes,
        sites="halton",
        norm="rms",
        targets=np.random.default_rng(0).random((1000, dim)),
    )
    assert degree + 0.7 < study.orders[0] < degree + 1.7


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize(("kernel", "scale"), [("wendland_c2", 0.35), ("gaussian", 0.1)])
def test_generating_functions_solve_the_constrained_problem(kernel, scale, degree):
    X, T = halton(150, 2), grid(5, 2)
    X = np.vstack([X, X[:9]])
    model = MLS(kernel, degree=degree, scale=scale).fit(X, franke(X))
    functions = model.generating_functions(T)
    for point, row in zip(T, functions.toarray(), strict=True):
        roots = np.sqrt(model.kernel_(cdist([point], X)[0] / scale))
        monomials = np.prod((X - point)[:, None] ** monomial_powers(2, degree), axis=2)
        np.testing.assert_allclose(
            row, np.linalg.pinv(roots[:, None] * monomials)[0] * roots, 0, 1e-10
        )
    np.testing.assert_allclose(functions @ franke(X), model.predict(T), atol=1e-13)


@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.parametrize("options", [{}, {"scale": 0.4}, {"kernel": "gaussian"}])
def test_the_gradient_is_the_derivative_of_the_fit_to_noise(degree, options):
    X, T, step = halton(200, 2), np.vstack([grid(6, 2), halton(20, 2)]), 1e-6
    model = MLS(degree=degree, **options).fit(X, np.random.default_rng(0).random(200))
    differences = [
        model.predict(T + shift) - model.predict(T - shift) for shift in step * np.eye(2)
    ]
    np.testing.assert_allclose(
        model.gradient(T), np.transpose(differences) / (2 * step), 1e-5, 1e-6
    )


@pytest.mark.parametrize("X", [halton(144, 2), grid(12, 2)])
def test_the_gradient_has_no_jumps(X):
    model = MLS(degree=1).fit(X, np.random.default_rng(0).random(len(X)))
    lines = [np.linspace(0, 1, count)[:, None].repeat(2, axis=1) for count in (4_000, 40_000)]
    coarse, fine = (abs(np.diff(model.gradient(line), axis=0)).max() for line in lines)
    assert fine < coarse / 9


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.by_default(dim=[2])
def test_neighbors_is_about_the_number_of_sites_used(dim):
    X = np.random.default_rng(0).random((20_000, dim))
    functions = MLS(neighbors=40).fit(X, X[:, 0]).generating_functions(0.3 + 0.4 * X[:500])
    assert functions.nnz / 500 == pytest.approx(40, rel=0.1)


def test_a_value_depends_only_on_nearby_sites_and_not_on_other_targets():
    X, T = clusters(5000), clusters(300)
    with warnings.catch_warnings(action="ignore", category=GensymWarning):
        model = MLS(degree=1).fit(X, franke(X))
        together = model.predict(T)
        np.testing.assert_allclose([model.predict([t])[0] for t in T[:40]], together[:40], 1e-10)
    X, T = halton(3000, 2), 0.3 * halton(50, 2)
    whole, part = (MLS(degree=2).fit(x, franke(x)).predict(T) for x in (X, X[X[:, 0] < 0.5]))
    np.testing.assert_allclose(part, whole, rtol=1e-12)


def test_clusters_of_very_different_density():
    X = clusters(30_000)
    model = MLS(degree=2).fit(X[5000:], np.sin(X[5000:].sum(axis=1)))
    with warnings.catch_warnings(action="ignore", category=GensymWarning):
        assert np.std(model.predict(X[:5000]) - np.sin(X[:5000].sum(axis=1))) < 1e-3


def test_repeated_measurements_act_as_their_mean():
    X, rng = halton(60, 2), np.random.default_rng(0)
    values = rng.random((40, 60))
    repeated = MLS().fit(np.tile(X, (40, 1)), values.ravel())
    np.testing.assert_allclose(repeated.predict(X), MLS().fit(X, values.mean(axis=0)).predict(X))


def test_noise_gets_more_neighbors_but_an_outlier_does_not():
    X, T = halton(400, 2), grid(20, 2)
    noisy = franke(X) + np.random.default_rng(0).normal(0, 0.5, 400)
    narrow, chosen = MLS(neighbors=21).fit(X, noisy), MLS().fit(X, noisy)
    assert np.std(chosen.predict(T) - franke(T)) < 0.7 * np.std(narrow.predict(T) - franke(T))
    assert np.array_equal(chosen.predict(T), MLS(neighbors=84).fit(X, noisy).predict(T))
    for values in franke(X), franke(X) + 1e3 * np.eye(400)[7], X @ [1, 2], np.zeros(400):
        assert MLS().fit(X, values).neighbors_ == 21


def test_the_scale_is_the_median_radius():
    X = halton(2000, 2)
    model = MLS(neighbors=30).fit(X, X[:, 0])
    assert np.pi * model.scale_**2 * 2000 == pytest.approx(30, rel=0.15)


def test_a_small_radius_is_widened_with_one_warning():
    X, T = halton(100, 2), grid(80, 2)
    with pytest.warns(GensymWarning, match="widened") as caught:
        predicted = MLS(scale=0.03).fit(X, X @ [1, 2]).predict(T)
    assert len(caught) == 1
    np.testing.assert_allclose(predicted, T @ [1, 2], atol=1e-9)


def test_survey_lines_are_bridged():
    X = np.stack(np.meshgrid(np.linspace(0, 1, 200), np.linspace(0, 1, 6)), axis=-1).reshape(-1, 2)
    with pytest.warns(GensymWarning, match="dropped at 0"):
        predicted = MLS().fit(X, X @ [1, 2]).predict(halton(200, 2))
    np.testing.assert_allclose(predicted, halton(200, 2) @ [1, 2], atol=1e-9)


def test_sites_on_a_line_keep_their_degree_along_it():
    t = np.linspace(0, 1, 50)
    line = np.outer(t, [0.6, 0.8])
    with pytest.warns(GensymWarning, match="dropped at 49"):
        predicted = MLS(degree=2).fit(line, t**2).predict((line[1:] + line[:-1]) / 2)
    np.testing.assert_allclose(predicted, ((t[1:] + t[:-1]) / 2) ** 2, atol=1e-10)


def test_far_points_get_finite_values():
    X = halton(100, 2)
    with pytest.warns(GensymWarning, match="too far"):
        predicted = MLS(degree=2).fit(X, franke(X)).predict([[1e4, 0], [0.5, 0.5], [1e100, 1e100]])
    assert np.all((predicted > 0) & (predicted < 1.3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": derive("gaussian", 2, 4)}, "never negative"),
        ({"kernel": "cubic"}, "does not decay"),
        ({"scale": 1, "neighbors": 9}, "not both"),
        ({"degree": -1}, "degree"),
        ({"degree": 500}, "polynomial terms"),
        ({"neighbors": 0}, "neighbors"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        MLS(**options).fit(grid(5, 2), np.ones(25))


@pytest.mark.parametrize(
    ("derivative", "exact"),
    [
        ((0, 0), lambda x, y: x**3 * y + y**2),
        ([0, 1], lambda x, y: x**3 + 2 * y),
        (np.array([1, 1]), lambda x, y: 3 * x**2),
        ((3, 1), lambda x, y: 6 + 0 * x),
        ("laplacian", lambda x, y: 6 * x * y + 2),
    ],
)
@pytest.mark.parametrize("weight", [None, "r**-2"])
def test_differentiation_matrices_are_exact_for_polynomials(weight, derivative, exact):
    X = halton(200, 2)
    points = np.vstack([grid(5, 2), X[:9], X[:9] + 1e-15, X[:9] + 1e-9])
    model = MLS(weight, degree=4).fit(X, np.zeros(200))
    found = model.generating_functions(points, derivative) @ (X[:, 0] ** 3 * X[:, 1] + X[:, 1] ** 2)
    np.testing.assert_allclose(found, exact(*points.T), atol=1e-7)


def test_differentiation_matrices_give_the_gradient_and_the_hessian():
    X, points = halton(200, 2), grid(5, 2)
    model = MLS(degree=2).fit(X, franke(X))
    found = [model.generating_functions(points, d) @ franke(X) for d in [(1, 0), (1, 1), (0, 2)]]
    expected = model.gradient(points)[:, 0], *model.hessian(points)[:, 1].T
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_the_hessian_is_that_of_the_weighted_fit():
    X, point = halton(200, 2), np.array([0.3, 0.6])
    x, y = (X - point).T
    roots = np.exp(-(x**2 + y**2) / 0.15**2 / 2)
    basis = np.array([x**2 / 2, x * y, y**2 / 2, x, y, x**0])
    a, b, c, *_ = np.linalg.lstsq((roots * basis).T, roots * franke(X))[0]
    found = MLS("gaussian", degree=2, scale=0.15).fit(X, franke(X)).hessian([point])
    np.testing.assert_allclose(found[0], [[a, b], [b, c]], rtol=1e-9)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_second_derivative_has_two_orders_less(degree):
    errors = []
    for x in np.linspace(0, 1, 40), np.linspace(0, 1, 80):
        matrix = MLS(degree=degree).fit(x, x).generating_functions(x, 2)
        errors.append(abs(matrix @ np.exp(x) - np.exp(x)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree - 1, abs=0.25)


def test_a_singular_weight_may_end():
    X = halton(200, 2)
    model = MLS("(1-r)_+^2/r^2").fit(X, franke(X))
    np.testing.assert_allclose(model.predict(X), franke(X), atol=1e-12)


@pytest.mark.parametrize(
    ("derivative", "message"),
    [
        ("laplacian", r"MLS\(degree=2\)"),
        ((2, 1), r"MLS\(degree=3\)"),
        ("dx", r"\(2, 0\)"),
        (1, r"\(2, 0\)"),
        ((1, 0, 0), "2 axes"),
        ((1, -1), "integer"),
        ((0.5, 0.5), "integer"),
    ],
)
def test_a_derivative_that_cannot_be_given_is_refused(derivative, message):
    X = halton(50, 2)
    with pytest.raises(InputError, match=message):
        MLS().fit(X, franke(X)).generating_functions(X, derivative)
