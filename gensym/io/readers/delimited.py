"""The rows of a text table."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from gensym.errors import InputError
from gensym.io import angles, cells
from gensym.io.readers.layout import Layout, find_layout
from gensym.io.readers.raw_table import RawTable, listed
from gensym.io.readers.text_lines import is_aside, split
from gensym.support.checks import Array

Record = tuple[int, list[str]]

_OPENING_LINES = 1000
_BLOCK_ROWS = 128
_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}


def read_delimited(
    text: Iterator[str], delimiter: str | None = None, noun: str = "line"
) -> RawTable:
    """The table in these lines. The delimiter is found, unless it is given."""
    opening = _opening(text)
    if any(angles.closed_up(line) != line for line in opening):
        opening, text = [*map(angles.closed_up, opening)], map(angles.closed_up, text)
    layout = find_layout(opening, delimiter)
    body = _Body(layout, noun)
    # Blank lines stand in for those above the data, so that records keep the file's numbers.
    records = split(chain([""] * layout.start, opening[layout.start :], text), layout.delimiter)
    while block := list(islice(records, _BLOCK_ROWS)):
        body.add(block)
    table, width = body.table(), layout.width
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


class _Body:
    """The rows below the header, gathered into columns a block at a time."""

    def __init__(self, layout: Layout, noun: str) -> None:
        self.layout, self.noun = layout, noun
        self.header = [name for name in layout.names if name]
        self.blocks: list[list[str]] = []
        self.lines = array("q")
        self.last_line = 0
        self.short: list[int] = []
        self.prose: list[int] = []
        self.warnings: list[str] = []

    def add(self, records: list[Record]) -> None:
        lines, rows = zip(*records, strict=True)
        has_one_line_each = lines[-1] - self.last_line == len(rows)
        regular = has_one_line_each and {*map(len, rows)} == {self.layout.width}
        if not (regular and self._are_plain(columns := _columns(rows))):
            kept = [(line, row) for line, raw in records if (row := self._checked(line, raw))]
            if not kept:
                return
            lines, rows = zip(*kept, strict=True)
            columns = _columns(rows)
        self.last_line = records[-1][0]
        self.lines.extend(lines)
        self.blocks.append(columns)

    def table(self) -> RawTable:
        if not self.lines:
            raise InputError("it has no rows of numbers.")
        if self.short:
            short = listed(self.noun, self.short)
            self.warnings.append(f"the last cells of {short} are absent, and count as missing.")
        if self.prose:
            prose = listed(self.noun, self.prose)
            self.warnings.append(f"skipped text without numbers on {prose}.")
        columns: list[str | Array] = [*map("\n".join, zip(*self.blocks, strict=True))]
        names, delimiter = self.layout.names, self.layout.delimiter
        return RawTable(names, columns, self.lines, self.noun, delimiter, warnings=self.warnings)

    def _are_plain(self, columns: list[str]) -> bool:
        """Whether no row needs a closer look: a column has a number in each, and none is a sum."""
        first = columns[0].lower()
        return not any(word in first for word in _SUMMARIES) and any(
            cells.are_all_plain(column) and not cells.is_number(name)
            for column, name in zip_longest(columns, self.layout.names, fillvalue="")
        )

    def _checked(self, line: int, row: list[str]) -> list[str] | None:
        """A row of the layout's width, or None for one to skip."""
        delimiter, width = self.layout.delimiter, self.layout.width
        if line > self.last_line + 1:
            if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
                opened = self.last_line + 1
                raise InputError(f"a quote opened on line {opened} swallows other rows.")
            row = [cell.replace("\n", " ") for cell in row]
        self.last_line = line
        if row and row[0].strip(" :").lower() in _SUMMARIES:
            self.warnings.append(f"skipped {self.noun} {line}, which starts with {row[0]!r}.")
            return None
        if len(row) == width and row[-1][-1:].isdigit() and row != self.layout.names:
            return row
        row = [cell.strip() for cell in row]
        filled = [cell for cell in row if cell]
        if not filled or filled == self.header:
            return None
        if len(filled) < width and not any(map(_is_datum, filled)):
            self.prose.append(line)
            return None
        if any(row[width:]) or (len(row) < width and (delimiter == " " or not self.header)):
            raise InputError(
                f"{self.noun} {line} has {len(row)} cells, but the table has {width} columns. "
                "Write NA for a missing value, quote a cell that holds the delimiter, "
                "and put # before a line that is not data."
            )
        if len(row) < width:
            self.short.append(line)
        return (row + [""] * width)[:width]


def _columns(rows: Sequence[list[str]]) -> list[str]:
    return ["\n".join(map(str.strip, column)) for column in zip(*rows, strict=True)]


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
