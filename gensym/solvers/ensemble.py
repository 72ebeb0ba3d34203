"""Which interpolants `gensym.fit` averages, and with what weights."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gensym import progress
from gensym.checks import Array
from gensym.kernel import Kernel
from gensym.solvers.leave_one_out import cut_windows
from gensym.solvers.partition import PATCH_KERNELS, patch_size
from gensym.solvers.settings import Settings, is_scale_free, least_degree
from gensym.solvers.sites import Distinct
from gensym.solvers.tuning import Search, Trial, choose_units, spreads, standardised

_GLOBAL_KERNELS = (
    "linear",
    "thin_plate",
    "cubic",
    "matern12",
    "matern32",
    "multiquadric",
    "gaussian",
)
_WHOLE_SEARCH = 400  # sites that are searched as one window
_WHOLE_FINAL = 1200  # sites on which the finalists are compared as one window


class Ensemble(NamedTuple):
    """Settings, heaviest first; their weights; and the RMS error of the mean, as a share of the
    spread of the values."""

    members: list[Settings]
    weights: Array
    error: float


def choose_ensemble(data: Distinct, *, in_patches: bool, most: int) -> Ensemble:
    """Tune each kernel on small windows, then weigh up the best on larger or fresh ones."""
    count, dim = data.sites.shape
    data = standardised(data)
    kernels = [Kernel(name, dim) for name in (PATCH_KERNELS if in_patches else _GLOBAL_KERNELS)]
    units = choose_units(data, Settings(kernels[0], 1.0, 0, 0.0, None))
    options = [
        Settings(k, 1.0, degree, 0.0, units)
        for k in kernels
        if (degree := least_degree(k)) == 0 or 3 * math.comb(degree + dim, dim) <= min(count, 200)
    ]
    search, final = _searches(data, units, in_patches)

    trials = []
    for done, option in enumerate(options):
        progress.report("choosing settings", done / (len(options) + 4))
        trials.append(search.best_scale(option))
    trials.sort(key=lambda trial: trial.score)
    turned = [search.best_anisotropy(t, keep_scale=False) for t in trials[: min(most, 3)]]
    trials += [new for new, old in zip(turned, trials, strict=False) if new is not old]
    if final is not search:
        trials = [final.trial(t.settings) for t in _finalists(trials, most + 2)]
    progress.report("choosing settings", 1)

    if not any(math.isfinite(trial.score) for trial in trials):  # one or two sites
        return Ensemble([options[0]], np.ones(1), math.nan)
    trials = [trial for trial in trials if math.isfinite(trial.score)]
    errors = np.array([trial.errors for trial in trials])
    weights = _weights(trials, units, most)
    kept = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    error = math.sqrt(np.mean(np.tensordot(weights, errors, 1) ** 2))
    return Ensemble([trials[index].settings for index in kept], weights[kept], error)


def _searches(data: Distinct, units: Array | None, in_patches: bool) -> tuple[Search, Search]:
    count, dim = data.sites.shape
    if in_patches:
        size = patch_size(dim, 1)
        windows = cut_windows(data, units, size, max(6000 // size, 32))
        return Search(windows[::4], True), Search(windows, True)
    if count <= _WHOLE_SEARCH:
        search = Search(cut_windows(data, units, count, 1), True)
        return search, search
    size, number = (150, 10) if dim <= 2 else (300, 3)
    search = Search(cut_windows(data, units, size, number), True, least_freedom=3)
    if count <= _WHOLE_FINAL:
        return search, Search(cut_windows(data, units, count, 1), True)
    return search, replace(search, windows=cut_windows(data, units, 700, 4))


def _finalists(trials: list[Trial], count: int) -> list[Trial]:
    """The best, and the best of those with no scale: that cannot have been misjudged."""
    ranked = sorted(trials, key=lambda trial: trial.score)
    plain = (t for t in trials if is_scale_free(t.settings.kernel))
    safe = [t for t in plain][:2]
    return [t for place, t in enumerate(ranked) if place < count or any(t is s for s in safe)]


def _weights(trials: list[Trial], units: Array | None, most: int) -> Array:
    """How often each trial wins when the sites are weighted at random (a Bayesian bootstrap).

    The single best owes part of its lead to chance, and this mean of its close rivals is steadier.
    """
    squares = np.array([trial.errors**2 for trial in trials])
    count = squares.shape[1]
    draws = np.random.default_rng(0).exponential(size=(400, count)) / count
    scores = np.log(draws @ squares + 1e-22).mean(axis=2)
    scores += (
        np.array([t.score for t in trials]) - np.log(squares.mean(axis=1) + 1e-22).mean(axis=1)
    )[:, None]
    for row, trial in zip(scores, trials, strict=True):
        dim = trial.settings.kernel.dim
        tuned = (not is_scale_free(trial.settings.kernel)) + (
            trial.settings.anisotropy is not units
        ) * dim
        row += PEN * tuned / count
    wins = np.bincount(scores.argmin(axis=0), minlength=len(trials))
    kept = np.argsort(-wins, kind="stable")[:most]
    weights = np.bincount(kept[scores[kept].argmin(axis=0)], minlength=len(trials)) / len(draws)
    weights[weights < 0.05] = 0
    return weights / weights.sum()


PEN = 1
