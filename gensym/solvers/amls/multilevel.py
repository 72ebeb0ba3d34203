"""Residual iteration on nested grids, with small terms dropped: a compressed kernel sum."""

import math
from typing import Annotated, Any, cast

import numpy as np

from gensym.errors import InputError
from gensym.geometry.lattice import Lattice, find_lattice
from gensym.geometry.sites import merge_duplicates
from gensym.kernel import Kernel
from gensym.models.constraints import COLUMNS, DIM, POSITIVE, UNCHECKED, Range, Size
from gensym.models.expansion import TERMS, TOLERANCE, KernelExpansion
from gensym.models.field_types import Integers, RadialKernel, Real, Reals
from gensym.models.metric import Metric
from gensym.models.schema import Saved
from gensym.operators import VALUE, Operator
from gensym.solvers.amls.extension import nodes_at, on_grid
from gensym.solvers.amls.generating import generating_function, lattice_sum, scale_factor
from gensym.solvers.amls.quasi import SUM_TOLERANCE, cell_side
from gensym.solvers.base import Solver, as_real_columns
from gensym.support import progress
from gensym.support.checks import Array, as_integer, as_numbers, as_positive, real_columns

# Each level mends the saturation error of the last, so a narrower kernel will do than in AMLS.
_SATURATION = 1e-6
_LEVELS = Size("levels", most=64)
_COUNTS = Range(0, 1e12)


class Multilevel(Solver):
    """A sum of AMLS approximations on nested grids, each to the residual of those before it.

    Level k = 1, 2, ... has half the spacing of the last, and ends at the data's own grid. Its terms
    are dropped where the residual is below threshold·ratio^(k−1) (Fasshauer and Zhang, *Recent
    Results for Moving Least Squares Approximation*, §4). The sums take the data to be constant
    outside the grid, at the mean of the values along its edge.

    Parameters
    ----------
    kernel
        A `Kernel`, name or formula; by default the Laguerre–Gaussian of order 4.
    D
        The scale factor; by default the least that brings the saturation error below 1e-6.
    levels
        The number of grids. By default the coarsest has three or four nodes a side.
    threshold, ratio
        The threshold of the coarsest level, in the units of y, and its growth from level to level.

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
    level_terms_: Annotated[Array, Saved("level_terms", Integers(_LEVELS, within=_COUNTS))]
    scale_: Annotated[Array, Saved("scales", Reals(_LEVELS, within=POSITIVE))]
    # For each level, the factors on the coordinates that make its cells square.
    _stretches_: Annotated[Array, Saved("stretches", Reals(_LEVELS, DIM))]
    residuals_: Annotated[Array, Saved("residuals", Reals(_LEVELS, within=UNCHECKED))]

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
        lattice, grid = _gridded(sites, values)
        strides = _strides(lattice.shape, self.levels)
        self._set_scales(lattice, strides)
        self._tolerance_ = SUM_TOLERANCE
        divisor = self._divisor(lattice)
        edge = _edge_mean(grid)
        residual = grid - edge
        every_node = nodes_at(lattice, [np.arange(nodes) for nodes in lattice.shape])
        # Coarse grids that cannot reach both ends of an axis are centred on it.
        starts = (np.array(lattice.shape) - 1) % strides[0] // 2
        centers, coef, history = [], [], []
        for level, stride in enumerate(strides):
            steps = list(map(np.arange, starts % stride, lattice.shape, stride))
            nodes, terms = nodes_at(lattice, steps), residual[np.ix_(*steps)].reshape(-1, len(edge))
            expansion = self._level(level, nodes, terms / divisor)
            residual -= expansion.evaluate(every_node, VALUE).reshape(grid.shape)
            sizes = abs(self._shaped(terms)).reshape(len(terms), -1).max(axis=1)
            kept = (sizes >= threshold) & (sizes > 0)
            centers.append(nodes[kept])
            coef.append(terms[kept] / divisor)
            history.append(np.sqrt(np.mean(abs(self._shaped(residual)) ** 2)))
            threshold *= ratio
            progress.report("fitting levels", (level + 1) / len(strides))
        self.centers_, self._coefficients_ = np.concatenate(centers), np.concatenate(coef)
        self._intercept_ = edge
        self.level_terms_ = np.array([len(nodes) for nodes in centers])
        self.residuals_ = np.array(history)

    def _set_scales(self, lattice: Lattice, strides: Array) -> None:
        k = self.kernel_ = generating_function(self.kernel, len(lattice.shape), 4)
        self.D_ = scale_factor(k, _SATURATION) if self.D is None else as_positive(self.D, "D")
        sides = cell_side(lattice) * strides.max(axis=1)
        self.scale_ = math.sqrt(self.D_) * sides
        # Along an axis with one node, the fit is constant.
        steps = np.where(lattice.spacing > 0, lattice.spacing, np.inf) * strides
        self._stretches_ = sides[:, None] / steps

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


def _gridded(sites: Array, values: Array) -> tuple[Lattice, Array]:
    sites, values, _ = merge_duplicates(sites, values)
    lattice = find_lattice(sites)
    if lattice is None or len(sites) < 2:
        raise InputError(
            "Multilevel needs sites that fill a regular grid, in any order. For scattered sites "
            "or a grid with holes, use LeastSquares(centers='insert') to get few terms, or IAMLS."
        )
    return lattice, on_grid(lattice, values)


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
