"""The promise of `tol` where no term at distance 0 stands behind it.

Cut-offs and meshes take their accuracy from the fact that the largest sum is at least |w Ψ(0)| for
every weight w. That fails if those terms are left out, or if only the targets have scales, and it
says nothing if Ψ(0) is 0 or infinite. The sums at a few targets then give another lower bound, and
the problem is tightened to fit it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from gensym.operators import derivatives_of_order
from gensym.summation.problem import Problem
from gensym.summation.reach import sizes_at
from gensym.support.checks import Array

_PROBES = 8
_FEW_SOURCES = 10**5


def lacks_self_terms(problem: Problem) -> bool:
    """Whether the bound from Ψ(0) fails, or would leave a periodic sum without a cut-off."""
    are_sources_scaled = problem.scale_by == "source" or problem.targets is problem.sources
    return (
        problem.exclude_self
        or (problem.scales is not None and not are_sources_scaled)
        or (problem.period is not None and not _own_term(problem))
    )


def tightened(problem: Problem, least: float) -> Problem:
    """The problem that keeps the promise for any weights whose `least_sum` is at least this."""
    if own := _own_term(problem):
        # Points that coincide also share this number.
        keys = np.sort(sum(x * math.cos(axis) for axis, x in enumerate(problem.sources.T)))
        own *= np.diff(np.flatnonzero(np.r_[True, keys[1:] != keys[:-1], True])).max()
    tol = max(problem.tol * least / (least + own), 1e-300) if own else problem.tol
    return replace(problem, tol=tol, peak=least + own)


def least_sum(problem: Problem, weights: Array, enough: float = 0.0) -> float:
    """A lower bound on the largest Σ|wΨ| over the largest |w|, for every row of weights."""
    sizes = abs(weights)
    largest, targets = sizes.max(axis=1), problem.targets
    probes = np.linspace(0, len(targets) - 1, min(_PROBES, len(targets))).astype(np.int64)
    found = _largest_sums(problem, sizes, probes)
    for row in np.flatnonzero(found < enough * largest):  # try next to the heaviest source
        distances = cdist(problem.sources[None, sizes[row].argmax()], targets, "sqeuclidean")[0]
        nearest = np.where(distances > 0, distances, np.inf).argmin(axis=0, keepdims=True)
        found[row] = max(found[row], *_largest_sums(problem, sizes[row, None], nearest))
    return float((found[largest > 0] / largest[largest > 0]).min(initial=math.inf))


def _own_term(problem: Problem) -> float:
    size = float(sizes_at(problem.code, problem.order, [0.0])[0])
    return size if size < math.inf else 0.0


def _largest_sums(problem: Problem, weights: Array, probes: Array) -> Array:
    """For each row of weights, the largest sum at these targets, in units of the scale."""
    shifts = np.zeros((1, problem.dim))
    if problem.period is not None and len(problem.sources) < _FEW_SOURCES:
        steps = np.diag(problem.period)[np.isfinite(problem.period)]
        shifts = np.vstack([shifts, steps, -steps])  # few sources may have no nearer neighbours
    targets = (problem.targets[probes, None] + shifts).reshape(-1, problem.dim)
    everything = np.array([[0, len(targets), 0, 1]]), np.array([[0, len(problem.sources)]])
    scales = problem.scales_of(None, probes.repeat(len(shifts)))
    blocks = problem.in_blocks(problem.sources, targets, *everything, scales)
    sums = replace(blocks, exclude_self=True).apply(weights, derivatives_of_order(problem.order))
    sums = abs(sums).reshape(len(weights), -1, len(shifts)).sum(axis=2)
    return np.where(np.isfinite(sums), sums, 0).max(axis=1) * problem.scale**problem.order
