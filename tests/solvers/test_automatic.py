import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import gensym
from gensym.testing import franke, halton

TARGETS = np.random.default_rng(0).random((400, 2))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def test_swiss_rainfall(shared_data):
    train, full = (
        np.loadtxt(shared_data / name, delimiter=",", skiprows=6)
        for name in ("sic_obs.dat", "sic_full.dat")
    )
    test = full[~np.isin(full[:, 0], train[:, 0])]
    X, y = train[:, 1:3], train[:, 3]
    linear = rms(RBFInterpolator(X, y, kernel="linear")(test[:, 1:3]) - test[:, 3])
    assert rms(gensym.fit(X, y).predict(test[:, 1:3]) - test[:, 3]) <= linear
    assert rms(gensym.RBF().fit(X, y).predict(test[:, 1:3]) - test[:, 3]) < 65


def test_each_column_gets_its_own_smoothing_and_error_estimate():
    X = halton(300, 2)
    noisy = franke(X) + np.random.default_rng(1).normal(0, 0.1, 300)
    model = gensym.fit(X, np.column_stack([franke(X), noisy]))
    exact, smoothed = (model.predict(TARGETS) - franke(TARGETS)[:, None]).T
    assert rms(exact) < rms(RBFInterpolator(X, franke(X))(TARGETS) - franke(TARGETS)) / 5
    assert rms(smoothed) < 0.05
    assert model.error_estimate_[0] < 1e-3
    assert model.error_estimate_[1] == pytest.approx(0.1, rel=0.2)
    assert "RBF on 300 sites" in str(model) and "of column 1" in model.summary_


def test_coordinates_in_mixed_units():
    X, units = halton(200, 2), np.array([1e4, 1e-2])
    model = gensym.fit(X * units, franke(X))
    assert rms(model.predict(TARGETS * units) - franke(TARGETS)) < 2e-3


def test_many_sites_are_fitted_in_patches():
    X = halton(8000, 2)
    model = gensym.fit(X, franke(X))
    assert isinstance(model.models_[0], gensym.PartitionOfUnity)
    assert rms(model.predict(TARGETS) - franke(TARGETS)) < 1e-6


@pytest.mark.ci
def test_heavy_noise_is_averaged_over_more_than_a_patch():
    X = halton(16_000, 2)
    model = gensym.fit(X, franke(X) + np.random.default_rng(2).normal(0, 0.3, len(X)))
    assert "local means" in model.summary_
    assert rms(model.predict(TARGETS) - franke(TARGETS)) < 0.3 / 10
    assert rms(model.residuals_) == pytest.approx(model.error_estimate_, rel=0.1)


def test_the_scale_and_coefficients_are_those_of_the_leading_model():
    X = halton(40, 2)
    model = gensym.fit(X, franke(X))
    assert model.scale_ == model.models_[model.weights_.argmax()].scale_
    assert model.coef_ is model.models_[0].coef_ and model.coef_.shape == (model.n_terms_,)
