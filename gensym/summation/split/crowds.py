"""Where targets have many sources near them, from counts in a grid of cells."""

import math
from collections.abc import Iterator

import numpy as np

from gensym.geometry.ordering import cell_keys
from gensym.geometry.volumes import unit_ball_volume
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map

_BOX_OVERHEAD = 2.0  # what one more box costs, in units of the least box
_SAMPLE = 2**14


class Census:
    """The points of a problem, counted in cubes at least `side` wide."""

    def __init__(self, point_sets: list[Array], box: Array, side: float) -> None:
        self._corner, self._extent = box[0], box[1] - box[0]
        widest = self._extent.max()
        self.side = max(min(side, 2 * widest), 1e-8 * widest, 1e-300)
        while (self._extent / self.side + 1).prod() > sum(map(len, point_sets)) / 4 + 4096:
            self.side *= 1.25
        self.shape = tuple(int(n) + 1 for n in self._extent / self.side)
        self._keys = parallel_map(self._find_cells, point_sets)
        counts = [np.bincount(keys, minlength=math.prod(self.shape)) for keys in self._keys]
        self.sources, self.targets = (counts[i].reshape(self.shape) for i in (0, -1))

    def neighbours(self, radius: float) -> Array:
        """For each cell, about how many sources lie within a radius of at most its side."""
        if radius < 0.75 * self.side:
            return self.sources * self._share(radius, 1)
        return _with_neighbours(self.sources) * self._share(radius, 3)

    @property
    def is_reached(self) -> Array:
        """Whether each cell has a source in it or next to it."""
        return _with_neighbours(self.sources) > 0

    def target_rows(self, cells: Array) -> Array:
        """The targets in a mask of cells."""
        return self._rows(-1, self.targets, cells)

    def source_rows(self, cells: Array) -> Array:
        """The sources in or next to a mask of cells."""
        return self._rows(0, self.sources, _with_neighbours(cells))

    def _find_cells(self, points: Array) -> Array:
        sides = np.full(len(self.shape), self.side)
        return cell_keys(points, range(len(sides)), self._corner, sides, np.array(self.shape))

    def _share(self, radius: float, cells: int) -> float:
        """Of a block of cells, the part that a ball covers. Flat data do not fill the block."""
        dim = len(self.shape)
        ball = radius * unit_ball_volume(dim) ** (1 / dim)  # as the side of a cube
        extent = np.maximum(self._extent, 1e-300)
        return (np.minimum(ball, extent) / np.minimum(cells * self.side, extent)).prod()

    @cached_property
    def _orders(self) -> list[Array]:
        return parallel_map(_argsort, self._keys)

    def _rows(self, which: int, counts: Array, cells: Array) -> Array:
        sizes = counts[cells]
        if sizes.sum() == len(self._keys[which]):
            return np.arange(sizes.sum())
        shifts = counts.cumsum()[cells.ravel()] - sizes.cumsum()
        return self._orders[which][np.repeat(shifts, sizes) + np.arange(sizes.sum())]


class Sample:
    """How a problem's points lie, for trying many radii. Most is learnt from a few of them."""

    def __init__(self, problem: Problem) -> None:
        random, self._problem = np.random.default_rng(0), problem
        both = problem.sources, problem.targets
        self._sets = [
            points.take(random.integers(len(points), size=_SAMPLE), axis=0)
            if len(points) > _SAMPLE
            else points
            for points in both
        ]
        self._factors = [len(a) / len(b) for a, b in zip(both, self._sets, strict=True)]

    def crowding(self, radius: float) -> tuple[Array, Array]:
        """Groups of targets: how many sources each has within the radius, and how large it is."""
        census = Census(self._sets, self._problem.box, 1.6 * radius)
        used = census.targets > 0
        sources, targets = self._factors
        return sources * census.neighbours(radius)[used], targets * census.targets[used]

    @cached_property
    def gap(self) -> float:
        """Along each axis, every source is this close to a target that it acts on."""
        from scipy.ndimage import distance_transform_cdt

        problem = self._problem
        census = Census(problem.point_sets, problem.box, 0.0)
        cells = distance_transform_cdt(census.targets == 0)[census.sources > 0].max()
        if problem.exclude_self:  # the targets in a source's own cell may all be at its place
            is_alone = (census.targets > 0) & (_with_neighbours(census.targets) == census.targets)
            cells = math.inf if census.sources[is_alone].any() else max(cells, 1)
        return float((cells + 1) * census.side)


def regions(crowded: Array) -> Iterator[Array]:
    """Masks of disjoint boxes that hold all the crowded cells, and little else."""
    if crowded.any():
        boxes = _boxes(np.argwhere(crowded))[1]
        for low, high in boxes:
            # A box that is most of the grid takes the rest too, which saves sorting points out.
            is_most = len(boxes) == 1 and (high - low + 1).prod() > 0.7 * crowded.size
            mask = np.full(crowded.shape, is_most)
            mask[tuple(map(slice, low, high + 1))] = True
            yield mask


def _boxes(cells: Array) -> tuple[float, list[tuple[Array, Array]]]:
    """The cheapest cover by bisection, after Berger and Rigoutsos (1991), and its cost."""
    low, high = cells.min(axis=0), cells.max(axis=0)
    sides = high - low + 1
    whole = float((sides + 2).prod()) + _BOX_OVERHEAD * 3.0 ** len(sides), [(low, high)]
    if sides.max() <= 3 or len(cells) > 0.7 * sides.prod():
        return whole
    axis = sides.argmax()
    widest, cut = 1, (low[axis] + high[axis]) // 2
    for along, places in enumerate(map(np.unique, cells.T)):
        if (gaps := np.diff(places)).max(initial=0) > widest:
            # Of equal gaps, the middle one, so that the recursion stays shallow.
            equal = np.flatnonzero(gaps == gaps.max())
            axis, widest, cut = along, gaps.max(), places[equal[len(equal) // 2]]
    (a, first), (b, second) = (_boxes(cells[(cells[:, axis] <= cut) == side]) for side in (1, 0))
    return (a + b, first + second) if a + b < whole[0] else whole


def _argsort(keys: Array) -> Array:
    """With each row in the low bits of its key, since NumPy sorts faster than it argsorts."""
    bits = len(keys).bit_length()
    return np.sort(keys << bits | np.arange(len(keys))) & (1 << bits) - 1


def _with_neighbours(grid: Array) -> Array:
    """Each cell plus those that touch it."""
    for axis in range(grid.ndim):
        lines = grid.swapaxes(0, axis)
        sums = lines.copy(order="K")
        sums[1:] += lines[:-1]
        sums[:-1] += lines[1:]
        grid = sums.swapaxes(0, axis)
    return grid
