"""The floors in pyproject.toml are true. This installs packages, so it needs a package index."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = [PROJECT["optional-dependencies"][name] for name in ("dask", "sklearn", "xarray")]
REQUIREMENTS = [*PROJECT["dependencies"], *(line for extra in EXTRAS for line in extra)]

PROGRAM = """
from pathlib import Path

import dask.array as da
import numpy as np
import openpyxl
import scipy.linalg
import threadpoolctl
from sklearn.model_selection import cross_val_score

import gensym
from gensym.io.table import read_table

libraries = [found["filepath"] for found in threadpoolctl.threadpool_info()]
assert all(any(owner in path for path in libraries) for owner in ("numpy", "scipy")), libraries

X = np.random.default_rng(0).random((3000, 2))
y = np.sin(3 * X[:, 0]) * X[:, 1]
k = gensym.derive("gaussian", 2, 4)
sums = [gensym.kernel_sum(k, X, y, X, scale=0.1, method=m) for m in ("direct", "nfft", "taylor")]
assert np.allclose(sums[1:], sums[0], rtol=0, atol=1e-8)

model = gensym.PartitionOfUnity("cubic").fit(da.from_array(X, 1000), da.from_array(y, 1000))
assert np.allclose(model.predict(X), y, atol=1e-6)
assert cross_val_score(gensym.RBF("cubic"), X[:300], y[:300]).min() > 0.99
grid = gensym.MLS().fit(X, y).predict_grid([0.4, 0.5], [0.5], as_xarray=True)
assert grid.dims == ("x", "y")

book = openpyxl.Workbook()
for row in [["Rain"], ["x", "y", "mm", "twice"], [1, 2.5, 3, "=C3*2"], [None, 5, 6, "=C4*2"]]:
    book.active.append(row)
book.active.merge_cells("A3:A4")
book.save("rain.xlsx")
table = read_table(Path("rain.xlsx"))
assert [table.numbers(k).tolist() for k in range(3)] == [[1, 1], [2.5, 5], [3, 6]]
assert table.columns[3].startswith("=C3*2")
"""


def test_every_dependency_has_a_floor():
    assert all(">=" in line for line in REQUIREMENTS)


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest have no wheels for this Python")
def test_the_oldest_versions_run_the_demo_and_a_verdict(tmp_path):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["GENSYM_CACHE_DIR"] = str(tmp_path / "cache")

    def run(*words, status=0):
        done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    # A copy, so that the build leaves nothing in the checkout.
    shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.nb?")
    )
    run(sys.executable, "-m", "venv", "venv")
    python = str(tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python")
    oldest = [line.replace(">=", "==") for line in REQUIREMENTS]
    run(python, "-m", "pip", "install", "--no-compile", "--only-binary=:all:", *oldest)
    run(python, "-m", "pip", "install", "--no-deps", "./source")
    run(python, "-m", "pip", "check")

    gensym = python, "-m", "gensym"
    assert "RMS error" in run(*gensym, "demo")
    assert (tmp_path / "terrain" / "terrain.png").stat().st_size > 10_000
    assert "proved" in run(*gensym, "derive", "wendland_c2", "--dim", "3", "--order", "4").split()
    assert "disproved" in run(*gensym, "verify", "exp(-r^3)", "--dim", "2", status=1)
    run(python, "-c", PROGRAM)
