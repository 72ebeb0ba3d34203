"""A kernel's Taylor coefficients: which recurrence serves a point, and where none does."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gensym.runtime.equation_tables import Chain, Closed, Series, Stage
from gensym.runtime.taylor_loops import multi_indices, run_stage
from gensym.support.checks import Array
from gensym.support.jit import inline, jit, jit_for
from gensym.support.lazy import cached_property

_MOST_CANCELLATION = 1e7


class Rules(NamedTuple):
    """A `TaylorRecurrence` as data that compiled code can hold."""

    stages: tuple[Stage, ...]
    seed_count: int
    knots: Array
    support: float
    smoothness: float


class TaylorRecurrence:
    """A kernel's equations, piece by piece, or the `refusal` that says why it has none.

    `seeds(r, f)` writes to f the values of the functions that they expand, Ψ first.
    """

    def __init__(
        self,
        seeds: Callable[[float, Array], None],
        pieces: Sequence[Closed | Chain | Series] = (),
        *,
        knots: Sequence[float] = (),
        support: float = math.inf,
        smoothness: float = math.inf,
        refusal: str = "",
    ) -> None:
        self.seeds, self.pieces = seeds, pieces
        self.refusal = refusal and f"the kernel has no Taylor coefficients: {refusal}."
        self.knots, self.support, self.smoothness = knots, support, smoothness

    @cached_property
    def rules(self) -> Rules:
        # numba cannot loop over an empty tuple.
        stages = tuple(piece.stage() for piece in self.pieces or [Series(0.0, [math.nan])])
        seed_count, knots = max(stage.size for stage in stages), np.array(self.knots, np.float64)
        limits = float(self.support), float(self.smoothness)
        return Rules(stages, seed_count, knots, *limits)

    @cached_property
    def sow(self) -> Callable[[Array, Array], None]:
        """The loop that fills a row of seeds for each distance."""
        seeds = self.seeds

        @jit_for(seeds)
        def sow(radii: Array, out: Array) -> None:
            for i in range(len(radii)):
                seeds(radii[i], out[i])

        return sow

    @np.errstate(all="ignore")
    def coefficients(self, x: Array, dim: int, degree: int) -> Array:
        """a[α] = D^α Ψ(x)/α! for |α| ≤ degree."""
        if self.refusal:
            raise ValueError(self.refusal)
        radii = np.array([math.hypot(*x), np.sqrt((x**2).sum())])
        point = np.array(x, np.float64)
        flat = _flat_coefficients(self.rules, point, dim, degree, radii, self._seeds_at(radii))
        return flat.reshape((degree + 1,) * dim)

    def terms(self, points: Array, degree: int, step: float) -> tuple[Array, Array]:
        """The multi-indices α as columns, and step^|α|·D^α Ψ/α! at each point, or else NaN."""
        dim, r = points.shape[1], np.sqrt((points**2).sum(axis=1))
        indices = multi_indices(dim, degree)
        powers = np.array(np.unravel_index(indices.places, (degree + 1,) * dim))
        count = len(indices.places)
        indices = indices._replace(places=np.arange(count))
        terms = np.tile(np.where(r > self.support, 0.0, np.nan), (count, 1))
        smooth = (r > 0) | (degree <= self.smoothness)
        for stage in self.rules.stages:
            if (inside := (stage.start < r) & (r < stage.end) & smooth).any():
                chosen, out = np.array(points[inside], np.float64), np.empty((count, inside.sum()))
                run_stage(stage, indices, chosen, self._seeds_at(r[inside]), float(step), out)
                terms[:, inside] = out
        return powers, terms

    def _seeds_at(self, radii: Array) -> Array:
        out = np.empty((len(radii), self.rules.seed_count))
        self.sow(radii, out)
        return out


class TaylorError(ValueError):
    """Compiled code cannot format a number, so it hands over the parts of the message."""

    def __init__(self, message: str, *parts: object) -> None:
        super().__init__(message.format(*parts))


class CancellationError(TaylorError):
    """The coefficients exist, but the recurrence would lose their digits."""


def _flat_coefficients(
    rules: Rules, x: Array, dim: int, degree: int, radii: Array, seeds: Array
) -> Array:
    """a[α] in C order.

    `radii` holds ‖x‖ and then √y, which may have underflowed or overflowed, and `seeds` a row
    for each.
    """
    r, root = radii[0], radii[1]
    _check_point(rules.knots, rules.smoothness, x, dim, degree, r, root)
    a, found = np.zeros(((degree + 1) ** dim, 1)), root > rules.support or degree == 0
    if not found and (root > 0 or degree <= rules.smoothness):
        for stage in rules.stages:
            if stage.start < root < stage.end:
                run_stage(stage, multi_indices(dim, degree), x.reshape(1, dim), seeds[1:], 1.0, a)
                found = True
                if dim == 1 and rules.smoothness < math.inf and root > 0:
                    _check_digits(stage, x, degree, seeds[1:], a)
    a[0, 0] = seeds[0, 0]
    if found and np.isfinite(a).all():
        return a
    if r < 1 or seeds[0, 0]:  # or else the kernel has underflowed
        raise TaylorError("the Taylor coefficients at r = {:g} overflow. Lower the degree.", r)
    return np.zeros(a.shape)


# Python runs the function above as it is, and so waits only for the recurrence that it needs.
compiled_coefficients = jit(_flat_coefficients)


@register_jitable
def _check_point(
    knots: Array, smoothness: float, x: Array, dim: int, degree: int, r: float, root: float
) -> None:
    if degree < 0:
        raise TaylorError("degree must be at least 0, not {}", degree)
    if len(x) != dim:
        raise TaylorError("x has shape (1, {}), but must have shape (n, {})", len(x), dim)
    for coordinate in x:
        if not math.isfinite(coordinate):
            raise TaylorError("x has a NaN or an infinity")
    if r == 0 and degree > smoothness:
        raise TaylorError("the kernel is not smooth enough at the origin for degree {}.", degree)
    for knot in knots:
        if degree and (r == knot or root == knot):
            message = "the kernel is not smooth at its knot r = {:g}. Move the point off it."
            raise TaylorError(message, knot)


@register_jitable
def _check_digits(stage: Stage, x: Array, degree: int, seeds: Array, a: Array) -> None:
    """Near a rough origin the terms in y grow like r^−degree, and on a line they cancel.

    In the plane they do not, so its largest coefficient is the size that rounding is relative to.
    """
    point, in_plane = np.zeros((1, 2)), np.zeros(((degree + 1) ** 2, 1))
    point[0, 0] = x[0]
    run_stage(stage, multi_indices(2, degree), point, seeds, 1.0, in_plane)
    if not np.abs(in_plane).max() <= _MOST_CANCELLATION * np.abs(a).max():
        raise CancellationError(
            "at r = {:g}, so close to a rough origin, the Taylor coefficients lose their digits. "
            "Lower the degree, or use Kernel.taylor.",
            abs(x[0]),
        )


@inline
def bessel_k(order: float, z: float) -> float:
    """∫ exp(−z·cosh t)·cosh(order·t) dt, where the trapezoidal rule is exact to rounding."""
    width = np.arccosh(1 + (60 + 6 * abs(order)) / z) / 1023
    total = np.exp(-z) / 2
    for n in range(1, 1024):
        total += np.exp(-z * np.cosh(n * width)) * np.cosh(order * n * width)
    return total * width
