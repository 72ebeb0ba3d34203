"""A picture of a fitted model with its sites: a curve, a map, or three slices."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from gensym.cli.figures import picture
from gensym.cli.predictions import axis_names, evaluate, value_names
from gensym.io.grid import Grid
from gensym.solvers.base import Solver
from gensym.support.checks import Array

_MOST_SITES = 5000
_PIXELS = 250


def draw_surface(
    model: Solver, path: Path, sites: Array | None = None, values: Array | None = None
) -> None:
    """Draw the first value column. Without `sites`, the model's own centres are marked."""
    dim = model.n_features_in_
    if sites is None:
        sites = getattr(model, "centers_", np.empty((0, dim)))
    shown = np.random.default_rng(0).permutation(len(sites))[:_MOST_SITES]
    measured = None if values is None else values[shown, 0]
    count = f"{len(shown):,} of " * (len(shown) < len(sites)) + f"{len(sites):,}"
    kind = "centres" if values is None else "sites"
    title = f"Fitted {value_names(model)[0]}" + f", with {count} {kind}" * bool(
        len(sites) and dim < 3
    )

    with picture(path, 12 if dim == 3 else 8, 6 if dim == 2 else 4.5) as figure:
        panels = figure.subplots(1, 3 if dim == 3 else 1, squeeze=False)[0]
        if dim == 1:
            _curve(panels[0], model, sites[shown], measured)
        else:
            images = _maps(list(panels), model)
            beyond = _share_colours(images, None if values is None else values[:, 0])
            figure.colorbar(images[0], ax=panels, label=value_names(model)[0], extend=beyond)
        if dim == 2:
            _mark(panels[0], sites[shown], measured, images[0])
        (figure.suptitle if dim == 3 else panels[0].set_title)(title)


def _box(model: Solver) -> Array:
    """The sites' box with a margin, which gives it a width even if they lie on a line."""
    low, high = model._bounds_
    margin = 0.02 * np.where(high > low, high - low, 10 * (high - low).max() or 1)
    return np.array([low - margin, high + margin])


def _curve(panel: Axes, model: Solver, sites: Array, measured: Array | None) -> None:
    grid = Grid.over(model._bounds_, (2000,))
    heights = evaluate(model, sites)[:, 0] if measured is None else measured
    panel.plot(sites[:, 0], heights, ".", color="0.3", markersize=4)
    panel.plot(grid.axes[0], evaluate(model, grid)[:, 0])
    panel.set(xlabel=axis_names(model)[0], ylabel=value_names(model)[0])


def _maps(panels: list[Axes], model: Solver) -> list[AxesImage]:
    """The surface in 2-D; in 3-D, a slice through the middle across each axis."""
    box, names, images = _box(model), axis_names(model), []
    ticks, middle = np.linspace(box[0], box[1], _PIXELS), box.mean(axis=0)
    for panel, (u, v) in zip(panels, [(0, 1), (0, 2), (1, 2)], strict=False):
        grid = Grid(
            tuple(
                ticks[:, axis] if axis in (u, v) else middle[[axis]] for axis in range(len(names))
            )
        )
        surface = evaluate(model, grid)[:, 0].reshape(_PIXELS, _PIXELS)
        width, height = np.ptp(box[:, [u, v]], axis=0)
        image = panel.imshow(
            surface,
            origin="lower",
            extent=(box[0, u], box[1, u], box[0, v], box[1, v]),
            aspect="equal" if 0.2 < width / height < 5 else "auto",
            interpolation="bilinear",
        )
        images.append(image)
        panel.set(xlabel=names[u], ylabel=names[v])
        panel.locator_params(nbins=6 if len(names) == 2 else 4)
        if len(names) == 3:
            panel.set_title(f"{names[3 - u - v]} = {middle[3 - u - v]:.6g}")
    return images


def _share_colours(images: list[AxesImage], measured: Array | None) -> str:
    """Spend the colours on the measured range, and say at which ends the surface leaves it."""
    drawn = np.array([image.get_clim() for image in images])
    low, high = drawn.min(), drawn.max()
    if measured is not None and low < measured.max() and high > measured.min():
        low, high = max(low, measured.min()), min(high, measured.max())
    for image in images:
        image.set_clim(low, high)
    return ("neither", "min", "max", "both")[(drawn.min() < low) + 2 * (drawn.max() > high)]


def _mark(panel: Axes, sites: Array, measured: Array | None, image: AxesImage) -> None:
    """Sites take the colour of what was measured there, so that a misfit shows."""
    size = float(np.clip(6000 / max(len(sites), 1), 1, 24))
    colours = "black" if measured is None else image.to_rgba(measured)
    panel.scatter(sites[:, 0], sites[:, 1], size, colours, edgecolors="w", linewidths=size**0.5 / 7)
