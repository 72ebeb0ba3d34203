"""From `tol` to the error that one pair of boxes may make. Lengths are in units of the scale."""

import numpy as np

from gensym.summation.derivatives import directional_derivative
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

# A pair errs three times: in the Taylor series, and in shortening it on either side.
_MARGIN = 3.0


class Allowance:
    """Lower bounds on the largest Σ|wΨ|, per unit of Σ|w|, that hold whatever the weights are.

    One compares it with all the weights, and suits kernels that are nowhere small. The other
    compares it with the weights of one box, and suits kernels that decay. `order` is that of the
    derivative that is summed.
    """

    def __init__(self, problem: Problem, diameter: float, order: int) -> None:
        self._problem = problem
        evenly, by_ratio = np.linspace(0, 1, 4096), np.geomspace(1e-17, 1, 4096)
        self._radii = diameter * np.sort(np.concatenate([evenly, by_ratio]))
        values, sizes = self._size(self._radii, 0), self._size(self._radii, order)
        self._beyond = np.maximum.accumulate(sizes[::-1])[::-1]
        self._within = np.minimum.accumulate(values)
        if order and (finite := np.isfinite(values + sizes)).any():
            self._within *= min(1.0, sizes[finite].max() / (values[finite].max() or 1.0))

        # The largest sum is at least the mean of the sums at a few points.
        ends = parallel_map(_outermost, [problem.sources, problem.targets])
        probes = np.vstack([_sample(problem.sources, 8), _sample(problem.targets, 8), *ends])
        sources = np.vstack([_sample(problem.sources, 256), ends[0]])
        distances = np.linalg.norm(sources[:, None] - probes, axis=2)
        sizes = self._size(distances.ravel() / problem.scale, order).reshape(distances.shape)
        self._everywhere = np.where(np.isfinite(sizes), sizes, 0).mean(axis=1).min()

    def error(self, offsets: Array, width: float) -> Array:
        """The error allowed in Ψ, or in its derivative, between boxes at each sorted offset."""
        dim = self._problem.dim
        # Cut the box into cells. In the heaviest, the sum at a source is at least its weight
        # times the least |Ψ| across it. Small cells would let a pole at 0 excuse any error.
        cuts = 2.0 ** np.arange(48 if np.isfinite(self._within[0]) else 1)
        across = np.searchsorted(self._radii, width * dim**0.5 / cuts)
        cells = np.minimum(cuts**dim, len(self._problem.sources))
        nearby = (self._within.take(across, mode="clip") / cells).max()
        rivals = (1.0 + offsets[:, 0]) ** dim  # about as many boxes share this error
        return self._problem.tol / _MARGIN * np.maximum(self._everywhere, nearby / rivals)

    def negligible(self, offsets: Array, width: float) -> Array:
        """Whether the kernel is within the allowed error of 0, from each offset outwards."""
        nearest = distance_range(offsets, width)[0]
        beyond = self._beyond[np.searchsorted(self._radii, nearest, side="right") - 1]
        return (nearest > 0) & (beyond <= self.error(offsets, width))

    def _size(self, radii: Array, order: int) -> Array:
        """|Ψ|, or the size of its radial derivative of this order."""
        out = np.abs(directional_derivative(self._problem.code, order, radii**2, radii))
        return np.where(np.isnan(out), np.inf, out)


def distance_range(offsets: Array, width: float) -> tuple[Array, Array]:
    """The least and the greatest distance between two boxes, for non-negative offsets."""
    nearest = np.linalg.norm(np.maximum(offsets - 1, 0), axis=1)
    return width * nearest, width * np.linalg.norm(offsets + 1, axis=1)


def _sample(points: Array, count: int) -> Array:
    return points[:: max(1, len(points) // count)]


def _outermost(points: Array) -> Array:
    columns = np.ascontiguousarray(points.T)
    return points[np.append(columns.argmin(axis=1), columns.argmax(axis=1))]
