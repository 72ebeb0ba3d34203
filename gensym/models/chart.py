"""The Cartesian coordinates in which a model of longitude and latitude is fitted."""

from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import cosdg, hyp2f1, sindg

from gensym.geometry.sphere import RADIUS, to_degrees, unit_vectors, wrapped
from gensym.models.field_types import Flag, Reals
from gensym.models.jet import Jet
from gensym.models.schema import Saved
from gensym.support.checks import Array

# Within this many degrees of its middle, the projection stretches no length by more than 11%.
_REGION = 45.0
# A few strays leave a survey regional, unless they lie where the projection tears the globe.
_STRAY_SHARE, _STRAY_REACH = 0.01, 120.0


class Chart(NamedTuple):
    """The sphere, turned so that the sites decide the axes, in units of a degree of arc.

    A region is projected onto a plane, with true distances and bearings from its middle (the
    azimuthal equidistant projection). Only the antipode of the middle has no one image there.
    Anything larger stays in 3-D, where distance is the chord. A kernel that is positive definite
    in the plane or in 3-D is therefore so on the sphere.
    """

    axes: Annotated[Array, Saved("axes", Reals(3, 3))]  # in rows; a plane's middle is the last
    is_plane: Annotated[bool, Saved("plane", Flag())]

    @classmethod
    def around(cls, sites: Array) -> "Chart":
        """The chart for these longitudes and latitudes. It turns with them about the poles."""
        vectors = unit_vectors(sites)
        mean = vectors.mean(axis=0)
        longitude, latitude = to_degrees(mean[None])[0]
        # Rounding must neither choose the meridian, nor move it off sites that all lie on one.
        first = sites[np.argmax(abs(sites[:, 1]) < 90), 0]
        longitude = first + round(longitude - first, 6) * (np.hypot(*mean[:2]) > 1e-9)
        axes = _east_north_up(longitude, latitude)
        nearness = vectors @ axes[2]
        is_compact = np.mean(nearness < cosdg(_REGION)) <= _STRAY_SHARE
        if is_compact and nearness.min() > cosdg(_STRAY_REACH):
            return cls(axes, True)
        return cls(_east_north_up(longitude, 0.0), False)

    def __str__(self) -> str:
        longitude, latitude = to_degrees(self.axes[2:])[0].round(2) + 0.0
        middle = f"longitude {longitude:g}, latitude {latitude:g}"
        how = f"projected about {middle}" if self.is_plane else "by chords in 3-D"
        return f"On the sphere, {how}; lengths are in degrees of arc"

    @property
    def dim(self) -> int:
        return 2 if self.is_plane else 3

    def coordinates(self, degrees: Array) -> Array:
        """The chart's coordinates (n, dim) of longitudes and latitudes."""
        vectors = self._turned(unit_vectors(degrees))
        if not self.is_plane:
            return RADIUS * vectors
        arcs, _, bearings = _polar(vectors)
        return RADIUS * arcs * bearings

    def jet(self, degrees: Array, order: int) -> Jet:
        """Those coordinates, with their derivatives in degrees of longitude and of latitude."""
        degrees = np.column_stack([wrapped(degrees[:, 0]), degrees[:, 1]])
        angles, cosines, sines = Jet.coordinates(degrees, order), cosdg(degrees), sindg(degrees)
        cosine = angles.compose(cosines, -sines / RADIUS, -cosines / RADIUS**2)
        sine = angles.compose(sines, cosines / RADIUS, -sines / RADIUS**2)
        equatorial = cosine.columns(0, 1).beside(sine.columns(0, 1)) * cosine.columns(1)
        vectors = equatorial.beside(sine.columns(1)).map(lambda part: part @ self.axes.T)
        if not self.is_plane:
            return vectors * RADIUS
        return vectors.columns(0, 2) * vectors.columns(2).compose(*_stretches(vectors[0])) * RADIUS

    def degrees(self, coordinates: Array) -> Array:
        """The longitudes and latitudes of points of the chart."""
        vectors = coordinates / RADIUS
        if self.is_plane:
            arcs = np.linalg.norm(vectors, axis=1, keepdims=True)
            vectors = np.hstack([np.sinc(arcs / np.pi) * vectors, np.cos(arcs)])
        return to_degrees(vectors @ self.axes)

    def _turned(self, vectors: Array) -> Array:
        # BLAS may round equal rows differently, and duplicate sites must stay equal.
        x, y, z = (vectors[:, [axis]] * self.axes[:, axis] for axis in range(3))
        turned = x + y + z
        # A solver would take rounding about 0 for a coordinate in very small units.
        turned[abs(turned) < 1e-14] = 0
        return turned

    def _is_consistent(self) -> bool:
        return abs(self.axes).max() < 2 and np.allclose(self.axes @ self.axes.T, np.eye(3))


def _east_north_up(longitude: float, latitude: float) -> Array:
    east, up = unit_vectors(np.array([[longitude + 90, 0], [longitude, latitude]]))
    return np.array([east, np.cross(up, east), up])


def _stretches(vectors: Array) -> Array:
    """arc / sin(arc) as a function of cos(arc), and its first two derivatives: shape (3, n, 1)."""
    (arcs, sines, _), cosines = _polar(vectors), vectors[:, 2:]
    sines = np.maximum(sines, 1e-16)
    slopes = (cosines * arcs / sines - 1) / sines**2
    closed = arcs / sines, slopes, (3 * cosines * slopes + arcs / sines) / sines**2
    # Those forms cancel near the middle, where the function is ₂F₁(1, 1; 3/2; (1 − cos)/2).
    half = np.clip(1 - cosines, 0, 1) / 2
    series = [c * hyp2f1(n, n, n + 0.5, half) for n, c in enumerate([1, -1 / 3, 4 / 15], 1)]
    return np.where(cosines > 0, series, closed)


def _polar(vectors: Array) -> tuple[Array, Array, Array]:
    """The arcs (n, 1) from the last axis in radians, their sines, and their directions (n, 2)."""
    sines = np.hypot(vectors[:, :1], vectors[:, 1:2])
    bearings = np.tile([0.0, 1.0], (len(vectors), 1))
    np.divide(vectors[:, :2], sines, bearings, where=sines > 0)
    return np.arctan2(sines, vectors[:, 2:]), sines, bearings
