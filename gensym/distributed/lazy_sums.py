"""`kernel_sum` on Dask arrays: each block of targets is sent only the sources that reach it."""

from typing import Any

import numpy as np

from gensym.distributed.graph import Graph, LazyArray, in_rows, no_points
from gensym.geometry.ordering import bounding_box
from gensym.kernel import Kernel, compiled, require_kernel
from gensym.summation.plan import sum_in_memory
from gensym.summation.reach import reach
from gensym.support.checks import Array, as_points, as_values
from gensym.support.threads import spans

_GROUP = 4  # blocks of sources in one task


def lazy_sum(
    k: Kernel, sources: Any, weights: Any, targets: Any, scale: float, tol: float, method: str
) -> LazyArray:
    sources, targets = in_rows(sources, "sources"), in_rows(targets, "targets")
    weights = in_rows(weights, "weights", like=sources)
    dim = require_kernel(k).dim
    nothing = (
        no_points(sources, "sources", dim),
        np.empty((0, *weights.shape[1:]), weights.dtype),
        no_points(targets, "targets", dim),
    )
    # This checks the arguments.
    empty = sum_in_memory(k, *nothing, scale=scale, tol=tol, method=method)
    # Half of tol goes to the sources that are left out, and the partial sums share the rest.
    cutoff = scale * reach(compiled(k), k.dim, len(sources), tol / 2)
    groups = spans(sources.numblocks[0], _GROUP)
    options = {"scale": scale, "tol": tol / (2 * len(groups)), "method": method}

    graph = Graph()
    kernel, sums = graph.share(k), []
    pairs = enumerate(zip(graph.blocks(sources), graph.blocks(weights), strict=True))
    blocks = [graph.add(_sources, *pair, dim=k.dim, block=block) for block, pair in pairs]
    for block, key in enumerate(graph.blocks(targets)):
        points = graph.add(as_points, key, name=f"block {block} of targets", dim=k.dim)
        near, total = blocks, graph.add(_zeros, points, empty=empty)
        if cutoff < np.inf:
            box = graph.add(bounding_box, points)
            near = [graph.add(_near_sources, source, box, cutoff=cutoff) for source in blocks]
        for group in groups:
            total = graph.add(_add, kernel, total, points, *near[group], cutoff=cutoff, **options)
        sums.append(total)
    return graph.array(sums, targets.chunks[0], empty)


def _sources(points: Array, weights: Array, dim: int, block: int) -> tuple[Array, Array, Array]:
    points = as_points(points, f"block {block} of sources", dim)
    weights = as_values(weights, f"block {block} of weights", len(points))
    return points, weights, bounding_box(points)


def _zeros(points: Array, empty: Array) -> Array:
    return np.zeros((len(points), *empty.shape[1:]), empty.dtype)


def _near_sources(
    block: tuple[Array, Array, Array], box: Array, cutoff: float
) -> tuple[Array, ...]:
    points, weights, own = block
    apart = np.any(np.maximum(own[0] - box[1], box[0] - own[1]) > cutoff)
    rows = np.arange(0) if apart else _near(points, box, cutoff)
    return (points, weights) if len(rows) == len(points) else (points[rows], weights[rows])


def _near(points: Array, box: Array, cutoff: float) -> Array:
    return np.flatnonzero(np.all(np.maximum(box[0] - points, points - box[1]) <= cutoff, axis=1))


def _add(
    k: Kernel,
    total: Array,
    targets: Array,
    *blocks: tuple[Array, ...],
    cutoff: float,
    **options: Any,
) -> Array:
    sources, weights = (np.concatenate([block[part] for block in blocks]) for part in (0, 1))
    if len(sources):
        rows, total = _near(targets, bounding_box(sources), cutoff), total.copy()
        total[rows] += sum_in_memory(k, sources, weights, targets[rows], **options)
    return total
