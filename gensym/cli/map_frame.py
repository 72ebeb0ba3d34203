"""The axes of a map: their names and order, its box, and whether it is on the sphere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gensym.errors import InputError
from gensym.geometry import sphere
from gensym.geometry.ordering import bounding_box
from gensym.io.column_names import north_first
from gensym.io.grid import Grid, parse_bounds
from gensym.solvers.base import Solver
from gensym.solvers.geographic import Geographic
from gensym.support.checks import Array


@dataclass(frozen=True)
class MapFrame:
    """A model keeps its coordinates in the user's order, but in a map east runs along x."""

    names: Sequence[str]  # in the model's order; a name may be empty
    box: Array  # around the sites, in the map's order
    on_sphere: bool

    @classmethod
    def around(cls, sites: Array, names: Sequence[str], on_sphere: bool) -> "MapFrame":
        return cls(names, _box(sites[:, _order(names)], on_sphere), on_sphere)

    @classmethod
    def of(cls, model: Solver) -> "MapFrame":
        names = model._names_ or [""] * model.n_features_in_
        if isinstance(model, Geographic):
            # Whatever the columns were called, the model took the first for what it was told.
            names = names if north_first(names) == model._swaps_ else ["", ""]
            return cls(names, model._extent_, True)
        return cls(names, model._bounds_[:, _order(names)], False)

    @property
    def dim(self) -> int:
        return len(self.names)

    @property
    def order(self) -> list[int]:
        """The columns that take points from the model's order to the map's, and back."""
        return _order(self.names)

    @property
    def labels(self) -> list[str]:
        """A name for each coordinate, in the map's order."""
        if all(self.names):
            return [self.names[axis] for axis in self.order]
        if self.on_sphere:
            return ["longitude", "latitude"]
        return list("xyz"[: self.dim]) if self.dim < 4 else [f"x{i + 1}" for i in range(self.dim)]

    def box_of(self, places: Array) -> Array:
        return _box(places, self.on_sphere)

    def moved_into(self, box: Array, places: Array) -> Array:
        """The same places, with the longitudes that are nearest to a box."""
        if not self.on_sphere:
            return places
        longitudes = sphere.wrapped(places[:, 0], box[:, 0].mean() - 180)
        return np.column_stack([longitudes, places[:, 1]])

    def parsed_box(self, text: str) -> Array:
        """The box of --bounds."""
        box = parse_bounds(text, self.dim)
        if self.on_sphere and box[1, 0] < box[0, 0]:
            box[1, 0] += 360  # eastwards, across the date line
        beyond = self.on_sphere and (abs(box[:, 1]).max() > 90 or np.ptp(box[:, 0]) > 360)
        if beyond or (box[0] >= box[1]).any():
            order = ", then ".join(f"the least and the greatest {name}" for name in self.labels)
            limit = " The globe has 360 degrees of longitude, and latitudes from -90 to 90."
            raise InputError(f"--bounds {text} is no box. Give {order}.{limit * bool(beyond)}")
        return box

    def square_grid(self, box: Array, counts: tuple[int, ...]) -> Grid:
        """Square cells over a box. It grows to suit them, unless it would outgrow the globe."""
        if not self.on_sphere:
            return Grid.over(box, counts, square=True)
        spans, gaps, globe = np.ptp(box, axis=0), np.array(counts) - 1, np.array([360, 180])
        side = max(spans / gaps)
        if (too_wide := side * gaps > globe + 1e-9).any():
            needed = np.minimum(np.ceil(spans / side - 1e-9), np.floor(globe / side + 1e-9))
            gaps = np.where(too_wide, np.maximum(needed, 1), gaps).astype(int)
        middle, reach = box.mean(axis=0), side * gaps / 2
        slack = max(90 - reach[1], 0)
        middle[1] = np.clip(middle[1], -slack, slack)
        return Grid.over(np.array([middle - reach, middle + reach]), tuple(gaps + 1))

    def described(self, box: Array) -> str:
        spans = zip(self.labels, *box, strict=True)
        return ", ".join(f"{name} {low:.10g} to {high:.10g}" for name, low, high in spans)


def _order(names: Sequence[str]) -> list[int]:
    return [1, 0, *range(2, len(names))] if north_first(names) else list(range(len(names)))


def _box(places: Array, on_sphere: bool) -> Array:
    return sphere.extent(places) if on_sphere else bounding_box(places)
