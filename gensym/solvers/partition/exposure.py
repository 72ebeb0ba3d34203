"""Which patches are exposed: those that must extrapolate, or whose data would make them swing."""

from typing import NamedTuple

import numpy as np

from gensym.kernel import Kernel
from gensym.operators import VALUE
from gensym.solvers.partition.patch_fits import PatchFits
from gensym.support.checks import Array
from gensym.support.jit import jit, wide_vectors
from gensym.support.threads import parallel_map, spans

_PROBES = 16
_WIDEST_GAP = 2.0  # in spacings; sites that are strewn at random seldom leave a wider one
_STEEPEST = 2.0  # the steepest slope between two members, kept up across the gap, in ranges
_OVERSHOOT = 0.1  # in ranges, at the probe that is furthest from the members


class Exposure(NamedTuple):
    """One row for each patch."""

    columns: Array  # marks the value columns in which the patch is exposed
    gaps: Array  # the furthest that a probe of its support lies from the members
    filling: Array  # falls from 1 towards 0 as its support holds under a quarter of the members


def probes(dim: int) -> Array:
    """A few points that are spread evenly over the unit cube: a Kronecker sequence."""
    root = 2.0
    for _ in range(30):  # the golden ratio, generalised
        root = (1 + root) ** (1 / (dim + 1))
    return (0.5 + np.outer(np.arange(_PROBES), root ** -np.arange(1.0, dim + 1))) % 1


def find_exposure(
    k: Kernel, sites: Array, fits: PatchFits, fitted: Array, supports: Array, box: Array
) -> Exposure:
    """`fitted` (patches, columns, members) holds the values of each patch at its members."""
    shares = np.ascontiguousarray(probes(sites.shape[1]).T)

    def examine(span: slice) -> Exposure:
        values, (low, high) = fitted[span], supports[span].swapaxes(0, 1)
        offsets = sites.take(fits.members[span], axis=0).transpose(0, 2, 1)
        offsets = np.subtract(offsets, low[..., None], order="C")
        gaps, loneliest, filling = _voids(offsets, high - low, shares)
        least, greatest = values.min(axis=2), values.max(axis=2)
        ranges, points = greatest - least, low + (high - low) * shares.T[loneliest]
        found = fits.evaluate(k, sites, np.arange(span.start, span.stop), points, VALUE)[0]
        exposed = np.maximum(least - found, found - greatest) > _OVERSHOOT * ranges
        # A patch at a face of the box serves all points beyond that face.
        exposed[np.any((low <= box[0]) | (high >= box[1]), axis=1)] = True
        runs = (values - least[..., None]) / np.where(ranges > 0, ranges, 1)[..., None]
        runs *= gaps[:, None, None] / _STEEPEST
        _mark_close_members(offsets, gaps / _WIDEST_GAP / filling, runs, exposed)
        return Exposure(exposed, gaps, filling)

    parts = parallel_map(examine, spans(len(fitted), 2**16 // fitted.shape[2]))
    return Exposure(*map(np.concatenate, zip(*parts, strict=True)))


@jit
def _voids(offsets: Array, sides: Array, shares: Array) -> tuple[Array, Array, Array]:
    """The gaps, the probes at which they are found, and the filling.

    The `offsets` (patches, dim, members) are from the lower corner of the support.
    """
    wide_vectors()
    count, dim, size = offsets.shape
    gaps, loneliest, filling = np.empty(count), np.empty(count, np.int64), np.empty(count)
    squares, nearest = np.empty((size, shares.shape[1])), np.empty(shares.shape[1])
    for patch in range(count):
        squares[:], nearest[:], inside = 0.0, np.inf, 0
        for j in range(size):
            is_inside = True
            for axis in range(dim):
                here, side = offsets[patch, axis, j], sides[patch, axis]
                is_inside &= (here >= 0) & (here <= side)
                for probe in range(_PROBES):
                    squares[j, probe] += (shares[axis, probe] * side - here) ** 2
            inside += is_inside
        for j in range(size):
            for probe in range(_PROBES):
                square = squares[j, probe]
                nearest[probe] = square if square < nearest[probe] else nearest[probe]
        best = 0
        for probe in range(_PROBES):
            best = probe if nearest[probe] > nearest[best] else best
        gaps[patch], loneliest[patch] = nearest[best] ** 0.5, best
        filling[patch] = min(max(4 * inside / size, 0.01), 1.0)
    return gaps, loneliest, filling


@jit
def _mark_close_members(offsets: Array, spacings: Array, runs: Array, exposed: Array) -> None:
    """Mark the patches whose members are crowded, and the columns in which a pair is steep.

    Crowded: over a quarter have dim + 1 others within the spacing. Steep: the two are closer than
    the difference of their `runs`.
    """
    count, dim, size = offsets.shape
    squares = np.empty(size)
    for patch in range(count):
        close, crowded = spacings[patch] ** 2, 0
        for i in range(size):
            for j in range(size):
                squares[j] = 0.0
            for axis in range(dim):
                here = offsets[patch, axis, i]
                for j in range(size):
                    squares[j] += (offsets[patch, axis, j] - here) ** 2
            neighbours = -1
            for j in range(size):
                neighbours += squares[j] < close
            crowded += neighbours > dim
            for column in range(runs.shape[1]):
                here, steep = runs[patch, column, i], 0
                for j in range(size):
                    steep += (runs[patch, column, j] - here) ** 2 > squares[j]
                exposed[patch, column] |= steep > 0
        for column in range(runs.shape[1]):
            exposed[patch, column] |= 4 * crowded > size
