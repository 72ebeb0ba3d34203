"""Awkward data, for each solver that approximates."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest

import gensym
from gensym import AMLS, IAMLS, MLS, GensymWarning, InputError, LeastSquares, Multilevel, derive
from gensym.testing import franke, grid, halton

SCATTERED, GRIDDED, TARGETS = halton(120, 2), grid(11, 2) * [1, 0.8], halton(40, 2) * 0.7 + 0.05
CASES = {
    "AMLS": (AMLS, SCATTERED),
    "AMLS on a grid": (AMLS, GRIDDED),
    "IAMLS": (IAMLS, SCATTERED),
    "IAMLS on a grid": (IAMLS, GRIDDED),
    "MLS": (MLS, SCATTERED),
    "Multilevel": (Multilevel, GRIDDED),
    "LeastSquares": (LeastSquares, SCATTERED),
    "LeastSquares on a grid": (LeastSquares, GRIDDED),
}
every_case = pytest.mark.parametrize(("solver", "X"), CASES.values(), ids=CASES)
every_solver = pytest.mark.parametrize("solver", [AMLS, IAMLS, MLS, Multilevel, LeastSquares])


def quietly():
    return warnings.catch_warnings(action="ignore", category=GensymWarning)


def test_interpolation_merges_a_repeated_site():
    X, y = np.array([0, 1, 2, 1, 3]), [0, 1, 0, 3, 0]
    with pytest.warns(GensymWarning, match="rows 1 and 3"):
        model = IAMLS(iterations=20, accelerate=True).fit(X, y)
    assert model.predict([1]) == pytest.approx(2)
    assert LeastSquares(centers=4).fit(X, y).predict([1]) == pytest.approx(2)
    assert MLS(degree=0, scale=0.5).fit(X, y).predict([1]) == pytest.approx(2)
    assert AMLS(D=0.01).fit(X, y).predict([1]) == pytest.approx(2)
    with pytest.warns(GensymWarning, match="rows 1 and 3"):
        merged = Multilevel().fit(X, y).predict(X)
    np.testing.assert_allclose(merged, Multilevel().fit([0, 1, 2, 3], [0, 2, 0, 0]).predict(X))


@every_solver
def test_a_nan_is_located(solver):
    with pytest.raises(InputError, match="row 7"):
        solver().fit(GRIDDED, np.where(np.arange(121) == 7, np.nan, 1))


@every_case
@pytest.mark.parametrize(("factor", "shift"), [(1, [5e5, 5e6]), (1e-6, 0), (1e9, 0)])
def test_shifting_or_scaling_the_sites_changes_nothing(solver, X, factor, shift):
    moved = solver().fit(X * factor + shift, franke(X)).predict(TARGETS * factor + shift)
    np.testing.assert_allclose(moved, solver().fit(X, franke(X)).predict(TARGETS), atol=1e-6)


@every_solver
def test_sites_that_share_one_coordinate(solver):
    x = np.linspace(0, 1, 60)
    X = np.column_stack([x, np.full(60, 7.0)])
    drops = solver in (MLS, LeastSquares)
    with pytest.warns(GensymWarning, match="degree drop") if drops else warnings.catch_warnings():
        model = solver().fit(X, np.sin(3 * x))
        assert model.score(X, np.sin(3 * x)) > 0.99
        assert np.isfinite(model.gradient(X + 0.01)).all()


def test_a_flat_gaussian_gives_a_stable_answer_or_a_warning():
    y = franke(SCATTERED)
    assert np.std(IAMLS(D=1e6).fit(SCATTERED, y).predict(SCATTERED) - y) <= np.std(y)
    with pytest.warns(GensymWarning, match="nearly singular.*residuals is"):
        model = LeastSquares("gaussian", centers=60, scale=30).fit(SCATTERED, y)
    assert np.std(model.residuals_) < np.std(y)


def test_clusters_make_the_plain_iteration_diverge():
    X = np.vstack([SCATTERED, 0.5 + 0.01 * SCATTERED[:40]])
    with pytest.raises(gensym.ConvergenceError, match=r"eigenvalue of its matrix is \d.*normalize"):
        IAMLS(normalize=False).fit(X, franke(X))


@pytest.mark.parametrize("solver", [AMLS, IAMLS])
def test_a_point_out_of_reach_gets_the_nearest_value(solver):
    model, far = solver().fit(SCATTERED, franke(SCATTERED)), [[0.5, 0.5], [1e3, 0.5]]
    with pytest.warns(GensymWarning, match="1 of 2 points, first in row 1, no kernel reaches"):
        assert model.predict(far)[1] == franke(SCATTERED)[SCATTERED[:, 0].argmax()]
        assert not model.gradient(far)[1].any()


@pytest.mark.parametrize("solver", [AMLS, IAMLS])
def test_kernels_that_cancel_are_not_divided_by(solver):
    x = np.array([0, 0.9, 2.2, 3, 4.1])
    model = solver(derive("gaussian", 1, 4), D=2, h=1, normalize=True).fit(x, np.sin(x))
    with pytest.warns(GensymWarning, match="cancel"):
        assert abs(model.predict(np.linspace(4, 9, 20_000))).max() < 5


def test_dense_work_on_many_sites_is_refused():
    X = np.random.default_rng(0).random((200_000, 2))
    for centers in ("remove", X, 200_000):
        with pytest.raises(InputError, match="limit"):
            LeastSquares(centers=centers).fit(X, X[:, 0])


@every_case
def test_many_columns_and_complex_values(solver, X):
    y = np.random.default_rng(0).random((len(X), 500))
    together, pair = solver().fit(X, y), solver().fit(X, y[:, 0] + 1j * y[:, 1])
    for method in ("predict", "gradient"):
        columns = getattr(together, method)(TARGETS)
        expected = columns[..., 0] + 1j * columns[..., 1]
        np.testing.assert_allclose(getattr(pair, method)(TARGETS), expected, atol=1e-9)


@every_case
def test_the_gradient_is_the_derivative(solver, X):
    model, step = solver().fit(X, franke(X)), 1e-6
    differences = [
        model.predict(TARGETS + e) - model.predict(TARGETS - e) for e in step * np.eye(2)
    ]
    np.testing.assert_allclose(model.gradient(TARGETS), np.transpose(differences) / 2e-6, atol=1e-5)


@every_solver
def test_any_kind_of_array(solver):
    import pandas as pd

    X = np.indices((9, 9)).reshape(2, -1).T
    y = X[:, 0] * X[:, 1] % 5
    expected = solver().fit(X.astype(float), y.astype(float)).predict(X + 0.25)
    frozen = X.astype(float)
    frozen.flags.writeable = False
    for sites in (X, X.astype("f4"), X.tolist(), pd.DataFrame(X), frozen, X.repeat(2, 0)[::2]):
        np.testing.assert_allclose(solver().fit(sites, y).predict(X + 0.25), expected, atol=1e-12)
        np.testing.assert_array_equal(sites, np.indices((9, 9)).reshape(2, -1).T)


@every_solver
def test_no_targets_one_site_and_the_wrong_dimension(solver):
    model = solver().fit(GRIDDED, franke(GRIDDED))
    assert model.predict(np.empty((0, 2))).shape == (0,)
    with pytest.raises(InputError, match=r"\(4, 3\).*\(n, 2\)"):
        model.predict(np.zeros((4, 3)))
    with pytest.raises(InputError, match="grid") if solver is Multilevel else quietly():
        single = solver().fit([[1.0, 2.0]], [5.0])
        assert single.predict([[1.0, 2.0], [1.5, 2.0]]) == pytest.approx(5)


@every_case
def test_a_pickled_model_predicts_the_same(solver, X):
    model = solver().fit(X, franke(X))
    expected = model.predict(TARGETS)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(TARGETS), expected)


@pytest.mark.ci
def test_saved_models_predict_the_same_in_a_new_process(tmp_path):
    np.save(tmp_path / "targets.npy", TARGETS)
    for number, (solver, X) in enumerate(CASES.values()):
        model = solver().fit(X, franke(X) + 1j)
        model.save(tmp_path / f"{number}.model")
        np.save(tmp_path / f"{number}.npy", model.predict(TARGETS))
    script = f"""
import sys, gensym, numpy as np
for n in range({len(CASES)}):
    predicted = gensym.load(f"{{n}}.model").predict(np.load("targets.npy"))
    np.testing.assert_allclose(predicted, np.load(f"{{n}}.npy"), rtol=1e-12)
assert "sympy" not in sys.modules
"""
    environment = os.environ | {"GENSYM_CACHE_DIR": str(tmp_path / "empty")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
