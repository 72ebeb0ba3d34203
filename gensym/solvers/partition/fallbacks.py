"""What keeps a patch in bounds where it reaches beyond its sites.

A smooth kernel or a polynomial magnifies every wrinkle of the data when it extrapolates. The linear
kernel with a constant does not, so an exposed patch keeps that interpolant too, as its fallback.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from gensym.models.constraints import COLUMNS, POSITIVE, Range, Size
from gensym.models.field_types import Integers, Real, Reals
from gensym.models.jet import Jet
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

    def restrain(self, fits: PatchFits, sites: Array, rows: Array, points: Array, free: Jet) -> Jet:
        """Hold in bounds what `PatchFits.evaluate` gave for the patches of these rows.

        The results have one more column, which rises from 0 among the sites to 1 in a gap.
        """
        patches, order = self.patches[rows], free.order
        points, _, levelling = fits.levelled(patches, points, order)
        reaches = fits.reaches[patches, None]
        squares = member_squares(sites, fits.members, fits.reaches, patches, points) + 1e-40
        offsets = list(fits.offsets(sites, patches, points, reaches)) if order else []

        def power_sums(power: int, terms: Array, add: Callable[[Array], Array]) -> Jet:
            factors = [terms]
            for k in range(order):
                factors.append((power - 2 * k) * factors[-1] / squares)
            sums = Jet.radial(factors, offsets, add).in_units(reaches)
            return sums.chain(levelling) if levelling else sums

        rough = power_sums(1, np.sqrt(squares), partial(combine, self.coefficients, rows))
        rough += self.constants[rows]
        # A smooth stand-in for the distance to the nearest member: (Σ r⁻⁸)^(−1/8).
        nearness = np.square(np.square(1 / squares))
        shares = nearness / (total := nearness.sum(axis=1, keepdims=True))
        relative = power_sums(-8, shares, partial(np.sum, axis=1, keepdims=True))
        log_distance = relative.compose(-np.log(total) / 8, -1 / 8, 1 / 8)
        faded = _rise(log_distance - np.log(self.radii[rows]))
        departure, leeways = free - rough, self.leeways[rows]
        held = rough + (1 - faded) * _limited(departure, leeways)
        # Near a site, the fallback's huge derivatives would cancel those of the patch away.
        is_free = (faded[0] == 0) & (abs(departure[0]) <= leeways)
        in_gap = _rise(log_distance - np.log(self.spacings[rows, None]))
        return free.where(is_free, held).beside(in_gap)

    def _is_consistent(self) -> bool:
        return bool(np.all(np.diff(self.patches) > 0))


def _rise(log_ratio: Jet) -> Jet:
    """A C³ step from 0 to 1, as a ratio goes from 1 to 3."""
    ramp = log_ratio * (1 / math.log(3))
    t = np.clip(ramp[0], 0, 1)
    step, hump = np.square(t * t) * (35 + t * (-84 + t * (70 - 20 * t))), t * (1 - t)
    return ramp.compose(step, 140 * hump * hump * hump, 420 * hump * hump * (1 - 2 * t))


def _limited(departure: Jet, leeway: Array) -> Jet:
    """A C⁴ function that is the departure up to the leeway, and tends to 1.5 times that."""
    excess = 2 * np.clip(abs(departure[0]) - leeway, 0, 1e5 * leeway) / leeway
    quartic = 1 + np.square(excess * excess)
    damping = quartic**-0.25
    limited = np.copysign(leeway * (1 + excess * damping / 2), departure[0])
    slope = damping / quartic
    bend = -10 * excess * excess * excess * slope / quartic / np.copysign(leeway, departure[0])
    return departure.compose(np.where(excess > 0, limited, departure[0]), slope, bend)
