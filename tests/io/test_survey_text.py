"""Marks between survey lines, and coordinates written as angles."""

import numpy as np
import pytest

from gensym import GensymWarning, InputError
from gensym.io.columns import points, samples
from gensym.io.table import read_table

ROWS = [[1.5, 2, 3], [4, 5.5, 6], [7, 8, 9.5]]


@pytest.fixture
def table(tmp_path):
    def table(text, **options):
        (tmp_path / "data").write_text(text, "utf-8")
        return read_table(tmp_path / "data", **options)

    return table


def numbers(found):
    return np.hstack([found.sites, found.values]).tolist()


MARKS = ["Line 20", "Tie 3", "> track 2", ">", "> 12", ">2", "> -Z1300 -L'a'", "  LINE  L1020.1"]
MARKS += ["Line 20,,", "Line: 7", "line_7", "Line\t20", "Line,20", '"Line 20"', "Profile A"]
MARKS += ["Line 20 Flight 3", "Tie line 3 (north)", "Line 20, flown 2020-01-05", "Track #4"]


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize(
    ("delimiter", "header"), [(",", "x,y,mag\n"), (" ", "# x,y,mag\n"), ("\t", "")]
)
def test_marks_between_lines_are_skipped(table, mark, delimiter, header):
    rows = "".join(f"@\n{','.join(map(str, row))}\n" for row in ROWS)
    found = samples(table((header + rows).replace(",", delimiter).replace("@", mark)))
    assert (numbers(found), found.value_names) == (ROWS, ["mag" if header else ""])
    assert (found.lines - bool(header)).tolist() == [2, 4, 6]


def test_geosoft_xyz(table):
    text = """/ ------------------------------
/ XYZ EXPORT [01/05/2020]
/ DATABASE   [.\\survey.gdb]
/
/        X        Y      MAG      FID
/========= ======== ======== ========
/
//Flight 3
//Date 2020/01/05
Line  10
       1.5        2        3       10
         2        2        *       11
         4      5.5        6       12
Tie  900
         7        8      9.5       13
"""
    with pytest.warns(GensymWarning, match=r"left out 1 row .*line 12"):
        found = samples(table(text))
    assert (numbers(found), found.value_names) == (ROWS, ["MAG"])


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize("start", ["Line,20", "L20", "Line20", "Tie,3,A"])
def test_rows_that_start_like_a_mark_are_data(table, start, delimiter):
    header = ",".join(["id"] * (start.count(",") + 1)) + ",x,y,z\n"
    text = header + "".join(f"{start},{','.join(map(str, row))}\n" for row in ROWS)
    assert numbers(samples(table(text.replace(",", delimiter)))) == ROWS


@pytest.mark.parametrize(
    "row", [">5 2 3", "4 5", "l.5 2", "Line 20 1.5", "Line 2 3", "7", "oops 7"]
)
def test_a_damaged_row_is_no_mark(table, row):
    with pytest.raises(InputError, match="line 4"):
        samples(table(f"x y z\nLine 1\n1 2 3\n{row}\n4 5 6\n7 8 9\n"))


@pytest.mark.parametrize("delimiter", [" ", ", "])
def test_a_header_or_a_row_with_gaps_is_no_mark(table, delimiter):
    text = "Line,X,Y,MAG\nLine1,NA,NaN,5\nLine1,W71.2,S33.5,6\nLine2,W71.3,S33.4,7\n"
    with pytest.warns(GensymWarning, match="left out 1 row"):
        found = samples(table(text.replace(",", delimiter)))
    assert (numbers(found), found.value_names) == ([[-71.2, -33.5, 6], [-71.3, -33.4, 7]], ["MAG"])


def test_an_unknown_mark_is_reported_and_hides_no_header(table):
    with pytest.warns(GensymWarning, match="text without numbers on lines 2, 4"):
        found = samples(table("v y x\nL10\n3 2 1.5\nL20\n6 5.5 4\n9.5 8 7\n"))
    assert numbers(found) == ROWS


def test_a_first_line_of_counts(table):
    rows = "".join(f"{k / 8} {k % 3} {k}\n" for k in range(20))
    with pytest.warns(GensymWarning, match=r"skipped line 1 \(3 20 16\)"):
        assert samples(table("3 20 16\n" + rows)).lines[0] == 2
    assert len(samples(table("3 1 20\n" + rows)).sites) == 21


SOUTH_WEST = [
    ("33.51S", "71.2W"),
    ("33.51 S", "71.2 W"),
    ("S33.51", "W71.2"),
    ("S 33.51", "W 71.2"),
    ("33.51°S", "71.2°W"),
    ("33.51° S", "71.2° W"),
    ("33,51 S", "71,2 W"),
    ("-33.51S", "-71.2°E"),
    ("33°30'36\"S", "71°12'00\"W"),
    ("33° 30′ 36″ S", "71º 12’ 0’’ W"),
    ("33°30.6'S", "71°12'W"),
    ("S33 30.6", "W071 12.000"),
    ("33 30 36 S", "71 12 00 W"),
    ("33:30:36S", "71:12:00W"),
    ("33-30-36.0S", "071-12-00.0W"),
    ("33d30m36sS", "71d12m0sW"),
]
UNLETTERED = [("-33.51°", "−71.2°"), ("-33°30'36\"", "-71°12'"), ("-33:30:36", "-71:12")]
UNLETTERED += [("33.51s", "71.2w"), ("-33 30 36", "-71 12 0"), ("33:30:36s", "71:12:00w")]


@pytest.mark.parametrize(("lat", "lon"), SOUTH_WEST + UNLETTERED)
@pytest.mark.parametrize("delimiter", ";\t")
def test_angles_under_a_header(table, lat, lon, delimiter):
    text = "lat;lon;t\n" + f"{lat};{lon};5\n" * 2 + "0°30'N;9.91E;6\n"
    found = samples(table(text.replace(";", delimiter)))
    np.testing.assert_allclose(found.sites, [[-71.2, -33.51]] * 2 + [[9.91, 0.5]], rtol=1e-15)


@pytest.mark.parametrize(("lat", "lon"), SOUTH_WEST)
@pytest.mark.parametrize("delimiter", "; ")
@pytest.mark.parametrize("header", ["", "lat;lon;t\n"])
def test_letters_tell_latitude_from_longitude(table, lat, lon, delimiter, header):
    found = samples(table((header + f"{lat};{lon};5\n{lat};{lon};6\n").replace(";", delimiter)))
    np.testing.assert_allclose(numbers(found), [[-71.2, -33.51, 5], [-71.2, -33.51, 6]], rtol=1e-15)
    assert (found.axis_kind, found.value_names) == ("geographic", ["t" if header else ""])


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW,t\n33.51,S,71.2,W,5\n0.5,N,9.91,E,6\n",
        "lat,lon,NS,EW,t\n33.51,71.2,S,W,5\n0.5,9.91,N,E,6\n",
        "lat_deg,lat_min,h,lon_deg,lon_min,h,t\n33,30.6,S,71,12,W,5\n0,30,N,9,54.6,E,6\n",
        "id lat lon t\n7 S 33.51 W 71.2 5\n8 N 0.5 E 9.91 6\n",
        "5,33.51S,71.2W\n6,0.5N,9.91E\n",
        "x,y,t\n71.2W,33.51S,5\n9.91E,0.5N,6\n",
        "lon,lat,t\n-7.12E1,-3351E-2,5\n9.91E,.5,6\n",
    ],
)
def test_other_places_for_the_letters(table, text):
    expected = [[-71.2, -33.51, 5], [9.91, 0.5, 6]]
    np.testing.assert_allclose(numbers(samples(table(text))), expected, rtol=1e-15)


def test_a_sign_before_zero_degrees(table):
    assert points(table("lon,lat\n-0°30',0°15'S\n"), ["lon", "lat"])[0].tolist() == [[-0.5, -0.25]]


def test_letters_on_a_projected_grid(table):
    found = samples(
        table("easting,northing,slope\n512345E,6123456 N,35°\n512346 mE,6123457mN,40°\n")
    )
    assert numbers(found) == [[512345, 6123456, 35], [512346, 6123457, 40]]


def test_names_of_samples_are_not_angles(table):
    assert numbers(samples(table("S1,W1,1.5,2,3\nS2,W2,4,5.5,6\nS3,W3,7,8,9.5\n"))) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat,power\n1,2,12 W\n3,4,15 W\n", "'12 W'"),
        ("force,power,t\n5 N,12 W,1\n6 N,15 W,2\n", "'5 N'"),
        ("power,t\n12 W,1\n15 W,2\n", "'12 W'"),
        ("x,t\n12 s,1\n15 s,2\n", "'12 s'"),
        ("lon,lat,t\n33S,71W,1\n34S,72W,2\n", "lon holds latitudes"),
        ("lon,lat,t\n1E,2N,1\n3E,4N,2\n5N,6N,3\n", "'5N' .line 4"),
        ("lon,lat,t\n1E,2N,1\n3E,95N,2\n", "'95N' .line 3"),
        ("lon,lat,t\n1E,2N,1\n3E,4°75'N,2\n", "line 3"),
        ("lon,lat,t\n1E,2N,1\n3E,N4S,2\n", "line 3"),
        ("lon,lat,t\n07112.5W,3330.6S,1\n07112.6W,3330.7S,2\n", "line 2.* valid angle"),
        ("lon,lat,t\n1E,2N,1\n3O,4N,2\n", "'3O'"),
    ],
)
def test_what_is_no_angle_is_refused(table, text, cause):
    with pytest.raises(InputError, match=cause):
        samples(table(text))
