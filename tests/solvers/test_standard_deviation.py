"""`predict(return_std=True)`, against held-out values and against the laws that it must obey."""

import pickle

import dask.array as da
import numpy as np
import pytest
from contourpy import contour_generator
from sklearn.base import clone

import gensym
from gensym import RBF, InputError, PartitionOfUnity
from gensym.geometry.sites import Distinct
from gensym.testing import franke, grid, halton

RANDOM = np.random.default_rng(0)
X, T = RANDOM.random((150, 2)), RANDOM.random((1000, 2))
Y = franke(X) + RANDOM.normal(0, 0.05, len(X))
FEW = X[:40]


def terrain(points):
    """A sum of waves whose heights fall with their length, as the land's do."""
    generator = np.random.default_rng(1)
    waves = (
        generator.normal(size=(300, points.shape[1])) / generator.gamma(1.5, size=(300, 1)) ** 0.5
    )
    return np.cos(10 * points @ waves.T + generator.uniform(0, 7, 300)).sum(axis=1) / 12


def covered(model, points, values):
    found, std = model.predict(points, return_std=True)
    return np.mean(abs(found - values) <= 2 * std)


def std_of(model, points):
    return model.predict(points, return_std=True)[1]


@pytest.fixture(scope="module")
def survey():
    """Ten lines, which need a level for their gaps."""
    line, t = np.repeat(np.arange(10), 80), np.tile(np.linspace(0, 1, 80), 10)
    sites = np.column_stack([line / 9 + 0.003 * np.sin(40 * t + line), t])
    return sites, gensym.fit(sites, terrain(sites))


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
def test_noise_is_included(solver):
    model = solver("thin_plate", smoothing="auto").fit(X, Y)
    assert (
        0.88
        <= covered(model, T, franke(T) + np.random.default_rng(2).normal(0, 0.05, 1000))
        <= 0.99
    )
    assert 0.04 < np.median(std_of(model, T)) < 0.08
    assert 0.03 < np.median(std_of(model, X)) < 0.08


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
def test_an_interpolant_is_sure_at_its_sites_alone(solver):
    model = solver("cubic").fit(X, franke(X))
    assert 0.88 <= covered(model, T, franke(T)) <= 0.99
    assert std_of(model, X).max() < 1e-6 < std_of(model, T).min()


def test_it_holds_between_lines_and_is_far_smaller_on_them(survey):
    sites, model = survey
    on_lines = (sites[320:399] + sites[321:400]) / 2
    assert 0.88 <= covered(model, T, terrain(T)) <= 0.99
    assert np.median(std_of(model, on_lines)) < 0.25 * np.median(std_of(model, T))


def test_it_holds_just_beside_an_exact_line():
    sites = np.column_stack([np.repeat(np.arange(8) / 7, 75), np.tile(np.linspace(0, 1, 75), 8)])
    beside = np.column_stack([sites[:, 0] + 0.001, T[:600, 1]])
    assert covered(RBF("cubic").fit(sites, terrain(sites)), beside, terrain(beside)) > 0.8


def test_it_holds_between_contours():
    axis = np.linspace(0, 1, 70)
    traced = contour_generator(axis, axis, terrain(grid(70, 2)).reshape(70, 70))
    levels = np.arange(-3, 3, 0.75)
    table = np.array([[y, x, z] for z in levels for line in traced.lines(z) for x, y in line[1::2]])
    # Any hole in a contour is filled with the right value, which says nothing of the ground beside.
    model = RBF("thin_plate").fit(table[:, :2], table[:, 2])
    assert 0.88 <= covered(model, T, terrain(T)) <= 0.99


def test_what_is_validated_is_what_predicts(survey):
    _, model = survey
    points = 6 * T[:300] - 2.5
    assert len(model._levels_) == 2
    assert model._predict_from(model._data, points)[:, 0] == pytest.approx(
        model.predict(points), abs=0.1
    )


def test_the_blend_follows_the_sites_that_are_left(survey):
    sites, model = survey
    is_kept = sites[:, 0] < 0.15
    part = Distinct(*(each[is_kept] for each in model._data))
    found = model._predict_from(part, sites[-80:])
    assert part.values.min() < found.min() < found.max() < part.values.max()


def test_it_has_no_seams(survey):
    # The largest step of a continuous function shrinks with the step; that of a jump does not.
    def largest_step(count):
        return abs(np.diff(std_of(survey[1], np.linspace([-0.5, 0.1], [1.5, 0.8], count)))).max()

    assert largest_step(16_000) < 0.2 * largest_step(2000)


def test_far_away_it_has_the_size_of_the_values(survey):
    sites, model = survey
    std = std_of(model, [[0.5, 0.5], [1.3, 0.5], [4, 4], [1e200, -1e200]])
    assert np.all(np.diff(std) > 0) and np.isfinite(std).all()
    assert 0.5 < std[2] / terrain(sites).std() < 8


def test_it_is_larger_where_the_data_are_rough():
    sites = halton(400, 2)
    model = RBF("thin_plate").fit(sites, terrain(2 * sites) * np.where(sites[:, 0] < 0.5, 1, 0.1))
    std = std_of(model, T)
    assert np.median(std[T[:, 0] < 0.35]) > 4 * np.median(std[T[:, 0] > 0.65])


@pytest.mark.ci
def test_it_travels(survey, tmp_path):
    _, model = survey
    expected = std_of(model, T[:50])
    model.save(tmp_path / "model")
    for twin in gensym.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert np.array_equal(std_of(twin, T[:50]), expected)
    assert std_of(model, da.from_array(T[:50], (20, 2))).compute() == pytest.approx(expected)
    assert std_of(model, T[7:8]) == pytest.approx(expected[7:8])


def test_it_follows_the_units_of_each_column():
    y, model = franke(FEW), RBF("cubic")
    plain = std_of(clone(model).fit(FEW, y), T)
    columns = std_of(clone(model).fit(1e3 * FEW + 7e6, np.c_[y, 5 - 1e9 * y]), 1e3 * T + 7e6)
    assert columns == pytest.approx(np.outer(plain, [1, 1e9]), rel=0.01)
    assert std_of(clone(model).fit(FEW, (3 + 4j) * y), T) == pytest.approx(5 * plain, rel=0.01)


def test_a_new_fit_forgets_the_old_errors():
    model = RBF("cubic").fit(FEW, franke(FEW))
    before = std_of(model, T)
    assert std_of(model.fit(FEW, 8 * franke(FEW)), T) == pytest.approx(8 * before, rel=0.01)


@pytest.mark.parametrize("count", [2, 3, 5, 13])
@pytest.mark.parametrize("dim", [1, 2, 5])
@pytest.mark.by_default(dim=[2], count=[2, 5])
def test_very_few_sites(count, dim):
    points = halton(count + 9, dim)
    std = std_of(gensym.fit(points[:count], terrain(points[:count])), points[count:])
    assert np.all((std > 0) & (std < 100))


def test_constant_values_and_no_points():
    model = RBF("linear").fit(FEW, np.full(40, 3.0))
    assert std_of(model, T).max() < 1e-12 and std_of(model, T[:0]).shape == (0,)


@pytest.mark.parametrize("name", ["AMLS", "IAMLS", "MLS", "Multilevel", "LeastSquares"])
def test_other_solvers_refuse(name):
    x = np.linspace(0, 1, 33)
    with pytest.raises(InputError, match=f"{name} cannot honour return_std.*gensym.fit"):
        std_of(getattr(gensym, name)().fit(x, np.sin(x)), x)


def test_refusals():
    with pytest.raises(InputError, match="two distinct sites"):
        std_of(RBF("linear").fit([0.0], [1.0]), [0.5])
    with pytest.raises(InputError, match="True or False"):
        RBF("linear").fit(FEW, Y[:40]).predict(T, return_std="no")
    with pytest.raises(InputError, match="return_std"):
        std_of(PartitionOfUnity("cubic").fit(da.from_array(X, (50, 2)), da.from_array(Y, 50)), T)
