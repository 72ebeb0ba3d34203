"""Sums through the Fourier domain (Fasshauer and Zhang, §3).

The kernel is made periodic, and its sum becomes a convolution on a mesh. The kernel damps the
frequencies at which spreading is least accurate, so the mesh needs little oversampling.
"""

import math
from collections.abc import Iterator

from gensym.operators import VALUE, Operator
from gensym.summation.nfft.discretization import Taper, resolutions, rounded_up
from gensym.summation.nfft.fourier_grid import FourierGrid
from gensym.summation.nfft.mesh import MeshSum
from gensym.summation.problem import MOST_FFT_CELLS, Problem, Unsuitable
from gensym.summation.reach import values_at
from gensym.support.checks import Array
from gensym.support.lazy import cached_property


class FourierSum:
    """For smooth kernels in 1 to 3 dimensions, whether or not they decay."""

    honours = ("period",)

    def __init__(self, problem: Problem) -> None:
        if problem.dim > 3:
            raise Unsuitable("it works in 1 to 3 dimensions")
        if not 0 < abs(values_at(problem.code, [0])[0]) < math.inf:
            raise Unsuitable("its error is measured against Ψ(0), which must be finite and not 0")
        self._problem = problem
        options = [
            (FourierGrid.covering(problem, found, tapers), found.steepness)
            for tapers in self._tapers()
            for found in resolutions(problem.code, problem.tol, problem.order, tuple(tapers))
        ]
        if not options:
            raise Unsuitable(f"the kernel's transform decays too slowly for tol={problem.tol:g}")
        if not (options := [option for option in options if not option[0].is_too_large]):
            raise Unsuitable(
                f"at this scale the kernel's transform decays too slowly: tol={problem.tol:g} "
                f"needs over {MOST_FFT_CELLS:,} modes"
            )
        self._grid, steepness = min(options, key=lambda option: option[0].cost())
        shape, spacing, _ = self._grid.mesh
        if 1e-16 * max(shape * spacing) / problem.scale * steepness > problem.tol / 2:
            raise Unsuitable(f"rounding on so fine a grid would exceed tol={problem.tol:g}")

    def cost(self) -> float:
        return self._grid.cost()

    def apply(self, weights: Array, operator: Operator) -> Array:
        return self._sum.apply(weights, operator)

    def _tapers(self) -> Iterator[list[Taper]]:
        """The kernel is cut where it has decayed, or else tapered beyond the largest distance."""
        problem = self._problem
        spans, reach = problem.spans / problem.scale, problem.cutoff / problem.scale
        is_periodic = problem.period is not None
        if 0 < reach < (math.inf if is_periodic else max(20 * spans.max(), 100)):
            yield [Taper(reach)] * problem.dim
        if reach > max(spans.max(), 8) and not is_periodic:
            flats = [rounded_up(max(span, 1e-3)) for span in spans]
            for share in (1, 1 / 4, 1 / 16):
                yield [Taper(flat, share * max(*flats, 1), problem.tol / 100) for flat in flats]

    @cached_property
    def _sum(self) -> MeshSum:
        def kernel(squares: Array) -> Array:
            self._problem.code.at_squares(VALUE, squares.reshape(-1), squares.reshape(-1))
            return squares

        return self._grid.sum_of(kernel)
