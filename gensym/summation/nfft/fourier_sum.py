"""Sums through the Fourier domain (Fasshauer and Zhang, §3).

The kernel is made periodic, and its sum becomes a convolution on a mesh. The kernel damps the
frequencies at which spreading is least accurate, so the mesh needs little oversampling.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from gensym.operators import VALUE, Operator
from gensym.summation import costs
from gensym.summation.derivatives import partial_derivatives
from gensym.summation.nfft.discretization import Resolution, resolutions, taper
from gensym.summation.nfft.mesh import Mesh, MeshSum
from gensym.summation.problem import MOST_FFT_CELLS, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import thread_count


class _FourierGrid(NamedTuple):
    """Lengths are in units of the scale. The kernel is kept to `flat`, then tapered or cut."""

    shape: tuple[int, ...]
    resolution: Resolution
    flat: Array
    ramp: float

    @property
    def samples(self) -> Array:
        """The nodes from 0 up at which the kernel is needed, along each axis."""
        reached = (self.flat + self.ramp) / self.resolution.spacing + 2
        return np.minimum(reached, np.array(self.shape) // 2 + 1).astype(int)

    @property
    def modes(self) -> list[int]:
        """The frequencies from 0 up that are kept, along each axis."""
        share = min(self.resolution.band * self.resolution.spacing / (2 * np.pi), 0.5)
        return [int(share * n) + 2 for n in self.shape]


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
        if not (grids := [grid for grid in grids if math.prod(grid.shape) <= MOST_FFT_CELLS]):
            raise Unsuitable(
                f"at this scale the kernel's transform decays too slowly: tol={problem.tol:g} "
                f"needs over {MOST_FFT_CELLS:,} modes"
            )
        self._grid = min(grids, key=self._cost)
        spacing, _, _, steepness = self._grid.resolution
        if 1e-16 * max(self._grid.shape) * spacing * steepness > problem.tol / 2:
            raise Unsuitable(f"rounding on so fine a grid would exceed tol={problem.tol:g}")

    def cost(self) -> float:
        return self._cost(self._grid)

    def apply(self, weights: Array, operator: Operator) -> Array:
        return self._sum.apply(weights, operator)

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
                halves = np.clip(period / found.spacing / 2, 1, 2 * MOST_FFT_CELLS)
                shape = tuple(2 * fft.next_fast_len(math.ceil(n), real=True) for n in halves)
                yield _FourierGrid(shape, found, flat, ramp)

    def _mesh(self, grid: _FourierGrid) -> Mesh:
        spacing = np.full(len(grid.shape), grid.resolution.spacing * self._problem.scale)
        return Mesh(grid.shape, spacing, grid.resolution.window)

    def _cost(self, grid: _FourierGrid) -> float:
        problem = self._problem
        counts, extent = (
            (len(problem.sources), len(problem.targets)),
            problem.box[1] - problem.box[0],
        )
        table = costs.NFFT_TABLE_NODE * grid.samples.prod(dtype=float)
        return costs.NFFT.call + table + self._mesh(grid).cost(*counts, extent, grid.modes)

    @cached_property
    def _sum(self) -> MeshSum:
        """The multiplier is the transform of the kernel's samples."""
        grid, mesh = self._grid, self._mesh(self._grid)
        axes = np.ix_(*(grid.resolution.spacing * np.arange(count) for count in grid.samples))
        (table,) = partial_derivatives(self._problem.code, VALUE, axes)
        for axis, (n, x, modes) in enumerate(zip(grid.shape, axes, grid.modes, strict=True)):
            kept = taper(x, grid.flat[axis], grid.ramp, self._problem.tol) if grid.ramp else 1
            table *= kept * mesh.spacing[axis]
            table = fft.dct(table, 1, n // 2 + 1, axis, workers=thread_count())
            table = table[(slice(None),) * axis + (slice(modes),)]
        return MeshSum(mesh, self._problem, table)
