import warnings

import numpy as np
import pytest

from gensym import InputError
from gensym.io.columns import points, samples
from gensym.io.table import read_table


@pytest.fixture
def table(tmp_path):
    def table(header):
        rows = np.random.default_rng(0).random((5, header.count(",") + 1))
        np.savetxt(tmp_path / "data.csv", rows, delimiter=",", header=header, comments="")
        return read_table(tmp_path / "data.csv")

    return table


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("x,y", "x y"),
        ("x,y,z", "x y z"),
        ("x,y,z,grade", "x y z grade"),
        ("zinc,Y,X,ID", "X Y zinc"),
        ("station_id,Lat,Lon,temp,elevation,error", "Lon Lat temp"),
        ("X[m],Y[m],depth,lon,lat", "X[m] Y[m] depth"),
        ("Northing,Easting,value,other", "Easting Northing value"),
        ("x1,x2,x3,x4,x5,y", "x1 x2 x3 x4 x5 y"),
        ("id,a,b,c", "a b c"),
    ],
)
def test_default_columns(table, header, chosen):
    found = samples(table(header))
    assert found.coordinate_names + found.value_names == chosen.split()


def test_columns_by_name_or_number(table):
    data = table("A,B (km),C,D,E")
    found = samples(data, "b, 1", "e,c")
    assert (found.coordinate_names, found.value_names) == (["B (km)", "A"], ["E", "C"])
    assert found.sites[:, 1].tolist() == data.numbers(0).tolist()


@pytest.mark.parametrize(
    ("header", "request_", "cause"),
    [
        ("a,b,c,d,e", (), "--coords and --value"),
        ("a", (), "--coords and --value"),
        ("a,b,c", ("a,q",), "no column 'q'.*a, b, c"),
        ("a,b,c", ("a,b", "a"), "twice"),
        ("a,b,b", ("a", "b"), "more than one"),
    ],
)
def test_unclear_columns(table, header, request_, cause):
    with pytest.raises(InputError, match=cause):
        samples(table(header), *request_)


def test_points_follow_the_names_of_the_model(table):
    assert points(table("id,V,U,rain"), ["u", "v"])[1].endswith("U, V")
    assert points(table("id,y,x,rain"), ["", ""])[1].endswith("x, y")
    assert points(table("longitude,latitude"), ["lat", "lon"])[1].endswith("latitude, longitude")
    for header, names in [("a,b,c", "uv"), ("v,w", "uv"), ("u", "uv"), ("x,y", "yw")]:
        with pytest.raises(InputError, match="needs 2 coordinates named"):
            points(table(header), list(names))


@pytest.mark.parametrize(
    ("name", "account"),
    [
        ("sic_obs.dat", "100 rows; coordinates X, Y; value rainfall;"),
        ("sic_full.dat", "467 rows; coordinates X, Y; value rainfall;"),
        ("Oise_Thickness.csv", "1,025 rows; coordinates X, Y; value Thickness;"),
        ("Scotland_Temperatures.csv", "151 rows; coordinates Longitude, Latitude; value January"),
    ],
)
def test_published_files(shared_data, name, account):
    with warnings.catch_warnings(action="ignore"):
        assert samples(read_table(shared_data / name)).account.startswith(account)
