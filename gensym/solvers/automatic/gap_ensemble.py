"""Which interpolants fill the gaps between the sites, judged by their errors in holes."""

from dataclasses import replace

import numpy as np

from gensym.geometry.pooling import cell_labels, side_for_cells, thinned
from gensym.geometry.sites import Distinct
from gensym.kernel import Kernel
from gensym.models.settings import Settings, stretched
from gensym.solvers.automatic.ensemble import Contender, Ensemble, weigh
from gensym.solvers.tuning.holes import Holes
from gensym.solvers.tuning.leave_one_out import Spectra, cut_windows, score
from gensym.solvers.tuning.search import ScoredSettings, Search
from gensym.support.checks import Array

# Kernels with the degree of their tail, and a prior weight.
_SCALE_FREE = [("linear", 0, 1.0), ("thin_plate", 1, 1.0)]
_ROUGH = [("multiquadric", 0, 0.7), ("matern32", 0, 0.5)]
_SMOOTH = [("multiquadric", 0, 0.7), ("gaussian", 0, 0.3)]
_WINDOW = 150  # sites
# Holes overlap, and a few large errors rule their mean, so many count as few independent ones.
_INDEPENDENT_HOLES = 300
# Most of a map is nearer to the sites than the middle of a hole, so single sites have a say too.
_SINGLES = 0.3
_CLEAR_GAIN = 1.05  # in the RMS error
_SMOOTH_GAIN = 0.4  # in the score, which is a fall of 18% in the RMS error


class GapSearch:
    """The search for settings at the distance `width`, on standardised data.

    Scales and the anisotropy are tuned on sites that far apart. Closer ones would show how the
    field varies along a survey line, and means would make it seem smoother along it than across.
    """

    def __init__(self, data: Distinct, units: Array | None, width: float, in_patches: bool) -> None:
        points, self.units = stretched(data.sites, units), units
        side = min(width, side_for_cells(points, _WINDOW))
        wide = thinned(data, cell_labels(points, side))
        windows = cut_windows(wide._replace(counts=np.ones(len(wide.sites))), units, _WINDOW, 8)
        self.search = Search(windows, least_freedom=3 * (len(windows) > 1))
        self.in_patches = in_patches
        self.plain = [self._tuned(self.search, family, units) for family in _SCALE_FREE]
        self.best = min((each.trial for each in self.plain), key=lambda trial: trial.score)

    def is_smooth(self) -> bool:
        """Whether a very smooth kernel predicts far better. Its matrix must be factorised."""
        smooth = self._tuned(self.search, _SMOOTH[0], self.units)
        return smooth.trial.score < self.best.score - _SMOOTH_GAIN

    def choose(
        self, holes: Holes, *, is_smooth: bool, for_iteration: bool, most: int
    ) -> tuple[Ensemble, bool]:
        """The ensemble, and whether it fills the holes clearly better than the linear kernel."""
        turned = self.search.best_anisotropy(self.best, keep_scale=False).settings.anisotropy
        candidates = [(each.trial.settings, each.prior) for each in self.plain]
        if turned is not self.units:
            candidates += [(s._replace(anisotropy=turned), prior) for s, prior in candidates]
        contenders = [Contender(_in_holes(holes, s), prior) for s, prior in candidates]
        metric = min(contenders, key=lambda each: each.trial.score).trial.settings.anisotropy
        search = replace(self.search, for_iteration=for_iteration)
        if is_smooth:  # then the closest sites tell most
            search = replace(search, windows=holes.windows[:2])
        for family in [] if self.in_patches else _SMOOTH if is_smooth else _ROUGH:
            trial, prior = self._tuned(search, family, metric)
            contenders.append(Contender(_in_holes(holes, trial.settings), prior))
        ensemble = weigh(contenders, most, _INDEPENDENT_HOLES)
        linear_error = np.mean(contenders[0].trial.errors ** 2) ** 0.5
        return ensemble, bool(linear_error > _CLEAR_GAIN * ensemble.error)

    @staticmethod
    def _tuned(search: Search, family: tuple[str, int, float], metric: Array | None) -> Contender:
        name, degree, prior = family
        k = Kernel(name, search.windows[0].sites.shape[1])
        return Contender(search.best_scale(Settings(k, 1.0, degree, 0.0, metric)), prior)


def _in_holes(holes: Holes, settings: Settings) -> ScoredSettings:
    """The settings with the smoothing that suits the holes, and their errors there.

    The likelihood gives the least smoothing. More can pay: close sites on a crooked line make a
    slope across it of errors that are too small for the likelihood to care about.
    """
    spectra = Spectra(holes.windows, settings)
    least = Search(holes.windows, least_freedom=3).judge(spectra, settings).settings.smoothing
    # A smoothing at a quantile of the eigenvalues damps that share of the modes.
    eigenvalues = np.concatenate([part.eigenvalues for part in spectra.parts])
    larger = [each for each in np.quantile(eigenvalues, [0.2, 0.55, 0.8, 0.9]) if each > 2 * least]
    smoothings = [least, *(larger or [4 * least])]
    errors = holes.errors_of(spectra, smoothings)
    singles = spectra.errors(np.array(smoothings))
    scores = score(np.hypot(errors, _SINGLES**0.5 * singles))
    best = int(np.argmin(scores))
    return ScoredSettings(settings._replace(smoothing=smoothings[best]), errors[best], scores[best])
