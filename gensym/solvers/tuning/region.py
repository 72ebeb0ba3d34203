"""The region that a map of the sites covers."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from gensym.geometry.sites import principal_axes, sample
from gensym.support.checks import Array

_DIRECTIONS = 64


def probe_hull(sites: Array, count: int) -> Array:
    """Points spread evenly over the convex hull of the sites, the same on every call.

    Above three dimensions nearly all of a hull is far from every site, and nobody maps it. The
    points then lie on segments between sites.
    """
    generator, few = np.random.default_rng(0), sample(sites, 20_000)
    middle, axes = principal_axes(few)
    whitened = (few - middle) @ axes
    simplices = generator.integers(len(few), size=(count, 2))
    if axes.shape[1] == 1:
        simplices[:] = whitened.argmin(), whitened.argmax()
    elif axes.shape[1] in (2, 3):
        directions = generator.normal(size=(_DIRECTIONS, axes.shape[1]))
        corners = np.unique((directions @ whitened.T).argmax(axis=1))
        try:
            pieces = corners[Delaunay(whitened[corners]).simplices]
        except QhullError:
            pass  # too few corners to span a volume
        else:
            volumes = abs(np.linalg.det(whitened[pieces[:, 1:]] - whitened[pieces[:, :1]]))
            simplices = generator.choice(pieces, count, p=volumes / volumes.sum())
    shares = generator.dirichlet(np.ones(simplices.shape[1]), count)
    return middle + np.einsum("ij,ijk->ik", shares, few[simplices] - middle)
