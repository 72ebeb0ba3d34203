"""Approximate moving least squares: a kernel sum of the data, with no system to solve."""

import math
from typing import Annotated, Any

import numpy as np

from gensym.errors import warn
from gensym.geometry.lattice import Lattice
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.constraints import CENTERS, SITES
from gensym.models.field_types import Integers
from gensym.models.profile import Profile
from gensym.models.schema import Saved
from gensym.operators import VALUE, Operator
from gensym.solvers.amls.extension import affordable_margin, extend
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.quasi import (
    SUM_TOLERANCE,
    QuasiInterpolant,
    cell_side,
    full_lattice,
    shepard_factor,
)
from gensym.support.checks import Array, as_choice, as_positive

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

    # Where each site is among the centres.
    _site_rows_: Annotated[Array, Saved("site_rows", Integers(SITES, within=CENTERS))]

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
        return self._shaped(self._values_[rows] - self._evaluate(self.centers_[rows], VALUE))

    def _fit(self, sites: Array, values: Array) -> None:
        asked = self._asked_normalize()
        boundary = "extend" if self.boundary is None else self.boundary
        extending = as_choice(boundary, "boundary", ("extend", "none")) == "extend"
        lattice = full_lattice(sites)
        stretch = self._choose_h(sites, lattice)
        if lattice and extending and affordable_margin(lattice.shape) < _LEAST_MARGIN:
            lattice = None  # in this many dimensions, a grid is nearly all edge
        k = generating_function(self.kernel, sites.shape[1], 4 if lattice else 2)
        regular = lattice is not None and math.isclose(self.h_, cell_side(lattice), rel_tol=1e-6)
        normalize = not regular if asked is None else asked
        if self.D is not None:
            self.D_ = as_positive(self.D, "D")
        elif normalize and not regular:
            self.D_ = shepard_factor(k, 1.0)
        else:
            self.D_ = scale_factor(k, _SATURATION)

        self._site_rows_, tolerance = np.arange(len(sites)), SUM_TOLERANCE
        if lattice and extending:
            given = abs(values).max()
            sites, values, cut_short = self._extended(k, lattice, values, stretch)
            if cut_short and asked is None:
                normalize = True  # makes up for the mass beyond the margin
            # Rough data grows outside its grid, and a sum's error is relative to its largest terms.
            if largest := abs(values).max():
                tolerance = float(np.clip(1e-9 * given / largest, 1e-15, tolerance))
        self._place_kernels(k, sites, values, stretch, normalize)
        self._coefficients_ = values / (1.0 if normalize else lattice_sum(k, self.D_))
        self._tolerance_ = tolerance

    def _extended(
        self, k: Kernel, lattice: Lattice, values: Array, stretch: Array
    ) -> tuple[Array, Array, bool]:
        """The nodes and values of a larger grid, and whether the kernel reaches beyond that too."""
        lattice_sum(k, self.D_)  # a kernel without mass has no order
        profile = Profile(k)
        width = math.sqrt(self.D_) * self.h_ / np.min(lattice.spacing * stretch)  # in nodes
        wanted = math.ceil(profile.reach(1e-13) * width)
        margin = min(wanted, affordable_margin(lattice.shape))
        # The polynomials are fitted to all the nodes that the kernel weighs. Fewer would amplify
        # noise, and would gain no accuracy.
        order = max(facts.order(k), 2)
        window = max(order + 2, math.ceil(profile.reach(1e-2) * width) + 1)
        nodes, extended = extend(lattice, values, margin, order, window)
        inner = tuple(slice(margin, margin + count) for count in lattice.shape)
        rows = np.arange(len(nodes)).reshape([count + 2 * margin for count in lattice.shape])
        self._site_rows_ = rows[inner].ravel()[lattice.index]
        return nodes, extended, margin < wanted

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        if len(self._site_rows_) < self.n_terms_ and not self.normalize_:
            self._warn_if_far_outside(points)
        return super()._evaluate(points, operator)

    def _warn_if_far_outside(self, points: Array) -> None:
        stretch = self._metric_.matrix.diagonal() if self._metric_ else 1.0
        low, high = self._bounds_ + np.outer([-2, 2], self.scale_ / stretch)
        if len(rows := np.flatnonzero(((points < low) | (points > high)).any(axis=1))):
            warn(
                f"{len(rows):,} of {len(points):,} points, first in row {rows[0]}, lie far "
                "outside the grid. The sum extrapolates there, and then falls to 0 where no "
                "kernel reaches."
            )
