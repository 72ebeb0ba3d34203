"""What `RBF` and `PartitionOfUnity` share: their arguments, and choosing those left open."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from gensym.errors import InputError, warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.pooling import near_copy_labels, pooled
from gensym.geometry.sites import Distinct, check_span
from gensym.kernel import Kernel, as_kernel, compiled
from gensym.models import facts
from gensym.models.constraints import CENTERS, COLUMNS, NON_NEGATIVE, POSITIVE, Range
from gensym.models.field_types import Integer, OrNull, RealOrReals, Reals, Text
from gensym.models.metric import Metric
from gensym.models.polynomials import tail_size
from gensym.models.schema import Saved
from gensym.models.settings import Settings, is_scale_free, least_degree, stretched
from gensym.operators import VALUE
from gensym.solvers.base import is_open
from gensym.solvers.suspects import warn_of_suspects
from gensym.solvers.tuning.region import Sampling
from gensym.solvers.tuning.search import ScoredSettings, Search, choose_units, standardised
from gensym.solvers.uncertainty.error_model import ValidatedSolver
from gensym.solvers.weights import for_tuning, merge_rows, with_one_smoothing
from gensym.summation.reach import values_at
from gensym.support.checks import Array, as_integer, as_numbers, as_positive, as_row_sizes

# A relative residual above this is worth a warning.
RESIDUAL_WARNING = 1e-6


class Interpolant(ValidatedSolver):
    """A subclass supplies `_kernel_names`, `_search` and `_solve`."""

    kernel: Any
    scale: float | None
    degree: int | None
    smoothing: Any
    anisotropy: Any

    degree_: Annotated[int, Saved("degree", Integer(Range(-1)))]
    smoothing_: Annotated[float | Array, Saved("smoothing", RealOrReals(CENTERS, NON_NEGATIVE))]
    summary_: Annotated[str, Saved("summary", Text())]
    _values_: Annotated[Array, Saved("values", Reals(CENTERS, COLUMNS))]
    _site_weights_: Annotated[
        Array | None, Saved("site_weights", OrNull(Reals(CENTERS, within=POSITIVE)))
    ]
    # `_solve` supplies these, and the subclass saves them.
    kernel_: Kernel
    scale_: float
    centers_: Array
    anisotropy_: Array | None
    _origin_: Array  # of the metric

    def _kernel_names(self, count: int) -> Sequence[str]:
        """The kernels to choose from, for `count` sites."""
        raise NotImplementedError

    def _search(self, data: Distinct, options: list[Settings]) -> Search:
        """A search on windows that suit the solver."""
        raise NotImplementedError

    def _solve(self, data: Distinct, settings: Settings, quiet: bool) -> None:
        """Fit distinct sites with settings that are all known."""
        raise NotImplementedError

    def _fit(self, sites: Array, values: Array, weights: Array | None = None) -> None:
        asked = self._asked_smoothing(len(sites))
        data, smoothing = merge_rows(sites, values, weights, asked)
        warn_of_suspects(sites, values, weights, asked)
        settings = self._choose(*with_one_smoothing(data, smoothing))
        self._adopt(data, settings, quiet=False, by_site=smoothing if np.ndim(smoothing) else None)

    _fit_weighted = _fit

    def _asked_smoothing(self, rows: int) -> Any:
        """None if it is left open; else a checked number, or one for each row."""
        if self._chooses_smoothing:
            return None
        if isinstance(self.smoothing, list | tuple) or np.ndim(self.smoothing):
            return as_row_sizes(self.smoothing, "smoothing", rows)
        return as_positive(self.smoothing, "smoothing", or_zero=True)

    def _adopt(
        self, data: Distinct, settings: Settings, quiet: bool, by_site: Array | None = None
    ) -> None:
        """Solve, and record the data and the settings; `by_site` is a smoothing for each site."""
        self.degree_, self._values_ = settings.degree, data.values
        self.smoothing_ = settings.smoothing if by_site is None else by_site
        self._site_weights_ = None if np.all(data.counts == 1) else data.counts
        self._solve(with_one_smoothing(data, self.smoothing_)[0], settings, quiet)
        self.summary_ = f"{type(self).__name__} on {len(data.sites):,} sites: {self._settings}"
        if by_site is not None:
            self.summary_ += f"; the smoothing runs from {by_site.min():.3g} to {by_site.max():.3g}"

    def _predict_from(self, data: Distinct, points: Array) -> Array:
        twin = self._without_caches()
        twin._solve(data, self._settings, quiet=True)
        return twin._evaluate(points, VALUE)

    @property
    def _metric_(self) -> Metric | None:
        matrix = self.anisotropy_
        return None if matrix is None else Metric(self._origin_, as_numbers(matrix, "anisotropy_"))

    @_metric_.setter
    def _metric_(self, metric: Metric | None) -> None:
        self._origin_, self.anisotropy_ = metric or (self._bounds_[0], None)

    @property
    def residuals_(self) -> Array:
        """The values less the fit, at the distinct sites."""
        if self._tiles:
            return self._tiles.values - self.predict(self.centers_)
        return self._shaped(self._values_ - self._evaluate(self.centers_, VALUE))

    @property
    def _chooses_smoothing(self) -> bool:
        return is_open(self.smoothing)

    @property
    def _chooses_anisotropy(self) -> bool:
        return is_open(self.anisotropy) or self.anisotropy is True or self.anisotropy is np.True_

    @property
    def _settings(self) -> Settings:
        smoothing = float(np.mean(self.smoothing_))
        return Settings(self.kernel_, self.scale_, self.degree_, smoothing, self.anisotropy_)

    @property
    def _data(self) -> Distinct:
        """The data as they were solved for, whose counts divide the smoothing of `_settings`."""
        weights = self._site_weights_
        counts = np.ones(len(self.centers_)) if weights is None else weights
        data = Distinct(self.centers_, self._values_, counts)
        return with_one_smoothing(data, self.smoothing_)[0]

    def _metric_for(self, settings: Settings) -> Metric | None:
        matrix = settings.anisotropy
        return None if matrix is None else Metric(self._bounds_[0], matrix)

    def _choose(self, data: Distinct, smoothing: float | None) -> Settings:
        """The settings for these data; a `smoothing` of None is chosen too."""
        if smoothing is None:
            # Left out alone, a site would be predicted from its near-copy, noise and all.
            labels = near_copy_labels(Sampling(data.sites, None).tree)
            data = data if labels is None else pooled(data, labels)
        data, unit = for_tuning(data)
        best = self._best_of(data, self._options(data, (smoothing or 0.0) / unit))
        return best._replace(smoothing=best.smoothing * unit if smoothing is None else smoothing)

    def _best_of(self, data: Distinct, options: list[Settings]) -> Settings:
        turns = self._chooses_anisotropy
        if not (turns and self.scale is None):
            check_span(stretched(data.sites, options[0].anisotropy))
        if not (turns or self._has_choice(options)):
            return options[0]
        data = standardised(data)
        if turns and self.scale is None:
            units = choose_units(data, options[0])
            options = [option._replace(anisotropy=units) for option in options]
        search = self._search(data, options)
        best = self._best_trial(search, options)
        if search.for_iteration and self.scale is None:
            _check_narrowing(search, best)
        if turns:
            best = search.best_anisotropy(best, keep_scale=self.scale is not None)
        return best.settings

    def _has_choice(self, options: list[Settings]) -> bool:
        return len(options) > 1 or self._chooses_scale(options[0]) or self._chooses_smoothing

    def _chooses_scale(self, option: Settings) -> bool:
        return self.scale is None and not is_scale_free(option.kernel)

    def _best_trial(self, search: Search, options: list[Settings]) -> ScoredSettings:
        trials = [
            (search.best_scale if self._chooses_scale(o) else search.trial)(o) for o in options
        ]
        return min(trials, key=lambda trial: trial.score)

    def _options(self, data: Distinct, smoothing: float) -> list[Settings]:
        """The checked arguments, once for each kernel that may be chosen."""
        count, dim = data.sites.shape
        anisotropy = _as_anisotropy(self.anisotropy, dim)
        if self.scale is not None:
            scale = as_positive(self.scale, "scale")
        elif smoothing:
            scale = 1.0  # as in SciPy; it sets the meaning of `smoothing` for scale-free kernels
        else:
            low, high = bounding_box(stretched(data.sites, anisotropy))
            scale = math.dist(low, high) or 1.0
        degree = None if self.degree is None else as_integer(self.degree, "degree", -1)
        if self.kernel is None:
            kernels = [Kernel(name, dim) for name in self._kernel_names(count)]
            if degree is not None:
                kernels = [k for k in kernels if least_degree(k) <= max(degree, 0)]
        else:
            kernels = [as_kernel(self.kernel, dim)]
            _check_kernel(kernels[0], degree)
        degrees = [least_degree(k) if degree is None else degree for k in kernels]
        tail_size(dim, min(degrees))
        return [
            Settings(k, scale, d, smoothing, anisotropy)
            for k, d in zip(kernels, degrees, strict=True)
            if d == min(degrees) or 2 * math.comb(d + dim, d) <= min(count, 200)
        ]


def relative_size(residuals: Array, values: Array) -> float:
    """The largest residual as a share of the largest value in its column."""
    pairs = zip(residuals.T, values.T, strict=True)
    size = np.max([abs(residual).max() / (abs(value).max() or 1.0) for residual, value in pairs])
    return math.inf if np.isnan(size) else float(size)


def warn_of_residual(residual: float) -> None:
    warn(
        f"the matrix is nearly singular: the fit leaves a relative residual of {residual:.2g}. "
        "Use a smaller scale, a less smooth kernel, or smoothing='auto'."
    )


def _as_anisotropy(anisotropy: Any, dim: int) -> Array | None:
    if is_open(anisotropy) or isinstance(anisotropy, bool | np.bool_):
        return None
    if isinstance(anisotropy, str):
        raise InputError(f"anisotropy must be False, 'auto' or a matrix, not {anisotropy!r}.")
    matrix = np.array(as_numbers(anisotropy, "anisotropy"))
    if matrix.shape == (dim,):
        matrix = np.diag(matrix)
    is_sound = matrix.shape == (dim, dim) and np.isfinite(matrix).all()
    if not is_sound or np.linalg.slogdet(matrix)[0] == 0:
        raise InputError(
            f"anisotropy must be a finite, invertible matrix of shape ({dim}, {dim}), "
            f"or the {dim} entries of a diagonal one."
        )
    return matrix


def _check_narrowing(search: Search, narrow: ScoredSettings) -> None:
    """Warn if a scale that suits an iteration leaves a plain error, which a wider one would not."""
    if is_scale_free(narrow.settings.kernel) or not narrow.errors.size:
        return
    error = np.mean(narrow.errors**2) ** 0.5
    if error > 1e-3:
        wide = replace(search, for_iteration=False).best_scale(narrow.settings)
        if error > 30 * np.mean(wide.errors**2) ** 0.5:
            warn(
                f"the scale was kept to {narrow.settings.scale:.3g} to suit an iterative or sparse "
                f"solver, which leaves errors of about {error:.1%} of the values' spread between "
                "the sites. PartitionOfUnity or solver='dense' would be far more accurate."
            )


def _check_kernel(k: Kernel, degree: int | None) -> None:
    if not np.isfinite(values_at(compiled(k), np.zeros(1))).all():
        raise InputError(f"{k!r} is not finite at r = 0, so it cannot interpolate. Try MLS.")
    status, order, _ = facts.definiteness(k)
    if order is None and status == "disproved":
        warn(
            f"{k!r} is not positive definite in {k.dim}-D, so its matrix may be singular. "
            "gensym.verify gives the disproof."
        )
    elif order and degree is not None and 0 <= degree < order - 1:
        warn(f"{k!r} needs a degree of at least {order - 1}, or its matrix may be singular.")
