"""`gensym fit`: from a table of measurements to a model, predictions and a map."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gensym.cli.geography import is_on_sphere
from gensym.cli.map_frame import MapFrame
from gensym.cli.predictions import Request
from gensym.cli.surface import Surface
from gensym.cli.terminal import note, show
from gensym.errors import InputError, RowWarning
from gensym.io.column_names import north_first
from gensym.io.columns import Samples, samples
from gensym.io.readers.raw_table import listed
from gensym.models.persistence import solver_class
from gensym.solvers.base import Solver
from gensym.solvers.geographic import Geographic
from gensym.support.checks import Array

_MOST_GLOBAL_SITES = 5000
_SETTINGS = ("kernel_", "scale_", "D_", "degree_", "neighbors_", "smoothing_", "n_terms_")


def run(
    data: Path,
    sheet: str | None,
    coords: str | None,
    value: str | None,
    errors: str | None,
    geographic: bool | None,
    method: str,
    kernel: str | None,
    save: Path | None,
    **flags: Any,
) -> int:
    request = Request(**flags)
    request.check(data, save)
    found = samples(request.read(data, sheet), coords, value, errors)
    note(f"{data}: {found.account}")
    weights, on_sphere = _weights(found), is_on_sphere(found, geographic, method)
    frame = MapFrame.around(found.sites, found.coordinate_names, on_sphere)
    points, box, mask = request.targets(frame, columns=len(found.value_names))

    warnings.showwarning = lambda text, *_, **__: note(f"warning: {_in_file(text, found)}")
    model = _fitted(_solver(found, method, kernel, on_sphere), found, weights)
    surface = Surface(model, frame, found.sites[:, frame.order], mask, request.std)
    (note if request.prints else show)(_summary(model, len(found.sites)))
    if save:
        model.save(save)
        note(f"wrote {save}")
    if points is not None or request.output:
        request.write(surface, surface.sites if points is None else points)
    if request.plot:
        from gensym.cli.surface_plot import draw_surface

        draw_surface(surface, request.plot, box, found.values[:, 0])
    return 0


def _weights(found: Samples) -> Array | None:
    """The inverse variances, of which a typical one is 1."""
    if found.errors is None:
        return None
    if found.errors.shape[1] > 1:
        raise InputError("--errors takes one column, for whole rows. Fit each --value on its own.")
    errors = found.errors[:, 0]
    if (errors <= 0).any():
        raise InputError(
            "--errors takes positive standard deviations, but there is none on "
            f"{listed(found.noun, found.lines[errors <= 0].tolist())}. Give an exact value a "
            "small one, or name a code for no data with --missing."
        )
    return (np.median(errors) / errors) ** 2


def _solver(found: Samples, method: str, kernel: str | None, on_sphere: bool) -> Solver:
    arguments = {} if kernel is None else {"kernel": kernel}
    if method == "Automatic" and kernel is not None:
        method = "RBF" if len(found.sites) <= _MOST_GLOBAL_SITES else "PartitionOfUnity"
        arguments["smoothing"] = "auto"
    if found.errors is not None and method in ("RBF", "PartitionOfUnity"):
        arguments["smoothing"] = "auto"  # an interpolant would pass through every error
    if on_sphere:
        return Geographic(method, arguments, north_first(found.coordinate_names))
    return solver_class(method)(**arguments)


def _fitted(model: Solver, found: Samples, weights: Array | None) -> Solver:
    values = found.values[:, 0] if found.values.shape[1] == 1 else found.values
    model.fit(found.sites, values, weights)
    model._names_ = found.coordinate_names if all(found.coordinate_names) else []
    model._value_names_ = found.value_names if all(found.value_names) else []
    return model


def _in_file(warning: object, found: Samples) -> str:
    """A solver counts the complete rows from 0, and the user knows only the file's lines."""
    if isinstance(warning, RowWarning):
        return warning.describe(listed(found.noun, found.lines[warning.rows].tolist()))

    def renumbered(rows: re.Match[str]) -> str:
        numbers = re.sub(r"\d+", lambda row: str(found.lines[int(row[0])]), rows[1])
        return f"{found.noun}s {numbers}"

    return re.sub(
        r"(?<=[:;] )rows (\d+(?:(?:, | and )\d+\b(?!(?:,\d+)* more))+)", renumbered, str(warning)
    )


def _summary(model: Solver, sites: int) -> str:
    """The model's own account, or else the settings that it learned."""
    if summary := getattr(model, "summary_", None):
        return summary
    if isinstance(model, Geographic):
        return f"{_summary(model._inner_, sites)}\n{model._chart_}"
    settings = [
        f"{name[:-1]} {value:.3g}" if isinstance(value, float) else f"{name[:-1]} {value}"
        for name in _SETTINGS
        if (value := getattr(model, name, None)) is not None
    ]
    return f"{type(model).__name__} on {sites:,} sites: {', '.join(settings)}"
