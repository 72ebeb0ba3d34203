"""A fitted model as JSON and arrays. `gensym.io.models` reads it back."""

import json
import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from gensym.errors import InputError
from gensym.kernel import Kernel, to_json
from gensym.models import archive
from gensym.support.checks import Array, as_numbers

# The only classes that a file can name, each with its module.
SOLVERS = {
    "AMLS": "gensym.solvers.amls.amls",
    "Automatic": "gensym.solvers.automatic.automatic",
    "IAMLS": "gensym.solvers.amls.iamls",
    "LeastSquares": "gensym.solvers.least_squares.least_squares",
    "MLS": "gensym.solvers.mls.mls",
    "Multilevel": "gensym.solvers.amls.multilevel",
    "PartitionOfUnity": "gensym.solvers.partition.partition",
    "RBF": "gensym.solvers.rbf.rbf",
}


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a solver's arguments and what it learned. A failure leaves the old file whole."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    if not hasattr(model, "n_features_in_"):
        raise InputError(f"this {type(model).__name__} is not fitted. Call fit(X, y) first.")
    encoder = _Encoder(model.n_features_in_)
    archive.write(path, encoder.model(model), encoder.arrays)


def is_learned(name: str) -> bool:
    return name.endswith("_") and not name.startswith("__")


class _Encoder:
    """Turns values into JSON, in which every object is {kind: content}, and collects arrays."""

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self.arrays: list[Array] = []

    def model(self, model: Any) -> dict[str, Any]:
        solver = type(model)
        if SOLVERS.get(solver.__name__) != solver.__module__:
            raise InputError(f"only gensym's own solvers can be saved, not {solver.__name__}.")
        learned = {name: value for name, value in vars(model).items() if is_learned(name)}
        return {
            "solver": solver.__name__,
            "arguments": self.fields(model.get_params()),
            "learned": self.fields(learned),
        }

    def fields(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.value(value) for name, value in fields.items()}

    def value(self, value: Any) -> Any:
        match value:
            case None | str():
                return value
            case bool() | np.bool_():
                return bool(value)
            case Integral():
                return int(value)
            case Real():
                return float(value) if math.isfinite(value) else {"float": str(float(value))}
            case list():
                return [self.value(item) for item in value]
            case tuple():
                return {"tuple": [self.value(item) for item in value]}
            case dict() if all(isinstance(key, str) for key in value):
                return {"dict": self.fields(value)}
            case Kernel():
                return {"kernel": json.loads(to_json(value))}
        if hasattr(value, "get_params"):
            return {"model": self.model(value)}
        if hasattr(value, "free_symbols"):  # a SymPy expression, told without importing SymPy
            return self.value(Kernel(value, self.dim) if value.free_symbols else float(value))
        return self.array(np.asarray(value))

    def array(self, array: Array) -> dict[str, Any]:
        if array.dtype.kind not in "biufc":
            array = as_numbers(array, "an attribute of the model")
        # An array that two attributes share is stored once.
        for number, known in enumerate(self.arrays):
            if known is array:
                return {"array": number}
        self.arrays.append(array)
        return {"array": len(self.arrays) - 1}
