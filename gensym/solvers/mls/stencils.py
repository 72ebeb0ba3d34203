"""The Backus–Gilbert generating functions Ψⱼ(x) = wⱼ·p(xⱼ − x)·λ, where Gλ = p(0)."""

from typing import Annotated, NamedTuple

import numpy as np

from gensym.models.constraints import POSITIVE
from gensym.models.field_types import Real
from gensym.models.polynomials import monomial_powers
from gensym.models.schema import Saved
from gensym.solvers.mls.neighborhoods import LANES
from gensym.support.checks import Array
from gensym.support.jit import inline, jit_sum


class Safeguards(NamedTuple):
    """What a local fit does where its sites barely determine the polynomial."""

    # A monomial is left out if this share of it, in squared norm, is all that is new.
    dependent: Annotated[float, Saved("dependent", Real(POSITIVE))]
    # It is left out too if the new part weighs less than this, to the power of its degree.
    negligible: Annotated[float, Saved("negligible", Real(POSITIVE))]
    # Below this share, the normal equations have lost digits that refinement must win back.
    doubtful: Annotated[float, Saved("doubtful", Real(POSITIVE))]
    # A degree is dropped if it inflates noise's variance by over inflation · growth^degree.
    inflation: Annotated[float, Saved("inflation", Real(POSITIVE))]
    growth: Annotated[float, Saved("growth", Real(POSITIVE))]
    # Weights are taken at no smaller squared distance, so that a singular one stays finite.
    least_square: Annotated[float, Saved("least_square", Real(POSITIVE))]


SAFEGUARDS = Safeguards(
    dependent=1e-12, negligible=1e-16, doubtful=1e-3, inflation=10.0, growth=1e3, least_square=1e-28
)


def monomial_recipe(dim: int, degree: int) -> Array:
    """For each monomial: an earlier one, the axis that multiplies it, and its own degree."""
    powers = monomial_powers(dim, degree)
    places = {tuple(row): place for place, row in enumerate(powers)}
    recipe = np.zeros((len(powers), 3), np.int64)
    for place, row in enumerate(powers[1:], 1):
        axis = np.flatnonzero(row)[-1]
        recipe[place] = places[tuple(row - (np.arange(dim) == axis))], axis, row.sum()
    return recipe


@jit_sum
def solve_stencils(
    columns: Array,
    points: Array,
    recipe: Array,
    safeguards: Safeguards,
    is_singular: bool,
    exact: Array,
    ends: Array,
    found: Array,
    scales: Array,
    weights: Array,
    slopes: Array,
    drifts: Array,
    out: Array,
    complete: Array,
) -> None:
    """Write to each row of `out` the stencils that give that row of `exact` for the monomials.

    These differentiate the local polynomial. If `drifts` is not empty, the rows must be the value
    and the gradient, and the gradient is then that of Ψⱼ itself, whose weights move with the point.

    The neighbourhoods are those of `find_neighbors`; `weights` and `slopes` hold w and w'/r for
    each neighbour. `complete` tells which points could use every monomial.
    """
    dim, terms, most = len(columns), len(recipe), 0
    for i in range(len(complete)):
        most = max(most, ends[i + 1] - ends[i] + LANES)
    offsets, stencil = np.zeros((dim, most)), np.zeros((2, most))
    basis, weighted = np.ones((terms, most)), np.zeros((terms, most))
    factor, solution = np.empty((terms, terms)), np.empty((1, terms))
    moving = len(drifts) > 0
    for i in range(len(complete)):
        start, count = np.uint64(ends[i]), np.uint64(ends[i + 1] - ends[i])
        padded, inverse = np.uint64((count + LANES - 1) // LANES * LANES), 1 / scales[i]
        for axis in range(np.uint64(dim)):
            x = points[i, axis]
            for j in range(count):
                offsets[axis, j] = (columns[axis, np.uint64(found[start + j])] - x) * inverse
        for j in range(padded):
            weighted[0, j] = stencil[0, j] = 0.0
        for j in range(count):
            weighted[0, j] = weights[start + j]
        for a in range(np.uint64(1), np.uint64(terms)):
            parent, along = np.uint64(recipe[a, 0]), np.uint64(recipe[a, 1])
            for j in range(padded):
                basis[a, j] = basis[parent, j] * offsets[along, j]
            for j in range(padded):
                weighted[a, j] = basis[a, j] * weighted[0, j]
        # At a site a singular weight is as good as infinite, and all others would seem negligible.
        heft = 0.0 if is_singular else np.inf
        for axis in range(dim if is_singular else 0):
            for j in range(count):
                heft += weighted[0, j] * offsets[axis, j] ** 2
        least = _factorise(basis, weighted, padded, recipe, safeguards, heft, factor, solution)
        complete[i] = least > 0
        # The derivative of Ψⱼ is ∂wⱼ·p·λ, corrected so that it differentiates polynomials.
        for output in range(np.uint64(len(out))):
            for j in range(count):
                out[output, start + j] = 0.0
            if output and moving:
                along = output - np.uint64(1)
                for j in range(count):
                    square = 0.0
                    for other in range(dim):
                        square += offsets[other, j] * offsets[other, j]
                    rate = offsets[along, j] * inverse + square * drifts[i, along]
                    out[output, start + j] = -slopes[start + j] * rate * stencil[0, j]
            for sweep in range(1 if least > safeguards.doubtful and not is_singular else 3):
                for a in range(np.uint64(terms)):
                    moment = 0.0
                    if (output and moving) or sweep:
                        for j in range(count):
                            moment += basis[a, j] * out[output, start + j]
                    wanted = exact[output, a]
                    for _ in range(recipe[a, 2] if wanted else 0):
                        wanted *= inverse
                    solution[0, a] = wanted - moment
                _substitute(factor, solution)
                for j in range(padded):
                    stencil[1, j] = 0.0
                for a in range(np.uint64(terms)):
                    multiplier = solution[0, a]
                    for j in range(padded):
                        stencil[1, j] += multiplier * basis[a, j]
                for j in range(count):
                    out[output, start + j] += weights[start + j] * stencil[1, j]
                if moving and not output:
                    for j in range(count):
                        stencil[0, j] += stencil[1, j]


@jit_sum
def _factorise(
    basis: Array,
    weighted: Array,
    count: int,
    recipe: Array,
    safeguards: Safeguards,
    heft: float,
    factor: Array,
    scratch: Array,
) -> float:
    """G = L·D·Lᵀ, with 1/D on the diagonal of `factor` and 0 there for a monomial left out.

    Returns the least share of a monomial that was new, or 0 if one was left out. What is
    negligible is measured against the sum of the weights, or `heft` if that is less.
    """
    terms = np.uint64(len(recipe))
    least, mass, variance = 1.0, 0.0, 0.0
    for a in range(terms):
        for b in range(a + np.uint64(1)):
            entry = 0.0
            for j in range(count):
                entry += weighted[a, j] * basis[b, j]
            factor[b, a] = entry
        whole = pivot = factor[a, a]
        shrunk = 1.0 if a == 0 else 0.0
        for b in range(a):  # the upper triangle keeps L·D
            entry = factor[b, a]
            for c in range(b):
                entry -= factor[c, a] * factor[b, c]
            factor[b, a], factor[a, b] = entry, entry * factor[b, b]
            pivot -= entry * factor[a, b]
            shrunk -= factor[a, b] * scratch[0, b]
        mass = whole if a == 0 else mass
        floor, limit = min(mass, heft) if a else 0.0, safeguards.inflation
        for _ in range(recipe[a, 2]):
            floor, limit = floor * safeguards.negligible, limit * safeguards.growth
        if pivot > safeguards.dependent * whole and pivot > floor:
            factor[a, a] = 1 / pivot
            least = min(least, pivot / whole)
        else:
            factor[a, a] = least = 0.0
        scratch[0, a] = shrunk
        # λ₀·Σw is the factor by which the fit so far inflates the variance of noise. It is huge
        # far from a small cluster, and then this degree and all above it are dropped.
        variance += shrunk * shrunk * factor[a, a] * mass
        if variance > limit:
            for b in range(terms):
                if recipe[b, 2] >= recipe[a, 2]:
                    for c in range(b + np.uint64(1)):
                        factor[b, c] = 0.0
            return 0.0
    return least


@inline
def _substitute(factor: Array, vector: Array) -> None:
    """Solve L·D·Lᵀ x = vector[0] in place."""
    terms, one = np.uint64(len(factor)), np.uint64(1)
    for a in range(terms):
        total = vector[0, a]
        for b in range(a):
            total -= factor[a, b] * vector[0, b]
        vector[0, a] = total
    for back in range(terms):
        row = terms - one - back
        total = vector[0, row] * factor[row, row]
        for b in range(row + one, terms):
            total -= factor[b, row] * vector[0, b]
        vector[0, row] = total
