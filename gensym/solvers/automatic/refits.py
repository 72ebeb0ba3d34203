"""The function of `gensym.fit` as it would be with only some of its sites, for its validation."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.pooling import pooled
from gensym.geometry.sites import Distinct
from gensym.models.metric import coordinates
from gensym.solvers.automatic.coverage import Coverage
from gensym.solvers.automatic.levels import Level, Member, WeightedMean
from gensym.support.checks import Array


class Refits:
    """Every level keeps its settings, and the blend follows the sites that are left."""

    def __init__(self, finest: WeightedMean, levels: Sequence[Level], sites: int) -> None:
        self._means = [finest, *(level.mean for level in levels)]
        self._coverages = [level.finer for level in levels]
        self._cells = {
            id(model): KDTree(coordinates(model.centers_, model._metric_))
            for mean in self._means
            for model in mean.models
            if model.n_terms_ < sites
        }

    def predict(self, data: Distinct, points: Array) -> Array:
        result, rest = np.zeros((len(points), data.values.shape[1])), np.ones((len(points), 1))
        for place, mean in enumerate(self._means):
            shares = rest
            if place < len(self._coverages) and rest.any():
                whole = self._coverages[place]
                coverage = Coverage.around(data.sites, whole.reach, whole.metric)
                shares = rest * coverage.evaluate(points, 0)[0]
            if len(rows := np.flatnonzero(shares)):
                for weights, model in zip(mean.weights, mean.models, strict=True):
                    values = model._predict_from(self._as_seen_by(model, data), points[rows])
                    result[rows] += shares[rows] * weights * values
            rest = rest - shares
        return result

    def _as_seen_by(self, model: Member, data: Distinct) -> Distinct:
        if (cells := self._cells.get(id(model))) is None:
            return data
        nearest = cells.query(coordinates(data.sites, model._metric_))[1]
        rows, labels = np.unique(nearest, return_inverse=True)
        return pooled(data, labels)._replace(counts=model._data.counts[rows])
