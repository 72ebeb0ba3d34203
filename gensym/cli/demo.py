"""`gensym demo`: the whole road, from a weight to terrain rebuilt from scattered samples."""

from pathlib import Path

import numpy as np
from matplotlib import cbook, colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, ListedColormap, Normalize

import gensym
from gensym.cli import findings
from gensym.cli.figures import picture
from gensym.cli.kernel_plot import draw_profile
from gensym.cli.terminal import note, show
from gensym.io.grid import Grid
from gensym.kernel import Kernel
from gensym.support.checks import Array

_WEIGHT, _ORDER = "(1 + r) exp(-r)", 4
_SAMPLES = 10_000
_KM_PER_DEGREE = 111.2


def run(folder: Path) -> int:
    show(f"1. Derive a kernel of order {_ORDER} from {_WEIGHT}, and verify it\n", "bold cyan")
    k = gensym.derive(_WEIGHT, dim=2, order=_ORDER)
    findings.print_text(k, report := gensym.verify(k))

    show("\n2. Emit it as a module that needs only NumPy and numba\n", "bold cyan")
    show(str(gensym.emit(k, folder, name="terrain_kernel")))

    grid, heights = _elevation_model()
    show(f"\n3. Rebuild terrain from {_SAMPLES:,} of its {heights.size:,} heights\n", "bold cyan")
    chosen = np.random.default_rng(0).choice(heights.size, _SAMPLES, replace=False)
    sites = grid[:][chosen]
    model = gensym.PartitionOfUnity(k).fit(sites, heights[chosen])
    rebuilt = model.predict(grid[:])
    error = np.sqrt(np.mean(np.delete(rebuilt - heights, chosen) ** 2))
    show(f"RMS error at the other {heights.size - _SAMPLES:,} points: {error:.1f} m")
    span = f"{heights.min():,.0f} to {heights.max():,.0f} m"
    show(f"The ground is the Jacksboro fault, from matplotlib's sample data: {span}.\n")

    model.save(folder / "terrain.gensym")
    note(f"wrote {folder / 'terrain.gensym'}")
    maps = {"Measured": heights, f"Rebuilt: RMS error {error:.1f} m": rebuilt}
    _draw(folder / "terrain.png", k, report.spd.status, grid, chosen, maps)
    return 0


def _elevation_model() -> tuple[Grid, Array]:
    """The Jacksboro fault in Tennessee, from matplotlib's samples: a grid in km, heights in m."""
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as data:
        heights = data["elevation"][::-1].astype(float)
        north = data["dy"] * _KM_PER_DEGREE
        east = data["dx"] * _KM_PER_DEGREE * np.cos(np.radians((data["ymin"] + data["ymax"]) / 2))
    rows, columns = heights.shape
    return Grid((east * np.arange(columns), north * np.arange(rows))), heights.ravel()


def _draw(
    path: Path, k: Kernel, status: str, grid: Grid, chosen: Array, maps: dict[str, Array]
) -> None:
    x, y = grid.axes
    measured = maps["Measured"]
    scale = Normalize(measured.min(), measured.max())
    land = ListedColormap(colormaps["gist_earth"](np.linspace(0.3, 0.97, 256)))
    with picture(path, 13, 3.6) as figure:
        profile, scattered, *panels = figure.subplots(1, 4)
        draw_profile(profile, k)
        profile.set(title=f"Order-{_ORDER} kernel\npositive definite: {status}", box_aspect=1.05)
        scattered.scatter(*grid[:][chosen].T, s=2.5, c=land(scale(measured[chosen])), linewidths=0)
        scattered.set_title(f"{len(chosen):,} scattered samples")
        for panel, (title, heights) in zip(panels, reversed(maps.items()), strict=True):
            surface = heights.reshape(grid.shape)[::-1]
            shaded = LightSource(315, 45).shade(
                surface, land, scale, "soft", vert_exag=2e-3, dx=x[1], dy=y[1]
            )
            panel.imshow(shaded, extent=(0, x[-1], 0, y[-1]))
            panel.set(title=title, yticklabels=[])
        for panel in (scattered, *panels):
            panel.set(xlim=(0, x[-1]), ylim=(0, y[-1]), aspect="equal", xlabel="km")
        figure.colorbar(ScalarMappable(scale, land), ax=panels[-1], label="height (m)")
