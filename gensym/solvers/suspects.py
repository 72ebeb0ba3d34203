"""Rows that look like mistakes: stray sites and wild values.

One test finds both. Each row gets a size, such as its distance from the middle. The largest few are
suspect if the gap between them and the rest is too wide for the tail of the rest, so heavy-tailed
data raise their own bar.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gensym.errors import StraySiteWarning, WildValueWarning, warn
from gensym.geometry.ordering import z_order
from gensym.geometry.sites import merge_duplicates, sample
from gensym.support.checks import Array

_FEWEST_ROWS = 12  # fewer say too little of what is usual
_MOST_SUSPECTS = 100
_EXAMINED = 400  # the roughest rows, which alone are compared with their neighbours
# The least ratio of a suspect's size to the next, and the odds against so wide a gap.
_STRAY_RATIO, _STRAY_ODDS = 5.0, 3e3
_WILD_RATIO, _WILD_ODDS = 6.0, 1e2
_POOR = 25.0  # times the usual variance
# Runs of nines as in −999.25, the ends of a 16-bit integer, and fill values such as 1e+30.
_MISSING_CODE = re.compile(r"-?(9{3,}(\.9+|\.25)?|99\.9+|3276[78]|[\d.]+e\+3\d)")


def warn_of_suspects(
    sites: Array, values: Array, weights: Array | None = None, smoothing: Any = None
) -> None:
    """Give one warning for any stray sites, and one for any wild values in the other rows.

    A value that its weight or its own smoothing already marks as poor is not reported.
    """
    rows, poor = np.arange(len(sites)), np.zeros(len(sites), bool)
    if np.ndim(smoothing):
        poor |= smoothing > _POOR * np.median(smoothing)
    if weights is not None:
        rows = np.flatnonzero(weights)
        poor |= weights < np.median(weights[rows]) / _POOR
    strays = rows[stray_sites(sites if weights is None else sites[rows])]
    if len(strays):
        warn(StraySiteWarning(strays))
    poor[strays] = True
    if len(wild := wild_values(sites, values, ignored=poor)):
        warn(WildValueWarning(wild))


def stray_sites(sites: Array) -> Array:
    """The rows of the few sites that lie far from all the rest, for the extent of the rest."""
    # A third coordinate may be in other units, and so hide a slip in the position on the map.
    on_map = stray_sites(sites[:, :2]) if sites.shape[1] == 3 else np.arange(0)
    few = sample(sites, 1000)
    middle = np.median(few, axis=0)
    unit = np.quantile(abs(few - middle).max(axis=1), 0.5)
    if len(sites) < _FEWEST_ROWS or not unit:
        return on_map
    with np.errstate(over="ignore"):
        radii = np.sqrt(sum(((x - m) / unit) ** 2 for x, m in zip(sites.T, middle, strict=True)))
    if radii.max() < _STRAY_RATIO:
        return on_map
    # Any number of rows may share one stray site, such as (0, 0).
    outer = radii >= np.quantile(sample(radii, 1000), 0.25)
    sizes = merge_duplicates(sites[outer], radii[outer, None], quiet=True).values[:, 0]
    sizes = -np.sort(-sizes)
    # A larger group may well be a second survey, so it must lie further off.
    ratios = _STRAY_RATIO + np.arange(_most_suspects(len(sites))) / 2
    counts = _counts_above_gaps(sizes, ratios, _STRAY_ODDS)
    return np.union1d(on_map, np.flatnonzero(radii > 2 * sizes[counts[-1]])) if counts else on_map


def wild_values(sites: Array, values: Array, ignored: Array | None = None) -> Array:
    """The rows with a value, in any column, that is far from those of the sites around it.

    The rows that `ignored` marks are neither judged nor used to judge others.
    """
    kept = np.ones(len(sites), bool) if ignored is None else ~ignored
    wild = np.any([_is_missing_code(column, kept) for column in values.T], axis=0)
    rows = np.flatnonzero(kept & ~wild)
    if len(rows) < len(sites):
        sites, values = sites.take(rows, axis=0), values.take(rows, axis=0)
    if len(rows) >= _FEWEST_ROWS:
        wild[rows[_spikes(sites, values)]] = True
    return np.flatnonzero(wild)


def _most_suspects(rows: int) -> int:
    return min(rows // 8, 10 + rows // 100, _MOST_SUSPECTS)


def _counts_above_gaps(sizes: Array, ratios: Array, odds: float) -> list[int]:
    """Each count j whose j largest `sizes`, which descend, are `ratios[j - 1]` times the next.

    In a Pareto tail the spacings j · log(sizes[j - 1] / sizes[j]) are exponential, with one mean
    (Hill 1975). A gap must also be one that the spacings below it give only at the given `odds`.
    """
    tail = min(max(len(sizes) // 3, 5), 30)
    sizes = sizes[: len(ratios) + tail + 1].clip(max=1e300)
    steps = -np.diff(np.log(sizes[sizes > 0]))
    ranks, margin = np.arange(1, tail + 1), odds ** (1 / tail) - 1
    return [
        count
        for count, ratio in enumerate(ratios[: max(len(steps) - tail, 0)], 1)
        if steps[count - 1] > np.log(ratio)
        and steps[count - 1] > margin * (ranks @ steps[count : count + tail])
    ]


def _is_missing_code(column: Array, kept: Array) -> Array:
    """Marks the rows, however many, with a code such as −9999 well outside the other values."""
    coded = np.zeros(len(column), bool)
    for code in sorted([column.min(), column.max()], key=abs, reverse=True):
        if _MISSING_CODE.fullmatch(f"{code:.8g}"):
            rest = column[kept & ~coded & (column != code)]
            if len(rest) >= _FEWEST_ROWS / 2 and 0 < np.ptp(rest) < 4 * abs(rest - code).min():
                coded |= kept & (column == code)
    return coded


class _Planes(NamedTuple):
    """For each examined site, the least-squares plane through its neighbours."""

    neighbours: Array
    weights: Array  # of their values, in the plane's value at the site
    noise: Array  # the factor by which noise in the values grows in the site's miss
    remoteness: Array  # the factor, at least 1, by which they are further off than is common


def _spikes(sites: Array, values: Array) -> Array:
    """The few rows that stand far out, and whose neighbours show no sign of it."""
    rows = _roughest_first(sites, values)
    sites, values = sites[rows] - sites[rows[0]], values[rows]
    sites, values = sites / (abs(sites).max() or 1.0), values / abs(values).max(axis=0).clip(1e-300)
    count, most = min(len(rows), _EXAMINED), _most_suspects(len(rows))
    planes = _fit_planes(sites, count)
    wild = np.zeros(count, bool)
    for column, departures in zip(values.T, _departures(planes, values, 3 * most).T, strict=True):
        offsets = abs(column[:count] - np.median(column))
        # A value may be wild among all the values, or only for the place where it lies.
        measures = [offsets]
        if np.median(offsets) > 0:
            measures.append(abs(departures) / (planes.noise * planes.remoteness**2))
        for sizes in measures:
            order = np.argsort(-sizes)
            for suspects in _counts_above_gaps(
                sizes[order], np.full(most, _WILD_RATIO), _WILD_ODDS
            ):
                top = order[:suspects]
                wild[top] |= _stand_alone(top, planes.neighbours[top], column, departures)
    return rows[:count][wild]


def _stand_alone(top: Array, neighbours: Array, values: Array, departures: Array) -> bool:
    """Whether these rows matter, and are not a peak or a step that their neighbours also see."""
    heights = departures[top, None]
    if abs(heights).min() <= np.ptp(np.quantile(np.delete(values, top), [0.1, 0.9])) / 4:
        return False
    plain = abs(departures) > 3 * np.quantile(abs(departures), 0.8)
    around = np.pad(departures * plain, (0, len(values) - len(departures)))[neighbours]
    is_shoulder = around / heights > 0.03
    is_level = abs(values[neighbours] - values[top, None]) < abs(heights) / 4
    return bool(np.any(is_shoulder | is_level, axis=1).mean() < 0.75)


def _roughest_first(sites: Array, values: Array) -> Array:
    """The rows that stand out most along a space-filling curve, then those near them on it."""
    if len(sites) <= _EXAMINED:
        return np.arange(len(sites))
    order, roughness = z_order(sites), np.zeros(len(sites))
    for column in values.T:
        bumps = abs(np.diff(np.pad(column.take(order), 1, "reflect"), 2))
        # Each column gets a share of the places, whatever its units and its tail.
        usual = np.partition(bumps, -_MOST_SUSPECTS)[-_MOST_SUSPECTS] or 1e-9 * bumps.max()
        np.maximum(roughness, bumps / (usual or 1.0), out=roughness)
    places = np.argpartition(roughness, -_EXAMINED)[-_EXAMINED:]
    around = np.clip(places[:, None] + np.arange(-16, 17), 0, len(sites) - 1)
    return order[np.concatenate([places, np.setdiff1d(around, places)])]


def _fit_planes(sites: Array, count: int) -> _Planes:
    """The planes of the first `count` sites."""
    dim = sites.shape[1]
    distances, found = KDTree(sites).query(sites[:count], min(4 * dim + 5, len(sites) // 2))
    # Among copies of a site, the row itself need not come first.
    neighbours = np.where(found[:, 1:] == np.arange(count)[:, None], found[:, :1], found[:, 1:])
    offsets = sites[neighbours] - sites[:count, None]
    middles = offsets.mean(axis=1, keepdims=True)
    offsets -= middles
    grams = offsets.transpose(0, 2, 1) @ offsets
    ridges = 1e-3 * np.trace(grams, axis1=1, axis2=2) + 1e-9 * distances[:, -1] ** 2 + 1e-100
    pulls = np.linalg.solve(grams + ridges[:, None, None] * np.eye(dim), middles.transpose(0, 2, 1))
    weights = 1 / neighbours.shape[1] - (offsets @ pulls)[..., 0]
    reaches = distances[:, 1:].mean(axis=1)
    remoteness = np.maximum(reaches / (1.5 * np.median(reaches) + 1e-100), 1)
    return _Planes(neighbours, weights, np.sqrt(1 + np.sum(weights**2, axis=1)), remoteness)


def _departures(planes: _Planes, values: Array, rounds: int) -> Array:
    """How far each examined value is from its plane, once spikes no longer tilt the planes.

    In each round, the worst value of each column is moved onto its plane.
    """
    count, columns = len(planes.weights), np.arange(values.shape[1])
    misses = values[:count] - np.einsum("ik,ikm->im", planes.weights, values[planes.neighbours])
    # How each examined value enters each miss; a last column takes the sites that never move.
    coupling = np.eye(count, count + 1)
    np.put_along_axis(coupling, np.minimum(planes.neighbours, count), -planes.weights, axis=1)
    moves = np.zeros_like(misses)
    for _ in range(rounds):
        worst = np.argmax(abs(misses) / planes.noise[:, None], axis=0)
        moves[worst, columns] += misses[worst, columns]
        misses -= coupling[:, worst] * misses[worst, columns]
    return moves + misses
