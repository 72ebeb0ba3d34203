"""The one way to compile a loop. With NUMBA_DISABLE_JIT=1 each decorator gives plain Python."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic as numba_intrinsic

from gensym.support.machine_code import DiskCache, fingerprint

# Options left unset are inherited from the caller, so set them all.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}

# Compiles a small function into the loops that call it.
inline = numba.njit(forceinline=True, fastmath={"contract": True}, **_OPTIONS)

# The same for a part of a hot loop that Python must never call: it has no wrapper to wait for.
# It neither allocates nor returns an array, and so counts no references. numba would do that
# atomically for each array at each call, which can cost ten times the arithmetic.
inline_part = numba.njit(
    forceinline=True,
    no_cpython_wrapper=True,
    fastmath={"contract": True},
    **_OPTIONS | {"_nrt": False},
)

# The same for the addition in a plain sum, whose terms may be reordered so that it vectorises.
inline_sum = numba.njit(
    forceinline=True,
    no_cpython_wrapper=True,
    fastmath={"contract": True, "reassoc": True, "nsz": True},
    **_OPTIONS,
)


def jit(function: Callable[..., Any]) -> Any:
    """Compile a loop that releases the GIL, and keep it on disk."""
    return _compile(function, function)


def jit_sum(function: Callable[..., Any]) -> Any:
    """As `jit`, for a plain sum whose terms may be reordered so that it vectorises."""
    return _compile(function, function, "reassoc", "nsz")


def jit_for(formula: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `jit`, for a closure over a kernel's formula. It is kept beside that kernel's file."""
    home = getattr(formula, "py_func", formula)
    return lambda loop: _compile(specific_to(formula, loop), home)


def specific_to(formula: Any, closure: Callable[..., Any]) -> Callable[..., Any]:
    """Name a closure after its kernel and contents: the linker takes namesakes for one function."""
    closure.__module__ = formula.__module__
    closure.__qualname__ = f"{closure.__name__}_{fingerprint(closure).hex()[:16]}"
    return closure


def _compile(function: Callable[..., Any], home: Callable[..., Any], *flags: str) -> Any:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    fastmath = dict.fromkeys(("contract", *flags), True)
    compiled = numba.njit(function, forceinline=False, fastmath=fastmath, **_OPTIONS)
    compiled._cache = DiskCache(compiled, home)
    return compiled


def intrinsic(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """numba's `intrinsic`, with the function that stands in for it when nothing is compiled."""
    return lambda definition: plain if numba.config.DISABLE_JIT else numba_intrinsic(definition)


@intrinsic(plain=lambda: None)
def wide_vectors(typing_context: Any) -> Any:
    """Let the calling function use 512-bit registers, which LLVM avoids unless it is asked."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with suppress(TypeError):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), mark


# A child forked while another thread compiles would wait for that thread's lock for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
