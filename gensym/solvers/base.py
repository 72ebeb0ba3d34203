"""What every solver shares: validation, shapes, scoring and scikit-learn's conventions."""

import inspect
import math
import os
import reprlib
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gensym.distributed.graph import is_lazy
from gensym.errors import InputError
from gensym.geometry.ordering import bounding_box
from gensym.operators import GRADIENT, VALUE, Operator
from gensym.support import limits
from gensym.support.checks import Array, as_points, as_values, from_real_columns, real_columns


class Solver:
    """A subclass stores its arguments untouched, and supplies `_fit`, `_predict`, `_gradient`.

    A fitted model is its arguments and its attributes that end in "_". Those hold only numbers,
    text, arrays, kernels, and lists or dicts of these. Any other attribute is a cache.
    """

    n_features_in_: int
    _names_: list[str]  # the columns of a DataFrame X; otherwise empty
    _bounds_: Array  # the least and the greatest coordinates of the sites
    _columns_: int
    _flat_: bool
    _complex_: bool
    _fits_in_tiles = False  # a solver that does not, computes the Dask arrays given to `fit`
    _tiles: Any = None  # after a fit in tiles, what stays on the workers

    def _fit(self, sites: Array, values: Array) -> None:
        """Learn from the model's own copies of sites (n, dim) and real values (n, m)."""
        raise NotImplementedError

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at one or more points: real, of shape (n, *operator.shape(dim), m)."""
        return self._gradient(points) if operator.order else self._predict(points)

    def _predict(self, points: Array) -> Array:
        """Real values (n, m) at one or more points."""
        raise NotImplementedError

    def _gradient(self, points: Array) -> Array:
        """Real gradients (n, dim, m) at one or more points."""
        raise NotImplementedError

    def _is_consistent(self) -> bool:
        """Whether shapes and indices agree, so that a loaded model may enter compiled loops."""
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit values `y`, of shape (n,) or (n, m), at the sites `X`, of shape (n, dim).

        `PartitionOfUnity` and `MLS` fit Dask arrays tile by tile; other solvers gather them.
        """
        # Fit a fresh copy, so that a failure leaves this model as it was.
        model = type(self)(**self.get_params())
        if self._fits_in_tiles and is_lazy(X, y):
            from gensym.distributed.tiles import fit_tiles

            fit_tiles(model, X, y)
        else:
            model._fit_whole(X, y)
        # A scikit-learn pipeline pins objects of its own to each step, and wants them back.
        pinned = {n: v for n, v in vars(self).items() if type(v).__module__.startswith("sklearn.")}
        self.__dict__ = pinned | vars(model)
        return self

    def _fit_whole(self, X: ArrayLike, y: ArrayLike) -> None:
        sites = as_points(X, "X")
        values = as_values(y, "y", len(sites))
        if not values.size:
            raise InputError("there is nothing to fit: X or y is empty.")
        limits.check(sites.shape[1], limits.DIMENSION, "the dimension of X")
        columns = real_columns(values)
        self.n_features_in_ = sites.shape[1]
        self._names_ = _column_names(X)
        self._bounds_ = bounding_box(sites)
        self._columns_ = columns.shape[1]
        self._flat_ = values.ndim == 1
        self._complex_ = values.dtype.kind == "c"
        self._fit(sites.copy(), columns.copy())

    def predict(self, X: ArrayLike) -> Array:
        """The fitted function at the points `X`: shape (n,), or (n, m) for m value columns.

        For a Dask array the result is one too, and is lazy.
        """
        if self._tiles or is_lazy(X):
            from gensym.distributed.lazy_predictions import evaluate

            return evaluate(self, X, gradient=False)
        points = self._points(X)
        empty = np.empty((0, self._columns_))
        return self._shaped(self._evaluate(points, VALUE) if len(points) else empty)

    def gradient(self, X: ArrayLike) -> Array:
        """Its gradient: shape (n, dim), or (n, dim, m) for m value columns."""
        if self._tiles or is_lazy(X):
            from gensym.distributed.lazy_predictions import evaluate

            return evaluate(self, X, gradient=True)
        points = self._points(X)
        empty = np.empty((0, self.n_features_in_, self._columns_))
        return self._shaped(self._evaluate(points, GRADIENT) if len(points) else empty)

    def predict_grid(self, *axes: ArrayLike, as_xarray: bool = False) -> Any:
        """The fitted function on the grid with the given coordinates along each axis.

        The result has shape (len(axes[0]), len(axes[1]), ...), and a last axis for several value
        columns. With `as_xarray` it is a `DataArray`, whose dimensions are named after the
        columns of a DataFrame X, or else x, y, z.
        """
        self._require_fit()
        if len(axes) != self.n_features_in_:
            raise InputError(f"the grid needs {self.n_features_in_} axes, but has {len(axes)}.")
        ticks = [as_points(axis, f"axis {place}", 1)[:, 0] for place, axis in enumerate(axes)]
        shape = tuple(map(len, ticks))
        limits.check(math.prod(shape), limits.GRID_POINTS, "the number of grid points")
        points = np.stack(np.meshgrid(*ticks, indexing="ij", copy=False), axis=-1)
        values = self.predict(points.reshape(-1, len(ticks)))
        values = values.reshape(shape + values.shape[1:])
        return _labelled(values, ticks, self._names_) if as_xarray else values

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The coefficient of determination R², averaged over the value columns."""
        predicted = self.predict(X)
        if is_lazy(predicted):
            from gensym.distributed.lazy_predictions import mean_squares

            error, spread = mean_squares(predicted, y)
        else:
            values = as_values(y, "y", len(predicted))
            if values.size != predicted.size or not values.size:
                raise InputError(f"y has shape {values.shape}, but predictions {predicted.shape}.")
            error = np.mean(abs(values - predicted.reshape(values.shape)) ** 2, axis=0)
            spread = np.var(values, axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.mean(np.where(spread > 0, 1 - error / spread, error == 0)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which `gensym.load` reads on any machine."""
        from gensym.models.persistence import save_model

        self._require_fit()
        self._require_whole("save")
        save_model(self, path)

    @property
    def feature_names_in_(self) -> Array:
        """The names of the coordinates; present only if X was a DataFrame."""
        if not getattr(self, "_names_", None):
            raise AttributeError("feature_names_in_ needs a fit to a DataFrame")
        return np.array(self._names_, dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"{type(self).__name__} has no argument {min(unknown)!r}.")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxstring = brief.maxother = 80
        changed = [
            f"{name}={brief.repr(getattr(self, name))}"
            for name, parameter in inspect.signature(type(self)).parameters.items()
            if repr(getattr(self, name)) != repr(parameter.default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn asks for these, so it is already imported.
        from sklearn.utils import RegressorTags, Tags, TargetTags

        targets = TargetTags(required=True, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def _shaped(self, columns: Array) -> Array:
        """Real columns in the shape and type of the user's values; `real_columns` undoes it."""
        return from_real_columns(columns, flat=self._flat_, is_complex=self._complex_)

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise InputError(f"this {type(self).__name__} is not fitted. Call fit(X, y) first.")

    def _require_whole(self, what: str) -> None:
        if self._tiles:
            raise InputError(
                f"{what} needs the whole model, but one fitted to Dask arrays stays on the "
                "workers, in tiles. Keep its predictions instead, or fit NumPy arrays."
            )

    def _points(self, X: ArrayLike) -> Array:
        self._require_fit()
        names = _column_names(X)
        if names and self._names_ and names != self._names_:
            raise InputError(
                f"X has the columns {names}, but the model was fitted to {self._names_}. "
                "Select those, in that order."
            )
        return as_points(X, "X", self.n_features_in_)


def is_open(argument: object) -> bool:
    """Whether an argument is left for the solver to choose."""
    return argument is None or (isinstance(argument, str) and argument == "auto")


def _column_names(table: object) -> list[str]:
    names = list(getattr(table, "columns", []))
    return [str(name) for name in names] if all(isinstance(name, str) for name in names) else []


def _labelled(values: Array, ticks: list[Array], names: list[str]) -> Any:
    try:
        import xarray
    except ImportError:
        raise InputError("as_xarray needs xarray. Install gensym[xarray].") from None
    dim = len(ticks)
    names = names or (list("xyz"[:dim]) if dim <= 3 else [f"x{axis}" for axis in range(dim)])
    coordinates = dict(zip(names, ticks, strict=True))
    return xarray.DataArray(values, coordinates, [*names, "column"][: values.ndim])
