"""Files as surveys deliver them go through `gensym fit` unedited."""

import lzma
from pathlib import Path

import numpy as np
import pytest

PLANE = ["--method", "rbf", "--kernel", "thin_plate", "--no-geographic", "--at", "at.csv"]
SITES = np.random.default_rng(0).integers(1000, 2000, (15, 2)) / 100


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x,y,mag,line_number", "{x},{y},{v},{line}"),
        ("lon,lat,v_up,std_up", "{x},{y},{v},0.{line}"),
        ("Point,Northing,Easting,Elevation,Code", "{k},{y},{x},{v},{line}"),
        ("lat_deg,lon_deg,temp", "{y},{x},{v}"),
        ("LAT_DD,LONG_DD,elev,temp", "{y},{x},{k}0,{v}"),
        ("station_latitude_deg,station_longitude_deg,elevation_m,t", "{y},{x},{k}0,{v}"),
        ("Survey\n4\nNumber\nXlocation in meter\nYlocation in meter\nV", "{k} {x} {y} {v}"),
        ("x y mag", "Line {line}\n{x} {y} {v}"),
        ("", "> track {line}\n{x}\t{y}\t{v}"),
        ("lat,lon,t", "{y}N,{x}E,{v}"),
    ],
)
def test_the_value_lands_where_it_was_measured(run, header, row):
    rows = [
        row.format(x=x, y=y, v=2 * x - y, k=k, line=20 + k // 5) for k, (x, y) in enumerate(SITES)
    ]
    Path("survey").write_bytes(lzma.compress("\n".join([header, *rows]).encode(), preset=0))
    Path("at.csv").write_text("16,13\n")
    status, out, err = run("fit", "survey", *PLANE)
    assert status == 0 and "warning" not in err
    assert float(out.split(",")[-1]) == pytest.approx(2 * 16 - 13)


def test_two_likely_values_are_both_named(run):
    np.savetxt("soil.txt", np.hstack([SITES, SITES**2]), header="x y zinc lead")
    Path("at.csv").write_text("16,13\n")
    assert (
        "took lead as the value, but it may as well be zinc" in run("fit", "soil.txt", *PLANE).err
    )
