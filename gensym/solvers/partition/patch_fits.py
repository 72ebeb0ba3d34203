"""The interpolants of the patches: fitting them all, and evaluating them at given points."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from gensym.geometry.sites import Distinct
from gensym.kernel import Kernel, compiled
from gensym.models.constraints import CENTERS, COLUMNS, DIM, POSITIVE, Size
from gensym.models.field_types import Integers, Reals
from gensym.models.jet import Jet
from gensym.models.polynomials import EXPONENTS, MONOMIALS, PolynomialBasis, monomial_powers
from gensym.models.schema import Saved
from gensym.models.settings import Settings
from gensym.operators import Operator, derivatives_of_order
from gensym.solvers.batches import JITTER, batch_size, solve_batch
from gensym.summation.reach import values_at
from gensym.support import limits, progress
from gensym.support.blas import one_blas_thread
from gensym.support.checks import Array
from gensym.support.jit import jit, jit_sum
from gensym.support.threads import parallel_map, spans

_NARROWINGS = 12
PATCHES = Size("patches")
MEMBERS = Size("members", most=4 * limits.TAIL_TERMS)
_UNKNOWNS = Size("unknowns")  # members + monomials


class PatchFits(NamedTuple):
    """One row for each patch, whose tail is a polynomial in (x − middle) / reach."""

    members: Annotated[
        Array, Saved("members", Integers(PATCHES, MEMBERS, within=CENTERS, dtype=np.int32))
    ]
    middles: Annotated[Array, Saved("middles", Reals(PATCHES, DIM))]
    # The half-side of a cube about the middle that holds the sites and the cell.
    reaches: Annotated[Array, Saved("reaches", Reals(PATCHES, within=POSITIVE))]
    scales: Annotated[Array, Saved("scales", Reals(PATCHES, within=POSITIVE))]
    coefficients: Annotated[Array, Saved("coefficients", Reals(PATCHES, COLUMNS, _UNKNOWNS))]
    powers: Annotated[Array, Saved("powers", Integers(MONOMIALS, DIM, within=EXPONENTS))]

    def evaluate(
        self, k: Kernel, sites: Array, patches: Array, points: Array, operator: Operator
    ) -> Jet:
        """Each patch's derivatives at its point, of every order up to the operator's."""
        order, tail = operator.order, _plain_tail(self.powers)
        points, local, levelling = self.levelled(patches, points, order)
        squares = member_squares(sites, self.members, self.scales, patches, points)
        factors = [np.empty_like(squares) for _ in range(order)] + [squares]
        for n, out in enumerate(factors):
            compiled(k).at_squares(derivatives_of_order(n), squares.ravel(), out.ravel())
        scales, size = self.scales[patches, None], self.members.shape[1]
        offsets = self.offsets(sites, patches, points, scales)
        kernels = Jet.radial(factors, offsets, partial(combine, self.coefficients, patches))
        terms = self.coefficients[patches, :, size:]
        monomials = Jet.of(partial(tail.evaluate, local), order)
        polynomials = monomials.map(lambda part: np.einsum("p...t,pct->p...c", part, terms))
        total = kernels.in_units(scales) + polynomials.in_units(self.reaches[patches, None])
        return total.chain(levelling) if levelling else total

    def offsets(self, sites: Array, patches: Array, points: Array, units: Array) -> Iterator[Array]:
        """Along each axis, each point less the members of its patch, in its own unit."""
        members = self.members[patches]
        for x, column in zip(points.T, sites.T, strict=True):
            yield (x[:, None] - column[members]) * (1 / units)

    def levelled(
        self, patches: Array, points: Array, order: int
    ) -> tuple[Array, Array, Jet | None]:
        """Where each patch is evaluated for its point; that in reaches; and its jet, if any moves.

        Beyond its reach a patch levels off, since so few sites say nothing of points far away.
        """
        middles, reaches = self.middles.take(patches, axis=0), self.reaches[patches, None]
        local = (points - middles) / reaches
        if abs(local).max() <= 1:
            return points, local, None
        bend, sign = np.tanh(np.maximum(abs(local) - 1, 0)), np.sign(local)
        local, slopes = np.where(bend, sign * (1 + bend), local), 1 - bend**2
        moved = np.where(bend, middles + local * reaches, points)
        rates = moved, slopes, -2 * sign * bend * slopes / reaches
        return moved, local, Jet.coordinates(points, order).compose(*rates)

    def _is_consistent(self) -> bool:
        return self.coefficients.shape[2] == self.members.shape[1] + len(self.powers)


def member_squares(
    sites: Array, members: Array, units: Array, patches: Array, points: Array
) -> Array:
    """The squared distances from each point to the members of its patch, in that patch's unit."""
    squares = np.empty((len(patches), members.shape[1]))
    _squares(sites, members, units, patches, points, squares)
    return squares


def combine(coefficients: Array, rows: Array, kernels: Array) -> Array:
    """For each pair, the sum of its kernels times the first of its row of the coefficients."""
    sums = np.empty((len(rows), coefficients.shape[1]))
    _dots(coefficients, rows, kernels, sums)
    return sums


def fit_patches(
    data: Distinct, cells: Array, members: Array, settings: Settings, relative: bool
) -> tuple[PatchFits, int]:
    """The fits, and the number of patches whose sites could not determine the whole tail.

    If `relative`, the scale is in units of the median distance of a patch's sites from their mean,
    and is narrowed in any patch whose matrix would be too nearly singular.
    """
    count, size = members.shape
    powers = monomial_powers(data.sites.shape[1], settings.degree)
    unknowns = size + len(powers)
    coefficients = np.empty((count, data.values.shape[1], unknowns))
    scales = np.full(count, settings.scale)
    fits = PatchFits(members, cells.mean(axis=1), np.empty(count), scales, coefficients, powers)
    diagonal = settings.sign * settings.smoothing / data.counts
    degrees = powers.sum(axis=1)
    # Coefficients above these would leave a residual of over 1e-8 of the range of the values.
    peak = abs(values_at(compiled(settings.kernel), np.zeros(1))[0]) or 1.0
    largest = (
        1e-8 * np.array([np.ptp(column) or np.inf for column in data.values.T]) / JITTER / peak
    )

    def solve(span: slice) -> int:
        rows = members[span]
        offsets = data.sites.take(rows, axis=0) - fits.middles[span, None]
        sides = (cells[span, 1] - cells[span, 0]).max(axis=1)
        reaches = np.maximum(abs(offsets).max(axis=(1, 2)), sides)
        fits.reaches[span] = reaches = np.where(reaches > 0, reaches, settings.scale)
        if relative:
            radii = np.median(
                np.linalg.norm(offsets - offsets.mean(axis=1)[:, None], axis=2), axis=1
            )
            scales[span] *= np.where(radii > 0, radii, 1.0)
        local = (offsets / reaches[:, None, None]).reshape(-1, offsets.shape[2])
        polynomials = _plain_tail(powers).values(local).reshape(len(rows), size, len(powers))
        strengths = _strengths(polynomials.transpose(0, 2, 1) @ polynomials / size, degrees)
        # A term that the sites barely determine would magnify their noise.
        damped = strengths < 0.01**degrees / 2
        values = data.values.take(rows, axis=0)
        level = values[:, :1] * (len(powers) > 0)
        problems = diagonal[rows], polynomials, damped, values - level
        solution = solve_batch(settings, offsets / scales[span, None, None], *problems)
        for _ in range(_NARROWINGS if relative else 0):
            wide = np.any(abs(solution[:, :size]).max(axis=1) > largest, axis=1)
            if not wide.any():
                break
            scales[span][wide] *= 0.7
            points = offsets[wide] / scales[span][wide, None, None]
            solution[wide] = solve_batch(settings, points, *(part[wide] for part in problems))
        solution[:, size : size + 1] += level
        coefficients[span] = solution.transpose(0, 2, 1)
        progress.report("fitting patches", span.stop / count)
        # From a gap any cluster looks flat, and there the fallback decides.
        flat = np.any(damped & (strengths < 1e-6), axis=1)
        return int(np.sum(np.ptp(offsets[flat], axis=1).max(axis=1) >= sides[flat] / 2))

    with one_blas_thread():
        return fits, sum(parallel_map(solve, spans(count, batch_size(unknowns))))


def _plain_tail(powers: Array) -> PolynomialBasis:
    return PolynomialBasis(np.zeros(powers.shape[1]), np.eye(powers.shape[1]), powers)


@jit
def _strengths(grams: Array, degrees: Array) -> Array:
    """The size of each term once stronger ones of no higher degree are projected out.

    This is Cholesky's method on the Gram matrices, which it overwrites, pivoted within a degree.
    """
    count, terms, _ = grams.shape
    strengths = np.empty((count, terms))
    for patch in range(count):
        for term in range(terms):
            strengths[patch, term] = -1.0
        for step in range(terms):
            best, pivot = 0, -np.inf
            for term in range(terms):
                is_open = strengths[patch, term] < 0 and degrees[term] == degrees[step]
                if is_open and grams[patch, term, term] > pivot:
                    best, pivot = term, grams[patch, term, term]
            strengths[patch, best] = max(pivot, 0.0) ** 0.5
            for i in range(terms):
                if pivot > 1e-14 and strengths[patch, i] < 0:
                    factor = grams[patch, i, best] / pivot
                    for j in range(terms):
                        grams[patch, i, j] -= factor * grams[patch, best, j]
    return strengths


@jit
def _squares(
    sites: Array, members: Array, scales: Array, patches: Array, points: Array, out: Array
) -> None:
    for pair in range(len(patches)):
        patch = patches[pair]
        factor = 1 / scales[patch] ** 2
        for j in range(members.shape[1]):
            site, total = np.uint32(members[patch, j]), 0.0
            for axis in range(sites.shape[1]):
                total += (points[pair, axis] - sites[site, axis]) ** 2
            out[pair, j] = total * factor


@jit_sum
def _dots(coefficients: Array, patches: Array, kernels: Array, out: Array) -> None:
    for pair in range(len(patches)):
        patch = patches[pair]
        for column in range(coefficients.shape[1]):
            total = 0.0
            for j in range(kernels.shape[1]):
                total += coefficients[patch, column, j] * kernels[pair, j]
            out[pair, column] = total
