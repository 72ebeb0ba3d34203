"""Finding the emitted module that runs a kernel: shipped with the package, or from the cache."""

import importlib
import sys
from collections.abc import Callable
from numbers import Integral
from types import ModuleType
from typing import Any, NamedTuple

from gensym.runtime import cache
from gensym.support import limits
from gensym.support.timelimit import Provisional, final


class Recipe(NamedTuple):
    """A catalogue name taken as it is (order None), or derived at an order."""

    name: str
    dim: int
    order: int | None


def recipe(name: Any, dim: Any, order: Any) -> Recipe | None:
    """The recipe for these arguments, if its module ships with the package."""
    whole = (isinstance(n, Integral) and not isinstance(n, bool) for n in (dim, order or 0))
    if not (isinstance(name, str) and all(whole) and 1 <= dim <= limits.DIMENSION):
        return None
    found = Recipe(name, int(dim), None if order is None else int(order))
    return found if _module_name(found) else None


def shipped(found: Recipe) -> ModuleType:
    return importlib.import_module(f"gensym.generated.{_module_name(found)}")


def shipped_facts(found: Recipe) -> dict[str, Any]:
    return _index().FACTS.get(tuple(found), {})


def cached(key: str, emit: Callable[[], str]) -> ModuleType:
    """The module whose source `emit` gives, kept in the cache under a hash of that source.

    `key` is text that differs between any two kernels. No lock is taken, so that a slow kernel
    holds up neither another thread nor a fork. Threads that emit one text share one module.
    """
    key = f"module {key}"
    if module := _stored(key):
        return module
    try:
        text = final(emit)
    except Provisional as result:  # a fallback shaped it, so the next process should try again
        return _imported(result.value)
    cache.write(f"{_name(cache.digest(text))}.py", text)
    cache.remember(key, cache.digest(text))
    return _imported(text)


def _stored(key: str) -> ModuleType | None:
    digest = cache.recall(key)
    if not isinstance(digest, str):
        return None
    if module := sys.modules.get(_name(digest)):
        return module
    text = cache.read(f"{_name(digest)}.py")
    return _imported(text) if cache.digest(text) == digest else None


def _imported(text: str) -> ModuleType:
    # Runs the text just checked against its hash, which works without a writable cache too.
    module = ModuleType(_name(cache.digest(text)))
    module.__file__ = str(cache.folder() / f"{module.__name__}.py")
    exec(compile(text, module.__file__, "exec"), vars(module))
    return sys.modules.setdefault(module.__name__, module)


def _name(digest: str) -> str:
    return f"gensym_kernel_{digest}"


def _module_name(found: Recipe) -> str | None:
    # A kernel taken as it is has one module, whose loops serve every dimension.
    return _index().MODULES.get(found.name if found.order is None else tuple(found))


def _index() -> ModuleType:
    return importlib.import_module("gensym.generated._index")
