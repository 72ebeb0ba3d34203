"""Writing predictions as CSV, TSV, .npy, an ESRI ASCII grid or NetCDF."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from gensym.errors import InputError
from gensym.io.grid import Grid
from gensym.support import progress
from gensym.support.checks import Array
from gensym.support.files import replacing
from gensym.support.text import printable

_BLOCK_ROWS = 2**15


class Predictions(NamedTuple):
    """Real values (n, m) at n points, with the names of the coordinates and then of the values."""

    points: Array | Grid
    values: Array
    names: list[str]
    on_sphere: bool = False  # whether a grid's axes are longitude and latitude


def check_format(path: Path, *, gridded: bool, dim: int, columns: int) -> None:
    """Refuse a file that could not hold the predictions, before any are made."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"cannot tell the format of {path}. End it in {', '.join(_WRITERS)}.")
    if suffix in (".asc", ".nc") and not gridded:
        raise InputError(f"a {suffix} file holds a grid. Add --grid or --cell, or write .csv.")
    if suffix == ".asc" and (dim, columns) != (2, 1):
        raise InputError("an ESRI grid holds one real value in 2-D. Write .nc or .csv.")


def write(path: Path, predictions: Predictions) -> None:
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](draft, predictions)


def write_rows(stream: TextIO, predictions: Predictions, delimiter: str = ",") -> None:
    """A header and a row for each point, with the digits that give each double back."""
    points, values, names, _ = predictions
    # A spreadsheet would run a name that starts like a formula.
    header = ["'" + name if re.match(r"\s*[-=+@]", name) else name for name in names]
    header = [printable(name) for name in header]
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerow(header)
    row = delimiter.join(["%r"] * len(names)) + "\n"
    for start in range(0, len(values), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        block = np.hstack([points[rows], values[rows]])
        stream.write((row * len(block) % tuple(block.ravel().tolist())).replace("nan", ""))
        if not stream.isatty():
            progress.report("writing", (start + len(block)) / len(values))


def _delimited(delimiter: str) -> Callable[[Path, Predictions], None]:
    def write_text(path: Path, predictions: Predictions) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_rows(stream, predictions, delimiter)

    return write_text


def _npy(path: Path, predictions: Predictions) -> None:
    points, values, *_ = predictions
    if isinstance(points, Grid):
        values = values.reshape(*points.shape, -1)
    with path.open("wb") as stream:
        np.save(stream, values[..., 0] if values.shape[-1] == 1 else values)


def _esri(path: Path, predictions: Predictions) -> None:
    grid, values, *_ = predictions
    assert isinstance(grid, Grid)
    x, y = (axis.tolist() for axis in grid.axes)
    cell = (x[-1] - x[0]) / (len(x) - 1) if grid.cell is None else float(grid.cell[0])
    known = np.isfinite(values)
    no_data = min(-9999.0, 2 * float(np.floor(values.min(where=known, initial=0))))
    with path.open("w", encoding="ascii") as stream:
        stream.write(
            f"ncols {len(x)}\nnrows {len(y)}\nxllcenter {x[0]!r}\nyllcenter {y[0]!r}\n"
            f"cellsize {cell!r}\nNODATA_value {no_data:.0f}\n"
        )
        for row in np.where(known, values, no_data).reshape(grid.shape)[::-1]:
            stream.write(" ".join(map(repr, row.tolist())) + "\n")


def _netcdf(path: Path, predictions: Predictions) -> None:
    from scipy.io import netcdf_file

    grid, values, names, on_sphere = predictions
    assert isinstance(grid, Grid)
    dim, keys = len(grid.axes), _identifiers(names)
    with netcdf_file(path, "w", version=2) as file:
        for key, axis in zip(keys, grid.axes, strict=False):
            file.createDimension(key, len(axis))
        arrays = [*grid.axes, *(column.reshape(grid.shape) for column in values.T)]
        for index, (key, name, array) in enumerate(zip(keys, names, arrays, strict=True)):
            variable = file.createVariable(key, "d", [key] if index < dim else keys[:dim][::-1])
            variable[:] = array
            variable.long_name = printable(name).encode()
            if index < dim <= 3:
                variable.axis = "XYZ"[index]
            if index >= dim:
                variable._FillValue = np.float64(np.nan)
            elif on_sphere:
                variable.units = ("degrees_east", "degrees_north")[index]


def _identifiers(names: list[str]) -> list[str]:
    """Distinct names that every NetCDF reader accepts."""
    keys: list[str] = []
    for name in names:
        key = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")[:200]
        key = key if key[:1].isalpha() else f"v{key}"
        while key in keys:
            key += "_"
        keys.append(key)
    return keys


_WRITERS = {
    ".csv": _delimited(","),
    ".tsv": _delimited("\t"),
    ".npy": _npy,
    ".asc": _esri,
    ".nc": _netcdf,
}
