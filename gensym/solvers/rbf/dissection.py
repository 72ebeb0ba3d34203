"""Nested dissection: an order of elimination that keeps a compact kernel's factor small.

A slab as thick as the kernel's support parts the sites on its two sides, which then share no entry
of the matrix. Each side is dissected in turn, and eliminated before the slab.
"""

from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.support.checks import Array

_LEAF_SITES = 160  # a smaller front takes longer to set up than to factorise
_FEWEST_ON_A_SIDE = 16
_CUTS = 32  # places tried for a slab, along each axis


class Front(NamedTuple):
    """Sites that are eliminated together, and the later ones that this couples, as rows of sites.

    `parts` holds, for each side that this front separates, where that side's boundary lies in
    `own` followed by `boundary`. Those places ascend.
    """

    own: Array
    boundary: Array
    parts: list[Array]


def dissect(sites: Array, reach: float) -> list[Front]:
    """The fronts, each after those of its sides, for a kernel that is 0 beyond `reach`."""
    fronts = []

    def visit(rows: Array, outside: Array) -> Array:
        points, others = sites[rows], sites[outside]
        low, high = bounding_box(points)
        gaps = np.maximum(np.maximum(low - others, others - high), 0) / reach
        # The margin keeps a pair that rounding puts just inside the support.
        near = np.flatnonzero(np.einsum("ij,ij->i", gaps, gaps) <= 1 + 1e-9)
        slab, *sides = _split(points, high - low, reach * (1 + 1e-9))
        own, boundary = rows[slab], outside[near]
        later = np.concatenate([own, boundary])
        fronts.append(Front(own, boundary, [visit(rows[side], later) for side in sides]))
        return near

    visit(np.arange(len(sites)), np.arange(0))
    return fronts


def stored_entries(fronts: list[Front]) -> int:
    """The numbers that a factorisation holds at its peak: the factor, and two Schur complements."""
    factor = sum(len(own) * (len(own) + len(boundary)) for own, boundary, _ in fronts)
    return factor + 2 * max(len(front.boundary) for front in fronts) ** 2


def _split(points: Array, extent: Array, thickness: float) -> list[Array]:
    """The rows in the slab that parts the most pairs for its size, then those on each side.

    Points that are too few or too close to be parted are all in the slab.
    """
    count = len(points)
    best, most = [np.arange(count)], 0.0
    if count <= _LEAF_SITES:
        return best
    starts = count * np.arange(1, _CUTS) // _CUTS
    for axis in np.argsort(extent)[-3:]:
        order = np.argsort(points[:, axis])
        x = points[order, axis]
        stops = np.searchsorted(x, x[starts - 1] + thickness, side="right")
        worth = starts * (count - stops) / (stops - starts + 1)
        worth[np.minimum(starts, count - stops) < _FEWEST_ON_A_SIDE] = 0
        if worth[cut := worth.argmax()] > most:
            start, stop = starts[cut], stops[cut]
            best, most = [order[start:stop], order[:start], order[stop:]], worth[cut]
    return best
