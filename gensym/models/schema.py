"""The declared form of a saved model: the name, type and shape of everything in its file.

A class declares what it saves by annotating its attributes, as in

    centers: Annotated[Array, Saved("centers", Reals(CENTERS, DIM))]

The name in `Saved` belongs to the format, and the attribute's own name does not. An attribute may
be a property with a setter; they are set in the order of `saved_fields`. A record whose fields must
agree in more than their sizes also has a method `_is_consistent`.

docs/model-format.md lists every field. To change one, raise `archive.VERSION` and migrate.
"""

import inspect
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gensym.models.constraints import Mismatch, Size, Sizes
from gensym.models.field_types import FieldType, of_type
from gensym.models.store import Store
from gensym.models.stored_arguments import decode_argument, encode_argument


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


class Record(NamedTuple):
    """A dataclass or named tuple, all of whose fields are saved."""

    cls: type

    def __str__(self) -> str:
        return "record"

    def encode(self, value: Any, store: Store) -> Any:
        return _encoded_fields(value, store)

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> Any:
        return _consistent(self.cls(**_decoded_fields(self.cls, stored, store, sizes)))


class Records(NamedTuple):
    """A list of such records, each of which shares the sizes known so far."""

    size: Size
    cls: type

    def __str__(self) -> str:
        return f"record[{self.size}]"

    def encode(self, value: Any, store: Store) -> Any:
        return [Record(self.cls).encode(each, store) for each in value]

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> list[Any]:
        self.size.bind(len(of_type(stored, list)), sizes)
        return [Record(self.cls).decode(each, store, dict(sizes)) for each in stored]


class Models:
    """A list of fitted models of the given classes, which share the sizes known so far."""

    def __init__(self, size: Size, *solvers: type) -> None:
        self.size, self.solvers = size, {solver.__name__: solver for solver in solvers}

    def __str__(self) -> str:
        return f"({' or '.join(self.solvers)})[{self.size}]"

    def encode(self, value: Any, store: Store) -> Any:
        return [encode_model(model, store) for model in value]

    def decode(self, stored: Any, store: Store, sizes: Sizes) -> list[Any]:
        self.size.bind(len(of_type(stored, list)), sizes)
        solvers = [self.solvers[solver_name(model, self.solvers)] for model in stored]
        return [
            decode_model(solver, model, store, dict(sizes))
            for solver, model in zip(solvers, stored, strict=True)
        ]


def encode_model(model: Any, store: Store) -> dict[str, Any]:
    def encoded(values: Mapping[str, Any]) -> dict[str, Any]:
        return {n: encode_argument(v, model.n_features_in_, store) for n, v in values.items()}

    solver = type(model)
    stored = {"solver": solver.__name__, "arguments": encoded(model.get_params())}
    stored["learned"] = _encoded_fields(model, store)
    added = {name: value for name, value in vars(model).items() if _is_added(name, solver)}
    return stored | {"added": encoded(added)} if added else stored


def decode_model(solver: type, stored: Any, store: Store, sizes: Sizes) -> Any:
    """A fitted model. Its arguments stay as they were given: only `fit` interprets them."""
    stored = {"added": {}} | of_type(stored, dict)
    require_keys(stored, ("solver", "arguments", "learned", "added"), "key")
    arguments = stored["arguments"]
    require_keys(arguments, inspect.signature(solver).parameters, "argument")
    learned = _decoded_fields(solver, stored["learned"], store, sizes)
    model = solver(**{name: decode_argument(value, store) for name, value in arguments.items()})
    for attribute, value in learned.items():
        setattr(model, attribute, value)
    for name, value in of_type(stored["added"], dict).items():
        if not _is_added(name, solver):
            raise Mismatch(f"has no attribute {name!r:.60}")
        setattr(model, name, decode_argument(value, store))
    return _consistent(model)


def solver_name(stored: Any, allowed: Collection[str]) -> str:
    name = of_type(stored, dict).get("solver")
    if not isinstance(name, str) or name not in allowed:
        raise ValueError(f"there is no solver {name!r:.60} that can stand here")
    return name


def require_keys(stored: Any, names: Collection[str], noun: str) -> None:
    if unknown := of_type(stored, dict).keys() - names:
        raise Mismatch(f"has no {noun} {min(unknown)!r:.60}")
    if missing := names - stored.keys():
        raise Mismatch(f"lacks the {noun} {min(missing)!r}")


def _is_added(name: str, solver: type) -> bool:
    """Whether an attribute is named like a fitted one, but is the user's own, such as `crs_`."""
    if not name.endswith("_") or name.startswith("__") or hasattr(solver, name):
        return False
    return not any(name in inspect.get_annotations(base) for base in solver.__mro__)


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
