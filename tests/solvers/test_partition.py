import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from gensym import PartitionOfUnity
from gensym.solvers.partition.patches import MARGIN, subdivide
from gensym.testing import franke, halton

generator = np.random.default_rng(0)
TARGETS = generator.random((500, 2))
CLUSTERS = generator.choice(halton(12, 2), 4000)
CLUSTERS += generator.choice([0.002, 0.02], (4000, 1)) * generator.normal(size=(4000, 2))
BOX = np.array([[-1.0, -1.0], [2.0, 2.0]])


def test_one_patch_is_the_global_interpolant():
    X = halton(40, 2)
    ours = PartitionOfUnity("thin_plate", smoothing=0.01).fit(X, franke(X)).predict(TARGETS)
    assert ours == pytest.approx(RBFInterpolator(X, franke(X), smoothing=0.01)(TARGETS), abs=1e-10)


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.by_default(dim=[2])
def test_interpolates_and_reproduces_polynomials(dim):
    X, targets = halton(800, dim), np.random.default_rng(1).random((100, dim))
    y = np.column_stack([(1 + X.sum(axis=1)) ** 2, np.sin(5 * X[:, 0])])
    model = PartitionOfUnity("cubic", degree=2).fit(X, y)
    np.testing.assert_allclose(model.predict(X), y, atol=1e-9)
    assert model.predict(targets)[:, 0] == pytest.approx((1 + targets.sum(axis=1)) ** 2, abs=1e-9)


@pytest.mark.parametrize("degree", [2, 4])
def test_the_order_of_convergence_is_one_above_the_degree(degree):
    def error(count):
        X, inner = halton(count, 2), 0.1 + 0.8 * TARGETS
        model = PartitionOfUnity("quintic", degree=degree).fit(X, franke(X))
        return np.std(model.predict(inner) - franke(inner))

    assert np.log(error(4000) / error(64_000)) / np.log(4) > degree + 0.5


@pytest.mark.parametrize("kernel", ["cubic", "gaussian"])
def test_is_smooth_across_patches_and_beyond_the_box(kernel):
    X = halton(600, 2)
    model = PartitionOfUnity(kernel, anisotropy=[[1, 0.3], [0, 1]]).fit(
        X, np.sin(40 * X @ [1, 0.4])
    )
    t = np.linspace(-1, 2, 60_001)
    line = np.column_stack([t, 0.1 + 0.7 * t])
    slopes = model.gradient(line) @ [1, 0.7]
    rises = (slopes[1:] + slopes[:-1]) / 2 * np.diff(t)
    assert abs(np.diff(model.predict(line)) - rises).max() < 1e-6


def test_gaps_are_bridged_about_as_well_as_by_a_global_fit():
    y = franke(CLUSTERS)
    model = PartitionOfUnity("thin_plate").fit(CLUSTERS, y)
    whole = RBFInterpolator(CLUSTERS[::4], y[::4])
    ours, theirs = (np.std(f(TARGETS) - franke(TARGETS)) for f in (model.predict, whole))
    assert ours < 1.5 * theirs
    assert abs(model.residuals_).max() < 1e-9


def test_levels_off_far_from_the_sites():
    X = halton(2000, 2)
    far = PartitionOfUnity("quintic").fit(X, franke(X)).predict(1e9 * (TARGETS - 0.5))
    assert abs(far).max() < 2


def test_a_patch_holds_every_site_that_its_weight_reaches():
    cover, members = subdivide(CLUSTERS, BOX, 48)
    for (low, high), rows in zip(cover.leaves, members, strict=True):
        reached = np.all(
            np.maximum(low - CLUSTERS, CLUSTERS - high) < MARGIN * (high - low), axis=1
        )
        assert set(np.flatnonzero(reached)) <= set(rows) and len(set(rows)) == 48


def test_a_patch_depends_only_on_the_box_and_the_sites_near_it():
    X = np.random.default_rng(2).random((5000, 2))

    def patches_on_the_left(sites):
        cover, members = subdivide(sites, BOX, 48)
        return {
            cell.tobytes(): sorted(sites[rows].tolist())
            for cell, rows in zip(cover.leaves, members, strict=True)
            if cell.min() > 0 and cell[1, 0] < 0.3 and cell[1, 1] < 1
        }

    whole = patches_on_the_left(X)
    assert len(whole) > 40 and whole == patches_on_the_left(X[X[:, 0] < 0.5][::-1])


@pytest.mark.parametrize("kernel", ["thin_plate", "cubic", "quintic", None])
@pytest.mark.parametrize("layout", ["corner", "lines", "islands"])
@pytest.mark.by_default(kernel=["thin_plate"])
def test_stays_near_the_range_of_the_data_in_gaps(layout, kernel):
    sites = np.random.default_rng(0).random((4000, 2))
    if layout == "corner":
        sites = sites[sites.sum(axis=1) < 1]
    elif layout == "lines":
        sites[:, 0] = np.round(sites[:, 0] * 9) / 9 + 0.002 * np.sin(40 * sites[:, 1])
    else:
        sites = np.round(sites) * 0.9 + sites % 0.1
    values = np.sin(6 * sites[:, 0] + 2 * sites[:, 1]) + 0.05 * np.sin(90 * sites).prod(axis=1)
    model = PartitionOfUnity(kernel).fit(sites, values)
    assert abs(model.predict_grid(*[np.linspace(-0.5, 1.5, 150)] * 2)).max() < 2
