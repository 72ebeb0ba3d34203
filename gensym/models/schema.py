"""The declared form of a saved model: the name, type and shape of everything in its file.

A class declares what it saves by annotating its attributes, as in

    centers: Annotated[Array, Saved("centers", Reals(CENTERS, DIM))]

The name in `Saved` belongs to the format, and the attribute's own name does not. A record whose
fields must agree in more than their sizes also has a method `_is_consistent`.

docs/model-format.md lists every field. To change one, raise `archive.VERSION` and migrate.
"""

import inspect
import math
import numbers
import sys
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from gensym.kernel import Kernel
from gensym.models.store import Store, content
from gensym.support import limits
from gensym.support.checks import Array, as_numbers
from gensym.support.text import printable

Sizes = dict[str, int]


class Size(NamedTuple):
    """A length that several fields share. Within one model, one name has one value."""

    name: str
    least: int = 1
    most: float = math.inf

    def __str__(self) -> str:
        return self.name

    def bind(self, length: int, sizes: Sizes) -> None:
        if not self.least <= length <= self.most:
            raise Mismatch(f"has {self.name} = {length:,}, which is out of range")
        if sizes.setdefault(self.name, length) != length:
            raise Mismatch(f"has {self.name} = {length:,}, but others have {sizes[self.name]:,}")


DIM = Size("dim", most=limits.DIMENSION)
COLUMNS = Size("columns")
CENTERS = Size("centers")
SITES = Size("sites")


class Range(NamedTuple):
    """The numbers from `low` to `high`, both included."""

    low: float
    high: float = sys.float_info.max

    def __str__(self) -> str:
        return _RANGE_NAMES.get(self) or f"{self.low:g} to {self.high:g}"

    def require(self, least: float, greatest: float) -> None:
        if self != UNCHECKED and not self.low <= least <= greatest <= self.high:
            raise Mismatch(f"is out of range ({self})")


FINITE = Range(-sys.float_info.max)
NON_NEGATIVE = Range(0)
POSITIVE = Range(math.ulp(0))
UNCHECKED = Range(-math.inf, math.inf)  # NaN too: for figures that are only reported
_RANGE_NAMES = {FINITE: "finite", NON_NEGATIVE: "≥ 0", POSITIVE: "> 0", UNCHECKED: "any"}


class Mismatch(ValueError):
    """A stored value that is not what its field declares."""

    def __init__(self, problem: str, path: tuple[str, ...] = ()) -> None:
        super().__init__(problem, path)
        self.problem, self.path = problem, path

    def __str__(self) -> str:
        where = ".".join(self.path) or "the model"
        return f"its content and its format do not agree: {where} {self.problem}"


class FieldType(Protocol):
    """How a value is stored. Its `str` is the type as the format's documentation gives it."""

    def encode(self, value: Any, store: Store) -> Any:
        """The value as JSON, whose arrays and kernels go into `store`."""

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        """The value, if `stored` has this type and agrees with the `sizes` that are known."""


class Saved(NamedTuple):
    """The mark of an attribute that is saved: its name in the file, and its type."""

    name: str
    type: FieldType


def saved_fields(cls: type) -> dict[str, Saved]:
    """What a class and its bases declare, by attribute, the bases first."""
    return {
        attribute: mark
        for base in reversed(cls.__mro__)
        for attribute, annotation in inspect.get_annotations(base).items()
        for mark in getattr(annotation, "__metadata__", ())
        if isinstance(mark, Saved)
    }


class Flag:
    def __str__(self) -> str:
        return "boolean"

    def encode(self, value: Any, store: Store) -> bool:
        return bool(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> bool:
        return _of_type(stored, bool)


class Integer(NamedTuple):
    within: Range = NON_NEGATIVE

    def __str__(self) -> str:
        return f"integer, {self.within}"

    def encode(self, value: Any, store: Store) -> int:
        return int(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> int:
        self.within.require(_of_type(stored, int), stored)
        return stored


class Length(NamedTuple):
    """An integer that gives a size."""

    size: Size

    def __str__(self) -> str:
        return "integer"

    def encode(self, value: Any, store: Store) -> int:
        return int(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> int:
        self.size.bind(_of_type(stored, int), sizes)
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
        number = float(_of_type(stored, float, int))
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
        return printable(_of_type(stored, str))


class ColumnNames(NamedTuple):
    """No names, or `size` of them. They must match a table's, so they are kept as they are."""

    size: Size

    def __str__(self) -> str:
        return f"text[0 or {self.size}]"

    def encode(self, value: Any, store: Store) -> list[str]:
        return list(value)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> list[str]:
        if _of_type(stored, list):
            self.size.bind(len(stored), sizes)
        return [_of_type(name, str) for name in stored]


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
        DIM.bind(_of_type(kernel.dim, int), sizes)
        return kernel


class OrNull(NamedTuple):
    type: FieldType

    def __str__(self) -> str:
        return f"{self.type}, or null"

    def encode(self, value: Any, store: Store) -> Any:
        return None if value is None else self.type.encode(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        return None if stored is None else self.type.decode(stored, store, sizes)


class Record(NamedTuple):
    """A dataclass or named tuple, all of whose fields are saved."""

    cls: type

    def __str__(self) -> str:
        return "record"

    def encode(self, value: Any, store: Store) -> Any:
        return _encoded_fields(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        return _consistent(self.cls(**_decoded_fields(self.cls, stored, store, sizes)))


class Models:
    """A list of fitted models of the given classes, which share the sizes known so far."""

    def __init__(self, size: Size, *solvers: type) -> None:
        self.size, self.solvers = size, {solver.__name__: solver for solver in solvers}

    def __str__(self) -> str:
        return f"({' or '.join(self.solvers)})[{self.size}]"

    def encode(self, value: Any, store: Store) -> Any:
        return [encode_model(model, store) for model in value]

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> list[Any]:
        self.size.bind(len(_of_type(stored, list)), sizes)
        solvers = [self.solvers[solver_name(model, self.solvers)] for model in stored]
        return [
            decode_model(solver, model, store, dict(sizes))
            for solver, model in zip(solvers, stored, strict=True)
        ]


def encode_model(model: Any, store: Store) -> dict[str, Any]:
    arguments = {
        name: _encoded_argument(value, model.n_features_in_, store)
        for name, value in model.get_params().items()
    }
    learned = _encoded_fields(model, store)
    return {"solver": type(model).__name__, "arguments": arguments, "learned": learned}


def decode_model(solver: type, stored: Any, store: Store, sizes: Sizes) -> Any:
    """A fitted model. Its arguments stay as they were given: only `fit` interprets them."""
    require_keys(stored, ("solver", "arguments", "learned"), "key")
    require_keys(stored["arguments"], inspect.signature(solver).parameters, "argument")
    learned = _decoded_fields(solver, stored["learned"], store, sizes)
    model = solver(**{name: _argument(value, store) for name, value in stored["arguments"].items()})
    vars(model).update(learned)
    return _consistent(model)


def solver_name(stored: Any, allowed: Collection[str]) -> str:
    name = _of_type(stored, dict).get("solver")
    if not isinstance(name, str) or name not in allowed:
        raise ValueError(f"there is no solver {name!r:.60} that can stand here")
    return name


def require_keys(stored: Any, names: Collection[str], noun: str) -> None:
    if unknown := _of_type(stored, dict).keys() - names:
        raise Mismatch(f"has no {noun} {min(unknown)!r:.60}")
    if missing := names - stored.keys():
        raise Mismatch(f"lacks the {noun} {min(missing)!r}")


def _encoded_fields(record: Any, store: Store) -> dict[str, Any]:
    return {
        field.name: field.type.encode(getattr(record, attribute), store)
        for attribute, field in saved_fields(type(record)).items()
    }


def _decoded_fields(
    cls: type, stored: Mapping[str, Any], store: Store, sizes: Sizes
) -> dict[str, Any]:
    fields, values = saved_fields(cls), {}
    require_keys(stored, [field.name for field in fields.values()], "field")
    for attribute, field in fields.items():
        try:
            values[attribute] = field.type.decode(stored[field.name], store, sizes)
        except Mismatch as error:
            raise Mismatch(error.problem, (field.name, *error.path)) from None
    return values


def _consistent(record: Any) -> Any:
    if hasattr(record, "_is_consistent") and not record._is_consistent():
        raise Mismatch("contradicts itself")
    return record


def _of_type(stored: Any, *types: type) -> Any:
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


def _encoded_argument(value: Any, dim: int, store: Store) -> Any:
    match value:
        case None | str():
            return value
        case bool() | np.bool_():
            return bool(value)
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return Real(UNCHECKED).encode(value, store)
        case list():
            return [_encoded_argument(item, dim, store) for item in value]
        case tuple():
            return {"tuple": _encoded_argument(list(value), dim, store)}
        case Kernel():
            return store.add_kernel(value)
    # A SymPy expression is told by its attribute, so that SymPy need not be imported.
    if callable(value) or getattr(value, "free_symbols", None):
        return store.add_kernel(Kernel(value, dim))
    if hasattr(value, "free_symbols"):
        return _encoded_argument(float(value), dim, store)
    array = np.array(value)
    return store.add_array(
        array if array.dtype.kind in "biufc" else as_numbers(array, "an argument of the model")
    )


def _argument(stored: Any, store: Store) -> Any:
    match stored:
        case None | str() | int() | float():
            return stored
        case list():
            return [_argument(item, store) for item in stored]
        case {"tuple": _}:
            return tuple(_argument(_of_type(content(stored, "tuple"), list), store))
        case {"array": _}:
            return store.array(stored)
        case {"kernel": _}:
            return store.kernel(stored)
    return Real(UNCHECKED).decode(stored, store, {})
