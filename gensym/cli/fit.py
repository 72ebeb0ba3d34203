"""`gensym fit`: from a table of measurements to a model, predictions and a map."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import gensym
from gensym.cli.predictions import Request
from gensym.cli.terminal import note, show
from gensym.io.columns import Samples, samples
from gensym.solvers.base import Solver

_MOST_GLOBAL_SITES = 5000
_SETTINGS = ("kernel_", "scale_", "D_", "degree_", "neighbors_", "smoothing_", "n_terms_")


def run(
    data: Path,
    coords: str | None,
    value: str | None,
    method: str,
    kernel: str | None,
    save: Path | None,
    **flags: Any,
) -> int:
    request = Request(**flags)
    request.check_files(data, save)
    table = request.read(data)
    found, noun = samples(table, coords, value), table.noun
    del table  # its text is larger than its numbers
    note(f"{data}: {found.account}")
    names = found.coordinate_names
    bounds = np.array([found.sites.min(axis=0), found.sites.max(axis=0)])
    targets = request.targets(names, bounds, columns=len(found.value_names))

    warnings.showwarning = lambda text, *_, **__: note(f"warning: {_in_file(text, found, noun)}")
    model = _fitted(found, method, kernel)
    (note if request.prints else show)(_summary(model, len(found.sites)))
    if save:
        model.save(save)
        note(f"wrote {save}")
    if targets is not None or request.output:
        request.write(model, found.sites if targets is None else targets)
    if request.plot:
        from gensym.cli.surface_plot import draw_surface

        draw_surface(model, request.plot, found.sites, found.values)
    return 0


def _fitted(found: Samples, method: str, kernel: str | None) -> Solver:
    values = found.values[:, 0] if found.values.shape[1] == 1 else found.values
    if method != "fit":
        model = getattr(gensym, method)(kernel).fit(found.sites, values)
    elif kernel is None:
        model = gensym.fit(found.sites, values)
    else:
        solver = gensym.RBF if len(values) <= _MOST_GLOBAL_SITES else gensym.PartitionOfUnity
        model = solver(kernel, smoothing="auto").fit(found.sites, values)
    model._names_ = found.coordinate_names if all(found.coordinate_names) else []
    model._value_names_ = found.value_names if all(found.value_names) else []
    return model


def _in_file(warning: object, found: Samples, noun: str) -> str:
    """A solver counts the complete rows from 0, and the user knows only the file's lines."""

    def renumbered(rows: re.Match[str]) -> str:
        return f"{noun}s " + re.sub(r"\d+", lambda row: str(found.lines[int(row[0])]), rows[1])

    return re.sub(r"(?<=[:;] )rows (\d+(?:(?:, | and )\d+\b(?! more))+)", renumbered, str(warning))


def _summary(model: Solver, sites: int) -> str:
    """The model's own account, or else the settings that it learned."""
    if summary := getattr(model, "summary_", None):
        return summary
    settings = [
        f"{name[:-1]} {value:.3g}" if isinstance(value, float) else f"{name[:-1]} {value}"
        for name in _SETTINGS
        if (value := getattr(model, name, None)) is not None
    ]
    return f"{type(model).__name__} on {sites:,} sites: {', '.join(settings)}"
