"""The rows of a text table."""

from array import array
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from gensym.errors import InputError
from gensym.io import angles, cells
from gensym.io.readers.layout import Layout, find_layout
from gensym.io.readers.raw_table import RawTable, listed
from gensym.io.readers.text_lines import is_aside, split

_OPENING_LINES = 1000
_BLOCK_CELLS = 2**16
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}


def read_delimited(
    text: Iterator[str], delimiter: str | None = None, noun: str = "line"
) -> RawTable:
    """The table in these lines. The delimiter is found, unless it is given."""
    opening = _opening(text)
    if any(angles.closed_up(line) != line for line in opening):
        opening, text = [*map(angles.closed_up, opening)], map(angles.closed_up, text)
    layout = find_layout(opening, delimiter)
    width, lines = layout.width, array("q")
    table = RawTable([], [], lines, noun, layout.delimiter)
    rows = _rows(chain([""] * layout.start, opening[layout.start :], text), layout, lines, table)
    blocks: list[list[str]] = [[] for _ in range(width)]
    while flat := list(chain.from_iterable(islice(rows, _BLOCK_CELLS // width + 1))):
        for index, block in enumerate(blocks):
            block.append("\n".join(map(str.strip, flat[index::width])))
    if not lines:
        raise InputError("it has no rows of numbers.")
    table.names = layout.names + [""] * (width - len(layout.names))
    table.columns = ["\n".join(block) for block in blocks]
    if not layout.names:
        _drop_counts(table)
    emptied = angles.join_hemispheres(table.names, table.columns)
    if emptied and len(layout.title) == width - len(emptied):
        names = iter(layout.title)  # "lat lon" over "33.5 S 71.2 W" was too short for a header
        table.names = ["" if index in emptied else next(names) for index in range(width)]
    return table


def sketch(text: Iterator[str], delimiter: str | None = None) -> Layout | None:
    """The layout, if the opening lines are a table of numbers and not prose or a list of facts."""
    try:
        layout = find_layout(_opening(text), delimiter)
    except InputError:
        return None
    return layout if layout.is_table else None


def _opening(text: Iterator[str]) -> list[str]:
    opening, filled = [], 0
    for line in text:
        opening.append(line)
        filled += bool(line.strip()) and not is_aside(line)
        if filled == _OPENING_LINES:
            break
    return opening


def _rows(
    text: Iterator[str], layout: Layout, lines: "array[int]", table: RawTable
) -> Iterator[list[str]]:
    """Rows of the layout's width. Their line numbers go to `lines`, and warnings to `table`."""
    delimiter, width, previous, noun = layout.delimiter, layout.width, 0, table.noun
    header = [name for name in layout.names if name]
    short, prose = [], []
    for line, row in split(text, delimiter):
        if line > previous + 1:
            if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
                raise InputError(f"a quote opened on line {previous + 1} swallows other rows.")
            row = [cell.replace("\n", " ") for cell in row]
        previous = line
        if row and not row[0][-1:].isdigit() and row[0].strip(" :").lower() in _SUMMARIES:
            table.warnings.append(f"skipped {noun} {line}, which starts with {row[0]!r}.")
            continue
        # Nearly every row has the right width and ends in a digit, and needs no closer look.
        if len(row) != width or not row[-1][-1:].isdigit() or row == layout.names:
            row = [cell.strip() for cell in row]
            filled = [cell for cell in row if cell]
            if not filled or filled == header:
                continue
            if len(filled) < width and not any(map(_is_datum, filled)):
                prose.append(line)
                continue
            if any(row[width:]) or (len(row) < width and (delimiter == " " or not header)):
                raise InputError(
                    f"{noun} {line} has {len(row)} cells, but the table has {width} columns. "
                    "Write NA for a missing value, quote a cell that holds the delimiter, "
                    "and put # before a line that is not data."
                )
            if len(row) < width:
                short.append(line)
            row = (row + [""] * width)[:width]
        lines.append(line)
        yield row
    if short:
        absent = f"the last cells of {listed(noun, short)} are absent, and count as missing."
        table.warnings.append(absent)
    if prose:
        table.warnings.append(f"skipped text without numbers on {listed(noun, prose)}.")


def _is_datum(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_missing(cell) or angles.is_angle(cell)


def _drop_counts(table: RawTable) -> None:
    """A first row such as "3 8345 16", which gives the number of rows and lies far from them."""
    columns, count = [str(column) for column in table.columns], len(table.lines) - 1
    first = [column[: column.find("\n")] for column in columns]
    if count < 10 or str(count) not in first or not all(c.isdigit() and c != "0" for c in first):
        return
    rest = cells.to_floats(columns[first.index(str(count))], ".")[1:]
    rest = rest[np.isfinite(rest)] / 2
    if rest.size and abs(rest - count / 2).min() > np.ptp(rest):
        table.warnings.append(
            f"skipped {table.noun} {table.lines[0]} ({' '.join(first)}), which gives the number "
            "of rows and is not a site."
        )
        table.columns = [column.partition("\n")[2] for column in columns]
        table.lines = table.lines[1:]
