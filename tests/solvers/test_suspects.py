"""Warnings that name a stray site or a wild value, and silence on data that are only awkward."""

import numpy as np
import pytest

import gensym
from gensym.errors import StraySiteWarning, WildValueWarning
from gensym.solvers.suspects import stray_sites, wild_values

FITS = [gensym.fit, gensym.RBF("linear").fit, gensym.PartitionOfUnity("linear").fit]


def samples(count, dim=2, noise=0.02, seed=0):
    generator = np.random.default_rng(seed)
    sites = generator.random((count, dim))
    values = np.sin(6 * sites[:, 0]) * np.cos(5 * sites[:, -1])
    return sites, values + generator.normal(0, noise, count)


@pytest.mark.parametrize("fit", FITS)
def test_a_wild_value_is_named(fit):
    sites, values = samples(120)
    values[17] += 30
    with pytest.warns(WildValueWarning, match="row 17:") as caught:
        fit(sites, values)
    assert list(caught[0].message.rows) == [17]


@pytest.mark.parametrize("fit", FITS)
def test_a_stray_site_is_named(fit):
    sites, values = samples(120)
    sites += [5e2, 4e3]
    sites[40] = 0
    with pytest.warns(StraySiteWarning, match="row 40:"):
        fit(sites, values)


def test_rows_are_counted_before_any_is_left_out():
    sites, values = samples(120)
    values[[3, 90]] = 50
    with pytest.warns(WildValueWarning, match="row 90:"):
        gensym.RBF("linear").fit(sites, values, sample_weight=np.arange(120) >= 10)


def test_a_value_that_is_marked_as_poor_is_not_reported():
    sites, values = samples(120)
    values[17] += 30
    model = gensym.fit(sites, values, sample_weight=np.where(np.arange(120) == 17, 1e-7, 1))
    assert abs(model.predict(sites[17:18])) < 1.5


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.parametrize("count", [60, 1000, 50_000])
@pytest.mark.by_default(count=[60, 1000])
def test_slips_are_found_at_any_size(count, dim):
    sites, values = samples(count, dim)
    values[[5, count - 1]] += [40, -25]
    assert list(wild_values(sites, values[:, None])) == [5, count - 1]
    sites[9, 0] = 1000
    assert list(stray_sites(sites)) == [9]


@pytest.mark.parametrize("code", [-9999, -999.25, 99999, -32768, 1e30, -3.4028235e38])
def test_codes_for_missing_data_are_found_however_many(code):
    sites, values = samples(300)
    values[::4] = code
    assert np.array_equal(wild_values(sites, values[:, None]), np.arange(0, 300, 4))


def test_a_value_that_is_wild_only_for_its_place():
    sites, _ = samples(2000)
    values, row = 1000 * sites[:, 0], np.argmin(abs(sites - [0.1, 0.5]).sum(axis=1))
    values += np.random.default_rng(1).normal(size=2000)
    values[row] = 900
    assert list(wild_values(sites, values[:, None])) == [row]


AWKWARD = {
    "step": lambda x, random: 100.0 * (x[:, 0] > 0.5),
    "peak": lambda x, random: np.exp(-50 * np.sum((x - 0.5) ** 2, axis=1)),
    "lognormal": lambda x, random: random.lognormal(0, 1, len(x)),
    "rain": lambda x, random: np.maximum(random.normal(np.sin(6 * x[:, 0]), 0.5), 0) ** 2,
    "counts": lambda x, random: random.poisson(0.3, len(x)) * 1.0,
    "constant": lambda x, random: np.ones(len(x)),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("count", [100, 3000])
def test_awkward_values_seldom_warn(name, count):
    alarms = 0
    for generator in map(np.random.default_rng, range(20)):
        sites = generator.random((count, 2))
        alarms += len(wild_values(sites, AWKWARD[name](sites, generator)[:, None])) > 0
    assert alarms <= 1


def test_uneven_sites_are_not_strays():
    generator = np.random.default_rng(0)
    towns = generator.random((6, 2))[generator.integers(6, size=500)]
    second_survey = np.vstack([generator.random((400, 2)), generator.random((200, 2)) + 50])
    for sites in (
        towns + generator.normal(0, 0.002, (500, 2)),
        generator.lognormal(0, 1, (500, 2)),
        np.geomspace(1e-3, 1e3, 60)[:, None],
        second_survey,
    ):
        assert not len(stray_sites(sites))
