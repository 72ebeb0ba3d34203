"""A fitted model's attributes are plain ones: they are listed, and predictions follow them."""

import pickle

import numpy as np
import pytest

import gensym
from gensym import AMLS, IAMLS, MLS, RBF, LeastSquares, Multilevel
from gensym.testing import franke, grid, halton

pytestmark = pytest.mark.filterwarnings("ignore::gensym.GensymWarning")

X, POINTS = grid(7, 2), halton(20, 2)
PLAIN_SUMS = {
    "AMLS": lambda: AMLS("gaussian", D=2, boundary="none"),
    "IAMLS": lambda: IAMLS("gaussian", D=2, normalize=False),
    "LeastSquares": lambda: LeastSquares("gaussian", scale=0.2, degree=-1),
    "RBF": lambda: RBF("gaussian", scale=0.2, degree=-1),
}
LINEAR_IN_COEF = PLAIN_SUMS | {"MLS": MLS, "Shepard": lambda: AMLS(normalize=True)}


def gaussians(centers, scale, matrix=((1, 0), (0, 1))):
    offsets = (POINTS[:, None] - centers) @ np.transpose(matrix)
    return np.exp(-np.sum(offsets**2, axis=2) / scale**2)


def assert_predicts(model, expected, folder):
    model.save(folder / "model")
    for twin in model, gensym.load(folder / "model"), pickle.loads(pickle.dumps(model)):
        assert twin.predict(POINTS) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", LINEAR_IN_COEF)
@pytest.mark.parametrize(
    "factor", [1, 1 + 2j, np.array([[1], [2]])], ids=["real", "complex", "two"]
)
def test_new_coefficients_replace_those_already_used(name, factor, tmp_path):
    model = LINEAR_IN_COEF[name]()
    assert not hasattr(model, "coef_") and not hasattr(model, "n_terms_")
    before = model.fit(X, (factor * franke(X)).T).predict(POINTS)
    assert {"coef_", "centers_", "scale_", "kernel_"} <= vars(model).keys()
    model.coef_ *= 2
    assert_predicts(model, 2 * before, tmp_path)
    model.coef_ = np.zeros_like(model.coef_).tolist()
    assert_predicts(model, 0 * before, tmp_path)


@pytest.mark.parametrize("name", PLAIN_SUMS)
def test_terms_can_be_dropped_and_the_kernel_changed(name):
    model = PLAIN_SUMS[name]().fit(X, franke(X))
    assert model.n_terms_ > 5
    model.centers_, model.coef_ = model.centers_[:5], np.arange(5)
    model.kernel_, model.scale_ = gensym.Kernel("gaussian", 2), 0.3
    assert model.n_terms_ == 5
    assert model.predict(POINTS) == pytest.approx(gaussians(model.centers_, 0.3) @ np.arange(5))


def test_an_anisotropy_can_be_assigned(tmp_path):
    model = PLAIN_SUMS["RBF"]().fit(X, franke(X))
    model.anisotropy_ = matrix = np.array([[1, 1], [0, 2]])
    assert_predicts(model, gaussians(X, 0.2, matrix) @ model.coef_, tmp_path)


def test_normalisation_can_be_turned_on_and_off(tmp_path):
    model = PLAIN_SUMS["AMLS"]().fit(X, franke(X))
    plain, model.normalize_ = model.predict(POINTS), True
    assert_predicts(model, plain / gaussians(X, model.scale_).sum(axis=1), tmp_path)
    model.normalize_ = False
    assert_predicts(model, plain, tmp_path)


def test_multilevel_follows_its_coefficients_and_intercept(tmp_path):
    model = Multilevel().fit(X, franke(X))
    terms = model.predict(POINTS) - model.intercept_
    model.coef_, model.intercept_ = -model.coef_, 3
    assert_predicts(model, 3 - terms, tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new"), [("scale", 0.4, 0.7), ("neighbors", 20, 30), ("degree", 1, 0)]
)
def test_mls_follows_its_settings(name, old, new, tmp_path):
    model, other = (MLS(**{"neighbors": 20} if name == "degree" else {}) for _ in range(2))
    model.set_params(**{name: old}).fit(X, franke(X)).predict(POINTS)
    setattr(model, f"{name}_", new)
    expected = other.set_params(**{name: new}).fit(X, franke(X)).predict(POINTS)
    assert_predicts(model, expected, tmp_path)
