"""Gridded sources under a polynomial times a Gaussian, summed one axis at a time.

With u = a·y split as u₀ + u₁ + u₂, and F_m(u) = uᵐ e^(−u)/m!, the multinomial theorem gives
uⁿ e^(−u) = n! Σ F_i(u₀) F_j(u₁) F_k(u₂) over i + j + k = n.
"""

import math

import numpy as np

from gensym.geometry.lattice import Lattice
from gensym.geometry.ordering import scattered, sort_by_cell
from gensym.operators import Operator
from gensym.runtime.elementary import exp_in_range
from gensym.summation import costs
from gensym.summation.problem import Problem, Unsuitable
from gensym.summation.vectors import load, multiply_add, splat, total
from gensym.support.checks import Array
from gensym.support.jit import jit, wide_vectors
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans, thread_count

_LANES = 8  # one AVX-512 register
_MOST_LANES = 3 * _LANES
_FADED = 650.0  # from here e^(−u) counts as 0, well before it would underflow


class SeparableSum:
    """Works in three dimensions; those that a problem lacks come first, with one node each."""

    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        problem.refuse_all_but(())
        if (split := problem.code.split) is None:
            raise Unsuitable("the kernel does not split by axis")
        self._split = split
        self._problem, self._lattice = problem, lattice
        self._shape = np.array([*[1] * (3 - problem.dim), *lattice.shape])
        self._steps = np.ones(3)
        self._steps[-problem.dim :] = np.where(lattice.spacing > 0, lattice.spacing, problem.cutoff)
        self._widths = np.minimum(2 * problem.cutoff / self._steps + 1.005, self._shape).astype(int)
        self._strips = math.ceil(self._widths[2] / _MOST_LANES)
        self._parts = math.ceil(self._widths[2] / self._strips / _LANES)
        # The true coordinates are used, so they must be exactly the same along each row.
        self._nodes = np.zeros((3, self._shape.max() + _MOST_LANES))
        grid = lattice.arranged(problem.sources.T)
        for axis, x in enumerate(grid):
            row = x[tuple(slice(None) if a == axis else slice(1) for a in range(problem.dim))]
            if (x != row).any():
                raise Unsuitable("the sources are slightly off their grid")
            self._nodes[3 - problem.dim + axis] = row.flat[-1]
            self._nodes[3 - problem.dim + axis, : row.size] = row.ravel()

    def cost(self) -> float:
        problem, (planes, rows, _) = self._problem, self._widths
        passes = math.ceil(len(self._split[1]) / 3)
        strips = planes * self._strips * (rows + costs.SEPARABLE_PLANE) * passes
        per_target = (
            costs.SEPARABLE_TARGET
            + costs.SEPARABLE_FACTOR * self._widths.sum()
            + (costs.SEPARABLE_ROW + costs.SEPARABLE_ROW_VECTOR * self._parts) * strips
        )
        return costs.SEPARABLE_SOURCE * len(problem.sources) + per_target * len(problem.targets)

    def apply(self, weights: Array, operator: Operator) -> Array:
        dim = self._problem.dim
        derivatives = np.pad(operator.multi_indices(dim), ((0, 0), (3 - dim, 0)))
        return operator.assemble(self._sums(weights, derivatives), dim)

    @cached_property
    def _targets(self) -> tuple[Array, Array]:
        """In tiles of a few cells, so that successive targets find their window in the cache."""
        problem, lattice = self._problem, self._lattice
        tile = np.array([2, 2, 1])[-problem.dim :] * (1 if problem.dim == 3 else 8)
        width, shape = self._steps[-problem.dim :] * tile, lattice.shape // tile + 1
        order, _ = sort_by_cell(problem.targets, range(problem.dim), lattice.origin, width, shape)
        return order, problem.targets.take(order, axis=0)

    def _sums(self, weights: Array, derivatives: Array) -> Array:
        """D^α of the sums for each row α of `derivatives`: shape (m, rows, targets)."""
        problem, (order, targets) = self._problem, self._targets
        rate, powers = self._split
        series = np.array([c * math.factorial(n) / rate**n for n, c in enumerate(powers)])
        geometry = self._nodes, self._shape, self._steps, problem.cutoff, rate / problem.scale**2
        out = np.empty((len(weights), len(derivatives), len(targets)))
        room = self._widths.max() // _LANES * _LANES + 2 * _MOST_LANES
        lanes = (0,) * (_LANES * self._parts)
        grid = np.zeros(self._shape + np.array([0, 0, _MOST_LANES]))

        def work(task: tuple[int, slice]) -> None:
            index, span = task
            factors = np.zeros((len(series) + 2, 4, room))
            scratch = (
                np.zeros((len(series) + 2, 3, room)),
                factors,
                np.zeros((2, 3), dtype=np.int64),
            )
            part = out[column, index, span]
            _sum(lanes, grid, *geometry, series, derivatives[index], targets[span], *scratch, part)

        share = max(len(targets) // (4 * thread_count()), 1024)
        chunks = spans(len(targets), min(2**25 // int(self._widths.prod() + 2000), share))
        for column in range(len(weights)):
            grid[..., :-_MOST_LANES] = self._lattice.arranged(weights[column]).reshape(self._shape)
            parallel_map(work, [(i, span) for i in range(len(derivatives)) for span in chunks])
        return scattered(out, order)


@jit
def _sum(
    lanes: tuple[int, ...],
    grid: Array,
    nodes: Array,
    shape: Array,
    steps: Array,
    cutoff: float,
    rate: float,
    series: Array,
    derivative: Array,
    targets: Array,
    scratch: Array,
    factors: Array,
    window: Array,
    out: Array,
) -> None:
    """The sums at the targets, differentiated derivative[axis] times along each axis.

    factors[m, axis] holds F_m along the window; axis 3, the series folded into F(u₀).
    """
    wide_vectors()
    terms, missing, room = len(series), 3 - targets.shape[1], factors.shape[2]
    offsets, u, earlier = scratch[0], scratch[1], scratch[2:]
    strip, zero = len(lanes), splat(lanes, 0.0)
    for target in range(len(targets)):
        for axis in range(3):
            x = targets[target, axis - missing] if axis >= missing else 0.0
            cell, reach = (x - nodes[axis, 0]) / steps[axis], cutoff / steps[axis] + 0.002
            first = math.ceil(min(max(cell - reach, 0.0), shape[axis]))
            count = max(int(min(max(cell + reach + 1, 0.0), shape[axis])) - first, 0)
            window[0, axis], window[1, axis] = first, count
            unit = strip if axis == 2 else _LANES
            padded = np.uint64((count + unit - 1) // unit * unit)
            for i in range(padded):
                offsets[axis, i] = x - nodes[axis, np.uint64(first) + i]
                u[axis, i] = rate * offsets[axis, i] ** 2
            for i in range(padded):
                factors[0, axis, i] = exp_in_range(-u[axis, i]) if u[axis, i] < _FADED else 0.0
            for m in range(1, terms):
                for i in range(padded):
                    factors[m, axis, i] = factors[m - 1, axis, i] * u[axis, i] * (1.0 / m)
            # dF_m/dx = 2·rate·x·(F_(m−1) − F_m), and Leibniz's rule gives the higher derivatives.
            for done in range(derivative[axis]):
                for m in range(terms - 1, -1, -1):  # row −1 is always 0
                    for i in range(padded):
                        change = factors[m - 1, axis, i] - factors[m, axis, i]
                        slope = offsets[axis, i] * change + done * earlier[m, axis, i]
                        factors[m, axis, i], earlier[m, axis, i] = 2 * rate * slope, change
        for n in range(terms):
            for i in range(window[1, 0]):
                folded = 0.0
                for m in range(terms - n):
                    folded += series[n + m] * factors[m, 0, i]
                factors[n, 3, i] = folded

        result, limit = zero, rate * cutoff * cutoff
        middle = offsets[1, 0] / steps[1]
        density = 1 / (math.sqrt(rate) * steps[1])
        for i in range(window[1, 0]):
            # Only the rows that meet the ball of the cut-off.
            chord = math.sqrt(max(limit - u[0, i], 0.0)) * density + 0.002
            low = np.uint64(max(middle - chord + 1, 0.0))
            high = np.uint64(min(max(middle + chord + 1, 0.0), window[1, 1]))
            for k in range(0, window[1, 2], strip):
                corner = ((window[0, 0] + i) * shape[1] + window[0, 1]) * grid.shape[2]
                corner += window[0, 2] + k
                for m in range(0, terms, 3):
                    a = b = c = zero
                    for j in range(low, high):
                        row = load(lanes, grid, corner + np.int64(j) * grid.shape[2])
                        a = multiply_add(splat(lanes, factors[m, 1, j]), row, a)
                        b = multiply_add(splat(lanes, factors[m + 1, 1, j]), row, b)
                        c = multiply_add(splat(lanes, factors[m + 2, 1, j]), row, c)
                    for n in range(terms - m):
                        mixed = multiply_add(splat(lanes, factors[m + n, 3, i]), a, zero)
                        mixed = multiply_add(splat(lanes, factors[m + n + 1, 3, i]), b, mixed)
                        mixed = multiply_add(splat(lanes, factors[m + n + 2, 3, i]), c, mixed)
                        along = load(lanes, factors, (4 * n + 2) * room + k)
                        result = multiply_add(along, mixed, result)
        out[target] = total(result)
