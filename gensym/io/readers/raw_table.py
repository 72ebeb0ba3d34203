"""What every reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gensym.support.checks import Array


@dataclass
class RawTable:
    """Columns as they were written: each an array, or a string with one cell on each line.

    Row i is the file's `noun` number `lines[i]`, as the user's editor counts. A name is empty
    where the file gives none. `geometry` holds the columns that the file itself marks as east
    and north, `part` the sheet or member that was read, and `warnings` what the user should know.
    """

    names: list[str]
    columns: list[str | Array]
    lines: Sequence[int]
    noun: str
    delimiter: str = ""
    geometry: tuple[int, int] | None = None
    part: str = ""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = self.names + [""] * (len(self.columns) - len(self.names))


def listed(noun: str, numbers: Sequence[int]) -> str:
    """As in "line 4", or "lines 4, 7, 9 and 12 more"."""
    more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:3]))}{more}"


def one_line(name: str) -> str:
    """A name on one line, with no control characters to reach the terminal."""
    return "".join(filter(str.isprintable, " ".join(name.split())))


def enumerated(names: Sequence[str]) -> str:
    """The first twenty names, and the number of the others."""
    more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
    return ", ".join(map(one_line, names[:20])) + more
