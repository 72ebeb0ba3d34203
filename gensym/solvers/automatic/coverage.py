"""A smooth weight that is 1 near some sites, and 0 away from them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from gensym.geometry.pooling import cell_labels, pooled
from gensym.geometry.sites import Distinct
from gensym.kernel import Kernel
from gensym.models.constraints import DIM, POSITIVE, Size
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import OrNull, Real, Reals
from gensym.models.jet import Jet
from gensym.models.metric import Metric, coordinates
from gensym.models.schema import Record, Saved
from gensym.operators import VALUE
from gensym.support.checks import Array

_ANCHORS = Size("anchors")
_PLATEAU = 0.4  # the share of the radius within which the weight is 1


class Coverage(NamedTuple):
    """A smooth step in the density Σⱼ sharesⱼ Ψ(‖x − anchorsⱼ‖ / radius), for Wendland's C² Ψ."""

    anchors: Annotated[Array, Saved("anchors", Reals(_ANCHORS, DIM))]
    shares: Annotated[Array, Saved("shares", Reals(_ANCHORS, within=POSITIVE))]
    radius: Annotated[float, Saved("radius", Real(POSITIVE))]
    metric: Annotated[Metric | None, Saved("metric", OrNull(Record(Metric)))]
    # The weight is 0 where the density is below the first, and 1 above the second.
    low: Annotated[float, Saved("low", Real(POSITIVE))] = 1e-6
    high: Annotated[float, Saved("high", Real(POSITIVE))] = 0.25

    @classmethod
    def around(cls, sites: Array, reach: float, metric: Metric | None) -> "Coverage":
        """The weight that is 1 within about `reach` of the sites, and 0 beyond 2.5 times that."""
        radius = reach / _PLATEAU
        labels = cell_labels(coordinates(sites, metric), radius / 3 / math.sqrt(sites.shape[1]))
        anchors = pooled(Distinct(sites, sites[:, :0], np.ones(len(sites))), labels).sites
        even = cls(anchors, np.ones(len(anchors)), radius, metric)
        # A lone site, a line and a filled area then all have a density of about 1.
        return even._replace(shares=1 / even._density.evaluate(anchors, VALUE)[:, 0])

    @property
    def reach(self) -> float:
        return self.radius * _PLATEAU

    def evaluate(self, points: Array, order: int) -> Jet:
        """The weights as one column, with their derivatives up to `order`."""
        density = self._density.jet(points, order)
        weights = density.map(np.zeros_like) + (density[0] >= self.high)
        between = np.flatnonzero((density[0] > self.low) & (density[0] < self.high))
        density = density.at(between)
        # The density vanishes as the fourth power of the distance from its rim.
        root, width = density[0] ** 0.25, self.high**0.25 - self.low**0.25
        ramp = (
            density.compose(root, root**-3 / 4, -3 / 16 * root**-7) - self.low**0.25
        ) * width**-1
        t = ramp[0]
        # The quintic step 6t⁵ − 15t⁴ + 10t³, which is C².
        step = np.clip(t**3 * (10 + t * (6 * t - 15)), 0, 1)
        hump = t * (1 - t)
        weights.put(between, ramp.compose(step, 30 * hump**2, 60 * hump * (1 - 2 * t)))
        return weights

    @property
    def _density(self) -> KernelExpansion:
        k = Kernel("wendland_c2", min(self.anchors.shape[1], 3))
        terms = self.anchors, self.shares[:, None], self.radius
        return KernelExpansion(k, *terms, 1e-13, self.metric)
