"""The errors of a fit in gaps, measured by leaving out all the sites within a ball.

Leave-one-out only ever sees the distance to the nearest neighbour, and a map needs more. If C is as
in `leave_one_out.py`, the fit without a group G of sites misses them by C_GG⁻¹ (C y)_G.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gensym.geometry.sites import Distinct
from gensym.models.settings import Settings, stretched
from gensym.solvers.tuning.leave_one_out import SiteWindow, Spectra, cut_windows
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

_MOST_LEFT_OUT = 32  # sites in a hole; thin the data to make wider ones


class Holes(NamedTuple):
    """Balls about some of the sites, each of which is left out in its turn."""

    windows: list[SiteWindow]
    groups: list[Array]  # in each window, a row of sites for each hole: its middle first, then −1s
    rows: Array  # of the data, at the middle of each hole
    distances: Array  # from there to the nearest site that is left

    def errors(self, settings: Settings, smoothings: list[float] | None = None) -> Array:
        """The values less the fits at the middles: shape (smoothings, holes, columns)."""
        spectra = Spectra(self.windows, settings)
        smoothings = smoothings or [settings.smoothing]

        def in_window(place: int) -> Array:
            part, groups = spectra.parts[place], self.groups[place]
            return np.array([part.errors_without(groups, each) for each in smoothings])

        with one_blas_thread():
            return np.concatenate(parallel_map(in_window, range(len(self.windows))), axis=1)


def cut_holes(data: Distinct, metric: Array | None, radii: Array, size: int, count: int) -> Holes:
    """Holes in up to `count` windows of `size` sites, which take the `radii` in turn.

    A radius of 0 leaves one site out. A hole never takes more than a quarter of its window.
    """
    windows = [w for w in cut_windows(data, metric, size, count) if w.scored.any()]
    groups, distances, done = [], [], 0
    for window in windows:
        sites = stretched(window.sites, metric)
        apart = cdist(sites[window.scored], sites)
        most = min(max(len(sites) // 4, 1), _MOST_LEFT_OUT)
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : most + 1]
        apart = np.take_along_axis(apart, nearest, axis=1)
        turns = np.arange(done, done := done + len(apart)) % len(radii)
        sizes = np.sum(apart[:, :most] <= radii[turns, None], axis=1)
        widest = sizes.max()
        groups.append(np.where(np.arange(widest) < sizes[:, None], nearest[:, :widest], -1))
        distances.append(apart[np.arange(len(apart)), sizes])
    rows = np.concatenate([window.rows[window.scored] for window in windows])
    return Holes(windows, groups, rows, np.concatenate(distances))
