"""What a model must offer to be evaluated lazily, and to be fitted tile by tile.

This module does not import Dask. Whatever meets a protocol travels to the workers by pickle, and
may be used there by several threads at once.
"""

import sys
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from gensym.operators import Operator
from gensym.support.checks import Array

if TYPE_CHECKING:  # every sum imports this module, and must not wait for SciPy
    from gensym.geometry.sites import Distinct


def is_lazy(*arrays: object) -> bool:
    """Whether any of these is a Dask array."""
    lazy_type = getattr(sys.modules.get("dask.array"), "Array", ())
    return any(isinstance(array, lazy_type) for array in arrays)


class Predictor(Protocol):
    """A fitted function of `dim` coordinates, which no later fit changes."""

    dim: int

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""

    def evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at finite points (n, dim), in the user's shape and type; n may be 0."""

    def without_caches(self) -> "Predictor":
        """A cheap copy, whose evaluation leaves this one no larger."""


class Buckets(NamedTuple):
    """Groups of sites, each a node of the dyadic tree of all sites (`geometry.site_tree`)."""

    boxes: Array
    sizes: Array
    loaded: Array
    data: "Distinct"  # of the loaded buckets, one after another, in the user's coordinates

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.boxes, self.sizes, self.loaded, *self.data))


class Tile(NamedTuple):
    """What the fit of one tile sees. Boxes are (2, dim), in the fitter's coordinates."""

    region: Array  # the box in which this tile's model is asked for values
    box: Array  # of all sites
    extremes: Array  # the least and the greatest of all values, in each real column
    buckets: Buckets  # between them they hold every site; the loaded ones are the tile and halo
    unopened: Array  # marks the buckets that are whole tiles, and split up when they are wanted
    capacity: int  # the number of loaded sites that a fit should keep to, if it can


class Wanted(NamedTuple):
    """A request to be fitted again, with these buckets too."""

    buckets: Array  # one or more places in `Tile.buckets`, none of them loaded


class FittedTile(NamedTuple):
    predictor: Predictor
    findings: Any  # something small, which is brought back to the user's process


class TileFitter(Protocol):
    """A solver whose settings are all chosen."""

    def coordinates(self, points: Array) -> Array:
        """Points in the coordinates in which distance is measured; `points` itself if the same."""

    def fit(self, tile: Tile) -> FittedTile | Wanted:
        """The model of the tile's region, or else the buckets that it needs to see first."""
