"""`gensym predict`: a saved model at new points."""

from pathlib import Path
from typing import Any

from gensym.cli.predictions import Request
from gensym.io.model_file import load


def run(saved: Path, **flags: Any) -> int:
    request = Request(**flags)
    request.check_files(saved)
    model = load(saved)
    names = model._names_ or [""] * model.n_features_in_
    targets = request.targets(names, model._bounds_, columns=model._columns_)
    assert targets is not None
    request.write(model, targets)
    if request.plot:
        from gensym.cli.surface_plot import draw_surface

        draw_surface(model, request.plot)
    return 0
