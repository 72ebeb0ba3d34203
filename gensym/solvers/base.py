"""What every solver shares: validation, shapes, scoring, and the way to lazy arrays.

A subclass of `Solver` stores its arguments untouched, and supplies `_fit` and `_evaluate`. A fitted
model is its arguments and its attributes that end in "_". Each of those is annotated, and is
declared as `Saved` or set by a property that is. Any other attribute is a cache.
"""

import math
import os
from copy import copy
from dataclasses import is_dataclass
from typing import Annotated, Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from gensym.distributed.protocols import is_lazy
from gensym.errors import InputError
from gensym.geometry.ordering import bounding_box
from gensym.models import facts
from gensym.models.constraints import COLUMNS, DIM
from gensym.models.field_types import ColumnNames, Flag, Length, Reals
from gensym.models.persistence import save_model
from gensym.models.schema import Saved
from gensym.operators import GRADIENT, HESSIAN, VALUE, Operator
from gensym.solvers.estimator import Estimator
from gensym.solvers.roughness import check_kernels, require_existence
from gensym.support import limits
from gensym.support.checks import (
    Array,
    as_numbers,
    as_points,
    as_sample_weights,
    as_values,
    from_real_columns,
    real_columns,
)
from gensym.support.lazy import cached_property


class Solver(Estimator):
    """The methods of every solver, and of the models that `gensym.fit` and `load` return.

    Lists, arrays of any numeric type and DataFrames are read in double precision, and never
    changed. In 1-D, points may have the shape (n,). If `y` has m columns, every result has a last
    axis of length m. For a Dask array of points, a result is one too, and is lazy.

    Attributes
    ----------
    n_features_in_ : int
        The dimension of the sites.
    """

    n_features_in_: Annotated[int, Saved("dim", Length(DIM))]
    # Inside a model, values are real columns, of which a complex one takes two.
    _columns_: Annotated[int, Saved("columns", Length(COLUMNS))]
    _flat_: Annotated[bool, Saved("flat", Flag())]
    _complex_: Annotated[bool, Saved("complex", Flag())]
    # The least and the greatest coordinates of the sites.
    _bounds_: Annotated[Array, Saved("bounds", Reals(2, DIM))]
    # The columns of a DataFrame X, and the value columns of the command line's table; or empty.
    _names_: Annotated[list[str], Saved("coordinate_names", ColumnNames(DIM))]
    _value_names_: Annotated[list[str], Saved("value_names", ColumnNames(COLUMNS))]
    _tiles: Any = None  # after a fit in tiles, what stays on the workers
    _takes_gradients = False  # whether it supplies `_fit_hermite`

    def __setattr__(self, name: str, value: Any) -> None:
        is_fitted_attribute = name.endswith("_") and not name.startswith("_")
        is_replaced = is_fitted_attribute and name in vars(self)
        super().__setattr__(name, value)
        if is_replaced:
            self._refresh(name)

    def _refresh(self, replaced: str) -> None:
        """Forget what was derived from the fitted attributes, since one of them is new."""
        for name in vars(self).keys() - {replaced}:
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(self)[name]

    def _fit(self, sites: Array, values: Array) -> None:
        """Learn from the model's own copies of sites (n, dim) and real values (n, m)."""
        raise NotImplementedError

    def _fit_weighted(self, sites: Array, values: Array, weights: Array) -> None:
        """As `_fit`. Rows of weight 0 are still there, so that a warning can number the rows."""
        raise InputError(
            f"{type(self).__name__} cannot honour sample_weight. Use gensym.fit, RBF, "
            "PartitionOfUnity, MLS or LeastSquares."
        )

    def _fit_hermite(
        self, sites: Array, values: Array, gradients: Array, weights: Array | None
    ) -> None:
        """As `_fit` or `_fit_weighted`, with real gradients (n, dim, m) too."""
        raise NotImplementedError

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at one or more points: real, of shape (n, *operator.shape(dim), m)."""
        raise NotImplementedError

    def _check_hessian(self) -> None:
        """Refuse if the fit has no second derivatives. By default its kernel decides."""
        check_kernels([vars(self)["kernel_"]], self.get_params()["kernel"] is not None)

    def _std(self, points: Array) -> Array:
        """The standard deviation of the error at any number of points: shape (n, m)."""
        raise InputError(
            f"{type(self).__name__} cannot honour return_std. Use gensym.fit, RBF or "
            "PartitionOfUnity."
        )

    def _is_consistent(self) -> bool:
        """Whether the saved fields agree in what their declared types and sizes cannot say."""
        outputs, odd = divmod(self._columns_, 2 if self._complex_ else 1)
        return not odd and (outputs == 1 or not self._flat_)

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        gradients: ArrayLike | None = None,
    ) -> Self:
        """Fit the model to values at sites. A fit that fails leaves the model as it was.

        `PartitionOfUnity` and `MLS` fit Dask arrays tile by tile; other solvers gather them.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The sites.
        y : array_like of shape (n,) or (n, m)
            The values, real or complex.
        sample_weight : array_like of shape (n,), optional
            The inverse of the variance of each row's noise, up to a factor. A 0 leaves its row out.
            A fixed `smoothing` is that factor: a weight of 2 then counts as the row given twice.
            `AMLS`, `IAMLS` and `Multilevel` refuse it.
        gradients : array_like of shape (n, dim) or (n, dim, m), optional
            Hermite data: the gradient at each site. Only `RBF`, and `AMLS` on a grid, take it.

        Returns
        -------
        Solver
            This model, fitted.

        Raises
        ------
        InputError
            If a row holds a NaN or an infinity, or the solver cannot honour an argument.

        Examples
        --------
        >>> from gensym import RBF
        >>> model = RBF("cubic").fit([0.0, 1.0], [0.0, 1.0], gradients=[0.0, 0.0])
        >>> model.predict([0.25]).round(6)
        array([0.15625])
        """
        if gradients is not None and not self._takes_gradients:
            raise InputError(
                f"{type(self).__name__} cannot honour gradients. Use RBF, or AMLS on a grid."
            )
        # Fit a fresh copy, so that a failure leaves this model as it was.
        model = type(self)(**self.get_params())
        with facts.held():
            if is_lazy(X, y) and gradients is None:
                model._fit_lazy(X, y, sample_weight)
            else:
                model._fit_whole(X, y, sample_weight, gradients)
        self._take_state(model)
        return self

    def _fit_lazy(self, X: Any, y: Any, sample_weight: Any) -> None:
        """Fit data of which some is lazy; by default it is gathered."""
        self._fit_whole(X, y, sample_weight)

    def _fit_whole(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None, gradients: Any = None
    ) -> None:
        sites = as_points(X, "X")
        values = as_values(y, "y", len(sites))
        if gradients is not None and values.size:
            values, gradients = _with_gradients(values, gradients, sites.shape[1])
        self._record_shapes(sites, values)
        self._names_, rows = _column_names(X), (sites.copy(), real_columns(values).copy())
        weights = None if sample_weight is None else as_sample_weights(sample_weight, len(sites))
        self._bounds_ = bounding_box(sites if weights is None else sites[weights > 0])
        if gradients is not None:
            self._fit_hermite(*rows, real_columns(gradients).reshape(*sites.shape, -1), weights)
        elif weights is None:
            self._fit(*rows)
        else:
            self._fit_weighted(*rows, weights)

    def _record_shapes(self, sites: Array, values: Array) -> None:
        """This reads no entry of the arrays, so they may be lazy."""
        if not (sites.size and values.size):
            raise InputError("there is nothing to fit: X or y is empty.")
        self.n_features_in_ = sites.size // len(sites)
        limits.check(self.n_features_in_, limits.DIMENSION, "the dimension of X")
        self._flat_, self._complex_ = values.ndim == 1, values.dtype.kind == "c"
        self._columns_ = values.size // len(values) * (2 if self._complex_ else 1)
        self._value_names_ = []

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Array, Array]: ...

    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The fitted function, and on request its uncertainty.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points.
        return_std : bool
            Whether to return `std` too. The models of `gensym.fit`, `RBF` and `PartitionOfUnity`
            can; the first call measures it by validation, and later ones reuse that.

        Returns
        -------
        values : ndarray of shape (n,) or (n, m)
            The predictions.
        std : ndarray of the same shape
            The standard deviation of a new measurement about the prediction, so noise is included.

        Examples
        --------
        >>> from gensym import RBF
        >>> RBF("linear").fit([0, 1, 2], [0, 4, 2]).predict([0.5, 1.5]).round(6)
        array([2., 3.])
        """
        if not isinstance(return_std, bool | np.bool_):
            raise InputError(f"return_std must be True or False, not {return_std!r:.60}.")
        if not return_std:
            return self._apply(X, VALUE)
        self._require_fit()
        self._require_whole("return_std")
        if is_lazy(X):
            from gensym.distributed.lazy_predictions import evaluate

            deviations = evaluate(_StdSnapshot(self), None, X, VALUE)
        else:
            deviations = self._shaped_std(self._points(X))
        return self._apply(X, VALUE), deviations

    def gradient(self, X: ArrayLike) -> Array:
        """The first derivatives of the fitted function.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points.

        Returns
        -------
        ndarray of shape (n, dim) or (n, dim, m)
            The gradients. On the sphere they are per degree of longitude and of latitude.

        Examples
        --------
        >>> from gensym import RBF
        >>> RBF("linear").fit([0, 1, 2], [0, 4, 2]).gradient([0.5]).round(6)
        array([[4.]])
        """
        return self._apply(X, GRADIENT)

    def hessian(self, X: ArrayLike) -> Array:
        """The second derivatives of the fitted function; for `MLS`, of its local polynomial.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points.

        Returns
        -------
        ndarray of shape (n, dim, dim) or (n, dim, dim, m)
            The Hessians. On the sphere they are in degrees of longitude and latitude.

        Raises
        ------
        InputError
            If you gave a kernel that lacks two continuous derivatives. If the solver chose such a
            kernel, only a point at a site is refused.

        Examples
        --------
        >>> from gensym import RBF
        >>> x = np.linspace(0, 1, 10)
        >>> RBF("quintic").fit(x, 3 * x**2).hessian([0.4]).round(6)
        array([[[6.]]])
        """
        self._require_fit()
        self._check_hessian()
        return self._apply(X, HESSIAN)

    def predict_grid(self, *axes: ArrayLike, as_xarray: bool = False) -> Any:
        """The fitted function on a grid.

        Parameters
        ----------
        *axes : array_like
            The grid's coordinates, as one vector for each dimension.
        as_xarray : bool
            Whether to return a `DataArray`. Its dimensions are named after the columns of a
            DataFrame X, or else x, y, z.

        Returns
        -------
        ndarray or xarray.DataArray
            Of shape (len(axes[0]), len(axes[1]), ...). So transpose it for matplotlib's
            `pcolormesh`.

        Examples
        --------
        >>> from gensym import RBF
        >>> plane = RBF("thin_plate").fit([[0, 0], [1, 0], [0, 1], [1, 1]], [1, 2, 11, 12])
        >>> plane.predict_grid([0, 0.5, 1], [0, 1]).round(6).tolist()
        [[1.0, 11.0], [1.5, 11.5], [2.0, 12.0]]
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

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination R² of the predictions.

        Parameters
        ----------
        X, y : array_like
            Points, and the true values there, shaped as for `fit`.
        sample_weight : array_like of shape (n,), optional
            The weight of each row in the means.

        Returns
        -------
        float
            1 for a perfect fit, and 0 for one no better than the mean. It is averaged over the
            columns of `y`.

        Examples
        --------
        >>> from gensym import RBF
        >>> round(RBF("linear").fit([0, 1, 2], [0, 4, 2]).score([0.5, 1.5], [1, 3]), 6)
        0.5
        """
        predicted = self.predict(X)
        if is_lazy(predicted):
            from gensym.distributed.lazy_predictions import mean_squares

            error, spread = mean_squares(predicted, y, sample_weight)
        else:
            values = as_values(y, "y", len(predicted))
            if values.size != predicted.size or not values.size:
                raise InputError(f"y has shape {values.shape}, but predictions {predicted.shape}.")
            weights = (
                None if sample_weight is None else as_sample_weights(sample_weight, len(values))
            )
            error = np.average(abs(values - predicted.reshape(values.shape)) ** 2, 0, weights)
            spread = np.average(abs(values - np.average(values, 0, weights)) ** 2, 0, weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.mean(np.where(spread > 0, 1 - error / spread, error == 0)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which `gensym.load` reads on any machine.

        The file holds arrays and JSON, and no code. Every later release opens it.

        Parameters
        ----------
        path : str or path
            The file. An old one is replaced only once the new one is whole.

        Examples
        --------
        >>> import gensym, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     gensym.RBF("linear").fit([0, 1, 2], [0, 4, 2]).save(f"{folder}/line.gensym")
        """
        self._require_fit()
        self._require_whole("save")
        save_model(self, path)

    @property
    def feature_names_in_(self) -> Array:
        """The columns of X, if it was a DataFrame. One with other columns is then refused."""
        if not getattr(self, "_names_", None):
            raise AttributeError("feature_names_in_ needs a fit to a DataFrame")
        return np.array(self._names_, dtype=object)

    def _apply(self, X: Any, operator: Operator) -> Array:
        """The operator at the user's points, which may be lazy, as may the model."""
        self._require_fit()
        points = X if is_lazy(X) else self._points(X)
        if not (self._tiles or is_lazy(points)):
            return self._apply_here(points, operator)
        from gensym.distributed.lazy_predictions import evaluate

        return evaluate(Snapshot(self), self._tiles, points, operator)

    def _apply_here(self, points: Array, operator: Operator) -> Array:
        if len(points):
            results = self._evaluate(points, operator)
            require_existence(results, operator)
            return self._shaped(results)
        return self._shaped(np.empty((0, *operator.shape(self.n_features_in_), self._columns_)))

    def _without_caches(self) -> Self:
        """A copy that shares this model's arrays."""
        twin, arguments = copy(self), self.get_params()
        twin.__dict__ = {n: v for n, v in vars(twin).items() if n in arguments or n.endswith("_")}
        return twin

    def _shaped(self, columns: Array) -> Array:
        """Real columns in the shape and type of the user's values; `real_columns` undoes it."""
        return from_real_columns(columns, flat=self._flat_, is_complex=self._complex_)

    def _shaped_std(self, points: Array) -> Array:
        columns = self._std(points)
        if self._complex_:
            columns = np.hypot(columns[:, ::2], columns[:, 1::2])
        return from_real_columns(columns, flat=self._flat_, is_complex=False)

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


class Snapshot:
    """A model as it is now, in the form of `distributed.protocols.Predictor`."""

    def __init__(self, model: Solver) -> None:
        self.model, self.dim = model._without_caches(), model.n_features_in_

    @property
    def nbytes(self) -> int:
        return _array_bytes(self.model)

    def evaluate(self, points: Array, operator: Operator) -> Array:
        return self.model._apply_here(points, operator)

    def without_caches(self) -> "Snapshot":
        return Snapshot(self.model)


class _StdSnapshot(Snapshot):
    """The standard deviations of a model, in place of its values."""

    def __init__(self, model: Solver) -> None:
        # The copy keeps the caches, so that no worker has to calibrate the model again.
        model._std(np.empty((0, model.n_features_in_)))
        self.model, self.dim = copy(model), model.n_features_in_

    def evaluate(self, points: Array, operator: Operator) -> Array:
        return self.model._shaped_std(points)


def as_real_columns(name: str) -> Any:
    """A property for an attribute that has the shape and type of y, seen as real columns."""

    def read(model: Solver) -> Array:
        return real_columns(as_numbers(getattr(model, name), name, real=False))

    def write(model: Solver, columns: Array) -> None:
        setattr(model, name, model._shaped(columns))

    return property(read, write)


def is_open(argument: object) -> bool:
    """Whether an argument is left for the solver to choose."""
    return argument is None or (isinstance(argument, str) and argument == "auto")


def _with_gradients(values: Array, gradients: ArrayLike, dim: int) -> tuple[Array, Array]:
    """Values, and checked gradients as rows (n, dim · m). If one is complex, both are."""
    slopes = as_numbers(gradients, "gradients", real=False)
    shape = len(values), dim, *values.shape[1:]
    # Axes of length 1 may be left out, as in X and y.
    if slopes.squeeze().shape != tuple(length for length in shape if length != 1):
        raise InputError(
            f"gradients has shape {slopes.shape}, but X and y need the shape {shape}: a row for "
            "each site, then the coordinates, and then any columns of y."
        )
    slopes = as_values(slopes.reshape(len(values), -1), "gradients", len(values))
    kind = np.result_type(values, slopes)
    return values.astype(kind), slopes.astype(kind)


def _array_bytes(value: object) -> int:
    if isinstance(value, Solver) or is_dataclass(value):
        value = getattr(value, "__dict__", {})
    if isinstance(value, dict | list | tuple):
        return sum(map(_array_bytes, value.values() if isinstance(value, dict) else value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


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
