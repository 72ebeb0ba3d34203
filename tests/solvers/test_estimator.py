"""Every solver inside scikit-learn's meta-estimators, with metadata routing on and off."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import gensym
from gensym.testing import franke, grid, halton

pytestmark = pytest.mark.filterwarnings("ignore::gensym.GensymWarning")

X, T = grid(9, 2), halton(30, 2)
Y = franke(X)
# Every other line of the grid is again a grid, which Multilevel needs.
FOLDS = PredefinedSplit(np.arange(len(X)) // 9 % 2)
SOLVERS = {
    "AMLS": gensym.AMLS,
    "IAMLS": gensym.IAMLS,
    "LeastSquares": lambda: gensym.LeastSquares(centers=12),
    "MLS": gensym.MLS,
    "Multilevel": gensym.Multilevel,
    "PartitionOfUnity": lambda: gensym.PartitionOfUnity("cubic"),
    "RBF": lambda: gensym.RBF(gensym.Kernel("thin_plate", 2)),
    "fit": lambda: gensym.fit(X[::7], Y[::7]),
}


@pytest.fixture(params=[False, True], ids=["plain", "routing"], autouse=True)
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield request.param


@pytest.fixture(params=[pytest.param(n, marks=[pytest.mark.slow] * (n == "fit")) for n in SOLVERS])
def model(request):
    return SOLVERS[request.param]()


def piped(model):
    return make_pipeline(FunctionTransformer(), model)


def test_a_pipeline_is_scored_validated_and_searched(model):
    pipeline = piped(model).fit(X, Y)
    assert pipeline.score(T, franke(T)) == pytest.approx(r2_score(franke(T), model.predict(T)))
    expected = [
        r2_score(Y[test], clone(model).fit(X[train], Y[train]).predict(X[test]))
        for train, test in FOLDS.split(X)
    ]
    for estimator in model, pipeline:
        assert cross_val_score(estimator, X, Y, cv=FOLDS) == pytest.approx(expected)
    search = GridSearchCV(pipeline, {"functiontransformer__validate": [True]}, cv=FOLDS).fit(X, Y)
    assert search.best_score_ == pytest.approx(np.mean(expected))
    assert search.score(T, franke(T)) == pytest.approx(pipeline.score(T, franke(T)))


def test_wrappers_predict_as_the_solver_does(model):
    expected = clone(model).fit(X, Y).predict(T)
    for wrapper, y in [
        (TransformedTargetRegressor(model), Y),
        (MultiOutputRegressor(piped(model)), Y[:, None]),
        (VotingRegressor([("alone", model), ("piped", piped(model))]), Y),
    ]:
        assert wrapper.fit(X, y).predict(T).ravel() == pytest.approx(expected)
        assert wrapper.score(T, franke(T)) == pytest.approx(r2_score(franke(T), expected))


def test_ensembles_that_look_for_sample_weights():
    bagging = BaggingRegressor(gensym.RBF("cubic"), n_estimators=3, random_state=0)
    stacking = StackingRegressor([("rbf", gensym.RBF("cubic"))], Ridge(1e-6), cv=FOLDS)
    for ensemble in bagging, stacking:
        assert ensemble.fit(X, Y).score(T, franke(T)) > 0.9


def test_sample_weights_are_honoured_or_refused_and_never_dropped(model, routing):
    weights, scaler = np.arange(len(X)) % 4, StandardScaler(with_mean=False, with_std=False)
    if routing:
        scaler.set_fit_request(sample_weight=True)
    name = "sample_weight" if routing else f"{type(model).__name__.lower()}__sample_weight"
    wrappers = [
        (make_pipeline(scaler, model), name),
        (TransformedTargetRegressor(model), "sample_weight"),
        (VotingRegressor([("ours", model)]), "sample_weight"),
        (GridSearchCV(model, {}, cv=FOLDS, error_score="raise"), "sample_weight"),
    ]
    if isinstance(model, gensym.AMLS | gensym.IAMLS | gensym.Multilevel):
        for wrapper, name in [(model, "sample_weight"), *wrappers]:
            with pytest.raises(gensym.InputError, match=r"cannot honour sample_weight.*RBF"):
                wrapper.fit(X, Y, **{name: weights})
    else:
        expected = clone(model).fit(X, Y, weights).predict(T)
        assert expected != pytest.approx(clone(model).fit(X, Y).predict(T))
        for wrapper, name in wrappers:
            assert wrapper.fit(X, Y, **{name: weights}).predict(T) == pytest.approx(expected)
    pipeline, weights = piped(model).fit(X, Y), weights[: len(T)]
    expected = r2_score(franke(T), model.predict(T), sample_weight=weights)
    assert pipeline.score(T, franke(T), sample_weight=weights) == pytest.approx(expected)


def test_a_request_for_weights_survives_cloning_and_fitting():
    weights, plain = np.arange(len(X)) % 4, gensym.RBF("cubic")
    with sklearn.config_context(enable_metadata_routing=True):
        aliased = clone(plain).set_fit_request(sample_weight="trust").fit(X, Y)
        weighted = clone(piped(aliased)).fit(X, Y, trust=weights)
        scaler = StandardScaler(with_mean=False, with_std=False).set_fit_request(sample_weight=True)
        declined = make_pipeline(scaler, clone(plain).set_fit_request(sample_weight=False))
        declined.fit(X, Y, sample_weight=weights)
    assert weighted.predict(T) == pytest.approx(plain.fit(X, Y, weights).predict(T))
    assert declined.predict(T) == pytest.approx(plain.fit(X, Y).predict(T))
