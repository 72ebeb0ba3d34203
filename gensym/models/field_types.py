"""The types of the fields of a saved model: how each is written, and checked when it is read."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from gensym.kernel import Kernel
from gensym.models.constraints import DIM, FINITE, NON_NEGATIVE, Mismatch, Range, Size, Sizes
from gensym.models.store import Store
from gensym.support.checks import Array
from gensym.support.text import printable


class FieldType(Protocol):
    """How a value is stored. Its `str` is the type as the format's documentation gives it."""

    def encode(self, value: Any, store: Store) -> Any:
        """The value as JSON, whose arrays and kernels go into `store`."""

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        """The value, if `stored` has this type and agrees with the `sizes` that are known."""


class Flag:
    def __str__(self) -> str:
        return "boolean"

    def encode(self, value: Any, store: Store) -> bool:
        return bool(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> bool:
        return of_type(stored, bool)


class Integer(NamedTuple):
    within: Range = NON_NEGATIVE

    def __str__(self) -> str:
        return f"integer, {self.within}"

    def encode(self, value: Any, store: Store) -> int:
        return int(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> int:
        self.within.require(of_type(stored, int), stored)
        return stored


class Length(NamedTuple):
    """An integer that gives a size."""

    size: Size

    def __str__(self) -> str:
        return "integer"

    def encode(self, value: Any, store: Store) -> int:
        return int(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> int:
        self.size.bind(of_type(stored, int), sizes)
        return stored


class Real(NamedTuple):
    within: Range

    def __str__(self) -> str:
        return f"number, {self.within}"

    def encode(self, value: Any, store: Store) -> Any:
        return float(value) if math.isfinite(value) else {"float": str(float(value))}

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> float:
        if stored in ({"float": "inf"}, {"float": "-inf"}, {"float": "nan"}):
            stored = float(stored["float"])
        number = float(of_type(stored, float, int))
        self.within.require(number, number)
        return number


class Text:
    """Lines that are meant to be printed, so control characters are escaped; or one of `words`."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def __str__(self) -> str:
        return " or ".join(f'"{word}"' for word in self.words) or "text"

    def encode(self, value: Any, store: Store) -> str:
        return str(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> str:
        if self.words and stored not in self.words:
            raise Mismatch(f"is not {self}")
        return printable(of_type(stored, str))


class ColumnNames(NamedTuple):
    """No names, or `size` of them. They must match a table's, so they are kept as they are."""

    size: Size

    def __str__(self) -> str:
        return f"text[0 or {self.size}]"

    def encode(self, value: Any, store: Store) -> list[str]:
        return list(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> list[str]:
        if of_type(stored, list):
            self.size.bind(len(stored), sizes)
        return [of_type(name, str) for name in stored]


class Reals:
    """An array of doubles."""

    def __init__(self, *shape: Size | int, within: Range = FINITE) -> None:
        self.shape, self.within = shape, within

    def __str__(self) -> str:
        return f"real[{', '.join(map(str, self.shape))}], {self.within}"

    def encode(self, value: Any, store: Store) -> Any:
        return store.add_array(np.asarray(value, float))

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Array:
        array = _with_shape(store.array(stored), self.shape, sizes)
        if array.dtype != float:
            raise Mismatch(f"holds {array.dtype}, and not float64")
        if array.size:
            self.within.require(array.min(), array.max())
        return array


class RealOrReals(NamedTuple):
    """One number, or an array of them."""

    size: Size
    within: Range

    def __str__(self) -> str:
        return f"number or {Reals(self.size, within=self.within)}"

    def encode(self, value: Any, store: Store) -> Any:
        return self._type(np.ndim(value) > 0).encode(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        is_array = isinstance(stored, dict) and "array" in stored
        return self._type(is_array).decode(stored, store, sizes)

    def _type(self, is_array: bool) -> FieldType:
        return Reals(self.size, within=self.within) if is_array else Real(self.within)


class Integers:
    """An array of integers in a range, or of indices below a size that an earlier field gives."""

    def __init__(self, *shape: Size, within: Range | Size, dtype: type = np.int64) -> None:
        self.shape, self.within, self.dtype = shape, within, dtype

    def __str__(self) -> str:
        within = f"rows of {self.within}" if isinstance(self.within, Size) else self.within
        return f"integer[{', '.join(map(str, self.shape))}], {within}"

    def encode(self, value: Any, store: Store) -> Any:
        return store.add_array(np.asarray(value, self.dtype))

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Array:
        array, within = _with_shape(store.array(stored), self.shape, sizes), self.within
        if array.dtype.kind != "i":
            raise Mismatch(f"holds {array.dtype}, and not signed integers")
        if isinstance(within, Size):
            within = Range(0, sizes[within.name] - 1)
        if array.size:
            within.require(array.min(), array.max())
        return array.astype(self.dtype, copy=False)


class RadialKernel:
    """A kernel in the model's dimension."""

    def __str__(self) -> str:
        return "kernel"

    def encode(self, value: Any, store: Store) -> Any:
        return store.add_kernel(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Kernel:
        kernel = store.kernel(stored)
        DIM.bind(of_type(kernel.dim, int), sizes)
        return kernel


class OrNull(NamedTuple):
    type: FieldType

    def __str__(self) -> str:
        return f"{self.type}, or null"

    def encode(self, value: Any, store: Store) -> Any:
        return None if value is None else self.type.encode(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        return None if stored is None else self.type.decode(stored, store, sizes)


def of_type(stored: Any, *types: type) -> Any:
    if type(stored) not in types:
        raise Mismatch(f"holds {stored!r:.60} where {types[0].__name__} belongs")
    return stored


def _with_shape(array: Array, shape: tuple[Size | int, ...], sizes: Sizes) -> Array:
    if array.ndim != len(shape):
        raise Mismatch(f"has {array.ndim} axes, and not {len(shape)}")
    for length, size in zip(array.shape, shape, strict=True):
        if isinstance(size, Size):
            size.bind(length, sizes)
        elif length != size:
            raise Mismatch(f"has the shape {array.shape}")
    return array
