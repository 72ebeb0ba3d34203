"""A kernel expansion divided by the sum of its kernels, as in Shepard's method."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import warn
from gensym.kernel import Kernel
from gensym.models.constraints import CENTERS, FINITE, POSITIVE, Range
from gensym.models.expansion import KernelExpansion
from gensym.models.field_types import Flag, OrNull, Real, Reals
from gensym.models.metric import coordinates
from gensym.models.profile import Profile
from gensym.models.schema import Saved
from gensym.operators import Operator
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

# Sums are good to 1e-12 or so of the peak, which leaves a smaller divisor few digits.
_FAINT = 1e-8
# A sum of both signs is cancelled when it falls to this share of its size at the nearest site.
CANCELLED = 0.05


class Normalization(NamedTuple):
    """Where the sum of the kernels is a safe divisor: from `least_share` of the kernel's peak, and
    if the kernel changes sign, also from that share of the sum at the nearest centre.

    With `weights`, each kernel in that sum is multiplied by its own.
    """

    peak: Annotated[float, Saved("peak", Real(FINITE))]
    changes_sign: Annotated[bool, Saved("changes_sign", Flag())]
    least_share: Annotated[float, Saved("least_share", Real(Range(1e-300, 1)))]
    weights: Annotated[Array | None, Saved("weights", OrNull(Reals(CENTERS, within=POSITIVE)))]

    def _is_consistent(self) -> bool:
        return self.peak != 0


def choose_normalization(k: Kernel, weights: Array | None = None) -> Normalization:
    """This refuses a kernel that does not decay."""
    profile = Profile(k)
    signed = profile.changes_sign
    return Normalization(profile.peak, signed, CANCELLED if signed else _FAINT, weights)


class KernelSumDivisor:
    """Σⱼ Ψⱼ over the centres of an expansion, which divides any expansion in the same kernels."""

    def __init__(self, expansion: KernelExpansion, normalization: Normalization) -> None:
        self._expansion, self._normalization = expansion, normalization
        weights = normalization.weights
        self._weights = np.ones(len(expansion.centers)) if weights is None else weights

    def quotient(
        self, coefficients: Array, fallback: Array, points: Array, operator: Operator
    ) -> Array:
        """The operator on Σⱼ coefficientsⱼ Ψⱼ / Σⱼ Ψⱼ.

        Where the divisor is not safe, the function is the nearest centre's row of `fallback`.
        """
        # The divisor is one more column, so that one pass over the kernels gives both sums.
        columns = np.column_stack([coefficients, self._weights])
        if slopes := self._expansion.slopes:
            padded = np.pad(slopes.coefficients, ((0, 0), (0, 0), (0, 1)))
            slopes = slopes._replace(coefficients=padded)
        both = replace(self._expansion, coefficients=columns, slopes=slopes)
        sums = both.jet(points, operator.order)
        lost, nearest = self._out_of_reach(points, sums[0][:, -1])
        for part in sums.parts:
            part[lost] = 0
        sums[0][lost, :-1], sums[0][lost, -1] = fallback[nearest], 1
        return (sums.columns(0, -1) / sums.columns(-1))[-1]

    def _out_of_reach(self, points: Array, totals: Array) -> tuple[Array, Array]:
        """The rows whose sum of kernels is no safe divisor, and the centre nearest to each."""
        peak, signed, least_share, _ = self._normalization
        rows = np.arange(len(points)) if signed else np.flatnonzero(totals / peak < least_share)
        if not len(rows):
            return rows, rows
        nearest = self._tree.query(coordinates(points[rows], self._expansion.metric))[1]
        nearest = np.minimum(nearest, self._tree.n - 1)  # distances that overflow find nothing
        if signed:
            lost = totals / peak < least_share * np.maximum(self._at_centers[nearest] / peak, 1)
            rows, nearest = rows[lost], nearest[lost]
        if len(rows):
            warn(
                f"at {len(rows):,} of {len(points):,} points, first in row {rows[0]}, "
                f"{'the kernels cancel or do not reach' if signed else 'no kernel reaches'}. They "
                "get the value at the nearest site, and a gradient of 0. "
                f"Raise D or h{', or use a positive kernel' if signed else ''}."
            )
        return rows, nearest

    @cached_property
    def _tree(self) -> KDTree:
        centers = coordinates(self._expansion.centers, self._expansion.metric)
        return KDTree(centers, balanced_tree=False)

    @cached_property
    def _at_centers(self) -> Array:
        return self._expansion.plan(self._expansion.centers)(self._weights)
