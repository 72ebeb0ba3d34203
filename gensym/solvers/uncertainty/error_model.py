"""A solver that gives the standard deviation of its predictions."""

import math

import numpy as np

from gensym.errors import InputError
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import Distinct
from gensym.models import facts
from gensym.models.metric import Metric, coordinates
from gensym.operators import VALUE
from gensym.solvers.base import Solver
from gensym.solvers.uncertainty.error_law import fit_law
from gensym.solvers.uncertainty.surroundings import Pyramid, Surroundings
from gensym.solvers.uncertainty.trials import Trial, plan_trials
from gensym.solvers.weights import for_tuning
from gensym.support import progress
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans

_FARTHEST = 1e9  # extents from the sites, beyond which all points are alike
_UNALIGNED = 0.4  # the least weight of a single site on a contour


class ValidatedSolver(Solver):
    """A subclass supplies `_data`, `_metric_` and `_predict_from`.

    The first call of `_std` validates the model from those alone. So a plain fit pays nothing,
    and nothing more is saved.
    """

    @property
    def _data(self) -> Distinct:
        raise NotImplementedError

    @property
    def _metric_(self) -> Metric | None:
        raise NotImplementedError

    def _predict_from(self, data: Distinct, points: Array) -> Array:
        """The values of a quiet fit, with this model's settings, to a small part of `_data`."""
        raise NotImplementedError

    @cached_property
    def _error_model(self) -> "ErrorModel":
        return ErrorModel(self)

    def _std(self, points: Array) -> Array:
        return self._error_model.std(self, points)


class ErrorModel:
    """A law for each column, fitted to the model's errors at sites that are left out."""

    def __init__(self, model: ValidatedSolver) -> None:
        data, self._metric = model._data, model._metric_
        if len(data.sites) < 2:
            raise InputError("return_std needs at least two distinct sites, to leave one out.")
        # Inside, the sites span about 1 and the values lie within ±1.
        self._box = bounding_box(coordinates(data.sites, self._metric))
        low, high = data.values.min(axis=0), data.values.max(axis=0)
        rounding = np.finfo(float).eps * np.maximum(abs(low), abs(high)) + np.finfo(float).tiny
        self._middle, self._unit = low / 2 + high / 2, high / 2 - low / 2 + rounding
        values = (data.values - self._middle) / self._unit
        counts = for_tuning(data)[0].counts
        self._pyramid = Pyramid(Distinct(self._scaled(data.sites), values, counts))

        near, rows, errors, weights = _validate(model, data, self._pyramid)
        errors = (abs(errors) + rounding) / self._unit
        single = weights == 1
        if self._pyramid.contours is not None:
            # A single site is easy to predict, even where its contour is too crooked to see.
            weights = np.where(single, np.maximum(near.alignment, _UNALIGNED), weights)
        self._laws = [fit_law(near, *column, weights) for column in enumerate(errors.T)]

        # A residual understates the noise by about the factor by which an error overstates it.
        rows = rows[single]
        residuals = abs(data.values[rows] - model._evaluate(data.sites[rows], VALUE)) / self._unit
        noise = np.minimum(np.sqrt(residuals * errors[single]), 3 * residuals)
        # Two standard deviations cover 95% of it, as they do of the errors.
        self._noise = np.quantile(noise / self._amplitudes(near.at(single)), 0.95, axis=0) / 2

    def std(self, model: ValidatedSolver, points: Array) -> Array:
        result, distances = np.empty((len(points), len(self._laws))), np.empty((len(points), 1))

        def fill(span: slice) -> None:
            near = self._pyramid.around(self._scaled(points[span]))
            by_law = np.column_stack([law.std(near) for law in self._laws])
            result[span] = np.maximum(by_law, self._noise * self._amplitudes(near))
            distances[span, 0] = near.distance
            progress.report("standard deviations", span.stop / len(points))

        with one_blas_thread():
            parallel_map(fill, spans(len(points), 2**15 // (points.shape[1] + len(self._laws))))
        # A power of the distance would soon outgrow any error that the model can make: far away
        # the truth is expected in the range of the data, which widens slowly.
        if len(far := np.flatnonzero(np.any(result > 1, axis=1))):
            offsets = (model._evaluate(points[far], VALUE) - self._middle) / self._unit
            result[far] = np.fmin(result[far], np.hypot(np.sqrt(1 + distances[far]), offsets))
        return result * self._unit

    def _scaled(self, points: Array) -> Array:
        offsets = coordinates(points, self._metric) - self._box[0]
        return np.clip(offsets / (math.dist(*self._box) or 1.0), -_FARTHEST, _FARTHEST)

    def _amplitudes(self, near: Surroundings) -> Array:
        return np.column_stack([law.amplitude(near) for law in self._laws])


def _validate(
    model: ValidatedSolver, data: Distinct, pyramid: Pyramid
) -> tuple[Surroundings, Array, Array, Array]:
    """For each site that a trial leaves out: its surroundings, row, error and weight."""

    def run(trial: Trial) -> tuple[Array, ...]:
        rows = trial.left_out
        fitted = model._predict_from(
            Distinct(*(part[trial.kept] for part in data)), data.sites[rows]
        )
        near = pyramid.around(pyramid.data.sites[rows], rows, trial.thinning)
        # Near the rim of a window, the fit lacks sites that the whole model has.
        fair = (trial.margins > 1.5 * near.distance) | (trial.weight == 1)
        weights = np.full(len(rows), trial.weight)
        return tuple(part[fair] for part in (*near, rows, data.values[rows] - fitted, weights))

    with facts.held(), one_blas_thread():
        results = parallel_map(
            run, plan_trials(pyramid.thinnings, pyramid.has_lines, pyramid.contours)
        )
    *near, rows, errors, weights = map(np.concatenate, zip(*results, strict=True))
    return Surroundings(*near), rows, errors, weights
