"""The fitted function: the patches, held in bounds and blended."""

from typing import NamedTuple

import numpy as np

from gensym.kernel import Kernel
from gensym.models.jet import Jet
from gensym.operators import Operator
from gensym.solvers.partition.fallbacks import Fallbacks
from gensym.solvers.partition.patch_fits import PatchFits
from gensym.solvers.partition.patches import Cover, blending_weights
from gensym.support.checks import Array


class Blend(NamedTuple):
    """The parts of a fit, in the coordinates of its metric."""

    kernel: Kernel
    sites: Array
    cover: Cover
    fits: PatchFits
    fallbacks: Fallbacks | None

    def evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator at the points.

        Among the sites patches overlap little, since each must hold all sites that it reaches. In a
        gap they disagree more and are free to overlap more, so a wider blend takes over there.
        """
        order, columns = operator.order, self.fits.coefficients.shape[1]
        result = self._mean(points, operator, *blending_weights(self.cover, points, order))
        in_gap = np.flatnonzero(result[0][:, columns:].any(axis=1))
        if self.fallbacks and len(in_gap):
            points, narrow = points[in_gap], result.at(in_gap)
            cover = self.cover._replace(margin=self.fallbacks.margin)
            rows, patches, weights = blending_weights(cover, points, order)
            kept = self.fallbacks.rows(patches) >= 0
            wide = self._mean(points, operator, rows[kept], patches[kept], weights.at(kept))
            result.put(in_gap, narrow + narrow.columns(-1) * (wide - narrow))
        return result[-1][..., :columns]

    def _mean(
        self, points: Array, operator: Operator, rows: Array, patches: Array, weights: Jet
    ) -> Jet:
        """The weighted mean of the patches, given the pairs that `blending_weights` returns."""
        local = self._restrained(patches, points.take(rows, axis=0), operator)
        starts = np.flatnonzero(np.diff(rows, prepend=-1))

        def add(pairs: Array) -> Array:
            return np.add.reduceat(pairs, starts)

        return (local * weights).map(add) / weights.map(add)

    def _restrained(self, patches: Array, points: Array, operator: Operator) -> Jet:
        """Each patch at its point, with the extra column of `Fallbacks.restrain` if any has it."""
        local = self.fits.evaluate(self.kernel, self.sites, patches, points, operator)
        if not self.fallbacks:
            return local
        rows = self.fallbacks.rows(patches)
        if not len(exposed := np.flatnonzero(rows >= 0)):
            return local
        free = local.at(exposed)
        held = self.fallbacks.restrain(self.fits, self.sites, rows[exposed], points[exposed], free)
        local = local.beside(local.columns(-1).map(np.zeros_like))
        local.put(exposed, held)
        return local
