"""Piecewise Chebyshev fits, by bisection. They are checked on samples, and prove nothing."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gensym.support.checks import Array


class Panel(NamedTuple):
    """Σ coefficients[k]·T_k(u), where u runs from −1 at `start` to 1 at `end`."""

    start: float
    end: float
    coefficients: Array
    passed: bool


@dataclass(frozen=True)
class Fitter:
    """Fits `function(x, steps)`, the values at x + steps. The sum is its to take, unrounded.

    `allowed(start, end, values)` is the error to accept on a panel with these values at its nodes.
    A panel passes if its series has died away, and if `evaluate(u, coefficients)` is within that
    error at u = `checks` and at the `known` points and values.
    """

    function: Callable[[float, Array], Array]
    allowed: Callable[[float, float, Array], float]
    degree: int
    extra_nodes: int = 0  # these average noise away
    checks: Array = field(default_factory=lambda: np.empty(0))
    known: tuple[Array, Array] = field(default_factory=lambda: (np.empty(0), np.empty(0)))
    evaluate: Callable[[Array, Array], Any] = chebyshev.chebval

    def panel(self, start: float, end: float) -> Panel:
        middle, half = (start + end) / 2, (end - start) / 2
        if half < 4 * math.ulp(middle):  # doubles cannot place a jump more closely
            return Panel(
                start, end, np.nan_to_num(self.function(start, np.array([half / 4]))), True
            )
        values = self.function(middle, half * nodes(self.degree + 1 + self.extra_nodes))
        if not np.isfinite(values).all():
            return Panel(start, end, np.zeros(1), False)
        allowed, series = self.allowed(start, end, values), interpolate(values)
        coefficients = chebyshev.chebtrim(series[: self.degree + 1], allowed / 16)
        if abs(series[-2:]).max() > 4 * allowed:
            return Panel(start, end, coefficients, False)
        # At its very ends a panel may meet a pole, or the next piece.
        checks = np.clip(middle + half * self.checks, start + half * 2.0**-46, end)
        checks = np.clip(checks, np.nextafter(start, end), np.nextafter(end, start))
        inside = (start < self.known[0]) & (self.known[0] < end)
        points = np.append(checks, self.known[0][inside])
        expected = np.append(self.function(0.0, checks), self.known[1][inside])
        errors = abs(self.evaluate((points - middle) / half, coefficients) - expected)
        return Panel(start, end, coefficients, not (errors > allowed).any())

    def cover(
        self, start: float, end: float, *, most: int, nearest: float, graded: bool = False
    ) -> list[Panel]:
        """Panels from `start` to `end`, each cut in two until it passes.

        Some are left failing if it would take more than `most`, or if they end below `nearest`.
        `graded` cuts close in on the origin faster, but miss a kink at a round number.
        """
        done: list[Panel] = []
        waiting = deque([(start, end)])
        while waiting:
            panel = self.panel(*waiting.popleft())
            if panel.passed or panel.end <= nearest or len(done) + len(waiting) + 1 >= most:
                done.append(panel)
            else:
                cut = _cut(panel.start, panel.end, graded)
                waiting += [(panel.start, cut), (cut, panel.end)]
        return sorted(done, key=lambda panel: panel.start)


@cache
def nodes(count: int) -> Array:
    """Chebyshev points of the first kind."""
    return chebyshev.chebpts1(count)


def interpolate(values: Array) -> Array:
    """The Chebyshev series that takes these values at `nodes(len(values))`."""
    transform = _transform(len(values))
    series = transform @ values
    # One step of refinement removes the transform's own rounding errors.
    return series + transform @ (values - chebyshev.chebval(nodes(len(values)), series))


@cache
def _transform(count: int) -> Array:
    return np.linalg.inv(chebyshev.chebvander(nodes(count), count - 1))


def _cut(start: float, end: float, graded: bool) -> float:
    if not graded:
        return (start + end) / 2
    if not start:
        return 4.0 ** math.floor(math.log2(end) / 2 - 0.5)
    if 8 * start < end:
        return 2.0 ** _roundest(math.log2(start), math.log2(end))
    return _roundest(start, end)


def _roundest(start: float, end: float) -> float:
    """The number of fewest bits in the middle half, so that kindred fits share their nodes."""
    quarter = (end - start) / 4
    step = 2.0 ** math.floor(math.log2(4 * quarter))
    while (cut := math.ceil((start + quarter) / step) * step) > end - quarter:
        step /= 2
    return cut
