"""Periodic boxes: points are wrapped into one, and sources are repeated as far as they reach."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.summation.problem import Problem, Unsuitable
from gensym.support.checks import Array

_BATCH = 2**22  # images in memory at once, or four for each source if that is more
_MOST_IMAGES = 2**24  # of one source


class Images(NamedTuple):
    """Copies of some sources. If all sources are among them, they come first, and in order."""

    points: Array
    rows: Array | None = None  # the source of each, or None if they are just the sources


def wrapped(point_sets: list[Array], period: Array) -> list[Array]:
    """The points, moved by whole periods into [0, L] or [−L/2, L/2], whichever moves fewer."""
    sample = point_sets[0][:: len(point_sets[0]) // 256 + 1]
    corner = np.where(np.median(sample, axis=0) > period / 4, 0, -period / 2)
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


def image_count(problem: Problem) -> float:
    """Roughly how many images of a source of the largest scale reach the targets."""
    if problem.period is None:
        return 1.0
    count = float(_box_counts(problem, problem.period, np.array([problem.cutoff]))[0])
    if count > _MOST_IMAGES:
        raise Unsuitable(
            f"the kernel is so wide, or decays so slowly, that it reaches over {_MOST_IMAGES:,} "
            "images of the box"
        )
    return count


def image_batches(problem: Problem) -> list[slice]:
    """Runs of sources whose images fit in memory together."""
    count = len(problem.sources)
    room = max(_BATCH, 4 * count)
    if problem.period is None or image_count(problem) * count <= room:
        return [slice(0, count)]
    totals = np.cumsum(_box_counts(problem, problem.period, _reaches(problem, np.arange(count))))
    cuts = np.flatnonzero(np.diff(totals // room)) + 1
    return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), count])]


def images_of(problem: Problem, batch: slice) -> Images:
    """The sources of one batch, and then their images within the cut-off of the targets' box."""
    if problem.period is None:
        return Images(problem.sources)
    sources, (low, high) = problem.sources[batch], problem.target_box
    axes, period = np.flatnonzero(np.isfinite(problem.period)), problem.period
    by_a_face = np.zeros(len(sources), dtype=bool)
    for axis in axes:
        x, margin = sources[:, axis], period[axis] - 1.000001 * problem.cutoff
        by_a_face |= (x <= high[axis] - margin) | (x >= low[axis] + margin)
    rows = batch.start + np.flatnonzero(by_a_face)
    points, spare = problem.sources[rows], (1.000001 * _reaches(problem, rows)) ** 2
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
    rows = np.concatenate([np.arange(batch.start, batch.stop), rows[is_moved]])
    return Images(np.concatenate([sources, points[is_moved]]), rows)


def _reaches(problem: Problem, rows: Array) -> Array:
    if problem.scales is None or problem.scale_by == "target":
        return np.full(len(rows), problem.cutoff)
    return problem.scales[rows] * (problem.cutoff / problem.scale)


def _box_counts(problem: Problem, period: Array, reaches: Array) -> Array:
    sides = zip(np.ptp(problem.target_box, axis=0), period, strict=True)
    with np.errstate(over="ignore"):
        along = [(side + 2 * reaches) / length for side, length in sides if length < np.inf]
        return np.maximum(along, 1).prod(axis=0)
