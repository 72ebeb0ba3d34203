"""`kernel_sum` on Dask arrays: each block of targets is sent only the sources that reach it."""

from typing import Any, NamedTuple

import numpy as np

from gensym.distributed.graph import Graph, Key, LazyArray, in_rows, no_points
from gensym.geometry.ordering import bounding_box
from gensym.kernel import Kernel, compiled, require_kernel
from gensym.summation.options import SumOptions, as_period, as_scales
from gensym.summation.plan import sum_in_memory
from gensym.summation.reach import reach
from gensym.support.checks import Array, as_points, as_values
from gensym.support.threads import spans

_GROUP = 4  # blocks of sources in one task


class _Particles(NamedTuple):
    """A block of sources or of targets. Those that have the scales also have a `reach`."""

    points: Array
    scales: Array | None
    reach: float
    weights: Array | None

    def only(self, rows: Array) -> "_Particles":
        if len(rows) == len(self.points):
            return self
        optional = self.scales, self.weights
        scales, weights = (None if part is None else part[rows] for part in optional)
        return _Particles(self.points[rows], scales, self.reach, weights)


def lazy_sum(k: Kernel, sources: Any, weights: Any, targets: Any, options: SumOptions) -> LazyArray:
    points = {"source": in_rows(sources, "sources"), "target": in_rows(targets, "targets")}
    weights = in_rows(weights, "weights", like=points["source"])
    dim, has_scales = require_kernel(k).dim, np.ndim(options.scale) > 0
    nothing = (
        no_points(points["source"], "sources", dim),
        np.empty((0, *weights.shape[1:]), weights.dtype),
        no_points(points["target"], "targets", dim),
    )
    # This checks the arguments.
    shared = options._replace(scale=1.0 if has_scales else np.asarray(options.scale)[()])
    empty = sum_in_memory(k, *nothing, **shared._asdict())
    # Half of tol goes to the sources that are left out, and the partial sums share the rest.
    groups, period = spans(points["source"].numblocks[0], _GROUP), as_period(options.period, dim)
    shared = shared._replace(tol=options.tol / 2, period=period)
    partial = shared._replace(tol=shared.tol / len(groups))

    graph = Graph()
    kernel, sums = graph.share(k), []

    def checked(role: str, **arrays: LazyArray) -> list[Key]:
        if has_scales and role == options.scale_by:
            arrays["scale"] = in_rows(options.scale, "scale", like=points[role])
        facts = {"names": tuple(arrays), "role": role, "count": len(weights), "options": shared}
        parts = zip(*map(graph.blocks, (points[role], *arrays.values())), strict=True)
        return [
            graph.add(_checked, kernel, *part, block=i, **facts) for i, part in enumerate(parts)
        ]

    blocks = checked("source", weights=weights)
    boxes = [graph.add(_outline, block) for block in blocks]
    is_local = reach(compiled(k), dim, len(weights), shared.tol) < np.inf
    for block in checked("target"):
        near, total = blocks, graph.add(_zeros, block, empty=empty)
        if is_local:
            box, pairs = graph.add(_outline, block), zip(blocks, boxes, strict=True)
            near = [graph.add(_near_sources, *pair, box, period=period) for pair in pairs]
        for group in groups:
            total = graph.add(_add, kernel, total, block, *near[group], options=partial)
        sums.append(total)
    return graph.array(sums, points["target"].chunks[0], empty)


def _checked(
    k: Kernel,
    points: Array,
    *arrays: Array,
    names: tuple[str, ...],
    role: str,
    block: int,
    count: int,
    options: SumOptions,
) -> _Particles:
    points = as_points(points, f"block {block} of {role}s", k.dim)
    given = {
        name: as_values(array, f"block {block} of {name}", len(points))
        for name, array in zip(names, arrays, strict=True)
    }
    distance = 0.0
    if role == options.scale_by:
        scale, _ = as_scales(given.get("scale", options.scale), len(points), role)
        periods = () if options.period is None else tuple(options.period / scale)
        # No bound on the sums is known here that holds without their terms at distance 0.
        lacks_self_terms = options.exclude_self or (role == "target" and "scale" in given)
        tol = 0.0 if lacks_self_terms else options.tol
        rules = {"periods": periods, "has_one_scale": "scale" not in given}
        distance = scale * reach(compiled(k), k.dim, count, tol, **rules)
    return _Particles(points, given.get("scale"), distance, given.get("weights"))


def _outline(block: _Particles) -> tuple[Array, float]:
    points = block.points if len(block.points) else np.zeros((1, block.points.shape[1]))
    return bounding_box(points), block.reach


def _zeros(block: _Particles, empty: Array) -> Array:
    return np.zeros((len(block.points), *empty.shape[1:]), empty.dtype)


def _near_sources(
    block: _Particles, own: tuple[Array, float], other: tuple[Array, float], period: Array | None
) -> _Particles:
    # Most blocks are far away, which their corner shows against a box widened by their extent.
    cutoff, corner = own[1] + other[1], own[0][:1]
    widened = other[0] - np.outer([1, 0], np.ptp(own[0], axis=0))
    if not len(_near(corner, widened, cutoff, period)):
        return block.only(np.arange(0))
    return block.only(_near(block.points, other[0], cutoff, period))


def _near(points: Array, box: Array, cutoff: float, period: Array | None) -> Array:
    """The rows that have an image within the cut-off of a box, along every axis."""
    offsets = abs(points - (box[0] / 2 + box[1] / 2))
    if period is not None:
        offsets %= period
        offsets = np.minimum(offsets, period - offsets)
    rounding = 4 * np.spacing(abs(points).max(initial=0) + abs(box).max())
    return np.flatnonzero(np.all(offsets <= (box[1] - box[0]) / 2 + cutoff + rounding, axis=1))


def _add(
    k: Kernel, total: Array, targets: _Particles, *blocks: _Particles, options: SumOptions
) -> Array:
    if not (blocks := tuple(block for block in blocks if len(block.points))):
        return total
    sources, scales, reaches, weights = zip(*blocks, strict=True)
    points, cutoff = np.concatenate(sources), targets.reach + max(reaches)
    rows = _near(targets.points, bounding_box(points), cutoff, options.period)
    near, total = targets.only(rows), total.copy()
    if near.scales is not None:
        options = options._replace(scale=near.scales)
    elif scales[0] is not None:
        options = options._replace(scale=np.concatenate(scales))
    arrays = points, np.concatenate(weights), near.points
    total[rows] += sum_in_memory(k, *arrays, **options._asdict())
    return total
