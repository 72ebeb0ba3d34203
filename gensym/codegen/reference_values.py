"""The points at which a piece of a kernel is checked, and the error allowed at each."""

import math
from collections.abc import Iterable
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import sympy as sp

from gensym.codegen.rewriting import with_fewer_bessels
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.symbolic.analysis.balls import double_function
from gensym.symbolic.analysis.width import bulk
from gensym.symbolic.analysis.zero_search import hiding_places

NEAREST, FARTHEST = 2.0**-120, 2.0**120

# Below this share of the peak a value counts as 0, even in a moment of high degree.
NEGLIGIBLE = 1e-45

# Where there is no peak, errors are judged against this multiple of the values close by.
_HEADROOM = 256
# Closer than this to overflow, a sound formula may overflow on its way.
_LARGEST_CHECKED = 1e300


class Overflow(NamedTuple):
    """A stretch [start, end) on which the true `values`, at `xs`, round to ±infinity."""

    start: float
    end: float
    xs: Array
    values: Array


class ReferenceValues:
    """True values of `expr` on [start, end), on every scale and close to both ends.

    `xs` and `values` are the finite ones, and `length` and `peak` are their scales.
    """

    def __init__(self, expr: sp.Expr, start: float, end: float) -> None:
        self.start, self.end, self.at = start, end, double_function(with_fewer_bessels(expr))
        self._known: dict[float, float] = {}
        self._beside = cache(lambda x: self.at(x, x * 2.0**-51))  # every candidate asks again
        self._add(np.outer(hiding_places(expr), 1 + np.append(0, _halvings(40, 1) * [[1], [-1]])))
        if end < math.inf:
            near = _halvings(50 if start else 122, 2)
            self._add(start + (end - start) * np.concatenate([near, 1 - _halvings(52, 2)]))
        else:
            self._add(start + np.geomspace(NEAREST, FARTHEST, 163))
        self.length = self._length()
        self._add(start + self.length * np.geomspace(2.0**-10, 2.0**10, 101))
        self._add(start + min(end - start, 4 * self.length) * (np.arange(48) + 0.382) / 48)
        self.overflows = self._overflows()
        self.peak = self._largest(0 if start else self.length / 64, 4 * self.length)
        self.local = np.array([self._largest(x / 1.25, 4 * x) for x in self.xs])
        self._ceilings = self._ceilings_without_a_peak()
        if len(self._ceilings):
            self.peak = min(self.peak or math.inf, self._ceilings.min())

    def truth(self, xs: Iterable[float]) -> Array:
        """Rounded values; NaN where the formula has none."""
        return np.array([self.at(x) for x in xs], dtype=float)

    def plateau(self, x: float) -> float:
        """The size against which an absolute error at x is judged."""
        after = np.searchsorted(self.xs, x)
        ceiling = self._ceilings[max(after - 1, 0) : after + 1].min(initial=math.inf)
        return max(self.peak, min(ceiling, self._largest(x / 1.25, max(4 * x, self.length))))

    def failures(self, got: Array, excused: float = 0.0) -> Array:
        """Where the error exceeds what the rounding of x and an `excused` share explain."""
        error, allowed = abs(got - self.values), self._allowed + excused * abs(self.values)
        failed = ~(error <= allowed)
        for i in np.flatnonzero(failed & np.isfinite(error)):
            wobble = abs(self._beside(self.xs[i]) - self.values[i])
            # So far out, doubles are too sparse to follow an oscillation.
            lost = self.xs[i] > 2.0**40 * self.length and error[i] < 1e3 * self.local[i]
            failed[i] = not (lost or error[i] <= allowed[i] + 2 * wobble)
        return failed

    def faded(self) -> float:
        """The sample from which all values are negligible, or infinity."""
        large = (x for x, value in self._known.items() if abs(value) > NEGLIGIBLE * self.peak)
        beyond = self.xs[self.xs > max(large, default=0.0)]
        return float(beyond[0]) if self.end == math.inf and len(beyond) else math.inf

    @cached_property
    def _allowed(self) -> Array:
        allowed = 3e-15 * np.array([self.plateau(x) for x in self.xs])
        allowed = np.maximum(np.minimum(allowed, 1e-13 * self.local), 3e-15 * abs(self.values))
        return allowed + np.where(self.xs > self.length, NEGLIGIBLE * self.peak, 1e-300)

    def _length(self) -> float:
        """Where the integral gathers, if it gathers anywhere."""
        open_ends = 0 if self.start else 1, 9 if self.end == math.inf else 0
        otherwise = self.end if self.end < math.inf else max(self.start, 1.0)
        return bulk(self.xs, self.xs * self._sizes, open_ends) or otherwise

    def _largest(self, low: float, high: float) -> float:
        first, last = np.searchsorted(self.xs, [low, high], side="right")
        return float(self._sizes[first:last].max(initial=0))

    def _ceilings_without_a_peak(self) -> Array:
        """For values that grow without bound or overflow: the most that `plateau` may be at `xs`.

        Otherwise exp(100 r) would be judged at 0 by its size at 4.
        """
        grows = self.end == math.inf and self._sizes[-9:].max(initial=0) > 2 * self.peak
        if not len(self.xs) or not (grows or any(o.end > self.length / 64 for o in self.overflows)):
            return np.empty(0)
        # The lesser of the largest values to either side follows a slope, and bridges a zero.
        behind = [self._largest(x / 4, x) for x in self.xs]
        ahead = [self._largest(x * (1 - 2.0**-52), 4 * x) for x in self.xs]
        envelope = np.maximum(np.minimum(behind, ahead), abs(self.values))
        floor = min(1.0, self._largest(0.0, self.start + self.length / 64) or 1.0)
        return _HEADROOM * np.maximum(envelope, floor)

    def _overflows(self) -> list[Overflow]:
        points = sorted(x for x, value in self._known.items() if not math.isnan(value))
        runs = [list(xs) for _, xs in groupby(points, lambda x: math.isinf(self._known[x]))]
        found = []
        for i, xs in enumerate(runs):
            if math.isinf(self._known[xs[0]]):
                low = self._threshold(runs[i - 1][-1], xs[0]) if i else self.start
                high = self._threshold(runs[i + 1][0], xs[-1]) if i + 1 < len(runs) else self.end
                values = np.array([self._known[x] for x in xs])
                found.append(Overflow(low, high, np.array(xs), values))
        return found

    def _threshold(self, finite: float, infinite: float) -> float:
        """Where the values begin to overflow, by bisection, which yields more points to check."""
        passed = []
        while (middle := finite / 2 + infinite / 2) not in (finite, infinite):
            size = abs(self.at(middle))
            finite, infinite = (middle, infinite) if size < math.inf else (finite, middle)
            passed += [middle] if size < _LARGEST_CHECKED else []
        self._add(np.array(passed))
        return max(finite, infinite)

    def _add(self, xs: Array) -> None:
        new = set(xs[(xs > self.start) & (xs < self.end)].tolist()) - self._known.keys()
        self._known |= {x: self.at(x) for x in new}
        finite = sorted(point for point in self._known.items() if math.isfinite(point[1]))
        self.xs, self.values = np.array(finite).reshape(-1, 2).T.copy()
        # A singularity at a knot must not set the scale for the rest of the piece.
        rim = 1e-3 * min(self.end - self.start, self.start or self.end, FARTHEST)
        inside = (self.xs < self.end - rim) & (self.xs > (self.start and self.start + rim))
        self._sizes = abs(self.values) * inside


def _halvings(most: int, step: int) -> Array:
    # Off the powers of 2, at which many formulas happen to be exact.
    return 0.93 * 2.0 ** -np.arange(1, most, step)
