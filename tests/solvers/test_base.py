import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gensym
from gensym import RBF, InputError, PartitionOfUnity
from gensym.testing import franke, grid, halton

X = halton(90, 2)
FRAME = pd.DataFrame(X, columns=["east", "north"])


@pytest.mark.parametrize("solver", [RBF, PartitionOfUnity])
def test_works_in_a_scikit_learn_search(solver):
    from sklearn.base import is_regressor
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    steps = Pipeline([("units", StandardScaler()), ("fit", solver("thin_plate"))])
    search = GridSearchCV(steps, {"fit__smoothing": [100.0, 0.0]}, cv=3).fit(FRAME, franke(X))
    assert is_regressor(steps) and search.best_params_ == {"fit__smoothing": 0.0}
    assert search.score(FRAME, franke(X)) == pytest.approx(1)


def test_a_catalogue_fit_imports_nothing_heavy():
    script = """
import sys, gensym
gensym.RBF("gaussian").fit([[0, 0], [1, 0], [0, 1], [1, 1]], [1, 2, 3, 5]).predict([[0.5, 0.5]])
loaded = {"sklearn", "pandas", "xarray", "sympy", "matplotlib", "scipy.optimize"} & set(sys.modules)
assert not loaded, loaded
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_columns_of_a_dataframe_must_match():
    model = RBF("linear").fit(FRAME, pd.Series(franke(X)))
    assert model.feature_names_in_.tolist() == ["east", "north"]
    assert np.array_equal(model.predict(FRAME), model.predict(X))
    with pytest.raises(InputError, match=r"\['north', 'east'\].*\['east', 'north'\]"):
        model.predict(FRAME[["north", "east"]])
    assert not hasattr(model.fit(X, franke(X)), "feature_names_in_")


def test_a_gridded_prediction():
    model = RBF("thin_plate").fit(FRAME, X @ [[1, 0], [10, 1]])
    found = model.predict_grid([0, 0.5, 1], [0.2, 0.4], as_xarray=True)
    assert found.dims == ("east", "north", "column")
    assert found.sel(east=0.5, north=0.4).values == pytest.approx([4.5, 0.4])
    assert np.array_equal(found, model.predict_grid([0, 0.5, 1], [0.2, 0.4]))
    with pytest.raises(InputError, match="limit"):
        model.predict_grid(np.arange(10**5), np.arange(10**5))


def test_repr_shows_the_arguments_that_were_given():
    assert repr(RBF("cubic", smoothing=0.5)) == "RBF(kernel='cubic', smoothing=0.5)"


def test_an_unfitted_model_says_so_and_a_failed_fit_changes_nothing():
    model = RBF("linear")
    with pytest.raises(InputError, match="not fitted"):
        model.predict(X)
    before = model.fit(X, franke(X)).predict(X)
    with pytest.raises(InputError, match="scale"):
        model.set_params(scale=-1).fit(X[:, :1], X[:, 0])
    assert np.array_equal(model.predict(X), before)


@pytest.mark.parametrize(
    "name", ["AMLS", "IAMLS", "LeastSquares", "MLS", "Multilevel", "PartitionOfUnity", "RBF"]
)
def test_every_argument_may_be_none(name):
    solver, sites = getattr(gensym, name), grid(17, 2)
    model = solver(**dict.fromkeys(inspect.signature(solver).parameters)).fit(sites, franke(sites))
    assert model.score(X, franke(X)) > 0.95
    assert np.all(model.scale_ > 0)


def test_numpy_booleans_switch_anisotropy():
    y = np.sin(9 * X[:, 0]) + X[:, 1]
    assert RBF("linear", anisotropy=np.False_).fit(X, y).anisotropy_ is None
    assert RBF("linear", anisotropy=np.True_).fit(X, y).anisotropy_.shape == (2, 2)
