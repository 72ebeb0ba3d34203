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
    """The JSON value of `compute()`, which this version of gensym works out once for a key."""
    name = f"{digest(_version() + key)}.json"
    with suppress(ValueError, TypeError, KeyError):
        return json.loads(read(name))["value"]
    value = compute()
    write(name, json.dumps({"value": value}))
    return value


@cache
def _version() -> str:
    """A hash of the code that the remembered values come from."""
    package = Path(__file__).parent.parent
    patterns = (
        "support/jit.py",
        "models/facts.py",
        "codegen/*.py",
        "codegen/templates/*",
        "symbolic/**/*.py",
    )
    paths = sorted(path for pattern in patterns for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
