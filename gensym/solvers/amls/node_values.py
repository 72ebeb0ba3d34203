"""The function that scattered data stand for, at the nodes of a grid."""

import numpy as np

from gensym.geometry.sites import sample
from gensym.solvers.amls.density import Density
from gensym.solvers.amls.polynomial_tree import PolynomialTree
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

DIGITS = np.arange(1, 17)
_OVERSHOOT = 0.1  # of the values' range, by which nodes far from the sites may leave it
_DISTURBANCE = 30.0  # times the fits' median error: about their largest
_NEAREST = 6  # sites, whose residuals are averaged
_PROBES = 4000


class NodeValues:
    """Local polynomials, plus the local mean of their residuals, held near the data's range.

    `reaches` gives the nodes within which the kernel falls to each 10^−DIGITS of its peak.
    """

    def __init__(
        self, sites: Array, values: Array, density: Density, degree: int, reaches: Array
    ) -> None:
        self._tree, self._reaches = density.tree, reaches
        self._spacings = density.spacings
        self._polynomials = PolynomialTree(sites, values, density, degree)
        self._residuals = values - self._polynomials(sites)
        slack = _OVERSHOOT * np.ptp(values, axis=0)
        self._range = values.min(axis=0) - slack, values.max(axis=0) + slack
        probes = sample(np.arange(len(sites)), _PROBES)
        self._errors = np.median(abs(self._residuals[probes]), axis=0)
        # Rough terrain leaves residuals that their neighbours predict, and noise does not.
        unit = abs(self._residuals).max(axis=0) + 1e-300
        own, others = self._residuals[probes], self._mean_residuals(sites[probes], 0.0, skip=1)
        own, others = own / unit, others / unit
        slopes = np.sum(own * others, axis=0) / (np.sum(others**2, axis=0) + 1e-300)
        self._roughness = np.clip(3 * slopes, 0, 1)

    def __call__(self, nodes: Array, spacing: float, coarsest: float) -> Array:
        """The values on a grid of this spacing, without the detail that it would alias.

        `coarsest` is the spacing of the grid that serves the sparsest sites.
        """
        values = self._polynomials(nodes, least_side=0.99 * spacing)
        if self._roughness.any():
            values += self._roughness * self._mean_residuals(nodes, 0.7 * spacing)
        excess = values - np.clip(values, *self._range)
        rows = np.flatnonzero(excess.any(axis=1))
        room = np.outer(self._faintness(nodes[rows], coarsest), _DISTURBANCE * self._errors)
        # Moved no further than this, a node costs the sum among the sites none of its order.
        values[rows] -= np.clip(excess[rows], -room, room)
        return values

    def _mean_residuals(self, points: Array, least_spacing: float, skip: int = 0) -> Array:
        """Shepard's mean, which fades to 0 within about two spacings of the sites."""
        ranks = np.arange(1 + skip, min(_NEAREST + 1 + skip, self._tree.n) + 1)

        def work(span: slice) -> Array:
            distances, near = self._tree.query(points[span], ranks)
            spacings = self._spacings[near]
            weights = np.exp(-((distances / (0.7 * spacings)) ** 2)) * (spacings >= least_spacing)
            # The last site gets no weight, so that a tie for the last place changes nothing.
            weights *= 1 - (distances / (distances[:, -1:] + 1e-300)) ** 8
            weights /= weights.sum(axis=1, keepdims=True) + 0.1
            return np.einsum("nk,nkc->nc", weights, self._residuals[near])

        size = 2**15 // self._residuals.shape[1]
        return np.concatenate(parallel_map(work, spans(len(points), size)))

    def _faintness(self, nodes: Array, coarsest: float) -> Array:
        """The kernel's peak, over the size of each node's kernel among the sites."""
        distances, nearest = self._tree.query(nodes)
        steps = distances / np.minimum(self._spacings[nearest], coarsest)
        # Points among the sites lie up to two spacings or so from the nearest.
        return 10 ** np.interp(steps - 2, self._reaches, DIGITS)
