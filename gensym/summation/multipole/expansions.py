"""The Taylor series of the kernel at the offset between two boxes, and how long it must be.

With t and s in [−1, 1]^dim, a pair of points differs by width·(offset + (t − s)/2). The emitted
recurrence gives the series in (t − s)/2, which is then checked against the kernel itself.
"""

import math
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from gensym.runtime.compiled import CompiledKernel
from gensym.summation.derivatives import directional_derivative
from gensym.summation.multipole.chebyshev_basis import basis_size, difference_powers
from gensym.support.checks import Array
from gensym.support.threads import parallel_map, spans

# Taylor degrees to try in turn, by dimension.
_ATTEMPTS = {1: (24, 64), 2: (24, 64), 3: (14, 28, 48)}
_BATCH_TERMS = 2**17
_ROUNDING = 4e-15


class BoxSeries(NamedTuple):
    """A Taylor series that is accurate on a pair of boxes, and the degree it shortens to."""

    taylor: Array
    degree: int


def expand(
    code: CompiledKernel, offsets: Array, width: float, errors: Array, order: int, highest: int
) -> list[BoxSeries | None]:
    """At each sorted offset, a series whose derivative of this order is accurate, or None."""
    dim = offsets.shape[1]
    found: list[BoxSeries | None] = [None] * len(offsets)
    nearest, farthest = distance_range(offsets, width)
    knots = np.array(code.knots)[:, None]
    waiting = np.flatnonzero(~((nearest < knots) & (knots < farthest)).any(axis=0))

    def attempt(task: tuple[Array, int]) -> Array:
        """Fill in `found`, and return the offsets for which a longer series may yet do."""
        batch, most = task
        centres = width * offsets[batch]
        with np.errstate(all="ignore"):
            powers, terms = code.taylor_terms(centres, most, width)
            misses, sizes = _remainders(code, centres, width, powers, terms, order)
            allowed = np.maximum(errors[batch] * width**order, _ROUNDING * sizes)
            enough = np.maximum(misses[:-1], misses[1:]) <= allowed  # twice: once may be luck
            hopeful = (misses[-2:].max(axis=0) < misses[most // 2 :][:2].max(axis=0)) & (
                misses[-1] < 0.1 * sizes
            )
        for i in np.flatnonzero(enough.any(axis=0)):
            length = int(enough[:, i].argmax()) + 2
            count, taylor = basis_size(dim, length - 1), np.zeros((length,) * dim)
            taylor[tuple(powers[:, :count])] = terms[:count, i]
            if (degree := _shortest(taylor, allowed[i], order, highest)) is not None:
                found[batch[i]] = BoxSeries(taylor, degree)
        return batch[hopeful & ~enough.any(axis=0)]

    for most in _ATTEMPTS[dim]:
        batches = spans(len(waiting), min(256, _BATCH_TERMS // basis_size(dim, most)))
        again = parallel_map(attempt, [(waiting[batch], most) for batch in batches])
        waiting = np.concatenate([waiting[:0], *again])
    return found


def distance_range(offsets: Array, width: float) -> tuple[Array, Array]:
    """The least and the greatest distance between two boxes, for non-negative offsets."""
    nearest = np.linalg.norm(np.maximum(offsets - 1, 0), axis=1)
    return width * nearest, width * np.linalg.norm(offsets + 1, axis=1)


def _remainders(
    code: CompiledKernel, centres: Array, width: float, powers: Array, terms: Array, order: int
) -> tuple[Array, Array]:
    """The error of the series cut at each degree, and the size of what it approximates.

    Both are the largest along rays to the corners, edges and faces of the cube of differences,
    for the derivative of this order along the ray.
    """
    dim, degrees = len(powers), np.arange(powers.max() + 1)
    rays = np.array([ray for ray in product((-1, 0, 1), repeat=dim) if any(ray)])
    steps = np.linspace(0, 1, 1 + 2 ** (7 - dim) // dim)[1:]
    monomials = ((ray[:, None] ** degrees)[:, p] for ray, p in zip(rays.T, powers, strict=True))
    signs = reduce(np.multiply, monomials)
    ends = [basis_size(dim, n) for n in degrees]
    along = np.array([signs[:, a:b] @ terms[a:b] for a, b in zip([0, *ends], ends, strict=False)])
    points = centres + width * steps[:, None, None, None] * rays[:, None]
    squares, strides = (points**2).sum(axis=-1), width * rays[:, None]
    products, lengths = (points * strides).sum(axis=-1), np.linalg.norm(strides, axis=-1)
    exact = directional_derivative(code, order, squares, products, lengths)
    falling = np.array([math.perm(n, order) for n in degrees])
    growth = falling[:, None] * steps ** (degrees[:, None] - order)
    sums = np.cumsum(growth[:, :, None, None] * along[:, None], axis=0)
    sizes = np.abs(exact).max(axis=(0, 1))
    return np.abs(sums - exact).max(axis=(1, 2)), np.where(np.isfinite(sizes), sizes, np.nan)


def _shortest(taylor: Array, allowed: float, order: int, highest: int) -> int | None:
    """The least degree in t whose dropped terms add up to at most `allowed`, for the worst s."""
    dim, size = taylor.ndim, min(len(taylor), highest + 5)
    at_sources, series = _at_sources()[: len(taylor), :, :size].reshape(len(taylor), -1), taylor
    for _ in range(dim):
        series = series.reshape(len(taylor), -1).T @ at_sources
    series = np.abs(series).reshape((3, size) * dim)
    series = series.transpose(*range(0, 2 * dim, 2), *range(1, 2 * dim, 2)).reshape(3**dim, -1)
    totals = reduce(np.add.outer, [np.arange(size)] * dim).reshape(-1, 1)
    # A derivative magnifies T_n by up to n², and the box is half a width from centre to edge.
    dropped = (totals > np.arange(highest + 1)) * (2.0 * totals**2) ** order
    fits = (series @ dropped).max(axis=0) <= allowed
    return int(fits.argmax()) if fits.any() else None


@cache
def _at_sources() -> Array:
    """The coefficients in t of ((t − s)/2)ⁿ, at s = −1, 0 and 1."""
    powers = difference_powers()
    return (powers @ chebvander([-1, 0, 1], len(powers) - 1).T).swapaxes(1, 2)
