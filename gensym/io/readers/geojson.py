"""The points of a GeoJSON file: a row for each, and a column for each property."""

import json
import re
from collections.abc import Iterator
from typing import Any

from gensym.errors import InputError
from gensym.io.cells import written
from gensym.io.readers.raw_table import RawTable, one_line
from gensym.support.checks import Array

# A sequence of features has one on each line, perhaps after a record separator.
_BETWEEN = re.compile(r"[\s\ufeff\x1e\x1a]*")
_START = re.compile(_BETWEEN.pattern + r'(\[\s*)?\{\s*"')
# EPSG numbers most geographic systems from 4000 to 4999. The others are recent national datums.
_IN_DEGREES = re.compile(r"CRS:?(84|83|27)|\b(4\d\d\d|631[89]|666[78]|670[56]|784[34])\b")
_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")


def is_json(data: bytes, encoding: str) -> bool:
    return _START.match(data[:4096].decode(encoding, "replace")) is not None


def read_geojson(text: str) -> RawTable:
    positions: list[list[Any]] = []
    records: list[dict[str, Any]] = []
    numbers: list[int] = []
    try:
        documents = list(_documents(text))
        for number, feature in enumerate(_features(documents), 1):
            properties = feature.get("properties")
            # A feature with no place keeps its row, as one with empty cells does in a table.
            for position in list(_positions(feature.get("geometry"), number)) or [[]]:
                positions.append(position)
                records.append(properties if isinstance(properties, dict) else {})
                numbers.append(number)
    except RecursionError:
        raise InputError("its JSON is nested too deeply to be GeoJSON.") from None
    if not any(positions):
        raise InputError("it is GeoJSON with no points.")

    keys = list(dict.fromkeys(key for record in records for key in record))
    axes = ["longitude", "latitude"] if _is_in_degrees(documents[0]) else ["x", "y"]
    names = axes + [f"properties.{key}" if key in axes else key for key in keys]
    columns = [_column(p[k] if p else None for p in positions) for k in (0, 1)]
    columns += [_column(record.get(key) for record in records) for key in keys]
    if any(position[2:] for position in positions):
        names.insert(2, "geometry.elevation" if "elevation" in keys else "elevation")
        columns.insert(2, _column(p[2] if p[2:] else None for p in positions))
    return RawTable(names, columns, numbers, "feature", geometry=(0, 1))


def _column(values: Iterator[object]) -> str | Array:
    return "\n".join(map(written, values))


def _documents(text: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(), 0
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, gap.end())
        except ValueError as error:
            raise InputError(f"its JSON is damaged or cut short ({str(error)[:100]}).") from None
        yield document


def _features(nodes: list[Any]) -> Iterator[dict[str, Any]]:
    for node in nodes:
        kind = node.get("type") if isinstance(node, dict) else None
        if isinstance(node, list):
            yield from _features(node)
        elif kind == "FeatureCollection" and isinstance(node.get("features"), list):
            yield from _features(node["features"])
        elif kind == "Feature" or (kind and {"geometry", "properties"} <= node.keys()):
            yield node
        elif kind in ("Point", "MultiPoint", "GeometryCollection", *_SHAPES):
            yield {"geometry": node}
        else:
            raise InputError("it is JSON, but not GeoJSON. Export it as GeoJSON points or as CSV.")


def _positions(geometry: Any, number: int) -> Iterator[list[Any]]:
    """Lists of two coordinates or more. An empty geometry has none."""
    match geometry:
        case None | {"coordinates": [] | None}:
            pass
        case {"type": "Point", "coordinates": [east, _, *_] as place} if not isinstance(east, list):
            yield place
        case {"type": "MultiPoint", "coordinates": [*places]}:
            for place in places:
                yield from _positions({"type": "Point", "coordinates": place}, number)
        case {"type": "GeometryCollection", "geometries": [*parts]}:
            for part in parts:
                yield from _positions(part, number)
        case {"type": kind} if kind in _SHAPES:
            raise InputError(
                f"feature {number} is a {kind}, and only points are read. "
                "Extract the vertices or the centroids in a GIS, and export those."
            )
        case _:
            shown = one_line(json.dumps(geometry)[:80])
            raise InputError(f"the geometry of feature {number} is not a valid point: {shown}.")


def _is_in_degrees(document: Any) -> bool:
    """RFC 7946 allows nothing else, but GIS programs still write the `crs` of its forerunner."""
    crs = document.get("crs") if isinstance(document, dict) else None
    return not crs or _IN_DEGREES.search(json.dumps(crs)) is not None
