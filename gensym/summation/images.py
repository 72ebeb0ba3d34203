"""Periodic boxes: points are wrapped into one, and sources are repeated as far as they reach."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.summation.problem import REACH_MARGIN, Problem, Unsuitable
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

_BATCH = 2**22  # images in memory at once, or four for each source if that is more
_MOST_IMAGES = 2**24  # of one source


class Images(NamedTuple):
    """Copies of some sources."""

    points: Array
    rows: Array | None = None  # the source of each, or None if they are just the sources
    factors: Array | None = None  # by which their weights are multiplied


def wrapped(point_sets: list[Array], period: Array) -> list[Array]:
    """The points, moved by whole periods into [−L/2, L/2], or into [0, L] if most are there.

    The first is exact. The second only rounds the few points below 0, and saves moving the rest.
    """
    sample = point_sets[0][:: len(point_sets[0]) // 256 + 1]
    is_inside = np.mean((sample >= 0) & (sample <= period), axis=0) > 0.95
    corner = np.where(is_inside & (sample.max(axis=0) > period / 2), 0, -period / 2)
    moved = []
    for given in point_sets:
        points, (least, most) = given, bounding_box(given)
        for axis in np.flatnonzero(np.isfinite(period)):
            length, low = period[axis], corner[axis]
            if least[axis] < low or most[axis] > low + length:
                points = points.copy() if points is given else points
                x = points[:, axis]
                outside = np.flatnonzero((x < low) | (x > low + length))
                rest = np.fmod(x[outside], length)  # which is exact
                x[outside] = rest + length * (rest < low) - length * (rest > low + length)
        moved.append(points)
    return moved


class ImageBatches:
    """The images that a sum needs, in batches that each fit in memory. `count` is per source.

    With `may_weigh`, a lattice rule takes their place where it needs fewer.
    """

    def __init__(self, problem: Problem, may_weigh: bool = False) -> None:
        self._problem, self._rule, sources = problem, None, len(problem.sources)
        self.count, self._batches = 1.0, [slice(0, sources)]
        if (period := problem.period) is None:
            return
        self.count = float(_box_counts(problem, period, np.array([problem.cutoff]))[0])
        room = max(_BATCH, 4 * sources)
        if may_weigh and self.count > 100:
            from gensym.summation.lattice_rule import lattice_rule

            self._rule = lattice_rule(problem, period, self.count)
        if self._rule:
            self.count = len(self._rule.factors)
            self._batches = spans(sources, room // len(self._rule.factors))
        elif self.count > _MOST_IMAGES:
            raise Unsuitable(
                f"the kernel is so wide, or decays so slowly, that it reaches over "
                f"{_MOST_IMAGES:,} images of the box"
            )
        elif self.count * sources > room:
            totals = np.cumsum(_box_counts(problem, period, _reaches(problem, np.arange(sources))))
            cuts = np.flatnonzero(np.diff(totals // room)) + 1
            self._batches = [slice(*ends) for ends in pairwise([0, *cuts.tolist(), sources])]

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Images]:
        problem = self._problem
        for batch in self._batches:
            if problem.period is None:
                yield Images(problem.sources)
            elif self._rule:
                (shifts, factors), rows = self._rule, np.arange(batch.start, batch.stop)
                points = (problem.sources[batch, None] + shifts).reshape(-1, problem.dim)
                yield Images(points, rows.repeat(len(factors)), np.tile(factors, len(rows)))
            else:
                yield Images(*images_of(problem, batch))


def images_of(problem: Problem, batch: slice) -> tuple[Array, Array]:
    """Some sources, then their images within the cut-off of the targets' box; and their rows."""
    step = 2**16
    runs = [slice(i, min(i + step, batch.stop)) for i in range(batch.start, batch.stop, step)]
    points, rows = zip(*parallel_map(lambda run: _moved_copies(problem, run), runs), strict=True)
    own_rows = np.arange(batch.start, batch.stop)
    return np.concatenate([problem.sources[batch], *points]), np.concatenate([own_rows, *rows])


def _moved_copies(problem: Problem, batch: slice) -> tuple[Array, Array]:
    period, (low, high) = np.asarray(problem.period), problem.target_box
    sources, axes = problem.sources[batch], np.flatnonzero(np.isfinite(period))
    by_a_face = np.zeros(len(sources), dtype=bool)
    for axis in axes:
        x, margin = sources[:, axis], period[axis] - REACH_MARGIN * problem.cutoff
        by_a_face |= (x <= high[axis] - margin) | (x >= low[axis] + margin)
    rows = batch.start + np.flatnonzero(by_a_face)
    points, spare = (
        problem.sources.take(rows, axis=0),
        (REACH_MARGIN * _reaches(problem, rows)) ** 2,
    )
    is_moved = np.zeros(len(rows), dtype=bool)
    for axis in axes:
        x, reach = points[:, axis], np.sqrt(spare)
        first = np.ceil((low[axis] - reach - x) / period[axis])
        counts = (np.floor((high[axis] + reach - x) / period[axis]) - first + 1).astype(np.int64)
        parent = np.repeat(np.arange(len(x)), counts)
        steps = np.arange(len(parent)) + (first - np.cumsum(counts) + counts)[parent]
        rows, points = rows[parent], points.take(parent, axis=0)
        x = points[:, axis] = points[:, axis] + steps * period[axis]
        spare = np.maximum(spare[parent] - (x - x.clip(low[axis], high[axis])) ** 2, 0)
        is_moved = is_moved[parent] | (steps != 0)
    return points.compress(is_moved, axis=0), rows[is_moved]


def _reaches(problem: Problem, rows: Array) -> Array:
    if problem.scales is None or problem.scale_by == "target":
        return np.full(len(rows), problem.cutoff)
    return problem.scales[rows] * (problem.cutoff / problem.scale)


def _box_counts(problem: Problem, period: Array, reaches: Array) -> Array:
    sides = zip(np.ptp(problem.target_box, axis=0), period, strict=True)
    with np.errstate(over="ignore"):
        along = [(side + 2 * reaches) / length for side, length in sides if length < math.inf]
        return np.maximum(along, 1).prod(axis=0)
