"""From `tol` to the error that one source may cause. Lengths are in units of the scale."""

import numpy as np

from gensym.summation.problem import Problem
from gensym.summation.reach import sizes_at
from gensym.support.checks import Array
from gensym.support.threads import parallel_map


class Allowance:
    """Lower bounds on the largest Σ|wΨ|, per unit of Σ|w|, that hold whatever the weights are.

    `everywhere` compares it with all the weights, and suits kernels that are nowhere small.
    `nearby` compares it with the weights of one box, and suits kernels that decay. `order` is that
    of the derivative that is summed, whose size then takes the place of |Ψ|.
    """

    def __init__(self, problem: Problem, diameter: float, order: int) -> None:
        self._problem, self._order = problem, order
        evenly, by_ratio = np.linspace(0, 1, 4096), np.geomspace(1e-17, 1, 4096)
        self._radii = diameter * np.sort(np.concatenate([evenly, by_ratio]))
        values, sizes = self._size(self._radii, 0), self._size(self._radii, order)
        # A derivative without a limit is given as 0 at the origin, so look next to it too.
        closest, close = self._size(diameter * np.array([1e-17, 1e-8]), order)
        self.is_singular = not np.isfinite(values[0]) or bool(order and closest > 1.5 * close)
        self._beyond = np.maximum.accumulate(sizes[::-1])[::-1]
        self._within = np.minimum.accumulate(values)
        if order:
            # A derivative may vanish at the origin, and is then judged by its size around it.
            ratio = 0.0 if self.is_singular else min(1.0, sizes.max() / (values.max() or 1.0))
            around = np.minimum(ratio * self._within, self._beyond) if ratio else 0.0
            self._within = np.maximum(np.append(sizes[1], np.minimum.accumulate(sizes[1:])), around)

        # The largest sum is at least the mean of the sums at a few targets. Sums at sources would
        # let a tight cluster of poles excuse any error far from it.
        ends = parallel_map(_outermost, problem.point_sets)
        probes = np.vstack([_sample(problem.targets, 16), ends[-1]])
        sources = np.vstack([_sample(problem.sources, 256), ends[0]])
        distances = np.linalg.norm(sources[:, None] - probes, axis=2)
        sizes = self._size(distances.ravel() / problem.scale, order).reshape(distances.shape)
        self.everywhere = float(np.where(np.isfinite(sizes), sizes, 0).mean(axis=1).min())

    def nearby(self, width: float) -> float:
        """The bound for the weights in a cube of this width."""
        dim = self._problem.dim
        # Cut the cube into cells. In the heaviest, the sum at a source is at least its weight
        # times the least |Ψ| across it. Small cells would let a pole at 0 excuse any error.
        cuts = 2.0 ** np.arange(1 if self.is_singular else 48)
        # One source may fill a cell of any size, but has no gradient at its own place.
        cells = np.minimum(cuts**dim, np.inf if self._order == 1 else len(self._problem.sources))
        return float((self.within(width * dim**0.5 / cuts) / cells).max())

    def within(self, radii: Array | float) -> Array:
        """The bound for the weights within each radius of a target."""
        return self._within.take(np.searchsorted(self._radii, radii), mode="clip")

    def beyond(self, radii: Array) -> Array:
        """The kernel's largest size from each radius outwards."""
        return self._beyond[np.searchsorted(self._radii, radii, side="right") - 1]

    def _size(self, radii: Array, order: int) -> Array:
        out = sizes_at(self._problem.code, order, radii)
        return np.where(np.isnan(out), np.inf, out)


def _sample(points: Array, count: int) -> Array:
    return points[:: max(1, len(points) // count)]


def _outermost(points: Array) -> Array:
    columns = np.ascontiguousarray(points.T)
    return points[np.append(columns.argmin(axis=1), columns.argmax(axis=1))]
