"""How finely scattered sites resolve a function: site by site, and axis by axis."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import sample
from gensym.geometry.volumes import unit_ball_volume
from gensym.support.checks import Array
from gensym.support.threads import thread_count

# So many neighbours that chance does not make a cluster of evenly random sites.
_NEIGHBORS = {1: 64, 2: 32, 3: 32}
_SAME_DEPTH = 0.8  # octaves from the median spacing
_PROBES = 2000
_CLEARLY_BETTER = 0.5  # as a ratio of errors


class Density(NamedTuple):
    """Near site j, the spacing is about spacing / 2^depths[j]."""

    tree: KDTree
    spacing: float
    depths: Array

    @property
    def spacings(self) -> Array:
        return self.spacing * 2.0**-self.depths


def measure_density(sites: Array) -> Density:
    """The median spacing of two or more distinct sites, and each one's octaves below it."""
    count, dim = sites.shape
    tree = KDTree(sites, balanced_tree=False, compact_nodes=False)
    neighbors = min(_NEIGHBORS[dim], max(count // 12, 1))
    radii = np.empty(count)
    in_order = sites[tree.indices]
    radii[tree.indices] = tree.query(in_order, [neighbors + 1], workers=thread_count())[0][:, 0]
    ball = unit_ball_volume(dim)
    # No grid can be laid where its nodes would differ by little more than their rounding.
    least = 2**12 * np.spacing(abs(bounding_box(sites)).max())
    spacings = np.maximum(radii * (ball / neighbors) ** (1 / dim), least)
    spacing = float(np.median(spacings))
    octaves = np.log2(spacing / spacings)
    return Density(tree, spacing, np.rint(octaves).astype(int) * (abs(octaves) > _SAME_DEPTH))


def choose_stretch(sites: Array, values: Array) -> Array:
    """Factors on the coordinates: all 1, unless the axes seem to have different units.

    They seem so if a site's nearest neighbour predicts its value far better once the sites fill a
    cube. The factors are powers of two, so they round nothing.
    """
    ones, sides = np.ones(sites.shape[1]), np.ptp(np.quantile(sites, [0.02, 0.98], axis=0), axis=0)
    # A side that is lost in the rounding of its coordinates is no side.
    wide = sides > 2**20 * np.spacing(abs(sites).max(axis=0))
    octaves = np.zeros(len(sides))
    octaves[wide] = np.rint(np.log2(sides.max()) - np.log2(sides[wide]))
    if not 2 <= octaves.max() <= 200:
        return ones
    probes = sample(np.arange(len(sites)), _PROBES)

    def errors(stretch: Array) -> Array:
        tree = KDTree(sites * stretch, balanced_tree=False, compact_nodes=False)
        nearest = tree.query(tree.data[probes], [2])[1][:, 0]
        return abs(values[probes] - values[nearest]).mean(axis=0)

    plain, stretched = errors(ones), errors(2**octaves)
    ratios = stretched[plain > 0] / plain[plain > 0]
    is_better = (
        len(ratios) and ratios.min() < _CLEARLY_BETTER and ratios.max() < 1 / _CLEARLY_BETTER
    )
    return 2**octaves if is_better else ones
