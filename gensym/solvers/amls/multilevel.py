"""Residual iteration on nested grids, with small terms dropped: a compressed kernel sum."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from gensym.errors import InputError
from gensym.geometry.lattice import Lattice, find_lattice
from gensym.geometry.sites import merge_duplicates
from gensym.kernel import Kernel
from gensym.models.constraints import COLUMNS, DIM, POSITIVE, UNCHECKED
from gensym.models.expansion import TERMS, TOLERANCE, KernelExpansion
from gensym.models.field_types import RadialKernel, Real, Reals
from gensym.models.metric import Metric
from gensym.models.schema import Saved
from gensym.operators import VALUE, Operator
from gensym.solvers.amls.extension import nodes_at, on_grid
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.quasi import SUM_TOLERANCE, cell_side
from gensym.solvers.amls.scattered import LEVEL_TERMS, LEVELS
from gensym.solvers.amls.transfer import MOST_DIMENSIONS, GridTransfer
from gensym.solvers.base import Solver, as_real_columns
from gensym.support import progress
from gensym.support.checks import Array, as_integer, as_numbers, as_positive, real_columns

# Each level mends the saturation error of the last, so a narrower kernel will do than in AMLS.
_SATURATION = 1e-6
_MOST_MARGIN = 12  # nodes around scattered sites


class _LevelSum(NamedTuple):
    """One grid's sum, the divisor that made coefficients of its residuals, and what it leaves."""

    expansion: KernelExpansion
    divisor: float
    residual: Array


class Multilevel(Solver):
    """Compression by `AMLS` on nested grids, each applied to the residual of those before it.

    Level k = 1, 2, ... has half the spacing of the last, and ends at the data's own grid. Its terms
    are dropped where the residual is below threshold·ratio^(k−1) (Fasshauer and Zhang, *Recent
    Results for Moving Least Squares Approximation*, §4). The sums take the data to be constant
    outside the grid, at the mean of the values along its edge.

    Scattered data in up to three dimensions are moved onto the grids by local polynomial fits. A
    grid then has nodes only near the sites that are as dense as it, and the constant is their mean.

    Parameters
    ----------
    kernel : Kernel or str, optional
        A kernel, name or formula; by default `derive("gaussian", dim, order=4)`.
    D : float, optional
        The scale factor; by default the least that brings the saturation error below 1e-6.
    levels : int, optional
        The number of grids. By default the coarsest has three or four nodes a side in the data.
    threshold : float
        The threshold of the coarsest level, in the units of y.
    ratio : float
        Its growth from level to level.

    Attributes
    ----------
    level_terms_, n_terms_
        The terms kept at each level, coarsest first, and their total.
    residuals_
        The RMS residual at the sites after each level, before any term is dropped.
    centers_, coef_, intercept_
        The kept terms, level by level, and the constant that is added to them.
    kernel_, D_, scale_
        The settings in use; `scale_` has one entry for each level.

    Examples
    --------
    >>> from gensym.testing import grid, mollified_franke
    >>> X = grid(33, 2)
    >>> Multilevel("gaussian", D=3, threshold=1e-3).fit(X, mollified_franke(X)).n_terms_
    969
    """

    kernel_: Annotated[Kernel, Saved("kernel", RadialKernel())]
    D_: Annotated[float, Saved("D", Real(POSITIVE))]
    centers_: Annotated[Array, Saved("centers", Reals(TERMS, DIM))]
    coef_: Array
    intercept_: Array
    _coefficients_: Annotated[Array, Saved("coefficients", Reals(TERMS, COLUMNS))] = (
        as_real_columns("coef_")
    )

    def _get_intercept(self) -> Array:
        return real_columns(as_numbers(self.intercept_, "intercept_", real=False).reshape(1, -1))[0]

    def _set_intercept(self, row: Array) -> None:
        self.intercept_ = self._shaped(row[None]).ravel()

    _intercept_: Annotated[Array, Saved("intercept", Reals(COLUMNS))] = cast(
        Any, property(_get_intercept, _set_intercept)
    )
    _tolerance_: Annotated[float, Saved("tolerance", TOLERANCE)]
    level_terms_: Annotated[Array, Saved("level_terms", LEVEL_TERMS)]
    scale_: Annotated[Array, Saved("scales", Reals(LEVELS, within=POSITIVE))]
    # For each level, the factors on the coordinates that make its cells square.
    _stretches_: Annotated[Array, Saved("stretches", Reals(LEVELS, DIM))]
    residuals_: Annotated[Array, Saved("residuals", Reals(LEVELS, within=UNCHECKED))]

    def __init__(
        self,
        kernel: Any = None,
        *,
        D: float | None = None,
        levels: int | None = None,
        threshold: float | None = 0.0,
        ratio: float | None = 2.0,
    ) -> None:
        self.kernel = kernel
        self.D = D
        self.levels = levels
        self.threshold = threshold
        self.ratio = ratio

    @property
    def n_terms_(self) -> int:
        """The number of terms kept."""
        return len(self.centers_)

    def _fit(self, sites: Array, values: Array) -> None:
        asked = 0.0 if self.threshold is None else self.threshold
        threshold = as_positive(asked, "threshold", or_zero=True)
        ratio = 2.0 if self.ratio is None else as_positive(self.ratio, "ratio")
        sites, values, _ = merge_duplicates(sites, values)
        lattice = find_lattice(sites)
        if len(sites) < 2 or (not lattice and sites.shape[1] > MOST_DIMENSIONS):
            raise InputError(
                "Multilevel needs two sites or more, which must fill a regular grid if they have "
                f"over {MOST_DIMENSIONS} dimensions. For few terms on other sites, use "
                "LeastSquares(centers='insert')."
            )
        k = self.kernel_ = generating_function(self.kernel, sites.shape[1], 4)
        self.D_ = scale_factor(k, _SATURATION) if self.D is None else as_positive(self.D, "D")
        self._tolerance_ = SUM_TOLERANCE
        levels = self._gridded(lattice, values) if lattice else self._scattered(sites, values)
        centers, coef, history = [], [], []
        for expansion, divisor, residual in levels:
            terms = self._shaped(expansion.coefficients * divisor)
            sizes = abs(terms).reshape(len(terms), -1).max(axis=1)
            kept = (sizes >= threshold) & (sizes > 0)
            centers.append(expansion.centers[kept])
            coef.append(expansion.coefficients[kept])
            history.append(np.sqrt(np.mean(abs(self._shaped(residual)) ** 2)))
            threshold *= ratio
            progress.report("fitting levels", len(history) / len(self.scale_))
        self.centers_, self._coefficients_ = np.concatenate(centers), np.concatenate(coef)
        self.level_terms_ = np.array([len(nodes) for nodes in centers])
        self.residuals_ = np.array(history)
        # The limit on the number of nodes may have cut the levels short.
        self.scale_, self._stretches_ = self.scale_[: len(coef)], self._stretches_[: len(coef)]

    def _gridded(self, lattice: Lattice, values: Array) -> Iterator[_LevelSum]:
        """Set the intercept and the scales, and sum on subsets of the data's own grid."""
        strides = _strides(lattice.shape, self.levels)
        sides = cell_side(lattice) * strides.max(axis=1)
        self.scale_ = math.sqrt(self.D_) * sides
        # Along an axis with one node, the fit is constant.
        spacings = np.where(lattice.spacing > 0, lattice.spacing, np.inf) * strides
        self._stretches_ = sides[:, None] / spacings
        divisor, grid = self._divisor(lattice), on_grid(lattice, values)
        self._intercept_ = edge = _edge_mean(grid)
        residual = grid - edge
        every_node = nodes_at(lattice, [np.arange(nodes) for nodes in lattice.shape])
        # Coarse grids that cannot reach both ends of an axis are centred on it.
        starts = (np.array(lattice.shape) - 1) % strides[0] // 2
        for level, stride in enumerate(strides):
            steps = list(map(np.arange, starts % stride, lattice.shape, stride))
            nodes, terms = nodes_at(lattice, steps), residual[np.ix_(*steps)].reshape(-1, len(edge))
            expansion = self._level(level, nodes, terms / divisor)
            residual -= expansion.evaluate(every_node, VALUE).reshape(grid.shape)
            yield _LevelSum(expansion, divisor, residual)

    def _scattered(self, sites: Array, values: Array) -> Iterator[_LevelSum]:
        """Set the intercept and the scales, and sum on grids that follow the sites' density."""
        divisor = lattice_sum(self.kernel_, self.D_)
        transfer = GridTransfer(self.kernel_, self.D_, sites, values)
        # Each level mends the edge of the last, so a narrow margin will do.
        margin = min(transfer.margin(1e-2), _MOST_MARGIN)
        depths = _depths(transfer, self.levels, margin)
        self.scale_ = math.sqrt(self.D_) * np.array([transfer.spacing(depth) for depth in depths])
        self._stretches_ = np.tile(transfer.stretch, (len(depths), 1))
        self._intercept_ = mean = values.mean(axis=0)
        residual = values - mean
        for expansion in transfer.sums(depths, margin, margin, mean):
            residual -= expansion.evaluate(sites, VALUE)
            yield _LevelSum(expansion, divisor, residual)

    def _divisor(self, lattice: Lattice) -> float:
        whole = lattice_sum(self.kernel_, self.D_)
        if min(lattice.shape) > 1:
            return whole
        # A flat grid meets only a slice of the kernel, so that slice is summed.
        nodes = nodes_at(
            lattice, [np.arange(-32, 33) if n > 1 else np.zeros(1) for n in lattice.shape]
        )
        slice_sum = self._level(-1, nodes, np.ones((len(nodes), 1)))
        return slice_sum.evaluate(lattice.origin[None], VALUE).item()

    def _evaluate(self, points: Array, operator: Operator) -> Array:
        total = np.zeros((len(points), *operator.shape(self.n_features_in_), self._columns_))
        if not operator.order:
            total += self._intercept_
        ends = np.cumsum(self.level_terms_)
        for level in np.flatnonzero(self.level_terms_).tolist():
            rows = slice(ends[level] - self.level_terms_[level], ends[level])
            expansion = self._level(level, self.centers_[rows], self._coefficients_[rows])
            total += expansion.evaluate(points, operator)
        return total

    def _level(self, level: int, centers: Array, coefficients: Array) -> KernelExpansion:
        metric = Metric(self._bounds_[0], np.diag(self._stretches_[level]))
        scale = self.scale_[level]
        return KernelExpansion(self.kernel_, centers, coefficients, scale, self._tolerance_, metric)

    def _is_consistent(self) -> bool:
        return super()._is_consistent() and self.level_terms_.sum() == self.n_terms_


def _depths(transfer: GridTransfer, levels: int | None, margin: int) -> range:
    """The depths of the grids for scattered sites."""
    end = transfer.finest_depth + 1
    if levels is None:
        return range(min(transfer.depth_for(2), end - 1), end)
    count = as_integer(levels, "levels", 1)
    if count > (most := max(end - transfer.depth_for(1), 1)):
        raise InputError(f"these sites have room for {most} levels, not {count}.")
    first = min(end - count, transfer.covering_depth(margin))
    if first + count < end:
        transfer.warn_of_lost_detail(first + count - 1, f"that takes levels={end - first}")
    return range(first, first + count)


def _strides(shape: tuple[int, ...], levels: int | None) -> Array:
    """The step (levels, dim) between each level's nodes. A short axis stops coarsening early."""
    halvings = np.array([max((nodes - 1).bit_length() - 2, 0) for nodes in shape])
    count = halvings.max() + 1 if levels is None else as_integer(levels, "levels", 1)
    if count > (most := (max(shape) - 1).bit_length()):
        raise InputError(f"a grid of shape {shape} has room for {most} levels, not {count}.")
    if count > halvings.max() + 1:
        halvings[halvings == halvings.max()] += 1  # down to two nodes a side
    return 2 ** np.minimum.outer(np.arange(count)[::-1], halvings)


def _edge_mean(grid: Array) -> Array:
    edge = np.ones(grid.shape[:-1], dtype=bool)
    edge[tuple(slice(1, -1) if nodes > 1 else slice(None) for nodes in grid.shape[:-1])] = False
    return grid[edge].mean(axis=0)
