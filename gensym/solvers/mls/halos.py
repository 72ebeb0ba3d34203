"""The sites around a tile that the neighbourhoods of its points can reach."""

import numpy as np
from scipy.spatial import KDTree

from gensym.distributed.protocols import Tile
from gensym.geometry.bisection import gaps, halved
from gensym.solvers.mls.neighborhoods import Radii
from gensym.support.checks import Array
from gensym.support.threads import spans

_PROBES = 2048  # the most cells on which the reach is bounded at one time


def missing_buckets(tile: Tile, radii: Radii) -> tuple[Array, bool]:
    """The buckets to ask for next, and whether any within reach must be left out for room."""
    buckets = tile.buckets
    absent = np.flatnonzero(~buckets.loaded)
    depths = _depths(tile, radii, buckets.boxes[absent])
    reached = absent[np.argsort(depths)[: np.count_nonzero(depths <= 1)]]
    if tile.unopened[reached].any():  # opening a tile brings only the boxes of its buckets
        return reached[tile.unopened[reached]], False
    has_room = len(buckets.data.sites) + np.cumsum(buckets.sizes[reached]) <= tile.capacity
    return reached[has_room], not has_room.all()


def _depths(tile: Tile, radii: Radii, boxes: Array) -> Array:
    """The distance of each box from the region, in units of a bound on the reach from there."""
    region, buckets = tile.region, tile.buckets
    margin = 0.1 * np.ptp(region, axis=0).max()
    # Each site within 2/3 of the radius adds over 1/6 to the effective number of sites.
    enough = min(6 * max(radii.counts) + 6, buckets.sizes.sum())
    tree = KDTree(buckets.boxes.mean(axis=1))
    extents = np.linalg.norm(np.ptp(buckets.boxes, axis=1), axis=1) / 2
    ranks = np.arange(min(32 + int(enough) // 16, tree.n)) + 1
    # Points beyond the box of all sites come to the tiles at its faces.
    outward = (region == tile.box) * np.array([[-1], [1]])
    inner = np.where(outward, np.copysign(np.inf, outward), region)
    cells = (region + margin * outward)[None]
    depths, apart = np.full(len(boxes), np.inf), gaps(boxes, cells[0])
    # Halve the cells whose reach may leave the region, until the bound on it is tight.
    while len(cells):
        distances, near = tree.query(cells.mean(axis=1), ranks)
        distances += extents[near]
        order = np.argsort(distances, axis=1)
        held = np.cumsum(buckets.sizes[np.take_along_axis(near, order, axis=1)], axis=1)
        distance = np.where(held >= enough, np.sort(distances, axis=1), np.inf).min(axis=1)
        distance = np.minimum(distance, 2 * np.linalg.norm(np.ptp(tile.box, axis=0)))
        half = np.linalg.norm(np.ptp(cells, axis=1), axis=1) / 2
        reach = radii.reach * np.maximum(radii.fixed_scale, 1.5 * (distance + half) / radii.core)
        leaving = np.minimum(cells[:, 0] - inner[0], inner[1] - cells[:, 1]).min(axis=1) <= reach
        split = leaving & (half > distance / 4) & (2 * leaving.sum() <= _PROBES)
        done, reach = cells[leaving & ~split], reach[leaving & ~split]
        close = np.flatnonzero(apart <= reach.max(initial=0))
        for span in spans(len(done), 2**19 // (len(close) + 1)):
            ratios = gaps(boxes[close], done[span, None]) / reach[span, None]
            depths[close] = np.minimum(depths[close], ratios.min(axis=0))
        cells = halved(cells[split], np.ptp(cells[split], axis=1))
    return depths
