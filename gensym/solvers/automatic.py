"""`gensym.fit`: the solver and all of its settings, chosen from the data."""

import numpy as np
from numpy.typing import ArrayLike

from gensym.checks import Array, real_columns
from gensym.solvers.base import Solver
from gensym.solvers.ensemble import choose_ensemble
from gensym.solvers.interpolant import Interpolant, is_real
from gensym.solvers.partition import PartitionOfUnity
from gensym.solvers.rbf import RBF
from gensym.solvers.settings import Settings
from gensym.solvers.sites import Distinct, merge_duplicates
from gensym.solvers.tuning import spreads


def fit(X: ArrayLike, y: ArrayLike) -> "Automatic":
    """Fit values `y` at the sites `X`, with the solver and settings that predict them best.

    Kernel, scale, smoothing and anisotropy are chosen by leave-one-out error (Rippa 1999). Where
    several settings do about equally well, the model is their weighted mean.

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
    return Automatic().fit(X, y)


class Automatic(Solver):
    """The model that `gensym.fit` returns: a weighted mean of a few `RBF` or `PartitionOfUnity`."""

    models_: list[Interpolant]

    def _fit(self, sites: Array, values: Array) -> None:
        data = merge_duplicates(sites, values)
        count, dim = data.sites.shape
        # Patches overlap more, and so pay off later, in more dimensions.
        in_patches = count > (5000 if dim <= 3 else 12_000)
        most = 5 if count <= 2500 else 3 if count <= 50_000 else 1
        # A few columns may each have their own settings; many share theirs, and the matrices.
        columns = np.arange(self._columns_)
        groups = columns[:, None] if len(columns) <= 3 and count <= 2500 else columns[None]

        self.models_, weights, errors = [], [], spreads(data.values)
        for group in groups:
            part = data._replace(values=data.values[:, group])
            ensemble = choose_ensemble(part, in_patches=in_patches, most=most)
            self.models_ += [self._member(data, s, in_patches) for s in ensemble.members]
            weights.append(np.outer(ensemble.weights, np.isin(columns, group)))
            errors[group] *= ensemble.error
        self._weights_ = np.concatenate(weights)
        self.centers_, self.n_terms_ = data.sites, count
        self.residuals_ = self._shaped(
            self._mean([real_columns(m.residuals_) for m in self.models_])
        )
        self.error_estimate_ = self._per_column(errors**2, np.sum) ** 0.5
        self.weights_ = self._weights_
        self.summary_ = self._describe()

    def _member(self, data: Distinct, settings: Settings, in_patches: bool) -> Interpolant:
        model = (PartitionOfUnity if in_patches else RBF)(
            settings.kernel,
            scale=settings.scale,
            degree=settings.degree,
            smoothing=settings.smoothing,
            anisotropy=False if settings.anisotropy is None else settings.anisotropy,
        )
        shapes = "n_features_in_", "_names_", "_bounds_", "_columns_", "_flat_", "_complex_"
        vars(model).update({name: getattr(self, name) for name in shapes})
        model._adopt(data, settings, quiet=True)
        return model

    def _per_column(self, a, f):
        return a[0] if self._flat_ else a

    def _describe(self) -> str:
        return "\n".join(
            f"{w.max():.2f} {m.summary_}" for w, m in zip(self._weights_, self.models_)
        )

    def _mean(self, results: list[Array]) -> Array:
        return sum(
            weights * result for weights, result in zip(self._weights_, results, strict=True)
        )

    def _predict(self, points: Array) -> Array:
        return self._mean([model._predict(points) for model in self.models_])

    def _gradient(self, points: Array) -> Array:
        return self._mean([model._gradient(points) for model in self.models_])
