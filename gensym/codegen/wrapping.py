"""Comments and long lines of an emitted module."""

import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
INDENT = " " * 4


def comment(lines: Iterable[str], indent: str = "", mark: str = "#") -> str:
    """Printable characters only, so that no text of a user's becomes code."""
    rows = []
    for line in lines:
        clean, start = "".join(c if c.isprintable() else " " for c in line), f"{indent}{mark} "
        hanging = start + INDENT * (1 + clean.startswith(INDENT))
        filled = textwrap.fill(clean, WIDTH, initial_indent=start, subsequent_indent=hanging)
        rows.append(filled or start.rstrip())
    return "\n".join(rows)


def assignment(target: str, parts: Sequence[str], indent: str = "") -> str:
    """`target = parts`, joined by spaces, and in brackets if one line is too short."""
    line = f"{indent}{target} = {' '.join(parts)}"
    return line if len(line) <= WIDTH else _block(f"{target} = (", parts, ")", indent)


def listing(opening: str, items: Sequence[str], closing: str) -> str:
    """Items with commas between them, as in a list or a call."""
    line = f"{opening}{', '.join(items)}{closing}"
    return line if len(line) <= WIDTH else _block(opening, [f"{i}," for i in items], closing, "")


def _block(opening: str, parts: Sequence[str], closing: str, indent: str) -> str:
    """A part is broken at its spaces only if it is longer than a line."""
    room, rows = WIDTH - len(indent + INDENT), list[str]()
    for part in parts:
        if rows and len(rows[-1]) + len(part) < room:
            rows[-1] += f" {part}"
        else:
            rows += textwrap.wrap(part, room, break_long_words=False, break_on_hyphens=False)
    return "\n".join(indent + row for row in (opening, *(INDENT + row for row in rows), closing))
