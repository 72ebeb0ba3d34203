"""Scattered sources and targets on a grid: linear binning, then a convolution by FFT.

Binning interpolates the kernel between nodes. At a kink that is too rough for any one source, but
few of many lie near a kink. So the error is bounded for the weights at hand, by a second
convolution, and the bins are refined until that bound keeps the promise.
"""

import math
from functools import reduce

import numpy as np
from numba import uint64
from scipy import fft

from gensym.geometry.lattice import Lattice
from gensym.operators import VALUE, Operator
from gensym.summation import costs
from gensym.summation.cell_sum import CellSum
from gensym.summation.direct_sum import DirectSum
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans, thread_count

_MOST_BINS = 2**26
_LEAST_TOL = 1e-12  # far above the rounding of an FFT
_TOO_FINE = "the sources do not fill a regular grid, and binning them would need too many bins"


class Binning:
    """For any finite kernel. Derivatives, and weights that defeat it, are summed pair by pair."""

    def __init__(self, problem: Problem, targets: Lattice) -> None:
        code = problem.code
        problem.refuse_all_but(())
        if problem.order or problem.tol < _LEAST_TOL or set(code.landmarks) - set(code.knots):
            raise Unsuitable(_TOO_FINE)
        self._problem, self._targets = problem, targets
        is_whole = problem.cutoff >= code.support * problem.scale
        self._tol = problem.tol if is_whole else problem.tol / 2
        # The error falls as the spacing squared, so coarse bins tell how fine they must be.
        spacing = min(problem.cutoff, np.ptp(problem.box, axis=0).max() or problem.scale) / 24
        coarse = _Bins(problem, targets, spacing)
        self._first = coarse.refined(coarse.even_error() / self._tol)

    def cost(self) -> float:
        return self._first.cost()

    def apply(self, weights: Array, operator: Operator) -> Array:
        if operator == VALUE:
            found = [self._sums(row) for row in weights]
            if all(sums is not None for sums in found):
                return np.array(found)
        return self._by_pairs.apply(weights, operator)

    def _sums(self, weights: Array) -> Array | None:
        bins = self._first
        while True:
            sums, error = bins.sums(weights)
            if error <= self._tol:
                return sums
            try:
                bins = bins.refined(max(error / self._tol, 2))
            except Unsuitable:
                return None
            if bins.cost() > self._by_pairs.cost():
                return None

    @cached_property
    def _by_pairs(self) -> Method:
        return (CellSum if self._problem.cutoff < math.inf else DirectSum)(self._problem)


class _Bins:
    """Nodes no further apart than `spacing`, among which lie the targets."""

    def __init__(self, problem: Problem, targets: Lattice, spacing: float) -> None:
        self._problem, self._targets = problem, targets
        apart = np.where(targets.spacing > 0, targets.spacing, spacing)
        reach = np.minimum(problem.cutoff, problem.spans)
        low = np.clip(problem.source_box[0], problem.target_box[0] - reach, problem.target_box[0])
        high = np.clip(problem.source_box[1], problem.target_box[1], problem.target_box[1] + reach)
        if not spacing > 0 or np.prod((high - low + reach) / spacing + 8) > _MOST_BINS:
            raise Unsuitable(_TOO_FINE)
        strides = np.ceil(apart / spacing).astype(int)
        self._step = apart / strides
        before = np.ceil((targets.origin - low) / self._step).astype(int) + 1
        self._origin = targets.origin - before * self._step
        self._shape = np.ceil((high - self._origin) / self._step).astype(int) + 2
        self._reach = np.ceil(reach / self._step).astype(int) + 3
        halves = np.maximum((self._shape + self._reach) // 2 + 1, self._reach)
        self._period = [2 * fft.next_fast_len(n, real=True) for n in halves]
        ends = before + strides * (np.array(targets.shape) - 1) + 1
        self._places = list(map(slice, before, ends, strides))
        if math.prod(self._period) > _MOST_BINS:
            raise Unsuitable(_TOO_FINE)

    def cost(self) -> float:
        per_source = costs.BINNING_CORNER * 2**self._problem.dim
        return per_source * len(self._problem.sources) + costs.BINNING_NODE * math.prod(
            self._period
        )

    def refined(self, excess: float) -> "_Bins":
        """Bins whose error should be smaller by this factor, with a little to spare."""
        if not excess < math.inf:
            raise Unsuitable("binning needs a kernel that is finite")
        return _Bins(self._problem, self._targets, self._step.max() / math.sqrt(1.2 * excess + 0.1))

    def even_error(self) -> float:
        """The bound that `sums` would find for evenly spread weights."""
        kernel, error = self._tables
        return float(error.sum() / (abs(kernel).sum() or math.nan))

    def sums(self, weights: Array) -> tuple[Array, float]:
        """The sums, and a bound on their error over the largest Σ|wΨ|."""
        kernel, error = self._tables
        signed = self._binned(weights)
        sums = self._convolved(signed, kernel)
        masses = self._binned(abs(weights)) if weights.min() < 0 else signed
        is_positive = masses is signed and kernel.min() >= 0
        largest = (sums if is_positive else self._convolved(masses, abs(kernel))).max()
        # The FFT's rounding is relative to the heaviest bin, which may be far from every target.
        rounding = 1e-15 * abs(masses.flat[0]) * abs(kernel).max()
        bound = self._convolved(masses, error).max() + rounding
        return sums, bound / (largest - bound) if largest > bound else math.inf if bound else 0.0

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """The kernel from the origin up, and a bound on its error for a unit mass at each node."""
        steps = self._step / self._problem.scale
        axes = np.ix_(*(step * np.arange(-2, n + 2) for step, n in zip(steps, self._reach)))  # noqa: B905
        table = values_at(self._problem.code, np.sqrt(reduce(np.add, (x**2 for x in axes))))
        error, inner = np.zeros(table.shape), (slice(2, -2),) * table.ndim
        with np.errstate(invalid="ignore"):
            for axis, step in enumerate(self._step):
                lines = table.swapaxes(0, axis)
                bends = np.diff(lines, 2, axis=0)
                # Half of a bend bounds the error at a kink. At a jump, two opposite bends meet.
                here, signs = abs(bends[1:-1]), np.sign(bends[1:-1])
                opposed = np.maximum(-signs * bends[2:], -signs * bends[:-2]).clip(0, here)
                drift = self._targets.error / step * abs(lines[3:-1] - lines[1:-3])
                error.swapaxes(0, axis)[2:-2] += (here + opposed) / 2 + drift
        return table[inner], error[inner]

    def _binned(self, weights: Array) -> Array:
        """The transform of the binned weights."""
        sources, size = self._problem.sources, int(self._shape.prod())
        frame = tuple(self._origin), tuple(1 / self._step), tuple(self._shape.tolist())

        def work(span: slice) -> Array:
            masses = np.zeros(size)
            _bin(*frame, sources[span], weights[span], masses)
            return masses

        tasks = max(min(thread_count(), 2 * len(sources) // size), 1)
        parts = parallel_map(work, spans(len(sources), math.ceil(len(sources) / tasks)))
        masses = reduce(np.ndarray.__iadd__, parts).reshape(self._shape)
        return fft.rfftn(masses, self._period, workers=thread_count())

    def _convolved(self, spectrum: Array, table: Array) -> Array:
        """At the targets."""
        workers, (*leading, last) = thread_count(), self._period
        for axis, n in enumerate(self._period):
            table = fft.dct(table, 1, n // 2 + 1, axis, workers=workers)
        for axis, n in enumerate(leading):
            table = table.take(np.r_[: n // 2, n // 2 : 0 : -1], axis)
        lines = spectrum * table
        for axis, places in enumerate(self._places[:-1]):
            lines = fft.ifft(lines, axis=axis, workers=workers, overwrite_x=True)
            lines = lines[(slice(None),) * axis + (places,)]
        sums = fft.irfft(lines, last, workers=workers)[..., self._places[-1]]
        return sums.ravel()[self._targets.index]


@jit
def _bin(
    origin: tuple[float, ...],
    density: tuple[float, ...],
    shape: tuple[int, ...],
    points: Array,
    weights: Array,
    masses: Array,
) -> None:
    """Share each weight among the corners of its cell. Points outside the bins are left out."""
    for i in range(len(points)):
        is_inside = True
        for axis in range(len(shape)):
            is_inside &= 0 <= (points[i, axis] - origin[axis]) * density[axis] < shape[axis] - 1
        if is_inside:
            for corner in range(1 << len(shape)):
                node, share = 0, weights[i]
                for axis in range(len(shape)):
                    place = (points[i, axis] - origin[axis]) * density[axis]
                    cell, is_upper = int(place), corner >> axis & 1
                    share *= place - cell if is_upper else 1 - (place - cell)
                    node = node * shape[axis] + cell + is_upper
                masses[uint64(node)] += share
