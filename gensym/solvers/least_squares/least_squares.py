"""Least squares with fewer kernels than sites, at centres that are given or chosen."""

import math
from numbers import Integral
from typing import Annotated, Any

import numpy as np

from gensym.errors import InputError, warn
from gensym.geometry.sites import check_span, merge_duplicates, sample
from gensym.kernel import Kernel, as_kernel
from gensym.models import facts
from gensym.models.constraints import COLUMNS, NON_NEGATIVE, SITES, UNCHECKED, Range
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import Integer, Real, Reals
from gensym.models.polynomials import PolynomialBasis, PolynomialTail, choose_tail
from gensym.models.schema import Saved
from gensym.models.settings import is_scale_free, least_degree
from gensym.operators import VALUE
from gensym.solvers.base import as_real_columns, is_open
from gensym.solvers.expansion_solver import ExpansionSolver
from gensym.solvers.least_squares.knot_basis import KnotBasis
from gensym.solvers.least_squares.ridge import WeightedRows, best_scale, solve_ridge
from gensym.solvers.least_squares.selection import insert_knots, remove_knots, spread_knots
from gensym.solvers.weights import kept_rows
from gensym.support import limits
from gensym.support.checks import Array, as_choice, as_integer, as_points, as_positive

_DEFAULT_SHARE = 1e-3
# Known centres may use all the digits that the solve keeps; a search for knots needs some to spare.
_FIXED_CONDITION, _ADAPTIVE_CONDITION = 1e13, 1e10
# Coefficients of smooth kernels cancel, so the sums need every digit.
_SUM_TOLERANCE = 1e-15


class LeastSquares(ExpansionSolver):
    """A fit Σⱼ cⱼ Ψ(‖x − ξⱼ‖ / scale) + p(x), with fewer centres ξⱼ than sites.

    It has the least Σᵢ residualᵢ² + smoothing·‖Σⱼ cⱼ Ψⱼ‖². The norm is that of the kernel's native
    space, so centres at all the sites give the fit of `RBF`. The adaptive methods are those of
    *Least Squares Approximation*, §6.2 and §6.3. A `sample_weight` multiplies its row's square in
    every sum of squares, that of `tol` too.

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula; by default "thin_plate".
    centers : array_like, int, "insert", "greedy" or "remove", optional
        By default "insert" if `tol` is given, and else the least of N/3, 5√N and 1,000 for N sites.

        - "insert" adds the site with the largest residual until `tol` is met. On dense sites, where
          that would gain little beside a centre, it takes the largest away from them.
        - "greedy" adds the site with the largest power function until `tol` is met.
        - "remove" starts from all sites, and drops the cheapest while `tol` holds.
        - A number takes so many sites, each the farthest from those before.
        - An array gives the points. If they do not meet a given `tol`, "insert" adds more.
    scale : float, optional
        The length that distances are divided by; by default the one that cross-validates best.
    degree : int, optional
        The degree of p, or -1 for none. By default the least that the kernel needs, or 0.
    smoothing : float or "auto"
        The weight of the penalty; "auto" is by generalised cross-validation.
    tol : float, optional
        A bound on the sum of squared residuals. If it cannot be met, the best fit is kept and a
        warning gives its sum. The adaptive methods default to 0.1% of the values' sum of squares
        about their mean.

    Attributes
    ----------
    centers_, coef_, n_terms_, residuals_
        The ξⱼ, the cⱼ, their number, and the values less the fit at the sites.
    kernel_, scale_, degree_, smoothing_
        The settings in use.

    Examples
    --------
    >>> x = np.linspace(0, 1, 200)
    >>> model = LeastSquares("gaussian", centers="insert", tol=1e-4).fit(x, np.sin(6 * x))
    >>> model.n_terms_ < 15, bool(np.sum(model.residuals_**2) <= 1e-4)
    (True, True)
    """

    degree_: Annotated[int, Saved("degree", Integer(Range(-1)))]
    smoothing_: Annotated[float, Saved("smoothing", Real(NON_NEGATIVE))]
    _residuals_: Annotated[Array, Saved("residuals", Reals(SITES, COLUMNS, within=UNCHECKED))] = (
        as_real_columns("residuals_")
    )
    residuals_: Array

    def __init__(
        self,
        kernel: Any = None,
        *,
        centers: Any = None,
        scale: float | None = None,
        degree: int | None = None,
        smoothing: float | str | None = 0.0,
        tol: float | None = None,
    ) -> None:
        self.kernel = kernel
        self.centers = centers
        self.scale = scale
        self.degree = degree
        self.smoothing = smoothing
        self.tol = tol

    def _fit(self, sites: Array, values: Array, weights: Array | None = None) -> None:
        centers = "insert" if self.centers is None and self.tol is not None else self.centers
        error, tol, lost_rank = self._fit_from(sites[:0], centers, sites, values, weights)
        if error > tol and np.ndim(centers):
            error, tol, lost_rank = self._fit_from(self.centers_, "insert", sites, values, weights)
        self._complain(error, tol, lost_rank)

    _fit_weighted = _fit

    def _fit_from(
        self, start: Array, centers: Any, sites: Array, values: Array, weights: Array | None
    ) -> tuple[float, float, int]:
        """Fit with `centers`, and if they are inserted also with the knots in `start`.

        Returns the sum of squared residuals, the bound on it, and the rank that was lost.
        """
        all_sites, all_values, all_weights = sites, values, weights
        sites, values, weights = kept_rows(sites, values, weights)
        roots = np.ones(len(sites)) if weights is None else np.sqrt(weights)
        data, mean = WeightedRows(sites, values, roots[:, None]), np.average(values, 0, weights)
        check_span(sites)
        dim = sites.shape[1]
        k = as_kernel("thin_plate" if self.kernel is None else self.kernel, dim)
        degree = least_degree(k) if self.degree is None else self.degree
        self.degree_ = as_integer(degree, "degree", -1)
        smoothing = self._asked_smoothing()
        tol = math.inf if self.tol is None else as_positive(self.tol, "tol", or_zero=True)
        method = centers if isinstance(centers, str) else ""
        distinct = merge_duplicates(sites, sites[:, :0], quiet=True).sites
        if isinstance(centers, str):
            as_choice(method, "centers", ("insert", "remove", "greedy"))
            pool = distinct if method == "remove" else np.vstack([start, sites])
            if self.tol is None:
                tol = _DEFAULT_SHARE * data.sum_of_squares(values - mean)
        else:
            pool = _fixed_centers(centers, distinct)
        if method in ("", "remove"):
            advice = "Use fewer centres or centers='insert'; PartitionOfUnity suits many sites."
            limits.check(len(pool), limits.KNOTS, "the number of centres", advice)
        tail = choose_tail(sites, self.degree_)
        scale = self._choose_scale(k, data, None if method else pool, tail, tol)

        # Side conditions settle what the data leave open, make the native-space norm exist, and
        # keep a polyharmonic spline from growing faster than its tail.
        crowded = method != "insert" and len(pool) + tail.size > len(distinct)
        needs_norm = smoothing != 0 and facts.definiteness(k).order != 0
        constrained = crowded or needs_norm or is_scale_free(k)
        basis = KnotBasis(k, scale, pool, tail, constrained, len(start))
        # A constant that the tail can fit is taken out, so that it costs no digits.
        level = mean * (tail.size > 0)
        data = data._replace(values=values - level)
        rounding = data.sum_of_squares(np.full_like(values, 1e-14 * abs(values).max()))
        goal = data, max(tol, rounding), smoothing or 0.0
        if method == "remove":
            limits.check(len(sites) * len(pool), limits.KNOT_ENTRIES, "sites times centres", advice)
            knots = remove_knots(basis, *goal)
        else:
            knots = insert_knots(basis, *goal, method == "greedy") if method else basis.free
        solution = solve_ridge(basis, knots, data, smoothing)

        rows, coef = basis.expand(knots, solution.coefficients)
        # Knots that were given keep their order, and the others follow as they were chosen.
        places = np.minimum(rows, len(start)) if method in ("insert", "greedy") else rows
        order = np.argsort(places, kind="stable")
        polynomial = PolynomialTail(tail, solution.tail_coefficients)
        polynomial.coefficients[:1] += level
        self._expansion_ = KernelExpansion(
            k, pool[rows[order]], coef[order], scale, _SUM_TOLERANCE, tail=polynomial
        )
        self.smoothing_ = solution.smoothing
        self._residuals_ = all_values - self._evaluate(all_sites, VALUE)
        squares = self._residuals_**2
        error = float(np.sum(squares if all_weights is None else all_weights @ squares))
        return error, tol + rounding, 0 if method else solution.lost_rank

    def _asked_smoothing(self) -> float | None:
        if is_open(self.smoothing):
            return None
        return as_positive(self.smoothing, "smoothing", or_zero=True)

    def _choose_scale(
        self,
        k: Kernel,
        data: WeightedRows,
        centers: Array | None,
        tail: PolynomialBasis,
        tol: float,
    ) -> float:
        sites = data.sites
        if self.scale is not None:
            return as_positive(self.scale, "scale")
        if is_scale_free(k):
            # With smoothing, the scale sets its meaning, which is then the same as in `RBF`.
            return 1.0 if self._asked_smoothing() else math.hypot(*np.ptp(sites, axis=0)) or 1.0
        if centers is not None:
            return best_scale(k, centers, tail, data, _FIXED_CONDITION)[0]
        # The knots are not known yet, so take about as many spread ones as the tolerance needs.
        trial = np.unique(sample(sites, 2000), axis=0)
        spread = trial[spread_knots(trial, _default_count(len(trial)))]
        for count in (12, 25, 50, 100, len(spread)):
            scale, error = best_scale(k, spread[:count], tail, data, _ADAPTIVE_CONDITION)
            if error <= tol or count >= len(spread):
                break
        return scale

    def _complain(self, error: float, tol: float, lost_rank: int) -> None:
        if error > tol:
            warn(
                f"tol = {tol:.3g} cannot be reached: with {self.n_terms_:,} centres the sum of "
                f"squared residuals is {error:.3g}. The data may be noisy or conflict at one site; "
                "else use more centres, a smaller scale or less smoothing."
            )
        elif lost_rank:
            warn(
                f"the matrix is nearly singular, so {lost_rank:,} combinations of the centres were "
                f"left out; the sum of squared residuals is {error:.3g}. Use a smaller scale, "
                "centres nearer to the sites, or some smoothing."
            )


def _fixed_centers(centers: Any, distinct: Array) -> Array:
    if centers is not None and not isinstance(centers, Integral):
        if np.isscalar(centers) or not len(
            points := as_points(centers, "centers", distinct.shape[1])
        ):
            raise InputError(
                "centers must be an array of points, a whole number, 'insert', 'remove' or "
                f"'greedy', not {centers!r}."
            )
        return merge_duplicates(points, points[:, :0]).sites
    count = _default_count(len(distinct)) if centers is None else as_integer(centers, "centers", 1)
    if count > len(distinct):
        raise InputError(f"{count:,} centres were asked of {len(distinct):,} distinct sites.")
    limits.check(count, limits.KNOTS, "the number of centres", "PartitionOfUnity suits many sites.")
    candidates = sample(distinct, max(50_000, 10 * count))
    return candidates[spread_knots(candidates, count)]


def _default_count(sites: int) -> int:
    return max(min(sites // 3, round(5 * math.sqrt(sites)), 1000), 1)
