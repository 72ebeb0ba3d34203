"""Approximate moving least squares: a kernel sum of the data, with no system to solve."""

import math
from typing import Any

import numpy as np

from gensym.errors import warn
from gensym.geometry.lattice import Lattice
from gensym.models import facts
from gensym.solvers.amls.extension import affordable_margin, extend
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.quasi import QuasiInterpolant, cell_side, full_lattice
from gensym.solvers.interpolant import is_real
from gensym.summation.plan import SumPlan
from gensym.support.checks import Array, as_choice

_SATURATION = 1e-12
_LEAST_MARGIN = 7  # a default kernel has lost six digits by then


class AMLS(QuasiInterpolant):
    """The quasi-interpolant D^(−s/2) Σⱼ f(xⱼ) Ψ((x − xⱼ)/(√D·h)), with Ψ brought to mass 1.

    On a grid its error is O(h^order) plus the saturation error (Fasshauer and Zhang, *Recent
    Results for Moving Least Squares Approximation*, Theorem 1).

    Parameters
    ----------
    kernel
        A `Kernel`, name or formula. By default the Laguerre–Gaussian of order 4 on a grid, and the
        Gaussian on scattered sites.
    D
        The scale factor. On a grid, by default the least that brings the saturation error
        below 1e-12.
    h
        The spacing of the sites. By default it is measured, along each axis of a grid.
    normalize
        True divides by the sum of the kernels, False does not, and "auto" divides unless the sites
        form a grid of spacing h. Where that sum nears 0, the result is the value at the nearest
        site, with a warning.
    boundary
        "extend" continues gridded data by polynomials, so that the order holds up to the edge.
        "none" takes the data to be 0 outside.

    Attributes
    ----------
    kernel_, D_, h_, normalize_
        The settings in use.
    centers_, coef_, scale_, n_terms_
        The sum Σⱼ coef_ⱼ kernel_(‖x − centers_ⱼ‖ / scale_), the extension's nodes included.

    Examples
    --------
    >>> x = np.linspace(0, 1, 65)
    >>> AMLS().fit(x, np.exp(x)).predict([0.0, 0.5]).round(6)
    array([1.      , 1.648721])
    """

    _site_rows_: Array  # where each site is among the centres

    def __init__(
        self,
        kernel: Any = None,
        *,
        D: float | None = None,
        h: float | None = None,
        normalize: bool | str | None = "auto",
        boundary: str | None = "extend",
    ) -> None:
        self.kernel = kernel
        self.D = D
        self.h = h
        self.normalize = normalize
        self.boundary = boundary

    @property
    def residuals_(self) -> Array:
        """The values less the fit at the sites, computed on request."""
        rows = self._site_rows_
        return self._shaped(self._values_[rows] - self._predict(self.centers_[rows]))

    def _fit(self, sites: Array, values: Array) -> None:
        asked = self._asked_normalize()
        boundary = "extend" if self.boundary is None else self.boundary
        extending = as_choice(boundary, "boundary", ("extend", "none")) == "extend"
        lattice = full_lattice(sites)
        self._choose_h(sites, lattice)
        if lattice and extending and affordable_margin(lattice.shape) < _LEAST_MARGIN:
            lattice = None  # in this many dimensions, a grid is nearly all edge
        self.kernel_ = generating_function(self.kernel, sites.shape[1], 4 if lattice else 2)
        regular = lattice is not None and math.isclose(self.h_, cell_side(lattice), rel_tol=1e-6)
        self.normalize_ = not regular if asked is None else asked
        if self.D is not None:
            self._set_scale(self.D)
        elif self.normalize_ and not regular:
            self._set_scale(self._shepard_factor(1.0))
        else:
            self._set_scale(scale_factor(self.kernel_, _SATURATION))
        self._tol_, self._site_rows_ = 1e-12, np.arange(len(sites))
        if lattice and extending:
            sites, values = self._extended(lattice, values)
        if self.normalize_:
            _ = self._profile  # refuses a kernel that does not decay
        self.centers_ = sites
        self._values_ = values
        divisor = 1.0 if self.normalize_ else lattice_sum(self.kernel_, self.D_)
        self.coef_ = self._shaped(values / divisor)

    def _extended(self, lattice: Lattice, values: Array) -> tuple[Array, Array]:
        lattice_sum(self.kernel_, self.D_)  # a kernel without mass has no order
        width = self.scale_ / np.min(lattice.spacing * self._stretch_)  # in nodes
        wanted = math.ceil(self._profile.reach(1e-13) * width)
        margin = min(wanted, affordable_margin(lattice.shape))
        if margin < wanted and self._asked_normalize() is None:
            self.normalize_ = True  # makes up for the mass beyond the margin
        # A fit to as many nodes as the kernel weighs amplifies noise little, and costs no accuracy.
        order = max(facts.order(self.kernel_), 2)
        window = max(order + 2, math.ceil(self._profile.reach(1e-2) * width) + 1)
        nodes, extended = extend(lattice, values, margin, order, window)
        inner = tuple(slice(margin, margin + count) for count in lattice.shape)
        rows = np.arange(len(nodes)).reshape([count + 2 * margin for count in lattice.shape])
        self._site_rows_ = rows[inner].ravel()[lattice.index]
        # Rough data grows outside its grid, and a sum's error is relative to its largest terms.
        if largest := abs(extended).max():
            self._tol_ = float(np.clip(1e-9 * abs(values).max() / largest, 1e-15, 1e-12))
        return nodes, extended

    def _plan(self, points: Array) -> SumPlan:
        if len(self._site_rows_) < self.n_terms_ and not self.normalize_:
            low, high = self._bounds_ + np.outer([-2, 2], self.scale_ / self._stretch_)
            if len(rows := np.flatnonzero(((points < low) | (points > high)).any(axis=1))):
                warn(
                    f"{len(rows):,} of {len(points):,} points, first in row {rows[0]}, lie far "
                    "outside the grid. The sum extrapolates there, and then falls to 0 where no "
                    "kernel reaches."
                )
        return super()._plan(points)

    def _is_consistent(self) -> bool:
        rows = self._site_rows_
        return (
            super()._is_consistent()
            and is_real(self._bounds_, 2, self.n_features_in_)
            and (rows.ndim, rows.dtype.kind) == (1, "i")
            and 0 <= rows.min() <= rows.max() < self.n_terms_
        )
