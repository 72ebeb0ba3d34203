"""Any bytes give a result or a GensymError. `fuzz.py` runs the same properties for longer."""

import bz2
import copy
import gzip
import io
import json
import lzma
import re
import tarfile
import tempfile
import warnings
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gensym
from gensym.io.columns import points, samples
from gensym.io.table import read_table

MODELS = sorted((Path(__file__).parent / "fixtures").rglob("*.gensym"))
TABLES = [
    b'"x","y","z"\n1.5,2,3\n4,5e3,MISS\n7,8,9\n',
    b"Title\nx;y;z\n1,5;2;3\n4;5.000,5;6\n",
    b"Title\n3\nx\ny\nz\n1 2 3\n4 5 6\n",
    "# x y z\n1\t2\t3\n4\t5\t6\n".encode("utf-16"),
    b"/ x y mag\nLine 1\n1 2 3\n> 2\n4 5 *\n7 8 9\n",
    "lat;lon;t\n33°30'36\"S;W71.2;1\n0,5 N;9.91E;2\n".encode(),
    b"33 30.5 S 71 12 W 1\n0 30 N 9 54.6 E 2\n",
    b"hole,east,north,lon,lat,depth,v,v_err\n" + b"A,1,2,3,4,5,6,7\nA,1,2,3,4,8,9,1\n" * 2,
    np.lib.format.magic(1, 0)
    + b"\x36\0{'descr':'<f8','fortran_order':False,'shape':(2,3),} \n"
    + np.arange(6.0).tobytes(),
]
TOKENS = [*'019.,;|\t \n\r"#%-+eDx(\0\x0c\x85−٣', "\n", "\n", "1", "NA", "234", "1e999", "y", "id"]
TOKENS += [*"NSEW°':>=/{[", "Line "]
POINTS = {
    "type": "FeatureCollection",
    "crs": {"properties": {"name": "EPSG:4326"}},
    "features": [
        {"type": "Feature", "geometry": geometry, "properties": {"v": 1.5, "name": "a"}}
        for geometry in [
            {"type": "Point", "coordinates": [1, 2.5, 3]},
            {"type": "MultiPoint", "coordinates": [[4, 5], [6, 7]]},
            {"type": "GeometryCollection", "geometries": [None]},
        ]
    ],
}
ODD_VALUES = [None, True, 0, -1, 1, 7, 2**70, -2.5, 1e300, "", "auto", [], [[1]], {}]
ODD_VALUES += [{"array": 0}, {"array": 2}, {"float": "nan"}, {"float": "inf"}, {"dict": {}}]
ODD_VALUES += [1e-300, 0.5, 1999]
ODD_ARRAYS = [
    *(lambda a, kind=kind: a.astype(kind) for kind in ["f2", "f4", "f8", "i8", "u1", "?", "c16"]),
    *(lambda a, shift=shift: a + np.array(shift) for shift in [1, -1, 10**9, np.nan, 1e308]),
    lambda a: a[:-1],
    lambda a: a[:0],
    lambda a: a[..., :-1],
    lambda a: a[::-1],
    lambda a: a[None],
    lambda a: a * 0,
    lambda a: a * 1e-300,
    lambda a: a * 1e300,
    lambda a: np.concatenate([a, a]),
    np.asfortranarray,
    np.ravel,
]


@contextmanager
def file_of(content):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "input").write_bytes(content)
        yield path


@st.composite
def spliced(draw, originals):
    content = draw(st.sampled_from(originals))
    patches = st.binary(max_size=4) | st.sampled_from(TOKENS).map(str.encode)
    for patch in draw(st.lists(patches, min_size=1, max_size=4)):
        place = draw(st.integers(0, len(content)))
        end = place + draw(st.sampled_from([len(patch), len(patch), 0, 9]))
        content = content[:place] + patch + content[end:]
    return content


def check_table(content):
    with file_of(content) as path, suppress(gensym.GensymError):
        table = read_table(path)
        with suppress(gensym.GensymError):
            assert points(table, ["x", "y"])[0].shape == (len(table.lines), 2)
        found = samples(table)
        assert len(found.sites) == len(found.values) == len(found.lines) > 0
        assert np.isfinite(found.sites).all() and np.isfinite(found.values).all()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook_parts():
    book = openpyxl.Workbook()
    for row in [["Rain"], ["x", "y", "v", "w"], [1, 2.5, "3,5", "=C3"], [None, 5, 6, True]]:
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.create_sheet().append(["Year", 2020])
    book.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        # The parts that hold the time of day would change the examples from run to run.
        return {name: archive.read(name) for name in archive.namelist() if "core" not in name}


def packed_tables():
    entry = tarfile.TarInfo("a.csv")
    entry.size = len(text := TABLES[0])
    archives = [zipped({"a.csv": text, "b.txt": b"About"}), entry.tobuf() + text, zipped(PARTS)]
    return [
        gzip.compress(text, mtime=0),
        lzma.compress(text, preset=0),
        bz2.compress(text),
        *archives,
    ]


PARTS = workbook_parts()


@given(spliced(TABLES) | st.lists(st.sampled_from(TOKENS)).map("".join).map(str.encode))
def test_any_table(content):
    check_table(content)


@given(spliced(packed_tables()) | spliced(TABLES).map(gzip.compress))
def test_any_archive(content):
    check_table(content)


@given(st.sampled_from(["xl/worksheets/sheet1.xml"] * 9 + [*PARTS]), st.data())
def test_any_workbook(name, data):
    """A sound archive with a part changed: a few bytes of it, or one value in its XML."""
    slots = [match.span() for match in re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', PARTS[name])]
    if data.draw(st.booleans()):
        start, end = data.draw(st.sampled_from(slots))
        value = data.draw(st.sampled_from([*TOKENS, "", "s", "str", "e", "ZZ9", "A1:D99", "B0"]))
        part = PARTS[name][:start] + value.encode() + PARTS[name][end:]
    else:
        part = data.draw(spliced([PARTS[name]]))
    check_table(zipped(PARTS | {name: part}))


@given(
    spliced([json.dumps(POINTS).encode()]) | st.deferred(lambda: changed(POINTS)).map(str.encode)
)
def test_any_geojson(content):
    check_table(content)


@given(
    st.lists(st.tuples(*[st.floats(-1e19, 1e19)] * 3), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], [["x", "y", "z"]], [["Rain"], ["x", "y", "z"]]]),
)
def test_written_numbers_are_read_back(rows, marks, encoding, newline, header):
    delimiter, point = marks
    cells = [[repr(number).replace(".", point) for number in row] for row in rows]
    text = newline.join(map(delimiter.join, header + cells))
    with file_of(text.encode(encoding)) as path:
        found = samples(read_table(path, decimal=point))
    assert np.hstack([found.sites, found.values]).tolist() == [list(row) for row in rows]


def places(node):
    """Every (container, key) in a JSON document."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


@st.composite
def changed(draw, original):
    """A JSON document with one value replaced or left out."""
    document = copy.deepcopy(original)
    node, key = draw(st.sampled_from(list(places(document))))
    if draw(st.integers(0, 5)):
        node[key] = draw(st.sampled_from(ODD_VALUES))
    else:
        del node[key]
    return json.dumps(document)


@st.composite
def tampered(draw):
    """A sound archive with one value or array changed, so that no checksum gives it away."""
    with zipfile.ZipFile(draw(st.sampled_from(MODELS))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if draw(st.booleans()):
        members["model.json"] = draw(changed(json.loads(members["model.json"])))
    else:
        name, change = draw(st.sampled_from(list(members)[1:])), draw(st.sampled_from(ODD_ARRAYS))
        array, stream = np.load(io.BytesIO(members[name])), io.BytesIO()
        with np.errstate(all="ignore"):
            np.save(stream, change(np.atleast_1d(array)))
        members[name] = stream.getvalue()
    return zipped(members)


@given(tampered() | st.deferred(lambda: spliced([path.read_bytes() for path in MODELS])))
@pytest.mark.ci
def test_any_model(content):
    with file_of(content) as path, suppress(gensym.GensymError):
        model = gensym.load(path)
        targets = np.linspace(0, 1, 3 * model.n_features_in_).reshape(3, -1)
        assert len(model.predict(targets)) == len(model.gradient(targets)) == 3
