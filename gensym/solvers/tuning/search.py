"""The search for the scale, smoothing and anisotropy that predict best."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, expm_frechet

from gensym.geometry.sites import Distinct, sample
from gensym.models.profile import natural_width
from gensym.models.settings import Settings, is_scale_free, stretched
from gensym.solvers.tuning.leave_one_out import SiteWindow, Spectra, cut_windows, score
from gensym.support.checks import Array

# Settings are charged for a residual, or where asked for a condition number, above these.
_ROUNDING = 1e-8
_CONDITION = 1e6
MOST_COLUMNS = 12  # of the values, on which settings are tuned
# Within one kernel the likelihood has the larger say: on a few hundred sites, a search on the
# leave-one-out error alone finds settings that suit those sites by chance.
_BLEND = 0.9


class ScoredSettings(NamedTuple):
    """Settings and their leave-one-out errors (scored sites, columns). Less is better in both
    `score`, which compares any two trials, and `loss`, which compares those of one kernel."""

    settings: Settings
    errors: Array
    score: float = math.inf
    loss: float = math.inf
    freedom: float = math.inf


@dataclass(frozen=True)
class Search:
    """Each method varies one part of the settings that it is given."""

    windows: list[SiteWindow]
    chooses_smoothing: bool = True
    # A window cannot see structure wider than itself, so it must not smooth all of its own away.
    least_freedom: float = 0.0
    # An iteration needs a narrower kernel than a factorisation does.
    for_iteration: bool = False

    def trial(self, settings: Settings) -> ScoredSettings:
        """These settings, with the best smoothing if that is to be chosen."""
        if any(len(w.values) < w.basis(settings.degree).shape[1] + 2 for w in self.windows):
            return ScoredSettings(settings, np.empty((0, 0)))
        return self.judge(Spectra(self.windows, settings), settings)

    def radius(self, anisotropy: Array | None) -> float:
        """The typical radius of a window."""
        moved = (w._replace(sites=stretched(w.sites, anisotropy)) for w in self.windows)
        return float(np.median([window.radius for window in moved]))

    def best_scale(self, settings: Settings) -> ScoredSettings:
        """A coarse scan and a bisection, on a lattice so that rounding does not sway them."""
        radius = self.radius(settings.anisotropy)
        if is_scale_free(settings.kernel):
            return self.trial(settings._replace(scale=radius))
        unit = radius / natural_width(settings.kernel)
        size, dim = self.windows[0].sites.shape
        # In octaves from the window's radius; the finest is below the spacing of its sites.
        finest = -math.ceil(math.log2(size) / dim) - 1
        widest = -1 if self.for_iteration else 4

        @cache
        def at(octave: float) -> ScoredSettings:
            return self.trial(settings._replace(scale=unit * 2**octave))

        best: float = min(reversed(range(widest, finest - 1, -2)), key=lambda o: at(o).loss)
        for step in (1, 0.5, 0.25)[: 3 - self.chooses_smoothing]:
            best = min(best, best - step, min(best + step, widest), key=lambda o: at(o).loss)
        return at(best)

    def best_anisotropy(self, start: ScoredSettings, *, keep_scale: bool) -> ScoredSettings:
        """Descend on the symmetric S of anisotropy = exp(S) · the anisotropy at the start."""
        from scipy.optimize import minimize

        settings, dim = start.settings, self.windows[0].sites.shape[1]
        if dim == 1 or not math.isfinite(start.score):
            return start
        identity = np.eye(dim)
        first = identity if settings.anisotropy is None else settings.anisotropy
        keep_scale = keep_scale or is_scale_free(settings.kernel)
        # A normal prior on S keeps a few sites from inventing a direction.
        prior = np.where(identity, 1.0, dim - 1.0) / len(start.errors)

        def shape(matrix: Array) -> Array:
            return matrix - np.trace(matrix) / dim * identity

        def free_part(flat: Array) -> Array:
            matrix = (flat.reshape(dim, dim) + flat.reshape(dim, dim).T) / 2
            return shape(matrix) if keep_scale else matrix

        def moved(logarithm: Array) -> Settings:
            scale = settings.scale / math.exp(np.trace(logarithm) / dim)
            return settings._replace(anisotropy=expm(shape(logarithm)) @ first, scale=scale)

        def objective(flat: Array) -> tuple[float, Array]:
            logarithm = free_part(flat)
            spectra = Spectra(self.windows, moved(logarithm))
            trial = self.judge(spectra, moved(logarithm))
            slope = spectra.slope(trial.settings.smoothing, _BLEND) @ first.T / settings.scale
            pull = prior * shape(logarithm)
            slope = expm_frechet(logarithm, slope, compute_expm=False) + 2 * shape(pull)
            return trial.loss + np.sum(pull * shape(logarithm)), free_part(slope).ravel()

        bounds = [
            (-4, 4) if diagonal else (-2 / (dim - 1), 2 / (dim - 1)) for diagonal in identity.flat
        ]
        options = {"maxfun": min(4 + 3 * dim, 25), "maxls": 4, "ftol": 3e-4}
        found = minimize(objective, np.zeros(dim**2), jac=True, bounds=bounds, options=options).x
        # Rounded for the same reason as the scale's lattice.
        trial = self.trial(moved(free_part(np.round(found * 16) / 16)))
        return trial if trial.loss < start.loss else start

    def judge(self, spectra: Spectra, settings: Settings) -> ScoredSettings:
        """As `trial`, given the spectra of these settings on the windows."""
        smoothings = np.array([settings.smoothing])
        if self.chooses_smoothing:
            smoothings = spectra.smoothings(self.least_freedom)
        errors = spectra.errors(smoothings)
        scores = score(errors)
        losses = (1 - _BLEND) * scores + _BLEND * spectra.deviances(smoothings)
        best = int(np.argmax(losses <= losses.min() + 1e-4))  # the least smoothing that will do
        smoothing = float(smoothings[best])
        excess = max(spectra.rounding(smoothing) / _ROUNDING, 1)
        if self.for_iteration and not is_scale_free(settings.kernel):
            excess *= max(spectra.condition(smoothing) / _CONDITION, 1)
        charge = 4 * math.log(excess)
        freedom = spectra.freedom(smoothings[best : best + 1])[0]
        figures = scores[best] + charge, losses[best] + charge, freedom
        return ScoredSettings(settings._replace(smoothing=smoothing), errors[best], *figures)


def standardised(data: Distinct) -> Distinct:
    """The data with a few of its value columns, each scaled to a spread of 1."""
    columns = sample(data.values.T, MOST_COLUMNS).T
    return data._replace(values=columns / spreads(columns))


def spreads(values: Array) -> Array:
    """The standard deviation of each column, kept clear of the rounding of a constant one."""
    sizes = np.array([abs(column).max() or 1.0 for column in values.T])
    return sizes * np.array([max(column.std(), 1e-4) for column in (values / sizes).T])


def choose_units(data: Distinct, pilot: Settings) -> Array | None:
    """The matrix that gives each coordinate the same spread, if that clearly predicts better."""
    few = Distinct(*(sample(part, 300) for part in data))
    lengths = (few.sites - few.sites[0]).std(axis=0)
    lengths[lengths <= 1e-13 * abs(few.sites).max(axis=0)] = lengths.max()
    if lengths.max() <= 1.5 * lengths.min():
        return None
    search = Search(cut_windows(few, None, 300, 1))
    options = [None, np.diag(lengths.max() / lengths)]
    plain, scaled = (search.best_scale(pilot._replace(anisotropy=m)).score for m in options)
    # Coordinates of very different spread are likely to be in different units.
    margin = 0.1 if lengths.max() < 20 * lengths.min() else -0.1
    return options[int(scaled < plain - margin)]
