"""Where a formula keeps its digits in single precision. Elsewhere it is computed in double."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile, zip_longest

import numpy as np

from gensym.codegen.form import Body, Branch, Expression, Lookup, Number, Return, Variable, walk
from gensym.codegen.interpreter import run
from gensym.support.checks import Array
from gensym.symbolic.analysis.width import bulk

# The errors allowed, of the peak and of the values close by. The promise is 1e-6 of the peak, and
# the rest is room for other points, other libraries, fused multiply-add and the division by h.
_OF_PEAK, _OF_NEARBY = 5e-7, 1e-5
_NEGLIGIBLE = 1e-30
_TINY, _HUGE = float(np.finfo(np.float32).tiny), 2.0**127
_SCALES = 2.0 ** np.arange(-149, 128, 0.127)


def stretches(body: Body) -> list[Branch]:
    """A function's branches in order, and then the rest of it as one that ends at infinity."""
    branches = [s for s in takewhile(lambda s: isinstance(s, Branch), body) if type(s) is Branch]
    return [*branches, Branch(Variable("r"), "<", math.inf, body[len(branches) :])]


@np.errstate(all="ignore")
def checked_in_single(
    plan: Sequence[Branch], truth: Sequence[Branch], in_double: Expression, places: Sequence[float]
) -> list[Branch]:
    """The stretches of `plan`, in x, as far as they match `truth`, in r, and then `in_double`.

    The check looks closely at these `places`.
    """
    starts = [0.0, *(max(s.bound, math.ulp(0.0)) for s in plan)]
    spans = list(pairwise(starts))
    length = _length(_values(truth, spans, _SCALES), starts[-2])
    xs = _samples(spans, length, places)
    values = _values(truth, spans, xs)
    allowed, fallback, found = _allowed(xs, values, length, starts), (Return(in_double),), []
    for stretch, (start, end) in zip(plan, spans, strict=True):
        low = high = start
        inside = (start <= xs) & ((xs < end) | (end == math.inf))
        if inside.any() and _is_native(stretch.body):
            got, expected = run(stretch.body, "x", xs[inside].astype(np.float32)), values[inside]
            passed = (abs(got - expected) <= allowed[inside]) | (got == expected.astype(np.float32))
            low, high = _longest_run(xs[inside], passed, start, end)
        if stretch.relation == "==":
            found.append(replace(stretch, body=stretch.body if low < high else fallback))
            continue
        parts = (start, low, fallback), (low, high, stretch.body), (high, end, fallback)
        for bound, body in ((b, body) for a, b, body in parts if a < b):
            if _HUGE < bound < math.inf:  # beyond all that a single can hold
                last = replace(stretch, bound=math.inf, body=fallback, note="")
                return _joined([*found, replace(last, bound=_HUGE, body=body), last])
            body = fallback if bound < _TINY else body
            note = stretch.note if body == stretch.body else ""
            found.append(replace(stretch, bound=_rounded_up(bound), body=body, note=note))
    return _joined(found)


def _values(truth: Sequence[Branch], spans: Sequence[tuple[float, float]], xs: Array) -> Array:
    """NaN where a table gives them, since a table is always read in double precision."""
    values = np.full(len(xs), math.nan)
    for stretch, (start, _) in zip(truth, spans, strict=True):
        is_table = any(isinstance(node, Lookup) for node in walk(*stretch.body))
        values[xs >= start] = math.nan if is_table else run(stretch.body, "r", xs[xs >= start])
    return values


def _length(values: Array, last_knot: float) -> float:
    weights = np.nan_to_num(abs(values) * _SCALES)
    return bulk(_SCALES, weights, (8, 32)) or (last_knot if 1e-30 < last_knot < 1e30 else 1.0)


def _samples(spans: Sequence[tuple[float, float]], length: float, places: Sequence[float]) -> Array:
    """Singles on every scale, evenly over the kernel and each stretch, and next to their ends."""
    steps = np.concatenate([2.0 ** -np.arange(1, 25, 0.125), np.arange(32) * 2.0**-24])
    near = np.outer([*places, *(end for _, end in spans)], 1 + np.append(steps, -steps))
    even = [np.linspace(a, min(b, a + 8 * length), 2000) for a, b in spans]
    xs = np.concatenate([[0, math.inf], _SCALES, near.ravel(), *even]).astype(np.float32)
    return np.unique(xs[~np.isnan(xs)]).astype(np.float64)


def _allowed(xs: Array, values: Array, length: float, knots: Sequence[float]) -> Array:
    sizes = np.nan_to_num(abs(values), posinf=0.0)
    # A singularity must not set the scale for the rest.
    is_typical = (length / 64 < xs) & (xs < 4 * length)
    for knot in knots[1:-1]:
        is_typical &= abs(xs - knot) > 1e-3 * knot
    peak = sizes[is_typical].max(initial=0.0)
    windows = np.searchsorted(xs, [xs / 1.25, xs * 1.25], side="right").T
    nearby = np.maximum.reduceat(np.append(sizes, 0), windows.ravel())[::2]
    allowed = np.maximum(np.minimum(_OF_PEAK * peak, _OF_NEARBY * nearby), _OF_PEAK * sizes)
    return allowed + _NEGLIGIBLE * peak


def _is_native(body: Body) -> bool:
    """Whether it has no table, and no constant that a single cannot hold."""
    return not any(
        isinstance(node, Lookup)
        or (isinstance(node, Number) and node.value and not _TINY <= node.value <= _HUGE)
        for node in walk(*body)
    )


def _longest_run(xs: Array, passed: Array, start: float, end: float) -> tuple[float, float]:
    """Less a margin, since rounding errors are erratic. A short run passed by luck."""
    failed = np.concatenate([[-1], np.flatnonzero(~passed), [len(xs)]])
    longest = np.diff(failed).argmax()
    first, last = failed[longest] + 1, failed[longest + 1] - 1
    if passed.all():
        return start, end
    if last - first < max(len(xs) / 4, 32):
        return start, start
    low = float(xs[first + 8]) if first else start
    return low, float(xs[last - 8]) if last + 1 < len(xs) else end


def _rounded_up(bound: float) -> float:
    """A single is below this exactly if it is below `bound`."""
    single = np.float32(max(bound, _TINY))
    return float(single if float(single) >= bound else np.nextafter(single, np.float32(math.inf)))


def _joined(plan: Sequence[Branch]) -> list[Branch]:
    pairs = zip_longest(plan, plan[1:])
    return [this for this, then in pairs if not (then and this.body == then.body)]
