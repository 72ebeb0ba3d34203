"""The errors of a fit in gaps, measured by leaving out all the sites within a ball.

Leave-one-out only ever sees the distance to the nearest neighbour, and a map needs more. If C is as
in `leave_one_out.py`, the fit without a group G of sites misses them by C_GG⁻¹ (C y)_G.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from gensym.geometry.sites import Distinct
from gensym.models.settings import Settings, stretched
from gensym.solvers.tuning.leave_one_out import SiteWindow, Spectra, cut_windows
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

_MOST_LEFT_OUT = 32  # sites in a hole; thin the data to make wider ones
_ALONG_LINES = 5  # how many times further a hole reaches along a line than across it


class Holes(NamedTuple):
    """Balls about some of the sites, each of which is left out in its turn."""

    windows: list[SiteWindow]
    groups: list[Array]  # in each window, a row of sites for each hole: its middle first, then −1s
    distances: Array  # from each middle to the nearest site that is left

    def errors(self, settings: Settings) -> Array:
        """The values less the fits at the middles: shape (1, holes, columns)."""
        return self.errors_of(Spectra(self.windows, settings), [settings.smoothing])

    def errors_of(self, spectra: Spectra, smoothings: list[float]) -> Array:
        """The same for each smoothing, given the spectra of the settings on these windows."""

        def in_window(place: int) -> Array:
            part, groups = spectra.parts[place], self.groups[place]
            return np.array([part.errors_without(groups, each) for each in smoothings])

        with one_blas_thread():
            return np.concatenate(parallel_map(in_window, range(len(self.windows))), axis=1)


def cut_holes(
    data: Distinct, metric: Array | None, radii: Array, size: int, count: int, link: float = 0.0
) -> Holes:
    """Holes in up to `count` windows of `size` sites, which take the `radii` in turn.

    A radius of 0 leaves one site out. A hole never takes more than a quarter of its window.

    Along steps shorter than `link`, a hole reaches several times as far. A survey line is easier to
    continue than to cross, so a ball that cuts it would flatter a smooth kernel.
    """
    windows = [w for w in cut_windows(data, metric, size, count) if w.scored.any()]
    groups, distances, done = [], [], 0
    for window in windows:
        sites, middles = stretched(window.sites, metric), np.flatnonzero(window.scored)
        straight = cdist(sites, sites)
        apart = straight[middles]
        if link:
            steps = csr_array(straight * (straight < link))
            apart = np.minimum(apart, dijkstra(steps, indices=middles) / _ALONG_LINES)
        most = min(max(len(sites) // 4, 1), _MOST_LEFT_OUT)
        nearest = np.argsort(apart, axis=1, kind="stable")[:, :most]
        turns = np.arange(done, done := done + len(middles)) % len(radii)
        inside = np.take_along_axis(apart, nearest, axis=1) <= radii[turns, None]
        groups.append(np.where(inside, nearest, -1)[:, : inside.sum(axis=1).max()])
        remaining = straight[middles]
        np.put_along_axis(remaining, np.where(inside, nearest, middles[:, None]), np.inf, axis=1)
        distances.append(remaining.min(axis=1))
    return Holes(windows, groups, np.concatenate(distances))
