"""The fitted function: the patches, held in bounds and blended."""

from typing import NamedTuple

import numpy as np

from gensym.kernel import Kernel
from gensym.operators import Operator
from gensym.solvers.partition.fallbacks import Fallbacks
from gensym.solvers.partition.patch_fits import PatchFits
from gensym.solvers.partition.patches import Cover, blending_weights
from gensym.support.checks import Array


class Blend(NamedTuple):
    """The parts of a fit, in the coordinates of its metric.

    Derivatives are lists, as from `PatchFits.evaluate`: the values, and then perhaps the gradients.
    """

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
        result = self._mean(points, operator, *blending_weights(self.cover, points))
        columns = self.fits.coefficients.shape[1]
        in_gap = np.flatnonzero(result[0][:, columns:].any(axis=1))
        if self.fallbacks and len(in_gap):
            points, narrow = points[in_gap], [part[in_gap] for part in result]
            pairs = blending_weights(self.cover._replace(margin=self.fallbacks.margin), points)
            kept = self.fallbacks.rows(pairs[1]) >= 0
            wide = self._mean(points, operator, *(part[kept] for part in pairs))
            share, change = narrow[0][:, -1:], wide[0] - narrow[0]
            result[0][in_gap] += share * change
            if operator.order:
                result[1][in_gap] += share[:, None] * (wide[1] - narrow[1])
                result[1][in_gap] += narrow[1][..., -1:] * change[:, None]
        return result[-1][..., :columns]

    def _mean(
        self,
        points: Array,
        operator: Operator,
        rows: Array,
        patches: Array,
        weights: Array,
        log_slopes: Array,
    ) -> list[Array]:
        """The weighted mean of the patches, given the pairs that `blending_weights` returns."""
        local = self._restrained(patches, points.take(rows, axis=0), operator)
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        weights = (weights / np.bincount(rows, weights)[rows])[:, None]
        values = np.add.reduceat(weights * local[0], starts)
        if not operator.order:
            return [values]
        local[1] += log_slopes[:, :, None] * (local[0] - values[rows])[:, None]  # the quotient rule
        return [values, np.add.reduceat(weights[:, None] * local[1], starts)]

    def _restrained(self, patches: Array, points: Array, operator: Operator) -> list[Array]:
        """Each patch at its point, with the extra column of `Fallbacks.restrain` if any has it."""
        local = self.fits.evaluate(self.kernel, self.sites, patches, points, operator)
        if not self.fallbacks:
            return local
        rows = self.fallbacks.rows(patches)
        if not len(exposed := np.flatnonzero(rows >= 0)):
            return local
        free = [part[exposed] for part in local]
        held = self.fallbacks.restrain(self.fits, self.sites, rows[exposed], points[exposed], free)
        local = [np.concatenate([part, np.zeros_like(part[..., :1])], axis=-1) for part in local]
        for part, changed in zip(local, held, strict=True):
            part[exposed] = changed
        return local
