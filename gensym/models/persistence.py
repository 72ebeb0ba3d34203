"""Saving a fitted model. `gensym.io.model_file` reads it back."""

import os
from importlib import import_module
from typing import Any

from gensym.errors import InputError
from gensym.models import archive
from gensym.models.constraints import Mismatch, Sizes
from gensym.models.schema import decode_model, encode_model, solver_name
from gensym.models.store import Store

# The only classes that a file can name, each with its module.
SOLVERS = {
    "AMLS": "gensym.solvers.amls.amls",
    "Automatic": "gensym.solvers.automatic.automatic",
    "Geographic": "gensym.solvers.geographic",
    "IAMLS": "gensym.solvers.amls.iamls",
    "LeastSquares": "gensym.solvers.least_squares.least_squares",
    "MLS": "gensym.solvers.mls.mls",
    "Multilevel": "gensym.solvers.amls.multilevel",
    "PartitionOfUnity": "gensym.solvers.partition.partition",
    "RBF": "gensym.solvers.rbf.rbf",
}


def solver_class(name: str) -> Any:
    """One of `SOLVERS`. Only its own module is imported."""
    return getattr(import_module(SOLVERS[name]), name)


class InnerModel:
    """The field type of a fitted model that works in other coordinates than its owner."""

    def __str__(self) -> str:
        return "any other solver"

    def encode(self, value: Any, store: Store) -> Any:
        return encode_model(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        name = solver_name(stored, SOLVERS.keys() - {"Geographic"})
        return decode_model(solver_class(name), stored, store, {})


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a solver's arguments and what it learned. A failure leaves the old file whole."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    solver, store = type(model), Store()
    if SOLVERS.get(solver.__name__) != solver.__module__:
        raise InputError(f"only gensym's own solvers can be saved, not {solver.__name__}.")
    document = encode_model(model, store)
    try:
        decode_model(solver, document, store, {})
    except Mismatch as error:
        raise InputError(
            f"the model is not saved, since it could not be loaded ({error}). "
            "Bring the sites and the values to a moderate size, and fit it again."
        ) from None
    archive.write(path, document, store.arrays)
