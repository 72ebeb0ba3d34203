"""Awkward data, which every solver must take alike."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import lapack

import gensym
from gensym import RBF, GensymWarning, InputError, PartitionOfUnity
from gensym.solvers.automatic.automatic import Automatic
from gensym.testing import franke, grid, halton

INTERPOLANTS = [RBF, PartitionOfUnity, Automatic]
OTHERS = [gensym.AMLS, gensym.IAMLS, gensym.MLS, gensym.Multilevel, gensym.LeastSquares]
every_solver = pytest.mark.parametrize("solver", INTERPOLANTS + OTHERS)
every_interpolant = pytest.mark.parametrize("solver", INTERPOLANTS)
with_arguments = pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
TARGETS = 0.1 + 0.8 * halton(30, 2)


def sites(solver):
    return grid(9, 2) if solver is gensym.Multilevel else halton(81, 2)


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity, Automatic, gensym.IAMLS])
def test_a_repeated_site_takes_the_mean_of_its_values(solver):
    X = np.vstack([halton(30, 2), halton(30, 2)[4]])
    y = np.full(31, 2.0)
    y[[4, 30]] = 1, 3
    with pytest.warns(GensymWarning, match="rows 4 and 30"):
        model = solver().fit(X, y)
    assert model.predict(X[4:5]) == pytest.approx(2)


@with_arguments
def test_sites_that_differ_only_by_rounding_give_a_bounded_fit(solver):
    X = np.vstack([halton(100, 2), 0.5 + 1e-16 * np.indices((9, 9)).reshape(2, -1).T])
    with pytest.warns(GensymWarning):
        model = solver("thin_plate").fit(X, franke(X))
    assert model.predict(TARGETS) == pytest.approx(franke(TARGETS), abs=0.05)


@every_solver
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_or_an_infinity_is_located(solver, bad):
    X = sites(solver)
    spoilt = X.copy()
    spoilt[7, 1] = bad
    for arguments in [(spoilt, X[:, 0]), (X, spoilt[:, 1])]:
        with pytest.raises(InputError, match="row 7"):
            solver().fit(*arguments)


@every_solver
@pytest.mark.parametrize(("factor", "shift"), [(1, [5e5, 5e6]), (1e-6, 0)])
def test_map_coordinates_and_tiny_ones_give_the_same_fit(solver, factor, shift):
    X = sites(solver)
    moved = solver().fit(X * factor + shift, franke(X)).predict(TARGETS * factor + shift)
    assert moved == pytest.approx(solver().fit(X, franke(X)).predict(TARGETS), abs=1e-6)


@every_interpolant
@pytest.mark.parametrize(("factor", "level"), [(1e-150, 0), (1e150, 0), (1, 1e6)])
def test_the_units_of_the_values_do_not_matter(solver, factor, level):
    X = sites(solver)
    moved = solver().fit(X, factor * franke(X) + level).predict(TARGETS)
    expected = solver().fit(X, franke(X)).predict(TARGETS)
    assert (moved - level) / factor == pytest.approx(expected, abs=1e-6)


@every_interpolant
@pytest.mark.parametrize("level", [0.0, 0.1])
def test_constant_values(solver, level):
    model = solver().fit(halton(70, 2), np.full(70, level))
    assert model.predict(TARGETS) == pytest.approx(level, abs=1e-12)


@every_solver
def test_sites_that_share_one_y(solver):
    X = np.column_stack([np.linspace(0, 1, 65), np.full(65, 7.0)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*degree drop")
        model = solver().fit(X, np.sin(3 * X[:, 0]))
        assert model.score(X, np.sin(3 * X[:, 0])) > 0.99
        assert abs(model.predict(X + 0.005)).max() < 1.2


@with_arguments
@pytest.mark.parametrize("direction", [(1, 0), (0.6, 0.8)])
def test_collinear_sites_warn_that_the_degree_drops(solver, direction):
    t = np.linspace(0, 1, 120)
    X = np.outer(t, direction) + np.array([5e5, 5e6])
    with pytest.warns(GensymWarning, match="degree drops"):
        model = solver("thin_plate").fit(X, np.sin(3 * t))
    assert model.predict(X) == pytest.approx(np.sin(3 * t), abs=1e-6)
    assert abs(model.predict(X + np.array([0.01, -0.01]))).max() < 1.2


@with_arguments
def test_a_flat_gaussian_warns_with_its_residual(solver):
    X = halton(200, 2)
    with pytest.warns(GensymWarning, match=r"singular.*residual of \d"):
        model = solver("gaussian", scale=30).fit(X, franke(X))
    assert np.std(model.predict(TARGETS) - franke(TARGETS)) < np.std(franke(X))


def test_a_dense_solve_of_200_000_sites_is_refused():
    X = np.random.default_rng(0).random((200_000, 2))
    with pytest.raises(InputError, match=r"200,000, above the limit.*PartitionOfUnity"):
        RBF(solver="dense").fit(X, X[:, 0])


def test_500_columns_share_one_factorisation(monkeypatch):
    calls, cholesky = [], lapack.dpotrf
    monkeypatch.setattr(lapack, "dpotrf", lambda *a, **k: calls.append(1) or cholesky(*a, **k))
    X, y = halton(81, 2), np.random.default_rng(0).random((81, 500))
    assert RBF().fit(X, y).predict(X) == pytest.approx(y, abs=1e-8)
    assert len(calls) == 1


@every_solver
def test_every_kind_of_array_gives_the_same_result(solver):
    X = np.indices((5, 5)).reshape(2, -1).T
    y = X[:, 0] * X[:, 1] % 5
    frozen = X.astype(float)
    frozen.flags.writeable = False
    expected = solver().fit(frozen, y.astype(float)).predict(X + 0.25)
    for kind in (X, X.astype("f4"), X.tolist(), pd.DataFrame(X), X.repeat(2, 0)[::2]):
        assert solver().fit(kind, y).predict(X + 0.25) == pytest.approx(expected, abs=1e-12)
        assert np.array_equal(kind, frozen)


@every_solver
def test_complex_values_are_two_real_columns(solver):
    X = sites(solver)
    y = np.column_stack([franke(X), np.cos(X[:, 0])])
    pair, joined = solver().fit(X, y), solver().fit(X, y @ [1, 1j])
    assert joined.predict(TARGETS) == pytest.approx(pair.predict(TARGETS) @ [1, 1j])
    assert joined.gradient(TARGETS) == pytest.approx(pair.gradient(TARGETS) @ [1, 1j])


@every_solver
def test_no_targets_and_targets_of_the_wrong_dimension(solver):
    model = solver().fit(sites(solver), franke(sites(solver)))
    assert model.predict(np.empty((0, 2))).shape == (0,)
    assert model.gradient([]).shape == (0, 2)
    with pytest.raises(InputError, match=r"\(4, 3\).*\(n, 2\)"):
        model.predict(np.zeros((4, 3)))


@every_interpolant
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_very_few_sites(solver, count):
    X = halton(count, 2)
    assert solver().fit(X, np.full(count, 5.0)).predict(TARGETS) == pytest.approx(5)
    assert abs(solver().fit(X, franke(X)).predict(TARGETS)).max() < 3


@pytest.mark.ci
def test_models_travel_to_a_new_process_with_an_empty_cache(tmp_path):
    models = [RBF("exp(-3*r)", anisotropy=[1, 2]), PartitionOfUnity("linear"), Automatic()]
    for number, model in enumerate(models):
        model.fit(halton(81, 2), franke(halton(81, 2))).save(tmp_path / f"{number}.model")
    (tmp_path / "pickled").write_bytes(pickle.dumps((models, TARGETS)))
    script = """
import pickle, gensym, numpy
models, targets = pickle.load(open("pickled", "rb"))
models += [gensym.load(f"{number}.model") for number in range(3)]
numpy.save("found", [model.predict(targets) for model in models])
"""
    environment = {**os.environ, "GENSYM_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    expected = [model.predict(TARGETS) for model in models * 2]
    np.testing.assert_allclose(np.load(tmp_path / "found.npy"), expected, atol=1e-12)
