"""Overlapping patches that follow the density of the sites, and the weights that blend them.

A box is halved until each cell's support, the cell with a margin, holds few enough sites. So a
patch depends only on the box, the patch size and the sites around it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from gensym.geometry.bisection import Bisection, halved, level_links
from gensym.geometry.site_tree import SiteTree, build_tree
from gensym.geometry.sites import check_span
from gensym.models.constraints import DIM, Range, Size
from gensym.models.field_types import Integers, Real, Reals
from gensym.models.jet import Jet
from gensym.models.polynomials import tail_size
from gensym.models.schema import Saved
from gensym.solvers.partition.members import find_members
from gensym.support.checks import Array
from gensym.support.jit import inline, jit

MARGIN = 0.15  # of a cell's side, at each of its faces; a fitted model keeps its own
GAP_MARGIN = 0.5  # the same in gaps, where a patch need not hold the sites that it reaches
_NODES = Size("nodes")
_LINKS = Range(-1e12, 1e12)


class Cover(NamedTuple):
    """The cells and links of a `Bisection` whose leaves are the patches, and their overlap."""

    cells: Annotated[Array, Saved("cells", Reals(_NODES, 2, DIM))]
    links: Annotated[Array, Saved("links", Integers(_NODES, within=_LINKS))]
    margin: Annotated[float, Saved("margin", Real(Range(0.001, 0.5)))]

    @property
    def tree(self) -> Bisection:
        return Bisection(self.cells, self.links)

    def _is_consistent(self) -> bool:
        """Whether the links make a tree, and each cell that is split is cut in the middle."""
        split = self.links >= 0
        if not (
            len(self.links) == 2 * split.sum() + 1
            and np.array_equal(self.links, level_links(split))
            and np.all(self.links[split] > np.flatnonzero(split))
        ):
            return False
        parents = self.cells[split]
        cut = self.cells[1::2, 1] < parents[:, 1]
        return bool(
            np.all(self.cells[0, 0] <= self.cells[0, 1])
            and np.all(np.any(cut & (self.cells[2::2, 0] > parents[:, 0]), axis=1))
            and np.array_equal(self.cells[1:], halved(parents, cut))
        )


def patch_size(dim: int, degree: int) -> int:
    """The number of sites that a patch is fitted to."""
    return max(min(24 * 2 ** (dim - 1), 160), 4 * tail_size(dim, degree))


def supports(cells: Array, margin: float) -> Array:
    """The boxes outside which the weights of these cells are 0."""
    sides = cells[:, 1] - cells[:, 0]
    return cells + margin * np.stack([-sides, sides], axis=1)


def subdivide(
    sites: Array, box: Array, size: int, margin: float = MARGIN, tree: SiteTree | None = None
) -> tuple[Bisection, Array]:
    """The cover of a box (2, dim), whose leaves are the patches, and the `size` sites of each.

    A given `tree` may have further leaves, numbered after the sites, that stand for absent groups.
    """
    check_span(box)  # with no distances, no cell could tell its own sites from the others
    tree, known = tree or build_tree(sites, leaf_size=1, dyadic_in=box), len(sites)
    # Keep a quarter of each patch for sites beyond its support, where they steady its rim.
    most = size if size >= len(tree.order) else 3 * size // 4
    finest = np.maximum(64 * np.spacing(abs(box).max(axis=0)), 2**-50 * np.ptp(box, axis=0).max())
    cells, levels, splits, members = box[None], [], [], []
    while len(cells):
        found = find_members(tree, cells, supports(cells, margin), size, most, known)
        sides = cells[:, 1] - cells[:, 0]
        sides = np.where(sides > finest, sides, 0)
        split = (found[:, 0] < 0) & sides.any(axis=1)
        if (crowded := (found[:, 0] < 0) & ~split).any():  # sites that differ only by rounding
            nowhere = cells[crowded] + np.inf
            found[crowded] = find_members(tree, cells[crowded], nowhere, size, most, known)
        levels.append(cells)
        splits.append(split)
        members.append(found[~split])
        cells = halved(cells[split], sides[split])
    cover = Bisection(np.concatenate(levels), level_links(np.concatenate(splits)))
    return cover, np.concatenate(members)


def blending_weights(cover: Cover, points: Array, order: int) -> tuple[Array, Array, Jet]:
    """One entry for each pair of a point and a patch that reaches it, in order of the points.

    Returns the point, the patch, and the weight before normalising, with derivatives up to `order`.
    """
    room, dim = 4 * len(points), points.shape[1]
    while True:
        pairs = np.empty((2, room), np.int64)
        weights, rates = np.empty(room), np.empty((order, room, dim))
        if (count := _weights(*cover, points, pairs, weights, rates)) <= room:
            break
        room = count
    # The weight is a product over the axes, so the Hessian of its logarithm is diagonal.
    weights, logarithm = weights[:count, None], [weights[:0], *rates[:, :count, :, None]]
    logarithm[2:] = [part[:, None] * np.eye(dim)[..., None] for part in logarithm[2:]]
    return pairs[0, :count], pairs[1, :count], Jet(logarithm).compose(weights, weights, weights)


@jit
def _weights(
    cells: Array,
    links: Array,
    margin: float,
    points: Array,
    pairs: Array,
    weights: Array,
    rates: Array,
) -> int:
    """Fill the outputs as far as they go, and return the number of pairs."""
    stack = np.empty(len(links), np.int64)
    count = 0
    for row in range(len(points)):
        stack[0], depth = 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if links[node] >= 0:
                for child in (links[node], links[node] + 1):
                    reaches = True
                    for axis in range(points.shape[1]):
                        low, high = cells[child, 0, axis], cells[child, 1, axis]
                        x = min(max(points[row, axis], cells[0, 0, axis]), cells[0, 1, axis])
                        reaches &= max(low - x, x - high) <= margin * (high - low)
                    if reaches:
                        stack[depth] = child
                        depth += 1
                continue
            if count < len(weights):
                pairs[0, count], pairs[1, count], weights[count] = row, -1 - links[node], 1.0
                for axis in range(points.shape[1]):
                    x = points[row, axis]
                    bump = _bump(cells, node, axis, margin, x)
                    weights[count] *= bump[0]
                    for order in range(len(rates)):
                        rates[order, count, axis] = bump[order + 1]
            count += 1
    return count


@inline
def _bump(cells: Array, node: int, axis: int, margin: float, x: float) -> tuple[float, ...]:
    """A C³ step across the nearer face, unless it is a face of the whole box; and the first two
    derivatives of its logarithm."""
    low, high = cells[node, 0, axis], cells[node, 1, axis]
    face = 1 if x - low > high - x else 0
    if cells[node, face, axis] == cells[0, face, axis]:
        return 1.0, 0.0, 0.0
    rate = (1 - 2 * face) / (2 * margin * (high - low))
    t = 0.5 + (x - cells[node, face, axis]) * rate
    if not 0 < t < 1:
        return 1.0 if t >= 1 else 0.0, 0.0, 0.0
    factor = 35 + t * (-84 + t * (70 - 20 * t))
    slope = rate * 140 * (1 - t) ** 3 / (t * factor)
    return t**4 * factor, slope, slope * (3 * rate * (1 - 2 * t) / (t * (1 - t)) - slope)
