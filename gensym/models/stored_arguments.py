"""A solver's arguments, and attributes that a user added, stored as given, whatever their type."""

import numbers
from typing import Any

import numpy as np

from gensym.kernel import Kernel
from gensym.models.constraints import UNCHECKED
from gensym.models.field_types import Real, of_type
from gensym.models.store import Store, content
from gensym.support.checks import as_numbers


def encode_argument(value: Any, dim: int, store: Store) -> Any:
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
            return [encode_argument(item, dim, store) for item in value]
        case tuple():
            return {"tuple": encode_argument(list(value), dim, store)}
        case dict() if all(isinstance(key, str) for key in value):
            return {"dict": {key: encode_argument(item, dim, store) for key, item in value.items()}}
        case Kernel():
            return store.add_kernel(value)
    # A SymPy expression is told by its attribute, so that SymPy need not be imported.
    if callable(value) or getattr(value, "free_symbols", None):
        return store.add_kernel(Kernel(value, dim))
    if getattr(value, "is_number", False):
        return encode_argument(float(value), dim, store)
    array = np.array(value)
    return store.add_array(
        array
        if array.dtype.kind in "biufc"
        else as_numbers(array, "an argument or attribute of the model")
    )


def decode_argument(stored: Any, store: Store) -> Any:
    match stored:
        case None | str() | int() | float():
            return stored
        case list():
            return [decode_argument(item, store) for item in stored]
        case {"tuple": _}:
            return tuple(decode_argument(of_type(content(stored, "tuple"), list), store))
        case {"dict": _}:
            items = of_type(content(stored, "dict"), dict).items()
            return {key: decode_argument(item, store) for key, item in items}
        case {"array": _}:
            return store.array(stored)
        case {"kernel": _}:
            return store.kernel(stored)
    return Real(UNCHECKED).decode(stored, store, {})
