"""Everything that gensym raises or warns on purpose."""

import sys
import warnings
from pathlib import Path
from types import FrameType


class GensymError(Exception):
    """Base of every error that gensym raises."""


class InputError(GensymError, ValueError):
    """A formula, argument, array or file that cannot be used."""


class DerivationError(GensymError):
    """The kernel, or the quantity asked of it, does not exist."""


class ConvergenceError(GensymError):
    """An iteration that diverges, or stops short of its tolerance."""


class GensymWarning(UserWarning):
    """Base of every warning that gensym gives."""


def warn(message: str) -> None:
    """Give a `GensymWarning` that points at the first caller outside the package."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GensymWarning, stacklevel=level)
