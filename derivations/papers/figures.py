"""What the scripts in this folder share: their options, and saving a figure."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

_parser = argparse.ArgumentParser()
_parser.add_argument("--out", type=Path, default=Path(), help="the folder for the picture")
_parser.add_argument("--full", action="store_true", help="use the paper's largest sizes")
OPTIONS = _parser.parse_args()


def panels(rows=1, columns=1, **subplot_options):
    figure = Figure((4.2 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, subplot_kw=subplot_options)


def save(figure, name):
    OPTIONS.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(OPTIONS.out / f"{name}.png", dpi=90)
    print(f"wrote {OPTIONS.out / name}.png")


def surface(ax, points, values, title):
    """Draw values on a square grid from `gensym.testing.grid`, on 3-D axes."""
    side = round(len(points) ** 0.5)
    ax.plot_surface(*points.T.reshape(2, side, side), values.reshape(side, side), cmap="viridis")
    ax.set(title=title, xlabel="x", ylabel="y")


def rms(errors):
    return np.sqrt(np.mean(errors**2))
