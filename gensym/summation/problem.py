"""What a summation method is given, and what it offers."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.operators import Operator
from gensym.runtime.compiled import CompiledKernel
from gensym.summation import costs
from gensym.summation.blocks import Blocks
from gensym.summation.reach import reach
from gensym.summation.smooth_part import SmoothPart
from gensym.support.checks import Array
from gensym.support.lazy import cached_property

MOST_FFT_CELLS = 2**27
REACH_MARGIN = 1.000001  # so that rounding cannot push a neighbour out of reach
GRADIENT_SLACK = 10  # by which a gradient's error, against its own size, may exceed `tol`


class Unsuitable(Exception):
    """A method cannot keep the promise of `tol` for this problem; the message says why."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale), for checked, non-empty points of shape (n, dim).

    With `exclude_self`, a finite Ψ(0) still counts in the sum that `tol` is relative to.
    """

    code: CompiledKernel
    sources: Array
    targets: Array
    scale: float
    tol: float
    scales: Array | None = None  # one for each source or target; `scale` is then the largest
    scale_by: str = "source"
    # For each axis, and infinite for an open one. All points together span at most one period.
    period: Array | None = None
    exclude_self: bool = False
    order: int = 0  # of the derivatives that `tol` holds for: 2, or 0 for values and gradients
    smooth: SmoothPart | None = None  # for "cells" alone: it sums what this leaves of the kernel
    peak: float | None = None  # the least that the largest sum can be per weight, if not |Ψ(0)|

    def refuse_all_but(self, honoured: Collection[str]) -> None:
        """Raise `Unsuitable` if the problem has an option other than these."""
        options = {
            "scales": (self.scales is not None, "it needs one scale for all points"),
            "period": (self.period is not None, "it takes no period"),
            "exclude_self": (self.exclude_self, "it cannot leave out the pairs at distance 0"),
        }
        for name, (is_used, reason) in options.items():
            if is_used and name not in honoured:
                raise Unsuitable(reason)

    @property
    def dim(self) -> int:
        return self.sources.shape[1]

    @property
    def point_sets(self) -> list[Array]:
        """The sources, then the targets unless they are the same array."""
        return [self.sources] if self.targets is self.sources else [self.sources, self.targets]

    def in_blocks(
        self,
        sources: Array,
        targets: Array,
        blocks: Array,
        ranges: Array,
        scales: Array | None = None,
    ) -> Blocks:
        """The sum of this kernel over rearranged points, with any `scales` rearranged alike."""
        options = self.exclude_self, self.smooth, scales, self.scale_by
        return Blocks(self.code, sources, targets, self.scale, blocks, ranges, *options)

    def scales_of(self, source_rows: Array | None, target_rows: Array | None) -> Array | None:
        """The scales of these sources or targets, whichever have them. None stands for all rows."""
        rows = source_rows if self.scale_by == "source" else target_rows
        return self.scales if self.scales is None or rows is None else self.scales[rows]

    @cached_property
    def cutoff(self) -> float:
        """The distance beyond which all sources together add under tol/2; it may be infinite."""
        if self.smooth:
            return self.scale * self.smooth.radius
        tol = self.tol / 2 / (self.dim if self.order else 1)  # a Laplacian adds dim entries
        if self.scales is not None:
            tol *= (self.scales.min() / self.scale) ** self.order
        periods = () if self.period is None else tuple(self.period / self.scale)
        options = self.order, periods, self.peak, self.scales is None
        return self.scale * reach(self.code, self.dim, len(self.sources), tol, *options)

    @cached_property
    def source_box(self) -> Array:
        return bounding_box(self.sources)

    @cached_property
    def target_box(self) -> Array:
        return self.source_box if self.targets is self.sources else bounding_box(self.targets)

    @cached_property
    def box(self) -> Array:
        """The least and the greatest coordinates, of sources and targets together."""
        return bounding_box(np.vstack([self.source_box, self.target_box]))

    @cached_property
    def spans(self) -> Array:
        """Along each axis, the greatest distance from a source to a target."""
        (a, b), (c, d) = self.source_box, self.target_box
        return np.maximum(d - a, b - c)

    @cached_property
    def pair_cost(self) -> float:
        """Core-nanoseconds for one source against one target."""
        few = min(self.dim, 4)
        return costs.DISTANCE_AXIS * few + costs.PANEL_AXIS * (self.dim - few) + self.code.cost


class Method(Protocol):
    """Made from a `Problem`, cheaply, or not at all: `Unsuitable`. Set-up waits for a sum.

    Its class lists in `honours` which of "scales", "period" and "exclude_self" it can do. The
    planner gives it no problem that has another.
    """

    def cost(self) -> float:
        """Estimated core-nanoseconds for the set-up and one sum."""

    def apply(self, weights: Array, operator: Operator) -> Array:
        """Real weights (m, sources) to the operator of their sums, (m, *its shape, targets)."""
