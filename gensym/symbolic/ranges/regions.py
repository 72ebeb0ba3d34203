"""Finite unions of points and intervals on the positive line, whose ends are compared exactly."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import sympy as sp

from gensym.symbolic.analysis.constant_sign import sign
from gensym.symbolic.expression.unsupported import Unsupported


class Component(NamedTuple):
    """An interval or a point, and which of its ends belong to it."""

    low: sp.Expr
    high: sp.Expr
    has_low: bool = False
    has_high: bool = False

    @property
    def region(self) -> "Region":
        above = Region((self.low,), (False, self.has_low, True)) if self.low != 0 else ALL
        below = Region((self.high,), (True, self.has_high, False)) if self.high != sp.oo else ALL
        return above & below


@dataclass(frozen=True)
class Region:
    """A set of positive numbers.

    The rising `cuts` divide the line into cells: a gap, the first cut, the next gap, and so on.
    `cells` tells which of them belong to the set.
    """

    cuts: tuple[sp.Expr, ...]
    cells: tuple[bool, ...]

    def __bool__(self) -> bool:
        return any(self.cells)

    def __invert__(self) -> "Region":
        return Region(self.cuts, tuple(not cell for cell in self.cells))

    def __and__(self, other: "Region") -> "Region":
        return self._combined(other, and_)

    def __or__(self, other: "Region") -> "Region":
        return self._combined(other, or_)

    def __sub__(self, other: "Region") -> "Region":
        return self & ~other

    def __contains__(self, value: sp.Expr) -> bool:
        return bool(self & point(value))

    def components(self) -> Iterator[Component]:
        """Its connected parts, in rising order."""
        edges, cells = (sp.S.Zero, *self.cuts, sp.oo), (False, *self.cells, False)
        firsts = [k for k, cell in enumerate(self.cells) if cell and not cells[k]]
        lasts = [k for k, cell in enumerate(self.cells) if cell and not cells[k + 2]]
        for i, j in zip(firsts, lasts, strict=True):
            yield Component(edges[(i + 1) // 2], edges[j // 2 + 1], i % 2 == 1, j % 2 == 1)

    def shifted(self, amount: sp.Expr) -> "Region":
        """Its values plus a positive amount."""
        cuts = (amount, *(amount + cut for cut in self.cuts))
        return Region(cuts, (False, False, *self.cells)) | NONE

    def upwards(self) -> "Region":
        """The values that are at least as large as one of its own."""
        first = next(self.components(), None)
        return Component(first.low, sp.oo, first.has_low).region if first else NONE

    def downwards(self) -> "Region":
        last = next(reversed(list(self.components())), None)
        return Component(sp.S.Zero, last.high, has_high=last.has_high).region if last else NONE

    def _combined(self, other: "Region", keep: Callable[[bool, bool], bool]) -> "Region":
        cuts: list[sp.Expr] = []
        cells = [keep(self.cells[0], other.cells[0])]
        i = j = 0
        while i < len(self.cuts) or j < len(other.cuts):
            mine, theirs = (*self.cuts, sp.oo)[i], (*other.cuts, sp.oo)[j]
            order = compare(mine, theirs)
            di, dj = int(order <= 0), int(order >= 0)
            on = keep(self.cells[2 * i + di], other.cells[2 * j + dj])
            i, j = i + di, j + dj
            beyond = keep(self.cells[2 * i], other.cells[2 * j])
            if not cells[-1] == on == beyond:
                cuts.append(mine if di else theirs)
                cells += [on, beyond]
        return Region(tuple(cuts), tuple(cells))


ALL, NONE = Region((), (True,)), Region((), (False,))


def point(value: sp.Expr) -> Region:
    return Region((value,), (False, True, False))


def union(regions: Iterable[Region]) -> Region:
    return reduce(or_, regions, NONE)


def intersection(regions: Iterable[Region]) -> Region:
    """It asks for no more regions once it is empty."""
    common = ALL
    for region in regions:
        if not (common := common & region):
            break
    return common


def compare(x: sp.Expr, y: sp.Expr) -> int:
    if x == y or sp.oo in (x, y):
        return int(x == sp.oo) - int(y == sp.oo)
    if (found := sign(x - y)) is None:
        raise Unsupported(f"{x} cannot be told from {y}")
    return found


def inner_point(low: sp.Expr, high: sp.Expr) -> sp.Rational:
    """A number of few digits well inside an interval: 1 if it can be, so as to find its scale."""
    if low == 0 or high == sp.oo:
        if compare(low, sp.S.One) < 0 and compare(sp.S.One, high) < 0:
            return sp.S.One
        low, high = (high / 20, high / 2) if low == 0 else (2 * low, 10 * low)
    left, right = (sp.Rational(end.evalf(60)) for end in (low, high))
    middle, margin = (left + right) / 2, (right - left) / 4
    step = sp.Integer(10) ** len(str(int(right)))
    while margin > 0 and abs(middle - sp.floor(middle / step + sp.S.Half) * step) > margin:
        step /= 10
    found = sp.floor(middle / step + sp.S.Half) * step
    if compare(low, found) >= 0 or compare(found, high) >= 0:
        raise Unsupported("the interval is too narrow")
    return found
