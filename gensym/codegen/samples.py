"""The points at which a piece of a kernel is checked, and the error allowed at each."""

import math
from functools import cached_property

import numpy as np
import sympy as sp

from gensym.codegen.reference import Reference
from gensym.support.checks import Array
from gensym.symbolic.analysis.width import bulk
from gensym.symbolic.analysis.zeros import hiding_places

NEAREST, FARTHEST = 2.0**-120, 2.0**120

# Below this share of the peak a value counts as 0, even in a moment of high degree.
NEGLIGIBLE = 1e-45


class Samples:
    """True values of `expr` on [start, end), on every scale and close to both ends."""

    def __init__(self, expr: sp.Expr, start: float, end: float) -> None:
        self.start, self.end, self.truth = start, end, Reference(expr)
        self.xs = self.values = np.empty(0)
        self._add(np.outer(hiding_places(expr), 1 + np.append(0, _halvings(40, 1) * [[1], [-1]])))
        if end < math.inf:
            near = _halvings(50 if start else 122, 2)
            self._add(start + (end - start) * np.concatenate([near, 1 - _halvings(52, 2)]))
        else:
            self._add(start + np.geomspace(NEAREST, FARTHEST, 163))
        self.length = self._length()
        self._add(start + self.length * np.geomspace(2.0**-10, 2.0**10, 101))
        self._add(start + min(end - start, 4 * self.length) * (np.arange(48) + 0.382) / 48)
        self.peak = self._largest(0 if start else self.length / 64, 4 * self.length)
        self.local = np.array([self._largest(x / 1.25, 4 * x) for x in self.xs])

    def plateau(self, x: float) -> float:
        """The size against which an absolute error at x is judged."""
        return max(self.peak, self._largest(x / 1.25, max(4 * x, self.length)))

    @cached_property
    def _allowed(self) -> Array:
        allowed = 3e-15 * np.array([self.plateau(x) for x in self.xs])
        allowed = np.maximum(np.minimum(allowed, 1e-13 * self.local), 3e-15 * abs(self.values))
        return allowed + np.where(self.xs > self.length, NEGLIGIBLE * self.peak, 1e-300)

    def failures(self, got: Array) -> Array:
        """Where computed values have lost digits that the rounding of x does not explain."""
        error, allowed = abs(got - self.values), self._allowed
        failed = ~(error <= allowed)
        for i in np.flatnonzero(failed & np.isfinite(error)):
            wobble = abs(self.truth.at(self.xs[i], self.xs[i] * 2.0**-51) - self.values[i])
            # So far out, doubles are too sparse to follow an oscillation.
            lost = self.xs[i] > 2.0**40 * self.length and error[i] < 1e3 * self.local[i]
            failed[i] = not (lost or error[i] <= allowed[i] + 2 * wobble)
        return failed

    def faded(self) -> float:
        """The sample from which all values are negligible, or infinity."""
        large = np.flatnonzero(abs(self.values) > NEGLIGIBLE * self.peak)
        after = large[-1] + 1 if len(large) else 0
        if self.end < math.inf or after == len(self.xs):
            return math.inf
        return float(self.xs[after])

    def _length(self) -> float:
        """Where the integral gathers, if it gathers anywhere."""
        open_ends = 0 if self.start else 1, 9 if self.end == math.inf else 0
        otherwise = self.end if self.end < math.inf else max(self.start, 1.0)
        return bulk(self.xs, self.xs * self._sizes, open_ends) or otherwise

    def _largest(self, low: float, high: float) -> float:
        first, last = np.searchsorted(self.xs, [low, high], side="right")
        return float(self._sizes[first:last].max(initial=0))

    def _add(self, xs: Array) -> None:
        xs = np.setdiff1d(xs[(xs > self.start) & (xs < self.end)], self.xs)
        xs, values = np.append(self.xs, xs), np.append(self.values, self.truth(xs))
        order = np.argsort(xs)
        order = order[np.isfinite(values[order])]
        self.xs, self.values = xs[order], values[order]
        # A singularity at a knot must not set the scale for the rest of the piece.
        rim = 1e-3 * min(self.end - self.start, self.start or self.end, FARTHEST)
        inside = (self.xs < self.end - rim) & (self.xs > (self.start and self.start + rim))
        self._sizes = abs(self.values) * inside


def _halvings(most: int, step: int) -> Array:
    # Off the powers of 2, at which many formulas happen to be exact.
    return 0.93 * 2.0 ** -np.arange(1, most, step)
