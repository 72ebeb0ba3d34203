"""The documented functions of an emitted module, made from its formulas."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import ArrayLike

from gensym.runtime.kernel_loops import TILE, Formula, Loop, block_loop, map_loop
from gensym.runtime.taylor_coefficients import TaylorRecurrence, compiled_coefficients
from gensym.support.checks import Array
from gensym.support.jit import inline, jit_for, specific_to
from gensym.support.threads import parallel_map, spans

# From this distance on, a kernel that oscillates without end uses the library's sin and cos.
_FAR_OUT = 2.0**40

_NAMES_AND_DOCS = (
    ("value", "Ψ at the distance r, a float or an array."),
    ("derivative", "dΨ/dr at r, a float or an array."),
    ("second_derivative", "d²Ψ/dr² at r, a float or an array."),
)


def make_derivative(
    order: int, formula: Formula, far_out: Formula | None = None
) -> Callable[[ArrayLike], Any]:
    mirror = (-1.0) ** order

    def signed(of_distance: Formula) -> Formula:
        def of_any_sign(r: float) -> float:
            return r if r != r else (mirror if r < 0.0 else 1.0) * of_distance(abs(r))

        of_any_sign.__name__, of_any_sign.__doc__ = _NAMES_AND_DOCS[order]
        return of_any_sign

    return _elementwise(signed, formula, far_out)


def make_sum(at_square: Formula, dim: int) -> Callable[..., Array]:
    def kernel_sum(
        sources: ArrayLike, weights: ArrayLike, targets: ArrayLike, scale: float = 1.0
    ) -> Array:
        """Σⱼ wⱼ Ψ(‖tᵢ − sⱼ‖ / scale), on this process's cores, or on GENSYM_NUM_THREADS threads.

        Points have shape (n, DIM). Weights have shape (n,) or (n, m), and may be complex.
        """
        points = _as_points(sources, "sources", dim), _as_points(targets, "targets", dim)
        return _direct_sum(at_square, *points, np.asarray(weights), scale)

    return in_module_of(at_square, kernel_sum)


def make_taylor(recurrence: TaylorRecurrence, dim: int) -> Callable[[ArrayLike, int], Array]:
    def taylor(x: ArrayLike, degree: int) -> Array:
        """The array a[α] = D^α Ψ(x)/α!, of shape (degree + 1,) * DIM, and 0 where |α| > degree."""
        point = np.array(x, np.float64).ravel()
        return recurrence.coefficients(point, dim, operator.index(degree))

    @overload(taylor, strict=False)
    def compiled(x: Any, degree: Any) -> Any:
        if not isinstance(degree, numba.types.Integer):
            return None
        rules, sow, refusal = recurrence.rules, recurrence.sow, recurrence.refusal
        is_refused = bool(refusal)

        def jitted_taylor(x: Any, degree: int) -> Array:
            if is_refused and degree >= 0:  # if it always raised, the result would have no type
                raise ValueError(refusal)
            given = np.asarray(x)
            point, radii = np.empty(given.size), np.zeros(2)
            for axis, coordinate in enumerate(given.flat):
                point[axis] = coordinate
                radii[0] = math.hypot(radii[0], point[axis])
                radii[1] += point[axis] ** 2
            radii[1] = math.sqrt(radii[1])
            seeds = np.empty((2, rules.seed_count))
            sow(radii, seeds)
            flat = compiled_coefficients(rules, point, dim, np.int64(degree), radii, seeds)
            return flat.reshape(to_fixed_tuple(np.full(dim, degree + 1), dim))

        return specific_to(recurrence.seeds, jitted_taylor)

    return in_module_of(recurrence.seeds, taylor)


def _elementwise(
    signed: Callable[[Formula], Formula], formula: Formula, far_out: Formula | None
) -> Callable[[ArrayLike], Any]:
    """A function of a float or an array, for Python and for numba alike."""
    of_float = signed(formula)
    scalar = inline(specific_to(formula, of_float))
    loop = map_loop(scalar, formula)
    if far_out:
        scalar, loop = _with_far_form(scalar, loop, jit_for(formula)(signed(far_out)), formula)

    def function(r: ArrayLike) -> Any:
        r = np.asarray(r, dtype=np.float64)
        out = np.empty(r.shape)
        loop(np.require(r.ravel(), requirements="W"), out.reshape(-1))
        return out[()]

    def of_array(r: Array) -> Array:
        out = np.empty(r.shape)
        loop(r.ravel().astype(np.float64), out.reshape(-1))
        return out

    def of_number(r: float) -> float:
        return scalar(np.float64(r))

    @overload(function, strict=False)
    def compiled(r: Any) -> Any:
        return specific_to(formula, of_array if isinstance(r, numba.types.Array) else of_number)

    function.__name__, function.__doc__ = of_float.__name__, of_float.__doc__
    return in_module_of(formula, function)


def _with_far_form(
    near: Formula, near_loop: Loop, far: Formula, formula: Formula
) -> tuple[Formula, Loop]:
    """`far` takes over at _FAR_OUT. It does not vectorise, so it gets a pass of its own."""

    def scalar(r: float) -> float:
        return far(r) if abs(r) >= _FAR_OUT else near(r)

    def both_passes(r: Array, out: Array) -> None:
        near_loop(r, out)
        count = 0
        for i in range(r.size):
            count += abs(r[i]) >= _FAR_OUT
        for i in range(r.size if count else 0):
            if abs(r[i]) >= _FAR_OUT:
                out[i] = far(r[i])

    return inline(specific_to(formula, scalar)), jit_for(formula)(both_passes)


def in_module_of(formula: Callable[..., Any], function: Callable[..., Any]) -> Callable[..., Any]:
    """Let pickle and help() find a function in the kernel's module."""
    function.__module__, function.__qualname__ = formula.__module__, function.__name__
    return function


def _as_points(data: ArrayLike, name: str, dim: int) -> Array:
    points = np.require(data, np.float64, ["C", "W"])
    if points.ndim == 1 and (dim == 1 or not points.size):
        points = points.reshape(-1, dim)
    if points.ndim != 2 or points.shape[1] != dim:
        raise ValueError(f"{name} has shape {points.shape}, but must have shape (n, {dim})")
    if not np.isfinite(points).all():
        raise ValueError(f"{name} has a NaN or an infinity")
    return points


def _direct_sum(
    at_square: Formula, sources: Array, targets: Array, weights: Array, scale: float
) -> Array:
    if weights.ndim not in (1, 2) or len(weights) != len(sources):
        raise ValueError(f"weights has shape {weights.shape}, for {len(sources)} sources")
    if not 0 < scale < math.inf:
        raise ValueError(f"scale must be positive and finite, not {scale!r}")
    kind = np.complex128 if np.iscomplexobj(weights) else np.float64
    columns = np.array(weights[:, None] if weights.ndim == 1 else weights, kind, order="C")
    columns = np.ascontiguousarray(columns.view(np.float64).T)
    out = np.zeros((len(columns), len(targets)))
    loop, axes = block_loop(at_square, 0), tuple(range(sources.shape[1]))
    everything = np.array([[0, len(sources)]])

    def work(span: slice) -> None:
        block = np.array([[span.start, span.stop, 0, 1]])
        tile = np.empty((len(axes) + len(columns) + 1, TILE))
        loop(axes, sources, columns, targets, np.float64(scale), block, everything, tile, out)

    share = max(16, 2**23 // max(1, len(sources)))
    parallel_map(work, spans(len(targets) if len(columns) else 0, share))
    return np.ascontiguousarray(out.T).view(kind).reshape(len(targets), *weights.shape[1:])
