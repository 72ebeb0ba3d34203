"""Sources and targets on grids with a common refinement: a discrete convolution, by FFT."""

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from gensym.geometry.lattice import Lattice, find_lattice
from gensym.operators import Operator
from gensym.summation import costs
from gensym.summation.derivatives import partial_derivatives
from gensym.summation.problem import MOST_FFT_CELLS, Problem, Unsuitable
from gensym.support.checks import Array
from gensym.support.threads import thread_count


class Convolution:
    """For any kernel that is finite and continuous, at 0 too unless those pairs are left out."""

    def __init__(self, problem: Problem, sources: Lattice) -> None:
        same = problem.targets is problem.sources
        if problem.exclude_self and not same:
            raise Unsuitable("only rounding would decide which nodes of two grids coincide")
        if (targets := sources if same else find_lattice(problem.targets)) is None:
            raise Unsuitable("the targets are not on a grid")
        self._problem, self._sources, self._targets = problem, sources, targets
        self._offsets: list[Array] = []
        self._places: list[tuple[slice, slice, int]] = []
        self._spectra: dict[Operator, list[Array]] = {}
        drift = sources.error + targets.error
        for axis, (n, m) in enumerate(zip(sources.shape, targets.shape, strict=True)):
            a = sources.spacing[axis] or targets.spacing[axis] or problem.scale
            b = targets.spacing[axis] or a
            ratio = Fraction(b / a).limit_denominator(64) or Fraction(1)
            p, q = ratio.denominator, ratio.numerator
            drift += abs(b - a / p * q) * (m - 1)
            self._add_axis(targets.origin[axis] - sources.origin[axis], a / p, p, q, n, m)
        self._shape = [length for _, _, length in self._places]
        if math.prod(self._shape) > MOST_FFT_CELLS or not self._is_steady(drift):
            raise Unsuitable("the two grids have no common refinement that is accurate enough")

    def cost(self) -> float:
        return (
            costs.CONVOLUTION_CALL
            + costs.CONVOLUTION_GRID_NODE * math.prod(self._shape)
            + costs.CONVOLUTION_TARGET * len(self._problem.targets)
        )

    def apply(self, weights: Array, operator: Operator) -> Array:
        problem = self._problem
        if operator not in self._spectra:
            tables = partial_derivatives(problem.code, operator, np.ix_(*self._offsets))
            with np.errstate(invalid="ignore"):  # a pole at 0, which is then left out
                self._spectra[operator] = [self._kernel_spectrum(table) for table in tables]
        partials = self._convolved(weights, self._spectra[operator])
        partials /= problem.scale**operator.order
        return operator.assemble(partials, problem.dim)

    def _add_axis(self, shift: float, step: float, p: int, q: int, n: int, m: int) -> None:
        """Target i lies shift + step·(q·i − p·j) from source j."""
        back, ahead, reach = p * (n - 1), q * (m - 1), self._problem.cutoff
        low = math.floor(min(max((-reach - shift) / step, -back), 0))
        high = math.ceil(max(min((reach - shift) / step, ahead), 0))
        needed = max(ahead - low, high + back, high - low) + 1
        if needed > MOST_FFT_CELLS:
            raise Unsuitable("the common refinement of the two grids is too large")
        self._offsets.append((shift + step * np.arange(low, high + 1)) / self._problem.scale)
        places = slice(0, back + 1, p), slice(-low, ahead - low + 1, q)
        self._places.append((*places, fft.next_fast_len(needed, real=True)))

    def _is_steady(self, drift: float) -> bool:
        """Whether points that are `drift` off their grids still give sums within tol."""
        problem = self._problem
        nearest = math.hypot(*(abs(x).min() for x in self._offsets))
        line = np.concatenate([[0, nearest], *map(abs, self._offsets), problem.code.landmarks])
        line = line[line > 0] if problem.exclude_self else line
        wobble = drift / problem.scale + 4e-16 * line
        summed = problem.code.second_derivative if problem.order else problem.code.value
        here, above, below = (summed(abs(line + s * wobble)) for s in (0, 1, -1))
        change = np.maximum(abs(above - here), abs(below - here)).max(initial=0)
        return bool(change * 4 * problem.dim <= problem.tol * abs(here).max(initial=0) < math.inf)

    def _kernel_spectrum(self, table: Array) -> Array:
        if self._problem.exclude_self:
            table[np.ix_(*(x == 0 for x in self._offsets))] = 0
        return self._spectrum(table)

    def _spectrum(self, table: Array) -> Array:
        return fft.rfftn(table, self._shape, workers=thread_count())

    def _convolved(self, weights: Array, kernels: list[Array]) -> Array:
        inputs, outputs, _ = zip(*self._places, strict=True)
        out = np.empty((len(weights), len(kernels), len(self._problem.targets)))
        grid = np.zeros(self._shape)
        for column, row in enumerate(weights):
            grid[inputs] = self._sources.arranged(row)
            spectrum = self._spectrum(grid)
            for index, kernel in enumerate(kernels):
                product = spectrum * kernel
                sums = fft.irfftn(product, self._shape, workers=thread_count(), overwrite_x=True)
                out[column, index] = sums[outputs].ravel()[self._targets.index]
        return out
