"""What keeps a patch in bounds where it reaches beyond its sites.

A smooth kernel or a polynomial magnifies every wrinkle of the data when it extrapolates. The linear
kernel with a constant does not, so an exposed patch keeps that interpolant too, as its fallback.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from gensym.models.constraints import COLUMNS, POSITIVE, Range, Size
from gensym.models.field_types import Integers, Real, Reals
from gensym.models.schema import Saved
from gensym.solvers.partition.patch_fits import (
    MEMBERS,
    PATCHES,
    PatchFits,
    combine,
    member_squares,
)
from gensym.support.checks import Array

_FALLBACKS = Size("fallbacks")


class Fallbacks(NamedTuple):
    """One row for each exposed patch. Lengths are in units of the patch's reach.

    The patch counts in full where it is within its leeway of the fallback, and within its radius
    of a member. That holds around each site, so the fit still interpolates and has no kink there.
    """

    patches: Annotated[Array, Saved("patches", Integers(_FALLBACKS, within=PATCHES))]
    coefficients: Annotated[Array, Saved("coefficients", Reals(_FALLBACKS, COLUMNS, MEMBERS))]
    constants: Annotated[Array, Saved("constants", Reals(_FALLBACKS, COLUMNS))]
    leeways: Annotated[Array, Saved("leeways", Reals(_FALLBACKS, COLUMNS, within=POSITIVE))]
    radii: Annotated[Array, Saved("radii", Reals(_FALLBACKS, COLUMNS, within=POSITIVE))]
    # A point further than this from every member is in a gap, where `margin` replaces the cover's.
    spacings: Annotated[Array, Saved("spacings", Reals(_FALLBACKS, within=POSITIVE))]
    margin: Annotated[float, Saved("margin", Real(Range(0.001, 0.5)))]

    def rows(self, patches: Array) -> Array:
        """The row of each patch, or −1 if it has no fallback."""
        rows = np.searchsorted(self.patches[:-1], patches)
        return np.where(self.patches[rows] == patches, rows, -1)

    def restrain(
        self, fits: PatchFits, sites: Array, rows: Array, points: Array, free: list[Array]
    ) -> list[Array]:
        """Hold in bounds what `PatchFits.evaluate` gave for the patches of these rows.

        The results have one more column, which rises from 0 among the sites to 1 in a gap.
        """
        patches = self.patches[rows]
        points, _, slopes = fits.levelled(patches, points)
        squares = member_squares(sites, fits.members, fits.reaches, patches, points) + 1e-40
        distances = np.sqrt(squares)
        rough = combine(self.coefficients, rows, distances) + self.constants[rows]
        # A smooth stand-in for the distance to the nearest member: (Σ r⁻⁸)^(−1/8).
        nearness = np.square(np.square(1 / squares))
        total = nearness.sum(axis=1, keepdims=True)
        log_distance = -np.log(total) / 8
        faded, fading = _rise(log_distance - np.log(self.radii[rows]))
        in_gap, widening = _rise(log_distance - np.log(self.spacings[rows, None]))
        departure, passing = _limited(free[0] - rough, self.leeways[rows])
        values = np.hstack([rough + (1 - faded) * departure, in_gap])
        if len(free) == 1:
            return [values]
        gradients = np.empty((len(points), points.shape[1], values.shape[1]))
        members, reaches = fits.members[patches], fits.reaches[patches, None]
        factors, pulls = slopes / reaches, nearness / total / squares
        for axis, (x, column) in enumerate(zip(points.T, sites.T, strict=True)):
            offsets = (x[:, None] - column[members]) / reaches * factors[:, axis, None]
            rough_slope = combine(self.coefficients, rows, offsets / distances)
            log_slope = np.sum(pulls * offsets, axis=1, keepdims=True)
            share = (1 - faded) * passing
            gradients[:, axis, :-1] = (
                share * free[1][:, axis]
                + (1 - share) * rough_slope
                - fading * log_slope * departure
            )
            gradients[:, axis, -1:] = widening * log_slope
        return [values, gradients]

    def _is_consistent(self) -> bool:
        return bool(np.all(np.diff(self.patches) > 0))


def _rise(log_ratio: Array) -> tuple[Array, Array]:
    """A C³ step from 0 to 1 as a ratio goes from 1 to 3, and its derivative in the logarithm."""
    t = np.clip(log_ratio / math.log(3), 0, 1)
    step = np.square(t * t) * (35 + t * (-84 + t * (70 - 20 * t)))
    return step, 140 / math.log(3) * (t * (1 - t)) ** 3


def _limited(departure: Array, leeway: Array) -> tuple[Array, Array]:
    """A C⁴ function that is the departure up to the leeway, and tends to 1.5 times that; and its
    derivative."""
    excess = 2 * np.clip(abs(departure) - leeway, 0, 1e5 * leeway) / leeway
    damping = (1 + np.square(excess * excess)) ** -0.25
    limited = np.copysign(leeway * (1 + excess * damping / 2), departure)
    return np.where(excess > 0, limited, departure), damping**5
