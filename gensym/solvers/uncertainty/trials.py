"""Which sites are left out, so that the errors of a fit are seen at every distance from the data.

A fit to all sites would cost too much to repeat, so each trial keeps to a window. Wide holes are
cut in thinned data, since sites much closer together than a hole is wide add little inside it.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gensym.solvers.uncertainty.thinnings import Thinning
from gensym.support.checks import Array

_FOLDS = 16  # trials that leave out single sites
_REPEATS = 6  # trials for each shape of hole
_LEFT_OUT = 0.15  # the share of a window that is in holes
_MOST_LEFT_OUT = 0.6  # the greatest share of a window that one contour may take
_WINDOW = 400  # sites
_THINNED = 0.3  # the factor on the weight of an error in thinned data


class Trial(NamedTuple):
    """Rows of the data to fit, and rows at which to judge that fit."""

    kept: Array
    left_out: Array
    margins: Array  # the distance of each row that is left out from the window's rim
    thinning: int
    weight: float  # of each error: 1 for single sites, and less where errors are much alike


class _TrialWindow(NamedTuple):
    rows: Array
    sites: Array
    margins: Array
    inner: int  # how many of the first sites have enough others around them

    def without(self, holes: Array, thinning: int, hole_size: int) -> Trial:
        # Thinned data stand in for the whole only where no trial on the whole can reach.
        weight = hole_size**-0.5 * (_THINNED if thinning else 1)
        kept = np.delete(self.rows, holes)
        return Trial(kept, self.rows[holes], self.margins[holes], thinning, weight)


def plan_trials(thinnings: list[Thinning], has_lines: bool, contours: Array | None) -> list[Trial]:
    """The same trials on every call. Their number grows only with the number of thinnings.

    `contours` numbers the level of each site, if the lines are contours.
    """
    whole = thinnings[0]
    trials = list(_singles(whole))
    if contours is not None:
        # The rest of a contour gives away the value in a hole, but says less of the ground beside.
        for place, level in enumerate(thinnings):
            trials += [*_contours(level, place, contours), *_edges(level, place)]
        return trials
    trials += _holes(whole, 0, _ball, 4, _REPEATS)
    if has_lines:  # beside a line, the error can be far greater than in a hole along it
        trials += _holes(whole, 0, _strand, 24, 2 * _REPEATS)
        trials += _holes(whole, 0, _strand, 60, 2 * _REPEATS)
    for place, level in enumerate(thinnings):
        trials += [*_holes(level, place, _ball, 12, _REPEATS), *_edges(level, place)]
        if has_lines and place:
            trials += _holes(level, place, _strand, 30, _REPEATS)
    return trials


def _singles(whole: Thinning) -> Iterator[Trial]:
    folds = min(_FOLDS, len(whole.rows))
    for fold, middle in enumerate(_spread_out(whole, folds)):
        window = _window(whole, middle, 600 if whole.tree.m <= 3 else 1000)
        singles = np.random.default_rng(0).permutation(window.inner)[fold::folds]
        yield window.without(singles, 0, 1)


def _holes(
    level: Thinning, place: int, shape: Callable[[Array, int, int], Array], size: int, count: int
) -> Iterator[Trial]:
    """`count` trials in the thinning numbered `place`, with holes of `size` sites each."""
    size, generator = min(size, len(level.rows) // 4), np.random.default_rng(size)
    for middle in _spread_out(level, count if size > 1 else 0):
        window = _window(level, middle, _WINDOW)
        number = max(round(_LEFT_OUT * len(window.rows) / size), 1)
        seeds = generator.choice(window.inner, number, replace=False)
        holes = np.unique([shape(window.sites, seed, size) for seed in seeds])
        yield window.without(holes, place, size)


def _contours(level: Thinning, place: int, contours: Array) -> Iterator[Trial]:
    """Trials without all the sites that have the value of one of them."""
    for middle in _spread_out(level, 2 * _REPEATS):
        window = _window(level, middle, _WINDOW)
        holes = np.flatnonzero(contours[window.rows] == contours[level.rows[middle]])
        if len(holes) < _MOST_LEFT_OUT * len(window.rows):
            yield window.without(holes, place, len(holes))


def _edges(level: Thinning, place: int) -> Iterator[Trial]:
    """Trials without the sites that lie farthest in some direction, which the fit must reach."""
    size, generator = min(160, len(level.rows) // 4), np.random.default_rng(place)
    for axis in generator.normal(size=(2 if size > 1 else 0, level.tree.m)):
        for direction in axis, -axis:
            window = _window(level, np.argmax(level.tree.data @ direction), _WINDOW)
            yield window.without(np.argsort(window.sites @ direction)[-size:], place, size)


def _spread_out(level: Thinning, count: int) -> Array:
    """Sites at even steps through the tree's order, which spreads them as the data are."""
    return level.tree.indices[(2 * np.arange(count) + 1) * len(level.rows) // (2 * count or 1)]


def _window(level: Thinning, middle: Any, size: int) -> _TrialWindow:
    """The sites nearest to one of them; or all, if that is not many more."""
    total, tree = len(level.rows), level.tree
    if total <= 1.5 * size:
        return _TrialWindow(level.rows, tree.data, np.full(total, np.inf), total)
    radii, places = tree.query(tree.data[middle], size)
    return _TrialWindow(level.rows[places], tree.data[places], radii[-1] - radii, 2 * size // 3)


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
        # A step costs its length straight on, and five times that straight back.
        detours = 3 * lengths + 2 * steps @ steps[behind] / (lengths[behind] or 1.0)
        detours[walk] = np.inf
        walk.append(int(detours.argmin()))
    return np.array(walk)
