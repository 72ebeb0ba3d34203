"""Functions together with their first and second derivatives, and the rules that combine them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from gensym.operators import Operator, derivatives_of_order
from gensym.support.checks import Array


class Jet:
    """Columns of functions at n points: `jet[k]` holds their k-th derivatives, up to `order`.

    The shapes are (n, m), (n, dim, m) and (n, dim, dim, m). Arithmetic follows the product and
    quotient rules. A number or an array (n, m) is a constant, and one column serves for all.
    """

    def __init__(self, parts: Iterable[Array]) -> None:
        self.parts = list(parts)

    @classmethod
    def of(cls, evaluate: Callable[[Operator], Array], order: int) -> "Jet":
        return cls(evaluate(derivatives_of_order(k)) for k in range(order + 1))

    @classmethod
    def coordinates(cls, points: Array, order: int) -> "Jet":
        """The functions x₁, x₂, ..., one in each column."""
        count, dim = points.shape
        parts = enumerate([points, np.eye(dim), np.zeros(1)][: order + 1])
        return cls(np.broadcast_to(part, (count, *(dim,) * (k + 1))) for k, part in parts)

    @classmethod
    def radial(
        cls, factors: Sequence[Array], offsets: Iterable[Array], add: Callable[[Array], Array]
    ) -> "Jet":
        """Sums of radial functions φ, from the `factors` (1/r · d/dr)ᵏ φ for each k to the order.

        These and the `offsets` along each axis have the shape (n, terms). `add` is linear, and
        takes that shape to (n, m).
        """
        parts = [add(factors[0])]
        if len(factors) > 1:
            offsets = list(offsets)
            parts.append(np.stack([add(factors[1] * x) for x in offsets], axis=1))
        if len(factors) > 2:
            rows = [[add(factors[2] * (x * y)) for x in offsets] for y in offsets]
            identity = np.eye(len(rows))[..., None]
            parts.append(np.moveaxis(np.array(rows), 2, 0) + identity * _spread(add(factors[1]), 2))
        return cls(parts)

    @property
    def order(self) -> int:
        return len(self.parts) - 1

    def __getitem__(self, order: int) -> Array:
        return self.parts[order]

    def map(self, linear: Callable[..., Array], *others: "Jet") -> "Jet":
        """Apply a linear function of the rows or the columns to each order."""
        return Jet(map(linear, self.parts, *(other.parts for other in others)))

    def at(self, rows: Array) -> "Jet":
        return self.map(lambda part: part[rows])

    def put(self, rows: Array, other: "Jet") -> None:
        for part, new in zip(self.parts, other.parts, strict=True):
            part[rows] = new

    def columns(self, start: int | None, stop: int | None = None) -> "Jet":
        return self.map(lambda part: part[..., start:stop])

    def beside(self, other: "Jet") -> "Jet":
        """These columns, and then the other's."""
        return self.map(lambda *parts: np.concatenate(parts, axis=-1), other)

    def where(self, kept: Array, other: "Jet") -> "Jet":
        """This function where `kept` (n, m) holds, and the other elsewhere."""
        return Jet(np.where(_spread(kept, k), self[k], other[k]) for k in range(self.order + 1))

    def __add__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return self.map(np.add, other)
        return Jet([self[0] + other, *self.parts[1:]])

    def __sub__(self, other: Any) -> "Jet":
        return self.map(np.subtract, other) if isinstance(other, Jet) else self + -other

    def __rsub__(self, other: float) -> "Jet":
        return self.map(np.negative) + other

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(part * _spread(other, k) for k, part in enumerate(self.parts))
        parts = (self * other[0]).parts
        for k in range(1, len(parts)):
            parts[k] += _leibniz(self.parts, other, k)
        return Jet(parts)

    def __truediv__(self, other: "Jet") -> "Jet":
        parts = [self[0] / other[0]]
        for k in range(1, len(self.parts)):
            parts.append((self[k] - _leibniz(parts, other, k)) / _spread(other[0], k))
        return Jet(parts)

    def compose(self, *outer: Any) -> "Jet":
        """f of each column, given f, f′ and f″ at the values, as far as the order needs them."""
        parts = [outer[0], *(self[k] * _spread(outer[1], k) for k in range(1, len(self.parts)))]
        if self.order > 1:
            parts[2] += _outer(self[1] * _spread(outer[2], 1), self[1])
        return Jet(parts)

    def in_units(self, units: Array) -> "Jet":
        """From derivatives in x / units, for `units` (n, 1), to those in x."""
        return Jet(part / _spread(units**k, k) if k else part for k, part in enumerate(self.parts))

    def chain(self, inner: "Jet") -> "Jet":
        """From derivatives in the columns of `inner`, to those in its own variables."""
        parts = self.parts[:1]
        if self.order:
            parts.append(inner[1] @ self[1])
        if self.order > 1:
            turned = inner[1][:, None] @ (inner[1][:, None] @ self[2]).swapaxes(1, 2)
            parts.append(turned + inner[2] @ self[1][:, None])
        return Jet(parts)


def _leibniz(a: Sequence[Array], b: Jet, order: int) -> Array:
    """The terms of a product's derivative in which `b` is differentiated."""
    terms = _spread(a[0], order) * b[order]
    return terms if order == 1 else terms + (_outer(a[1], b[1]) + _outer(b[1], a[1]))


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None]


def _spread(values: Any, order: int) -> Any:
    """Values (n, m), with an axis of length 1 for each of a derivative's."""
    return np.expand_dims(values, tuple(range(1, order + 1))) if np.ndim(values) > 1 else values
