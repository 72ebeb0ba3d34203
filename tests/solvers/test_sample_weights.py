"""Sample weights and a smoothing for each site, against SciPy and against repeated rows."""

import dask.array as da
import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from sklearn.base import clone
from sklearn.metrics import r2_score

import gensym
from gensym import MLS, RBF, GensymWarning, InputError, LeastSquares, PartitionOfUnity
from gensym.testing import franke, halton

RANDOM = np.random.default_rng(0)
X, T = halton(120, 2), RANDOM.uniform(0.1, 0.9, (40, 2))
Y = franke(X) + RANDOM.normal(0, 0.05, len(X))
REPEATS = RANDOM.integers(0, 4, len(X))
WEIGHTS = RANDOM.lognormal(0, 1, len(X))
TUNED = {
    "RBF": RBF("multiquadric", smoothing="auto"),
    "PartitionOfUnity": PartitionOfUnity(smoothing="auto"),
    "MLS": MLS(),
    "LeastSquares": LeastSquares("gaussian", centers=20, smoothing="auto"),
    "insert": LeastSquares(centers="insert", smoothing=0.0),
    "remove": LeastSquares(centers="remove"),
}


def saved_and_loaded(model, folder):
    model.save(folder / "model")
    return gensym.load(folder / "model")


@pytest.mark.parametrize(
    "model",
    [
        RBF("thin_plate", smoothing=0.01),
        RBF("wendland_c2", scale=0.5, smoothing=0.01, solver="sparse"),
        RBF("linear", smoothing=0.1, solver="krylov"),
        PartitionOfUnity("cubic", smoothing=0.01),
        MLS(scale=0.5, degree=2),
        LeastSquares(centers=X[:20], smoothing=0.01),
    ],
    ids=repr,
)
def test_a_whole_weight_is_a_repeated_row(model, tmp_path):
    repeated = clone(model).fit(X.repeat(REPEATS, 0), Y.repeat(REPEATS))
    weighted = saved_and_loaded(model.fit(X, Y, REPEATS), tmp_path)
    assert weighted.predict(T) == pytest.approx(repeated.predict(T), abs=1e-7)
    assert weighted.gradient(T) == pytest.approx(repeated.gradient(T), abs=1e-6)


@pytest.mark.parametrize("name", TUNED)
def test_a_factor_on_the_weights_changes_no_tuned_fit(name):
    fits = [clone(TUNED[name]).fit(X, Y, WEIGHTS * factor) for factor in (1, 3e-20, 7e20)]
    for fit in fits[1:]:
        assert fit.predict(T) == pytest.approx(fits[0].predict(T), abs=1e-6)


@pytest.mark.parametrize("name", TUNED)
def test_a_row_of_weight_zero_is_left_out(name):
    weighted = clone(TUNED[name]).fit([[50, 50], *X], [1e6, *Y], [0] + [1] * len(X))
    assert weighted.predict(T) == pytest.approx(clone(TUNED[name]).fit(X, Y).predict(T), abs=1e-9)


def test_fit_trusts_the_precise_rows():
    noise = np.where(np.arange(len(X)) % 5 < 2, 0.4, 0.01)
    y = franke(X) + np.random.default_rng(1).normal(0, noise)
    weighted = gensym.fit(X, y, sample_weight=noise**-2)
    rescaled = gensym.fit(X, y, sample_weight=1e-9 * noise**-2)
    assert np.std(weighted.predict(T) - franke(T)) < 0.02
    assert np.std(gensym.fit(X, y).predict(T) - franke(T)) > 0.04
    assert rescaled.predict(T) == pytest.approx(weighted.predict(T), abs=1e-6)
    assert rescaled.error_estimate_ == pytest.approx(weighted.error_estimate_)


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
@pytest.mark.parametrize("kernel", ["linear", "cubic", "thin_plate"])
@pytest.mark.parametrize("copies", [0, 12])
def test_a_smoothing_for_each_site_is_scipys(solver, kernel, copies, tmp_path):
    # So few sites make one patch. Some copies share their site with an exact row.
    sites, y = np.vstack([X[:30], X[:copies]]), Y[: 30 + copies]
    smoothing, weights = 0.01 * WEIGHTS[: len(y)], 1.0 + REPEATS[: len(y)]
    smoothing[:30:3] = 0
    name = kernel.replace("thin_plate", "thin_plate_spline")
    for given, diagonal in (None, smoothing), (weights, smoothing / weights):
        model = solver(kernel, smoothing=smoothing).fit(sites, y, given)
        loaded = saved_and_loaded(model, tmp_path)
        expected = RBFInterpolator(sites, y, kernel=name, smoothing=diagonal)(T)
        assert loaded.predict(T) == pytest.approx(expected, abs=1e-8)
        assert loaded.smoothing_[12:] == pytest.approx(smoothing[12:30])
        assert loaded.smoothing_[:12:3].tolist() == [0] * 4


@pytest.mark.parametrize("model", [RBF(), RBF("linear", solver="krylov"), PartitionOfUnity()])
def test_exact_sites_are_met_whatever_else_is_chosen(model):
    smoothing = np.arange(len(X)) % 3 / 100
    misses = abs(clone(model).set_params(smoothing=list(smoothing)).fit(X, Y).predict(X) - Y)
    assert misses[::3].max() < 1e-7 < 0.01 < misses.max()


def test_a_warning_counts_the_rows_that_were_left_out():
    sites, y = [5, 0, 1, 2, 1, 2], [9, 0, 1, 2, 5, 4]
    with pytest.warns(GensymWarning, match=r"averaged: rows 2 and 4\.$"):
        model = RBF("linear", smoothing=[0, 0, 0, 1, 0, 1]).fit(sites, y, [0, 1, 3, 1, 1, 1])
    assert model.predict([1]) == pytest.approx([2])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ([1, -1, 1], "negative in row 1"),
        ([1, 1, np.nan], "NaN or an infinity in row 2"),
        ([1, np.inf, 1], "NaN or an infinity in row 1"),
        ([1, 1], r"shape \(2,\), but 3 rows"),
        ([[1], [1], [1]], r"shape \(3, 1\)"),
        ([1, [1, 2], 1], "not an array of numbers"),
        ([1, 1j, 1], "must be real"),
    ],
)
def test_bad_numbers_are_refused(numbers, message):
    with pytest.raises(InputError, match=f"sample_weight.*{message}"):
        gensym.fit([0, 1, 2], [0, 1, 0], sample_weight=numbers)
    with pytest.raises(InputError, match=f"smoothing.*{message}"):
        RBF(smoothing=numbers).fit([0, 1, 2], [0, 1, 0])


@pytest.mark.parametrize(("weights", "message"), [([0, 0], "zero in every"), ([1, 1e200], "1e150")])
def test_unusable_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        RBF().fit([0, 1], [0, 1], weights)


def test_dask_arrays_honour_weights_or_refuse_them():
    sites, y, weights = (da.from_array(array, 50) for array in (X, Y, WEIGHTS))
    model = RBF("cubic", smoothing=0.1).fit(sites, y, weights)
    expected = RBFInterpolator(X, Y, kernel="cubic", smoothing=0.1 / WEIGHTS)(X)
    assert model.predict(X) == pytest.approx(expected)
    for scored in (sites, y, weights), (sites, Y, WEIGHTS), (X, Y, weights):
        assert model.score(*scored) == pytest.approx(r2_score(Y, expected, sample_weight=WEIGHTS))
    for solver in PartitionOfUnity, MLS:
        with pytest.raises(InputError, match=r"cannot honour sample_weight.*RBF"):
            solver().fit(sites, y, weights)
    with pytest.raises(InputError, match=r"one smoothing for all.*RBF"):
        PartitionOfUnity(smoothing=WEIGHTS).fit(sites, y)
