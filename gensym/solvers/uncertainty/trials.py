"""Which sites are left out, so that the errors of a fit are seen at every distance from the data.

A fit to all sites would cost too much to repeat, so each trial keeps to a window. Wide holes are
cut in thinned data, since sites much closer together than a hole is wide add little inside it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gensym.solvers.uncertainty.thinnings import Thinning
from gensym.support.checks import Array

_FOLDS = 16  # trials that leave out single sites
_REPEATS = 6  # trials for each shape of hole
_LEFT_OUT = 0.15  # the share of a window that is in holes


class Trial(NamedTuple):
    """Rows of the data to fit, and rows at which to judge that fit."""

    kept: Array
    left_out: Array
    margins: Array  # the distance of each row that is left out from the window's rim
    thinning: int
    hole_size: int


class _TrialWindow(NamedTuple):
    rows: Array
    sites: Array
    margins: Array
    inner: int  # how many of the first sites have enough others around them

    def without(self, holes: Array, thinning: int, hole_size: int) -> Trial:
        kept = np.delete(self.rows, holes)
        return Trial(kept, self.rows[holes], self.margins[holes], thinning, hole_size)


def plan_trials(thinnings: list[Thinning], has_lines: bool) -> list[Trial]:
    """The same trials on every call. Their number grows only with the number of thinnings."""
    whole, trials = thinnings[0], []
    folds = min(_FOLDS, len(whole.rows))
    for fold, window in enumerate(_windows(whole, 600 if whole.tree.m <= 3 else 1000, folds)):
        singles = np.random.default_rng(0).permutation(window.inner)[fold::folds]
        trials.append(window.without(singles, 0, 1))

    shapes: list[tuple[int, Callable[[Array, int, int], Array], int, int]] = [(0, _ball, 4, 1)]
    shapes += [(place, _ball, 12, 1) for place in range(len(thinnings))]
    if has_lines:
        # Beside a line the error can be far greater than in a hole along it.
        shapes += [(0, _strand, 24, 2), (0, _strand, 60, 2)]
        shapes += [(place, _strand, 30, 1) for place in range(1, len(thinnings))]
    generator = np.random.default_rng(0)
    for place, shape, size, emphasis in shapes:
        size = min(size, len(thinnings[place].rows) // 4)
        for window in _windows(thinnings[place], 400, emphasis * _REPEATS if size > 1 else 0):
            count = max(round(_LEFT_OUT * len(window.rows) / size), 1)
            seeds = generator.choice(window.inner, count, replace=False)
            holes = np.unique([shape(window.sites, seed, size) for seed in seeds])
            trials.append(window.without(holes, place, size))
    return trials


def _windows(level: Thinning, size: int, count: int) -> Iterator[_TrialWindow]:
    """Neighbourhoods spread over the sites; or all of them each time, if that is not many more."""
    total, tree = len(level.rows), level.tree
    for turn in range(count):
        if total <= 1.5 * size:
            yield _TrialWindow(level.rows, tree.data, np.full(total, np.inf), total)
        else:
            middle = tree.indices[(2 * turn + 1) * total // (2 * count)]
            radii, places = tree.query(tree.data[middle], size)
            margins = radii[-1] - radii
            yield _TrialWindow(level.rows[places], tree.data[places], margins, 2 * size // 3)


def _ball(sites: Array, seed: int, size: int) -> Array:
    return np.argsort(np.linalg.norm(sites - sites[seed], axis=1), kind="stable")[:size]


def _strand(sites: Array, seed: int, size: int) -> Array:
    """A walk to near sites that avoids turns: part of a track, a contour or a borehole."""
    walk = [seed]
    while len(walk) < size:
        if len(walk) == size // 2:
            walk.reverse()
        steps = sites - sites[walk[-1]]
        lengths, behind = np.linalg.norm(steps, axis=1), walk[-4:][0]
        detours = 3 * lengths + 2 * steps @ steps[behind] / (lengths[behind] or 1.0)
        detours[walk] = np.inf
        walk.append(int(detours.argmin()))
    return np.array(walk)
