"""From the arguments of a sum to a checked `Problem`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gensym.errors import InputError
from gensym.geometry.ordering import bounding_box
from gensym.runtime.compiled import CompiledKernel
from gensym.summation.images import wrapped
from gensym.summation.problem import Problem
from gensym.summation.reach import has_image_sum
from gensym.support.checks import (
    Array,
    as_choice,
    as_numbers,
    as_points,
    as_positive,
    as_row_sizes,
    as_rows,
)

_SCALE_RANGE = 1e30  # the fourth power of which a Hessian must hold


class SumOptions(NamedTuple):
    """The keywords of `SumPlan`, as they were given."""

    scale: Any = 1.0
    tol: float = 1e-12
    method: str = "auto"
    scale_by: str = "source"
    period: Any = None
    exclude_self: bool = False


def as_problem(
    code: CompiledKernel,
    dim: int,
    sources: ArrayLike,
    targets: ArrayLike,
    options: SumOptions,
    copy: bool,
) -> Problem:
    """The problem may be empty. Unless `copy`, it may share the memory of the points."""
    tol = as_positive(options.tol, "tol")
    if tol >= 1:
        raise InputError(f"tol is a relative error, so it must be below 1, not {tol!r}.")
    scale_by = as_choice(options.scale_by, "scale_by", ("source", "target"))
    if not isinstance(options.exclude_self, bool | np.bool_):
        raise InputError(f"exclude_self must be True or False, not {options.exclude_self!r}.")
    given = {"sources": sources} | ({} if targets is sources else {"targets": targets})
    sets = [np.array(as_rows(data, name, dim), copy=copy or None) for name, data in given.items()]
    boxes = [bounding_box(points) for points in sets if len(points)]
    if not np.isfinite(boxes).all():  # which saves a pass over the points
        for name, points in zip(given, sets, strict=True):
            as_points(points, name)
    scale, scales = as_scales(options.scale, len(sets[0 if scale_by == "source" else -1]), scale_by)
    if (period := as_period(options.period, dim)) is not None:
        if not has_image_sum(code, axes := int(np.isfinite(period).sum())):
            raise InputError(
                f"the sum over all images does not converge: with {axes} periodic "
                f"{'axes' if axes > 1 else 'axis'} the kernel must decay faster than r**-{axes}. "
                "Use one that does, such as a screened one, or drop the period."
            )
        if all(map(len, sets)):
            sets = wrapped(sets, period)
    particles = scales, scale_by, period, bool(options.exclude_self)
    problem = Problem(code, sets[0], sets[-1], scale, tol, *particles)
    if period is None and len(boxes) == len(sets):
        vars(problem).update(source_box=boxes[0], target_box=boxes[-1])
    return problem


def as_scales(scale: Any, count: int, scale_by: str) -> tuple[float, Array | None]:
    """The largest scale, and the scale of each of `count` points unless all are the same."""
    if np.isscalar(scale) or scale is None or not (scale := as_numbers(scale, "scale")).ndim:
        scales = np.array([as_positive(scale, "scale")])
    elif scale.shape != (count,):
        raise InputError(
            f"scale has shape {scale.shape}, but with scale_by={scale_by!r} it must be one number, "
            f"or one for each of the {count:,} {scale_by}s."
        )
    else:
        scales = _positive_rows(scale) if count else np.ones(1)
    least, most = float(scales.min()), float(scales.max())
    if not 1e-150 < least <= most < 1e150:
        wrong = most if least > 1e-150 else least
        raise InputError(f"scale must lie between 1e-150 and 1e150, not {wrong!r}.")
    if most > _SCALE_RANGE * least:
        raise InputError(
            f"scale runs from {least:g} in row {scales.argmin()} to {most:g} in row "
            f"{scales.argmax()}, but may span a factor of at most {_SCALE_RANGE:g}."
        )
    return most, scales if least < most else None


def as_period(period: Any, dim: int) -> Array | None:
    """A length for each axis, which is infinite for an open one; None if all are open."""
    given = list(period) if np.iterable(period) and not isinstance(period, str) else [period] * dim
    if len(given) != dim:
        raise InputError(
            f"period has {len(given)} entries, but must be one length, or one for each of the "
            f"{dim} axes, with None for an open one."
        )
    is_open = [x is None or (isinstance(x, float) and x == math.inf) for x in given]
    lengths = [math.inf if is_open[a] else as_positive(x, "period") for a, x in enumerate(given)]
    return None if all(is_open) else np.array(lengths)


def _positive_rows(scales: Array) -> Array:
    if (scales <= 0).any():
        row = np.argmax(scales <= 0)
        raise InputError(f"scale must be positive, but is {scales[row]:g} in row {row}.")
    return as_row_sizes(scales, "scale", len(scales))
