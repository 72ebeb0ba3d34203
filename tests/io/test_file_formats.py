"""Workbooks, archives and GeoJSON give the same table as CSV, or a message with a way out."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import netcdf_file

from gensym import GensymWarning, InputError
from gensym.cli import main
from gensym.io.columns import points, samples
from gensym.io.readers import packing
from gensym.io.table import read_table
from gensym.support import limits

HEADER = ["longitude", "latitude", "rain"]
NUMBERS = [[1.234, -20, 300.25], [4, 50.5, 6e-30], [7, 8, 0.1 + 0.7]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *NUMBERS]).encode()


def workbook(*sheets, merged=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in zip("ABC", sheets, strict=False):
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def edited(book, old, new):
    """A workbook as another program would have written it."""
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    return zipped({name: content.replace(old, new) for name, content in members.items()})


def tarred(members):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


def feature(coordinates, kind="Point", **properties):
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def npy():
    np.save(stream := io.BytesIO(), np.rec.fromrecords(NUMBERS, names=HEADER))
    return stream.getvalue()


@pytest.fixture
def table(tmp_path):
    def table(content, **options):
        (tmp_path / "data").write_bytes(content)
        return read_table(tmp_path / "data", **options)

    return table


def numbers(found):
    return np.hstack([found.sites, found.values]).tolist()


SHEET = [HEADER, *NUMBERS]
BOOK = workbook(SHEET)
FEATURES = [feature([x, y], name="a\nb", rain=v, open=True, tags=[1]) for x, y, v in NUMBERS]
NOTES = [["Survey of 1978"], ["Year", 1978], ["Sites", 3], ["Contact", "nobody"]]
CLUTTER = {
    "set/README.txt": b"1 2 3\n4 5 6\n",
    "set/about.txt": b"Flown in 1978 by 2 crews.\nIt has 3 rows.\n",
    "set/fields.csv": b"name,unit\nrain,mm\n",
    "set/map.png": b"\x89PNG\0\0",
    "set/meta.json": b'{"rows": 3}',
    "__MACOSX/set/._rain.csv": b"\0\5\26\7",
    "set/.DS_Store": b"\0\0\0\1",
}
FORMS = {
    "gzip": gzip.compress(CSV),
    "gzip in two parts": gzip.compress(CSV[:30]) + gzip.compress(CSV[30:]),
    "xz": lzma.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "zip": zipped({"rain.csv": CSV}),
    "zip with clutter": zipped({**CLUTTER, "set/rain.csv": CSV}),
    "tar with clutter": tarred({**CLUTTER, "./set/rain.csv": CSV}),
    "compressed npy": gzip.compress(npy()),
    "compressed workbook": lzma.compress(BOOK),
    "zipped workbook": zipped({**CLUTTER, "rain.xlsx": BOOK, "~$rain.xlsx": b"lock"}),
    "zipped GeoJSON": zipped({**CLUTTER, "rain.json": collection(FEATURES)}),
    "workbook": BOOK,
    "titles": workbook([["Rain, 2020"], ["Year", 2020], [], *SHEET], merged=["A1:C1"]),
    "margins and units": workbook(
        [[], *([None, None, *row] for row in [HEADER, ["deg", "deg", "mm"], *NUMBERS])]
    ),
    "two rows of names": workbook(
        [["Place", None, "rain"], HEADER[:2], *NUMBERS], merged=["A1:B1", "C1:C2"]
    ),
    "a remark at the side": workbook([HEADER, [*NUMBERS[0], None, '# "wet"'], *NUMBERS[1:]]),
    "dates": workbook([[*HEADER, "on"], *([*r, datetime.date(2020, 1, 5)] for r in NUMBERS)]),
    "numbers as text": workbook([HEADER, NUMBERS[0], ["4", " 50.5", "6e-30"], NUMBERS[2]]),
    "commas as text": workbook([HEADER, [1.234, -20, "300,25"], *NUMBERS[1:]]),
    "text pasted in": workbook([[line] for line in CSV.decode().split()]),
    "notes first": workbook(NOTES, [], SHEET),
    "a hidden sheet": workbook([HEADER, [1, 2, 3], [4, 5, 6]], SHEET, hidden="A"),
    "a wrong dimension": edited(BOOK, b'ref="A1:C4"', b'ref="A1:A1"'),
    "a stored formula": edited(BOOK, b"<v>300.25</v>", b"<f>300+1/4</f><v>300.25</v>"),
    "GeoJSON": collection(FEATURES),
    "GeoJSON in UTF-16": collection(FEATURES).decode().encode("utf-16"),
    "GeoJSON with a mark": b"\xef\xbb\xbf" + collection(FEATURES),
    "a feature a line": "\n".join(map(json.dumps, FEATURES)).encode(),
    "a text sequence": "".join(f"\x1e{json.dumps(each)}\n" for each in FEATURES).encode(),
    "a list of features": json.dumps(FEATURES, indent=2).encode(),
    "properties as text": collection([feature([x, y], rain=str(v)) for x, y, v in NUMBERS]),
    "heights and a property": collection([feature([x, y, x], rain=v) for x, y, v in NUMBERS]),
    "other coordinates": collection(
        [feature([x, y], rain=v, x=y, y=v, longitude=0, latitude=0) for x, y, v in NUMBERS]
    ),
    "WGS 84": collection(FEATURES, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(table, form):
    found = samples(table(FORMS[form]))
    assert numbers(found) == NUMBERS
    assert (found.coordinate_names + found.value_names, found.axis_kind) == (HEADER, "geographic")
    assert points(table(FORMS[form]), HEADER[:2])[0].tolist() == [row[:2] for row in NUMBERS]


@pytest.mark.parametrize("form", ["workbook", "GeoJSON"])
def test_typed_numbers_have_no_decimal_mark(table, form):
    assert numbers(samples(table(FORMS[form], decimal=","))) == NUMBERS


def test_the_workbook_of_pandas(table):
    pd.DataFrame(NUMBERS, columns=HEADER).to_excel(stream := io.BytesIO(), engine="openpyxl")
    assert numbers(samples(table(stream.getvalue()))) == NUMBERS


def test_rows_are_numbered_as_in_the_sheet(table):
    with pytest.warns(GensymWarning, match=r"left out 2 rows .*rows 4, 5"):
        found = samples(table(workbook([["Rain"], [], HEADER, [1, 2], [1, 2, "#N/A"], *NUMBERS])))
    assert (found.noun, found.lines.tolist()) == ("row", [6, 7, 8])


def test_cells_merged_down_a_hole(table):
    rows = [["x", "y", "depth", "grade"], [1, 2, 5, 0.5], [None, None, 10, 0.7]]
    found = samples(table(workbook(rows, merged=["A2:A3", "B2:B3"])))
    assert numbers(found) == [[1, 2, 5, 0.5], [1, 2, 10, 0.7]]


def test_a_formula_with_no_result_matters_only_if_it_is_used(table):
    book = workbook([[*HEADER, "value"], *([*row, "=C2*2"] for row in NUMBERS)])
    for content in book, edited(book, b"</f><v />", b"</f><v>0</v>"):
        with pytest.raises(InputError, match=r"'=C2\*2' \(row 2, value\) is a formula.* save"):
            samples(table(content))
        assert numbers(samples(table(content), value="rain")) == NUMBERS


def test_a_formula_that_gives_an_empty_text_is_a_gap(table):
    book = edited(workbook([*SHEET, [1, 2, '=""']]), b'<c r="C5">', b'<c r="C5" t="str">')
    with pytest.warns(GensymWarning, match="left out 1 row"):
        assert numbers(samples(table(book))) == NUMBERS


def test_several_sheets(table):
    book = workbook([["n", "mean"], [1, 2], [3, 4]], SHEET, [HEADER, [1, 2, 3], [4, 5, 6]])
    with pytest.warns(GensymWarning, match="read sheet B, and not C, A. Choose with --sheet"):
        assert samples(table(book)).account.startswith("3 rows of sheet B;")
    for sheet in "c", "3":
        assert numbers(samples(table(book, sheet=sheet))) == [[1, 2, 3], [4, 5, 6]]
    assert len(table(zipped({"book.xlsx": book}), sheet="C").lines) == 2
    with pytest.raises(InputError, match=r"no sheet 'D'\. Its sheets are A, B, C"):
        table(book, sheet="D")


def test_one_point_beside_empty_sheets(table):
    assert points(table(workbook([], SHEET[:2], [])), HEADER[:2])[0].tolist() == [[1.234, -20]]


def test_several_members(table):
    archive = zipped({"a/north.csv": b"1,2,3\n4,5,6\n", "a/south.csv": CSV, **CLUTTER})
    with pytest.raises(InputError, match=r"several tables: a/north.csv, a/south.csv\. .*--sheet"):
        table(archive)
    assert samples(table(archive, sheet="south.csv")).account.startswith("3 rows of a/south.csv;")
    for content, cause in (archive, "one of its members"), (CSV, "Leave out --sheet"):
        with pytest.raises(InputError, match=cause):
            table(content, sheet="west.csv")


def test_the_third_coordinate_of_a_multipoint_is_its_value(table):
    found = samples(table(json.dumps({"type": "MultiPoint", "coordinates": NUMBERS}).encode()))
    assert (numbers(found), found.value_names) == (NUMBERS, ["elevation"])


def test_features_with_no_place_or_no_value(table):
    content = collection([feature(None, rain=1), *FEATURES, feature([1, 2], rain=None)])
    with pytest.warns(GensymWarning, match=r"left out 2 rows .*features 1, 5"):
        assert numbers(samples(table(content))) == NUMBERS
    assert np.isnan(points(table(content), ["x", "y"])[0]).sum(axis=1).tolist() == [2, 0, 0, 0, 0]


def test_a_projected_crs(table):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    found = samples(table(collection(FEATURES, crs=crs)))
    assert (found.coordinate_names, found.axis_kind) == (["x", "y"], "projected")


def encrypted():
    content = bytearray(zipped({"rain.csv": CSV}))
    content[content.index(b"PK\1\2") + 8] |= 1
    return bytes(content)


def netcdf():
    file = netcdf_file(stream := io.BytesIO(), "w")
    file.flush()
    return stream.getvalue()


SHAPEFILE = b"\0\0\x27\x0a" + bytes(96)
REFUSED = {
    "cut gzip": (FORMS["gzip"][:-9], "cut short"),
    "cut xz": (FORMS["xz"][:-9], "cut short"),
    "cut bzip2": (FORMS["bzip2"][:-9], "cut short"),
    "cut zip": (FORMS["zip"][:-30], "cut short"),
    "cut workbook": (BOOK[:2000], "cut short"),
    "cut GeoJSON": (collection(FEATURES)[:-9], "cut short .*line 1"),
    "changed zip": (zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"300", b"400"), "CRC"),
    "broken sheet": (edited(BOOK, b"</row>", b"</ro>"), "damaged"),
    "encrypted": (encrypted(), "encrypted.* password"),
    "bzip2 in zip": (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "other than deflate"),
    "nested": (gzip.compress(bz2.compress(lzma.compress(tarred({"a": FORMS["zip"]})))), "within"),
    "empty zip": (zipped({}), "no table"),
    "no table": (zipped(CLUTTER), "no table of numbers, but only .*about.txt"),
    "empty workbook": (workbook([]), "sheet A, it has no rows"),
    "only notes": (workbook(NOTES, NOTES), r"none of its sheets \(A, B\)"),
    "a date for a number": (workbook([*SHEET, [1, 2, datetime.date(2020, 5, 1)]]), "row 5, rain"),
    "line": (collection([*FEATURES, feature([[0, 0], [1, 1]], "LineString")]), "4 is a LineString"),
    "bad point": (collection([feature([1])]), "feature 1 is not a valid point"),
    "no points": (collection([]), "no points"),
    "other JSON": (b'[{"x": 1, "y": 2}]', "not GeoJSON"),
    "deep JSON": (b'{"a":' + b"[" * 10**5, "nested"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), r"\.xls\).* Save it as \.xlsx"),
    "ods": (zipped({"mimetype": b"", "content.xml": b""}), r"\.ods.* Save it as \.xlsx"),
    "shapefile": (SHAPEFILE, "shapefile.* ogr2ogr"),
    "zipped shapefile": (zipped({"a.shx": SHAPEFILE, "a.shp": SHAPEFILE}), "a.shp, it is a shape"),
    "kmz": (zipped({"doc.kml": b'<?xml version="1.0"?>\n<kml>1,2,3\n4,5,6'}), "KML.* ogr2ogr"),
    "Parquet": (b"PAR1\x15\x04", "Parquet.* CSV"),
    "NetCDF": (gzip.compress(netcdf()), "NetCDF.* CSV"),
    "GeoTIFF": (b"II*\0\x08\0\0\0", "GeoTIFF.* gdal_translate"),
    "web page": (b"<!DOCTYPE html>\n<p>404 1 2", "web page"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusals_name_the_format_and_the_way_out(table, form):
    content, cause = REFUSED[form]
    with pytest.raises(InputError, match=cause):
        samples(table(content))


@pytest.mark.parametrize("form", ["gzip", "xz", "bzip2", "zip", "workbook"])
def test_the_limit_on_the_unpacked_size(table, monkeypatch, form):
    monkeypatch.setattr(packing, "_TRUSTED_BYTES", 10)
    assert numbers(samples(table(FORMS[form]))) == NUMBERS
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match=r"unpacked size .* above the limit"):
        table(FORMS[form])


def test_the_command_line_reads_sites_and_points_alike(tmp_path, capsys):
    rows = [[x, y, 2 * x - y] for x, y in np.random.default_rng(0).random((12, 2)).tolist()]
    (tmp_path / "sites").write_bytes(workbook([["x", "y", "v"], *rows]))
    (tmp_path / "at").write_bytes(gzip.compress(collection([feature([0.5, 0.25])])))
    words = "fit", tmp_path / "sites", "--at", tmp_path / "at", "--method", "rbf"
    assert main([*map(str, words), "--kernel", "thin_plate"]) == 0
    assert float(capsys.readouterr().out.split(",")[-1]) == pytest.approx(0.75)


def test_text_is_read_without_openpyxl(tmp_path):
    (tmp_path / "data").write_bytes(FORMS["zip"])
    code = (
        "import pathlib, sys; from gensym.io.table import read_table; "
        "read_table(pathlib.Path(sys.argv[1])); sys.exit('openpyxl' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "data"]).returncode == 0
