"""A radial function made periodic, and sampled on a mesh."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from gensym.summation import costs
from gensym.summation.nfft.discretization import Resolution, Taper
from gensym.summation.nfft.mesh import Mesh, MeshSum
from gensym.summation.problem import MOST_FFT_CELLS, Problem
from gensym.support.checks import Array
from gensym.support.threads import thread_count


class FourierGrid(NamedTuple):
    """A mesh for one problem, and how the function ends along each of its axes."""

    problem: Problem
    mesh: Mesh
    tapers: list[Taper]
    band: float

    @classmethod
    def covering(
        cls, problem: Problem, resolution: Resolution, tapers: list[Taper]
    ) -> "FourierGrid":
        """The least mesh on which no target meets an image of a source, unless it is meant to."""
        step = resolution.spacing * problem.scale
        periods = [math.inf] * problem.dim if problem.period is None else problem.period.tolist()
        shape, spacing = [], []
        for span, taper, period in zip(problem.spans.tolist(), tapers, periods, strict=True):
            length = period if period < math.inf else span + taper.end * problem.scale
            half = math.ceil(min(max(length / step / 2, 1), 2 * MOST_FFT_CELLS))
            shape.append(2 * fft.next_fast_len(half, real=True))
            spacing.append(period / shape[-1] if period < math.inf else step)
        mesh = Mesh(tuple(shape), np.array(spacing), resolution.window)
        return cls(problem, mesh, tapers, resolution.band)

    @property
    def is_too_large(self) -> bool:
        return max(math.prod(self.mesh.shape), math.prod(self._samples)) > MOST_FFT_CELLS

    def cost(self) -> float:
        problem = self.problem
        counts, (low, high) = (len(problem.sources), len(problem.targets)), problem.box
        table = costs.NFFT_TABLE_NODE * math.prod(map(float, self._samples))
        return costs.NFFT.call + table + self.mesh.cost(*counts, high - low, self._modes)

    def sum_of(self, at_squares: Callable[[Array], Array]) -> MeshSum:
        """The sum of a function of r², whose multiplier is the transform of its samples."""
        sampling = zip(self._steps, self._samples, strict=True)
        axes = np.ix_(*(step * np.arange(n) for step, n in sampling))
        table = at_squares(reduce(np.add, (x**2 for x in axes)))
        for axis, (n, x, modes) in enumerate(zip(self.mesh.shape, axes, self._modes, strict=True)):
            table *= self.tapers[axis].at(x) * self.mesh.spacing[axis]
            table = fft.dct(_folded(table, n, axis), 1, n // 2 + 1, axis, workers=thread_count())
            table = table[(slice(None),) * axis + (slice(modes),)]
        return MeshSum(self.mesh, self.problem, table)

    @property
    def _steps(self) -> list[float]:
        """The spacings, in units of the scale."""
        return (self.mesh.spacing / self.problem.scale).tolist()

    @property
    def _samples(self) -> list[int]:
        """The nodes from 0 up at which the function is needed, along each axis."""
        return [int(t.end / step) + 1 for t, step in zip(self.tapers, self._steps, strict=True)]

    @property
    def _modes(self) -> list[int]:
        """The frequencies from 0 up that are kept, along each axis."""
        shares = (min(self.band * step / (2 * np.pi), 0.5) for step in self._steps)
        return [int(share * n) + 2 for share, n in zip(shares, self.mesh.shape, strict=True)]


def _folded(table: Array, period: int, axis: int) -> Array:
    """Half a period of the sum of all images, for an even function given from 0 up."""
    half, lines = period // 2, table.swapaxes(0, axis)
    if len(lines) <= half:
        return table
    whole = np.zeros((period + 1, *lines.shape[1:]))
    for start in range(0, len(lines), period):
        whole[: min(period, len(lines) - start)] += lines[start : start + period]
    whole[period] = whole[0] - lines[0]  # the origin is its own mirror image
    return (whole[: half + 1] + whole[: half - 1 : -1]).swapaxes(0, axis)
