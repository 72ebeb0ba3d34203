"""Choosing which columns of a table are the coordinates, and which the values."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gensym.errors import InputError, warn
from gensym.io.column_names import AxisKind, axis_kind, north_first, points_back, y_first
from gensym.io.default_columns import default_axes, default_value, measured, named_axes, named_pairs
from gensym.io.readers.raw_table import listed
from gensym.io.table import Table
from gensym.support.checks import Array

_NO_DATA_CODES = (-999, -999.25, -999.9, -999.99, -9999, -99999, -32768, 9999, 99999)


class Samples(NamedTuple):
    """The complete rows of a table, and a sentence on how they were chosen.

    Row i is the file's `noun` number `lines[i]`. `axis_kind` goes by the names alone.
    Coordinates that the user named keep their order; otherwise east comes before north.
    """

    sites: Array
    values: Array
    coordinate_names: list[str]
    value_names: list[str]
    lines: Array
    account: str
    noun: str
    axis_kind: AxisKind | None
    errors: Array | None


def samples(
    table: Table, coords: str | None = None, value: str | None = None, errors: str | None = None
) -> Samples:
    """Sites (n, dim), values (n, m) and errors from the named columns, or from those that suit."""
    axes, fields, spreads = (_find_all(table, request) for request in (coords, value, errors))
    named = axes + fields + spreads
    if len(set(named)) < len(named):
        raise InputError("a column is named twice among the coordinates, values and errors.")
    free = [index for index in measured(table) if index not in named]
    if len(free) == 2 and not (axes or fields):
        # An empty third column must not pass a map off as a curve.
        free += [i for i in range(free[-1] + 1, len(table.names)) if table.is_unfilled(i)][:1]
    axes = axes or default_axes(table, free, fields)
    free = [index for index in free if index not in axes]
    if not axes or not (fields or free):
        raise InputError(
            f"cannot tell the coordinates from the values in {table.path}, whose columns are "
            f"{table.labels()}. Choose columns of numbers with --coords and --value."
        )
    doubt = ""
    if not fields:
        field, doubt = default_value(table, axes, free)
        fields = [field]
    if len(spreads) not in (0, 1, len(fields)):
        raise InputError(
            f"{len(spreads)} columns of errors do not match the value {table.labels(fields)}. "
            "Name one column of errors, or one for each value."
        )

    used = axes + fields + spreads
    data = np.column_stack([table.numbers(index) for index in used])
    complete = ~np.isnan(data).any(axis=1)
    account = f"coordinates {table.labels(axes)}; value {table.labels(fields)}"
    if spreads:
        account += f"; errors {table.labels(spreads)}"
    if not complete.any():
        raise InputError(f"every row of {table.path} has a missing value ({account}).")
    if doubt:
        warn(f"{table.path}: {doubt}")
    if unused := [i for i, name in enumerate(table.names) if name and i not in used]:
        account += f"; not used: {table.labels(unused)}"
    if not complete.all():
        lines = np.asarray(table.lines)[~complete].tolist()
        rows = _rows(len(lines))
        warn(f"{table.path}: left out {rows} with a missing value ({listed(table.noun, lines)}).")
    data = data[complete]
    for index, column in zip(used, data.T, strict=True):
        _warn_of_code(table, index, column)
    sites, values, deviations = np.hsplit(data, [len(axes), len(axes + fields)])
    coordinate_names = [table.names[index] for index in axes]
    if axis_kind(coordinate_names) == "geographic":
        for name, column in zip(coordinate_names[:2], sites.T, strict=False):
            if points_back(name) and column.min() > 0:
                warn(f"{table.path}: {name} was read as east or north. Negate it if it is not.")
    return Samples(
        sites,
        values,
        coordinate_names,
        [table.names[index] for index in fields],
        np.asarray(table.lines)[complete],
        f"{_rows_of(table, len(data))}; {account}",
        table.noun,
        axis_kind(coordinate_names),
        deviations if spreads else None,
    )


def points(table: Table, names: Sequence[str]) -> tuple[Array, str]:
    """Every row's coordinates for a model with these axes, and a sentence on their columns."""
    dim, free = len(names), measured(table)
    matches = [_matching(table, name) for name in names]
    axes = [match[0] for match in matches if len(match) == 1]
    if len(set(axes)) < dim:
        axes = _axes_like(table, free, names)
        if len(axes) < dim and (len(free) == dim or not any(table.names)):
            axes += [index for index in free if index not in axes][: dim - len(axes)]
        if any(match and axis not in match for match, axis in zip(matches, axes, strict=False)):
            axes = []  # a known name stands in another's place
    if len(set(axes)) < dim:
        wanted = f" named {', '.join(names)}" if all(names) else ""
        raise InputError(
            f"the model needs {dim} coordinates{wanted}, but the columns of {table.path} are "
            f"{table.labels()}. Give a file with just those coordinates."
        )
    found = np.column_stack([table.numbers(index) for index in axes])
    return found, f"{_rows_of(table, len(found))}; coordinates {table.labels(axes)}"


def _axes_like(table: Table, free: list[int], names: Sequence[str]) -> list[int]:
    """The columns named as coordinates: of the model's kind if there is a choice, in its order."""
    axes = named_axes(table, free, spare=0)
    if kind := axis_kind(names):
        for pair in named_pairs(table, free):
            if axis_kind([table.names[index] for index in pair]) == kind:
                axes[:2] = pair
                break
        if len(names) > 2 and len(axes) >= 2:
            axes[2:] = _matching(table, names[2])[:1] or axes[2:]
    if (north_first(names) or y_first(names)) and len(axes) > 1:
        axes[:2] = axes[1], axes[0]
    return axes[: len(names)]


def _find_all(table: Table, request: str | None) -> list[int]:
    if request is None:
        return []
    parts = [request] if _matching(table, request) else request.split(",")
    return [_find(table, part.strip()) for part in parts]


def _find(table: Table, name: str) -> int:
    matches = _matching(table, name)
    if len(matches) == 1:
        return matches[0]
    if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    raise InputError(
        f"{table.path} has {'more than one' if matches else 'no'} column {name!r}. Its columns "
        f"are {table.labels()}. Give one of these names, or a number from 1 to {len(table.names)}."
    )


def _matching(table: Table, name: str) -> list[int]:
    """The columns of this very name, or else of this name in any case and with any unit."""
    for form in (str, str.casefold, _bare):
        found = [i for i, own in enumerate(table.names) if form(name) and form(own) == form(name)]
        if found:
            return found
    return []


def _bare(name: str) -> str:
    name = re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(re.findall(r"[^\W_]+", name))


def _warn_of_code(table: Table, index: int, column: Array) -> None:
    """A code such as -9999 is a number like any other, unless it lies far from the rest."""
    for extreme in {column.min(), column.max()}:
        if extreme in _NO_DATA_CODES or abs(extreme) >= 1e20:
            rest = column[column != extreme] / 2  # halved, so that no difference overflows
            if rest.size and abs(rest - extreme / 2).min() > np.ptp(rest) / 2:
                warn(
                    f"{table.path}: {extreme:g} in {table.label(index)} was read as a number. "
                    f"If it means no data, add --missing={float(extreme)!r}."
                )


def _rows_of(table: Table, count: int) -> str:
    return f"{_rows(count)} of {table.part}" if table.part else _rows(count)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
