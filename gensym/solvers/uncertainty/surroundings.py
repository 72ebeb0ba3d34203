"""What the data around a point say of the error there: how far they are, and how rough.

Every measure is continuous in the point, although its nearest sites change.
"""

from typing import NamedTuple

import numpy as np

from gensym.geometry.sites import Distinct, sample
from gensym.solvers.uncertainty.thinnings import Thinning, thin_out
from gensym.support.checks import Array

_FLATTEST = 0.05  # the roughness of a plateau, as a share of the mean
_LINED = 0.3  # the least mean alignment of sites that lie along lines
_SAME_VALUE = 0.7  # the least share of the sites on contours that have their neighbour's value
_BACKGROUND = 0.6  # a value that so many sites share is a background, such as no rain
# The mean squared cosine is 1 / dim among scattered sites. Alignment begins well above that.
_OFF_LINE = 0.65


class Surroundings(NamedTuple):
    """One row for each point."""

    distance: Array  # the RMS distance to the few nearest sites
    clearance: Array  # that to the nearest one, as a share of it: 0 at a site, and at most 1
    alignment: Array  # 1 on the line along which the nearest sites lie; 0 beside it, or with none
    exposure: Array  # 0 amid the sites, and 1 where they are all far to one side
    roughness: Array  # for each column, the logarithm of its ratio to the mean at that distance

    def at(self, rows: Array) -> "Surroundings":
        return Surroundings(*(measure[rows] for measure in self))


class Pyramid:
    """The data with their thinnings, since a wide gap needs the roughness at its own scale."""

    def __init__(self, data: Distinct) -> None:
        self.data, self.thinnings = data, thin_out(data.sites)
        self._mean_roughness = [
            self._about_a_plane(level, sample(level.tree.data, 500), None)[1].mean(axis=0)
            for level in self.thinnings
        ]
        self.has_lines, self.contours, self._on_line = False, None, 0.95
        if data.sites.shape[1] > 1 and len(data.sites) >= 30:
            self.contours = self._contours()
            whole = self.thinnings[0]
            probes = sample(whole.rows, min(len(data.sites) // 8, 100))
            cosines = self._squared_cosines(whole, data.sites[probes], probes)
            self.has_lines = self.contours is not None or self._alignment(cosines).mean() > _LINED
            # The straighter the lines are, the smaller a step aside that can be told from a bend.
            self._on_line = max(self._on_line, float(np.quantile(cosines, 0.1)) - 1e-6)

    def _contours(self) -> Array | None:
        """The number of each site's level, if the sites lie along several contours."""
        probes, values = sample(self.thinnings[0].tree.data, 500), self.data.values
        pairs = values[self.thinnings[0].nearest(probes, 2, None)[1]]
        if np.mean(np.all(pairs[:, 0] == pairs[:, 1], axis=1)) < _SAME_VALUE:
            return None
        _, levels, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
        return levels.ravel() if counts.max() < _BACKGROUND * len(values) else None

    def around(self, points: Array, without: Array | None = None, finest: int = 0) -> Surroundings:
        """The surroundings among the sites of the thinning `finest`, less the rows `without`."""
        distances = self.thinnings[finest].nearest(
            points, min(2 * points.shape[1] + 1, 7), without
        )[0]
        distance = np.sqrt(np.mean(distances**2, axis=1)) + 1e-150
        alignment = np.zeros(len(points))
        if self.has_lines:
            alignment = self._alignment(
                self._squared_cosines(self.thinnings[finest], points, without)
            )

        # Each point blends the two thinnings whose cells are about as wide as its distance.
        sides = np.log([level.side for level in self.thinnings[finest:]])
        places = np.interp(np.log(distance), sides, np.arange(finest, len(self.thinnings)))
        exposure = np.zeros(len(points))
        roughness = np.zeros((len(points), self.data.values.shape[1]))
        for place, level in enumerate(self.thinnings):
            if len(rows := np.flatnonzero(abs(places - place) < 1)):
                shares = 1 - abs(places[rows] - place)
                exposed, rough = self._about_a_plane(level, points[rows], without)
                mean = self._mean_roughness[place]
                ratios = np.divide(rough, mean, out=np.ones_like(rough), where=mean > 1e-12)
                exposure[rows] += shares * exposed
                roughness[rows] += shares[:, None] * np.log(np.hypot(ratios, _FLATTEST))
        return Surroundings(distance, distances[:, 0] / distance, alignment, exposure, roughness)

    def _alignment(self, squared_cosines: Array) -> Array:
        return np.clip((squared_cosines - _OFF_LINE) / (self._on_line - _OFF_LINE), 0, 1)

    def _squared_cosines(self, level: Thinning, points: Array, without: Array | None) -> Array:
        """How far the nearest sites see each point in the direction of their own neighbours."""
        sites, (distances, nearest) = self.data.sites, level.nearest(points, 4, without)
        rows, places = np.unique(nearest, return_inverse=True)
        links = sites[level.nearest(sites[rows], 4, without)[1][:, 1:]] - sites[rows, None]
        links /= np.linalg.norm(links, axis=2, keepdims=True) + 1e-300
        offsets = points[:, None] - sites[nearest]
        along = np.mean((links[places.reshape(nearest.shape)] @ offsets[..., None]) ** 2, (2, 3))
        weights = _taper(distances)
        return np.sum(weights * along, 1) / (np.sum(weights * distances**2, 1) + 1e-300)

    def _about_a_plane(
        self, level: Thinning, points: Array, without: Array | None
    ) -> tuple[Array, Array]:
        """The exposure, and the RMS residual of the nearest values about their best plane."""
        dim = points.shape[1]
        distances, rows = level.nearest(points, 8 * min(max(dim, 2), 4), without)
        weights = _taper(distances) * self.data.counts[rows]
        weights = (weights / weights.sum(axis=1, keepdims=True))[:, None]
        offsets = (self.data.sites[rows] - points[:, None]) / (distances[:, -1:, None] + 1e-150)
        middles, values = weights @ offsets, self.data.values[rows]
        exposure = np.sum(middles**2, (1, 2)) / (np.sum(weights @ offsets**2, (1, 2)) + 0.01)
        offsets -= middles
        values -= weights @ values
        if 3 * (dim + 1) <= rows.shape[1]:  # with fewer sites, their mean stands for the plane
            weighted = weights * offsets.mT
            grams = weighted @ offsets
            # Sites along a line say nothing of the slope across it.
            grams += (1e-3 * np.einsum("ijj->i", grams) + 1e-30)[:, None, None] * np.eye(dim)
            values -= offsets @ np.linalg.solve(grams, weighted @ values)
        return exposure, np.sqrt(weights @ values**2)[:, 0]


def _taper(distances: Array) -> Array:
    """Weights that all but vanish at the last site, so that it may be exchanged unnoticed.

    They vanish as a cube, since the roughness grows as the root of an outlying site's weight.
    """
    rest = 1 + 1e-4 - (distances / (distances[:, -1:] + 1e-150)) ** 2
    return rest**3 / (rest + 0.4) ** 2
