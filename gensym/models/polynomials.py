"""The polynomial tail of an interpolant, in coordinates that keep it well conditioned."""

import math
from itertools import combinations_with_replacement
from typing import Annotated, NamedTuple

import numpy as np

from gensym.errors import warn
from gensym.geometry.ordering import bounding_box
from gensym.geometry.sites import principal_axes
from gensym.models.constraints import COLUMNS, DIM, Range, Size
from gensym.models.field_types import Integers, Reals
from gensym.models.metric import pull_back
from gensym.models.schema import Record, Saved
from gensym.operators import GRADIENT, Operator
from gensym.support import limits
from gensym.support.checks import Array

MONOMIALS = Size("monomials", 0, limits.TAIL_TERMS)
EXPONENTS = Range(0, limits.TAIL_TERMS - 1)
_RANK = Size("rank", 0, limits.DIMENSION)


class PolynomialBasis(NamedTuple):
    """The monomials z^powers of z = (x − origin) @ axes."""

    origin: Annotated[Array, Saved("origin", Reals(DIM))]
    axes: Annotated[Array, Saved("axes", Reals(DIM, _RANK))]
    powers: Annotated[Array, Saved("powers", Integers(MONOMIALS, _RANK, within=EXPONENTS))]

    @property
    def size(self) -> int:
        return len(self.powers)

    def values(self, points: Array) -> Array:
        """The monomials at the points: shape (n, size)."""
        return _monomials((points - self.origin) @ self.axes, self.powers)

    def evaluate(self, points: Array, operator: Operator) -> Array:
        """The operator on each monomial: shape (n, *operator.shape(dim), size)."""
        if not operator.order:
            return self.values(points)
        local, rank = (points - self.origin) @ self.axes, self.axes.shape[1]
        if not rank:
            return np.zeros((len(points), *operator.shape(len(self.axes)), self.size))
        orders = operator.multi_indices(rank)
        result = np.empty((len(points), len(orders), self.size))
        for component, order in enumerate(orders.tolist()):
            factors = [math.prod(map(math.perm, row, order)) for row in self.powers.tolist()]
            result[:, component] = factors * _monomials(local, np.maximum(self.powers - order, 0))
        result = operator.assemble(result, rank)
        return pull_back(result, self.axes.T, operator)


class PolynomialTail(NamedTuple):
    """One polynomial for each column of coefficients."""

    basis: Annotated[PolynomialBasis, Saved("basis", Record(PolynomialBasis))]
    coefficients: Annotated[Array, Saved("coefficients", Reals(MONOMIALS, COLUMNS))]

    def evaluate(self, points: Array, operator: Operator) -> Array:
        return self.basis.evaluate(points, operator) @ self.coefficients


def choose_tail(
    sites: Array, degree: int, *, quiet: bool = False, with_slopes: bool = False
) -> PolynomialBasis:
    """The polynomials up to `degree` that the sites can tell apart, with a warning if not all.

    They are told apart by their values, and if `with_slopes` by their gradients too.
    """
    origin, axes = principal_axes(sites)
    wanted = tail_size(sites.shape[1], degree)
    if with_slopes:  # these see the directions in which the sites are flat
        flat = np.linalg.qr(axes, mode="complete").Q[:, axes.shape[1] :]
        axes = np.hstack([axes, flat / (math.dist(*bounding_box(sites)) or 1.0)])
    tail = PolynomialBasis(origin, axes, monomial_powers(axes.shape[1], degree))
    if degree > 1:
        rows = tail.values(sites)
        if with_slopes:
            plain = tail._replace(origin=0 * origin, axes=np.eye(len(axes)))
            rows = np.vstack([rows, *plain.evaluate((sites - origin) @ axes, GRADIENT)])
        tail = tail._replace(powers=tail.powers[_independent(rows)])
    if tail.size < wanted and not quiet:
        warn(
            f"the sites are too few or too flat to determine a polynomial of degree {degree}: "
            f"the degree drops in some directions, leaving {tail.size} of {wanted} terms."
        )
    return tail


def tail_size(dim: int, degree: int) -> int:
    """The number of monomials up to `degree`, which must be within the limit."""
    size = math.comb(degree + dim, dim) if degree >= 0 else 0
    limits.check(size, limits.TAIL_TERMS, "the number of polynomial terms", "Lower the degree.")
    return size


def monomial_powers(dim: int, degree: int) -> Array:
    """The exponents (size, dim) of the monomials up to `degree`, lowest degree first."""
    powers = [
        [factors.count(axis) for axis in range(dim)]
        for total in range(degree + 1)
        for factors in combinations_with_replacement(range(dim), total)
    ]
    return np.array(powers, dtype=np.int64).reshape(len(powers), dim)


def _monomials(local: Array, powers: Array) -> Array:
    result = np.ones((len(powers), len(local)))
    for term, axis in zip(*np.nonzero(powers), strict=True):
        result[term] *= local[:, axis] ** int(powers[term, axis])
    return result.T


def _independent(columns: Array) -> list[int]:
    """The columns that are not combinations of earlier ones, by Gram–Schmidt."""
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    basis = triangle[:, :0]
    kept = []
    for index, column in enumerate(triangle.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        length = np.linalg.norm(rest)
        if length > 1e-9 * max(float(np.linalg.norm(column)), abs(triangle[0, 0])):
            basis = np.column_stack([basis, rest / length])
            kept.append(index)
    return kept
