"""Sums through the Fourier domain (Fasshauer and Zhang, §3).

The kernel is made periodic, and its sum becomes a convolution on a mesh. The kernel damps the
frequencies at which spreading is least accurate, so the mesh needs little oversampling.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from gensym.operators import VALUE, Operator
from gensym.summation.nfft.discretization import Taper, resolutions, rounded_up
from gensym.summation.nfft.fourier_grid import FourierGrid
from gensym.summation.nfft.mesh import MeshSum
from gensym.summation.planner import choose_method
from gensym.summation.problem import GRADIENT_SLACK, MOST_FFT_CELLS, Method, Problem, Unsuitable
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
        self._grid = self._cheapest_grid(problem.tol, problem.order)

    def cost(self) -> float:
        return self._grid.cost()

    def apply(self, weights: Array, operator: Operator) -> Array:
        method = self._for_gradients if operator.order == 1 else self._sum
        return method.apply(weights, operator)

    def _cheapest_grid(self, tol: float, order: int) -> FourierGrid:
        problem = self._problem
        options = [
            (FourierGrid.covering(problem, found, tapers), found.steepness)
            for tapers in self._tapers()
            for found in resolutions(problem.code, tol, order, tuple(tapers))
        ]
        if not options:
            raise Unsuitable(f"the kernel's transform decays too slowly for tol={tol:g}")
        if not (options := [option for option in options if not option[0].is_too_large]):
            raise Unsuitable(
                f"at this scale the kernel's transform decays too slowly: tol={tol:g} "
                f"needs over {MOST_FFT_CELLS:,} modes"
            )
        grid, steepness = min(options, key=lambda option: option[0].cost())
        shape, spacing, _ = grid.mesh
        if 1e-16 * max(shape * spacing) / problem.scale * steepness > tol / 2:
            raise Unsuitable(f"rounding on so fine a grid would exceed tol={tol:g}")
        return grid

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

    def _kernel(self, squares: Array) -> Array:
        self._problem.code.at_squares(VALUE, squares.reshape(-1), squares.reshape(-1))
        return squares

    @cached_property
    def _sum(self) -> MeshSum:
        return self._grid.sum_of(self._kernel)

    @cached_property
    def _for_gradients(self) -> MeshSum | Method:
        """A mesh that suits the values of a rough kernel is far too coarse for its slopes."""
        with suppress(Unsuitable):
            grid = self._cheapest_grid(GRADIENT_SLACK * self._problem.tol, 1)
            if grid.cost() < 4 * self.cost():
                return grid.sum_of(self._kernel)
        return choose_method(self._problem, without=["grid", "nfft"])[1]
