"""Scattered data as AMLS sums on nested grids, which are as fine as the sites near them."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import warn
from gensym.geometry.ordering import bounding_box
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.expansion import KernelExpansion
from gensym.models.metric import Metric
from gensym.models.profile import Profile
from gensym.operators import VALUE
from gensym.solvers.amls.density import choose_stretch, measure_density
from gensym.solvers.amls.generating import lattice_sum
from gensym.solvers.amls.node_values import DIGITS, NodeValues
from gensym.solvers.amls.quasi import SUM_TOLERANCE
from gensym.support.checks import Array
from gensym.support.threads import thread_count

MOST_DIMENSIONS = 3  # beyond, a grid is nearly all margin
_HIGHEST_ORDER = 10  # beyond, the local fits lose more digits than they gain
_NODE_SPACING = 0.8  # as a share of the sites' spacing


def local_degree(k: Kernel) -> int:
    """The degree of the local polynomials. One below the kernel's order would keep that order.

    One more makes their error small beside the kernel's, unless that takes too many terms.
    """
    order = min(max(facts.order(k), 2), _HIGHEST_ORDER)
    return order - (math.comb(order + k.dim, k.dim) > 50)


class GridTransfer:
    """Two or more distinct sites with their values, to be summed on grids.

    The grid at depth 0 has the spacing `h`, by default a little below the sites' median spacing.
    Each further depth halves that. If `h` is given, no site asks for a finer grid.
    Lengths are measured after the coordinates are multiplied by `stretch`.
    """

    def __init__(
        self, k: Kernel, D: float, sites: Array, values: Array, h: float | None = None
    ) -> None:
        self.stretch = choose_stretch(sites, values) if h is None else np.ones(k.dim)
        sites = sites * self.stretch
        self._kernel, self._D, self.sites = k, D, sites
        self._profile, self._box = Profile(k), bounding_box(sites)
        density = measure_density(sites)
        self._tree, self._spacings = density.tree, density.spacings
        reaches = np.array([self._profile.reach(10.0**-digit) for digit in DIGITS]) * math.sqrt(D)
        self._node_values = NodeValues(sites, values, density, local_degree(k), reaches)
        self._h, self._depths = _NODE_SPACING * density.spacing, density.depths
        if h is not None:
            coarser = max(round(math.log2(h / self._h)), 0)
            self._h, self._depths = h, np.minimum(density.depths + coarser, 0)
        self.finest_depth = int(self._depths.max())

    def spacing(self, depth: int) -> float:
        return self._h * 2.0**-depth

    def site_spacings(self, sites: Array) -> Array:
        """The spacing of the sites around each of these, but no less than that of their grid."""
        nearest = self._tree.query(sites * self.stretch, workers=thread_count())[1]
        return np.maximum(self._spacings[nearest], self.spacing(self.finest_depth))

    def margin(self, share: float) -> int:
        """The nodes within which the kernel falls to this share of its peak."""
        return max(math.ceil(self._profile.reach(share) * math.sqrt(self._D)), 2)

    def depth_for(self, cells: int) -> int:
        """The first depth with at least so many cells along the longest side of the sites' box."""
        return math.ceil(math.log2(cells * self._h / np.ptp(self._box, axis=0).max()))

    def covering_depth(self, margin: int) -> int:
        """The greatest depth, up to 0, at which a grid over all the sites' box wastes few nodes."""
        dim, sides = self._kernel.dim, np.ptp(self._box, axis=0)
        budget = 4 * len(self.sites) / _NODE_SPACING**dim
        budget = max((budget ** (1 / dim) + 2 * margin) ** dim, 10_000)
        depth = 0
        while np.prod(sides / self.spacing(depth) + 2 * margin) > budget:
            depth -= 1
        return depth

    def sums(
        self, depths: range, first_margin: int, margin: int, intercept: Array | float = 0.0
    ) -> Iterator[KernelExpansion]:
        """For each depth, the AMLS sum of what the intercept and the sums before it leave.

        The first grid covers the sites' box, and `first_margin` nodes more on every side. The
        others have the nodes within `margin` of a site that is dense enough for them.
        """
        k, (low, high) = self._kernel, self._box
        # Nodes must be exact in floating point, or map coordinates would jitter them.
        unit = 2 * np.spacing(abs(self._box).max())
        origin = np.rint((low / 2 + high / 2) / unit) * unit
        finest = max(np.rint(self.spacing(depths[-1]) / unit), 1) * unit
        divisor = lattice_sum(k, self._D * (self.spacing(depths[-1]) / finest) ** 2)
        halves = np.ceil((high - low) / 2 / self.spacing(depths[0])).astype(int) + first_margin
        steps = np.indices(2 * halves + 1).reshape(k.dim, -1).T - halves
        corners, sums = np.array(list(product((0, 1), repeat=k.dim))), list[KernelExpansion]()
        metric = Metric(np.zeros(k.dim), np.diag(self.stretch)) if self.stretch.max() > 1 else None
        for depth in depths:
            step = finest * 2.0 ** (depths[-1] - depth)
            if sums:
                steps = (2 * steps[:, None] + corners).reshape(-1, k.dim)
                steps = steps[self._is_near(origin + step * steps, depth, margin)]
                if sum(len(s.centers) for s in sums) + len(steps) > self._most_nodes:
                    self.warn_of_lost_detail(depth - 1, f"{self._most_nodes:,} nodes are the limit")
                    return
            nodes = origin + step * steps
            residuals = self._node_values(nodes, step, self.spacing(depths[0])) - intercept
            centers = nodes / self.stretch
            for earlier in sums:
                residuals -= earlier.evaluate(centers, VALUE)
            scale = math.sqrt(self._D) * self.spacing(depth)
            sums.append(
                KernelExpansion(k, centers, residuals / divisor, scale, SUM_TOLERANCE, metric)
            )
            yield sums[-1]

    def warn_of_lost_detail(self, depth: int, cause: str) -> None:
        """Say which sites ask for a finer grid than the one at this depth."""
        rows = np.flatnonzero(self._depths > depth)
        place = ", ".join(f"{x:.6g}" for x in self.sites[self._depths.argmax()] / self.stretch)
        warn(
            f"{len(rows):,} of {len(self.sites):,} sites, such as the one at ({place}), call for "
            f"a grid finer than {self.spacing(depth):.3g}, but {cause}. Detail that only they "
            "resolve is smoothed away. MLS and PartitionOfUnity keep it."
        )

    @property
    def _most_nodes(self) -> int:
        return max(32 * len(self.sites), 4_000_000)

    def _is_near(self, nodes: Array, depth: int, margin: int) -> Array:
        """Which nodes lie within the margin of a site that asks for this depth."""
        dense = self._depths >= min(depth, self.finest_depth)
        tree = self._tree if dense.all() else KDTree(self.sites[dense], balanced_tree=False)
        radius = margin * self.spacing(depth) * 1.0001  # clear of ties with gridded sites
        return tree.query(nodes, distance_upper_bound=radius, workers=thread_count())[0] < radius
