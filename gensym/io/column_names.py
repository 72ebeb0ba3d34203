"""What a column's name says it holds. A name is split into words, and the words decide."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Literal, NamedTuple

from gensym.io import column_words as known

AxisKind = Literal["geographic", "projected"]


class Role(IntEnum):
    """What a column is, from the likeliest to be the value to the least."""

    VALUE = 0  # it says so
    MEASUREMENT = 1  # any name that says nothing else
    DOUBTFUL = 2  # it may describe the measurement, or be it
    ELEVATION = 3
    CIRCUMSTANCE = 4  # a time, a weight, a heading: in other tables, a variable of its own
    ERROR = 5
    CODE = 6  # a flag, or the number of a line
    COORDINATE = 7
    LABEL = 8  # the name of a row


class Axis(NamedTuple):
    """A name read as a coordinate. `unknown` holds its words that are no unit, datum or site."""

    system: str
    direction: int  # 0 to the east, 1 to the north, 2 upwards
    unknown: frozenset[str]


_GLUED_AXIS = re.compile(r"(l(?:at|ong)itude|(?:east|north)ing|lat$|long?$)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name in lower case, less accents and what stands in brackets.

    >>> words("decimalLatitude"), words("XCOORD (m)"), words("UTM33N_E")
    (('decimal', 'latitude'), ('x', 'coord'), ('utm', '33', 'e'))
    """
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"(?i)(?<=\d\d)[ns](?![a-z])", "", name)  # the hemisphere of a UTM zone
    name = re.sub(r"(?i)\bs\.([de])\b", r"s\1", name)  # S.D. and S.E.
    tokens = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[(\[].*?([)\]]|$)", " ", name))
    return tuple(word for token in tokens for word in _parted(token))


def _parted(token: str) -> list[str]:
    """One known word, or two that were run together, or else the parts of camel case."""
    word = token.casefold()
    if word in known.KNOWN or len(word) > 60:
        return [word]
    for head, tail in ((word[:cut], word[cut:]) for cut in range(1, len(word))):
        # Short pieces meet by chance, as in "NOx".
        if {head, tail} <= known.KNOWN and (
            len(word) > 3 or (head in "xyz" and tail in known.UNITS)
        ):
            return [head, tail]
    parts = _CAMEL.split(token)
    if len(parts) > 1:
        return [word for part in parts for word in _parted(part)]
    return [part for part in _GLUED_AXIS.split(word) if part]


@lru_cache(4096)
def role(name: str) -> Role:
    said = [word for word in words(name) if word not in known.UNITS]
    if not said or name == "Se":  # selenium
        return Role.LABEL if name == "#" else Role.MEASUREMENT
    if said in (["value"], ["values"]):
        return Role.VALUE
    if _is_label(said):
        return Role.LABEL
    if (own := axis(name)) and own.system not in ("x", "e") and not own.unknown:
        return Role.COORDINATE
    every, last = set(said), said[-1]
    if every & known.ERRORS or "se" in (said[0], last) or {"standard", "deviation"} <= every:
        return Role.ERROR
    if (
        every & known.FLAGS
        or last in known.CODES
        or every <= known.SERIES | known.SITES | known.COUNTERS
    ):
        return Role.CODE
    if every & known.QUANTITIES:
        return Role.MEASUREMENT
    if last in known.COUNTERS - {"index"}:
        return Role.CODE
    if every & known.SPREADS:
        return Role.ERROR if len(said) > 1 and not every & {"x", "y", "z"} else Role.CIRCUMSTANCE
    is_rate = bool(known.UNITS.intersection(words(name)[-2:-1]))  # as in "rain_mm_year"
    if last in known.WEIGHTS or (last in known.DATES and not is_rate):
        return Role.CIRCUMSTANCE
    return _descriptive_role(name, said)


def _is_label(said: list[str]) -> bool:
    if {said[0], said[-1]} & known.IDENTIFIERS or said in (["row"], ["unnamed", "0"]):
        return True
    is_vague = said in (["code"], ["number"], ["num"])
    return set(said) <= known.SITES | known.COUNTERS | {"code"} and not is_vague


def _descriptive_role(name: str, said: list[str]) -> Role:
    """Times, elevations and the like, which count only where no unknown word goes with them."""
    own = {word for word in said if not word.isdigit()} - known.NEUTRAL - known.SERIES
    if own & known.TIMES and own <= known.TIMES | {"of", "s"}:
        return Role.CIRCUMSTANCE
    if (own and own <= known.ATTITUDES) or (own & known.INTERVALS and own <= known.DEPTHS):
        return Role.CIRCUMSTANCE
    if (
        own & (known.ELEVATIONS | known.HEIGHTS)
        and own <= known.ELEVATIONS | known.HEIGHTS | known.DATUMS
    ):
        # A bare height may be what was measured, as a tree's is.
        return Role.DOUBTFUL if set(said) <= known.HEIGHTS else Role.ELEVATION
    # As "water_elevation", "year_built", "base_station" or "dew_point", and "n_obs".
    if (
        own & (known.ELEVATIONS | known.DOUBTFUL)
        or said[0] in known.DATES
        or said[-1] in known.SITES | known.SERIES
    ):
        return Role.DOUBTFUL
    return Role.DOUBTFUL if re.match(r"n($|[\W_])", name) else Role.MEASUREMENT


def axis(name: str) -> Axis | None:
    """The coordinate that a name may be. Only a partner with the same words confirms it."""
    said = words(name)
    if set(said) & (known.ERRORS | known.SPREADS | known.FLAGS | known.IDENTIFIERS):
        return None
    for system, directions in known.SYSTEMS.items():
        found = [way for way, own in enumerate(directions) if own.intersection(said)]
        if len(found) == 1:
            rest = set(said) - directions[found[0]] - known.NEUTRAL - known.COMPASS
            rest -= {"x", "y"} if system in ("degrees", "easting") else set()
            # Two digits or more are a datum or a zone, and one digit counts the points in a row.
            unknown = frozenset(word for word in rest if not re.fullmatch(r"\d\d+", word))
            return Axis(system, found[0], unknown)
        if found:
            break
    return None


def are_partners(east: Axis | None, north: Axis | None) -> bool:
    if east is None or north is None or (east.direction, north.direction) != (0, 1):
        return False
    systems = {east.system, north.system}
    return east.unknown == north.unknown and (len(systems) == 1 or systems == {"east", "easting"})


def axis_kind(names: Sequence[str]) -> AxisKind | None:
    """What the first two names are, in either order, if one points east and the other north.

    >>> axis_kind(["LAT_DD", "LONG_DD"]), axis_kind(["UTM_E", "UTM_N"]), axis_kind(["a", "b"])
    ('geographic', 'projected', None)
    """
    system = _system_of(names[:2]) or _system_of(names[:2][::-1])
    return None if system is None else "geographic" if system == "degrees" else "projected"


def has_axes(names: Sequence[str]) -> bool:
    """Whether any two of the names are a pair of coordinates."""
    axes = set(map(axis, names))
    return any(are_partners(east, north) for east in axes for north in axes)


def north_first(names: Sequence[str]) -> bool:
    """Whether the names start with latitude and longitude, or with northing and easting."""
    return _system_of(names[:2][::-1]) not in (None, "x")


def y_first(names: Sequence[str]) -> bool:
    return _system_of(names[:2][::-1]) == "x"


def _system_of(names: Sequence[str]) -> str | None:
    """The system of two names, if the first points east and the second north."""
    east, north, *_ = [*map(axis, names), None, None]
    if east and north and (east[:2], north[:2]) == (("degrees", 0), ("degrees", 1)):
        return "degrees" if east.unknown <= north.unknown or north.unknown <= east.unknown else None
    return east.system if east and are_partners(east, north) else None


def points_back(name: str) -> bool:
    """Whether a longitude is said to count west, or a latitude south."""
    return re.search(r"(?i)(?<![a-z])(w|west|s|south)\W*$", name) is not None


def is_vertical(name: str) -> bool:
    """Whether a name is no more than a depth or an elevation."""
    own = set(words(name)) - known.NEUTRAL - known.DATUMS
    return bool(own) and own <= known.DEPTHS | known.ELEVATIONS | known.HEIGHTS | {"z"}


def is_hole(name: str) -> bool:
    """Whether a column names drill holes."""
    return role(name) == Role.LABEL and bool(known.HOLES.intersection(words(name)))


def is_error_of(name: str, other: str) -> bool:
    """As "flux_err" is of "flux"."""
    rest = tuple(word for word in words(name) if word not in known.ERRORS | known.SPREADS)
    return role(name) == Role.ERROR and bool(rest) and rest == words(other)
