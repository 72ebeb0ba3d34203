"""The fit of one tile, or else the groups of sites around it that the fit must see first."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.distributed.lazy_predictions import detached
from gensym.distributed.tiling import Buckets, gaps
from gensym.geometry.site_tree import build_tree, enclose
from gensym.geometry.sites import Distinct
from gensym.solvers.partition.partition import patch_size
from gensym.solvers.partition.patch_fits import fit_patches
from gensym.solvers.partition.patches import MARGIN, halved, subdivide
from gensym.support.checks import Array
from gensym.support.threads import spans

_PROBES = 2048


class Outcome(NamedTuple):
    """The groups still wanted; if there are none, what the tile's fit has to tell."""

    wanted: Array
    scale: float = 0.0
    flat: bool = False
    residual: float = 0.0
    cut: bool = False


class Task(NamedTuple):
    """What all tiles share."""

    model: Any  # has the settings, and no data
    box: Array
    extremes: Array  # the least and the greatest value in each column
    room: int  # the most sites that MLS may hold in a tile and its halo


def fit_partition(task: Task, region: Array, groups: Buckets) -> tuple[Any, Outcome]:
    """The patches that reach the region.

    A group that is not loaded enters the tree as one leaf with the group's box. A search that
    ends on no such leaf has taken just the steps that it would take among all the sites.
    """
    model, data, absent = detached(task.model), groups.data, np.flatnonzero(~groups.loaded)
    sites, settings = model._stretched(data.sites), model._settings
    lows, highs = (np.concatenate([sites, groups.boxes[absent, side]]) for side in (0, 1))
    size = min(patch_size(sites.shape[1], settings.degree), len(lows))
    if size == len(lows) and len(absent):
        return None, Outcome(absent)
    tree = build_tree(lows, task.box)
    upper = np.empty_like(tree.boxes)
    enclose(highs, upper, tree.links)
    tree.boxes[:, 1] = upper[:, 1]
    del upper
    cover, members = subdivide(sites, task.box, size, tree)
    del tree
    cells = cover.leaves
    margins = 1.001 * MARGIN * np.ptp(cells, axis=1)
    kept = gaps(cells + np.stack([-margins, margins], axis=1), region) == 0
    members = members[kept]
    if len(unknown := np.unique(members[members >= len(sites)])):
        return None, Outcome(absent[unknown - len(sites)])

    # How far a patch may narrow its kernel depends on the range of all values.
    ranged = Distinct(sites, np.concatenate([data.values, task.extremes]), data.counts)
    relative = model._scales_with_patch(settings)
    fits, flat = fit_patches(ranged, cells[kept], members, settings, relative)
    cover.links[cover.links < 0] = -np.maximum(np.cumsum(kept), 1)
    model.centers_, model._cover_, model._fits_ = data.sites, cover._asdict(), fits._asdict()
    own, residual = np.all((region[0] <= sites) & (sites <= region[1]), axis=1), 0.0
    if own.any() and not settings.smoothing:
        sizes = np.ptp(task.extremes, axis=0) + 1e-9 * abs(task.extremes).max(axis=0)
        errors = abs(model._predict(data.sites[own]) - data.values[own])
        residual = float(np.nan_to_num(errors / np.where(sizes, sizes, 1), nan=np.inf).max())
    return model, Outcome(absent[:0], float(np.median(fits.scales)), flat > 0, residual)


def fit_mls(task: Task, region: Array, groups: Buckets, whole: Array) -> tuple[Any, Outcome]:
    """The sites that any neighbourhood in the region can reach, as far as there is room.

    `whole` marks the groups that are entire tiles, which are wanted only as lists of buckets.
    """
    model, data = detached(task.model), groups.data
    absent = np.flatnonzero(~groups.loaded)
    depths = _depths(task, region, groups, groups.boxes[absent])
    wanted = absent[np.argsort(depths)[: np.count_nonzero(depths <= 1)]]
    if whole[wanted].any():
        return None, Outcome(wanted[whole[wanted]])
    fitting = wanted[len(data.sites) + np.cumsum(groups.sizes[wanted]) <= task.room]
    if len(fitting):
        return None, Outcome(fitting)
    # The fit is linear in the values, so copies of a site may all hold their mean.
    rows = np.repeat(np.arange(len(data.sites)), data.counts.astype(int))
    model.centers_, model.coef_ = data.sites[rows], model._shaped(data.values[rows])
    return model, Outcome(fitting, cut=len(wanted) > 0)


def _depths(task: Task, region: Array, groups: Buckets, boxes: Array) -> Array:
    """The distance of each box from the region, in units of a bound on the reach from there."""
    fits, margin = task.model._fits, 0.1 * np.ptp(region, axis=0).max()
    # Each site within 2/3 of the radius adds over 1/6 to the effective number of sites.
    enough = min(6 * fits._counts[-1] + 6, groups.sizes.sum())
    tree = KDTree(groups.boxes.mean(axis=1))
    radii = np.linalg.norm(np.ptp(groups.boxes, axis=1), axis=1) / 2
    ranks = np.arange(min(32 + int(enough) // 16, tree.n)) + 1
    outward = (region == task.box) * np.array([[-1], [1]])
    inner = np.where(outward, np.copysign(np.inf, outward), region)
    cells = (region + margin * outward)[None]
    depths, apart = np.full(len(boxes), np.inf), gaps(boxes, cells[0])
    while len(cells):
        distances, near = tree.query(cells.mean(axis=1), ranks)
        distances += radii[near]
        order = np.argsort(distances, axis=1)
        held = np.cumsum(groups.sizes[np.take_along_axis(near, order, axis=1)], axis=1)
        distance = np.where(held >= enough, np.sort(distances, axis=1), np.inf).min(axis=1)
        distance = np.minimum(distance, 2 * np.linalg.norm(np.ptp(task.box, axis=0)))
        half = np.linalg.norm(np.ptp(cells, axis=1), axis=1) / 2
        reach = fits._reach * np.maximum(fits._scale, 1.5 * (distance + half) / fits._core)
        leaving = np.minimum(cells[:, 0] - inner[0], inner[1] - cells[:, 1]).min(axis=1) <= reach
        split = leaving & (half > distance / 4) & (2 * leaving.sum() <= _PROBES)
        done, reach = cells[leaving & ~split], reach[leaving & ~split]
        close = np.flatnonzero(apart <= reach.max(initial=0))
        for span in spans(len(done), 2**19 // (len(close) + 1)):
            ratios = gaps(boxes[close], done[span, None]) / reach[span, None]
            depths[close] = np.minimum(depths[close], ratios.min(axis=0))
        cells = halved(cells[split], np.ptp(cells[split], axis=1))
    return depths
