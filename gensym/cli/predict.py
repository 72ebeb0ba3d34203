"""`gensym predict`: a saved model at new points."""

from pathlib import Path
from typing import Any

import numpy as np

from gensym.cli.map_frame import MapFrame
from gensym.cli.predictions import Request
from gensym.cli.surface import Surface
from gensym.errors import InputError
from gensym.io.model_file import load
from gensym.solvers.base import Solver
from gensym.solvers.geographic import Geographic
from gensym.support.checks import Array


def run(saved: Path, **flags: Any) -> int:
    request = Request(**flags)
    request.check(saved)
    model = load(saved)
    frame = MapFrame.of(model)
    points, box, mask = request.targets(frame, columns=model._columns_)
    assert points is not None
    sites = _sites(model, are_needed=mask is not None)
    surface = Surface(model, frame, sites[:, frame.order], mask, request.std)
    request.write(surface, points)
    if request.plot:
        from gensym.cli.surface_plot import draw_surface

        draw_surface(surface, request.plot, box)
    return 0


def _sites(model: Solver, are_needed: bool) -> Array:
    """The model's sites, or failing those its centres."""
    inner = model._inner_ if isinstance(model, Geographic) else model
    if are_needed and (name := type(inner).__name__) in ("LeastSquares", "Multilevel"):
        raise InputError(f"a saved {name} does not keep its sites. Give --mask to gensym fit.")
    if (sites := getattr(inner, "_data_sites", None)) is not None:  # AMLS has other centres
        return model._from_chart(sites) if isinstance(model, Geographic) else sites
    return getattr(model, "centers_", np.empty((0, model.n_features_in_)))
