"""A fitted model as the command line shows it: real columns, masked, with their deviations."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gensym.cli.map_frame import MapFrame
from gensym.cli.terminal import note
from gensym.errors import InputError
from gensym.geometry import sphere
from gensym.io.grid import Grid
from gensym.solvers.base import Solver
from gensym.solvers.geographic import Geographic
from gensym.solvers.suspects import stray_sites
from gensym.support import progress
from gensym.support.checks import Array, real_columns
from gensym.support.lazy import cached_property

# Large enough for a fast sum to repay its set-up, and small enough to bound the memory.
_BLOCK_POINTS = 2**21
_EARTH_KM_PER_DEGREE = math.radians(6371.0088)  # for the mean radius


def mask_distance(text: str, on_sphere: bool) -> float:
    """The distance of --mask, in the coordinates' units. On the sphere it says what that is."""
    number = text.strip().lower().removesuffix("km")
    in_km = number != text.strip().lower()
    try:
        distance = float(number)
    except ValueError:
        distance = math.nan
    if not 0 < distance < math.inf or (in_km and not on_sphere):
        units = "degrees of arc, or as 50km" if on_sphere else "the coordinates' own units"
        raise InputError(f"--mask takes a positive distance in {units}, not {text[:40]!r}.")
    if on_sphere:
        distance /= _EARTH_KM_PER_DEGREE if in_km else 1
        note(
            f"the mask keeps points within {distance:.4g} degrees of arc of a site, "
            f"which is {distance * _EARTH_KM_PER_DEGREE:.5g} km on the Earth"
        )
    return distance


@dataclass
class Surface:
    """Its sites, and the points that it takes, are in the map's order."""

    model: Solver
    frame: MapFrame
    sites: Array
    mask: float | None
    with_std: bool

    def __post_init__(self) -> None:
        if self.with_std:  # a model that has none says so before anything is written
            self.model.predict(self.frame.box[:1, self.frame.order], return_std=True)

    @property
    def value_names(self) -> list[str]:
        """A name for each real column: the table's own, if the model came from one."""
        parts = ["_real", "_imag"] if self.model._complex_ else [""]
        return self.model._value_names_ or [name + part for name in self._outputs for part in parts]

    @property
    def names(self) -> list[str]:
        """Those of the columns of `evaluate`. A complex value has one standard deviation."""
        return self.value_names + [f"{name}_std" for name in self._outputs] * self.with_std

    @cached_property
    def fitted_sites(self) -> Array:
        """The sites as the solver saw them, so that a picture agrees with its warnings."""
        if isinstance(self.model, Geographic):
            return self.model._chart_.coordinates(self.sites)
        return self.sites

    @cached_property
    def is_stray(self) -> Array:
        """Marks the sites that lie far from all the rest."""
        marks = np.zeros(len(self.sites), bool)
        if len(marks):
            marks[stray_sites(self.fitted_sites)] = True
        return marks

    @property
    def main_box(self) -> Array:
        """The box around the sites, less any strays."""
        return (
            self.frame.box_of(self.sites[~self.is_stray]) if self.is_stray.any() else self.frame.box
        )

    def evaluate(self, points: Array | Grid) -> Array:
        """The values and then any deviations, (n, names); NaN where a point is to have none."""
        columns = np.full((len(points), len(self.names)), np.nan)
        for start in range(0, len(points), _BLOCK_POINTS):
            rows = slice(start, start + _BLOCK_POINTS)
            block = points[rows]
            kept = self._is_mapped(block)
            X = block[kept][:, self.frame.order]
            found = self.model.predict(X, True) if self.with_std else (self.model.predict(X),)
            columns[rows][kept] = np.hstack([real_columns(part) for part in found])
            progress.report("predicting", (start + len(block)) / len(points))
        return columns

    @property
    def _outputs(self) -> list[str]:
        count = self.model._columns_ // (2 if self.model._complex_ else 1)
        numbered = [f"value{i + 1 if count > 1 else ''}" for i in range(count)]
        return self.model._value_names_[:count] or numbered

    def _is_mapped(self, points: Array) -> Array:
        kept: Array = np.all(~np.isnan(points), axis=1)
        if self.frame.on_sphere:
            kept &= ~sphere.is_beyond_pole(points[:, 1])  # as a cell's centre can be
        if self.mask is not None:
            # A point at just that distance is kept, however it was rounded.
            reach = (sphere.chord(self.mask) if self.frame.on_sphere else self.mask) * (1 + 1e-9)
            places = self._cartesian(points[kept])
            kept[kept] = np.isfinite(self._tree.query(places, distance_upper_bound=reach)[0])
        return kept

    def _cartesian(self, points: Array) -> Array:
        return sphere.unit_vectors(points) if self.frame.on_sphere else points

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._cartesian(self.sites), balanced_tree=False)
