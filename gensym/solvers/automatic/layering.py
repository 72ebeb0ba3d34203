"""Which coarser levels `gensym.fit` needs, and how far from the sites each one is trusted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gensym.geometry.ordering import bounding_box
from gensym.geometry.pooling import cell_labels, pooled, side_for_cells, thinned
from gensym.geometry.sites import Distinct, sample
from gensym.models.metric import Metric
from gensym.models.settings import Settings, plainest, stretched
from gensym.operators import VALUE
from gensym.solvers.automatic.coverage import Coverage
from gensym.solvers.automatic.ensemble import Ensemble
from gensym.solvers.automatic.finest import EXACT, Choice
from gensym.solvers.automatic.gap_ensemble import GapSearch
from gensym.solvers.automatic.levels import Level, WeightedMean
from gensym.solvers.automatic.plans import LEVEL_DENSE_UP_TO, Plan
from gensym.solvers.partition.partition import PartitionOfUnity
from gensym.solvers.suspects import stray_sites
from gensym.solvers.tuning.holes import cut_holes
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.region import Sampling, probe_box
from gensym.solvers.tuning.search import Search, spreads, standardised
from gensym.support.checks import Array

_FEWEST = 20  # sites, below which no validation can tell one level from another
_OUTERMOST = 600  # sites of the last level
_PROBES = 400
# How far beyond the range of the values a level may go, as a share of that range: on any data,
# and where its errors in holes show that it is not exact.
_MOST_OVERSHOOT, _INEXACT_OVERSHOOT = 0.75, 0.15


class Layers(NamedTuple):
    levels: list[Level]
    map_errors: Array  # of each real column, over the convex hull; 0 if that has no gaps


class _Filling(NamedTuple):
    """A level for the gaps, and its RMS errors in holes, in the units of each real column."""

    mean: WeightedMean
    side: float  # of the cells in which its sites were pooled or thinned
    distance: float  # from the holes to the nearest site
    errors: Array
    map_errors: Array
    beats_linear: bool  # whether the holes show a clear gain over the last level's kernel


def choose_levels(
    finest: WeightedMean, choices: Sequence[Choice], build: Callable[[Sequence[Plan]], WeightedMean]
) -> Layers:
    """The levels around the `finest`, which was fitted as the `choices` say."""
    widest = min(choices, key=lambda choice: len(choice.plan.data.sites))
    data, sampling = widest.plan.data, widest.sampling
    if len(data.sites) < 4:
        return Layers([], np.zeros(data.values.shape[1]))
    kept = data
    if len(strays := stray_sites(data.sites)):
        kept = Distinct(*(np.delete(part, strays, axis=0) for part in data))
        sampling = Sampling(kept.sites, sampling.units)
    groups = [choice.plan.columns for choice in choices]
    is_exact = [choice.is_exact for choice in choices]
    return _Layering(data, kept, sampling, groups, is_exact, build).around(finest)


@dataclass(frozen=True)
class _Layering:
    """`data` are the sites of the finest level, and `sampling` has all but the strays of them."""

    data: Distinct
    kept: Distinct
    sampling: Sampling
    groups: Sequence[Array]  # the columns that share their settings
    is_exact: Sequence[bool]  # whether each group is so free of noise that means would blur it
    build: Callable[[Sequence[Plan]], WeightedMean]

    def around(self, finest: WeightedMean) -> Layers:
        """A level for the gaps if there are any, and a last one that is bounded everywhere.

        Each takes over from the `finer` one before it, at the distance `reach` from the `sites`.
        """
        map_errors, sampling = np.zeros(self.data.values.shape[1]), self.sampling
        is_local = any(isinstance(model, PartitionOfUnity) for model in finest.models)
        has_gaps = len(self.kept.sites) >= _FEWEST and len(sampling.gaps) > 0
        if not (is_local or has_gaps or self._overshoots(finest, self._surroundings())):
            return Layers([], map_errors)

        last, last_side = self._outermost()
        # Distances between neighbours: a usual one, and about the longest.
        usual, rare = np.quantile(sampling.nearest, [0.5, 1 if any(self.is_exact) else 0.99])
        extent = math.dist(*bounding_box(sampling.tree.data))
        levels, finer, sites = [], finest, self.data.sites
        # Patches know only the sites near them; a global fit may hold much further out.
        reach = max(4 * rare, last_side / 2) if is_local else extent / 4
        if has_gaps:
            filling = self._filling()
            # About as far as leave-one-out vouches for the finest level.
            tested = max((2 if any(self.is_exact) else 1.5) * rare, 0.3 * filling.side)
            # Beside evenly sampled lines, patches add nothing to a global fit to nearly all sites.
            is_whole = filling.mean.models[0].n_terms_ > 0.8 * len(sites)
            is_needless = is_local and is_whole and rare < 3 * usual and not any(self.is_exact)
            reach = 0.7 * usual if is_needless else tested
            if (reach := self._trusted(finer, filling, reach, 0.7 * usual)) < tested:
                # It fails across the survey lines, but still holds where a line lacks a few sites.
                sites = np.vstack([sites, sampling.continuations(3 * tested, 0.7 * reach)])
            levels.append(Level(self._coverage(sites, reach), filling.mean))
            finer, sites, map_errors = filling.mean, self.kept.sites, filling.map_errors
            is_local = isinstance(finer.models[0], PartitionOfUnity)
            reach = max(2 * filling.distance, last_side / 2) if is_local else extent / 4
            if not filling.beats_linear:
                # Nothing then vouches for its slopes and its anisotropy in gaps wider than a hole.
                reach = min(reach, max(filling.distance, last_side))
            usual = max(usual, filling.side)
        reach = self._trusted(finer, None, reach, 2 * usual)
        if np.any(map_errors > EXACT * spreads(self.kept.values)):
            # Only exact data vouch for a trend beyond the hull.
            least = max(2 * usual, float(np.quantile(sampling.in_hull, 0.95)))
            reach = self._trusted(finer, None, reach, least, _INEXACT_OVERSHOOT)
        return Layers([*levels, Level(self._coverage(sites, reach), last)], map_errors)

    def _outermost(self) -> tuple[WeightedMean, float]:
        """The linear kernel with a constant tail, which levels off, on a few local means."""
        side = side_for_cells(self.sampling.tree.data, _OUTERMOST, np.median(self.sampling.nearest))
        data = self._coarse(self.data, side, is_exact=False)
        dim, columns = data.sites.shape[1], np.arange(data.values.shape[1])
        settings = plainest(dim)._replace(scale=side, anisotropy=self.sampling.units)
        # Noise that it followed would tilt all of the map beyond the sites.
        windows = cut_windows(standardised(data), settings.anisotropy, 150, 4)
        search = Search(windows, least_freedom=3)
        settings = settings._replace(smoothing=max(search.trial(settings).settings.smoothing, 0.1))
        return self.build([Plan(data, columns, Ensemble([settings], np.ones(1)))]), side

    def _filling(self) -> _Filling:
        """The level for the gaps, on data that are only as dense as the gaps call for."""
        sampling, (count, dim) = self.sampling, self.kept.sites.shape
        gaps, points = sampling.gaps, sampling.tree.data
        # Cells of a quarter of the widest distance between two survey lines lose little of a map.
        wanted = float(np.quantile(gaps, 0.25)) - sampling.tested
        # But take about 1,000 cells at least, and no more than one system can afford.
        wanted = min(wanted, side_for_cells(points, 1000))
        side = side_for_cells(points, 12_000 if dim <= 2 else 6000, wanted)
        # If those cells are too wide to see the gaps, only patches can take finer ones.
        in_patches = side > 2 * np.median(gaps)
        side = float(np.quantile(gaps, 0.25)) if in_patches else side

        width = 1.5 * float(np.median(gaps))
        plans, (errors, map_errors) = [], np.zeros((2, self.data.values.shape[1]))
        beats_linear = False
        for group, is_exact in zip(self.groups, self.is_exact, strict=True):
            data = self._coarse(self.kept, side, is_exact)
            search = GapSearch(_columns(data, group), sampling.units, width, in_patches)
            is_smooth, own_side = not in_patches and search.is_smooth(), side
            if is_smooth:
                own_side = side_for_cells(points, LEVEL_DENSE_UP_TO, side)
                data = self._coarse(self.kept, own_side, is_exact)
            part, link = _columns(data, group), 2 * max(own_side, np.median(sampling.nearest))
            holes = cut_holes(part, sampling.units, 1.3 * gaps, 300, 8, link)
            iterates = len(data.sites) > 1.2 * LEVEL_DENSE_UP_TO and not is_smooth
            most = 4 if count <= 100_000 else 2
            ensemble, gains = search.choose(
                holes, is_smooth=is_smooth, for_iteration=iterates, most=most
            )
            beats_linear |= gains
            plans.append(Plan(data, group, ensemble, in_patches, iterates))
            scales = spreads(data.values)[group]
            errors[group] = ensemble.error * scales
            map_errors[group] = self._map_error(part, ensemble.members[0], link) * scales
        distance = np.median(holes.distances)
        return _Filling(self.build(plans), side, distance, errors, map_errors, beats_linear)

    def _map_error(self, data: Distinct, settings: Settings, link: float) -> float:
        """The RMS error in balls that are as wide as the hull's points are far from the sites."""
        radii = self.sampling.in_hull
        holes = cut_holes(data, self.sampling.units, radii, 300, 8, link)
        squares = np.mean(holes.errors(settings)[0] ** 2, axis=1)
        # A hole is seldom as wide as was asked. The variance is taken to grow as the distance.
        growth = np.resize(radii, len(squares)) / holes.distances
        # It stops at 2, the mean square difference of two unrelated standardised values.
        return float(np.mean(np.minimum(squares * growth, np.maximum(squares, 2))) ** 0.5)

    def _coarse(self, data: Distinct, side: float, is_exact: bool) -> Distinct:
        labels = cell_labels(stretched(data.sites, self.sampling.units), side)
        coarse = (thinned if is_exact else pooled)(data, labels)
        # The errors of close sites are much alike, so a crowded cell is not worth its count.
        return coarse._replace(counts=2 / (1 + np.median(coarse.counts) / coarse.counts))

    def _trusted(
        self,
        finer: WeightedMean,
        coarser: _Filling | None,
        reach: float,
        least: float,
        overshoot: float = _MOST_OVERSHOOT,
    ) -> float:
        """The reach, cut down while the finer level is implausible at that distance.

        It cannot gain more than the coarser level's own error, so a larger difference is its own.
        """
        while reach > least:
            # The finer level still has weight there: see `Coverage.around`.
            points = self._at_distance(1.5 * reach)
            if not len(points) or not (
                self._overshoots(finer, points, overshoot)
                or self._strays_from(finer, coarser, points, reach)
            ):
                break
            reach = max(reach / 1.5, least)
        return reach

    def _strays_from(
        self, finer: WeightedMean, coarser: _Filling | None, points: Array, reach: float
    ) -> bool:
        """Whether the levels differ at the points by more than the coarser one's errors explain."""
        if coarser is None:
            return False

        def differences(here: Array) -> Array:
            steps = finer.evaluate(here, VALUE) - coarser.mean.evaluate(here, VALUE)
            return np.mean((steps / spreads(self.kept.values)) ** 2, axis=0)

        at_sites = differences(sample(self.kept.sites, _PROBES))
        # Those errors are taken to grow in proportion to the distance.
        in_holes = coarser.errors / spreads(self.kept.values) * 1.5 * reach / coarser.distance
        return bool(np.any(differences(points) > 1.5 * at_sites + 0.3 * in_holes**2 + 1e-16))

    def _overshoots(
        self, mean: WeightedMean, points: Array, share: float = _MOST_OVERSHOOT
    ) -> bool:
        """Whether the mean leaves the range of the values by over this share of that range."""
        low, high = bounding_box(self.data.values)
        beyond = abs(mean.evaluate(points, VALUE) - (low + high) / 2)
        return bool(np.any(beyond > (0.5 + share) * (high - low) + 1e-6 * (abs(low) + abs(high))))

    def _surroundings(self) -> Array:
        return probe_box(self.data.sites, _PROBES, 0.1)

    def _at_distance(self, distance: float) -> Array:
        """Points that are about this far from the nearest site."""
        generator, sampling = np.random.default_rng(0), self.sampling
        starts = generator.choice(sample(sampling.sites, 10 * _PROBES), 10 * _PROBES)
        steps = generator.normal(size=starts.shape)
        steps *= distance / np.linalg.norm(stretched(steps, sampling.units), axis=1, keepdims=True)
        points = sampling.on_map(starts + steps)
        return points[sampling.are_beyond(points, 0.6 * distance)][:_PROBES]

    def _coverage(self, sites: Array, reach: float) -> Coverage:
        units = self.sampling.units
        return Coverage.around(sites, reach, None if units is None else Metric(sites[0], units))


def _columns(data: Distinct, group: Array) -> Distinct:
    return standardised(data._replace(values=data.values[:, group]))
