"""Checking where a command will write, before it does any work."""

import os
from collections.abc import Sequence
from pathlib import Path

from gensym.errors import InputError

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def check_destinations(
    plot: Path | None, *others: Path | None, inputs: Sequence[Path | None] = ()
) -> None:
    """Refuse a file that cannot be written, or whose writing would destroy another."""
    if plot and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"cannot tell the format of {plot}. End it in {', '.join(_PICTURES)}.")
    taken = {path: "an input" for path in inputs if path}
    for path in filter(None, (plot, *others)):
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {folder}.")
        if path.is_dir() or not os.access(folder, os.W_OK):
            cause = "it is a folder" if path.is_dir() else "its folder is read-only"
            raise InputError(f"cannot write {path}: {cause}.")
        for other, role in taken.items():
            if _same_file(path, other):
                raise InputError(f"{path} is also {role} of this command. Choose another name.")
        taken[path] = "another output"


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
