"""The pieces of a split sum: meshes, and sums over some of the points."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import gathered
from gensym.operators import Operator
from gensym.summation.nfft.fourier_grid import FourierGrid
from gensym.summation.nfft.mesh import MeshSum
from gensym.summation.problem import Method, Problem
from gensym.summation.smooth_part import SmoothPart
from gensym.summation.split.splitting import Demand
from gensym.support.checks import Array
from gensym.support.lazy import cached_property


class SumPart(NamedTuple):
    """A sum over some rows of the sources, at some rows of the targets. None stands for all."""

    method: Method
    sources: Array | None = None
    targets: Array | None = None

    def inside(self, sources: Array | None, targets: Array | None) -> "SumPart":
        """This part of a problem that is itself these rows of a larger one."""
        rows = [
            outer if inner is None else inner if outer is None else outer[inner]
            for inner, outer in [(self.sources, sources), (self.targets, targets)]
        ]
        return SumPart(self.method, *rows)


def add_parts(parts: list[SumPart], weights: Array, operator: Operator, out: Array) -> Array:
    for method, sources, targets in parts:
        sums = method.apply(weights if sources is None else gathered(weights, sources), operator)
        for row, part in zip(*(a.reshape(-1, a.shape[-1]) for a in (out, sums)), strict=True):
            row[slice(None) if targets is None else targets] += part
    return out


class MeshLevel:
    """One mesh, and the parts that sum what it leaves. `plan` finds those when they are needed."""

    def __init__(
        self,
        grid: FourierGrid,
        demand: Demand,
        smooth: SmoothPart | None,
        cost: float,
        plan: Callable[[Problem], list[SumPart]],
    ) -> None:
        self._grid, self._demand, self._smooth = grid, demand, smooth
        self._cost, self._plan = cost, plan

    def cost(self) -> float:
        return self._cost

    def apply(self, weights: Array, operator: Operator) -> Array:
        sums = np.ascontiguousarray(self._mesh.apply(weights, operator))
        return add_parts(self._parts, weights, operator, sums)

    @cached_property
    def _mesh(self) -> MeshSum:
        return self._grid.sum_of(partial(self._demand.between, self._smooth))

    @cached_property
    def _parts(self) -> list[SumPart]:
        if not self._smooth:
            return []
        return self._plan(replace(self._grid.problem, smooth=self._smooth))
