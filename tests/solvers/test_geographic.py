"""The laws of a fit on the sphere."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RBFInterpolator
from sklearn.base import clone

import gensym
from gensym import GensymWarning, InputError
from gensym.geometry.sphere import extent
from gensym.solvers.geographic import Geographic

LINEAR = "RBF", {"kernel": "linear"}


def vectors(degrees):
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def scattered(count, west, east, south, north, seed=0):
    """Evenly by area, with longitudes from -180 to 180."""
    u, v = np.random.default_rng(seed).random((2, count))
    low, high = np.sin(np.radians([south, north]))
    latitudes = np.degrees(np.arcsin(low + v * (high - low)))
    return np.column_stack([(west + u * (east - west) + 180) % 360 - 180, latitudes])


BOXES = {
    "globe": (0, 360, -90, 90),
    "date line": (178.5, 181.5, -18, -15),
    "Greenwich": (-20, 15, 35, 60),
    "Arctic": (0, 360, 70, 90),
}


def field(degrees, name):
    waves = 1.5 / vectors(scattered(50, *BOXES[name])).std(axis=0).max()
    x, y, z = waves * vectors(degrees).T
    return np.sin(x + 0.5 * z) + np.cos(0.7 * y - 0.3 * z)


@pytest.fixture(scope="module", params=BOXES)
def survey(request):
    X = scattered(70, *BOXES[request.param])
    y = field(X, request.param) + np.random.default_rng(1).normal(0, 0.02, len(X))
    return request.param, X, y, gensym.fit(X, y, geographic=True)


def test_it_recovers_the_field_with_honest_errors(survey):
    name, _, y, model = survey
    points = scattered(400, *BOXES[name], seed=2)
    truth = field(points, name) + np.random.default_rng(3).normal(0, 0.02, 400)
    found, std = model.predict(points, return_std=True)
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.25 * y.std()
    assert np.mean(abs(found - truth) < 2 * std) > 0.8


def test_one_place_has_one_value(survey):
    *_, y, model = survey
    points = scattered(200, *BOXES["globe"], seed=2)
    expected = model.predict(points)
    assert np.isfinite(expected).all()
    for turn in (-360, 360, 720):
        np.testing.assert_allclose(
            model.predict(points + np.array([turn, 0])), expected, 1e-6, 1e-6
        )
    for pole in (-90, 90):
        assert np.ptp(model.predict_grid([0, 33.3, 180, -77], [pole])) < 1e-9
    for seam in (0, 180):
        sides = model.predict_grid([seam - 1e-9, seam + 1e-9 - 360], np.linspace(-80, 80, 9))
        np.testing.assert_allclose(*sides, atol=1e-5 * y.std())


@pytest.mark.parametrize("turn", [0, 123.4])
def test_the_fit_turns_with_the_sites(survey, turn):
    name, X, y, model = survey
    points = scattered(50, *BOXES[name], seed=2)
    turned = gensym.fit(np.column_stack([(X[:, 0] + turn) % 360, X[:, 1]]), y, geographic=True)
    found = turned.predict(points + np.array([turn, 0]))
    np.testing.assert_allclose(found, model.predict(points), atol=1e-6)


def test_the_gradient_is_per_degree(survey):
    name, X, y, _ = survey
    model = Geographic("RBF", {"kernel": "cubic"}).fit(X, np.column_stack([y, 1j * y]))
    points = np.vstack(
        [scattered(20, *BOXES[name], seed=2), scattered(20, *BOXES["globe"], seed=3)]
    )
    steps = [model.predict(points + h) - model.predict(points - h) for h in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(model.gradient(points), np.stack(steps, 1) / 2e-3, 1e-3, 1e-4)


def test_the_attributes_speak_of_longitude_and_latitude(survey):
    _, X, y, model = survey
    np.testing.assert_allclose(model.centers_, X, atol=1e-10)
    np.testing.assert_allclose(model.residuals_, y - model.predict(X), atol=1e-9)
    assert 0.01 < model.error_estimate_ < 0.3 and len(model.weights_) == len(model.models_)
    assert np.corrcoef(model.models_[0].predict(X), y)[0, 1] > 0.99
    assert "degrees of arc" in model.summary_ == str(model)


def test_it_travels(survey, tmp_path):
    _, X, _, model = survey
    model.save(tmp_path / "model")
    expected = model.predict(X[:9] * 0.999, return_std=True)
    for twin in gensym.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert np.array_equal(twin.predict(X[:9] * 0.999, return_std=True), expected)
        assert twin.summary_ == model.summary_
    lazy = model.predict(da.from_array(X[:9] * 0.999, (5, 2)), return_std=True)
    np.testing.assert_allclose(da.compute(*lazy), expected, 1e-6)
    assert not hasattr(clone(model), "summary_")


def test_the_globe_is_fitted_by_chords_as_scipy_would():
    X, points = scattered(80, *BOXES["globe"]), scattered(50, *BOXES["globe"], seed=1)
    expected = RBFInterpolator(vectors(X), field(X, "globe"), kernel="linear")(vectors(points))
    found = Geographic(*LINEAR).fit(X, field(X, "globe")).predict(points)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_predictions_follow_an_assigned_attribute():
    X = scattered(20, *BOXES["globe"])
    model = Geographic(*LINEAR).fit(X, X[:, 1])
    model.coef_ = np.zeros(20)
    assert np.ptp(model.predict(X)) == 0


def test_a_polar_survey_is_finite_at_its_middle_and_its_antipode():
    X = np.array([[lon, lat] for lon in range(0, 360, 30) for lat in (70, 80)], float)
    model = Geographic(*LINEAR).fit(X, vectors(X)[:, 0])
    poles = [[10, 90], [10, -90]]
    assert np.isfinite(model.predict(poles)).all() and np.isfinite(model.gradient(poles)).all()
    slope = np.diff(model.predict([[10, 90 - 1e-6], [10, 90]]))[0] / 1e-6
    np.testing.assert_allclose(model.gradient(poles)[0], [0, slope], 1e-4, 1e-12)


@pytest.mark.parametrize(
    "pair",
    [[[350.1, 5], [-9.9, 5]], [[180, 5], [-180, 5]], [[0, 5], [360, 5]], [[7, 90], [99, 90]]],
)
@pytest.mark.parametrize("name", ["globe", "Greenwich"])
def test_sites_that_coincide_are_duplicates(pair, name):
    X = np.vstack([pair, scattered(9, *BOXES[name])])
    with pytest.warns(GensymWarning, match="duplicate.*rows 0 and 1"):
        model = Geographic(*LINEAR).fit(X, np.arange(11.0))
    np.testing.assert_allclose(model.predict(pair), 0.5, atol=1e-9)


@pytest.mark.parametrize("line", ["meridian", "equator"])
def test_sites_on_one_line_leave_its_sides_alike(line):
    along = np.linspace(10, 14, 30)
    X, side = np.column_stack([np.full(30, 37.3), along]), np.array([0.05, 0])
    if line == "equator":
        X, side = np.column_stack([along, np.zeros(30)]), side[::-1]
    model = gensym.fit(X, np.sin(along), geographic=True)
    np.testing.assert_allclose(model.predict(X + side), model.predict(X - side), atol=1e-4)
    np.testing.assert_allclose(model.predict(X + side), np.sin(along), atol=0.05)


def test_a_row_of_weight_zero_is_left_out(survey):
    _, X, y, model = survey
    more = np.vstack([X, [[100, -80]]]), np.append(y, 50)
    weighted = gensym.fit(*more, sample_weight=np.arange(71) < 70, geographic=True)
    np.testing.assert_allclose(weighted.predict(X * 0.999), model.predict(X * 0.999), atol=1e-6)


def test_refusals():
    X = scattered(20, 100, 120, 10, 30)
    with pytest.raises(InputError, match=r"row 0.*swapped"):
        gensym.fit(X[:, ::-1], X[:, 0], geographic=True)
    with pytest.raises(InputError, match=r"row 1.*swapped"):
        Geographic(*LINEAR).fit(X, X[:, 0]).predict([[0, 90], [0, 90.1]])
    with pytest.raises(InputError, match="longitude first"):
        gensym.fit(pd.DataFrame(X / 2, columns=["Lat", "Lon"]), X[:, 0], geographic=True)
    with pytest.raises(InputError, match="two coordinates"):
        gensym.fit(vectors(X), X[:, 0], geographic=True)
    with pytest.raises(InputError, match="True or False"):
        gensym.fit(X, X[:, 0], geographic="no")
    with pytest.raises(InputError, match="too much"):
        Geographic("AMLS").fit(scattered(20, *BOXES["globe"]), X[:, 0])


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "box"),
    [
        ([179, -178.5], [1, 2], [179, 181.5, 1, 2]),
        ([358, 3], [1, 2], [-2, 3, 1, 2]),
        ([200, 210], [1, 2], [200, 210, 1, 2]),
        ([10, 20, 250], [80, 85, 90], [10, 20, 80, 90]),
        (range(5, 360, 60), [-70, 75, 0, 0, 0, 0], [0, 360, -90, 90]),
        (range(-175, 180, 60), [-20, 25, 0, 0, 0, 0], [-180, 180, -20, 25]),
        (range(-175, 180, 60), [60, 85, 70, 70, 70, 70], [-180, 180, 60, 90]),
    ],
)
def test_a_map_goes_the_short_way_round(longitudes, latitudes, box):
    assert extent(np.column_stack([longitudes, latitudes]).astype(float)).T.ravel().tolist() == box


@pytest.mark.slow
def test_many_sites_over_the_globe():
    X, points = scattered(20_000, *BOXES["globe"]), scattered(2000, *BOXES["globe"], seed=1)
    model = gensym.fit(X, field(X, "globe"), geographic=True)
    assert abs(model.predict(points) - field(points, "globe")).max() < 1e-3
