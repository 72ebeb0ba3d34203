"""Any solver on the sphere, for sites given as longitude and latitude."""

from copy import copy
from functools import partial
from typing import Annotated, Any

import numpy as np

from gensym.errors import InputError
from gensym.geometry import sphere
from gensym.models.chart import Chart
from gensym.models.field_types import Flag, Reals
from gensym.models.jet import Jet
from gensym.models.persistence import InnerModel, solver_class
from gensym.models.schema import Record, Saved
from gensym.operators import Operator, derivatives_of_order
from gensym.solvers.base import Solver
from gensym.support.checks import Array

# These give each site a share of a volume, and the sphere has no volume in 3-D.
QUASI_INTERPOLANTS = ("AMLS", "IAMLS", "Multilevel")


class Geographic(Solver):
    """The solver named `method`, built from `arguments`, behind a chart of the sphere.

    Its fitted attributes are this model's too. Positions among them are turned into longitude and
    latitude; lengths are in degrees of arc.
    """

    _swaps_: Annotated[bool, Saved("latitude_first", Flag())]
    _chart_: Annotated[Chart, Saved("chart", Record(Chart))]
    # The box that a map shows, longitude first. `_bounds_` is 360° wide across the date line.
    _extent_: Annotated[Array, Saved("extent", Reals(2, 2))]
    _inner_: Annotated[Any, Saved("model", InnerModel())]

    def __init__(
        self,
        method: str = "Automatic",
        arguments: dict[str, Any] | None = None,
        latitude_first: bool = False,
    ) -> None:
        self.method, self.arguments, self.latitude_first = method, arguments, latitude_first

    def _fit(self, sites: Array, values: Array, weights: Array | None = None) -> None:
        if sites.shape[1] != 2:
            raise InputError(
                "a fit on the sphere takes two coordinates, longitude and latitude in degrees, "
                f"but X has {sites.shape[1]}."
            )
        self._swaps_ = bool(self.latitude_first)
        first, second = (name.lower() for name in self._names_ or ["", ""])
        if not self._swaps_ and "lat" in first and "lon" not in first and "lon" in second:
            raise InputError(f"X has the columns {self._names_}. Put the longitude first.")
        given = self._checked(sites)
        places, used = sphere.canonical(given), slice(None) if weights is None else weights > 0
        self._chart_, self._extent_ = Chart.around(places[used]), sphere.extent(given[used])
        if self.method in QUASI_INTERPOLANTS and not self._chart_.is_plane:
            raise InputError(
                f"{self.method} fits a region of the sphere, but these sites cover too much of "
                "it. Use gensym.fit, RBF, PartitionOfUnity or MLS."
            )
        inner = solver_class(self.method)(**self.arguments or {})
        self._inner_ = inner.fit(self._chart_.coordinates(places), self._shaped(values), weights)

    _fit_weighted = _fit

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        places = self._checked(points)
        evaluate = partial(self._inner_._evaluate, self._chart_.coordinates(places))
        if operator.order == 0:
            return evaluate(operator)
        # The chain rule reads no values.
        derivatives = (evaluate(derivatives_of_order(k + 1)) for k in range(operator.order))
        found = Jet([places[:, :0], *derivatives]).chain(self._chart_.jet(places, operator.order))
        return np.flip(found[-1], (1, 2)[: operator.order]) if self._swaps_ else found[-1]

    def _check_hessian(self) -> None:
        self._inner_._check_hessian()

    def _std(self, points: Array) -> Array:
        return self._inner_._std(self._chart_.coordinates(self._checked(points)))

    def _ordered(self, array: Array) -> Array:
        """From the user's order of the coordinates to longitude and latitude, or back."""
        return array[:, ::-1] if self._swaps_ else array

    def _checked(self, points: Array) -> Array:
        places = self._ordered(points)
        sphere.check_latitudes(places[:, 1], "X")
        return places

    @property
    def centers_(self) -> Array:
        """The inner model's centres in degrees, with longitudes in the range of those given."""
        return self._from_chart(self._inner_.centers_)

    def _from_chart(self, points: Array) -> Array:
        # Rounding undoes that of the chart, and so gives typed coordinates back.
        places = self._chart_.degrees(points).round(12)
        west, east = self._ordered(self._bounds_)[:, 0]
        places[:, 0] = sphere.wrapped(places[:, 0], (west + east) / 2 - 180 - 1e-9)
        return self._ordered(places.round(12))

    @property
    def models_(self) -> list["Geographic"]:
        """The inner model's members, each of which takes longitude and latitude too."""
        members = []
        for inner in self._inner_.models_:
            members.append(member := copy(self))
            member._inner_, member.method = inner, type(inner).__name__
            member.arguments = inner.get_params()
        return members

    @property
    def summary_(self) -> str:
        """The inner model's summary, and a line on the chart."""
        return f"{self._inner_.summary_}\n{self._chart_}"

    def __getattr__(self, name: str) -> Any:
        if self._is_passed_on(name):
            return getattr(self._inner_, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_passed_on(name) and hasattr(self._inner_, name):
            setattr(self._inner_, name, value)
        else:
            super().__setattr__(name, value)

    def _is_passed_on(self, name: str) -> bool:
        is_own = name.startswith("_") or name in vars(self) or hasattr(type(self), name)
        return name.endswith("_") and not is_own and "_inner_" in vars(self)

    def __str__(self) -> str:
        return getattr(self, "summary_", repr(self))

    def _is_consistent(self) -> bool:
        inner = self._inner_
        shapes = [(model._columns_, model._flat_, model._complex_) for model in (self, inner)]
        dims = self.n_features_in_, inner.n_features_in_
        agrees = shapes[0] == shapes[1] and dims == (2, self._chart_.dim)
        return agrees and super()._is_consistent()
