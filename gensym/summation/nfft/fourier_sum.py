"""Sums through the Fourier domain (Fasshauer and Zhang, §3), on FINUFFT's spreader.

Sources are spread onto a periodic grid, convolved with the kernel by a real FFT, and interpolated
at the targets. The kernel damps the frequencies at which spreading is least accurate, so the grid
needs little of the usual oversampling.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from gensym.operators import VALUE, Operator
from gensym.summation import costs
from gensym.summation.derivatives import partial_derivatives
from gensym.summation.nfft.discretization import Resolution, resolutions, taper
from gensym.summation.nfft.window import Spreader
from gensym.summation.problem import MOST_FFT_CELLS, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, thread_count


class _FourierGrid(NamedTuple):
    """Lengths are in units of the scale. The kernel is kept to `flat`, then tapered or cut."""

    shape: tuple[int, ...]
    resolution: Resolution
    flat: Array
    ramp: float


class FourierSum:
    """For smooth kernels in 1 to 3 dimensions, whether or not they decay."""

    def __init__(self, problem: Problem) -> None:
        if problem.dim > 3:
            raise Unsuitable("it works in 1 to 3 dimensions")
        if not 0 < abs(values_at(problem.code, [0])[0]) < math.inf:
            raise Unsuitable("its error is measured against Ψ(0), which must be finite and not 0")
        self._problem = problem
        grids = list(self._grids())
        if not grids:
            raise Unsuitable(f"the kernel's transform decays too slowly for tol={problem.tol:g}")
        self._grid = min(grids, key=self._cost)
        if math.prod(self._grid.shape) > MOST_FFT_CELLS:
            raise Unsuitable(
                f"at this scale the kernel's transform decays too slowly: tol={problem.tol:g} "
                f"needs over {MOST_FFT_CELLS:,} modes"
            )
        spacing, _, steepness = self._grid.resolution
        if 1e-16 * max(self._grid.shape) * spacing * steepness > problem.tol / 2:
            raise Unsuitable(f"rounding on so fine a grid would exceed tol={problem.tol:g}")
        # FINUFFT fixes the threads when it plans, so their number is the key.
        self._spreaders = lru_cache(maxsize=1)(self._make_spreaders)

    def cost(self) -> float:
        return self._cost(self._grid)

    def apply(self, weights: Array, operator: Operator) -> Array:
        dim, shape = self._problem.dim, self._grid.shape
        step = self._grid.resolution.spacing * self._problem.scale
        filters = [
            [_derivative_filter(shape, axis, step) ** n for axis, n in enumerate(alpha) if n]
            for alpha in operator.multi_indices(dim)
        ]
        return operator.assemble(self._filtered(weights, filters), dim)

    def _grids(self) -> Iterator[_FourierGrid]:
        problem = self._problem
        (a, b), (c, d) = problem.source_box, problem.target_box
        span, reach = np.maximum(d - a, b - c) / problem.scale, problem.cutoff / problem.scale
        options = []
        if 0 < reach < max(20 * span.max(), 100):
            options.append((np.full(problem.dim, reach), 0.0, reach + np.maximum(span, reach)))
        if reach > max(span.max(), 8):
            # Rounded up, so that like problems share one analysis.
            flat = 2 ** (np.ceil(8 * np.log2(np.maximum(span, 1e-3))) / 8)
            ramps = max(flat.max(), 1) * np.array([1, 1 / 4, 1 / 16])
            options += [(flat, float(ramp), 2 * (flat + ramp)) for ramp in ramps]
        for flat, ramp, period in options:
            for found in resolutions(problem.code, problem.tol, tuple(flat), ramp):
                halves = np.clip(period / found.spacing / 2, 18, 2 * MOST_FFT_CELLS)
                shape = tuple(2 * fft.next_fast_len(math.ceil(n), real=True) for n in halves)
                yield _FourierGrid(shape, found, flat, ramp)

    def _cost(self, grid: _FourierGrid) -> float:
        problem, width = self._problem, grid.resolution.window.width
        per_point = costs.NFFT_POINT + costs.NFFT_POINT_AXIS * problem.dim
        per_point += costs.NFFT_POINT_NODE * width**problem.dim
        points = len(problem.sources) + len(problem.targets)
        return costs.NFFT.call + points * per_point + costs.NFFT_GRID_NODE * math.prod(grid.shape)

    def _make_spreaders(self, threads: int) -> list[Spreader]:
        """One for each of the problem's point sets."""
        problem, shape, (spacing, window, _) = self._problem, *self._grid[:2]
        middle = problem.box.mean(axis=0)

        def angles(points: Array) -> list[Array]:
            def along(axis: int) -> Array:
                x = points[:, axis] - middle[axis]
                x *= 2 * np.pi / (shape[axis] * spacing * problem.scale)
                return x

            return parallel_map(along, range(problem.dim))

        return [Spreader(shape, window.eps, angles(points)) for points in problem.point_sets]

    @cached_property
    def _multiplier(self) -> Array:
        """The kernel's discrete transform over the window's, squared, in the layout of `rfftn`."""
        shape, (spacing, window, _), flat, ramp = self._grid
        counts = np.minimum((flat + ramp) / spacing + 2, np.array(shape) // 2 + 1).astype(int)
        axes = np.ix_(*(spacing * np.arange(count) for count in counts))
        (table,) = partial_derivatives(self._problem.code, VALUE, axes)
        for axis, (n, x) in enumerate(zip(shape, axes, strict=True)):
            if ramp:
                table *= taper(x, flat[axis], ramp, self._problem.tol)
            table = fft.dct(table, 1, n // 2 + 1, axis, workers=thread_count())
            response = window.transform(2 * np.pi * fft.rfftfreq(n))
            table /= (response**2).reshape(-1, *[1] * (len(shape) - 1 - axis))
        for axis, n in enumerate(shape[:-1]):
            table = table.take(np.minimum(np.arange(n), n - np.arange(n)), axis)
        return table

    def _filtered(self, weights: Array, filters: list[list[Array]]) -> Array:
        """Shape (columns, filters, targets), where a filter is the product of a list of factors.

        Two real columns travel as one complex one.
        """
        workers = thread_count()
        spreaders = self._spreaders(workers)
        out = np.empty((len(weights), len(filters), len(self._problem.targets)))
        for first in range(0, len(weights), 2):
            pair = weights[first : first + 2]
            packed = pair[0] + 1j * pair[1] if len(pair) == 2 else pair[0].astype(complex)
            grid = spreaders[0].spread(packed)
            parts = (grid.real, grid.imag)[: len(pair)]
            spectra = [fft.rfftn(part, workers=workers) for part in parts]
            for spectrum in spectra:
                spectrum *= self._multiplier
            for index, factors in enumerate(filters):
                for spectrum, part in zip(spectra, parts, strict=True):
                    product = reduce(np.multiply, factors, spectrum)
                    part[...] = fft.irfftn(product, grid.shape, workers=workers, overwrite_x=True)
                # Fresh memory is slow, so the weights' array takes the sums if it can.
                room = packed if len(packed) == out.shape[2] else None
                sums = spreaders[-1].interpolate(grid, room)
                for row, part in enumerate((sums.real, sums.imag)[: len(pair)]):
                    out[first + row, index] = part
        return out


def _derivative_filter(shape: tuple[int, ...], axis: int, step: float) -> Array:
    """2πi times the frequency along one axis, in the layout of `rfftn`."""
    later = len(shape) - 1 - axis
    frequencies = (fft.fftfreq if later else fft.rfftfreq)(shape[axis], step)
    return 2j * np.pi * frequencies.reshape(-1, *[1] * later)
