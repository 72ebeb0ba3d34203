"""The columns to take for coordinates and for the value, where the user names none."""

import re
from collections.abc import Sequence

import numpy as np

from gensym.errors import InputError
from gensym.io import column_names
from gensym.io.column_names import Axis, Role, role, words
from gensym.io.column_words import MINUTES, VECTORS
from gensym.io.table import Table
from gensym.support.checks import Array

Pair = tuple[int, int]

_MOST_UNNAMED_AXES = 3
_SAMPLE_ROWS = 256
_WEAK = 5  # see _rank


def measured(table: Table) -> list[int]:
    """The columns of numbers, less those that only label the rows."""
    numeric = [index for index in range(len(table.names)) if table.is_numeric(index)]
    labels = {index for index in numeric if role(table.names[index]) == Role.LABEL}
    if {("col",), ("column",)} & set(map(words, table.names)):
        labels -= {index for index in labels if words(table.names[index]) == ("row",)}
    if numeric[:1] == [0] and not words(table.names[0]) and not table.geometry:
        unnamed_count = len(numeric) > 3 and not any(table.names) and _counts_rows(table, 0)
        labels |= {0} if any(table.names) or unnamed_count else set()
    return [index for index in numeric if index not in labels]


def named_pairs(table: Table, free: Sequence[int]) -> list[Pair]:
    """Each (east, north) among the columns, the likeliest to be the coordinates first."""
    axes = {index: axis for index in free if (axis := column_names.axis(table.names[index]))}
    ranks = {
        (east, north): _rank(axes[east])
        for east in axes
        if axes[east].direction == 0 and not axes[east].unknown & VECTORS
        for north in axes
        if column_names.are_partners(axes[east], axes[north])
    }
    pairs = sorted(ranks, key=lambda pair: (pair != table.geometry, ranks[pair]))
    degrees = next((pair for pair in pairs if axes[pair[0]].system == "degrees"), None)
    if not degrees or pairs[0] in (degrees, table.geometry):
        return pairs
    if not _is_projection(table, pairs[0], degrees, axes[pairs[0][0]].system):
        pairs.insert(0, pairs.pop(pairs.index(degrees)))
    return pairs


def named_axes(table: Table, free: Sequence[int], spare: int) -> list[int]:
    """Columns named as coordinates, provided that `spare` others remain."""
    pairs = named_pairs(table, free)
    numbered = [i for i in free if re.fullmatch(r"x \d+", " ".join(words(table.names[i])))]
    if pairs and len(free) >= 2 + spare and not (len(numbered) > 1 and pairs[0][0] in numbered):
        return [*pairs[0], *_z_beside(table, pairs[0], free)]
    return numbered if len(free) >= len(numbered) + spare else []


def default_axes(table: Table, free: Sequence[int], fields: Sequence[int]) -> list[int]:
    """The coordinates among the `free` columns. Without `fields`, one is left for the value."""
    names, spare = table.names, 0 if fields else 1
    errors = [index for index in free if role(names[index]) == Role.ERROR]
    attached = {i for i in errors for j in free if column_names.is_error_of(names[i], names[j])}
    free = [index for index in free if index not in attached]
    axes = named_axes(table, free, spare)
    if column_names.axis_kind([names[index] for index in axes]):
        _refuse_separate_minutes(table, axes[:2], free)
        return axes[:2] + _third_axis(table, axes, free, spare)
    if axes or any(_is_certain(table, pair) for pair in named_pairs(table, free)):
        return axes  # a latitude is never a function of the longitude
    # A code or an error may be a variable of its own in a table with nothing else.
    while len(free) > 1 + spare and role(names[free[-1]]) == Role.ERROR:
        free.pop()
    plain = [index for index in free if role(names[index]) != Role.CODE]
    free = plain if len(plain) >= 2 + spare else free
    return free[: len(free) - spare] if fields or len(free) <= _MOST_UNNAMED_AXES + 1 else []


def default_value(table: Table, axes: Sequence[int], free: Sequence[int]) -> tuple[int, str]:
    """The last of the likeliest columns, and a sentence for the user if it is in doubt."""
    roles = _roles(table, axes, free)
    best = min(roles.values())
    likeliest = [index for index in free if roles[index] == best]
    chosen = next(i for i in likeliest if table.are_equal(i, likeliest[-1]))
    took = f"took {table.label(chosen)} as the value"
    rivals = [index for index in free if _is_rival(table, index, chosen, roles)]
    if rivals and best != Role.VALUE:
        return chosen, f"{took}, but it may as well be {table.labels(rivals)}. Choose with --value."
    if (best > Role.ELEVATION and len(axes) > 1) or (best >= Role.DOUBTFUL and len(axes) > 2):
        return chosen, f"{took}, for want of a likelier one. Check it, or give --value."
    return chosen, ""


def _is_rival(table: Table, index: int, chosen: int, roles: dict[int, Role]) -> bool:
    """Whether the user may have meant this column, and not the one that was chosen."""
    own, best = roles[index], roles[chosen]
    if table.are_equal(index, chosen):
        return False
    return (
        own == best
        or (own == Role.DOUBTFUL and index > chosen)
        or (own, best) == (Role.ELEVATION, Role.DOUBTFUL)
        or (own == Role.CIRCUMSTANCE and words(table.names[chosen]) == ("z",))  # a field in 3-D
        or (role(table.names[index]) < best and table.is_constant(index))
    )


def _roles(table: Table, axes: Sequence[int], free: Sequence[int]) -> dict[int, Role]:
    """What each free column is, by its name and, among several, by its cells."""
    roles = {index: role(table.names[index]) for index in free}
    for pair in named_pairs(table, free):
        axis = column_names.axis(table.names[pair[0]])
        if axis and _rank(axis) < _WEAK:
            roles |= dict.fromkeys(pair, Role.COORDINATE)
    if len(axes) > 2:
        vertical = [index for index in free if column_names.is_vertical(table.names[index])]
        roles |= {index: max(roles[index], Role.ELEVATION) for index in vertical}
    likely = [index for index in free if Role.MEASUREMENT <= roles[index] <= Role.ELEVATION]
    idle = [
        i for i in likely if len(likely) > 1 and (table.is_constant(i) or _counts_rows(table, i))
    ]
    return roles | dict.fromkeys(idle if idle != likely else [], Role.CODE)


def _rank(axis: Axis) -> int:
    """Plain names come first. From `_WEAK` on, a pair may as well be a vector's components."""
    if axis.system == "e":
        return _WEAK + 2 * bool(axis.unknown)
    if axis.unknown:
        return {"easting": 3, "degrees": 4}.get(axis.system, _WEAK + 1)
    return {"x": 0, "degrees": 2}.get(axis.system, 1)


def _is_certain(table: Table, pair: Pair) -> bool:
    axis = column_names.axis(table.names[pair[0]])
    return pair == table.geometry or (axis is not None and axis.system in ("degrees", "easting"))


def _is_projection(table: Table, pair: Pair, degrees: Pair, system: str) -> bool:
    """False for the degrees under other names, for several UTM zones, and for velocities."""
    both = np.column_stack([_readable(table, index) for index in (*pair, *degrees)])
    both = both[:: len(both) // _SAMPLE_ROWS + 1]
    both = both[(abs(both) < 1e100).all(axis=1)]
    if len(both) and np.allclose(both[:, :2], both[:, 2:], rtol=0, atol=1e-3):
        return False
    if system == "x" or len(both) < 4:
        return True
    planar, angles = np.hsplit(both - both.mean(axis=0), 2)
    misfit = planar - angles @ np.linalg.lstsq(angles, planar)[0]
    return bool((misfit.std(axis=0) <= 0.2 * planar.std(axis=0)).all())


def _z_beside(table: Table, pair: Pair, free: Sequence[int]) -> list[int]:
    east = column_names.axis(table.names[pair[0]])
    assert east is not None
    wanted = Axis("x", 2, frozenset()), Axis("x", 2, east.unknown)
    return [index for index in free if column_names.axis(table.names[index]) in wanted][:1]


def _third_axis(table: Table, axes: list[int], free: Sequence[int], spare: int) -> list[int]:
    """A depth that tells apart the rows of one place, or else z. It must leave a value."""
    rest = [index for index in free if index not in axes[:2]]
    vertical = [i for i in rest if i not in axes and column_names.is_vertical(table.names[i])]
    if not (axes[2:] or vertical):
        return []
    if spare:
        roles = _roles(table, axes[:2], rest)
        if not any(roles[i] <= Role.DOUBTFUL for i in rest if i not in axes + vertical):
            # With z as the third axis, a depth may be the value.
            return axes[2:] if any(roles[i] == Role.MEASUREMENT for i in vertical) else []
    if vertical and (repeats := _repeated_places(table, axes[:2])):
        rows, places = repeats
        if any(map(column_names.is_hole, table.names)):
            # A depth runs along its own hole, from its own collar. An elevation is a position.
            vertical.sort(key=lambda index: role(table.names[index]) != Role.ELEVATION)
        for index in axes[2:] + vertical:
            levels = np.nan_to_num(_readable(table, index)[rows])
            if len(np.unique(places + 1j * levels)) >= 1.5 * len(np.unique(places)):
                return [index]
    return axes[2:]


def _repeated_places(table: Table, pair: Sequence[int]) -> tuple[Array, Array] | None:
    """All rows at some of the places, each with its place's number, if the places repeat."""
    holes = [index for index, name in enumerate(table.names) if column_names.is_hole(name)]
    if holes:  # a slanted hole has other coordinates at each depth
        keys = table.texts(holes[0])
        rows = np.arange(len(keys))
    else:
        east, north = (_readable(table, index) for index in pair)
        some = np.unique(east[:: len(east) // _SAMPLE_ROWS + 1])
        rows = np.flatnonzero(some.take(np.searchsorted(some, east), mode="clip") == east)
        keys = east[rows] + 1j * np.nan_to_num(north[rows])
    distinct, places = np.unique(keys, return_inverse=True)
    return (rows, places) if len(rows) >= 1.5 * len(distinct) > 0 else None


def _refuse_separate_minutes(table: Table, pair: Sequence[int], free: Sequence[int]) -> None:
    """Whole degrees alone would give a wrong map."""
    axes = {index: column_names.axis(table.names[index]) for index in free}
    minutes = [
        index
        for index, axis in axes.items()
        if axis and axis.system == "degrees" and axis.unknown & MINUTES
    ]
    if minutes and all((_readable(table, index) % 1 == 0).all() for index in pair):
        raise InputError(
            f"{table.path} has degrees in {table.labels(pair)}, and minutes in "
            f"{table.labels(minutes)}. Write each angle in one column, as 33.5 or 33°30', "
            "or choose the columns with --coords."
        )


def _counts_rows(table: Table, index: int) -> bool:
    text = table.columns[index]
    if isinstance(text, str) and not re.match(r"[01]([.,][0eE+]*)?\n[12]\b", text):
        return False  # without the cost of reading it
    column = _readable(table, index)
    return len(column) > 2 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _readable(table: Table, index: int) -> Array:
    """A column's numbers, or NaN throughout: a fault matters only in a column that is taken."""
    try:
        return table.numbers(index)
    except InputError:
        return np.full(len(table.lines), np.nan)
