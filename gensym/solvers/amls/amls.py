"""Approximate moving least squares: a kernel sum of the data, with no system to solve."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from gensym.distributed.protocols import is_lazy
from gensym.errors import InputError, warn
from gensym.geometry.lattice import Lattice
from gensym.geometry.sites import merge_duplicates, sample
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.constraints import CENTERS, SITES
from gensym.models.expansion import Slopes
from gensym.models.field_types import Integers, OrNull
from gensym.models.profile import Profile
from gensym.models.schema import Record, Saved
from gensym.operators import VALUE, Operator
from gensym.solvers.amls.cubature import PotentialOfSums, check_margin, levels_to_integrate
from gensym.solvers.amls.extension import affordable_margin, extend
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.quasi import (
    SUM_TOLERANCE,
    QuasiInterpolant,
    cell_side,
    full_lattice,
    shepard_factor,
)
from gensym.solvers.amls.scattered import SATURATION, Scattered, amls_sums, obstacle
from gensym.solvers.amls.transfer import MOST_DIMENSIONS, GridTransfer
from gensym.support.checks import Array, as_choice, as_positive

_LEAST_MARGIN = 7  # a default kernel has lost six digits by then
_RIPPLE = 0.01  # of a Hessian, above which its error is worth a warning


class AMLS(QuasiInterpolant):
    """Approximate moving least squares: D^(−s/2) Σⱼ f(xⱼ) Ψ((x − xⱼ)/(√D·h)) in s dimensions.

    Ψ is brought to mass 1. On a grid the error is O(h^order) plus the saturation error (Fasshauer
    and Zhang, *Recent Results for Moving Least Squares Approximation*, Theorem 1). Scattered data
    in up to three dimensions are first moved onto grids by local polynomial fits, which keeps that
    order. With normalize=False and boundary="none", the fit is exactly the sum above.

    On a grid, `fit(X, y, gradients=G)` raises the order p of the kernel to p + 2, by putting f(xⱼ)
    + (x − xⱼ)·∇f(xⱼ)/p in the place of f(xⱼ).

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula. By default `derive("gaussian", dim, order=4)`, or the Gaussian
        where the sum is over scattered sites themselves.
    D : float, optional
        The scale factor: the kernel's unit of length is √D·h. By default the least that brings the
        saturation error below 1e-12. For a normalised sum over scattered sites, the default makes
        the kernel as wide as a Gaussian with D = 2/s.
    h : float, optional
        The spacing of the centres. By default that of the grid, axis by axis. With scattered sites
        and a `kernel`, it is the spacing of the finest grid. With no `kernel`, giving it asks for a
        normalised sum over the sites, where the default is their typical spacing, raised to bridge
        the gaps between clusters.
    normalize : bool or "auto"
        True and False put the kernels at the sites, and do or do not divide by their sum. "auto"
        takes the plain sum on a grid of spacing h, and divides only if it can have no such grid.
    boundary : {"extend", "none"}
        "extend" continues gridded data by polynomials, so that the order holds up to the edge.
        "none" adds no centres: it takes gridded data to be 0 outside, and scattered sites stay put.

    Attributes
    ----------
    kernel_, D_, h_, normalize_
        The settings in use.
    centers_, coef_, scale_, n_terms_
        The terms of the sum, the extension's nodes included: each is its coefficient times the
        kernel at the distance from its centre over the scale.
    level_terms_
        The number of centres on each grid, coarsest first. If there are several, `h_` and `scale_`
        are those of the last, and each grid before has twice the spacing and scale of the next.
    residuals_
        The values less the fit at the sites.

    Examples
    --------
    >>> x = np.linspace(0, 1, 65)
    >>> AMLS().fit(x, np.exp(x)).predict([0.0, 0.5]).round(6)
    array([1.      , 1.648721])
    """

    # Where each site is among the centres; or else the data that were moved onto grids.
    _site_rows_: Annotated[
        Array | None, Saved("site_rows", OrNull(Integers(SITES, within=CENTERS)))
    ]
    _scattered_: Annotated[Scattered | None, Saved("scattered", OrNull(Record(Scattered)))]
    _takes_gradients = True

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
        values = self._scattered_.values if self._scattered_ else self._values_[self._site_rows_]
        return self._shaped(values - self._evaluate(self._data_sites, VALUE))

    @property
    def _data_sites(self) -> Array:
        return self._scattered_.sites if self._scattered_ else self.centers_[self._site_rows_]

    @property
    def level_terms_(self) -> Array:
        """The number of centres on each grid, coarsest first."""
        return self._scattered_.level_terms if self._scattered_ else np.array([self.n_terms_])

    def potential(self, X: ArrayLike) -> Array:
        """The Newton potential of the fitted function f: the u with −Δu = f on all of R^dim.

        Each kernel is replaced by its `Kernel.potential`, so u has the order of the fit (Maz'ya
        and Schmidt, *Approximate Approximations*, 2007). The fitted function goes on for a few
        kernel widths past the data, and that part counts too. So the data should fall to 0 at
        their edge; on a grid, boundary="none" takes them to be 0 outside. A warning says when
        over a thousandth of the source lies beyond the grid, or far from scattered sites.

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points, anywhere in space. For a Dask array the result is lazy.

        Returns
        -------
        ndarray
            Of the shape and type that `predict` gives. Far out it is the integral of f times
            −r/2 in 1-D, −log(r)/(2π) in 2-D, and 1/(4πr) in 3-D.

        Examples
        --------
        >>> x = np.linspace(-6, 6, 241)
        >>> AMLS().fit(x, np.exp(-x**2)).potential([0.0]).round(4)
        array([-0.5])
        """
        self._require_fit()
        if self.normalize_:
            raise InputError(
                "this fit is divided by the sum of its kernels, and such a quotient has no "
                "potential that sums can give. Fit data on a grid, or scattered data in up to "
                "three dimensions, with the default h and normalize; or give normalize=False."
            )
        whole = self._expansion_
        if self._site_rows_ is not None:
            check_margin(whole, self._site_rows_)
        levels = levels_to_integrate(self._scattered_, whole) if self._scattered_ else [whole]
        potential = PotentialOfSums(levels, self._flat_, self._complex_)
        if is_lazy(X):
            from gensym.distributed.lazy_predictions import evaluate

            return evaluate(potential, None, X, VALUE)
        return potential.evaluate(self._points(X))

    def _fit(self, sites: Array, values: Array, gradients: Array | None = None) -> None:
        asked = self._asked_normalize()
        boundary = "extend" if self.boundary is None else self.boundary
        extending = as_choice(boundary, "boundary", ("extend", "none")) == "extend"
        lattice = full_lattice(sites)
        if not lattice and asked is None and self._fit_on_grids(sites, values, extending):
            return
        self._scattered_ = None
        stretch = self._choose_h(sites, lattice)
        if lattice and extending and affordable_margin(lattice.shape) < _LEAST_MARGIN:
            if gradients is not None:
                raise InputError(
                    "this grid has too many dimensions to be extended past its edge, as gradients "
                    "need. Use RBF, or boundary='none'."
                )
            lattice = None  # in this many dimensions, a grid is nearly all edge
        k = generating_function(self.kernel, sites.shape[1], 4 if lattice else 2)
        regular = lattice is not None and math.isclose(self.h_, cell_side(lattice), rel_tol=1e-6)
        normalize = not regular if asked is None else asked
        if self.D is not None:
            self.D_ = as_positive(self.D, "D")
        elif normalize and not regular:
            self.D_ = shepard_factor(k, 1.0)
        else:
            self.D_ = scale_factor(k, SATURATION)

        self._site_rows_, tolerance = np.arange(len(sites)), SUM_TOLERANCE
        data = values[:, None]
        if lattice and gradients is not None:
            data = np.hstack([data, gradients * lattice.spacing[:, None]])
        if lattice and extending:
            given = abs(data).max()
            sites, data, cut_short = self._extended(k, lattice, data, stretch)
            if cut_short and asked is None:
                normalize = True  # makes up for the mass beyond the margin
            # Rough data grows outside its grid, and a sum's error is relative to its largest terms.
            if largest := abs(data).max():
                tolerance = float(np.clip(1e-9 * given / largest, 1e-15, tolerance))
        values = np.ascontiguousarray(data[:, 0])
        self._place_kernels(k, sites, values, stretch, normalize)
        divisor = 1.0 if normalize else lattice_sum(k, self.D_)
        self._coefficients_, self._tolerance_ = values / divisor, tolerance
        if lattice and gradients is not None:
            # fⱼ becomes fⱼ + (x − xⱼ)·∇fⱼ/p. That multiplies the Taylor term of degree n by
            # 1 − n/p, and so removes the leading error of a kernel of order p.
            steps = divisor * max(facts.order(k), 2) * lattice.spacing * stretch
            self._slopes_ = Slopes(data[:, 1:] / steps[:, None], are_dipoles=False)

    def _fit_hermite(
        self, sites: Array, values: Array, gradients: Array, weights: Array | None
    ) -> None:
        if weights is not None:
            self._fit_weighted(sites, values, weights)
        if not full_lattice(sites):
            raise InputError(
                "AMLS takes gradients only at the nodes of a full, evenly spaced grid, each given "
                "once. For other sites, use RBF."
            )
        self._fit(sites, values, gradients)

    def _fit_on_grids(self, sites: Array, values: Array, extending: bool) -> bool:
        """Move scattered data onto grids and sum there, or return False if that cannot be done."""
        D = None if self.D is None else as_positive(self.D, "D")
        h = None if self.h is None else as_positive(self.h, "h")
        if self.kernel is None and (h or sites.shape[1] > MOST_DIMENSIONS):
            return False
        k = generating_function(self.kernel, sites.shape[1], 4)
        distinct = merge_duplicates(sites, values, quiet=True)
        if cause := obstacle(k, D, len(distinct.sites)) if extending else "boundary is 'none'":
            # Only a kernel that changes sign can have an order above 2.
            if self.kernel is not None and Profile(k).changes_sign:
                warn(
                    f"the scattered sites cannot be moved onto a grid, since {cause}. The sum over "
                    "them is normalised, and has order 1 whatever its kernel. MLS has any order; "
                    "give normalize=True to accept this without a warning."
                )
            return False
        self.D_ = D or scale_factor(k, SATURATION)
        transfer = GridTransfer(k, self.D_, distinct.sites, distinct.values, h)
        sums, reach = amls_sums(transfer)
        centers = np.concatenate([level.centers for level in sums])
        coefficients = np.concatenate([level.coefficients for level in sums])
        self._expansion_ = replace(sums[-1], centers=centers, coefficients=coefficients)
        self._values_ = coefficients * lattice_sum(k, self.D_)
        self.h_ = h or self.scale_ / math.sqrt(self.D_)
        self._site_rows_ = self._normalization_ = None
        terms = np.array([len(level.centers) for level in sums])
        self._scattered_ = Scattered(sites, values, transfer.site_spacings(sites), terms, reach)
        return True

    def _extended(
        self, k: Kernel, lattice: Lattice, data: Array, stretch: Array
    ) -> tuple[Array, Array, bool]:
        """The nodes and data of a larger grid, and whether the kernel reaches beyond that too."""
        lattice_sum(k, self.D_)  # a kernel without mass has no order
        profile = Profile(k)
        width = math.sqrt(self.D_) * self.h_ / np.min(lattice.spacing * stretch)  # in nodes
        wanted = math.ceil(profile.reach(1e-13) * width)
        margin = min(wanted, affordable_margin(lattice.shape))
        # The polynomials are fitted to all the nodes that the kernel weighs. Fewer would amplify
        # noise, and would gain no accuracy.
        order = max(facts.order(k), 2)
        window = max(order + 2, math.ceil(profile.reach(1e-2) * width) + 1)
        gained = 2 if data.shape[1] > 1 else 0
        nodes, extended = extend(lattice, data, margin, order + gained, window)
        inner = tuple(slice(margin, margin + count) for count in lattice.shape)
        rows = np.arange(len(nodes)).reshape([count + 2 * margin for count in lattice.shape])
        self._site_rows_ = rows[inner].ravel()[lattice.index]
        return nodes, extended, margin < wanted

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        is_extended = self._site_rows_ is None or len(self._site_rows_) < self.n_terms_
        if self._scattered_:
            results = self._evaluate_on_grids(self._scattered_, points, operator)
        else:
            if is_extended and not self.normalize_:
                self._warn_if_far_outside(points)
            results = super()._evaluate(points, operator)
        if operator.order > 1 and is_extended and not self.normalize_:
            self._warn_of_ripple(results, operator)
        return results

    def _warn_of_ripple(self, results: Array, operator: Operator) -> None:
        """Saturation and rounding give even a constant a derivative, which grows as h falls."""
        data, expansion = self._scattered_, self._expansion_
        expansion = next(data.levels(expansion)) if data else expansion
        ones = np.ones((len(expansion.centers), 1)) / lattice_sum(self.kernel_, self.D_)
        constant = replace(expansion, coefficients=ones, slopes=None)
        ripple = np.median(
            abs(constant.evaluate(sample(self._data_sites, 9), operator)).max((1, 2))
        )
        values = data.values if data else self._values_[self._site_rows_]
        errors, spans = ripple * abs(values).max(axis=0), np.ptp(values, axis=0)
        sizes = np.maximum(abs(results).max((0, 1, 2)), spans / math.dist(*self._bounds_) ** 2)
        if (is_swamped := (errors > _RIPPLE * sizes) & (spans > 0)).any():
            warn(
                f"saturation and rounding put an error of about {errors[is_swamped].max():.1e} "
                "into this Hessian. It grows as the size of y over h². Subtract the mean of y, "
                "raise D, or use a coarser grid, a smoother kernel or MLS."
            )

    def _evaluate_on_grids(self, data: Scattered, points: Array, operator: Operator) -> Array:
        if len(data.level_terms) == 1:
            results = super()._evaluate(points, operator)
        elif self.normalize_:
            raise InputError("a sum on several grids has no one divisor. Fit with normalize=True.")
        else:
            first, *others = data.levels(self._expansion_)
            results = first.evaluate(points, operator)
            for level in others:
                results += level.evaluate(points, operator)
        data.guard(results, points, operator, self._metric_)
        return results

    def _is_consistent(self) -> bool:
        one_kind = (self._site_rows_ is None) != (self._scattered_ is None)
        return super()._is_consistent() and one_kind and self.level_terms_.sum() == self.n_terms_

    def _warn_if_far_outside(self, points: Array) -> None:
        stretch = self._metric_.matrix.diagonal() if self._metric_ else 1.0
        low, high = self._bounds_ + np.outer([-2, 2], self.scale_ / stretch)
        if len(rows := np.flatnonzero(((points < low) | (points > high)).any(axis=1))):
            warn(
                f"{len(rows):,} of {len(points):,} points, first in row {rows[0]}, lie far "
                "outside the grid. The sum extrapolates there, and then falls to 0 where no "
                "kernel reaches."
            )
