"""Polynomials on a box, as products of Chebyshev polynomials in order of total degree.

In this basis a Taylor expansion can be cut far shorter than in powers (Lanczos's economisation).
A basis of lower degree is the start of one of higher degree, so truncation is slicing.
"""

import math
from functools import cache, lru_cache, reduce
from operator import mul

import numpy as np
from numpy.polynomial import chebyshev

from gensym.support.checks import Array

HIGHEST_TAYLOR_DEGREE = 64


def basis_size(dim: int, degree: int) -> int:
    return math.comb(degree + dim, dim)


@cache
def exponents(dim: int, degree: int) -> Array:
    """The degree along each axis, for each basis function."""
    if not dim:
        return np.zeros((1, 0), np.int64)
    rest, first = _extension(dim, degree)
    return np.column_stack([first, exponents(dim - 1, degree)[rest]])


@cache
def difference_powers() -> Array:
    """C[n, a, b], where ((t − s)/2)ⁿ = Σ C[n, a, b] T_a(t) T_b(s)."""
    size = HIGHEST_TAYLOR_DEGREE + 1
    times_x = _times_x(size)
    powers = np.zeros((size, size, size))
    powers[0, 0, 0] = 1
    for n in range(1, size):
        powers[n] = (times_x @ powers[n - 1] - powers[n - 1] @ times_x.T) / 2
    return powers


def economise(taylor: Array, degree: int) -> Array:
    """The matrix M[β, α] with Σ taylor[γ] ((t − s)/2)^γ ≈ Σ M[β, α] T_β(s) T_α(t)."""
    size = degree + 1
    powers = difference_powers()[: len(taylor), :size, :size].reshape(len(taylor), -1)
    matrix = taylor.reshape(-1, 1)
    for done in range(taylor.ndim):  # one axis at a time, from the last
        count = basis_size(done, degree)
        full = matrix.reshape(-1, len(taylor), count * count).swapaxes(1, 2) @ powers
        rest, first = _extension(done + 1, degree)
        sources, targets = rest * count * size**2 + first, rest * size**2 + first * size
        matrix = full.reshape(len(full), -1).take(sources[:, None] + targets, axis=1)
    return matrix[0]


@lru_cache(maxsize=2)
def child_shifts(dim: int, degree: int) -> list[Array]:
    """For each child, S[α, β] with the parent's T_α = Σ S[α, β] T_β on that child; it is exact."""
    identity, powers = np.eye(degree + 1), exponents(dim, degree)
    halves = []
    for side in (-1, 1):
        x = (_times_x(degree + 1) + side * identity) / 2
        rows = [identity[0], x[:, 0]]
        while len(rows) <= degree:
            rows.append(2 * x @ rows[-1] - rows[-2])
        halves.append(np.array(rows))
    return [
        reduce(mul, (halves[child >> axis & 1][p][:, p] for axis, p in enumerate(powers.T)))
        for child in range(2**dim)
    ]


@lru_cache(maxsize=2)
def derivatives(dim: int, degree: int) -> list[Array]:
    """For each axis, D[α, β] with ∂T_α = Σ D[α, β] T_β."""
    identity, powers = np.eye(degree + 1), exponents(dim, degree)
    along = chebyshev.chebder(np.eye(degree + 1, degree + 2), axis=1)
    return [
        reduce(mul, ((along if k == axis else identity)[p][:, p] for k, p in enumerate(powers.T)))
        for axis in range(dim)
    ]


def symmetries(offsets: Array, degree: int) -> tuple[Array, Array, Array]:
    """Reflections and swaps of axes that turn each offset into its sorted absolute value.

    Returns each offset's symmetry, and for each symmetry where a coefficient is, and its sign.
    """
    dim = offsets.shape[1]
    axes = np.argsort(-np.abs(offsets), axis=1, kind="stable")
    mirrored = np.take_along_axis(offsets < 0, axes, axis=1)
    kinds, which = np.unique(np.hstack([axes, mirrored]), axis=0, return_inverse=True)
    powers, strides = exponents(dim, degree), (degree + 1) ** np.arange(dim)
    position = np.zeros((degree + 1) ** dim, np.uint32)
    position[powers @ strides] = np.arange(len(powers))
    places = position[strides[kinds[:, :dim]] @ powers.T]
    return which.ravel(), places, 1.0 - 2 * (kinds[:, dim:] @ powers.T % 2)


@cache
def _extension(dim: int, degree: int) -> tuple[Array, ...]:
    """Each basis function as one of the later axes, and a degree along the first."""
    totals = exponents(dim - 1, degree).sum(axis=1)[:, None] + np.arange(degree + 1)
    order = np.argsort(totals.ravel(), kind="stable")[: basis_size(dim, degree)]
    return np.divmod(order, degree + 1)


def _times_x(size: int) -> Array:
    matrix = (np.eye(size, k=1) + np.eye(size, k=-1)) / 2
    matrix[1:2, 0] = 1
    return matrix
