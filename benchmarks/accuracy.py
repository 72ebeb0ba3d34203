"""Held-out RMS errors of `gensym.fit`, against SciPy's linear and thin-plate interpolants.

    python benchmarks/accuracy.py [FOLDER] [--quick]

FOLDER holds the Swiss rainfall (SIC97), Oise, Scotland, Rio and glacier files; without it they are
left out.
"""

import lzma
import sys
import warnings
from pathlib import Path

import numpy as np
from harness import QUICK
from matplotlib.cbook import get_sample_data
from scipy.interpolate import RBFInterpolator

import gensym
from gensym.geometry.sites import merge_duplicates

SPLITS = 2 if QUICK else 10


def splits(table, training, testing=None):
    """Random pairs of training and test rows; the last column is the value."""
    for seed in range(SPLITS):
        rows = np.random.default_rng(seed).permutation(table)
        yield rows[:training], rows[training:][:testing]


def measured(folder):
    observed, full = (
        np.loadtxt(folder / name, delimiter=",", skiprows=6)
        for name in ("sic_obs.dat", "sic_full.dat")
    )
    yield "Swiss rainfall", [(observed[:, 1:], full[~np.isin(full[:, 0], observed[:, 0]), 1:])]
    lines = (folder / "Oise_Thickness.csv").read_text().replace(",", ".").splitlines()
    oise = np.loadtxt(lines[1:], delimiter=";", usecols=(0, 1, 2))
    yield "Oise thickness", splits(oise, len(oise) * 4 // 5)
    scotland = np.genfromtxt(folder / "Scotland_Temperatures.csv", delimiter=",")
    scotland = scotland[np.isfinite(scotland).all(axis=1)]
    yield "Scotland temperature", splits(scotland[:, [0, 1, 3]], 120)
    yield "Scotland, with elevation", splits(scotland, 120)


def group_splits(table, groups):
    """Pairs in which a fifth of the groups are held out whole."""
    different = np.unique(groups)
    for seed in range(SPLITS // 2):
        chosen = np.random.default_rng(seed).choice(different, round(len(different) / 5), False)
        yield table[~np.isin(groups, chosen)], table[np.isin(groups, chosen)]


def surveys(folder):
    glacier = np.loadtxt(folder / "glacier_vol87.dat", skiprows=1)
    yield "Glacier, contours held out", group_splits(glacier, glacier[:, 2])
    if not QUICK:
        with lzma.open(folder / "rio-magnetic.csv.xz", "rt") as file:
            rio = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1, 2, 5))
        yield "Rio, flight lines held out", group_splits(rio[:, :3], rio[:, 3])


def terrain():
    heights = get_sample_data("jacksboro_fault_dem.npz")["elevation"]
    table = np.column_stack([*np.indices(heights.shape).reshape(2, -1), heights.ravel()])
    for count in (500,) if QUICK else (500, 2000, 6000):
        yield f"Elevation model, {count:,} sites", splits(table.astype(float), count, 5000)


def errors(train, test):
    # SciPy refuses duplicate sites, so it is given their means.
    sites, values, _ = merge_duplicates(train[:, :-1], train[:, -1:], quiet=True)
    models = [gensym.fit(train[:, :-1], train[:, -1]).predict]
    for ours, theirs in ("linear", "linear"), ("thin_plate", "thin_plate_spline"):
        if len(sites) > 12_000:  # the same interpolant, without SciPy's 7 GB matrix
            models.append(gensym.RBF(ours, tol=1e-5).fit(sites, values[:, 0]).predict)
        else:
            models.append(RBFInterpolator(sites, values[:, 0], kernel=theirs))
    return [np.sqrt(np.mean((model(test[:, :-1]) - test[:, -1]) ** 2)) for model in models]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "duplicate sites")
    folders = [Path(argument) for argument in sys.argv[1:] if argument != "--quick"]
    print("| data | gensym.fit | linear | thin plate |\n| --- | --- | --- | --- |")
    sources = [*map(measured, folders), terrain(), *map(surveys, folders)]
    for name, pairs in (case for source in sources for case in source):
        means = np.mean([errors(*pair) for pair in pairs], axis=0)
        print(f"| {name} | " + " | ".join(f"{mean:.4g}" for mean in means) + " |", flush=True)
