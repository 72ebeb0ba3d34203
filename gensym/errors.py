"""Everything that gensym raises or warns on purpose."""

import sys
import warnings
from pathlib import Path
from types import FrameType
from typing import Any


class GensymError(Exception):
    """The base of every error that gensym raises on purpose. It names the cause and the way out."""


class InputError(GensymError, ValueError):
    """A formula, argument, array or file that cannot be used. It is a `ValueError` too."""


class DerivationError(GensymError):
    """The kernel, or the quantity asked of it, does not exist, or could not be found in time."""


class ConvergenceError(GensymError):
    """An iteration that diverges, or stops short of its tolerance."""


class GensymWarning(UserWarning):
    """The base of every warning that gensym gives. It is a `UserWarning`.

    To stop at each one, call `warnings.simplefilter("error", gensym.GensymWarning)`.
    """


class RowWarning(GensymWarning):
    """A warning about some `rows` of the data, which count from 0."""

    template = "{}"

    def __init__(self, rows: Any) -> None:
        super().__init__(rows)
        self.rows = rows

    def describe(self, where: str) -> str:
        """The message, with the rows named in another way, such as "line 1"."""
        return self.template.format(where)

    def __str__(self) -> str:
        return self.describe(named_rows(self.rows))


class StraySiteWarning(RowWarning):
    """A `GensymWarning` about sites that lie far from all the rest.

    Attributes
    ----------
    rows : ndarray
        Their rows in X, counted from 0.
    """

    template = (
        "stray site in {}: far from all the other sites. It is fitted as given, so correct or "
        "remove it if it is a header, a missing position or a slip in a coordinate."
    )


class WildValueWarning(RowWarning):
    """A `GensymWarning` about values that the sites around them contradict.

    Attributes
    ----------
    rows : ndarray
        Their rows in y, counted from 0.
    """

    template = (
        "wild value in {}: far from the values around it. It is fitted as given, so correct or "
        "remove it if it is a slip or a code for missing data."
    )


def named_rows(rows: Any) -> str:
    """One or more row numbers in words, of which a long list gives only the first five."""
    names = [str(row) for row in rows[:6]]
    if len(rows) > 6:
        names[5] = f"{len(rows) - 5:,} more"
    return f"rows {', '.join(names[:-1])} and {names[-1]}" if names[1:] else f"row {names[0]}"


def warn(message: str | GensymWarning) -> None:
    """Give a `GensymWarning` that points at the first caller outside the package."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GensymWarning, stacklevel=level)
