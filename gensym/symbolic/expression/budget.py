"""Symbolic work within limits of time and memory, and caches that keep only finished work.

Running out of time or memory says something of the machine, and nothing of the formula. So a
result that was reached by falling back from such a setback may be used, but never stored.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial, wraps
from typing import Any, ParamSpec, TypeVar

from gensym.errors import DerivationError
from gensym.support import limits
from gensym.support.precision import precision
from gensym.support.timelimit import Provisional, TimeUp, clock, final, time_limit

P = ParamSpec("P")
T = TypeVar("T")


def attempt(step: Callable[[], T], seconds: float = math.inf) -> T | None:
    """`step()`, or None if it runs out of time, memory or stack. That counts as a setback."""
    try:
        with precision():
            if seconds == math.inf:
                return step()
            with time_limit(seconds):
                return step()
    except TimeUp:
        return None
    except (RecursionError, MemoryError):
        clock().setbacks += 1
        return None


def limited(
    what: str,
    advice: str = "Simplify the formula.",
    allowance: Callable[[], float] = lambda: limits.DERIVATION_SECONDS,
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Have a function raise `DerivationError` where it would run out of time, memory or stack.

    `allowance` gives the seconds, and is asked at each call.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def within_limits(*args: P.args, **kwargs: P.kwargs) -> T:
            seconds = allowance()
            try:
                with precision(), time_limit(seconds):
                    return function(*args, **kwargs)
            except TimeUp:
                problem = f"was stopped after {seconds} seconds"
            except (RecursionError, MemoryError):
                clock().setbacks += 1
                problem = "ran out of memory"
            raise DerivationError(f"{what} {problem}. {advice}")

        return within_limits

    return decorate


def cache_if_final(maxsize: int) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """`lru_cache`, for a function whose result may rest on an `attempt`."""

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        stored = lru_cache(maxsize)(partial(final, function))

        @wraps(function)
        def cached(*args: Any) -> T:
            try:
                return stored(*args)
            except Provisional as result:
                return result.value

        vars(cached).update(cache_clear=stored.cache_clear)
        return cached

    return decorate
