"""How the sites sample the region that a map of them covers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import principal_axes, sample
from gensym.geometry.sphere import common_radius
from gensym.models.settings import stretched
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map, spans

_PROBES = 1000
_DIRECTIONS = 64  # in which the farthest site is taken for a corner of the hull
_NOTABLE = 0.02  # the least share of the region that gaps must fill to count


@dataclass(frozen=True, eq=False)
class Sampling:
    """The distances between sites, and from the points of a map to them, in the given `units`."""

    sites: Array
    units: Array | None

    @cached_property
    def tree(self) -> KDTree:
        points = stretched(self.sites, self.units)
        return KDTree(points, 64, compact_nodes=False, balanced_tree=False)

    @cached_property
    def nearest(self) -> Array:
        """From some sites to their nearest neighbours: all that leave-one-out sees."""
        return self.tree.query(sample(self.tree.data, 2 * _PROBES), 2)[0][:, 1]

    @cached_property
    def tested(self) -> float:
        """The distance from the sites beyond which leave-one-out says nothing, and gaps begin."""
        return 2 * float(np.quantile(self.nearest, 0.9))

    @cached_property
    def in_hull(self) -> Array:
        """From points all over the convex hull to the nearest site."""
        return self.distances(probe_hull(self.sites, _PROBES))

    @cached_property
    def gaps(self) -> Array:
        """Those distances that are in gaps, or else the same for the bounding box; often none."""
        distances = self.in_hull
        if np.mean(distances > self.tested) < _NOTABLE and self.sites.shape[1] <= 3:
            distances = self.distances(probe_box(self.sites, _PROBES))
        gaps = distances[distances > self.tested]
        return gaps if len(gaps) >= _NOTABLE * _PROBES else gaps[:0]

    def distances(self, points: Array) -> Array:
        """From these points of the map to the nearest site."""
        return self.tree.query(stretched(self.on_map(points), self.units), eps=0.02)[0]

    def are_beyond(self, points: Array, distance: float) -> Array:
        """Whether each point is at least this far from every site."""
        found = self.tree.query(stretched(points, self.units), distance_upper_bound=distance)
        return np.isinf(found[0])

    def continuations(self, longest: float, beyond: float) -> Array:
        """Points that continue a line of sites: past its ends, and across its breaks.

        A break is at most `longest`, and its middle is farther than `beyond` from every site.
        """

        def around(span: slice) -> Array:
            lengths, ends = self.tree.query(self.tree.data[span], 9, distance_upper_bound=longest)
            starts, is_near = self.sites[span], lengths < np.inf
            steps = (self.sites[ends * is_near] - starts[:, None]) * is_near[..., None]
            rows, places = np.nonzero(is_near & (lengths > 2 * beyond))
            crosses = self.are_beyond(starts[rows] + steps[rows, places] / 2, beyond)
            rows, places = rows[crosses], places[crosses]
            # At an end, all the neighbours lie in one direction.
            back = steps.sum(axis=1)
            straightness = np.linalg.norm(stretched(back, self.units), axis=1)
            is_end = straightness > 0.95 * lengths.sum(axis=1, where=is_near)
            onward = -back[is_end] / is_near[is_end].sum(axis=1, keepdims=True)
            starts = np.vstack([starts[rows], starts[is_end]])
            steps = np.vstack([steps[rows, places], onward])
            return np.vstack([starts + steps * k / 6 for k in range(1, 6)])

        return np.vstack(parallel_map(around, spans(len(self.sites), 2**15)))

    def on_map(self, points: Array) -> Array:
        """If all sites lie on a sphere, so does their map: the nearest points of that."""
        radius = common_radius(sample(self.sites, _PROBES))
        return points * radius / np.linalg.norm(points, axis=1, keepdims=True) if radius else points


def probe_box(sites: Array, count: int, margin: float = 0.0) -> Array:
    """Points spread evenly over the bounding box and a margin, the same on every call."""
    low, high = bounding_box(sites)
    shares = np.random.default_rng(0).uniform(-margin, 1 + margin, (count, len(low)))
    return low + shares * (high - low)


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
