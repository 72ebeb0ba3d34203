"""A picture of a fitted model with its sites: a curve, a map, or three slices."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MultipleLocator
from scipy.spatial import KDTree

from gensym.cli.figures import picture
from gensym.cli.surface import Surface
from gensym.io.grid import Grid
from gensym.solvers.suspects import wild_values
from gensym.support.checks import Array

_MAP_PIXELS, _SLICE_PIXELS = 200_000, 250**2
_MAP_INCHES = 7.5, 6.0  # the most that one map takes
_MOST_SITES = 40_000
_DISC_POINTS = 2.5, 5.0  # the least and the greatest diameter
_PALETTES = "viridis", "magma"  # of the value and of its standard deviation


def draw_surface(
    surface: Surface, path: Path, box: Array | None, measured: Array | None = None
) -> None:
    """Draw the first value column, and any standard deviation, over `box` or around the sites."""
    frame, total = surface.frame, len(surface.sites)
    box = _with_margin(surface.main_box, frame.on_sphere) if box is None else box
    sites = frame.moved_into(box, surface.sites)
    rows = np.flatnonzero(((box[0] <= sites) & (sites <= box[1])).all(axis=1))
    limits = None if measured is None else _colour_limits(surface, measured, rows)
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_SITES]
    title = f"Fitted {surface.names[0]}"
    if total and frame.dim < 3:
        count = f"{len(rows):,} of " * (len(rows) < total) + f"{total:,}"
        title += f", with {count} {'centres' if measured is None else 'sites'}"
    sites, heights = sites[rows], None if measured is None else measured[rows]

    columns = [0, len(surface.value_names)][: 1 + surface.with_std]
    if frame.dim == 1:
        with picture(path, 8, 4.5) as figure:
            _curve(figure.subplots(), surface, box, columns, sites, heights).set_title(title)
    elif frame.dim == 2:
        width, height = _map_size(box, frame.on_sphere)
        across, down = (1, len(columns)) if width > 1.4 * height else (len(columns), 1)
        with picture(path, across * (width + 2), down * (height + 1)) as figure:
            panels = figure.subplots(down, across, squeeze=False).ravel()
            images = _images(panels, surface, box, (0, 1), columns, (width, height))
            _colour_bars(figure, [[image] for image in images], surface, columns, limits)
            room = _room((sites - box[0]) / np.ptp(box, axis=0) * [width, height] * 72)
            for panel, text in zip(panels, [title, "Standard deviation"], strict=False):
                _mark(panel, sites, heights if panel is panels[0] else None, images[0], room)
                panel.set(title=text, xlim=box[:, 0], ylim=box[:, 1])
    else:
        with picture(path, 12, 0.5 + 4 * len(columns)) as figure:
            panels = figure.subplots(len(columns), 3, squeeze=False)
            slices = [
                _images(column, surface, box, axes, columns, None)
                for column, axes in zip(panels.T, [(0, 1), (0, 2), (1, 2)], strict=True)
            ]
            by_column = [list(images) for images in zip(*slices, strict=True)]
            _colour_bars(figure, by_column, surface, columns, limits)
            figure.suptitle(title)


def _with_margin(box: Array, on_sphere: bool) -> Array:
    """The margin gives a box a width even if the sites lie on a line. It ends with the globe."""
    sides = np.ptp(box, axis=0)
    margin = 0.02 * np.where(sides > 0, sides, 10 * sides.max() or 1)
    if on_sphere:
        margin[0] = min(margin[0], 180 - sides[0] / 2)
    box = box + np.outer([-1, 1], margin)
    return box.clip([-np.inf, -90], [np.inf, 90]) if on_sphere else box


def _map_size(box: Array, on_sphere: bool) -> tuple[float, float]:
    """In inches. Shapes are true, at the middle latitude, unless the map would be a sliver."""
    width, height = np.ptp(box, axis=0)
    ratio = width / height * (math.cos(math.radians(box[:, 1].mean())) if on_sphere else 1)
    if not 1 / 8 < ratio < 8:
        ratio = 2 if on_sphere and ratio > 1 else 1.25  # the axes may well differ in their units
    height = min(_MAP_INCHES[1], _MAP_INCHES[0] / ratio)
    return ratio * height, height


def _curve(
    panel: Axes, surface: Surface, box: Array, columns: list[int], sites: Array, dots: Array | None
) -> Axes:
    grid = Grid.over(box, (2000,))
    values, *deviations = surface.evaluate(grid).T[columns]
    dots = surface.evaluate(sites)[:, 0] if dots is None else dots
    panel.plot(sites[:, 0], dots, ".", color="0.3", markersize=4)
    panel.plot(grid.axes[0], values)
    for std in deviations:
        band = values - 2 * std, values + 2 * std
        panel.fill_between(grid.axes[0], *band, alpha=0.25, label="two standard deviations")
        panel.legend()
    panel.set(xlabel=surface.frame.labels[0], ylabel=surface.names[0], xlim=box[:, 0])
    return panel


def _images(
    panels: Array,
    surface: Surface,
    box: Array,
    axes: tuple[int, int],
    columns: list[int],
    size: tuple[float, float] | None,
) -> list[AxesImage]:
    """A map of this size for each column; or, with no size, a slice through the box's middle."""
    (u, v), labels, middle = axes, surface.frame.labels, box.mean(axis=0)
    width, height = size or np.ptp(box[:, axes], axis=0)
    shape = height / width if size or 0.2 < height / width < 5 else 1.0
    across = round(math.sqrt((_MAP_PIXELS if size else _SLICE_PIXELS) / shape))
    counts = {u: across, v: round(across * shape)}
    ticks = (
        np.linspace(low, high, 2 * counts.get(axis, 1) + 1)[1::2]
        for axis, (low, high) in enumerate(box.T)
    )
    found = surface.evaluate(Grid(tuple(ticks))).T.reshape(-1, counts[v], counts[u])
    images = []
    for panel, column, palette in zip(panels, columns, _PALETTES, strict=False):
        style = {"aspect": "auto", "origin": "lower", "interpolation": "bilinear"}
        images.append(panel.imshow(found[column], palette, extent=box[:, axes].T.ravel(), **style))
        panel.set(xlabel=labels[u], ylabel=labels[v], box_aspect=shape)
        label_inches = 0.3 + 0.1 * max(len(f"{end:.5g}") for end in box[:, u])
        panel.locator_params(axis="x", nbins=max(round(width / label_inches), 1) if size else 4)
        panel.locator_params(axis="y", nbins=max(round(height / 0.7), 2) if size else 4)
        if surface.frame.on_sphere and np.ptp(box[:, 0]) > 180:
            panel.xaxis.set_major_locator(MultipleLocator(60))
        if surface.frame.on_sphere and np.ptp(box[:, 1]) > 90:
            panel.yaxis.set_major_locator(MultipleLocator(30))
        if not size:
            panel.set_title(f"{labels[3 - u - v]} = {middle[3 - u - v]:.6g}")
    return images


def _colour_limits(surface: Surface, measured: Array, rows: Array) -> Array | None:
    """The range of what was measured at these rows, less wild values and the farthest tails."""
    if len(rows) < 2:
        return None
    wild = wild_values(surface.fitted_sites[rows], measured[rows, None])
    usual = np.sort(np.delete(measured[rows], wild))
    return usual[[len(usual) // 500, -1 - len(usual) // 500]]


def _colour_bars(
    figure: Figure,
    groups: list[list[AxesImage]],
    surface: Surface,
    columns: list[int],
    limits: Array | None,
) -> None:
    """Spend the colours on the measured range, and say at which ends the surface leaves it."""
    for images, column in zip(groups, columns, strict=True):
        drawn = np.concatenate([np.ma.array(image.get_array()).compressed() for image in images])
        least, most = low, high = (drawn.min(), drawn.max()) if len(drawn) else (0, 1)
        if column == 0 and limits is not None and low < limits[1] and high > limits[0]:
            low, high = max(low, limits[0]), min(high, limits[1])
        for image in images:
            image.set_clim(low, high)
        beyond = ("neither", "min", "max", "both")[int(least < low) + 2 * int(most > high)]
        panels = [image.axes for image in images]
        figure.colorbar(images[0], ax=panels, label=surface.names[column], extend=beyond)


def _room(positions: Array) -> float:
    """The typical distance between marks. A mark may have a copy or two."""
    if len(positions) < 4:
        return math.inf
    return float(np.median(KDTree(positions).query(positions[:1000], [4])[0]))


def _mark(panel: Axes, sites: Array, measured: Array | None, image: AxesImage, room: float) -> None:
    """Discs take the colour of what was measured, so that a misfit shows. Specks hide less."""
    (x, y), diameter = sites.T, min(room / 2, _DISC_POINTS[1])
    if diameter < _DISC_POINTS[0]:
        area = float(np.clip(8000 / len(sites), 0.25, 1.5))
        panel.scatter(x, y, s=area, c="w", alpha=0.5, linewidths=0, rasterized=True)
    else:
        area = diameter**2 / (3 if measured is None else 1)
        colours = "black" if measured is None else image.to_rgba(measured)
        panel.scatter(x, y, s=area, c=colours, edgecolors="w", linewidths=area**0.5 / 7)
