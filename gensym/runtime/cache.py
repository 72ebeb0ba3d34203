"""The user's cache folder. Nothing depends on its being writable, or whole."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from gensym.errors import InputError
from gensym.support.files import replacing

_LIBRARIES = "mpmath", "numba", "numpy", "python-flint", "scipy", "sympy"
_MISSING = object()


def folder() -> Path:
    if chosen := os.environ.get("GENSYM_CACHE_DIR"):
        return Path(os.path.expanduser(chosen)).absolute()
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or os.path.expanduser("~/.cache"), "gensym")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def read(name: str) -> str:
    """A file's text, or "" if it cannot be read."""
    try:
        return (folder() / name).read_text("utf-8")
    except (OSError, ValueError):
        return ""


def write(name: str, text: str) -> None:
    with suppress(OSError, InputError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(folder() / name) as draft:
            draft.write_text(text, "utf-8")


def remembered(key: str, compute: Callable[[], Any]) -> Any:
    """The JSON value of `compute()`, worked out once for a key. If that raises, nothing is kept."""
    if (value := recall(key, _MISSING)) is _MISSING:
        remember(key, value := compute())
    return value


def recall(key: str, default: Any = None) -> Any:
    """The value that this very code, on these very libraries, remembered for a key."""
    with suppress(ValueError, TypeError, KeyError):
        return json.loads(read(_file_name(key)))["value"]
    return default


def remember(key: str, value: Any) -> None:
    write(_file_name(key), json.dumps({"value": value}))


def _file_name(key: str) -> str:
    return f"{digest(_version() + key)}.json"


@cache
def _version() -> str:
    """A hash of all that a remembered value may depend on."""
    from importlib import metadata  # slow to import, and catalogue kernels do without it

    found = hashlib.sha256(sys.version.encode())
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            installed = metadata.distribution(library)  # its text is quicker to hash than to parse
            found.update((installed.read_text("METADATA") or installed.version).encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        found.update(path.read_bytes())
    return found.hexdigest()
