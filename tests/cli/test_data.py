"""`fit` and `predict`."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gensym

EXACT = ["--method", "rbf", "--kernel", "thin_plate"]


@pytest.fixture(autouse=True)
def plane(run):
    x, y = np.random.default_rng(0).random((2, 40)) * [[10], [4]]
    frame = pd.DataFrame({"ID": range(40), "North": y, "East": x, r"=$\bad{$": 2 * x - y})
    frame.to_csv("plane.csv", sep=";", decimal=",", index=False)
    return frame


def test_fit_save_and_predict_on_a_grid(run, plane):
    fitted = run("fit", "plane.csv", *EXACT, "--grid", "5x3", "--save", "m", "--plot", "map.svg")
    assert "40 rows; coordinates East, North" in fitted.err
    assert r"=$\bad{$" in Path("map.svg").read_text()
    assert run("predict", "m", "--grid", "5x3") == (0, fitted.out, "")
    found = pd.read_csv(io.StringIO(fitted.out))
    assert list(found) == ["East", "North", r"'=$\bad{$"] and found.East.nunique() == 5
    assert found.North.agg(["min", "max"]).tolist() == pytest.approx(
        [plane.North.min(), plane.North.max()]
    )
    np.testing.assert_allclose(found.iloc[:, 2], 2 * found.East - found.North, atol=1e-9)


def test_points_keep_their_rows(run):
    Path("at.csv").write_text("name,NORTH,EAST\na,1,2\nb,NA,3\nc,3,7\n")
    result = run("fit", "plane.csv", *EXACT, "--at", "at.csv", "-o", "out.npy")
    assert "lack a coordinate" in result.err
    np.testing.assert_allclose(np.load("out.npy"), [3, np.nan, 11])


def test_duplicate_sites_are_named_by_their_lines(run):
    Path("twice.csv").write_text("x,y\n0,NA\n1,1\n2,5\n\n1,3\n3,0\n")
    result = run("fit", "twice.csv", *EXACT, "--grid", 3)
    assert "lines 3 and 6" in result.err
    assert float(result.out.splitlines()[1].split(",")[1]) == pytest.approx(2)


def test_a_method_reports_its_settings(run):
    assert run("fit", "plane.csv", "--method", "MLS").out.startswith("MLS on 40 sites: kernel ")


def test_swapped_coordinates_are_suspected(run):
    Path("at.txt").write_text("1 8\n2 9\n")
    assert "order and the units" in run("fit", "plane.csv", *EXACT, "--at", "at.txt").err


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.ci
def test_a_complex_model_from_python(run, dim):
    sites = np.random.default_rng(0).random((20, dim))
    gensym.RBF("cubic").fit(sites, sites[:, 0] * (1 + 2j)).save("m")
    found = pd.read_csv(io.StringIO(run("predict", "m", "--grid", 3, "--plot", "m.png").out))
    assert len(found) == 3**dim and Path("m.png").stat().st_size > 5000
    np.testing.assert_allclose(found.value_imag, 2 * found.x, atol=1e-9)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "./plane.csv"], "also an input"),
        (["--save", "link.csv"], "also an input"),
        (["-o", "a.csv", "--save", "a.csv"], "another output"),
        (["-o", "a.nc"], "--grid"),
        (["--grid", "3x3x3"], "2-D"),
        (["--at", "absent.csv"], "cannot read absent.csv"),
        (["--value", "[/b]"], "no column '[/b]'"),
        (["--kernel", "gausian"], "gaussian"),
    ],
)
def test_refusals_write_nothing(run, words, cause):
    before = Path("plane.csv").read_bytes()
    os.link("plane.csv", "link.csv")
    status, out, err = run("fit", "plane.csv", *words)
    assert (status, out) == (2, "") and cause in err.splitlines()[-1]
    assert Path("plane.csv").read_bytes() == before and len(os.listdir()) == 2


def test_a_table_is_not_a_model(run):
    assert "not a gensym model" in run("predict", "plane.csv", "--grid", 5).err


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_a_huge_grid_is_refused_in_little_memory():
    code = """import resource, sys, gensym.cli
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
sys.exit(gensym.cli.main(["fit", "plane.csv", "--grid", "1000000000x2"]))"""
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=env)
    assert result.returncode == 2 and "above the limit of 200,000,000" in result.stderr


def test_swiss_rainfall(run, shared_data):
    observed, full = shared_data / "sic_obs.dat", shared_data / "sic_full.dat"
    predicted = pd.read_csv(io.StringIO(run("fit", observed, "--at", full).out)).rainfall
    known, truth = (np.loadtxt(path, skiprows=6, delimiter=",") for path in (observed, full))
    held_out = ~np.isin(truth[:, 0], known[:, 0])
    assert np.sqrt(np.mean((predicted - truth[:, 3])[held_out] ** 2)) < 65


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["sic_obs.dat", "sic_full.dat", "Oise_Thickness.csv", "Scotland_Temperatures.csv"]
)
def test_published_files_go_through_unedited(run, shared_data, name):
    result = run("fit", shared_data / name, "--grid", 20, "-o", "map.npy", "--plot", "map.png")
    assert result.status == 0 and np.isfinite(np.load("map.npy")).all()
