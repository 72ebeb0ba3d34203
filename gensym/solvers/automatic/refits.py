"""The function of `gensym.fit` as it would be with only some of its sites, for its validation."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.pooling import pooled, thinned
from gensym.geometry.sites import Distinct
from gensym.models.metric import coordinates
from gensym.solvers.automatic.coverage import Coverage
from gensym.solvers.automatic.levels import Level, Member, WeightedMean
from gensym.support.checks import Array


class _Refit:
    """One model, which may have been fitted to fewer sites than there are."""

    def __init__(self, model: Member, sites: Array) -> None:
        self._model, self._cells = model, None
        if model.n_terms_ < len(sites):
            self._cells = KDTree(coordinates(model.centers_, model._metric_))
            self._counts = model._data.counts
            # Its centres are either some of the sites, or local means of them.
            self._reduce = thinned if np.isin(model.centers_, sites).all() else pooled

    def predict(self, data: Distinct, points: Array) -> Array:
        if self._cells is not None:
            nearest = self._cells.query(coordinates(data.sites, self._model._metric_))[1]
            rows, labels = np.unique(nearest, return_inverse=True)
            data = self._reduce(data, labels)._replace(counts=self._counts[rows])
        return self._model._predict_from(data, points)


class Refits:
    """Every level keeps its settings, and the blend follows the sites that are left."""

    def __init__(self, finest: WeightedMean, levels: Sequence[Level], sites: Array) -> None:
        self._coverages = [level.finer for level in levels]
        self._means = [
            [(weights, _Refit(model, sites)) for model, weights in zip(*mean, strict=True)]
            for mean in (finest, *(level.mean for level in levels))
        ]

    def predict(self, data: Distinct, points: Array) -> Array:
        result, rest = np.zeros((len(points), data.values.shape[1])), np.ones((len(points), 1))
        for place, mean in enumerate(self._means):
            shares = rest
            if place < len(self._coverages) and rest.any():
                whole = self._coverages[place]
                coverage = Coverage.around(data.sites, whole.reach, whole.metric)
                shares = rest * coverage.evaluate(points, 0)[0]
            if len(rows := np.flatnonzero(shares)):
                for weights, refit in mean:
                    result[rows] += shares[rows] * weights * refit.predict(data, points[rows])
            rest = rest - shares
        return result
