"""The sites near each point, within a radius that is fixed or follows the sites smoothly.

The distance to the k-th neighbour has kinks. Here, with gⱼ = (1 − ‖x − xⱼ‖²/ρ²)₊, the radius ρ(x)
instead sets the effective number of sites, (Σ gⱼ³)² / (Σ gⱼ⁶ + ε⁶), to a given value. That number
rises strictly with ρ and has two continuous derivatives, so ρ(x) has two as well. The ε keeps the
radius clear of sites that are all equally far away.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from gensym.errors import InputError
from gensym.geometry.site_tree import SiteTree, search_ball
from gensym.kernel import Kernel
from gensym.models.constraints import NON_NEGATIVE, POSITIVE, Range, Size
from gensym.models.field_types import Real, Reals
from gensym.models.profile import Profile
from gensym.models.schema import Saved
from gensym.support.checks import Array
from gensym.support.jit import inline, jit_sum

# Short loops are padded to a multiple of this, since a scalar remainder would outlast them.
LANES = 16


class Radii(NamedTuple):
    """How far the neighbourhoods of a fitted model go."""

    # 0 where the radius follows the neighbours.
    fixed_scale: Annotated[float, Saved("fixed_scale", Real(NON_NEGATIVE))]
    # In scales: ρ, and the distance beyond which a weight counts as 0.
    core: Annotated[float, Saved("core", Real(POSITIVE))]
    reach: Annotated[float, Saved("reach", Real(POSITIVE))]
    # The effective number of sites: at first, and at each widening.
    counts: Annotated[Array, Saved("counts", Reals(Size("attempts", most=8), within=Range(1)))]
    softening: Annotated[float, Saved("softening", Real(Range(0.001, 0.5)))]  # ε


def choose_radii(k: Kernel, scale: float | None, neighbors: int) -> Radii:
    """The radii for the weight `k`, which is checked. `scale` is None unless it is fixed."""
    profile = Profile(k)
    if profile.changes_sign or profile.peak < 0:
        raise InputError(
            f"MLS needs weights that are never negative, but {k!r} takes such values. Use a "
            "kernel such as 'wendland_c2' and raise the degree for a higher order, or AMLS."
        )
    reach = profile.reach(1e-16) if k.support > 4 * profile.width else float(k.support)
    # A kernel without an edge gets its neighbours where Wendland's function would have one.
    core = reach if reach == k.support else 2.7 * profile.width
    # A count above 1 keeps the radius from closing in on a single site.
    count = max(neighbors * effective_share(k.dim), 1.25)
    return Radii(scale or 0.0, core, reach, count * np.array([1.0, 4.0, 16.0]), softening=0.03)


def effective_share(dim: int) -> float:
    """The effective number of sites for each site in a ball, where they are spread evenly."""

    def mean(power: int) -> float:
        return math.prod(n / (n + dim / 2) for n in range(1, power + 1))

    return mean(3) ** 2 / mean(6)


@jit_sum
def find_neighbors(
    tree: SiteTree,
    distinct: Array,
    points: Array,
    least: float,
    wanted: float,
    core: float,
    reach: float,
    softening: float,
    ends: Array,
    found: Array,
    squares: Array,
    scales: Array,
    drifts: Array,
) -> int:
    """Find the sites of as many points as fit in `found`, and return how many points that is.

    Point i gets the scale σ = max(least, ρ/core), where ρ takes in `wanted` effective sites, and
    the sites found[ends[i]:ends[i + 1]] within reach·σ, with their squared distances over σ².
    `drifts`, unless it is empty, gets the gradient of log σ.
    """
    columns, room = tree.columns, len(found)
    stack, counted = np.empty(len(tree.nodes) + 1, np.int64), np.empty(room + LANES)
    point = np.empty(len(columns))
    # The last point's answer is the next one's first guess.
    nearest, closest, root = 0, 0.0, 1.0
    ends[0] = 0
    for i in range(len(points)):
        # Without the compiler, a Python float would raise where NumPy's overflows to infinity.
        start, scale, to_nearest = ends[i], np.float64(least), 0.0
        for axis in range(len(point)):
            point[axis] = points[i, axis]
            to_nearest += (columns[axis, nearest] - point[axis]) ** 2
        step = max(2 * (root - closest), 1e-250)
        trial = to_nearest + step if closest > root / 2 else 0.7 * step + 1.4 * closest
        low, cap, settled = 0.0, 64 + 16 * wanted, wanted == 0
        if settled:
            trial = (reach * scale) ** 2
        while True:
            stop = room if settled else int(min(start + cap, room))
            end = search_ball(tree, point, trial, stack, found, squares, start, stop)
            if end < 0 and stop == room:
                return i
            if end < 0:  # far too many, unless it keeps happening
                step, cap = (trial - low) / 2, cap * 1.2
                trial = low + step
                continue
            if settled or trial == np.inf:
                break
            closest = trial
            for j in range(np.uint64(start), np.uint64(end)):
                counted[j] = squares[j] if distinct[np.uint64(found[j])] else trial
                if squares[j] < closest:
                    nearest, closest = found[j], squares[j]
            for j in range(np.uint64(LANES)):
                counted[np.uint64(end) + j] = trial
            padded = end + (start - end) % LANES
            root = _squared_radius(counted, start, padded, closest, trial, wanted, softening)
            if root < 0:  # too few
                low, trial, step, root = trial, trial + step / 2, step * 2, trial
                continue
            scale, settled = max(np.sqrt(root) / core, scale), True
            if len(drifts) and scale > least:
                _drift(columns, point, found, counted, start, end, root, wanted, drifts[i])
            if (reach * scale) ** 2 <= trial:
                break
            trial = (reach * scale) ** 2
        if not settled:  # so far away that distances overflow
            end, scale, closest, root = start, np.float64(1), 0.0, 1.0
        kept, inverse = np.uint64(start), 1 / (scale * scale)
        for j in range(np.uint64(start), np.uint64(end)):
            square = squares[j] * inverse
            found[kept], squares[kept] = found[j], square
            kept += np.uint64(square < reach * reach)
        ends[i + 1], scales[i] = kept, scale
    return len(points)


@jit_sum
def _squared_radius(
    squares: Array, start: int, end: int, low: float, high: float, wanted: float, softening: float
) -> float:
    """The ρ² in (low, high] that has `wanted` effective sites, by Newton's method; else −1."""
    root, closest = high, low
    for attempt in range(80):
        cubes = sixths = cubes_rate = sixths_rate = 0.0
        inverse = 1 / root
        for j in range(np.uint64(start), np.uint64(end)):
            u = squares[j] * inverse
            g = 1 - u if u < 1 else 0.0
            cube, rate = g * g * g, g * g * u
            cubes += cube
            sixths += cube * cube
            cubes_rate += rate
            sixths_rate += cube * rate
        ratio = cubes / (sixths + softening**6)
        excess = ratio * cubes - wanted
        if excess < 0 and attempt == 0:
            return -1.0
        low, high = (root, high) if excess < 0 else (low, root)
        change = excess / (6 * ratio * (cubes_rate - ratio * sixths_rate))
        if abs(change) < 1e-7 * (1 - closest * inverse):
            return root * (1 - change)
        root *= 1 - change
        if not low < root < high:
            root = (low + high) / 2
    return root


@inline
def _drift(
    columns: Array,
    point: Array,
    found: Array,
    squares: Array,
    start: int,
    end: int,
    root: float,
    wanted: float,
    out: Array,
) -> None:
    """Add the gradient of log ρ to `out`, by the implicit function theorem."""
    cubes = total = 0.0
    for j in range(start, end):
        cubes += max(1 - squares[j] / root, 0.0) ** 3
    for j in range(start, end):
        g = max(1 - squares[j] / root, 0.0)
        pull = g * g * (cubes - wanted * g**3)
        total += pull * squares[j]
        for axis in range(len(out)):
            out[axis] += pull * (point[axis] - columns[axis, found[j]])
    for axis in range(len(out)):
        out[axis] = out[axis] / total if total > 0 else 0.0
