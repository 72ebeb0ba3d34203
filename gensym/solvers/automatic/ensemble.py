"""Which interpolants `gensym.fit` averages, and with what weights."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gensym.geometry.sites import Distinct
from gensym.kernel import Kernel
from gensym.models.settings import Settings, is_scale_free, plainest
from gensym.solvers.partition.patches import patch_size
from gensym.solvers.tuning.leave_one_out import cut_windows
from gensym.solvers.tuning.region import Sampling
from gensym.solvers.tuning.search import ScoredSettings, Search, standardised
from gensym.support import progress
from gensym.support.checks import Array

# Kernels with the degree of their tail, and a prior weight. Measurements are seldom smooth, so a
# smooth kernel needs more evidence than a rough one.
_GLOBAL = [
    ("linear", 0, 1.0),
    ("matern12", 0, 1.0),
    ("matern12", 1, 1.0),
    ("matern32", 0, 0.2),
    ("thin_plate", 1, 0.2),
    ("multiquadric", 0, 0.2),
    ("gaussian", 0, 0.1),
]
_IN_PATCHES = [("linear", 0, 1.0), ("thin_plate", 1, 1.0), ("cubic", 1, 0.5), ("quintic", 2, 0.1)]
_WHOLE_SEARCH = 400  # sites that are searched as one window
_WHOLE_FINAL = 1200  # sites on which the finalists are compared as one window
_INDEPENDENT = 1200  # more errors than this add no evidence
_LEAST_WEIGHT = 0.05  # as a share of the leader's; a lighter member is not worth its fit


class Ensemble(NamedTuple):
    """Settings, heaviest first, and their weights."""

    members: list[Settings]
    weights: Array
    error: float = math.nan  # of their mean, as a share of the spread of the values
    is_swamped: bool = False  # whether noise hides all but a plane in a window


class Contender(NamedTuple):
    """Scored settings, and their weight before the score is known."""

    trial: ScoredSettings
    prior: float

    def evidence(self, independent: int = _INDEPENDENT) -> float:
        """The logarithm of its weight in the mean, if at most so many errors are independent.

        A likelihood would give n/2 where this has n/24. The best candidate owes part of its lead
        to chance and to a few large errors, so the mean of its close rivals is steadier.
        """
        return (
            math.log(self.prior) - min(len(self.trial.errors), independent) / 24 * self.trial.score
        )


def choose_ensemble(data: Distinct, sampling: Sampling, *, in_patches: bool, most: int) -> Ensemble:
    """Tune each kernel on small windows, then weigh up at most `most` on larger or more ones."""
    count, dim = data.sites.shape
    data = standardised(data)
    families = _IN_PATCHES if in_patches else _GLOBAL
    if count < 4:
        return Ensemble([plainest(dim)], np.ones(1))
    units, (search, final) = sampling.units, _searches(data, sampling, in_patches)

    candidates = []
    for done, (name, degree, prior) in enumerate(families):
        progress.report("choosing settings", done / (2 * len(families)))
        # A tail needs three sites for each of its terms.
        if degree == 0 or 3 * math.comb(degree + dim, dim) <= min(count, 200):
            trial = search.best_scale(Settings(Kernel(name, dim), 1.0, degree, 0.0, units))
            candidates.append(Contender(trial, prior))
    finalists = _best(candidates, most + 2)
    for trial, prior in finalists[: min(most, 3)]:
        if (turned := search.best_anisotropy(trial, keep_scale=False)) is not trial:
            finalists.append(Contender(turned, prior))
    if final is not search:
        # Small windows can misjudge a scale, so a kernel that has none is always kept in the race.
        safe = _best([c for c in candidates if is_scale_free(c.trial.settings.kernel)], 1)[0]
        finalists = [c for c in _best(finalists, most + 1) if c is not safe] + [safe]
        finalists = [Contender(final.trial(trial.settings), prior) for trial, prior in finalists]
    progress.report("choosing settings", 1)
    return weigh(finalists, most)


def weigh(contenders: list[Contender], most: int, independent: int = _INDEPENDENT) -> Ensemble:
    """The mean of at most `most` of them, by their evidence."""
    finalists = _best(contenders, most, independent)
    evidence = np.array([each.evidence(independent) for each in finalists])
    weights = np.exp(evidence - evidence[0])
    weights = weights[weights > _LEAST_WEIGHT]
    weights /= weights.sum()
    trials = [candidate.trial for candidate in finalists[: len(weights)]]
    errors = np.tensordot(weights, [trial.errors for trial in trials], 1)
    error, best = np.mean(errors**2) ** 0.5, trials[0]
    is_swamped = best.settings.degree <= 1 and best.freedom < 4 and error > 1e-8
    return Ensemble([trial.settings for trial in trials], weights, error, is_swamped)


def _best(
    candidates: list[Contender], count: int, independent: int = _INDEPENDENT
) -> list[Contender]:
    return sorted(candidates, key=lambda candidate: -candidate.evidence(independent))[:count]


def _searches(data: Distinct, sampling: Sampling, in_patches: bool) -> tuple[Search, Search]:
    """The search that tunes each kernel, and the one that compares the finalists."""
    (count, dim), units = data.sites.shape, sampling.units
    if in_patches:
        size = patch_size(dim, 1)
        windows = cut_windows(data, units, size, max(6000 // size, 32), sampling)
        return Search(windows[::4]), Search(windows)
    if count <= _WHOLE_SEARCH:
        search = Search(cut_windows(data, units, count, 1))
        return search, search
    size, number = (150, 10) if dim <= 2 else (300, 3)
    search = Search(cut_windows(data, units, size, number), least_freedom=3)
    if count <= _WHOLE_FINAL:
        return search, Search(cut_windows(data, units, count, 1))
    return search, replace(search, windows=cut_windows(data, units, 700, 4))
