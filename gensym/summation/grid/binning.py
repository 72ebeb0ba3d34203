"""Scattered sources and targets on a grid: linear binning, then a convolution by FFT.

Binning interpolates the kernel between nodes. At a kink that is too rough for any one source, but
few of many lie near a kink. So the error is bounded for the weights at hand, by a second
convolution, and the bins are refined until that bound keeps the promise.
"""

import math
from functools import reduce
from itertools import product
from operator import iadd

import numpy as np
from numba import uint64
from scipy import fft

from gensym.geometry.lattice import Lattice
from gensym.operators import VALUE, Operator
from gensym.summation import costs
from gensym.summation.planner import choose_method
from gensym.summation.problem import Method, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.summation.vectors import prefetch
from gensym.support.checks import Array
from gensym.support.jit import jit
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans, thread_count

_MOST_BINS, _TILE = 2**26, 2**16
_GOLDEN = (5**0.5 - 1) / 2  # its multiples keep step with no wave
_LEAST_TOL = 1e-12  # far above the rounding of an FFT
_TOO_FINE = "the sources do not fill a regular grid, and binning them would need too many bins"


class Binning:
    """For any finite kernel. Derivatives, and weights that defeat it, go to another method."""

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
        return costs.BINNING_CALL + self._first.cost()

    def apply(self, weights: Array, operator: Operator) -> Array:
        if operator == VALUE:
            found = [self._sums(row) for row in weights]
            if all(sums is not None for sums in found):
                return np.array(found)
        return self._otherwise.apply(weights, operator)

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
            if bins.cost() > self._otherwise.cost():
                return None

    @cached_property
    def _otherwise(self) -> Method:
        return choose_method(self._problem, without=["grid"])[1]


class _Bins:
    """Nodes no further apart than `spacing`, from one reach before the targets to one after.

    Convolutions go a tile at a time, so that their FFTs stay in the cache.
    """

    def __init__(self, problem: Problem, targets: Lattice, spacing: float) -> None:
        self._problem, self._targets = problem, targets
        reach, extent = (
            np.minimum(problem.cutoff, problem.spans),
            np.ptp(problem.target_box, axis=0),
        )
        apart = np.where(targets.spacing > 0, targets.spacing, spacing)
        if (
            not spacing > 0
            or np.prod((extent + 2 * reach) / np.minimum(spacing, apart)) > _MOST_BINS
        ):
            raise Unsuitable(_TOO_FINE)
        self._strides = np.ceil(apart / spacing).astype(int)
        self._step = apart / self._strides
        self._reach = np.ceil(reach / self._step).astype(int) + 3
        self._shape = (np.array(targets.shape) - 1) * self._strides + 2 * self._reach + 1
        if self._shape.prod() > _MOST_BINS:
            raise Unsuitable(_TOO_FINE)
        sides = np.minimum(np.maximum(8 * self._reach, _TILE ** (1 / problem.dim)), self._shape)
        strides = np.ceil(sides / self._strides).astype(int)
        self._tile = self._strides * [fft.next_fast_len(n, real=True) for n in strides]

    def cost(self) -> float:
        binning = costs.BINNING_CORNER * 2**self._problem.dim * len(self._problem.sources)
        return binning + costs.BINNING_NODE * self._shape.prod()

    def refined(self, excess: float) -> "_Bins":
        """Bins whose error should be smaller by this factor, with a little to spare."""
        if not excess < math.inf:
            raise Unsuitable("binning needs a kernel that is finite")
        spacing = self._step.max() / math.sqrt(1.1 * excess + 0.1)
        return _Bins(self._problem, self._targets, spacing)

    def even_error(self) -> float:
        """The bound that `sums` would find for evenly spread weights."""
        kernel, error = self._tables
        return float(error.sum() / (abs(kernel).sum() or math.nan))

    def sums(self, weights: Array) -> tuple[Array, float]:
        """The sums, and a bound on their error over the largest Σ|wΨ|."""
        kernel, error = self._tables
        if weights.min() >= 0 and kernel.min() >= 0:
            sums, errors = self._convolved(weights, kernel, error)
            sizes = sums
        else:
            (sums,) = self._convolved(weights, kernel)
            sizes, errors = self._convolved(abs(weights), abs(kernel), error)
        # The FFT's rounding is relative to all of a tile, which may lie beyond every target.
        heaviest = max(weights.max(), -weights.min()) * len(weights)
        largest, bound = sizes.max(), errors.max() + 1e-15 * heaviest * abs(kernel).max()
        return sums, bound / (largest - bound) if largest > bound else math.inf if bound else 0.0

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """The kernel, and a bound on its error for a unit mass at each node."""
        steps, dim = self._step / self._problem.scale, self._problem.dim
        axes = np.ix_(*(steps[a] * np.arange(-3, self._reach[a] + 4) for a in range(dim)))
        table = values_at(self._problem.code, np.sqrt(reduce(np.add, (x**2 for x in axes))))
        error = np.zeros(table.shape)
        with np.errstate(invalid="ignore"):
            for axis, step in enumerate(self._step):
                lines = table.swapaxes(0, axis)
                drift = self._targets.error / step * abs(lines[4:-2] - lines[2:-4])
                error.swapaxes(0, axis)[3:-3] += _interpolation_error(lines) + drift
            error += self._unseen_error(table, error)
        mirrored = np.ix_(*(3 + abs(np.arange(-n, n + 1)) for n in self._reach))
        return table[mirrored], error[mirrored]

    def _unseen_error(self, table: Array, error: Array) -> float:
        """What the nodes miss along the axes, as they do a wave whose length is their spacing."""
        problem, unseen = self._problem, 0.0
        for axis, (step, reach) in enumerate(zip(self._step, self._reach, strict=True)):
            line = tuple(slice(3, -3) if a == axis else 3 for a in range(problem.dim))
            places, nodes = reach * (np.arange(4096) * _GOLDEN % 1), np.arange(reach + 1)
            binned, bound = (np.interp(places, nodes, each[line]) for each in (table, error))
            missed = abs(values_at(problem.code, places * (step / problem.scale)) - binned)
            unseen = max(unseen, (missed - 2 * bound).max())
        return unseen

    def _convolved(self, weights: Array, *tables: Array) -> list[Array]:
        """The binned weights with each table, at the targets."""
        masses, tile, strides = self._binned(weights), tuple(self._tile), self._strides
        spectra = [fft.rfftn(table, tile).conj() for table in tables]
        out = np.empty((len(tables), *self._targets.shape))
        counts = (self._tile - 2 * self._reach - 1) // strides + 1  # the targets of one tile

        def work(first: tuple[int, ...]) -> None:
            corner = first * strides
            spectrum = fft.rfftn(masses[tuple(map(slice, corner, corner + tile))], tile)
            for factor, sums in zip(spectra, out, strict=True):
                lines, part = spectrum * factor, sums[tuple(map(slice, first, first + counts))]
                for axis, stride in enumerate(strides[:-1]):  # to skip nodes is to fold frequencies
                    folds = *lines.shape[:axis], stride, -1, *lines.shape[axis + 1 :]
                    lines = fft.ifft(lines.reshape(folds).mean(axis), axis=axis)
                nodes = fft.irfft(lines, tile[-1])[..., :: strides[-1]]
                part[...] = nodes[tuple(map(slice, part.shape))]

        firsts = (range(0, n, count) for n, count in zip(self._targets.shape, counts, strict=True))
        parallel_map(work, list(product(*firsts)))
        return [sums.ravel()[self._targets.index] for sums in out]

    def _binned(self, weights: Array) -> Array:
        sources, size = self._problem.sources, int(self._shape.prod())
        origin = self._targets.origin - self._reach * self._step
        frame = tuple(origin), tuple(1 / self._step), tuple(self._shape.tolist())

        def work(span: slice) -> Array:
            masses = np.zeros(size)
            _bin(*frame, sources[span], weights[span], masses)
            return masses

        tasks = max(min(thread_count(), 2 * len(sources) // size), 1)
        parts = parallel_map(work, spans(len(sources), math.ceil(len(sources) / tasks)))
        return reduce(iadd, parts).reshape(self._shape)


def _interpolation_error(lines: Array) -> Array:
    """A bound on the error of linear interpolation, at all but three nodes at each end.

    Of a second difference, an eighth bounds the error where it is steady, and half does at a kink.
    At a jump two opposite ones meet, and the whole is needed.
    """
    bends = np.diff(lines, 2, axis=0)
    here, before, after = bends[2:-2], bends[:-4], bends[4:]
    steady = np.where(abs(before) < abs(after), before, after)
    opposed = np.maximum(-np.sign(here) * bends[3:-1], -np.sign(here) * bends[1:-3])
    return abs(steady) / 8 + (abs(here - steady) + opposed.clip(0, abs(here))) / 2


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
    dim = len(shape)
    for i in range(len(points)):
        ahead, is_inside = min(i + 16, len(points) - 1), True
        coming = 0
        for axis in range(dim):
            is_inside &= 0 <= (points[i, axis] - origin[axis]) * density[axis] < shape[axis] - 1
            place = (points[ahead, axis] - origin[axis]) * density[axis]
            coming = coming * shape[axis] + int(min(max(place, 0), shape[axis] - 2))
        prefetch(masses, coming)
        prefetch(masses, coming + shape[-1] * (dim > 1))
        if is_inside:
            for corner in range(1 << dim):
                node, share = 0, weights[i]
                for axis in range(dim):
                    place = (points[i, axis] - origin[axis]) * density[axis]
                    cell, is_upper = int(place), corner >> axis & 1
                    share *= place - cell if is_upper else 1 - (place - cell)
                    node = node * shape[axis] + cell + is_upper
                masses[uint64(node)] += share
