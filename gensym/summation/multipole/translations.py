"""Translation operators: which offsets of a level get one, and which pairs of boxes use it."""

import math
from typing import Any, NamedTuple

import numpy as np

from gensym.summation.multipole.accuracy import Allowance
from gensym.summation.multipole.basis import basis_size, economise
from gensym.summation.multipole.expansions import expand
from gensym.summation.problem import Problem
from gensym.support.checks import Array
from gensym.support.threads import parallel_map

# Core-nanoseconds to expand the kernel at one offset, by dimension, and for an operator's entry.
ATTEMPT, _ENTRY = {1: 5e4, 2: 1.5e5, 3: 3e6}, 10.0
# Limits on memory: the offsets of a level, by dimension, and the entries of all operators.
_MOST_KINDS, _MOST_ENTRIES = {1: 2**16, 2: 2**13, 3: 2**10}, 2**26


def translation_cost(size: Any) -> Any:
    """Core-nanoseconds for one pair of boxes, in a basis of this size."""
    return 40 + 2.0 * size + 0.05 * size**2


def usual_cost(dim: int, tol: float) -> float:
    """The cost of an average translation, before any operator is known."""
    return translation_cost(basis_size(dim, round(2 - 1.1 * math.log10(tol))))


def highest_degree(dim: int, tol: float) -> int:
    """Past this degree on a box, it is cheaper to halve the box."""
    degree = math.ceil(7 - 1.5 * math.log10(tol))
    return (2 * degree, degree, min(degree, 17))[dim - 1]


class Choice(NamedTuple):
    """Masks of a level's pairs: translated, still to be summed, and of those, fit to be split."""

    operators: dict[int, Array]
    degree: int
    far: Array
    left: Array
    hopeful: Array


class Translator:
    """Builds the operators of one sum, level by level. `typical` is the cost of using one."""

    def __init__(self, problem: Problem, diameter: float, gradient: bool) -> None:
        self._problem, self._gradient, self._room = problem, gradient, _MOST_ENTRIES
        self._allowance = Allowance(problem, diameter / problem.scale, gradient)
        tol = problem.tol / (100 if gradient else 1)
        self._highest = highest_degree(problem.dim, tol)
        self.typical = self._usual = usual_cost(problem.dim, tol)

    def choose(self, shapes: Array, kind: Array, direct: Array, width: float) -> Choice:
        """A pair's sorted offset is shapes[kind], and `direct` is its cost point by point."""
        dim, width = self._problem.dim, width / self._problem.scale
        wanted = ~self._allowance.negligible(shapes, width)
        totals = np.bincount(kind, direct, len(shapes)) * wanted
        tried = np.argsort(-totals, kind="stable")[: _MOST_KINDS[dim]]
        tried = tried[totals[tried] > ATTEMPT[dim]]
        errors = self._allowance.error(shapes[tried], width)
        found = expand(
            self._problem.code, shapes[tried], width, errors, self._gradient, self._highest
        )
        expansions = {i: one for i, one in zip(tried.tolist(), found, strict=True) if one}

        sizes = np.full(len(shapes), np.inf)
        sizes[list(expansions)] = [basis_size(dim, one.degree) for one in expansions.values()]
        costs = translation_cost(sizes)[kind]
        savings = np.bincount(kind, np.maximum(direct - costs, 0), len(shapes))
        built = tried[savings[tried] > _ENTRY * sizes[tried] ** 2]
        built = built[np.cumsum(sizes[built] ** 2) < self._room]
        self._room -= int((sizes[built] ** 2).sum())
        matrices = parallel_map(lambda i: economise(*expansions[i]), built.tolist())

        everything = np.arange(len(shapes))
        far = np.isin(everything, built)[kind] & (costs < direct)
        if far.any():  # the first offsets that converge are the dearest, and mislead
            self.typical = min(float(costs[far].mean()), self._usual)
        operators = dict(zip(built.tolist(), matrices, strict=True))
        degree = max((expansions[i].degree for i in built), default=0)
        hopeful = np.isin(everything, tried)[kind] & ~far
        return Choice(operators, degree, far, wanted[kind] & ~far, hopeful)
