"""Coordinates written with a hemisphere, a degree sign, or minutes and seconds.

"12 W" may as well be watts, and "10:30" a time, so only columns of coordinates are read this way.
"""

import re
from collections.abc import Sequence

from gensym.errors import InputError
from gensym.io import cells, column_names
from gensym.support.checks import Array

Columns = list[str | Array]

_OPENING_CELLS = 200
_DIGITS = r"\d{1,9}(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"""^(?P<before>[NSEW])?\ *(?P<sign>[-+−])?\ *(?P<degrees>{_DIGITS})
    (?:(?:\ *(?:[°º˚:d-]|deg)\ *|\ +)(?P<minutes>\d\d?(?:[.,]\d+)?)
        (?:(?:\ *['′’:m-]\ *|\ +)(?P<seconds>\d\d?(?:[.,]\d+)?)
            (?:\ *(?:["″”]|''|′′|’’|(?-i:(?<=\d)(?P<unit>s))))?
        |\ *['′’m])?
    |\ *(?:[°º˚]|deg|m(?=[EN]$)))?
    \ *(?P<after>[NSEW])?$""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE | re.ASCII,
)
# Spaces within an angle, as in 33° 30' 36" and in the S33 30.6 W71 12.0 of GPS units.
_AFTER_MARK = re.compile(r"(?<=\d[°º˚'′’]) +(?=\d[\d.,]*['′’\"″”])")
_GPS_PAIR = re.compile(r"\b([NS]\d\d?)°? (\d[\d.]* +[EW]\d{1,3})°? (?=\d)")
_DIRECTIONS = {"E": 0, "W": 0, "N": 1, "S": 1}
# A column is searched for angles if it has one of these. An E amid digits is an exponent.
_SIGNS = (*"NSWnsw°º˚:d ", "E\n", "\nE", "e\n")
_NAMES = "longitude", "latitude"
_GREATEST = 360, 90


def is_angle(cell: str) -> bool:
    """Whether a cell is an angle, to judge without its column. "S1" is a sample's name."""
    if not (match := _ANGLE.fullmatch(cell)):
        return False
    fraction = match["before"] and (match["minutes"] or not match["degrees"].isdigit())
    return bool(re.search("[°º˚]", cell) or fraction or (match["after"] and not match["before"]))


def closed_up(line: str) -> str:
    """A line without the spaces that would part an angle into cells."""
    return _GPS_PAIR.sub(r"\1°\2°", _AFTER_MARK.sub("", line))


def in_degrees(names: list[str], columns: Columns) -> tuple[int, int] | None:
    """Rewrite the angles as signed numbers, in place. A cell that is no valid angle is left.

    Unnamed columns that their letters show to be longitude and latitude get those names, and are
    returned.
    """
    directions = [_direction(column) for column in columns]
    pair = [directions.index(way) for way in (0, 1) if directions.count(way) == 1]
    if len(pair) < 2 or column_names.has_axes(names) or _are_units(names, columns, pair):
        pair = []
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        axis = column_names.axis(name)
        if not isinstance(column, str):
            continue
        if axis and axis.system == "degrees" and _has_signs(column):
            _require_direction(name, axis.direction, directions[index])
            columns[index] = _rewritten(column, axis.direction)
        elif index in pair or (axis and not axis.unknown and directions[index] is not None):
            columns[index] = _rewritten(column, directions[index], index in pair)
        elif "°" in column:  # the unit of a dip or a bearing
            columns[index] = re.sub(r"(?<=\d) ?°$", "", column, flags=re.MULTILINE)
    if not pair or any(names[index] for index in pair):
        return None
    names[pair[0]], names[pair[1]] = _NAMES
    return pair[0], pair[1]


def join_hemispheres(names: list[str], columns: Columns) -> list[int]:
    """Join "33 30.5 S", where its parts are columns of their own, in place.

    The angle takes the place of its degrees. The other parts are emptied, and returned.
    """
    letters = [set(_opening(column)) for column in columns]
    found = [[i for i, own in enumerate(letters) if own and own <= {*way}] for way in ("EW", "NS")]
    if [len(indices) for indices in found] != [1, 1]:
        return []
    first, second = sorted(indices[0] for indices in found)
    count = second - first - 1
    suffixed = [[*range(at - count, at), at] for at in (first, second)]
    prefixed = [[*range(at + 1, at + 1 + count), at] for at in (first, second)]
    ways = [suffixed, prefixed] if count else [[[first - 2, first], [first - 1, second]]]
    ways = [way for way in ways if all(_are_parts(names, columns, parts) for parts in way)]
    if not ways:
        return []
    # In "7 S 33.5 W 71.2", 7 is a number of some other kind.
    way = max(ways, key=lambda way: sum("." in str(columns[parts[-2]]) for parts in way))
    for parts in way:
        rows = zip(*(str(columns[index]).split("\n") for index in parts), strict=True)
        columns[parts[0]] = "\n".join(map(_joined, rows))
        for index in parts[1:]:
            names[index], columns[index] = "", "\n" * str(columns[index]).count("\n")
    return [index for parts in way for index in parts[1:]]


def _joined(parts: Sequence[str]) -> str:
    return "" if any(map(cells.is_missing, parts)) else " ".join(parts)


def _are_parts(names: Sequence[str], columns: Columns, parts: Sequence[int]) -> bool:
    if len(parts) > 4 or min(parts) < 0 or max(parts) >= len(columns):
        return False
    axis = column_names.axis(names[parts[0]])
    if names[parts[0]] and not (axis and axis.system == "degrees"):
        return False
    cell = " ".join(next(iter(_opening(columns[index])), "?") for index in parts)
    match = _ANGLE.fullmatch(cell)
    return match is not None and _decimal(match, _DIRECTIONS[cell[-1]], True) != cell


def _opening(column: str | Array) -> list[str]:
    """The first cells that are not missing."""
    text = column[: 40 * _OPENING_CELLS] if isinstance(column, str) else ""
    opening = text.split("\n")[: _OPENING_CELLS if len(text) == len(column) else -1]
    return [cell for cell in opening if not cells.is_missing(cell)]


def _has_signs(column: str) -> bool:
    return any(sign in column for sign in _SIGNS) or column[:1] == "E" or column[-1:] in ("E", "e")


def _direction(column: str | Array) -> int | None:
    """0 where most of the first cells say east or west, and 1 for north or south."""
    opening = _opening(column)
    letters = [re.findall("^[NSEW]|[NSEW]$", cell) for cell in opening if is_angle(cell)]
    ways = [_DIRECTIONS[found[0]] for found in letters if found]
    return next((way for way in (0, 1) if 2 * ways.count(way) > len(opening)), None)


def _are_units(names: Sequence[str], columns: Columns, pair: Sequence[int]) -> bool:
    """Newtons and watts, under names that are not those of coordinates."""
    opening = [cell for index in pair for cell in _opening(columns[index])]
    named = all(names[index] for index in pair)
    return named and all(re.fullmatch(r"[-\d.,]+ ?[NW]", cell) for cell in opening)


def _require_direction(name: str, named: int, found: int | None) -> None:
    if found not in (None, named):
        raise InputError(
            f"its column {name} holds {_NAMES[1 - named]}s, to judge by their letters. "
            "Correct the header."
        )


def _rewritten(column: str, direction: int | None, bounded: bool = True) -> str:
    return _ANGLE.sub(lambda match: _decimal(match, direction, bounded), column)


def _decimal(match: re.Match[str], direction: int | None, bounded: bool) -> str:
    """The angle as a number, or else the cell as it was."""
    before, sign, degrees, minutes, seconds, unit, after = match.groups("")
    if unit and not after and "m" not in match[0]:
        after = unit  # without "m" for the minutes, "s" is the south
    letter = (before + after).upper()
    parts = [part for part in (degrees, minutes, seconds) if part]
    numbers = [float(part.replace(",", ".")) for part in parts]
    size = sum(number / 60**place for place, number in enumerate(numbers))
    if (
        cells.is_number(match[0])
        or (letter and _DIRECTIONS.get(letter) != direction)
        or not all(part.isdigit() for part in parts[:-1])
        or max(numbers[1:], default=0) > 60
        or (bounded and size > _GREATEST[direction or 0])
    ):
        return match[0]
    minus = "-" * (sign in ("-", "−") or letter in ("S", "W"))
    return minus + (cells.written(size) if bounded or minutes else degrees)
