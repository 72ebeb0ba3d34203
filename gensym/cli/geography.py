"""Whether `gensym fit` takes a table's coordinates for longitude and latitude."""

import numpy as np

from gensym.cli.terminal import note
from gensym.errors import InputError, warn
from gensym.geometry import sphere
from gensym.io.column_names import north_first
from gensym.io.columns import Samples
from gensym.solvers.geographic import QUASI_INTERPOLANTS
from gensym.support.checks import Array

_GLOBE = np.array([300, 120])  # the least spans, in degrees, that suggest it


def is_on_sphere(found: Samples, asked: bool | None, method: str) -> bool:
    """Decide by the flag, or else by the names and the values, and say so."""
    is_named, obstacle = found.axis_kind == "geographic", _obstacle(found)
    if asked and obstacle:
        raise InputError(
            f"--geographic takes longitude and latitude in degrees, but {obstacle}. "
            "Choose the two columns with --coords, longitude first."
        )
    if asked is not None:
        return asked
    if not is_named:
        if not obstacle and (np.ptp(found.sites, axis=0) > _GLOBE).all():
            note("if these are longitudes and latitudes, add --geographic to fit on the sphere")
        return False
    if obstacle:
        # A few bad rows among degrees are a fault in the file. Many are projected coordinates.
        say = warn if found.sites.shape[1] == 2 and _unfit(found).any(axis=1).mean() < 0.1 else note
        say(f"not fitting on the sphere, since {obstacle}: distances are Euclidean")
        return False
    if method in QUASI_INTERPOLANTS:
        note(f"{method} keeps a grid of degrees as it is; add --geographic to fit on the sphere")
        return False
    note("fitting longitude and latitude on the sphere; --no-geographic takes them for a plane")
    return True


def _obstacle(found: Samples) -> str | None:
    """Why the coordinates cannot be longitude and latitude."""
    if (dim := found.sites.shape[1]) != 2:
        return f"the sites are {dim}-D"
    for row, axis in np.argwhere(_unfit(found))[:1]:
        role = ("longitude", "latitude")[axis ^ north_first(found.coordinate_names)]
        return f"{found.sites[row, axis]:.10g} on {found.noun} {found.lines[row]} is no {role}"
    return None


def _unfit(found: Samples) -> Array:
    """Marks the coordinates that no longitude or latitude can be."""
    latitude = 0 if north_first(found.coordinate_names) else 1
    unfit = abs(found.sites) > 360
    unfit[:, latitude] = sphere.is_beyond_pole(found.sites[:, latitude])
    return unfit
