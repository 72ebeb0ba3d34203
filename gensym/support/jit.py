"""The one way to compile a loop. Emitted modules carry a copy of this file's code."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic


class _Cache(FunctionCache):
    """numba's disk cache, where a damaged or unwritable file only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            found = super().load_overload(signature, context)
            # Two processes that save at once can leave an entry pointing at the other's code.
            if found is None or found.signature.args == tuple(signature):
                return found
        with suppress(OSError):
            self.flush()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _compile(function: Callable[..., Any], *flags: str, inline: bool = False) -> Any:
    # Unset options are inherited from the caller, so set them all.
    compiled = numba.njit(
        function,
        nogil=True,
        fastmath={"contract", *flags},
        error_model="numpy",
        forceinline=inline,
        no_cfunc_wrapper=True,
    )
    if not inline and function.__module__ in sys.modules:
        with suppress(RuntimeError, OSError):  # no writable folder
            compiled._cache = _Cache(function)
    return compiled


def jit(function: Callable[..., Any]) -> Any:
    """Compile a loop that releases the GIL, and keep it on disk."""
    return _compile(function)


def jit_sum(function: Callable[..., Any]) -> Any:
    """As `jit`, for a plain sum whose terms may be reordered so that it vectorises."""
    return _compile(function, "reassoc", "nsz")


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small function into the loops that call it."""
    return _compile(function, inline=True)


@intrinsic
def wide_vectors(typing_context: Any) -> Any:
    """Let the calling function use 512-bit registers, which LLVM avoids unless it is asked."""

    def mark(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with suppress(TypeError):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), mark
