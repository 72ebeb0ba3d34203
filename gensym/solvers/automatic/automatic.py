"""`gensym.fit`: the solver and all of its settings, chosen from the data."""

from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.geometry.sites import Distinct, merge_duplicates, pooled, spacing
from gensym.models.constraints import COLUMNS, DIM, SITES, UNCHECKED, Size
from gensym.models.field_types import Reals, Text
from gensym.models.metric import Metric
from gensym.models.schema import Models, Saved, saved_fields
from gensym.models.settings import Settings
from gensym.operators import VALUE, Operator
from gensym.solvers.automatic.ensemble import Ensemble, choose_ensemble
from gensym.solvers.base import Solver
from gensym.solvers.geographic import Geographic
from gensym.solvers.partition.partition import PartitionOfUnity
from gensym.solvers.rbf.rbf import RBF
from gensym.solvers.suspects import warn_of_suspects
from gensym.solvers.tuning.search import spreads
from gensym.solvers.uncertainty.error_model import ValidatedSolver
from gensym.solvers.weights import relative_weights
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

_MODELS = Size("models", most=64)
_OUTPUTS = Size("outputs")  # the columns of y, of which a complex one counts once


def fit(
    X: ArrayLike, y: ArrayLike, *, sample_weight: ArrayLike | None = None, geographic: bool = False
) -> "Automatic | Geographic":
    """Fit values `y` at the sites `X`, with the solver and settings that predict them best.

    Each of a few kernels has its scale, smoothing and anisotropy tuned. They are then compared by
    leave-one-out error (Rippa 1999), and the model is a weighted mean of the best.

    Parameters
    ----------
    X, y
        The sites, of shape (n, dim), and the values, of shape (n,) or (n, m).
    sample_weight
        The inverse of the variance of each row's noise, up to a factor. A 0 leaves its row out.
    geographic
        Whether `X` is longitude and then latitude, in degrees. The fit is then on the sphere, its
        gradient is per degree of each, and lengths in its summary are degrees of arc.

    Returns
    -------
    A fitted model, which also has `summary_` (what was chosen, as text), `error_estimate_` (the
    leave-one-out RMS error of each value column), and `models_` with their `weights_`.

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
    """The model that `gensym.fit` returns: a weighted mean of a few `RBF` or `PartitionOfUnity`."""

    models_: Annotated[
        list[RBF | PartitionOfUnity], Saved("models", Models(_MODELS, RBF, PartitionOfUnity))
    ]
    weights_: Annotated[Array, Saved("weights", Reals(_MODELS, COLUMNS))]
    centers_: Annotated[Array, Saved("sites", Reals(SITES, DIM))]
    _values_: Annotated[Array, Saved("values", Reals(SITES, COLUMNS))]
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
        # A few columns each have their own settings; many share theirs, and so the matrices.
        columns = np.arange(self._columns_)
        self.models_, shares, errors = [], [], spreads(data.values)
        for group in columns[:, None] if len(columns) <= 3 else columns[None]:
            used, ensemble = _choose(data, group)
            self.models_ += [self._member(used, settings) for settings in ensemble.members]
            shares.append(np.outer(ensemble.weights, np.isin(columns, group)))
            errors[group] *= ensemble.error
        self.weights_ = np.concatenate(shares)
        self.centers_, self._values_ = data.sites, data.values
        self._errors_ = np.hypot(errors[::2], errors[1::2]) if self._complex_ else errors
        self.summary_ = self._describe()

    _fit_weighted = _fit

    def _member(self, data: Distinct, settings: Settings) -> RBF | PartitionOfUnity:
        model = (PartitionOfUnity if _needs_patches(data) else RBF)(
            settings.kernel,
            scale=settings.scale,
            degree=settings.degree,
            smoothing=settings.smoothing,
            anisotropy=False if settings.anisotropy is None else settings.anisotropy,
        )
        vars(model).update({name: getattr(self, name) for name in saved_fields(Solver)})
        model._adopt(data, settings, quiet=True)
        return model

    def _describe(self) -> str:
        low, high = np.min(self.error_estimate_), np.max(self.error_estimate_)
        estimate = f"{low:.3g}" + (f" to {high:.3g}, by column" if high > low else "")
        lines = [
            f"{type(self.models_[0]).__name__} on {self.n_terms_:,} sites; estimated RMS error "
            + ("unknown, from so few" if np.isnan(low) else f"{estimate} (leave-one-out)")
        ]
        for weights, model in zip(self.weights_, self.models_, strict=True):
            column = "" if weights.all() else f" of column {weights.argmax()}"
            pools = f", on {model.n_terms_:,} local means" * (model.n_terms_ < self.n_terms_)
            lines.append(f"{weights.max():5.0%}{column}: {model._settings}{pools}")
        return "\n".join(lines)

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
        members = zip(self.weights_, self.models_, strict=True)
        return np.sum([w * model._evaluate(points, operator) for w, model in members], axis=0)

    @property
    def _data(self) -> Distinct:
        fullest = max(self.models_, key=lambda model: model.n_terms_)
        if fullest.n_terms_ == self.n_terms_:
            return fullest._data
        return Distinct(self.centers_, self._values_, np.ones(self.n_terms_))

    @property
    def _metric_(self) -> Metric | None:
        return self.models_[0]._metric_

    def _predict_from(self, data: Distinct, points: Array) -> Array:
        members = zip(self.weights_, self.models_, strict=True)
        return np.sum([w * model._predict_from(data, points) for w, model in members], axis=0)

    def _is_consistent(self) -> bool:
        outputs = self._columns_ // 2 if self._complex_ else self._columns_
        return super()._is_consistent() and len(self._errors_) == outputs


def _needs_patches(data: Distinct) -> bool:
    # Patches overlap more, and so pay off later, in more dimensions.
    count, dim = data.sites.shape
    return count > (5000 if dim <= 3 else 12_000)


def _choose(data: Distinct, columns: Array) -> tuple[Distinct, Ensemble]:
    """The data to fit, and the ensemble for some of its columns."""
    count, dim = data.sites.shape
    most = 6 if count <= 2500 else 3 if count <= 50_000 else 1
    part = data._replace(values=data.values[:, columns])
    ensemble = choose_ensemble(part, in_patches=_needs_patches(data), most=most)
    if _needs_patches(data) and ensemble.is_swamped:
        # A patch has too few sites to average this much noise away, but one of local means has not.
        coarse = pooled(data, spacing(data.sites) * 8 ** (1 / dim))
        if count / 20 < len(coarse.sites) < count / 2:
            coarse, wider = _choose(coarse, columns)
            return coarse, wider._replace(error=ensemble.error)
    return data, ensemble
