"""Where the meshes of a split sum go, and how fine they are."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from gensym.geometry.volumes import unit_ball_volume
from gensym.summation import costs
from gensym.summation.allowance import Allowance
from gensym.summation.cell_sum import CellSum
from gensym.summation.direct_sum import DirectSum
from gensym.summation.images import images_of
from gensym.summation.nfft.discretization import Resolution, rounded_up
from gensym.summation.nfft.fourier_grid import FourierGrid
from gensym.summation.nfft.spreader import moving_cost
from gensym.summation.problem import GRADIENT_SLACK, Problem
from gensym.summation.split.crowds import Census, Sample, regions
from gensym.summation.split.parts import MeshLevel, SumPart
from gensym.summation.split.splitting import SCHEMES, Demand, split
from gensym.support.checks import Array
from gensym.support.lazy import cached_property
from gensym.support.threads import parallel_map

# By dimension, about how much more weight a whole sphere of sources can hold than one place.
_ON_A_SPHERE = {1: 2, 2: 12, 3: 36}
_MOST_CELLS_IN_REACH = 4096  # so that trying a splitting stays cheap
_STEPS = 4  # spacings to an octave


class MeshPlanner:
    """Plans one sum, for one order of derivative, by the estimates of `costs`."""

    def __init__(self, whole: Problem, order: int) -> None:
        self._whole, self._order = whole, order
        self._tol = whole.tol * (GRADIENT_SLACK if order == 1 else 1)
        if whole.cutoff < whole.code.support * whole.scale:
            self._tol /= 2  # the cut-off takes the other half
        digits = order - math.log10(self._tol)
        self._usual = next((s for s in SCHEMES if s.digits >= digits), SCHEMES[-1])
        self._pair_cost = costs.SPLIT_COVER * (whole.pair_cost + costs.SPLIT_PAIR) * (1 + order)

    def parts(self, problem: Problem) -> list[SumPart]:
        """Sums that share out the problem's targets among them."""
        if problem.period is not None:
            return self._periodic_parts(problem)
        if problem.cutoff == math.inf:
            return [SumPart(self._level(problem, math.inf) or DirectSum(problem))]
        census = Census(problem.point_sets, problem.box, problem.cutoff * 1.0001)
        neighbours, rest = census.neighbours(problem.cutoff), census.targets > 0
        near, parts = self._pair_cost * neighbours, []
        for cells in regions(rest & (near > 1.3 * self._refined_cost(neighbours))):
            if (limit := (near * census.targets)[cells].sum()) < 2 * costs.SPLIT_LEVEL:
                continue
            inner, sources, targets = _within(problem, census, cells)
            if level := self._level(inner, limit):
                parts.append(SumPart(level, sources, targets))
            elif census.side > 2 * problem.cutoff and _extent(inner) < _extent(problem) / 2:
                parts += [part.inside(sources, targets) for part in self.parts(inner)]
            else:
                continue
            rest &= ~cells
        if not parts:
            return [SumPart(CellSum(problem))]
        if (rest := rest & census.is_reached).any():
            inner, sources, targets = _within(problem, census, rest)
            parts.append(SumPart(CellSum(inner), sources, targets))
        return parts

    def _periodic_parts(self, problem: Problem) -> list[SumPart]:
        """The first mesh is periodic. What it leaves is an open sum over the nearby images."""
        if problem.smooth:
            points, rows = images_of(problem, slice(0, len(problem.sources)))
            parts = self.parts(replace(problem, sources=points, period=None))
            return [part.inside(rows, None) for part in parts]
        pairs = CellSum(problem)
        return [SumPart(self._level(problem, pairs.cost()) or pairs)]

    @cached_property
    def _allowance(self) -> Allowance:
        diameter = math.hypot(*np.ptp(self._whole.box, axis=0)) / self._whole.scale
        return Allowance(self._whole, diameter, self._order)

    def _refined_cost(self, neighbours: Array) -> Array:
        """Roughly what a target with this many neighbours costs, if finer meshes take it over."""
        dim, scheme = self._whole.dim, self._usual
        nodes = costs.SPLIT_NODE * unit_ball_volume(dim) * scheme.radius**dim
        balanced = math.sqrt(nodes / self._pair_cost)  # neighbours that cost as much as the mesh
        levels = 2 * np.log(np.maximum(neighbours / balanced, 1)) / math.log(64)
        level = 3 * (moving_cost(1, [1] * dim, scheme.window) + costs.SPLIT_LEVEL_POINT)
        return 2 * balanced * self._pair_cost + level * np.maximum(levels, 1)

    def _level(self, problem: Problem, limit: float) -> MeshLevel | None:
        """The cheapest mesh for this problem, if it brings the cost below `limit`."""
        counts, best = (len(problem.sources), len(problem.targets)), None
        fixed = costs.SPLIT_LEVEL + costs.SPLIT_LEVEL_POINT * sum(counts)
        moving = fixed + moving_cost(sum(counts), [1] * problem.dim, self._usual.window)
        extent, sample = _extent(problem) / problem.scale, Sample(problem)
        reach = min(problem.cutoff / problem.scale, extent or problem.cutoff / problem.scale / 100)
        may_take_all = not problem.exclude_self
        if not extent and (self._allowance.is_singular or not may_take_all):
            return None  # no mesh can part coincident points
        for rung in count(math.floor(_STEPS * math.log2(reach / self._usual.radius / 1.5)), -1):
            spacing = 2 ** (rung / _STEPS)
            demand = self._demand(problem, spacing, sample)
            usual = Resolution(spacing, self._usual.window, math.inf, 0.0)
            rough = FourierGrid.covering(problem, usual, demand.tapers(self._usual, spacing))
            if rough.is_too_large or reach > _MOST_CELLS_IN_REACH * spacing:
                break
            if (rough_cost := rough.cost()) > 2 * limit:
                break
            # A mesh that costs less than moving its points would leave too much to the next.
            is_coarse = rough_cost < 1.3 * moving and reach < _MOST_CELLS_IN_REACH * spacing / 2
            if is_coarse or not (found := split(demand, spacing, may_take_all)):
                continue
            grid = FourierGrid.covering(problem, found.resolution, found.tapers)
            if (cost := fixed + grid.cost()) > limit or grid.is_too_large:
                break
            if found.smooth:
                neighbours, targets = sample.crowding(found.smooth.radius * problem.scale)
                each = np.minimum(self._pair_cost * neighbours, self._refined_cost(neighbours))
                cost += costs.CELLS.at(*counts) + each @ targets
            if cost < limit:
                best, limit = MeshLevel(grid, demand, found.smooth, cost, self.parts), cost
        return best

    def _nearby(self, problem: Problem, spacing: float, sample: Sample) -> float:
        """The allowance for the sources in a few cells of a mesh."""
        allowance, width = self._allowance, 5 * spacing
        nearby, extent = allowance.nearby(width), _extent(problem) / problem.scale
        if not allowance.is_singular:
            return nearby
        # A pole excuses no error until a target comes near it. A mesh's error falls off as 1/r,
        # so only a steeper kernel need know how near, unless the error at the pole itself counts.
        if not problem.exclude_self and allowance.nearby(extent) * extent > 0.8 * nearby * width:
            return nearby
        gap = min(sample.gap / problem.scale, extent)
        fall = 1 if problem.exclude_self else max(gap / width, 1)
        return min(nearby, allowance.nearby(gap) * fall)

    def _demand(self, problem: Problem, spacing: float, sample: Sample) -> Demand:
        allowance, code, extent = self._allowance, problem.code, _extent(problem) / problem.scale
        nearby = self._nearby(problem, spacing, sample)
        spans = problem.spans
        if problem.period is not None:
            spans = np.where(problem.period < np.inf, np.inf, spans)
        flats = np.minimum(spans, problem.cutoff) / problem.scale
        farthest = problem.smooth.radius if problem.smooth else math.hypot(*flats)
        if knots := [knot for knot in code.knots if 2 * spacing < knot < farthest]:
            shared = nearby / _ON_A_SPHERE[problem.dim]
            nearby = min(max(shared, float(allowance.within(max(knots)))), nearby)
        error = self._tol * max(allowance.everywhere, nearby)
        return Demand(
            code,
            problem.smooth,
            tuple(rounded_up(max(flat, spacing)) for flat in flats),
            rounded_up(extent + spacing, 1),
            self._order,
            1 / rounded_up(1 / max(error, 1e-300), 2),
            self._tol,
            1 / rounded_up(1 / max(allowance.everywhere, 1e-300), 1),
        )


def _extent(problem: Problem) -> float:
    return float(np.ptp(problem.box, axis=0).max())


def _within(
    problem: Problem, census: Census, cells: Array
) -> tuple[Problem, Array | None, Array | None]:
    """The problem for the targets in these cells, with the rows of its sources and targets."""
    both = problem.sources, problem.targets
    rows = census.source_rows(cells), census.target_rows(cells)
    kept = [None if len(r) == len(points) else r for r, points in zip(rows, both, strict=True)]
    sources, targets = parallel_map(
        lambda i: both[i] if kept[i] is None else both[i].take(rows[i], axis=0), (0, 1)
    )
    return replace(problem, sources=sources, targets=targets), kept[0], kept[1]
