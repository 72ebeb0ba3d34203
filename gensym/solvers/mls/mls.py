"""Moving least squares: a weighted polynomial fit around each point."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from gensym.distributed.protocols import Tile, Wanted
from gensym.errors import InputError, warn
from gensym.geometry.site_tree import tree_order
from gensym.geometry.sites import merge_duplicates, sample
from gensym.kernel import Kernel, as_kernel
from gensym.models.constraints import CENTERS, COLUMNS, DIM, POSITIVE, Range
from gensym.models.field_types import Integer, OrNull, RadialKernel, Real, Reals
from gensym.models.polynomials import EXPONENTS, tail_size
from gensym.models.schema import Record, Saved
from gensym.operators import Operator
from gensym.solvers.base import as_real_columns
from gensym.solvers.mls.halos import missing_buckets
from gensym.solvers.mls.local_fits import LocalFits
from gensym.solvers.mls.multi_index import as_derivative
from gensym.solvers.mls.neighborhoods import Radii, choose_radii, effective_share
from gensym.solvers.mls.stencils import SAFEGUARDS, Safeguards
from gensym.solvers.tiled import TiledSolver
from gensym.solvers.weights import kept_rows, relative_weights
from gensym.support import limits, progress
from gensym.support.checks import Array, as_integer, as_positive, as_values
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans

_BLOCK = 2048
_PROBES = 500  # sites at which the default number of neighbours is tried


class MLS(TiledSolver):
    """Moving least squares: a polynomial fitted around each point, with the kernel as its weight.

    The fit is Σⱼ f(xⱼ) Ψⱼ(x), where the Ψⱼ minimise Σ Ψⱼ²/w(‖x − xⱼ‖/scale) and reproduce
    polynomials. This is the Backus–Gilbert form (Fasshauer, Dolomites 2008, Lecture II). Its order
    is degree + 1. A `sample_weight` multiplies its site's w.

    Parameters
    ----------
    kernel : Kernel or str, optional
        The weight w, which must not be negative; by default "wendland_c2". If it is infinite at 0,
        as "r**-2" is, the fit interpolates. A point costs as many sites as the weight reaches, so
        all of them if it decays slowly.
    degree : int
        The degree of the polynomials; 0 is Shepard's method.
    scale : float, optional
        A fixed length, by which distances are divided.
    neighbors : int, optional
        Instead, about this many sites lie within a radius that varies smoothly from point to point.
        The default suits the degree and the dimension: in 2-D, 21 for degrees 1 and 2. It is four
        times as many if the values are so noisy that this clearly lowers the leave-one-out error at
        500 sites.

    Attributes
    ----------
    centers_, coef_, n_terms_, residuals_
        The sites, their values, their number, and the values less the fit there.
    kernel_, degree_, scale_, neighbors_
        The settings in use. Where the radius follows the neighbours, `scale_` is its median.

    Examples
    --------
    >>> X = np.random.default_rng(0).random((200, 2))
    >>> model = MLS(degree=2).fit(X, X[:, 0] * X[:, 1])
    >>> model.predict([[0.5, 0.25]]), model.gradient([[0.5, 0.25]])
    (array([0.125]), array([[0.25, 0.5 ]]))
    """

    kernel_: Annotated[Kernel, Saved("kernel", RadialKernel())]
    degree_: Annotated[int, Saved("degree", Integer(EXPONENTS))]
    scale_: Annotated[float, Saved("scale", Real(POSITIVE))]
    neighbors_: Annotated[int, Saved("neighbors", Integer(Range(1)))]
    centers_: Annotated[Array, Saved("centers", Reals(CENTERS, DIM))]
    _values_: Annotated[Array, Saved("values", Reals(CENTERS, COLUMNS))] = as_real_columns("coef_")
    coef_: Array
    _site_weights_: Annotated[
        Array | None, Saved("site_weights", OrNull(Reals(CENTERS, within=POSITIVE)))
    ]
    _radii_: Annotated[Radii, Saved("radii", Record(Radii))]
    _safeguards_: Annotated[Safeguards, Saved("safeguards", Record(Safeguards))]

    def __init__(
        self,
        kernel: Any = None,
        *,
        degree: int | None = 1,
        scale: float | None = None,
        neighbors: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.degree = degree
        self.scale = scale
        self.neighbors = neighbors

    @property
    def n_terms_(self) -> int:
        """The number of sites."""
        return len(self.centers_)

    @property
    def residuals_(self) -> Array:
        """The values less the fit at the sites, computed on request."""
        return self.coef_ - self.predict(self.centers_)

    def generating_functions(
        self, X: ArrayLike, derivative: Sequence[int] | str | None = None
    ) -> csr_array:
        """The sparse matrix Ψⱼ(Xᵢ), which takes values at the sites to predictions at `X`.

        With a `derivative`, it is a differentiation matrix that is exact for polynomials up to the
        degree. A first derivative is that of `predict`, as in `gradient`. A higher one is that of
        the local polynomial, as in `hessian` (Mirzaei, Schaback and Dehghan 2012).

        Parameters
        ----------
        X : array_like of shape (n, dim)
            The points.
        derivative : tuple of int or "laplacian", optional
            The number of derivatives along each axis, such as (1, 1) for ∂²/∂x∂y. One of order m
            needs a degree of m or more, and converges with order degree + 1 − m.

        Returns
        -------
        scipy.sparse.csr_array
            With a row for each point, and a column for each row of `centers_`.

        Examples
        --------
        >>> X = np.random.default_rng(0).random((200, 2))
        >>> model = MLS(degree=2).fit(X, np.zeros(200))
        >>> model.generating_functions([[0.5, 0.5]], "laplacian") @ (X**2).sum(axis=1)
        array([4.])
        """
        self._require_whole("generating_functions")
        points = self._points(X)
        operator, component = as_derivative(derivative, self.n_features_in_)
        self._require_degree(operator.order)
        if not len(points):
            return csr_array((0, self.n_terms_))
        pieces: list[tuple[Array, csr_array]] = []
        self._sweep(points, operator, lambda rows, each: pieces.append((rows, each[component])))
        rows, matrices = zip(*pieces, strict=True)
        stacked = vstack(matrices, format="csr")[np.argsort(np.concatenate(rows))]
        sites = self._fits.tree.order[stacked.indices]
        return csr_array((stacked.data, sites, stacked.indptr), stacked.shape).sorted_indices()

    def _check_hessian(self) -> None:
        self._require_degree(2)

    def _require_degree(self, order: int) -> None:
        if order > max(self.degree_, 1):
            raise InputError(
                f"derivatives of order {order} are those of the local polynomial, which are 0 at "
                f"degree {self.degree_}. Use MLS(degree={order}) or higher."
            )

    def _fit(self, sites: Array, values: Array, weights: Array | None = None) -> None:
        if self.scale is not None and self.neighbors is not None:
            raise InputError(
                "give scale for a fixed radius or neighbors for a varying one, not both."
            )
        dim = sites.shape[1]
        self.kernel_ = as_kernel("wendland_c2" if self.kernel is None else self.kernel, dim)
        self.degree_ = 1 if self.degree is None else as_integer(self.degree, "degree")
        fixed = None if self.scale is None else as_positive(self.scale, "scale")
        terms = tail_size(dim, self.degree_)
        effective = max(1.5 * terms, self.degree_ / 2 * terms, 9) if self.degree_ else 4
        enough = math.ceil(effective / effective_share(dim))
        asked = self.neighbors
        neighbors = enough if asked is None else as_integer(asked, "neighbors", 1)
        radii = choose_radii(self.kernel_, fixed, neighbors)
        sites, values, self._site_weights_ = kept_rows(sites, values, relative_weights(weights))
        self.centers_, self._values_ = sites, values
        self._safeguards_ = SAFEGUARDS
        if fixed:
            scale = fixed
        else:
            probes = merge_duplicates(sample(sites, _PROBES), sample(values, _PROBES), quiet=True)
            in_order = values.take(self._fits.tree.order, axis=0)
            narrow, scale = self._fits.left_out(probes.sites, in_order, radii)
            if asked is None:
                wider = choose_radii(self.kernel_, None, 4 * enough)
                wide, wide_scale = self._fits.left_out(probes.sites, in_order, wider)
                if _averaging_helps(abs(narrow - probes.values), abs(wide - probes.values), values):
                    neighbors, scale, radii = 4 * enough, wide_scale, wider
        self.neighbors_, self.scale_, self._radii_ = neighbors, scale, radii

    _fit_weighted = _fit

    def _refresh(self, replaced: str) -> None:
        super()._refresh(replaced)
        if replaced in ("kernel_", "scale_", "neighbors_"):
            fixed = as_positive(self.scale_, "scale_") if self._radii_.fixed_scale else None
            self._radii_ = choose_radii(self.kernel_, fixed, self.neighbors_)

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        shape, values = operator.shape(self.n_features_in_), self._sorted_values
        result = np.empty((len(points), math.prod(shape), self._columns_))

        def store(rows: Array, matrices: list[csr_array]) -> None:
            for component, matrix in enumerate(matrices):
                result[rows, component] = matrix @ values

        self._sweep(points, operator, store)
        return result.reshape(len(points), *shape, self._columns_)

    def _sweep(
        self, points: Array, operator: Operator, use: Callable[[Array, list[csr_array]], None]
    ) -> None:
        """Hand the stencils of all points to `use`, from several threads."""
        fits, radii, order = self._fits, self._radii_, tree_order(points)

        def work(span: slice) -> Array:
            rows, troubles = order[span], np.zeros(2, int)
            for piece in fits.stencils(points[rows], radii, operator):
                use(rows[piece.rows], piece.matrices)
                troubles += len(piece.rows) * np.array([piece.widened, not piece.complete])
            progress.report("local fits", span.stop / len(points))
            return troubles

        widened, dropped = np.sum(parallel_map(work, spans(len(points), _BLOCK)), axis=0)
        if widened or dropped:
            warn(
                f"near {widened + dropped:,} of {len(points):,} points, the sites are too few, too "
                f"flat or too far for degree {self.degree_}: the neighbourhood was widened at "
                f"{widened:,}, and the degree dropped at {dropped:,}. The fit may jump there. "
                f"Raise {'scale' if radii.fixed_scale else 'neighbors'}, or lower the degree."
            )

    @cached_property
    def _fits(self) -> LocalFits:
        sites, weights = self.centers_, self._site_weights_
        return LocalFits(self.kernel_, sites, weights, self.degree_, self._safeguards_)

    @cached_property
    def _sorted_values(self) -> Array:
        values = as_values(self._values_, "coef_", self.n_terms_)
        return values.take(self._fits.tree.order, axis=0)

    def _choose_for_tiles(self, sites: Array, values: Array) -> None:
        self._fit(sites, values)
        del self.centers_, self.coef_
        vars(self).pop("_fits", None)

    def _fit_tile(self, tile: Tile) -> bool | Wanted:
        """The finding is whether the halo was cut short."""
        missing, cut_short = missing_buckets(tile, self._radii_)
        if len(missing):
            return Wanted(missing)
        # The fit is linear in the values, so copies of a site may all hold their mean.
        sites, values, counts = tile.buckets.data
        rows = np.repeat(np.arange(len(sites)), counts.astype(int))
        self.centers_, self._values_ = sites[rows], values[rows]
        return cut_short

    def _conclude_tiles(self, findings: list[bool], distinct: int) -> None:
        self.coef_ = self._tiles.values
        if any(findings):
            warn(
                f"neighbourhoods in {sum(findings):,} of {len(findings):,} tiles may reach more "
                "sites than a halo holds. The fit may then jump between tiles, and differ from a "
                "fit in one process. Use larger blocks, or a kernel of shorter reach."
            )

    def _is_consistent(self) -> bool:
        monomials = math.comb(self.degree_ + self.n_features_in_, self.degree_)
        return super()._is_consistent() and monomials <= limits.TAIL_TERMS


def _averaging_helps(narrow: Array, wide: Array, values: Array) -> bool:
    """Whether the errors of the wider fit are clearly smaller, in the mean over the columns.

    Its median error must be about as good in every column, so that one outlier does not blur
    smooth data everywhere. Errors at the level of rounding say nothing.
    """
    rows = np.isfinite(narrow + wide).all(axis=1)
    narrow, wide = narrow[rows], wide[rows]
    if len(narrow) < 10:
        return False
    typical = np.median(narrow, axis=0)
    columns = typical > 1e-9 * abs(values).max(axis=0)
    narrow, wide = (errors[:, columns] / typical[columns] for errors in (narrow, wide))
    return bool(
        columns.any()
        and np.mean(np.sum(wide**2, axis=0) / np.sum(narrow**2, axis=0)) < 0.95
        and np.median(wide, axis=0).max() < 1.5
    )
