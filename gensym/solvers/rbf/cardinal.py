"""A sparse approximate inverse of the interpolation matrix, from local cardinal functions.

With the sites ordered from coarse to fine, let zⱼ hold the coefficients of the interpolant that
is 1 at site j and 0 at all earlier ones. The inverse is then exactly Σ zⱼ zⱼᵀ / zⱼⱼ. A few near
sites screen the rest, so zⱼ is computed from those alone (Faul, Goodsell and Powell 2005).
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from gensym.geometry.ordering import bounding_box
from gensym.solvers.batches import batch_size, solve_batch
from gensym.solvers.rbf.dense import dense_inverses
from gensym.solvers.rbf.system import Inverse, System
from gensym.support import progress
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans, thread_count

_COARSE_SITES = 1000


def approximate_inverse(system: System) -> Inverse:
    count, dim = system.sites.shape
    # Sites that determine the tail join every neighbourhood, however flat it is.
    terms = system.basis.shape[1]
    anchors = qr(system.basis.T, mode="r", pivoting=True)[1][:terms] if terms else np.arange(0)
    order = _coarse_to_fine(system.sites)
    order = np.concatenate([anchors, order[~np.isin(order, anchors)]])
    first = order[: max(_COARSE_SITES, 4 * terms)]
    coarse = replace(
        system,
        sites=system.sites[first],
        diagonal=system.diagonal[first],
        polynomials=system.basis[first],
    )
    exact = next(dense_inverses(coarse), np.zeros_like)
    neighbours = min(16 * dim + 2 * terms, 100 + terms)
    members = order[terms:][
        _earlier_neighbours(system.sites[order[terms:]], len(first) - terms, neighbours)
    ]
    members = np.hstack([members, np.broadcast_to(anchors, (len(members), terms))])
    cardinals = _cardinals(system, members)
    starts = np.arange(len(members) + 1) * members.shape[1]
    factor = csr_array((cardinals.ravel(), members.ravel(), starts), (len(members), count))
    pivots = cardinals[:, :1]
    if system.settings.is_definite:  # rounding must not cost the inverse its definiteness
        pivots = system.settings.sign * abs(pivots)

    def solve(values: Array) -> Array:
        coefficients = factor.T @ (factor @ values / pivots)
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


def _earlier_neighbours(sites: Array, start: int, count: int) -> Array:
    """For each site from `start` on, itself and then its `count` nearest predecessors."""
    blocks = [np.empty((0, count + 1), int)]
    while start < len(sites):
        stop = min(start + start // 2, len(sites))
        block, own = sites[start:stop], np.arange(start, stop)[:, None]
        far, before = KDTree(sites[:start]).query(block, count, workers=thread_count())
        near, within = KDTree(block).query(block, count // 2, workers=thread_count())
        near[within + start >= own] = np.inf
        nearest = np.argsort(np.hstack([far, near]), axis=1)[:, :count]
        chosen = np.take_along_axis(np.hstack([before, within + start]), nearest, axis=1)
        blocks.append(np.hstack([own, chosen]))
        start = stop
    return np.concatenate(blocks)


def _cardinals(system: System, members: Array) -> Array:
    """The coefficients of the interpolants that are 1 at the first of each row, else 0."""
    size, terms = members.shape[1], system.basis.shape[1]
    polynomials = system.basis * len(system.basis) ** 0.5
    cardinals = np.empty(members.shape)

    def solve(span: slice) -> None:
        rows = members[span]
        points = (system.sites[rows] - system.sites[rows[:, :1]]) / system.settings.scale
        damped = np.zeros((len(rows), terms), bool)
        cardinals[span] = solve_batch(
            system.settings,
            points,
            system.diagonal[rows],
            polynomials[rows],
            damped,
            np.eye(size, 1)[None],
        )[:, :size, 0]
        progress.report("preconditioning", span.stop / len(members))

    with one_blas_thread():
        parallel_map(solve, spans(len(members), batch_size(size + terms)))
    return cardinals
