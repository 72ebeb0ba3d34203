"""Loading a saved model. Nothing in the file is executed."""

import inspect
import json
import os
from importlib import import_module
from typing import Any

import numpy as np

from gensym.errors import InputError
from gensym.kernel import from_json
from gensym.models import archive
from gensym.models.persistence import SOLVERS, is_learned
from gensym.solvers.base import Solver
from gensym.support import limits
from gensym.support.checks import Array


def load(path: str | os.PathLike[str]) -> Solver:
    """The model that `save` wrote to `path`, on this machine or another.

    Raises `InputError` if the file is damaged, too large, or from a newer gensym.

    Examples
    --------
    >>> import gensym, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gensym.RBF("cubic").fit([0, 1, 2, 3], [1, 3, 5, 7]).save(f"{folder}/line.gensym")
    ...     model = load(f"{folder}/line.gensym")
    >>> model.predict([1.5]).round(9)
    array([4.])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    document, arrays = archive.read(path)
    try:
        return _model(document, arrays)
    except KeyError as error:
        raise archive.damaged(path, f"it lacks {error}") from None
    # Any value may stand where another type belongs, so any error may come of it.
    except Exception as error:
        raise archive.damaged(path, error) from None


def _model(stored: dict[str, Any], arrays: list[Array]) -> Solver:
    if stored["solver"] not in SOLVERS:
        raise ValueError(f"there is no solver {stored['solver']!r}")
    solver = getattr(import_module(SOLVERS[stored["solver"]]), stored["solver"])
    model: Solver = solver(**_fields(stored["arguments"], arrays))
    for name, value in _fields(stored["learned"], arrays).items():
        if not is_learned(name) or inspect.getattr_static(solver, name, None) is not None:
            raise ValueError(f"a model has no attribute {name!r}")
        vars(model)[name] = value
    if not (_has_sound_shape(model) and model._is_consistent()):
        raise ValueError("its arrays and settings do not agree")
    return model


def _has_sound_shape(model: Solver) -> bool:
    """The check of what every solver holds; `_is_consistent` checks the rest."""
    dim, columns, bounds = model.n_features_in_, model._columns_, model._bounds_
    per_value = 2 if model._complex_ else 1
    return (
        type(dim) is type(columns) is int
        and type(model._flat_) is type(model._complex_) is bool
        and 0 < dim <= limits.DIMENSION
        and columns > 0
        and (columns == per_value if model._flat_ else columns % per_value == 0)
        and (bounds.shape, bounds.dtype) == ((2, dim), float)
        and bool(np.isfinite(bounds).all())
        and _are_names(model._names_, dim)
        and _are_names(getattr(model, "_value_names_", []), columns)
    )


def _are_names(names: object, count: int) -> bool:
    return (
        isinstance(names, list)
        and len(names) in (0, count)
        and all(isinstance(name, str) for name in names)
    )


def _fields(stored: dict[str, Any], arrays: list[Array]) -> dict[str, Any]:
    return {name: _value(value, arrays) for name, value in stored.items()}


def _value(stored: Any, arrays: list[Array]) -> Any:
    match stored:
        case None | str() | int() | float():
            return stored
        case list():
            return [_value(item, arrays) for item in stored]
        case {"array": int(number)} if 0 <= number < len(arrays):
            return arrays[number]
        case {"float": "inf" | "-inf" | "nan" as word}:
            return float(word)
        case {"tuple": list(items)}:
            return tuple(_value(items, arrays))
        case {"dict": dict(fields)}:
            return _fields(fields, arrays)
        case {"kernel": dict(kernel)}:
            return from_json(json.dumps(kernel))
        case {"model": dict(model)}:
            return _model(model, arrays)
    raise ValueError(f"{stored!r:.60} is not a stored value")
