"""Maps from the command line: the sphere, the grid's box and cells, the mask, and errors."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

import gensym
from gensym.cli import surface_plot

EXACT = ["--method", "rbf", "--kernel", "thin_plate"]


def table(result):
    assert result.status == 0, result.err
    return pd.read_csv(io.StringIO(result.out))


def esri(name):
    """The header, the x and y of each cell's centre, and the cells."""
    lines = Path(name).read_text().splitlines()
    header = {key: float(value) for key, value in map(str.split, lines[:6])}
    x = header["xllcenter"] + header["cellsize"] * np.arange(header["ncols"])
    y = header["yllcenter"] + header["cellsize"] * np.arange(header["nrows"])[::-1]
    return header, *np.meshgrid(x, y), np.loadtxt(lines[6:], ndmin=2)


@pytest.fixture(autouse=True)
def plane(run):
    x, y = np.random.default_rng(0).random((2, 40)) * [[10], [4]] - [[7], [1]]
    (frame := pd.DataFrame({"x": x, "y": y, "v": 2 * x - y})).to_csv("plane.csv", index=False)
    return frame


@pytest.fixture
def fiji(run):
    east, lat = np.random.default_rng(0).random((2, 60)) * 3 + [[178.5], [-18]]
    frame = pd.DataFrame({"lat_deg": lat, "lon_deg": (east + 180) % 360 - 180, "temp": east - 180})
    frame.to_csv("fiji.csv", index=False)
    return frame


@pytest.fixture
def panels(monkeypatch):
    """The axes of each picture, as it is saved."""
    found = []
    monkeypatch.setattr(surface_plot, "_MAP_PIXELS", 900)
    monkeypatch.setattr(surface_plot, "_SLICE_PIXELS", 100)
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, **_: (found.extend(figure.axes), Path(path).touch()),
    )
    return found


@pytest.mark.parametrize("coords", [[], ["--coords", "lat_deg,lon_deg"]])
def test_a_survey_across_the_date_line(run, fiji, panels, coords):
    words = "--grid", "7x5", "-o", "map.nc", "--plot", "map.png"
    assert "on the sphere" in run("fit", "fiji.csv", *EXACT, *coords, "--save", "m", *words).err
    assert run("predict", "m", "--grid", "7x5", "-o", "map.npy", "--plot", "map.png").status == 0
    with xarray.open_dataset("map.nc") as data:
        assert dict(data.temp.sizes) == {"lat_deg": 5, "lon_deg": 7} and data.lon_deg.axis == "X"
        assert data.lon_deg.min() > 178.5 and data.lon_deg.max() < 181.5
        assert data.lon_deg.units == "degrees_east"
        assert abs(data.temp - (data.lon_deg - 180)).max() < 0.01
        assert np.array_equal(np.load("map.npy"), data.temp)
    for panel in panels[::2]:
        assert panel.get_xlabel() == "lon_deg" and 2.5 < np.ptp(panel.get_xlim()) < 3.2
        assert "with 60 " in panel.get_title()


@pytest.mark.parametrize("flag", ["--geographic", "--no-geographic"])
def test_points_without_a_header_keep_the_order_of_coords(run, flag):
    lat, lon = np.random.default_rng(0).random((2, 30)) + np.array([[50], [7]])
    pd.DataFrame({"lat": lat, "lon": lon, "v": lon}).to_csv("a.csv", index=False)
    Path("at.txt").write_text("50.5 7.25\n50.2 7.75\n")
    run("fit", "a.csv", *EXACT, "--coords", "lat,lon", flag, "--save", "m")
    found = table(run("predict", "m", "--at", "at.txt"))
    assert list(found) == ["lat", "lon", "v"]
    np.testing.assert_allclose(found.v, [7.25, 7.75], atol=1e-3)
    np.testing.assert_allclose(gensym.load("m").gradient([[50.5, 7.5]]), [[0, 1]], atol=1e-2)
    run("predict", "m", "--cell", 0.25, "-o", "a.asc")
    _, x, _, cells = esri("a.asc")
    np.testing.assert_allclose(cells, x, atol=1e-2)


def test_the_sphere_is_declined_or_does_not_suit(run, fiji):
    declined = run("fit", "fiji.csv", *EXACT, "--no-geographic", "--grid", 3)
    assert np.ptp(table(declined).lon_deg) > 350 and "sphere" not in declined.err
    (fiji * 100).to_csv("km.csv", index=False)
    assert re.search("not fitting on the sphere.*line 2", run("fit", "km.csv", *EXACT).err)
    assert run("fit", "km.csv", "--geographic").status == 2
    Path("at.csv").write_text("lon,lat\n179,-17\n-17,179\n")
    assert "on line 3. Are the" in run("fit", "fiji.csv", *EXACT, "--at", "at.csv").err


@pytest.mark.parametrize("method", ["partition", "mls", "least-squares", "iamls"])
@pytest.mark.by_default(method=["partition", "mls", "least-squares"])
def test_other_methods_cross_the_date_line(run, fiji, method):
    words = "--method", method, "--geographic", "--bounds", "179.5,-179.5,-17,-16", "--grid", 4
    found = table(result := run("fit", "fiji.csv", *words))
    assert "On the sphere" in result.err
    np.testing.assert_allclose(found.temp, found.lon_deg - 180, atol=0.2)


def test_an_unnamed_globe(run):
    lon, height = np.random.default_rng(0).random((2, 150)) * [[360], [2]] - [[0], [1]]
    lat = np.degrees(np.arcsin(height))
    np.savetxt("globe.txt", np.column_stack([lon, lat, height]))
    assert "add --geographic" in run("fit", "globe.txt", *EXACT).err
    run("fit", "globe.txt", *EXACT, "--geographic", "--save", "m")
    found = table(run("predict", "m", "--grid", "5x3"))
    assert found.longitude.unique().tolist() == [0, 90, 180, 270, 360]
    assert found.latitude.unique().tolist() == [-90, 0, 90]
    for flags in ["--grid", 20], ["--grid", "40x7"], ["--cell", 10]:
        run("predict", "m", *flags, "-o", "globe.asc")
        _, x, y, cells = esri("globe.asc")
        assert 340 < np.ptp(x) < 360.001 and 80 < y.max() < 90.001 and -90.001 < y.min() < -80
        np.testing.assert_allclose(cells, np.sin(np.radians(y)), atol=1e-6)


@pytest.mark.parametrize(("grid", "rows"), [("37x37", 4), ("37x6", 6)])
def test_an_esri_grid_of_a_polar_survey_ends_at_the_pole(run, grid, rows):
    lon, lat = np.random.default_rng(0).uniform([-180, -89], [180, -65], (50, 2)).T
    pd.DataFrame({"lon": lon, "lat": lat, "v": lat}).to_csv("ice.csv", index=False)
    run("fit", "ice.csv", *EXACT, "--grid", grid, "-o", "ice.asc")
    np.testing.assert_allclose(esri("ice.asc")[2][::-1, 0], -90 + 10 * np.arange(rows))


@pytest.mark.parametrize(
    "bounds", [["--bounds", "-6,-2,-.5,2"], ["--bounds", -6, -2, -0.5, 2], ["--bounds=-6/-2/-.5/2"]]
)
def test_bounds_take_negative_numbers(run, bounds):
    found = table(run("fit", *bounds, "plane.csv", *EXACT, "--grid", 3))
    assert (found.x.unique().tolist(), found.y.unique().tolist()) == ([-6, -4, -2], [-0.5, 0.75, 2])


def test_cells_have_their_edges_on_multiples_of_their_size(run, plane):
    run("fit", "plane.csv", *EXACT, "--cell", 0.1, "-o", "map.asc")
    header, x, y, cells = esri("map.asc")
    assert header["cellsize"] == 0.1
    for centres, sites in (x, plane.x), (y, plane.y):
        edges = np.floor(10 * sites.min()) / 10, np.ceil(10 * sites.max()) / 10
        assert (centres.min() - 0.05, centres.max() + 0.05) == pytest.approx(edges)
    np.testing.assert_allclose(cells, 2 * x - y, atol=1e-9)


def test_bounds_are_the_outer_edges_of_cells(run):
    found = table(run("fit", "plane.csv", *EXACT, "--cell", "0.1x2", "--bounds", "0.1,0.4,1,2"))
    assert (found.x.tolist(), found.y.tolist()) == ([0.15, 0.25, 0.35], [2, 2, 2])


def test_the_mask_in_every_format(run, plane, panels):
    words = "--cell", 0.25, "--mask", 0.6
    found = table(run("fit", "plane.csv", *EXACT, *words, "--save", "m", "--plot", "m.png"))
    far = cdist(found[["x", "y"]], plane[["x", "y"]]).min(axis=1) > 0.6
    assert 0.1 < far.mean() < 0.9 and np.array_equal(found.v.isna(), far)
    assert abs(panels[0].images[0].get_array().mask.mean() - far.mean()) < 0.1
    for suffix in "asc", "npy", "nc":
        run("predict", "m", *words, "-o", f"map.{suffix}")
    header, _, _, cells = esri("map.asc")
    assert np.array_equal(cells[::-1].ravel() == header["NODATA_value"], far)
    assert np.array_equal(np.isnan(np.load("map.npy")).ravel(), far)
    with xarray.open_dataset("map.nc") as data:
        assert np.array_equal(np.isnan(data.v.values).ravel(), far)


@pytest.mark.parametrize(("mask", "radians"), [("0.2", np.radians(0.2)), ("25km", 25 / 6371.0088)])
def test_the_mask_on_the_sphere_is_an_arc(run, fiji, mask, radians):
    found = table(result := run("fit", "fiji.csv", *EXACT, "--grid", 30, "--mask", mask))
    arcs = haversine_distances(*(np.radians(f[["lat_deg", "lon_deg"]]) for f in (found, fiji)))
    assert np.array_equal(found.temp.isna(), arcs.min(axis=1) > radians)
    assert "degrees of arc of a site" in result.err


def test_errors_weight_the_rows(run, plane):
    sigma = np.where(np.arange(40) % 2, 0.01, 1)
    plane.assign(v=plane.v + np.random.default_rng(1).normal(0, sigma), s=sigma).to_csv("e.csv")
    words = "fit", "e.csv", "--value", "v", "--kernel", "thin_plate", "--at", "plane.csv"
    plain, weighted = (table(run(*words, *more)).v - plane.v for more in ([], ["--errors", "s"]))
    assert abs(weighted).max() < 0.03 < abs(plain).max()
    assert "honour --errors" in run(*words, "--errors", "s", "--method", "amls").err
    plane.assign(s=np.arange(40)).to_csv("e.csv")
    assert "none on line 2." in run(*words, "--errors", "s").err


def test_the_standard_deviation_in_every_format(run, plane, panels):
    plane.assign(v=np.sin(plane.x) + plane.y).to_csv("wave.csv", index=False)
    words = "--cell", 0.5, "--std"
    found = table(run("fit", "wave.csv", *EXACT, *words, "--save", "m", "--plot", "m.png"))
    expected = gensym.load("m").predict(found[["x", "y"]], return_std=True)
    np.testing.assert_allclose(found[["v", "v_std"]].T, expected)
    assert panels[1].get_title() == "Standard deviation"
    assert panels[1].images[0].get_array().mean() == pytest.approx(found.v_std.mean(), rel=0.3)
    for suffix in "asc", "npy", "nc":
        run("predict", "m", *words, "-o", f"map.{suffix}")
    grids = [esri(name)[-1][::-1].ravel() for name in ("map.asc", "map_std.asc")]
    np.testing.assert_allclose(grids, expected)
    np.testing.assert_allclose(np.load("map.npy").reshape(-1, 2).T, expected)
    with xarray.open_dataset("map.nc") as data:
        np.testing.assert_allclose(data.v_std.values.ravel(), expected[1])


@pytest.mark.parametrize(("coords", "count"), [("x", 1), ("x,y,z", 8)])
def test_pictures_of_curves_and_volumes_show_it_too(run, plane, panels, coords, count):
    plane.assign(z=np.cos(7 * plane.x)).to_csv("a.csv", index=False)
    words = "--coords", coords, "--value", "v", "--std", "--mask", 2, "--plot", "a.png"
    assert run("fit", "a.csv", *EXACT, *words).status == 0 and len(panels) == count


def test_suspects_are_named_by_their_lines_and_do_not_spoil_the_picture(run, plane, panels):
    plane.loc[3, "v"], plane.loc[9, "v"], plane.loc[20, "y"] = np.nan, 900, 5000
    plane.to_csv("bad.csv", index=False)
    result = run("fit", "bad.csv", "--kernel", "linear", "--grid", 3, "--plot", "bad.png")
    assert re.search("stray site.* line 22", result.err) and "--bounds" in result.err
    assert re.search("wild value.* line 11", result.err)
    assert np.ptp(panels[0].get_ylim()) < 4.5 and panels[0].images[0].get_clim()[1] < 100
    assert "38 of 39 sites" in panels[0].get_title()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--grid 3 --bounds 0,1,2", "4 numbers"),
        ("--grid 3 --bounds 0,1,nan,2", "4 numbers"),
        ("--grid 3 --bounds 0,0,5,5", "the least and the greatest x, then"),
        ("--bounds 0,1,0,1", "Add --grid"),
        ("--cell 0", "positive size"),
        ("--cell 1e-320", "coarser grid"),
        ("--cell 1x2 -o a.asc", "square cells"),
        ("--grid 3 --mask -1", "positive distance"),
        ("--grid 3 --mask 5km", "own units"),
        ("--std", "applies to predictions"),
        ("--std --grid 3 --method mls --save m", "honour --std. Use --method auto"),
        ("--std --grid 3 -o a.asc --save a_std.asc", "another output"),
    ],
)
def test_refusals_of_map_flags_write_nothing(run, words, cause):
    status, out, err = run("fit", "plane.csv", *words.split())
    assert (status, out) == (2, "") and cause in err.splitlines()[-1]
    assert len(list(Path().iterdir())) == 1


def test_the_second_esri_grid_never_replaces_the_input(run):
    before = Path("plane.csv").rename("a_std.asc").read_bytes()
    assert "also an input" in run("fit", "a_std.asc", "--std", "--grid", 3, "-o", "a.asc").err
    assert Path("a_std.asc").read_bytes() == before


def test_mars_has_no_jump(run, shared_data):
    words = "--geographic", "--grid", "361x19", "-o", "mars.npy"
    assert run("fit", shared_data / "mars370d.txt", *words).status == 0
    heights = np.load("mars.npy")
    np.testing.assert_allclose(heights[:, 0], heights[:, -1], atol=1e-6)
    steps = abs(np.diff(heights))
    assert steps[:, [0, -1]].max() < steps[:, 1:-1].max() and steps[[0, -1]].max() < 1e-6


def test_scotland_is_not_in_degrees(run, shared_data):
    result = run("fit", shared_data / "Scotland_Temperatures.csv", *EXACT)
    assert result.status == 0 and "not fitting on the sphere" in result.err
