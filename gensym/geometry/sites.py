"""The geometry of scattered sites: duplicates, flat directions and spacing."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import InputError, named_rows, warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.volumes import unit_ball_volume
from gensym.support.checks import Array


class Distinct(NamedTuple):
    """Sites in order of first appearance, their mean values, and the total weight of their rows.

    A row without a weight counts 1. The variance of a value is in inverse proportion to its count.
    """

    sites: Array
    values: Array
    counts: Array


def merge_duplicates(
    sites: Array, values: Array, weights: Array | None = None, *, quiet: bool = False
) -> Distinct:
    """Replace the rows that share a site by their weighted mean, with a warning that names them.

    Rows of weight 0 are left out.
    """
    weights = np.ones(len(sites)) if weights is None else weights
    rows = np.flatnonzero(weights)
    if len(rows) < len(sites):
        sites, values, weights = sites[rows], values[rows], weights[rows]
    first = _first_rows(sites)
    if first is None:
        return Distinct(sites, values, weights)
    kept = first == np.arange(len(sites))
    place = (np.cumsum(kept) - 1)[first]
    counts = np.bincount(place, weights)
    means = np.zeros((len(counts), values.shape[1]))
    np.add.at(means, place, weights[:, None] * values)
    if not quiet and len(counts) < len(sites):
        repeated = np.flatnonzero(np.bincount(place) > 1)
        groups = "; ".join(named_rows(rows[place == site]) for site in repeated[:5])
        more = f"; and {len(repeated) - 5:,} more sites" if len(repeated) > 5 else ""
        warn(f"duplicate sites were merged, and their values averaged: {groups}{more}.")
    return Distinct(sites[kept], means / counts[:, None], counts)


def check_span(sites: Array) -> None:
    """Refuse sites whose squared distances would all underflow, or could overflow."""
    span = math.dist(*bounding_box(sites))
    if span and not 1e-150 < span < 1e154:
        raise InputError(
            f"the sites span {span:.3g}, so their squared distances do not fit in double "
            "precision. Multiply X by a constant that brings it nearer to 1."
        )


def principal_axes(sites: Array) -> tuple[Array, Array]:
    """The centroid, and the matrix (dim, rank) that takes offsets from it to unit variance.

    Directions in which the sites differ by no more than their rounding are left out.
    """
    offsets = sites - sites[0]
    middle = offsets.mean(axis=0)
    triangle = np.linalg.qr(offsets - middle, mode="r")
    _, lengths, directions = np.linalg.svd(triangle, full_matrices=False)
    spreads = lengths / math.sqrt(len(sites))
    rounding = 4 * np.finfo(float).eps * abs(directions) @ abs(sites[0] + middle)
    real = spreads > np.maximum(1e-10 * spreads[0], rounding)
    return sites[0] + middle, directions[real].T / spreads[real]


def spacing(sites: Array) -> float:
    """The side of the cube that a typical site has to itself; 1 if there is only one site.

    It comes from the median distance to a few neighbours, so clusters count by their sites and
    not by their area. Sites on a line or a plane are measured within it.
    """
    dim = principal_axes(sites)[1].shape[1]
    if dim == 0:
        return 1.0
    distinct = merge_duplicates(sites, sites[:, :0], quiet=True).sites
    count = min(len(distinct) - 1, 4 * dim)
    tree = KDTree(distinct, balanced_tree=False, compact_nodes=False)
    distances = tree.query(sample(distinct, 2000), count + 1)[0][:, 1:]
    # The ball that reaches the j-th neighbour holds j sites on average.
    ball = unit_ball_volume(dim)
    sides = distances * (ball / np.arange(1, count + 1)) ** (1 / dim)
    return float(np.median(sides[:, count // 2 :].mean(axis=1)))


def sample(rows: Array, count: int) -> Array:
    """At most `count` rows, drawn at random but the same on every call."""
    if len(rows) <= count:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), count, replace=False))]


def _first_rows(sites: Array) -> Array | None:
    """For each row, the first row with the same site; None if they plainly all differ."""
    # Sorting hashes is far quicker than sorting rows, and clears all but a few suspects.
    hashes = np.zeros(len(sites), np.uint64)
    for axis in sites.T:
        hashes ^= (axis + 0.0).view(np.uint64)  # adding 0 turns −0 into 0
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(hashes)
    suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    if not len(suspects):
        return None
    suspects = suspects[np.lexsort(sites[suspects].T)]  # stable, so the first row leads
    leads = np.append(True, np.any(sites[suspects[1:]] != sites[suspects[:-1]], axis=1))
    first = np.arange(len(sites))
    first[suspects] = suspects[leads][np.cumsum(leads) - 1]
    return first
