"""Longitude and latitude: unit vectors, and the box that a map shows.

Angles are in degrees. So are lengths, which are arcs on a sphere of any size.
"""

import math

import numpy as np
from scipy.special import cosdg, sindg

from gensym.errors import InputError
from gensym.support.checks import Array

# On a sphere of this radius, an arc of one degree has length 1.
RADIUS = math.degrees(1)
# Coordinates that differ by less than this differ by rounding, as 350.1 − 360 and −9.9 do.
_ROUNDING = 1e-12
# A latitude that a long sum of steps has carried this far beyond a pole is at the pole.
_OVERSHOOT = 1e-9
# Sites go round the globe if they leave no wider range of longitudes empty.
_WIDEST_GAP = 90.0


def is_beyond_pole(latitudes: Array) -> Array:
    return abs(latitudes) > 90 + _OVERSHOOT


def check_latitudes(latitudes: Array, name: str) -> None:
    if (beyond := np.flatnonzero(is_beyond_pole(latitudes))).size:
        raise InputError(
            f"{name} has the latitude {latitudes[beyond[0]]:.10g} in row {beyond[0]}, but "
            "latitudes run from -90 to 90 degrees. Are the longitude and the latitude swapped?"
        )


def wrapped(longitudes: Array, west: float = -180.0) -> Array:
    """The same meridians, from `west` to 360° east of it. Those already there keep every digit."""
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def canonical(degrees: Array) -> Array:
    """Longitudes and latitudes (n, 2), in which rows that are one place are equal."""
    longitudes, latitudes = wrapped(degrees[:, 0]), np.clip(degrees[:, 1], -90, 90)
    longitudes[longitudes > 180 - _ROUNDING] = -180
    order = np.argsort(longitudes)
    ordered = longitudes[order]
    is_new = np.diff(ordered, prepend=-np.inf) > _ROUNDING
    longitudes[order] = ordered[is_new][np.cumsum(is_new) - 1]
    at_pole = abs(latitudes) > 90 - _ROUNDING
    longitudes[at_pole], latitudes[at_pole] = 0, np.copysign(90, latitudes[at_pole])
    return np.column_stack([longitudes, latitudes])


def unit_vectors(degrees: Array) -> Array:
    """The points (n, 3) of the unit sphere. A pole is exact, whatever its longitude."""
    longitudes, latitudes = wrapped(degrees[:, 0]), degrees[:, 1]
    parallels = cosdg(latitudes)
    return np.column_stack(
        [parallels * cosdg(longitudes), parallels * sindg(longitudes), sindg(latitudes)]
    )


def to_degrees(vectors: Array) -> Array:
    """The longitudes and latitudes at which vectors of any length point."""
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def chord(arc: float) -> float:
    """The distance between unit vectors that are `arc` degrees apart."""
    return 2 * float(sindg(min(arc, 180) / 2))


def common_radius(sites: Array) -> float | None:
    """The radius of the sphere about the origin on which sites in 3-D lie, if there is one."""
    if sites.shape[1] != 3:
        return None
    radii = np.linalg.norm(sites, axis=1)
    return float(radii[0]) if np.ptp(radii) < 1e-12 * radii[0] else None


def extent(degrees: Array) -> Array:
    """The box (2, 2) that a map of these sites shows: the shortest way round, or all the way.

    The longitudes are the given ones where those are in one piece. Otherwise the box starts
    between -180 and 180, and may end beyond 180.
    """
    south, north = np.clip([degrees[:, 1].min(), degrees[:, 1].max()], -90, 90)
    off_pole = abs(degrees[:, 1]) < 90
    given = degrees[off_pole if off_pole.any() else slice(None), 0]
    meridians = np.sort(wrapped(given))
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    if gaps.max() < _WIDEST_GAP:
        west = 0.0 if given.min() >= 0 else -180.0
        # A pole belongs to the map unless it is far from the sites, as it is from the tropics.
        reach = (north - south) / 2
        south, north = (
            (-90 if south - reach < -90 else south),
            (90 if north + reach > 90 else north),
        )
        return np.array([[west, south], [west + 360, north]])
    west, east = given.min(), given.max()
    if east - west > 360 - gaps.max() + _OVERSHOOT:
        west = meridians[gaps.argmax()]
        east = wrapped(meridians[gaps.argmax() - 1], west)
    return np.array([[west, south], [east, north]])
