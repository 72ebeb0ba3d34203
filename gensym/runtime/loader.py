"""Finding the emitted module that runs a kernel: shipped with the package, or from the cache."""

from __future__ import annotations

import functools
import importlib
import json
import os
import sys
import threading
from numbers import Integral
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from gensym.runtime import cache
from gensym.support import limits
from gensym.symbolic.formula.catalogue import canonical

if TYPE_CHECKING:
    from gensym.symbolic.expression.radial import Radial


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
    found = Recipe(canonical(name), int(dim), None if order is None else int(order))
    return found if _module_name(found) else None


def shipped(found: Recipe) -> ModuleType:
    return importlib.import_module(f"gensym.generated.{_module_name(found)}")


def shipped_facts(found: Recipe) -> dict[str, Any]:
    return _index().FACTS.get(tuple(found), {})


def cached(radial: Radial) -> ModuleType:
    """Emit a kernel into the cache, under a hash of its source, and import it."""

    @functools.cache
    def emitted() -> str:
        from gensym.codegen.module import source

        return source(radial)

    with _lock:
        digest = cache.remembered(f"module {key(radial)}", lambda: cache.digest(emitted()))
        if (module := sys.modules.get(f"gensym_kernel_{digest}")) is not None:
            return module
        text = cache.read(f"gensym_kernel_{digest}.py")
        if cache.digest(text) != digest:
            text = emitted()
            cache.write(f"gensym_kernel_{cache.digest(text)}.py", text)
        return _imported(text)


def key(radial: Radial) -> str:
    """Text that differs between any two kernels."""
    from gensym.symbolic.formula.serial import encode

    return json.dumps(encode(radial))


def _imported(text: str) -> ModuleType:
    # Runs the text just checked against its hash, which works without a writable cache too.
    module = ModuleType(f"gensym_kernel_{cache.digest(text)}")
    module.__file__ = str(cache.folder() / f"{module.__name__}.py")
    sys.modules[module.__name__] = module
    try:
        exec(compile(text, module.__file__, "exec"), vars(module))
    except BaseException:
        del sys.modules[module.__name__]
        raise
    return module


def _module_name(found: Recipe) -> str | None:
    # A kernel taken as it is has one module, whose loops serve every dimension.
    return _index().MODULES.get(found.name if found.order is None else tuple(found))


def _index() -> ModuleType:
    return importlib.import_module("gensym.generated._index")


_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
