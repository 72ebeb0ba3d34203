"""Multipole-to-local (M2L) matrices: which offsets get one, and which pairs of boxes use it."""

import math
from typing import Any, NamedTuple

import numpy as np

from gensym.summation import costs
from gensym.summation.allowance import Allowance
from gensym.summation.multipole.chebyshev_basis import basis_size, economise
from gensym.summation.multipole.expansions import distance_range, expand
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

# Limits on memory: the offsets of a level, by dimension, and the entries of all matrices.
_MOST_KINDS, _MOST_ENTRIES = {1: 2**16, 2: 2**13, 3: 2**10}, 2**26
# A pair errs three times: in the Taylor series, and in shortening it on either side.
_MARGIN = 3.0


def m2l_cost(size: Any) -> Any:
    """Core-nanoseconds for one pair of boxes, in a basis of this size."""
    return costs.M2L_PAIR + costs.M2L_PAIR_TERM * size + costs.M2L_PAIR_ENTRY * size**2


def usual_cost(dim: int, tol: float) -> float:
    """The cost of an average translation, before any matrix is known."""
    return m2l_cost(basis_size(dim, round(2 - 1.1 * math.log10(tol))))


def highest_degree(dim: int, tol: float) -> int:
    """Past this degree on a box, it is cheaper to halve the box."""
    degree = math.ceil(7 - 1.5 * math.log10(tol))
    return (2 * degree, degree, min(degree, 17))[dim - 1]


class PairChoice(NamedTuple):
    """Masks of a level's pairs: translated, still to be summed, and of those, fit to be split."""

    matrices: dict[int, Array]
    degree: int
    far: Array
    remaining: Array
    splittable: Array


class Translator:
    """Builds the matrices of one sum, level by level. `typical_cost` is that of using one."""

    def __init__(self, problem: Problem, diameter: float, order: int) -> None:
        self._problem, self._order, self._room = problem, order, _MOST_ENTRIES
        self._allowance = Allowance(problem, diameter / problem.scale, order)
        tol = problem.tol / 100**order  # each derivative costs about two digits
        self._highest = highest_degree(problem.dim, tol)
        self.typical_cost = self._usual_cost = usual_cost(problem.dim, tol)

    def choose(self, offsets: Array, kind: Array, p2p: Array, width: float) -> PairChoice:
        """A pair's sorted offset is offsets[kind], and `p2p` is its cost point by point."""
        dim, width = self._problem.dim, width / self._problem.scale
        errors, nearest = self._errors(offsets, width), distance_range(offsets, width)[0]
        wanted = (nearest == 0) | (self._allowance.beyond(nearest) > errors)
        totals = np.bincount(kind, p2p, len(offsets)) * wanted
        tried = np.argsort(-totals, kind="stable")[: _MOST_KINDS[dim]]
        tried = tried[totals[tried] > costs.M2L_SERIES[dim]]
        found = expand(
            self._problem.code, offsets[tried], width, errors[tried], self._order, self._highest
        )
        expansions = {i: one for i, one in zip(tried.tolist(), found, strict=True) if one}
        if self._problem.exclude_self:  # coincident points share a box, and must meet directly
            expansions = {i: one for i, one in expansions.items() if offsets[i].any()}

        sizes = np.full(len(offsets), np.inf)
        sizes[list(expansions)] = [basis_size(dim, one.degree) for one in expansions.values()]
        m2l = m2l_cost(sizes)[kind]
        savings = np.bincount(kind, np.maximum(p2p - m2l, 0), len(offsets))
        built = tried[savings[tried] > costs.M2L_BUILD_ENTRY * sizes[tried] ** 2]
        built = built[np.cumsum(sizes[built] ** 2) < self._room]
        self._room -= int((sizes[built] ** 2).sum())
        economised = parallel_map(lambda i: economise(*expansions[i]), built.tolist())

        everything = np.arange(len(offsets))
        far = np.isin(everything, built)[kind] & (m2l < p2p)
        if far.any():  # the first offsets that converge are the dearest, and mislead
            self.typical_cost = min(float(m2l[far].mean()), self._usual_cost)
        matrices = dict(zip(built.tolist(), economised, strict=True))
        degree = max((expansions[i].degree for i in built), default=0)
        splittable = np.isin(everything, tried)[kind] & ~far
        return PairChoice(matrices, degree, far, wanted[kind] & ~far, splittable)

    def _errors(self, offsets: Array, width: float) -> Array:
        """The error allowed in Ψ, or in its derivative, between boxes at each sorted offset."""
        rivals = (1.0 + offsets[:, 0]) ** self._problem.dim  # about as many boxes share this error
        unit = np.maximum(self._allowance.everywhere, self._allowance.nearby(width) / rivals)
        return self._problem.tol / _MARGIN * unit
