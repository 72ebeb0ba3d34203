"""Users' arguments to plain numbers and double-precision arrays, or a clear error."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gensym.errors import InputError

Array: TypeAlias = NDArray[Any]


def as_integer(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be an integer of at least {least}, not {value!r}.")
    return int(value)


def as_positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)):
        kind = "zero or a finite positive" if or_zero else "a finite positive"
        raise InputError(f"{name} must be {kind} number, not {value!r}.")
    return number


def as_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def as_numbers(data: ArrayLike, name: str, *, real: bool = True) -> Array:
    """A float64 array, or complex128 where allowed. It may share memory with `data`."""
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries. Leave those rows out.")
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}.") from None
    if real and array.dtype.kind == "c":
        raise InputError(f"{name} must be real, but is complex.")
    return array


def as_points(data: ArrayLike, name: str, dim: int | None = None) -> Array:
    """Finite points as a C-ordered (n, dim) array; a flat array is n points in 1-D."""
    return _finite(as_rows(data, name, dim), name)


def as_rows(data: ArrayLike, name: str, dim: int | None = None) -> Array:
    """As `as_points`, for a caller that will itself see whether they are finite."""
    array = as_numbers(data, name)
    shape = array.shape
    if array.ndim == 1:
        array = array.reshape(-1, dim if dim and not array.size else 1)
    if array.ndim != 2 or not array.shape[1] or dim not in (None, array.shape[1]):
        raise InputError(f"{name} has shape {shape}, but must have shape (n, {dim or 'dim'}).")
    return np.require(array, requirements=["C", "A", "W"])


def as_values(data: ArrayLike, name: str, count: int) -> Array:
    """Finite real or complex values of shape (count,) or (count, m)."""
    array = as_numbers(data, name, real=False)
    if array.ndim not in (1, 2) or len(array) != count:
        raise InputError(
            f"{name} has shape {array.shape}, but {count} points need "
            f"shape ({count},) or ({count}, m)."
        )
    return _finite(array, name)


def as_row_sizes(data: ArrayLike, name: str, count: int) -> Array:
    """A finite number for each of `count` rows, none of them negative."""
    array = as_numbers(data, name)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}, but {count} rows need shape ({count},).")
    if (_finite(array, name) < 0).any():
        raise InputError(f"{name} is negative in row {np.argmax(array < 0)}. It must be 0 or more.")
    return array.copy()


def as_sample_weights(data: ArrayLike, count: int) -> Array:
    """A weight for each of `count` rows, of which at least one is positive."""
    weights = as_row_sizes(data, "sample_weight", count)
    if not weights.any():
        raise InputError("sample_weight is zero in every row, so no data are left.")
    if not 1e-150 < weights[weights > 0].min() <= weights.max() < 1e150:
        raise InputError(
            "sample_weight must be 0, or between 1e-150 and 1e150. Multiply it by a constant that "
            "brings it nearer to 1, and set weights that are negligible to 0."
        )
    return weights


def real_columns(values: Array) -> Array:
    """Values as a real (n, m) array, in which a complex column counts as two."""
    columns = np.ascontiguousarray(values[:, None] if values.ndim == 1 else values)
    return columns.view(float)


def from_real_columns(columns: Array, *, flat: bool, is_complex: bool) -> Array:
    """Undo `real_columns` on the last axis."""
    columns = np.ascontiguousarray(columns)
    if is_complex:
        columns = columns.view(complex)
    return columns[..., 0] if flat else columns


def _finite(array: Array, name: str) -> Array:
    finite = np.isfinite(array)
    if not finite.all():
        rows = np.flatnonzero(~finite.reshape(len(array), -1).all(axis=1))
        more = f", and in {len(rows) - 1} more" if len(rows) > 1 else ""
        raise InputError(f"{name} has a NaN or an infinity in row {rows[0]}{more}.")
    # One memory layout means one compiled version of each loop.
    return np.require(array, requirements=["C", "A", "W"])
