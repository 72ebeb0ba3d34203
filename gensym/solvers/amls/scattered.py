"""`AMLS` on scattered sites: when it moves the data onto grids, and what it then keeps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.pooling import cell_labels
from gensym.kernel import Kernel
from gensym.models import facts
from gensym.models.constraints import COLUMNS, DIM, POSITIVE, SITES, Range, Size
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import Integers, Real, Reals
from gensym.models.metric import Metric, coordinates
from gensym.models.profile import Profile
from gensym.models.schema import Saved
from gensym.operators import Operator
from gensym.solvers.amls.generating import scale_factor
from gensym.solvers.amls.ridge_fits import neighbor_count
from gensym.solvers.amls.transfer import MOST_DIMENSIONS, GridTransfer
from gensym.support.checks import Array

LEVELS = Size("levels", most=64)
LEVEL_TERMS = Integers(LEVELS, within=Range(0, 1e12))
SATURATION = 1e-12  # what the default D brings the saturation error to
_MOST_SATURATION = 1e-3  # a larger ripple would be worse than a normalised sum
_MOST_MARGIN = {1: 4096, 2: 256, 3: 40}  # nodes, by dimension
_REACH = 4  # nodes beyond the sites' box, within which the sum is used
_GAP = 6  # spacings from the nearest site
_STRAYS = 8  # the most sites whose wide spacing is put down to their being strays


class Scattered(NamedTuple):
    """The data of a fit whose centres are the nodes of nested grids, coarsest first."""

    sites: Annotated[Array, Saved("sites", Reals(SITES, DIM))]
    values: Annotated[Array, Saved("values", Reals(SITES, COLUMNS))]
    spacings: Annotated[Array, Saved("spacings", Reals(SITES, within=POSITIVE))]
    level_terms: Annotated[Array, Saved("level_terms", LEVEL_TERMS)]
    reach: Annotated[float, Saved("reach", Real(POSITIVE))]

    def levels(self, expansion: KernelExpansion) -> Iterator[KernelExpansion]:
        """The sum on each grid. The last has the expansion's scale, and each earlier twice that."""
        cuts = np.cumsum(self.level_terms)[:-1]
        parts = np.split(expansion.centers, cuts), np.split(expansion.coefficients, cuts)
        for level, (centers, coefficients) in enumerate(zip(*parts, strict=True)):
            scale = expansion.scale * 2.0 ** (len(cuts) - level)
            yield replace(expansion, centers=centers, coefficients=coefficients, scale=scale)

    def far_rows(self, sites: Array, points: Array) -> tuple[Array, Array]:
        """The points in wide gaps, and those beyond the sites; both in the metric's coordinates."""
        low, high = bounding_box(sites) + np.array([[-self.reach], [self.reach]])
        outside = ((points < low) | (points > high)).any(axis=1)
        gaps = _in_gaps(sites, self.spacings, points, np.flatnonzero(~outside))
        return gaps, np.flatnonzero(outside)

    def guard(
        self, results: Array, points: Array, operator: Operator, metric: Metric | None
    ) -> None:
        """Warn of points far from the sites, and mend the results of those beyond the grids."""
        sites, points = coordinates(self.sites, metric), coordinates(points, metric)
        rows, outside = self.far_rows(sites, points)
        if len(rows):
            warn(
                f"{len(rows):,} of {len(points):,} points, first in row {rows[0]}, lie in wide "
                "gaps between the sites. The sum is a guess there, without its kernel's order. To "
                "map gaps, use gensym.fit."
            )
        if not len(rows := outside):
            return
        warn(
            f"at {len(rows):,} of {len(points):,} points, first in row {rows[0]}, no kernel "
            "reaches from the sites. They get the value at the nearest site, and a gradient of 0. "
            "To extrapolate, use gensym.fit or RBF."
        )
        if operator.order:
            results[rows] = 0
        else:
            nearest = KDTree(sites, balanced_tree=False).query(points[rows])[1]
            # Distances that overflow find nothing.
            results[rows] = self.values[np.minimum(nearest, len(sites) - 1)]


def _in_gaps(sites: Array, spacings: Array, points: Array, rows: Array) -> Array:
    """Those of the rows whose point is far from every site, for that site's spacing."""
    # A few strays have a wide spacing, but do not fill the void around them.
    widest = np.sort(spacings)[-min(_STRAYS + 1, len(spacings))]
    for spacing in np.unique(np.minimum(spacings, widest))[::-1]:
        if not len(rows):
            break
        near, radius = sites[spacings >= spacing], (_GAP + _chance_hole(*sites.shape)) * spacing
        # Most points share a small cell with a site, and need no search.
        cells = cell_labels(np.vstack([near, points[rows]]), radius / math.sqrt(sites.shape[1]))
        rows = rows[~np.isin(cells[len(near) :], cells[: len(near)], kind="table")]
        if len(rows):
            tree = KDTree(near, balanced_tree=False, compact_nodes=False)
            rows = rows[tree.query(points[rows], distance_upper_bound=radius)[0] > radius]
    return rows


def _chance_hole(count: int, dim: int) -> int:
    """Spacings to allow for holes among evenly random sites, which are wide only on a line."""
    return math.ceil(math.log(count)) if dim == 1 else 0


def obstacle(k: Kernel, D: float | None, count: int) -> str | None:
    """Why so many distinct sites cannot be moved onto grids for this kernel, if they cannot."""
    if k.dim > MOST_DIMENSIONS:
        return f"they have more than {MOST_DIMENSIONS} dimensions"
    if not facts.mass(k):
        return "the kernel cannot be brought to mass 1"
    if count < (least := neighbor_count(k.dim, degree=3)):
        return f"there are fewer than {least} of them"
    D = D or scale_factor(k, SATURATION, quiet=True)
    saturations = np.minimum(facts.saturations(k), 1)
    if np.interp(D, facts.SCALE_FACTORS, saturations, left=1) > _MOST_SATURATION:
        return f"D = {D:g} is too small for this kernel to be summed on a grid"
    if Profile(k).reach(1e-4) * math.sqrt(D) > _MOST_MARGIN[k.dim]:
        return f"at D = {D:g} the kernel reaches over {_MOST_MARGIN[k.dim]} nodes of a grid"
    return None


def amls_sums(transfer: GridTransfer) -> tuple[list[KernelExpansion], float]:
    """The fewest sums that serve, coarsest first, and how far beyond the sites' box they hold."""
    hole = _chance_hole(*transfer.sites.shape)
    near, far = transfer.margin(1e-4) + _REACH + hole, transfer.margin(1e-13) + hole
    if far > 2 * near:
        # Coarser grids take up a long tail with fewer nodes than a wide margin would need.
        first, margins = min(transfer.covering_depth(near), -2), (near, near)
    else:
        margins = max(near, far), transfer.margin(1e-9) + hole
        first = transfer.covering_depth(margins[0])
    sums = transfer.sums(range(first, transfer.finest_depth + 1), *margins)
    return list(sums), (_REACH + hole) * transfer.spacing(first)
