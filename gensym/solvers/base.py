"""What every solver shares: validation, shapes, scoring and scikit-learn's conventions."""

import inspect
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gensym.checks import Array, as_points, as_values, from_real_columns, real_columns
from gensym.errors import InputError


class Solver:
    """A subclass stores its arguments untouched, and supplies `_fit`, `_predict`, `_gradient`.

    A fitted model is its arguments and its attributes that end in "_". Those hold only numbers,
    text, arrays, kernels, and lists or dicts of these. Any other attribute is a cache.
    """

    n_features_in_: int

    def _fit(self, sites: Array, values: Array) -> None:
        """Learn from the model's own copies of sites (n, dim) and real values (n, m)."""
        raise NotImplementedError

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
        """Fit values `y`, of shape (n,) or (n, m), at the sites `X`, of shape (n, dim)."""
        sites = as_points(X, "X")
        values = as_values(y, "y", len(sites))
        if not values.size:
            raise InputError("there is nothing to fit: X or y is empty.")
        columns = real_columns(values)
        # Fit a fresh copy, so that a failure leaves this model as it was.
        model = type(self)(**self.get_params())
        model.n_features_in_ = sites.shape[1]
        model._columns_ = columns.shape[1]
        model._flat_ = values.ndim == 1
        model._complex_ = values.dtype.kind == "c"
        model._fit(sites.copy(), columns.copy())
        self.__dict__ = model.__dict__
        return self

    def predict(self, X: ArrayLike) -> Array:
        """The fitted function at the points `X`: shape (n,), or (n, m) for m value columns."""
        points = self._points(X)
        empty = np.empty((0, self._columns_))
        return self._shaped(self._predict(points) if len(points) else empty)

    def gradient(self, X: ArrayLike) -> Array:
        """Its gradient: shape (n, dim), or (n, dim, m) for m value columns."""
        points = self._points(X)
        empty = np.empty((0, self.n_features_in_, self._columns_))
        return self._shaped(self._gradient(points) if len(points) else empty)

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """The coefficient of determination R², averaged over the value columns."""
        predicted = self.predict(X)
        values = as_values(y, "y", len(predicted))
        if values.size != predicted.size or not values.size:
            raise InputError(f"y has shape {values.shape}, but predictions {predicted.shape}.")
        error = np.mean(abs(values - predicted.reshape(values.shape)) ** 2, axis=0)
        spread = np.var(values, axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.mean(np.where(spread > 0, 1 - error / spread, error == 0)))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"{type(self).__name__} has no argument {min(unknown)!r}.")
        vars(self).update(params)
        return self

    _columns_: int
    _flat_: bool
    _complex_: bool

    def _shaped(self, columns: Array) -> Array:
        """Real columns in the shape and type of the user's values; `real_columns` undoes it."""
        return from_real_columns(columns, flat=self._flat_, is_complex=self._complex_)

    def _points(self, X: ArrayLike) -> Array:
        if not hasattr(self, "n_features_in_"):
            raise InputError(f"this {type(self).__name__} is not fitted. Call fit(X, y) first.")
        return as_points(X, "X", self.n_features_in_)
