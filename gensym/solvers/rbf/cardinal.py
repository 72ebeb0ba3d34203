"""A sparse approximate inverse of the interpolation matrix, from local cardinal functions.

With the sites in groups, ordered from coarse to fine, let Z hold the coefficients of the
interpolants that are 1 at one site of a group G, and 0 at its others and at all earlier sites. The
inverse is then exactly Σ Z Z_G⁻¹ Zᵀ, where Z_G is the group's own rows. A few near sites screen the
rest, so Z is computed from those alone (Faul, Goodsell and Powell 2005). The sites of a group are
close together, and share one factorisation.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from gensym.geometry.ordering import bounding_box
from gensym.kernel import compiled
from gensym.solvers.batches import batch_size, solve_batch
from gensym.solvers.rbf.dense import dense_inverses
from gensym.solvers.rbf.system import Inverse, System
from gensym.support import progress
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans, thread_count

_COARSE_SITES = 1024
_GROUPS = {1: (8, 40), 2: (12, 64), 3: (16, 128)}  # by dimension: a group's sites and neighbours
_SMOOTH_GROUPS = {1: (8, 40), 2: (12, 128), 3: (16, 224)}  # their cardinals fall off slowly
_OWN_NEIGHBOURS = 16


def approximate_inverse(system: System) -> Inverse:
    count, dim = system.sites.shape
    # Sites that determine the tail join every neighbourhood, however flat it is.
    terms = system.basis.shape[1]
    anchors = qr(system.basis.T, mode="r", pivoting=True)[1][:terms] if terms else np.arange(0)
    order = _coarse_to_fine(system.sites)
    order = np.concatenate([anchors, order[~np.isin(order, anchors)]])
    is_smooth = compiled(system.settings.kernel).smoothness >= 4
    size, neighbours = (_SMOOTH_GROUPS if is_smooth else _GROUPS).get(dim, (1, 100))
    first = order[: max(_COARSE_SITES, 4 * terms)]
    first = order[: len(first) + (count - len(first)) % size]
    coarse = replace(
        system,
        sites=system.sites[first],
        diagonal=system.diagonal[first],
        polynomials=system.basis[first],
    )
    exact = next(dense_inverses(coarse), np.zeros_like)
    later = system.sites[order[terms:]]
    members = order[terms:][_groups(later, len(first) - terms, size, neighbours + terms)]
    members = np.hstack([members, np.broadcast_to(anchors, (len(members), terms))])
    factors, signs = _factors(system, members, size)

    def solve(values: Array) -> Array:
        def work(span: slice) -> Array:
            amounts = signs[span] * (factors[span] @ values[members[span]])
            return factors[span].transpose(0, 2, 1) @ amounts

        with one_blas_thread():
            parts = parallel_map(work, spans(len(members), 1024))
        shares = np.concatenate([np.empty((0, members.shape[1], values.shape[1])), *parts])
        coefficients = np.zeros_like(values)
        for column, share in zip(coefficients.T, shares.transpose(2, 0, 1), strict=True):
            column += np.bincount(members.ravel(), share.ravel(), count)
        coefficients[first] += exact(values[first])
        return system.project(coefficients)

    return solve


def _coarse_to_fine(sites: Array) -> Array:
    """An order whose every beginning is spread out: one site a cell, on ever finer grids."""
    low, high = bounding_box(sites)
    unit = (sites - low) / ((high - low).max() or 1.0)
    generator = np.random.default_rng(0)
    mixer = generator.integers(2**62, size=sites.shape[1])
    order, placed = generator.permutation(len(sites)), 0
    cells = 1.0
    while placed < len(sites) and cells < 2**50:
        cells *= 2 ** (1 / min(sites.shape[1], 2))
        keys = (unit[order] * cells).astype(np.int64) @ mixer
        leaders = np.zeros(len(sites), bool)
        leaders[np.unique(keys, return_index=True)[1]] = leaders[:placed] = True
        order, placed = np.concatenate([order[leaders], order[~leaders]]), leaders.sum()
        if placed > 0.9 * len(sites):
            break
    return order


def _groups(sites: Array, first: int, size: int, count: int) -> Array:
    """The sites from `first` on, in rows of `size` close ones and then `count` near predecessors.

    They go in rounds, of which each about doubles the sites. Its groups precede each other in turn.
    """
    rounds, workers, stop = [np.empty((0, size + count), int)], thread_count(), len(sites)
    while stop > first:
        halvings = int(math.log2(max(min(stop - first, 0.7 * stop) // size, 1)))
        start = stop - size * 2**halvings
        own = start + _halved(sites[start:stop], size)
        turn = np.full(stop, -1)
        turn[own] = np.arange(len(own))[:, None]
        # Each member's nearest come first, in case the group straddles a gap.
        every, earlier = (KDTree(sites[:end], balanced_tree=False) for end in (stop, start))
        near = every.query(sites[own], max(_OWN_NEIGHBOURS, count // size), workers=workers)[1]
        around = earlier.query(sites[own].mean(axis=1), count, workers=workers)[1]
        found = np.hstack([near.transpose(0, 2, 1).reshape(len(own), -1), around])
        rounds.append(np.hstack([own, _first_predecessors(found, turn, count)]))
        stop = start
    return np.concatenate(rounds)


def _halved(sites: Array, size: int) -> Array:
    """Rows of `size` close sites, from halving along the widest axis again and again."""
    parts, axes = np.arange(len(sites))[None], np.ascontiguousarray(sites.T)
    while parts.shape[1] > size:
        points, half = axes[:, parts], parts.shape[1] // 2
        along = points[np.ptp(points, axis=2).argmax(axis=0), np.arange(len(parts))]
        parts = np.take_along_axis(parts, along.argpartition(half, axis=1), 1).reshape(-1, half)
    return parts


def _first_predecessors(found: Array, turn: Array, count: int) -> Array:
    """In each row, the first `count` different sites whose turn is before that row's."""
    length = found.shape[1]
    sites, places = np.divmod(np.sort(found * length + np.arange(length), axis=1), length)
    is_new = np.diff(sites, axis=1, prepend=-1) > 0
    places[~is_new | (turn[sites] >= np.arange(len(found))[:, None])] = length
    return np.take_along_axis(found, np.sort(places, axis=1)[:, :count], axis=1)


def _factors(system: System, members: Array, size: int) -> tuple[Array, Array]:
    """For each group, F and signs with Fᵀ diag(signs) F = Z Z_G⁻¹ Zᵀ."""
    length, terms, settings = members.shape[1], system.basis.shape[1], system.settings
    polynomials = system.basis * len(system.basis) ** 0.5
    factors, signs = np.empty((len(members), size, length)), np.empty((len(members), size, 1))

    def solve(span: slice) -> None:
        rows = members[span]
        points = (system.sites[rows] - system.sites[rows[:, :1]]) / settings.scale
        data = system.diagonal[rows], polynomials[rows], np.zeros((len(rows), terms), bool)
        cardinals = solve_batch(settings, points, *data, np.eye(length, size)[None])[:, :length]
        # Scaled first, so that a site with a very close neighbour does not swamp the others.
        units = abs(cardinals.diagonal(axis1=1, axis2=2))[:, None] ** -0.5
        cardinals *= units
        pivots, axes = np.linalg.eigh(cardinals[:, :size] * units.transpose(0, 2, 1))
        axes /= np.sqrt(np.maximum(abs(pivots), 1e-14))[:, None]
        factors[span] = (cardinals @ axes).transpose(0, 2, 1)
        # Rounding must not cost the inverse its definiteness.
        signs[span, :, 0] = settings.sign if settings.is_definite else np.sign(pivots)
        progress.report("preconditioning", span.stop / len(members))

    with one_blas_thread():
        parallel_map(solve, spans(len(members), batch_size(length + terms)))
    return factors, signs
