"""The forms of a kernel that particle codes call, and all its functions in single precision."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from gensym.runtime.entry_points import in_module_of
from gensym.runtime.kernel_loops import Formula
from gensym.support.checks import Array
from gensym.support.jit import inline, jit_for, specific_to


def make_particle_forms(
    formula: Formula, value: Callable[..., Any], derivative: Callable[..., Any], dim: int
) -> list[Callable[..., Any]]:
    """W and its two derivatives. Their machine code is kept beside the file of `formula`."""

    def w(r: float, h: float) -> float:
        """W(r, h) = Ψ(|r|/h)/h^DIM, for floats or arrays. It is NaN unless h > 0."""
        return _shrunk(value(r / h), h, dim)

    def dw_dr(r: float, h: float) -> float:
        """∂W/∂r, for floats or arrays."""
        return _shrunk(derivative(r / h), h, dim + 1)

    def dw_dh(r: float, h: float) -> float:
        """∂W/∂h, for floats or arrays."""
        q = r / h
        slope = derivative(q)
        stretch = 0.0 if q == 0.0 or slope == 0.0 else q * slope  # never 0 times infinity
        return _shrunk(-dim * value(q) - stretch, h, dim + 1)

    return [_of_r_and_h(form, formula) for form in (w, dw_dr, dw_dh)]


def in_single(function: Callable[..., Any]) -> Callable[..., Any]:
    def single(*arguments: ArrayLike) -> Any:
        with np.errstate(over="ignore"):
            return function(*arguments).astype(np.float32)

    def of_arrays(*arguments: Array) -> Array:
        return function(*arguments).astype(np.float32)

    def of_numbers(*arguments: float) -> np.float32:
        return np.float32(function(*arguments))

    @overload(single, strict=False)
    def compiled(*arguments: Any) -> Any:
        return specific_to(function, of_arrays if _has_array(*arguments) else of_numbers)

    single.__name__ = f"{function.__name__}_f"
    single.__doc__ = f"`{function.__name__}`, rounded to single precision."
    return in_module_of(function, single)


def _of_r_and_h(form: Callable[..., float], formula: Formula) -> Callable[..., Any]:
    """A function of floats or of arrays that broadcast, for Python and for numba alike."""
    name, doc, scalar = form.__name__, form.__doc__, inline(specific_to(formula, form))

    @jit_for(formula)
    def map_pairs(r: Array, h: Array, out: Array) -> None:
        for i in range(out.size):
            out[i] = scalar(r[i], h[i])

    def function(r: ArrayLike, h: ArrayLike) -> Any:
        r, h = np.broadcast_arrays(np.asarray(r, np.float64), np.asarray(h, np.float64))
        out = np.empty(r.shape)
        map_pairs(r.flatten(), h.flatten(), out.reshape(-1))
        return out[()]

    def of_arrays(r: Array, h: Array) -> Array:
        radii, lengths = np.broadcast_arrays(r, h)
        out = np.empty(radii.shape)
        flat = radii.astype(np.float64).ravel(), lengths.astype(np.float64).ravel()
        map_pairs(flat[0], flat[1], out.reshape(-1))
        return out

    def of_numbers(r: float, h: float) -> float:
        return scalar(np.float64(r), np.float64(h))

    @overload(function, strict=False)
    def compiled(r: Any, h: Any) -> Any:
        return specific_to(formula, of_arrays if _has_array(r, h) else of_numbers)

    function.__name__, function.__doc__ = name, doc
    return in_module_of(formula, function)


def _has_array(*types: Any) -> bool:
    return any(isinstance(kind, numba.types.Array) for kind in types)


@inline
def _shrunk(size: float, h: float, power: int) -> float:
    """One factor at a time, since the power alone may overflow where the result does not."""
    inverse = 1.0 / h
    for _ in range(power):
        size *= inverse
    return size if h > 0.0 else math.nan
