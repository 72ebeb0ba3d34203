"""The data of `accuracy.py`. Each case is a function from a seed to training rows and test rows.

The last column of a row is the value.
"""

import lzma
from functools import cache, partial

import numpy as np
from contourpy import contour_generator
from matplotlib.cbook import get_sample_data
from scipy.ndimage import map_coordinates


def at_random(table, training, testing, seed):
    rows = np.random.default_rng(seed).permutation(table)
    return rows[:training], rows[training:][:testing]


def by_group(table, groups, seed):
    """A fifth of the groups are held out whole."""
    different = np.unique(groups)
    chosen = np.random.default_rng(seed).choice(different, round(len(different) / 5), False)
    return table[~np.isin(groups, chosen)], table[np.isin(groups, chosen)]


def measured(folder):
    """The name of each case, its function, and the number of splits that it takes."""
    observed, full = (
        np.loadtxt(folder / name, delimiter=",", skiprows=6)
        for name in ("sic_obs.dat", "sic_full.dat")
    )
    published = observed[:, 1:], full[~np.isin(full[:, 0], observed[:, 0]), 1:]
    yield "Swiss rainfall", lambda seed: published, 1
    lines = (folder / "Oise_Thickness.csv").read_text().replace(",", ".").splitlines()
    oise = np.loadtxt(lines[1:], delimiter=";", usecols=(0, 1, 2))
    yield "Oise thickness", partial(at_random, oise, len(oise) * 4 // 5, None), 5
    scotland = np.genfromtxt(folder / "Scotland_Temperatures.csv", delimiter=",")
    scotland = scotland[np.isfinite(scotland).all(axis=1)]
    yield "Scotland temperature", partial(at_random, scotland[:, [0, 1, 3]], 120, None), 10
    yield "Scotland, with elevation", partial(at_random, scotland, 120, None), 10

    glacier = np.loadtxt(folder / "glacier_vol87.dat", skiprows=1)
    yield "Glacier, sites held out", partial(by_group, glacier, np.arange(len(glacier))), 1
    yield "Glacier, contours held out", partial(by_group, glacier, glacier[:, 2]), 3
    with lzma.open(folder / "rio-magnetic.csv.xz", "rt") as file:
        rio = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1, 2, 5))
    yield "Rio, sites held out", partial(by_group, rio[:, :3], np.arange(len(rio))), 1
    yield "Rio, flight lines held out", partial(by_group, rio[:, :3], rio[:, 3]), 3


def simulated():
    """As `measured`: ways to sample an elevation model, and drill holes in a layered field."""
    cells = np.column_stack([*np.indices(heights().shape).reshape(2, -1), heights().ravel()])
    for count, splits in (500, 5), (2000, 2), (6000, 1):
        yield f"Terrain, {count:,} random sites", partial(at_random, cells, count, 5000), splits
    for name, layout in LAYOUTS.items():
        yield f"Terrain, {name}", partial(terrain_survey, layout), 1
    yield "Drill holes held out", drill_holes, 2


@cache
def heights():
    return get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype(float)


def terrain_survey(layout, seed, noise=0.0):
    """Heights at the sites of a layout, and all over the middle of the map."""
    generator = np.random.default_rng(seed)

    def measure(sites):
        found = map_coordinates(heights(), sites.T, order=1).round(6)
        return np.column_stack([sites, found + generator.normal(0, noise, len(sites))])

    sites = layout(generator)
    sites = sites[np.all((sites >= 0) & (sites <= 339), axis=1)]
    return measure(sites), measure(generator.uniform(15, 324, (3000, 2)))


def lines(generator, count=30, points=200):
    across, along = np.meshgrid(np.linspace(2, 337, count), np.linspace(0, 339, points))
    drift = 0.7 * np.sin(along / 20 + generator.uniform(0, 7, count))
    return np.column_stack([(across + drift).ravel(), along.ravel()])


def tracks(generator, count=30, points=250):
    """Ships that cross the map on curved courses, each at its own speed."""
    bends = np.cumsum(generator.normal(0, 0.1 / points, (count, points)), axis=1)
    headings = generator.uniform(0, 7, (count, 1)) + np.cumsum(bends * 20 / points**0.5, axis=1)
    steps = generator.uniform(300, 700, (count, 1)) / points * np.exp(1j * headings)
    paths = np.cumsum(steps, axis=1)
    paths += generator.uniform(0, 339, (count, 2)) @ [[1], [1j]] - paths[:, [points // 2]]
    return paths.reshape(-1, 1).view(float)


def contours(generator, interval=120, every=3):
    levels = np.arange(generator.uniform(240, 240 + interval), 1070, interval)
    traced = contour_generator(z=heights().T)
    return np.vstack([line[:-1:every] for level in levels for line in traced.lines(level)])


def stations(generator, count=3000):
    """Most lie around towns of very different sizes."""
    town = generator.zipf(1.3, count * 9 // 10) % 40
    widths = generator.permutation(np.geomspace(1.5, 20, 40))[town, None]
    around = generator.uniform(0, 339, (40, 2))[town] + widths * generator.normal(
        size=(len(town), 2)
    )
    return np.vstack([around, generator.uniform(0, 339, (count // 10, 2))])


LAYOUTS = {"lines": lines, "tracks": tracks, "contours": contours, "stations": stations}


def drill_holes(seed, count=60, points=60, noise=0.15, flatness=6):
    """Inclined holes in a block 1,000 m wide. Its layers dip, and vary far faster with depth."""
    generator = np.random.default_rng(seed)
    collars = generator.uniform([0, 0, -10], [1000, 1000, 10], (count, 1, 3))
    directions = generator.normal([0.2, 0, -1], [0.15, 0.15, 0], (count, 3))[:, None]
    depths = np.linspace(0, 1, points)[:, None] * generator.uniform(150, 300, (count, 1, 1))
    sites = (collars + depths * directions).reshape(-1, 3)
    # A Matérn field of smoothness 1 is a sum of waves whose frequencies follow Student's law.
    waves = generator.normal(size=(3, 500)) / np.sqrt(generator.chisquare(2, 500)) / 150
    layered = sites @ [[1, 0, 0.15 * flatness], [0, 1, 0], [0, 0, flatness]]
    values = np.cos(layered @ waves + generator.uniform(0, 7, 500)).sum(axis=1) / 250**0.5
    table = np.column_stack([sites, values + generator.normal(0, noise, len(sites))])
    return by_group(table, np.repeat(np.arange(count), points), seed)
