"""Choosing which columns of a table are the coordinates, and which the values."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gensym.errors import InputError, warn
from gensym.io.table import Table, listed
from gensym.support.checks import Array

_PAIRS = (
    tuple(rf"((utm|coord|pos|point) ?)?{axis} ?(coord\w*|loc\w*|utm|pos|k?m)?" for axis in "xy"),
    (r"(utm ?)?east(ing)?", r"(utm ?)?north(ing)?"),
    (r"lon|long|lng|longitude", r"lat|latitude"),
)
_HEIGHT = r"((coord|pos|point) ?)?z ?(coord\w*|loc\w*|pos|k?m)?"
_LABEL = (
    r"(.* )?id|id .*|(f|o|object|station|site)id|index|idx|no|nr|row|unnamed 0"
    r"|(station|site|sample|well|point)( (no|nr|number|code))?"
)
# Columns that usually describe a measurement or its site, the least likely values first.
_UNLIKELY_VALUES = (
    "|".join(pattern for pair in _PAIRS for pattern in pair),
    r"(.* )?(err|error|sigma|std|sd|uncertainty|weight|quality|flag|year|month|date|time)",
    r"elev|elevation|alt|altitude",
)
_NO_DATA_CODES = (-999, -999.25, -999.9, -999.99, -9999, -99999, -32768, 9999, 99999)


class Samples(NamedTuple):
    """The complete rows of a table, and a sentence on how they were chosen."""

    sites: Array
    values: Array
    coordinate_names: list[str]
    value_names: list[str]
    lines: Array
    account: str


def samples(table: Table, coords: str | None = None, value: str | None = None) -> Samples:
    """Sites (n, dim) and values (n, m) from the named columns, or from those that suit."""
    axes, fields = _find_all(table, coords), _find_all(table, value)
    if len({*axes, *fields}) < len(axes + fields):
        raise InputError("a column is named twice in --coords and --value.")
    free = [index for index in _measured(table) if index not in axes + fields]
    if len(free) == 2 and not (axes or fields):
        # An empty third column must not pass a map off as a curve.
        free += [i for i in range(free[-1] + 1, len(table.names)) if table.is_unfilled(i)][:1]
    axes = axes or _default_axes(table, free, spare=0 if fields else 1)
    free = [index for index in free if index not in axes]
    if not axes or not (fields or free):
        raise InputError(
            f"cannot tell the coordinates from the values in {table.path}, whose columns are "
            f"{_labels(table)}. Choose columns of numbers with --coords and --value."
        )
    fields = fields or [_default_value(table, free)]

    data = np.column_stack([table.numbers(index) for index in axes + fields])
    complete = ~np.isnan(data).any(axis=1)
    account = f"coordinates {_labels(table, axes)}; value {_labels(table, fields)}"
    if not complete.any():
        raise InputError(f"every row of {table.path} has a missing value ({account}).")
    if unused := [i for i, name in enumerate(table.names) if name and i not in axes + fields]:
        account += f"; not used: {_labels(table, unused)}"
    if not complete.all():
        lines = np.asarray(table.lines)[~complete].tolist()
        rows = _rows(len(lines))
        warn(f"{table.path}: left out {rows} with a missing value ({listed(table.noun, lines)}).")
    data = data[complete]
    for index, column in zip(axes + fields, data.T, strict=True):
        _warn_of_code(table, index, column)
    return Samples(
        data[:, : len(axes)],
        data[:, len(axes) :],
        [table.names[index] for index in axes],
        [table.names[index] for index in fields],
        np.asarray(table.lines)[complete],
        f"{_rows(len(data))}; {account}",
    )


def points(table: Table, names: Sequence[str]) -> tuple[Array, str]:
    """Every row's coordinates for a model with these axes, and a sentence on their columns."""
    dim, free = len(names), _measured(table)
    matches = [_matching(table, name) for name in names]
    axes = [match[0] for match in matches if len(match) == 1]
    if len(set(axes)) < dim:
        axes = _named_axes(table, free, spare=0)[:dim]
        if len(axes) == dim > 1 and _north_first(names):
            axes[:2] = axes[1], axes[0]
        if len(axes) < dim and (len(free) == dim or not any(table.names)):
            axes = free[:dim]
        if any(match and match != [axis] for match, axis in zip(matches, axes, strict=False)):
            axes = []  # a known name stands in another's place
    if len(set(axes)) < dim:
        wanted = f" named {', '.join(names)}" if all(names) else ""
        raise InputError(
            f"the model needs {dim} coordinates{wanted}, but the columns of {table.path} are "
            f"{_labels(table)}. Give a file with just those coordinates."
        )
    found = np.column_stack([table.numbers(index) for index in axes])
    return found, f"{_rows(len(found))}; coordinates {_labels(table, axes)}"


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
        f"are {_labels(table)}. Give one of these names, or a number from 1 to {len(table.names)}."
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


def _called(table: Table, pattern: str, among: Sequence[int]) -> list[int]:
    return [index for index in among if re.fullmatch(pattern, _bare(table.names[index]))]


def _measured(table: Table) -> list[int]:
    """The columns of numbers, less those that only label the rows."""
    numeric = [index for index in range(len(table.names)) if table.is_numeric(index)]
    labels = _called(table, _LABEL, numeric)
    if numeric[:1] == [0] and not _bare(table.names[0]):
        if any(table.names):
            labels.append(0)
        elif len(numeric) > 3 and len(table.lines) > 2:
            first = table.numbers(0)
            labels += [0] if first[0] in (0, 1) and (np.diff(first) == 1).all() else []
    return [index for index in numeric if index not in labels]


def _named_axes(table: Table, free: list[int], spare: int) -> list[int]:
    """Columns named as coordinates, provided that `spare` others remain."""
    for pair in _PAIRS:
        east, north = (_called(table, pattern, free) for pattern in pair)
        if east and north and len(free) >= 2 + spare:
            height = _called(table, _HEIGHT, free)[:1] if len(free) >= 3 + spare else []
            return [east[0], north[0], *height]
    numbered = _called(table, r"x ?[0-9]+", free)
    return numbered if len(free) >= len(numbered) + spare else []


def _north_first(names: Sequence[str]) -> bool:
    first, second = map(_bare, names[:2])
    return any(re.fullmatch(y, first) and re.fullmatch(x, second) for x, y in _PAIRS)


def _default_axes(table: Table, free: list[int], spare: int) -> list[int]:
    if named := _named_axes(table, free, spare):
        return named
    return free[: len(free) - spare] if len(free) <= 4 or not spare else []


def _default_value(table: Table, free: list[int]) -> int:
    """The column called "value" or else the last, under its first name if it is repeated."""
    for pattern in _UNLIKELY_VALUES:
        unlikely = _called(table, pattern, free)
        free = [index for index in free if index not in unlikely] or free
    last = (_called(table, "values?", free) or free)[-1]
    return next(i for i in free if i == last or _same(table.columns[i], table.columns[last]))


def _same(one: str | Array, other: str | Array) -> bool:
    return one == other if isinstance(one, str) else np.array_equal(one, other)


def _warn_of_code(table: Table, index: int, column: Array) -> None:
    """A code such as -9999 is a number like any other, unless it lies far from the rest."""
    for extreme in {column.min(), column.max()}:
        if extreme in _NO_DATA_CODES or abs(extreme) >= 1e20:
            rest = column[column != extreme] / 2
            if rest.size and abs(rest - extreme / 2).min() > np.ptp(rest) / 2:
                warn(
                    f"{table.path}: {extreme:g} in {table.label(index)} was read as a number. "
                    f"If it means no data, add --missing={float(extreme)!r}."
                )


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _labels(table: Table, indices: Sequence[int] | None = None) -> str:
    chosen = range(len(table.names)) if indices is None else indices
    more = f" and {len(chosen) - 20:,} more" if len(chosen) > 20 else ""
    return ", ".join(map(table.label, chosen[:20])) + more
