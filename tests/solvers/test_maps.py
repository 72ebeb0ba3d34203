"""`gensym.fit` between the samples: on survey lines, in gaps, and beyond the sites."""

import lzma
import re

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import gensym
from gensym.errors import StraySiteWarning
from gensym.testing import grid

SQUARE = grid(60, 2)


def field(points):
    return np.sin(6 * points[:, 0]) * np.cos(5 * points[:, 1])


def rms(errors):
    return np.sqrt(np.mean(abs(errors) ** 2))


def map_error(model):
    return float(re.search(r"and (\S+) over the map", model.summary_)[1])


def survey(lines, points):
    k, t = (each.ravel() for each in np.meshgrid(np.arange(lines), np.linspace(0, 1, points)))
    sites = np.column_stack([k / (lines - 1) + 0.002 * np.sin(40 * t + k), t])
    return sites, field(sites) + 0.05 * np.sin(60 * t + k**2)


def triangle(count):
    sites = np.random.default_rng(0).random((3 * count, 2))
    sites = sites[sites.sum(axis=1) < 1][:count]
    return sites, field(sites) + 0.05 * np.sin(90 * sites[:, 0]) * np.sin(70 * sites[:, 1])


@pytest.fixture(scope="module")
def few_lines():
    return gensym.fit(*survey(8, 100))


@pytest.mark.parametrize("move", ["float32", 1e-9, 1e-5, 1e-3])
@pytest.mark.by_default(move=["float32", 1e-3])
def test_near_copies_do_not_vouch_for_each_other(move):
    generator = np.random.default_rng(0)
    sites = generator.random((150, 2))
    values = field(sites) + generator.normal(0, 0.2, 150)
    copies = (
        sites.astype(move)
        if move == "float32"
        else sites + generator.uniform(-move, move, (150, 2))
    )
    alone, doubled = gensym.fit(sites, values), gensym.fit([*sites, *copies], [*values, *values])
    errors = [rms(model.predict(SQUARE) - field(SQUARE)) for model in (alone, doubled)]
    assert errors[1] < 1.05 * errors[0] < 0.15
    assert doubled.error_estimate_ == pytest.approx(alone.error_estimate_, rel=0.1)


@pytest.mark.parametrize("solver", [gensym.RBF, gensym.PartitionOfUnity])
def test_an_open_smoothing_sees_through_near_copies(solver):
    generator = np.random.default_rng(0)
    sites = generator.random((150, 2))
    values = field(sites) + generator.normal(0, 0.2, 150)
    model = solver("thin_plate", smoothing="auto")
    model.fit([*sites, *sites.astype("float32")], [*values, *values])
    assert rms(model.predict(SQUARE) - field(SQUARE)) < 0.15


def test_between_dense_lines():
    model = gensym.fit(*survey(20, 300))
    error = rms(model.predict(SQUARE) - field(SQUARE))
    assert error <= 0.026
    # A new line would have a wiggle of its own.
    assert 0.5 < map_error(model) / np.hypot(error, 0.05 / 2**0.5) < 2
    assert model.error_estimate_ < 1e-3


@pytest.mark.parametrize("count", [4900, 5100])
@pytest.mark.by_default(count=[5100])
def test_an_empty_corner_is_bounded_and_has_no_seams(count):
    model = gensym.fit(*triangle(count))
    surface = model.predict_grid(*[np.linspace(0, 1, 300)] * 2)
    assert abs(surface).max() < 1.3
    # The data's own steepest slope is about 10.
    assert max(abs(np.diff(surface, axis=axis)).max() for axis in (0, 1)) * 299 < 15
    assert abs(model.predict(100 * SQUARE - 50)).max() < 1.5


def test_noise_along_a_river_does_not_tilt_the_map_beside_it():
    generator = np.random.default_rng(0)
    along = generator.random(300)
    sites = np.column_stack(
        [along, along + 0.05 * np.sin(9 * along) + generator.normal(0, 0.005, 300)]
    )
    model = gensym.fit(sites, 0.3 * np.sin(5 * along) + generator.normal(0, 1, 300))
    assert abs(model.predict(5 * SQUARE - 2)).max() < 1


def test_copies_that_disagree_raise_the_estimate():
    generator = np.random.default_rng(0)
    sites, offsets = generator.random((100, 2)), generator.normal(0, 0.1, 100)
    values = np.concatenate([field(sites) + offsets, field(sites) - offsets])
    model = gensym.fit([*sites, *sites + 1e-6], values)
    assert model.error_estimate_ == pytest.approx(rms(offsets), rel=0.2)


def test_a_stray_site_is_named_and_the_map_is_bounded():
    generator = np.random.default_rng(0)
    sites = np.vstack([generator.random((6000, 2)), [0, 1000]])
    with pytest.warns(StraySiteWarning, match="row 6000"):
        model = gensym.fit(sites, field(sites) + generator.normal(0, 0.1, 6001))
    assert abs(model.predict(SQUARE * [1, 1000])).max() < 2
    assert rms(model.predict(SQUARE) - field(SQUARE)) < 0.04


@pytest.mark.filterwarnings("ignore:duplicate sites")
@pytest.mark.ci
def test_the_glacier_with_its_header_as_a_row(shared_data):
    table = np.loadtxt(shared_data / "glacier_vol87.dat")
    with pytest.warns(StraySiteWarning, match="row 0"):
        model = gensym.fit(table[:, :2], table[:, 2])
    low, high = table.min(axis=0), table.max(axis=0)
    assert abs(model.predict(low[:2] + SQUARE * (high - low)[:2])).max() < 1.3 * high[2]


@pytest.mark.ci
def test_the_gradient_is_that_of_the_blend(few_lines):
    points, step = np.random.default_rng(0).uniform(-0.7, 1.7, (2000, 2)), 1e-6
    assert "in gaps" in few_lines.summary_
    slopes = [
        (few_lines.predict(points + shift) - few_lines.predict(points - shift)) / (2 * step)
        for shift in step * np.eye(2)
    ]
    assert np.allclose(few_lines.gradient(points), np.transpose(slopes), atol=1e-3)


@pytest.mark.ci
def test_levels_are_saved(few_lines, tmp_path):
    few_lines.save(tmp_path / "lines.gensym")
    loaded, points = gensym.load(tmp_path / "lines.gensym"), 3 * SQUARE - 1
    assert np.array_equal(loaded.predict(points), few_lines.predict(points))
    assert loaded.summary_ == few_lines.summary_


@pytest.mark.parametrize("kind", ["columns", "complex", "units", "weights"])
@pytest.mark.ci
def test_other_shapes_of_a_survey(few_lines, kind):
    (sites, values), truth = survey(8, 100), field(SQUARE)
    if kind == "columns":
        found = gensym.fit(sites, np.outer(values, [1, 1e6, -1e-6, 2])).predict(SQUARE)[:, 2] * -1e6
    elif kind == "complex":
        found = gensym.fit(sites, 1j * values + 3).predict(SQUARE).imag
    elif kind == "units":
        found = gensym.fit(sites * 4e4 + 7e6, values + 1e5).predict(SQUARE * 4e4 + 7e6) - 1e5
    else:
        weights = np.random.default_rng(0).uniform(1, 3, len(sites))
        found = gensym.fit(sites, values, sample_weight=weights).predict(SQUARE)
    assert rms(found - truth) < 1.2 * rms(few_lines.predict(SQUARE) - truth)


def real_survey(folder, name):
    """Columns x, y, the value, and the line or contour."""
    if name == "Rio":
        with lzma.open(folder / "rio-magnetic.csv.xz", "rt") as file:
            table = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1, 2, 5))
    else:
        table = np.loadtxt(folder / "glacier_vol87.dat", skiprows=1, usecols=(0, 1, 2, 2))
    return table[np.sort(np.unique(table[:, :2], axis=0, return_index=True)[1])]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("held_out", ["lines", "sites"])
@pytest.mark.parametrize("name", ["Rio", "glacier"])
def test_real_surveys(shared_data, name, held_out, seed):
    table = real_survey(shared_data, name)
    labels = table[:, 3] if held_out == "lines" else np.arange(len(table))
    different = np.unique(labels)
    chosen = np.random.default_rng(seed).choice(different, round(len(different) / 5), replace=False)
    train, test = table[~np.isin(labels, chosen)], table[np.isin(labels, chosen)]
    found, std = gensym.fit(train[:, :2], train[:, 2]).predict(test[:, :2], return_std=True)
    assert 0.88 <= np.mean(abs(found - test[:, 2]) <= 2 * std) <= 0.99
    if held_out == "lines" and name == "glacier":  # Rio is too large for SciPy in a test
        peers = [
            RBFInterpolator(train[:, :2], train[:, 2], kernel=k)
            for k in ("linear", "thin_plate_spline")
        ]
        assert rms(found - test[:, 2]) <= min(rms(peer(test[:, :2]) - test[:, 2]) for peer in peers)
