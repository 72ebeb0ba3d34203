"""A fit in tiles is the fit of one process, whatever the sites and their order."""

import numpy as np
import pytest

import gensym

da = pytest.importorskip("dask.array")
pytestmark = pytest.mark.filterwarnings("ignore:.*too flat:gensym.GensymWarning")


def sites(layout, count=6000, dim=2):
    random = np.random.default_rng(1)
    X = random.random((count, dim))
    if layout == "clusters":
        widths = 10.0 ** -random.integers(1, 4, (5, 1))
        which = np.sort(random.integers(0, 5, count))
        return X[which] + widths[which] * random.standard_normal((count, dim))
    if layout == "grid":
        return np.indices((129, count // 129)).reshape(2, -1).T * 30.0 + [5e5, 4e6]
    return X**4 if layout == "graded" else X


def compare(solver, X, y=None, **options):
    low, size = X.min(axis=0), np.ptp(X, axis=0)
    y = np.sin(5 * ((X - low) / size).sum(axis=1)) if y is None else y
    targets = low + size * np.random.default_rng(2).uniform(-0.01, 1.01, (600, X.shape[1]))
    targets = np.concatenate([targets, X[::20]])
    whole = solver(**options).fit(X, y)
    tiled = solver(**options).fit(da.from_array(X, chunks=(1000, 1)), da.from_array(y, chunks=700))
    assert len(tiled._tiles.keys) > 3
    lazy = tiled.predict(da.from_array(targets, chunks=40))
    np.testing.assert_allclose(lazy.compute(), whole.predict(targets), rtol=1e-9, atol=1e-9)
    slopes = whole.gradient(targets)
    np.testing.assert_allclose(tiled.gradient(targets), slopes, atol=1e-8 * abs(slopes).max())
    return tiled


@pytest.mark.parametrize("solver", ["PartitionOfUnity", "MLS"])
@pytest.mark.parametrize(
    ("layout", "dim"),
    [("uniform", 2), ("graded", 2), ("grid", 2), ("clusters", 1), ("clusters", 2), ("clusters", 3)],
)
@pytest.mark.by_default(layout=["graded"])
def test_equal_to_the_whole_fit(solver, layout, dim):
    compare(getattr(gensym, solver), sites(layout, dim=dim))


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("PartitionOfUnity", {"kernel": "gaussian", "anisotropy": [[3, 1], [0, 1]]}),
        ("PartitionOfUnity", {"kernel": "thin_plate", "smoothing": "auto"}),
        ("MLS", {"kernel": "gaussian", "degree": 2, "scale": 0.03}),
    ],
)
@pytest.mark.by_default(solver=["MLS"])
def test_settings_duplicates_and_complex_columns(solver, options):
    X = np.concatenate([sites("uniform", 4000), sites("uniform", 300)])
    y = np.exp(1j * X @ [[1, 2], [3, 4]])
    if "anisotropy" in options:
        with pytest.warns(gensym.GensymWarning, match="duplicate") as caught:
            compare(gensym.PartitionOfUnity, X, y, **options)
        assert "300 rows" in str(caught[-1].message)
    else:
        noise = 0.01 * np.random.default_rng(3).standard_normal(y.shape)
        compare(getattr(gensym, solver), X, y + noise, **options)


@pytest.mark.parametrize("solver", ["PartitionOfUnity", "MLS"])
@pytest.mark.ci
def test_no_tile_holds_much_of_the_data(solver):
    X = sites("uniform", 160_000)
    model = getattr(gensym, solver)().fit(da.from_array(X, chunks=(5000, 2)), X[:, 0] - X[:, 1])
    held = [tile.content for kept in model._tiles.kept for tile in dict(kept.dask).values()]
    tiles = [snapshot.model for snapshot in held if snapshot]
    assert max(len(tile.centers_) for tile in tiles if tile) < len(X) / 4
    assert model.n_terms_ == len(X)
    assert abs(model.residuals_).max().compute() < 1e-9
    assert model.score(model.centers_, X[:, 0] - X[:, 1]) == pytest.approx(1)


def test_a_halo_that_would_hold_too_much_is_cut_with_a_warning(monkeypatch):
    monkeypatch.setattr("gensym.distributed.tiled_fit._ROOM", 0)
    X = da.from_array(sites("uniform"), chunks=1000)
    with pytest.warns(gensym.GensymWarning, match="more sites than a halo"):
        model = gensym.MLS(scale=2.0).fit(X, X[:, 0])
    np.testing.assert_allclose(model.predict([[0.3, 0.6]]), [0.3])


def test_what_a_tiled_model_refuses(tmp_path):
    x = da.linspace(0, 1, 10, chunks=4)
    model = gensym.PartitionOfUnity("cubic").fit(x, 3 * x)
    np.testing.assert_allclose(model.predict_grid([0.5, 0.6]), [1.5, 1.8])
    assert model.predict([]).shape == (0,)
    for action, message in [
        (lambda: model.save(tmp_path / "model"), "stays on the workers"),
        (lambda: model.coef_, "stays on the workers"),
        (lambda: gensym.MLS().fit(x, x).generating_functions([0.5]), "stays on the workers"),
        (lambda: model.predict(da.ones((3, 2))), "X has shape"),
        (lambda: model.fit(x, np.where(np.arange(10) == 5, np.nan, 1)), "block 1 of y"),
        (lambda: model.fit(x[:0], x[:0]), "empty"),
        (lambda: gensym.MLS().predict(x), "not fitted"),
    ]:
        with pytest.raises(gensym.InputError, match=message):
            action()
    model.fit(x.compute(), x.compute()).save(tmp_path / "model")
