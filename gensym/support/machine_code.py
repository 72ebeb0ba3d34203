"""Compiled loops on disk, each under a fingerprint of all the code that went into it.

numba's own cache looks only at a function's own file, so it misses a change in what is inlined
from another. It also lists its entries in an index, which two processes can leave crossed.
"""

import hashlib
import marshal
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps


class DiskCache(NullCache):
    """A file for each signature. One that is damaged or unwritable only costs a compilation."""

    def __init__(self, compiled: Any, home: Callable[..., Any]) -> None:
        """The files go where numba would put those of the function `home`."""
        self._compiled, self._home = compiled, home

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            store = CompileResultCacheImpl(self._home)
            content = self._path(store, signature, context.codegen()).read_bytes()
            seal, code = content[:32], content[32:]
            if seal == self._seal(signature, code):
                return store.rebuild(context, pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            store = CompileResultCacheImpl(self._home)
            # numba finds the module of loaded code by importing it.
            if self._home.__module__ in sys.modules and store.check_cachable(result):
                path = self._path(store, signature, result.codegen)
                code = dumps(store.reduce(result))
                draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
                try:
                    draft.write_bytes(self._seal(signature, code) + code)
                    draft.replace(path)
                finally:
                    draft.unlink(missing_ok=True)

    def _path(self, store: Any, signature: Any, codegen: Any) -> Path:
        variant = repr((self._compiled.__name__, tuple(signature), codegen.magic_tuple()))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return Path(store.locator.get_cache_path(), f"{store.filename_base}.{digest}.nbc")

    def _seal(self, signature: Any, code: bytes) -> bytes:
        fields = [getattr(argument, "fields", None) for argument in signature]
        setting = repr((numba.__version__, self._home.__module__, fields))
        return hashlib.sha256(setting.encode() + fingerprint(self._compiled) + code).digest()


def fingerprint(function: Any) -> bytes:
    """A hash of a function's code, and of every function and constant that it reaches.

    It is taken from memory, since the files may have been replaced after they were imported.
    """
    return hashlib.sha256(b"\0".join(_ingredients(function, set()))).digest()


def _ingredients(item: Any, seen: set[Any]) -> Iterator[bytes]:
    function = getattr(item, "py_func", None) or getattr(item, "_defn", item)  # of an intrinsic
    if isinstance(item, np.ndarray):
        yield repr((item.dtype, item.shape)).encode() + item.tobytes()
    elif isinstance(item, tuple):
        for part in item:
            yield from _ingredients(part, seen)
    elif isinstance(item, int | float | complex | str | np.generic | type):
        yield repr((item, getattr(item, "_fields", None))).encode()
    elif isinstance(function, FunctionType) and function not in seen and _is_ours(function):
        seen.add(function)
        yield marshal.dumps(function.__code__, 2)  # later versions depend on reference counts
        if hasattr(item, "targetoptions"):
            yield repr(item.targetoptions).encode()
        elif function is not item:  # the types that an intrinsic needs are registered beside it
            with suppress(OSError):
                yield Path(function.__code__.co_filename).read_bytes()
        yield from _ingredients(_referents(function), seen)


def _is_ours(function: FunctionType) -> bool:
    package = str(function.__module__).partition(".")[0]
    return package not in ("numba", "numpy", "llvmlite") and package not in sys.stdlib_module_names


def _referents(function: FunctionType) -> tuple[Any, ...]:
    """The values of a function's free names, and of `module.name`."""
    names = _names(function.__code__)
    found = [function.__globals__.get(name) for name in names]
    modules = [module for module in found if isinstance(module, ModuleType)]
    ours = [module for module in modules if module.__name__.startswith("gensym.")]
    found += [vars(module).get(name) for module in ours for name in names]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return (*found, *cells, function.__defaults__)


def _names(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
