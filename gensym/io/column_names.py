"""What a column's name says it holds. A name is split into words, and the words decide."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Literal, NamedTuple

AxisKind = Literal["geographic", "projected"]


class Role(IntEnum):
    """What a column is, from the likeliest to be the value to the least."""

    VALUE = 0  # it says so
    MEASUREMENT = 1  # any name that says nothing else
    HEIGHT = 2  # of the site, or of what was measured there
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


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Where a name has words of two systems, as in "x_lon" or "lat_N", the earlier one counts.
_SYSTEMS = {
    "degrees": (
        _set("lon long lng longitude longitud longitudine langengrad laengengrad geolaenge"),
        _set("lat latitude latitud latitudine breitengrad geobreite"),
    ),
    "easting": (
        _set("easting eastings rechtswert ostwert"),
        _set("northing northings hochwert nordwert"),
    ),
    "x": (_set("x"), _set("y"), _set("z")),
    "east": (_set("east est este leste ost"), _set("north nord norte")),
    "e": (_set("e"), _set("n")),
}
_UNITS = _set(
    "m km cm mm um ft feet foot usft meter meters metre metres kilometers kilometres mi miles px "
    "deg degs degree degrees dd dec decimal dms ddm in"
)
_FRAMES = _set(
    "coord coords coordinate coordinates coordenada coordonnee koordinate koord pos position loc "
    "location utm zone wgs nad etrs gda mga osgb bng itm lv rd lambert epsg crs grid map proj "
    "projected local geo gps gnss geom geometry centroid center centre mid midpoint collar axis "
    "properties"
)
_HOLES = _set("hole borehole drillhole bh dh bhid dhid well boring")
_SITES = _HOLES | _set(
    "station stations stn sta stat site sample point pt pnt object record rec waypoint wpt "
    "punkt punto ponto estacion pozo muestra"
)
_SERIES = _set(
    "line tie track trk flight flt profile transect traverse trace leg run pass survey cruise cast "
    "dive shot ping beam segment seg sequence seq fiducial event obs observation plot block core "
    "batch lab zone epsg srid utm orbit cycle scan frame node vertex sensor linie ligne linea"
)
_COUNTERS = _set("no nr num number numero nummer nbr index idx name identification identifier")
_IDENTIFIERS = _set("id fid oid gid uid uuid")
_ERRORS = _set("err errs std sd stdev stddev stderr sdev sde sdn sdu unc uncert uncertainty")
_SPREADS = _set("error errors sigma sig rms rmse hrms vrms accuracy precision variance fehler")
_FLAGS = _set("flag flags flg qc qa qf qflag dop hdop vdop pdop gdop sats nsat nsats satellites")
_CODES = _set("code type class classification category status quality fix mask desc description")
_DATES = _set("date time timestamp datetime year month epoch")
_TIMES = _DATES | _set(
    "day hour minute second seconds sec yr yyyy mo hr hh doy jd mjd julian utc gmt unix week "
    "yyyymmdd hhmmss datum zeit jahr fecha"
)
_BEARINGS = _set("heading course bearing azimuth dip pitch roll yaw")
_ELEVATIONS = _set("elev elevation ele alt altitude altitud rl masl cota hohe hoehe altimeter")
_HEIGHTS = _set("height hgt ht")
_DATUMS = _set(
    "ell ellipsoid ellipsoidal ortho orthometric msl amsl asl agl sea level above radar baro "
    "ground terrain antenna"
)
_DEPTHS = _set("depth dep md tvd tiefe profondeur profundidad from to")
# With one of these, a number, a time or a sigma is what was measured.
_QUANTITIES = _set("mach reynolds froude nusselt prandtl wave travel way per theta xx yy xy zz 0")

_NEUTRAL = _UNITS | _FRAMES | _SITES
_COMPASS = _set("e n w s east north west south")
_VOCABULARY = _NEUTRAL.union(
    *(words for system in _SYSTEMS.values() for words in system),
    *(_SERIES, _COUNTERS, _IDENTIFIERS, _ERRORS, _SPREADS, _FLAGS, _CODES, _TIMES),
    *(_ELEVATIONS, _HEIGHTS, _DATUMS, _DEPTHS),
)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name in lower case, less accents and what stands in brackets.

    >>> words("decimalLatitude"), words("XCOORD (m)"), words("UTM33N_E")
    (('decimal', 'latitude'), ('x', 'coord'), ('utm', '33', 'e'))
    """
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"(?i)(?<=\d\d)[ns](?![a-z])", "", name)  # the hemisphere of a UTM zone
    tokens = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[(\[].*?([)\]]|$)", " ", name))
    return tuple(word for token in tokens for word in _parted(token))


def _parted(token: str) -> list[str]:
    """One known word, or two that were run together, or else the parts of camel case."""
    word = token.casefold()
    if word in _VOCABULARY or len(word) > 60:
        return [word]
    for head, tail in ((word[:cut], word[cut:]) for cut in range(1, len(word))):
        # Short pieces meet by chance, as in "NOx".
        if {head, tail} <= _VOCABULARY and (len(word) > 3 or (head in "xyz" and tail in _UNITS)):
            return [head, tail]
    parts = _CAMEL.split(token)
    return [word] if len(parts) == 1 else [word for part in parts for word in _parted(part)]


def role(name: str) -> Role:
    """Any role but COORDINATE, which takes a pair of columns."""
    said = [word for word in words(name) if word not in _UNITS]
    if not said or name.strip() == "Se":  # selenium
        return Role.LABEL if name.strip() == "#" else Role.MEASUREMENT
    every, last = set(said), said[-1]
    if said in (["value"], ["values"]):
        return Role.VALUE
    if {said[0], last} & _IDENTIFIERS or said in (["row"], ["unnamed", "0"]):
        return Role.LABEL
    if every <= _SITES | _COUNTERS | {"code"} and said not in (["code"], ["number"], ["num"]):
        return Role.LABEL
    if every & _ERRORS or "se" in (said[0], last) or {"standard", "deviation"} <= every:
        return Role.ERROR
    if every & _FLAGS or last in _CODES or every <= _SERIES | _SITES | _COUNTERS:
        return Role.CODE
    if every & _QUANTITIES:
        return Role.MEASUREMENT
    if last in _COUNTERS - {"index"}:
        return Role.CODE
    if every & _SPREADS:
        return Role.ERROR if len(said) > 1 and not every & _set("x y z") else Role.CIRCUMSTANCE
    is_rate = bool(_UNITS.intersection(words(name)[-2:-1]))  # as in "rain_mm_year"
    if last in _set("weight weights") or (last in _DATES and not is_rate) or said[0] in _DATES:
        return Role.CIRCUMSTANCE
    if last in _TIMES and every <= _TIMES | _NEUTRAL | _SERIES | {"of"}:
        return Role.CIRCUMSTANCE
    return _spatial_role({word for word in every if not word.isdigit()})


def _spatial_role(every: set[str]) -> Role:
    own = every - _NEUTRAL - _SERIES
    if own & _ELEVATIONS and own <= _ELEVATIONS | _DATUMS:
        return Role.ELEVATION
    if own & _HEIGHTS and own <= _HEIGHTS | _DATUMS:
        return Role.HEIGHT if every <= _HEIGHTS else Role.ELEVATION
    if own & _ELEVATIONS:
        return Role.HEIGHT  # as in "water_elevation"
    if own and (own <= _BEARINGS or (own <= _DEPTHS and own & {"from", "to"})):
        return Role.CIRCUMSTANCE
    return Role.MEASUREMENT


def axis(name: str) -> Axis | None:
    """The coordinate that a name may be. Only a partner with the same words confirms it."""
    said = words(name)
    if set(said) & (_ERRORS | _SPREADS | _FLAGS | _IDENTIFIERS):
        return None
    for system, directions in _SYSTEMS.items():
        found = [way for way, known in enumerate(directions) if known.intersection(said)]
        if len(found) == 1:
            rest = set(said) - directions[found[0]] - _NEUTRAL - _COMPASS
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


def is_vertical(name: str) -> bool:
    """Whether a name is no more than a depth or an elevation."""
    own = set(words(name)) - _NEUTRAL - _DATUMS
    return bool(own) and own <= _DEPTHS | _ELEVATIONS | _HEIGHTS | {"z"}


def is_hole(name: str) -> bool:
    """Whether a column names drill holes."""
    return role(name) == Role.LABEL and bool(_HOLES.intersection(words(name)))


def is_error_of(name: str, other: str) -> bool:
    """As "flux_err" is of "flux"."""
    rest = tuple(word for word in words(name) if word not in _ERRORS | _SPREADS)
    return role(name) == Role.ERROR and bool(rest) and rest == words(other)
