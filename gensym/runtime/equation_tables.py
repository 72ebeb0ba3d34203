"""A module's differential equations, turned into the arrays that the shared recurrences run on.

The equations are Python functions of y = r². Run once on `_Recorded` values, they leave a list of
their sums and products. So nothing but the seeds is compiled for each kernel.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gensym.support.checks import Array


class Stage(NamedTuple):
    """The recurrence for start < r < end, on `size` functions.

    A closed one has a `system`, whose [n, i] holds the yⁿ of pᵢ, qᵢ₀, qᵢ₁, ...
    A chain has `steps` (k, i, j), each of which adds factor·u[i]·u[j] to u[k]. The slots u hold
    1, y and the functions; then the first function and the others' derivatives; then the rest.
    """

    start: float
    end: float
    size: int
    system: Array
    steps: Array
    factors: Array
    slots: int


class Closed(NamedTuple):
    """`equations(y, a, b, ...)` gives a′, b′, ..., each as Σⱼ qᵢⱼ(y)·fⱼ or as that over pᵢ(y)."""

    start: float
    end: float
    equations: Callable[..., Any]

    def stage(self) -> Stage:
        size = self.equations.__code__.co_argcount - 1
        tape = _Tape(2 + size)
        slopes = self.equations(*(_Recorded(tape, slot) for slot in range(1, 2 + size)))
        quotients = [slope if isinstance(slope, tuple) else (slope, 1) for slope in slopes]
        slots = [(tape.slot(top), tape.slot(bottom)) for top, bottom in quotients]
        # The equations are linear, so column j is what they give when only fⱼ is not 0.
        columns = [tape.polynomials(unit) for unit in np.eye(size)]
        rows = [[columns[0][bottom], *(u[top] for u in columns)] for top, bottom in slots]
        system = np.zeros((max(len(q) for row in rows for q in row), size, size + 1))
        for i, j in np.ndindex(size, size + 1):
            system[: len(rows[i][j]), i, j] = rows[i][j]
        no_steps = np.zeros((0, 3), np.int64), np.zeros(0), 0
        return Stage(float(self.start), float(self.end), size, system, *no_steps)


class Chain(NamedTuple):
    """`equations(y, b, c, ...)` gives a, b′, c′, ..., each as a polynomial in its arguments."""

    start: float
    end: float
    equations: Callable[..., Any]

    def stage(self) -> Stage:
        size = self.equations.__code__.co_argcount
        tape = _Tape(2 + 2 * size)
        results = self.equations(*(_Recorded(tape, slot) for slot in (1, *range(3, 2 + size))))
        for slot, result in enumerate(results, 2 + size):
            tape.steps.append((slot, tape.slot(result), 0, 1.0))
        steps = np.array([step[:3] for step in tape.steps], np.int64)
        factors = np.array([step[3] for step in tape.steps], np.float64)
        span, no_system = (float(self.start), float(self.end)), np.zeros((0, 0, 0))
        return Stage(*span, size, no_system, steps, factors, tape.count)


class Series(NamedTuple):
    """Ψ = Σ coefficients[n]·yⁿ, for r ≤ radius."""

    radius: float
    coefficients: Sequence[float]

    def stage(self) -> Stage:
        def horner(y: _Recorded) -> list[Any]:
            total: Any = self.coefficients[-1]
            for coefficient in reversed(self.coefficients[:-1]):
                total = total * y + coefficient
            return [total]

        return Chain(-math.inf, math.nextafter(self.radius, math.inf), horner).stage()


class _Tape:
    """Steps (k, i, j, factor), as in `Stage`."""

    def __init__(self, reserved: int) -> None:
        self.steps: list[tuple[int, int, int, float]] = []
        self.count = reserved  # of slots
        self._known: dict[tuple[tuple[int, int, float], ...], int] = {}

    def record(self, *terms: tuple[int, int, float]) -> _Recorded:
        """The sum of factor·u[i]·u[j] over the terms (i, j, factor)."""
        if terms not in self._known:
            self._known[terms], self.count = self.count, self.count + 1
            self.steps += [(self._known[terms], *term) for term in terms]
        return _Recorded(self, self._known[terms])

    def slot(self, item: _Recorded | float) -> int:
        return (item if isinstance(item, _Recorded) else self.record((0, 0, item))).slot

    def polynomials(self, functions: Array) -> list[Array]:
        """The coefficients in y of every slot, if the functions are these constants."""
        u = [np.ones(1), np.array([0.0, 1.0]), *functions[:, None]]
        u += [np.zeros(1)] * (self.count - len(u))
        for k, i, j, factor in self.steps:
            u[k] = np.polynomial.polynomial.polyadd(u[k], factor * np.convolve(u[i], u[j]))
        return u


class _Recorded:
    """A function of y, whose arithmetic is written on a tape."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the operation to this class

    def __init__(self, tape: _Tape, slot: int) -> None:
        self.tape, self.slot = tape, slot

    def __add__(self, other: _Recorded | float) -> _Recorded:
        return self.tape.record((self.slot, 0, 1.0), (self.tape.slot(other), 0, 1.0))

    def __mul__(self, other: _Recorded | float) -> _Recorded:
        if isinstance(other, _Recorded):
            return self.tape.record((self.slot, other.slot, 1.0))
        return self.tape.record((self.slot, 0, other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Recorded:
        return self * -1.0

    def __sub__(self, other: _Recorded | float) -> _Recorded:
        return self + -other

    def __rsub__(self, other: float) -> _Recorded:
        return -self + other

    def __pow__(self, n: int) -> _Recorded:
        return self if n == 1 else self ** (n // 2) * self ** (n - n // 2)

    def __truediv__(self, other: _Recorded | float) -> _Recorded | tuple[_Recorded, _Recorded]:
        """Only the last operation of a closed equation may divide by a function."""
        return (self, other) if isinstance(other, _Recorded) else self * (1 / other)
