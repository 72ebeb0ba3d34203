"""`gensym.fit`: the solver and all of its settings, chosen from the data."""

from functools import partial
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.geometry.sites import Distinct, merge_duplicates, sample
from gensym.models.constraints import COLUMNS, DIM, SITES, UNCHECKED, Size
from gensym.models.field_types import Reals, Text
from gensym.models.metric import Metric
from gensym.models.schema import Models, Records, Saved
from gensym.operators import VALUE, Operator
from gensym.solvers.automatic.finest import choose_finest
from gensym.solvers.automatic.layering import choose_levels
from gensym.solvers.automatic.levels import Level, WeightedMean, evaluate_levels
from gensym.solvers.automatic.plans import fit_plans
from gensym.solvers.automatic.refits import Refits
from gensym.solvers.automatic.synopsis import describe
from gensym.solvers.geographic import Geographic
from gensym.solvers.partition.partition import PartitionOfUnity
from gensym.solvers.rbf.rbf import RBF
from gensym.solvers.roughness import check_kernels
from gensym.solvers.suspects import warn_of_suspects
from gensym.solvers.tuning.search import spreads
from gensym.solvers.uncertainty.error_model import ValidatedSolver
from gensym.solvers.weights import relative_weights
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_MODELS = Size("models", most=64)
_LEVELS = Size("levels", 0, 8)
_OUTPUTS = Size("outputs")  # the columns of y, of which a complex one counts once


def fit(
    X: ArrayLike, y: ArrayLike, *, sample_weight: ArrayLike | None = None, geographic: bool = False
) -> "Automatic | Geographic":
    """Fit values at scattered sites, with the solver and settings that predict them best.

    Each of a few kernels has its scale, smoothing and anisotropy tuned, by restricted likelihood
    and leave-one-out error (Rippa 1999). The model is a weighted mean of the best. In gaps, such as
    those between survey lines, it blends into a coarser fit that is validated in holes as wide. Far
    from the sites it levels off.

    Parameters
    ----------
    X : array_like of shape (n, dim), or (n,) in 1-D
        The sites.
    y : array_like of shape (n,) or (n, m)
        The values, real or complex.
    sample_weight : array_like of shape (n,), optional
        The inverse of the variance of each row's noise, up to a factor. A 0 leaves its row out.
    geographic : bool
        Whether `X` is longitude and then latitude, in degrees. The fit is then on the sphere, its
        gradient is per degree of each, and lengths in its summary are degrees of arc.

    Returns
    -------
    Automatic
        A fitted model. Print its `summary_` for what was chosen and the errors to expect, and call
        `predict(X, return_std=True)` for an error at each point. A fit on the sphere is of another
        class, with the same members.

    Examples
    --------
    >>> x = np.linspace(0, 3, 30)
    >>> model = fit(x, np.sin(x))
    >>> model.predict([np.pi / 2]).round(5), bool(model.error_estimate_ < 1e-4)
    (array([1.]), True)
    """
    if not isinstance(geographic, bool | np.bool_):
        raise InputError(f"geographic must be True or False, not {geographic!r:.60}.")
    return (Geographic() if geographic else Automatic()).fit(X, y, sample_weight)


class Automatic(ValidatedSolver):
    """The model that `gensym.fit` returns: a weighted mean of a few `RBF` or `PartitionOfUnity`.

    Attributes
    ----------
    summary_ : str
        What was chosen, and the estimated errors near the sites and over the map.
    error_estimate_ : float, or ndarray for several columns
        The leave-one-out RMS error, which includes the noise; NaN below four sites. It holds for
        points that lie as the sites do. On few sites it is a little low, because the same sites
        chose the settings.
    models_, weights_
        The fitted solvers of the finest level, and the weight of each in each real column.
    scale_, coef_
        Those of the leading solver, `models_[0]`, which is only one part of the mean.
    centers_, n_terms_, residuals_
        The distinct sites, their number, and the values less the fit there.
    """

    models_: Annotated[
        list[RBF | PartitionOfUnity], Saved("models", Models(_MODELS, RBF, PartitionOfUnity))
    ]
    weights_: Annotated[Array, Saved("weights", Reals(_MODELS, COLUMNS))]
    centers_: Annotated[Array, Saved("sites", Reals(SITES, DIM))]
    _values_: Annotated[Array, Saved("values", Reals(SITES, COLUMNS))]
    _levels_: Annotated[list[Level], Saved("levels", Records(_LEVELS, Level))]
    error_estimate_: float | Array

    def _get_errors(self) -> Array:
        return np.atleast_1d(self.error_estimate_)

    def _set_errors(self, errors: Array) -> None:
        self.error_estimate_ = float(errors[0]) if self._flat_ and len(errors) == 1 else errors

    _errors_: Annotated[Array, Saved("error_estimates", Reals(_OUTPUTS, within=UNCHECKED))] = cast(
        Any, property(_get_errors, _set_errors)
    )
    summary_: Annotated[str, Saved("summary", Text())]

    def _fit(self, sites: Array, values: Array, weights: Array | None = None) -> None:
        data = merge_duplicates(sites, values, relative_weights(weights))
        warn_of_suspects(sites, values, weights)
        self.centers_, self._values_ = data.sites, data.values
        # A few columns each have their own settings; many share theirs, and so the matrices.
        columns = np.arange(self._columns_)
        groups = list(columns[:, None] if len(columns) <= 3 else columns[None])
        choices = [choose_finest(data, group) for group in groups]
        plans = [choice.plan for choice in choices]
        self.models_, self.weights_ = finest = fit_plans(self, plans)
        errors = spreads(data.values)
        for plan in plans:
            errors[plan.columns] *= plan.ensemble.error
        if any(len(plan.data.sites) < len(data.sites) for plan in plans):
            # Local means may agree with each other far better than with their own rows.
            few = Distinct(*(sample(part, 2000) for part in data))
            misfits = (few.values - finest.evaluate(few.sites, VALUE)) / spreads(data.values)
            errors = np.maximum(errors, np.mean(misfits**2, axis=0) ** 0.5 * spreads(data.values))
        self._levels_, in_gaps = choose_levels(finest, choices, partial(fit_plans, self))
        self._errors_ = self._by_output(errors)
        self.summary_ = describe(
            finest,
            self._levels_,
            self.n_terms_,
            self._errors_,
            self._by_output(np.maximum(errors, in_gaps)),
        )

    _fit_weighted = _fit

    def _by_output(self, errors: Array) -> Array:
        """From the error of each real column to that of each column of y."""
        return np.hypot(errors[::2], errors[1::2]) if self._complex_ else errors

    @cached_property
    def n_terms_(self) -> int:
        """The number of distinct sites."""
        return len(self.centers_)

    @property
    def scale_(self) -> float:
        """The scale of the leading model, `models_[0]`."""
        return self.models_[0].scale_

    @property
    def coef_(self) -> Array:
        """The coefficients of the leading model, `models_[0]`."""
        return self.models_[0].coef_

    @property
    def residuals_(self) -> Array:
        """The values less the fit, at the distinct sites."""
        return self._shaped(self._values_ - self._evaluate(self.centers_, VALUE))

    def __str__(self) -> str:
        return getattr(self, "summary_", repr(self))

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        finest = WeightedMean(self.models_, self.weights_)
        return evaluate_levels(finest, self._levels_, points, operator)

    def _check_hessian(self) -> None:
        check_kernels([model.kernel_ for model in self.models_], are_given=False)

    @property
    def _data(self) -> Distinct:
        # Only a model of all the sites knows their weights.
        fullest = max(self.models_, key=lambda model: model.n_terms_)
        if fullest.n_terms_ == self.n_terms_:
            return fullest._data
        return Distinct(self.centers_, self._values_, np.ones(self.n_terms_))

    @property
    def _metric_(self) -> Metric | None:
        return self.models_[0]._metric_

    def _predict_from(self, data: Distinct, points: Array) -> Array:
        return self._refits.predict(data, points)

    @cached_property
    def _refits(self) -> Refits:
        return Refits(WeightedMean(self.models_, self.weights_), self._levels_, self.centers_)

    def _is_consistent(self) -> bool:
        outputs = self._columns_ // 2 if self._complex_ else self._columns_
        return super()._is_consistent() and len(self._errors_) == outputs
