"""Formats that are not read, each refused by its name and with a way out."""

import re
from collections.abc import Collection

from gensym.errors import InputError

# The members of an archive that hold its data, if no table does.
DATA_SUFFIXES = {
    ".shp",
    ".xls",
    ".nc",
    ".tif",
    ".tiff",
    ".gpkg",
    ".kml",
    ".gpx",
    ".parquet",
    ".asc",
}

_SAVE_AS = "Save it as .xlsx or CSV"
_OGR = "Convert it with: ogr2ogr -f GeoJSON points.geojson FILE"
_GDAL = "Convert it with: gdal_translate -of XYZ FILE points.xyz"
_EXPORT = "Export it as CSV or .npy"
_UNPACK = "Unpack it first"
_XML = rb"(?s)(\xef\xbb\xbf)?\s*(<\?xml.{0,400}?)?"

_STARTS = {
    rb"\xd0\xcf\x11\xe0": f"an old Excel workbook (.xls), or one with a password. {_SAVE_AS}",
    rb"\0\0\x27\x0a": f"a shapefile. {_OGR}",
    rb"(?s)\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0": f"the dBASE table of a shapefile. {_OGR}",
    rb"SQLite format 3\0": f"a GeoPackage or another SQLite database. {_OGR}",
    rb"fgb\x03": f"a FlatGeobuf file. {_OGR}",
    _XML + rb"<kml\b": f"a KML file. {_OGR}",
    _XML + rb"<gpx\b": f"a GPX file. {_OGR} waypoints (or track_points)",
    _XML + rb"<(?i:!doctype html|html)\b": "a web page. Download the data file itself",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML file. Export it as CSV or GeoJSON",
    rb"PAR1[\x15\0]": "a Parquet file. Export it as CSV: pandas.read_parquet(FILE).to_csv(...)",
    rb"ARROW1\0": "an Arrow or Feather file. Export it as CSV",
    rb"\x89HDF": f"an HDF5 or NetCDF file. {_EXPORT}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_EXPORT}",
    rb"II[*+]\0|MM\0[*+]": f"a GeoTIFF or another TIFF image. {_GDAL}",
    rb"(?i)\s*ncols[ \t]+\d+\s": "an ESRI grid. Export it as rows of x, y and value",
    rb"DSAA\s|DS[BR]B": f"a Surfer grid. {_GDAL}",
    rb"(?s)LASF.{0,20}\0": "a LAS or LAZ point cloud. Export it as rows of x, y and z",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_EXPORT}",
    rb"\x80[\x02-\x05]": f"a pickle, which could run code if it were read. {_EXPORT}",
    rb"%PDF-": "a PDF document. Copy its table into a spreadsheet",
    rb"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"\x1f\x9d": f"compressed as a .Z file. {_UNPACK}",
}
_CONTAINERS = {
    ("mimetype", "content.xml"): f"an OpenDocument file, such as .ods. {_SAVE_AS}",
    ("xl/workbook.bin",): f"an Excel workbook in the binary .xlsb format. {_SAVE_AS}",
    ("Index/Document.iwa",): f"a Numbers spreadsheet. {_SAVE_AS}",
    ("word/document.xml",): "a Word document. Copy its table into a spreadsheet",
    ("model.json", "0.npy"): "a saved model. Give it to gensym predict",
}


def refuse_format(data: bytes) -> None:
    for start, kind in _STARTS.items():
        if re.match(start, data[:1024]):
            raise InputError(f"it is {kind}.")


def refuse_container(members: Collection[str]) -> None:
    """Some formats are zip archives, and are known by the names of their members."""
    for marks, kind in _CONTAINERS.items():
        if all(mark in members for mark in marks):
            raise InputError(f"it is {kind}.")
