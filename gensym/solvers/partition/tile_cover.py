"""The patches of one tile, found from the sites at hand and the boxes of the others."""

import numpy as np

from gensym.distributed.protocols import Tile, Wanted
from gensym.geometry.bisection import Bisection, gaps
from gensym.geometry.site_tree import build_tree, extend_boxes
from gensym.solvers.partition.patches import GAP_MARGIN, subdivide, supports
from gensym.support.checks import Array


def cover_tile(
    tile: Tile, sites: Array, size: int, margin: float
) -> tuple[Bisection, Array, Array] | Wanted:
    """The cover, and the cells and members of the patches that reach the tile's region.

    `sites` are the loaded ones. A bucket that is not loaded enters the tree as one leaf with the
    bucket's box. A search that ends on no such leaf has taken just the steps that it would take
    among all the sites; otherwise the bucket is wanted.
    """
    absent = np.flatnonzero(~tile.buckets.loaded)
    lows, highs = (np.concatenate([sites, tile.buckets.boxes[absent, side]]) for side in (0, 1))
    if len(lows) <= size and len(absent):
        return Wanted(absent)
    tree = build_tree(lows, leaf_size=1, dyadic_in=tile.box)
    extend_boxes(tree, highs)
    cover, members = subdivide(sites, tile.box, min(size, len(lows)), margin, tree)
    cells = cover.leaves
    kept = gaps(supports(cells, 1.001 * GAP_MARGIN), tile.region) == 0
    members = members[kept]
    if len(unknown := np.unique(members[members >= len(sites)])):
        return Wanted(absent[unknown - len(sites)])
    # The leaves that are not kept borrow a patch, which has no weight in the region.
    cover.links[cover.links < 0] = -np.maximum(np.cumsum(kept), 1)
    return cover, cells[kept], members
