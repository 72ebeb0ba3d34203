"""Many small interpolation problems of one size, assembled and solved together."""

import numpy as np

from gensym.kernel import compiled
from gensym.models.settings import Settings
from gensym.operators import VALUE
from gensym.support.checks import Array
from gensym.support.jit import jit

_ENTRIES = 2**19  # of the matrices in one batch
JITTER = 4e-15  # a trace of smoothing, at the level of rounding, steadies a very flat kernel


def batch_size(order: int) -> int:
    """How many problems with `order` unknowns to solve together."""
    return max(_ENTRIES // order**2, 1)


def solve_batch(
    settings: Settings,
    points: Array,
    diagonal: Array,
    polynomials: Array,
    damped: Array,
    values: Array,
) -> Array:
    """The kernel's and then the tail's coefficients, of shape (problems, n + terms, columns).

    `points` (problems, n, dim) are in units of the scale. A term of the tail that is `damped`
    (problems, terms) is drawn towards 0, and so need not be determined by the sites.
    """
    count, size, terms = polynomials.shape
    entries = pair_squares(points)
    compiled(settings.kernel).at_squares(VALUE, entries.ravel(), entries.ravel())
    matrices = np.empty((count, size + terms, size + terms))
    sizes = _border(
        entries, diagonal, np.ascontiguousarray(polynomials), damped, float(settings.sign), matrices
    )
    sides = np.zeros((count, size + terms, values.shape[2]))
    sides[:, :size] = values
    try:
        # The matrices are symmetric, and their transposes are already in LAPACK's order.
        solutions = np.linalg.solve(matrices.transpose(0, 2, 1), sides)
    except np.linalg.LinAlgError:
        solutions = np.linalg.pinv(matrices, hermitian=True) @ sides
    solutions[:, size:] *= sizes[:, None, None]
    return solutions


def pair_squares(points: Array) -> Array:
    """The squared distances among the points (problems, n, dim) of each problem."""
    count, size, _ = points.shape
    squares = np.empty((count, size, size))
    _squares(np.ascontiguousarray(points.transpose(0, 2, 1)), squares)
    return squares


@jit
def _squares(points: Array, out: Array) -> None:
    count, dim, size = points.shape
    for problem in range(count):
        for i in range(size):
            for j in range(size):
                out[problem, i, j] = 0.0
            for axis in range(dim):
                here = points[problem, axis, i]
                for j in range(size):
                    out[problem, i, j] += (points[problem, axis, j] - here) ** 2


@jit
def _border(
    entries: Array, diagonal: Array, polynomials: Array, damped: Array, sign: float, out: Array
) -> Array:
    """Fill the bordered matrices, and return the size of each, which multiplies its border."""
    count, size, terms = polynomials.shape
    sizes = np.empty(count)
    for problem in range(count):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(entries[problem, 0, j]))
        sizes[problem] = largest = largest if largest > 0 else 1.0
        for i in range(size):
            for j in range(size):
                out[problem, i, j] = entries[problem, i, j]
            out[problem, i, i] += diagonal[problem, i] + sign * JITTER * abs(entries[problem, i, i])
            for term in range(terms):
                entry = largest * polynomials[problem, i, term]
                out[problem, i, size + term] = out[problem, size + term, i] = entry
        for term in range(terms):
            for other in range(terms):
                out[problem, size + term, size + other] = 0.0
            if damped[problem, term]:
                out[problem, size + term, size + term] = -sign * 0.1 * largest
    return sizes
