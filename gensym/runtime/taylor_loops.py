"""The two Taylor recurrences, compiled once for all kernels.

Each expands functions of y = ‖x + step·h‖² in h. If a′ expands the derivative of what a expands,

    |α| a[α] = Σ_ℓ (2 x_ℓ a′[α − e_ℓ] + 2 a′[α − 2e_ℓ]),

with x/step for x and step²·a′ for a′. That is the sum over ℓ of the equation for α_ℓ a[α].
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gensym.runtime.equation_tables import Stage
from gensym.support.checks import Array
from gensym.support.jit import inline, jit


class MultiIndices(NamedTuple):
    """A row for each α up to some degree, in order of degree."""

    places: Array  # where its coefficient is written
    degrees: Array  # |α|
    lower: Array  # the row of α − e_ℓ. One more row, which holds 0, stands for a negative index.


@register_jitable
def multi_indices(dim: int, degree: int) -> MultiIndices:
    """The places are those of a flat array of shape (degree + 1,) * dim."""
    count = 1
    for axis in range(1, dim + 1):
        count = count * (degree + axis) // axis
    lower = np.full((count + 1, dim), count, np.uint32)
    found = MultiIndices(np.zeros(count, np.int64), np.zeros(count, np.int64), lower)
    _list_indices(degree, found, np.zeros(dim, np.int64))
    return found


@register_jitable
def run_stage(
    stage: Stage, indices: MultiIndices, points: Array, seeds: Array, step: float, out: Array
) -> None:
    """Write out[place of α, point] = step^|α|·D^α Ψ/α!. `seeds` has a row for each point."""
    if stage.system.size:
        sums = np.zeros((len(indices.lower), len(stage.system) * stage.size))
        work = np.empty(stage.system.shape), np.empty(stage.size), sums
        _closed(stage.system, indices, points, seeds, step, work, out)
    else:
        series = np.empty((stage.slots, indices.degrees[-1] + 2))
        _chain(stage, indices, points, seeds, step, series, np.zeros((len(indices.lower), 1)), out)


@jit
def _list_indices(degree: int, indices: MultiIndices, shifts: Array) -> None:
    """Each α is β + e_ℓ, where ℓ is its first axis that is not 0. Such β head the degree below."""
    places, degrees, lower = indices
    first, row, dim = 0, 1, len(shifts)
    for n in range(1, degree + 1):
        start, stride = row, 1
        for axis in range(dim - 1, -1, -1):
            beta = first
            while beta < start and places[beta] < stride * (degree + 1):
                places[row], degrees[row] = places[beta] + stride, n
                for other in range(axis + 1, dim):
                    if lower[beta, other] < len(places):
                        lower[row, other] = lower[beta, other] + shifts[axis]
                lower[row, axis] = beta
                beta, row = beta + 1, row + 1
            shifts[axis], stride = row - beta, stride * (degree + 1)  # from β to β + e_ℓ
        first = start


@inline
def _neighbours(
    a: Array, column: int, points: Array, p: int, lower: Array, row: int
) -> tuple[float, float]:
    """Σ x_ℓ a[α − e_ℓ] and Σ a[α − 2e_ℓ], over the axes ℓ."""
    once = twice = 0.0
    for axis in range(points.shape[1]):
        once += points[p, axis] * a[lower[row, axis], column]
        twice += a[lower[lower[row, axis], axis], column]
    return once, twice


@jit
def _closed(
    system: Array,
    indices: MultiIndices,
    points: Array,
    seeds: Array,
    step: float,
    work: tuple[Array, Array, Array],
    out: Array,
) -> None:
    """The linear equations pᵢ·fᵢ′ = Σ qᵢⱼ·fⱼ give each fᵢ′[α] from the fⱼ[α].

    Column i of `sums` holds fᵢ′. The later ones hold the steps of Horner's rule on the equations.
    """
    (places, degrees, lower), (about, a, sums) = indices, work
    levels, size, twice_over_step = len(system), len(a), 2 / step
    for p in range(len(points)):
        y = 0.0
        for axis in range(points.shape[1]):
            y += points[p, axis] ** 2
        for i in range(size):  # the same polynomials, about this y and in units of step²
            for j in range(size + 1):
                for n in range(levels):
                    about[n, i, j] = system[n, i, j] * (step * step if j else 1.0)
                for n in range(levels - 1):
                    for m in range(levels - 1, n, -1):
                        about[m - 1, i, j] += y * about[m, i, j]
                        about[m, i, j] *= step * step
            a[i] = seeds[p, i]
        for row in range(len(places)):
            for i in range(size if row else 0):
                once, twice = _neighbours(sums, i, points, p, lower, row)
                a[i] = (twice_over_step * once + 2 * twice) / degrees[row]
            for i in range(size):
                for n in range(levels):
                    right = 0.0
                    for j in range(size):
                        right += about[n, i, j + 1] * a[j]
                    if n + 1 < levels:
                        once, twice = _neighbours(sums, (n + 1) * size + i, points, p, lower, row)
                        right += twice_over_step * once + twice
                    if n:
                        sums[row, n * size + i] = right - about[n, i, 0] * sums[row, i]
                    else:
                        sums[row, i] = right / about[0, i, 0]
            out[places[row], p] = a[0]


@jit
def _chain(
    stage: Stage,
    indices: MultiIndices,
    points: Array,
    seeds: Array,
    step: float,
    u: Array,
    a: Array,
    out: Array,
) -> None:
    """Arithmetic on series in y gives each g⁽ᵐ⁾(y), and g⁽ᵐ⁾ is then expanded from g⁽ᵐ⁺¹⁾."""
    (places, degrees, lower), size = indices, stage.size
    degree, twice_over_step = degrees[-1], 2 / step
    for p in range(len(points)):
        for k in range(len(u)):
            for n in range(degree + 2):
                u[k, n] = 0.0
        u[0, 0], u[1, 1] = 1.0, step * step
        for axis in range(points.shape[1]):
            u[1, 0] += points[p, axis] ** 2
        for i in range(1, size):
            u[2 + i, 0] = seeds[p, i]
        for n in range(degree + 1):  # term n of each sum and product, then term n + 1 of each part
            for s in range(len(stage.steps)):
                k, i, j = stage.steps[s, 0], stage.steps[s, 1], stage.steps[s, 2]
                total = 0.0
                for m in range(n + 1 if j else 1):
                    total += u[i, n - m] * u[j, m]
                u[k, n] += stage.factors[s] * total
            for i in range(1, size):
                u[2 + i, n + 1] = u[2 + size + i, n] * step * step / (n + 1)
        count = 0
        for m in range(degree, -1, -1):
            while count < len(places) and degrees[count] <= degree - m:
                count += 1
            for row in range(count - 1, 0, -1):  # downwards, so that lower rows still hold m + 1
                once, twice = _neighbours(a, 0, points, p, lower, row)
                a[row, 0] = (m + 1) * (twice_over_step * once + 2 * twice) / degrees[row]
            a[0, 0] = u[2 + size, m]
        for row in range(len(places)):
            out[places[row], p] = a[row, 0]
