import csv

import numpy as np
import pytest
import xarray

from gensym import InputError
from gensym.io.grid import Grid, counts_for, parse_counts
from gensym.io.writers import Predictions, check_format, write

BOX = np.array([[5e5, 10.0], [5e5 + 6, 11.0]])


def plane(grid, names=("x", "y", "z")):
    return Predictions(grid, (grid[:] @ [1 / 3, -1e6])[:, None], list(names))


@pytest.mark.parametrize(("suffix", "delimiter"), [(".csv", ","), (".TSV", "\t")])
def test_text_keeps_every_digit_and_runs_no_formula(tmp_path, suffix, delimiter):
    made = plane(Grid.over(BOX, (4, 3)), ["=1+1", "a,b", "Höhe"])
    write(path := tmp_path / f"out{suffix}", made)
    header, *rows = csv.reader(path.read_text("utf-8").splitlines(), delimiter=delimiter)
    assert header == ["'=1+1", "a,b", "Höhe"]
    assert np.array(rows, float).tolist() == np.hstack([made.points[:], made.values]).tolist()


def test_npy_is_indexed_as_an_image(tmp_path):
    write(tmp_path / "out.npy", plane(grid := Grid.over(BOX, (4, 3))))
    x, y = np.meshgrid(*grid.axes)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), x / 3 - 1e6 * y, rtol=1e-15)


def test_esri_header_places_every_cell(tmp_path):
    write(tmp_path / "out.asc", plane(Grid.over(BOX, (4, 3), square=True)))
    lines = (tmp_path / "out.asc").read_text().splitlines()
    header = {key: float(value) for key, value in map(str.split, lines[:6])}
    x = header["xllcenter"] + header["cellsize"] * np.arange(header["ncols"])
    y = header["yllcenter"] + header["cellsize"] * np.arange(header["nrows"])[::-1, None]
    cells = np.loadtxt(lines[6:])
    np.testing.assert_allclose(cells, x / 3 - 1e6 * y, rtol=1e-15)
    assert y.min() <= 10 and y.max() >= 11 and header["NODATA_value"] < cells.min()


def test_netcdf_opens_in_xarray(tmp_path):
    write(tmp_path / "out.nc", plane(Grid.over(BOX, (4, 3)), ["x/m", "x m", "°"]))
    with xarray.open_dataset(tmp_path / "out.nc") as data:
        assert data.v.dims == ("x_m_", "x_m") and data.v.long_name == "°"
        np.testing.assert_allclose(data.v, -1e6 * data.x_m_ + data.x_m / 3, rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "gridded", "dim", "cause"),
    [("a.xlsx", True, 2, "End it in"), ("a.nc", False, 2, "--grid"), ("a.asc", True, 3, "2-D")],
)
def test_unsuitable_formats(tmp_path, name, gridded, dim, cause):
    with pytest.raises(InputError, match=cause):
        check_format(tmp_path / name, gridded=gridded, dim=dim, columns=1)


def test_grid_counts():
    assert counts_for(parse_counts("20X30"), 2) == (20, 30)
    assert counts_for(parse_counts("20"), 3) == (20, 20, 20)
    for text in ["", "1x5", "-3x3", "2.5", "2x2x2", "9" * 5000, "100000x100000", "20000"]:
        with pytest.raises(InputError, match="grid"):
            counts_for(parse_counts(text), 2)
