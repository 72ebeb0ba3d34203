"""Finding a text table's delimiter, header and first row of data from its opening lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gensym.errors import InputError
from gensym.io.cells import is_missing, is_number, is_quantity

# In order of preference. A space stands for any run of white space.
DELIMITERS = "\t;|, "

# Excel's #N/A and #DIV/0! are cells.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?[AV]\b)|%|!|//)")
_TRAILING_COMMENT = re.compile(r"(?<=[0-9])\s+# .*")
# What a wrong delimiter leaves in a cell: digits around the right one.
_BROKEN = re.compile(r"(?=.*[\s;|,])[-+0-9.eE\s;|,]+")
_UNIT = re.compile(r"[(\[].*[)\]]|[kcm]?m|ft|met(er|re)s?|deg.*|°.*", re.IGNORECASE)


class Layout(NamedTuple):
    """Data starts after `start` lines. `names` is empty where there is no header."""

    delimiter: str
    width: int
    start: int
    names: list[str]


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the number of its last line. A comment is an empty record."""

    def cleaned() -> Iterator[str]:
        for line in lines:
            if line.lstrip()[:1] in "#%!/" and COMMENT.match(line):
                line = ""
            elif "# " in line and '"' not in line:
                line = _TRAILING_COMMENT.sub("", line)
            yield " ".join(line.split()) if delimiter == " " else line

    reader = csv.reader(cleaned(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise InputError(
            f"a cell near line {reader.line_num} does not end. Look for an unclosed quote."
        ) from None


def find_layout(lines: list[str]) -> Layout:
    """The delimiter under which the most lines are rows of numbers, and what lies above them."""
    if gslib := _gslib(lines):
        return gslib
    trials = [trial for delimiter in DELIMITERS if (trial := _attempt(lines, delimiter))]
    if not trials:
        raise InputError("it has no rows of numbers.")
    best = max(trial.score for trial in trials)
    close = [trial for trial in trials if trial.score >= 0.9 * best]
    layout, _, misfit = max(close, key=lambda trial: bool(trial.layout.names or trial.misfit))
    if misfit:
        raise InputError(
            f"line {misfit.line} names {len(misfit.cells)} columns, but the rows below it have "
            f"{layout.width} cells. Name every column and quote any decimal commas, "
            "or put # before the line if it is a title."
        )
    return layout


class _ScoredLayout(NamedTuple):
    layout: Layout
    score: float
    misfit: TextRow | None  # a header that is too short for the data


def _attempt(lines: list[str], delimiter: str) -> _ScoredLayout | None:
    rows = _rows(lines, delimiter)
    least = 1 if delimiter == " " else 2
    numeric = [row for row in rows if len(row.cells) >= least and any(map(is_number, row.cells))]
    if not numeric:
        return None
    widths = Counter(len(row.cells) for row in numeric)
    width = max(widths, key=lambda size: (widths[size], size))
    regular = [row.cells for row in numeric if len(row.cells) == width]
    broken = sum(any(_BROKEN.fullmatch(c) and not is_number(c) for c in row) for row in regular)
    score = len(regular) - broken / 2

    of_numbers = [_holds_numbers(column) for column in zip(*regular, strict=True)]
    first = next((i for i, row in enumerate(rows) if _is_data(row.cells, of_numbers)), None)
    if first is None:
        return None
    if first + 1 < len(rows) and _is_counting(rows[first].cells, rows[first + 1].cells):
        first += 1
    above, start = _down_to_header(rows[:first], width)
    names = _names(above[-1].cells, lines[above[-1].line - 1], width, delimiter) if above else []
    if names and len(names) == width - 1 and _is_labelled(regular):
        names = ["", *names]  # R writes no name over its row labels
    if 0 < len(names) < width and any(any(row[len(names) :]) for row in regular):
        misfit = above[-1] if delimiter != " " else None
        return _ScoredLayout(Layout(delimiter, width, start, []), score, misfit)
    names = names or _loose_names(lines[: rows[first].line - 1], width)
    return _ScoredLayout(Layout(delimiter, max(width, len(names)), start, names), score, None)


def _rows(lines: list[str], delimiter: str) -> list[TextRow]:
    rows = []
    try:
        for line, cells in split(lines, delimiter):
            if any(cells := [cell.strip() for cell in cells]):
                rows.append(TextRow(line, cells))
    except InputError:
        pass  # under the right delimiter, reading the rows reports it
    return rows


def _down_to_header(above: list[TextRow], width: int) -> tuple[list[TextRow], int]:
    """The rows that end in the header, and the number of lines before the data.

    Below a header may lie a row of units, and rows too faulty to have been known as data.
    """
    for end in range(len(above), 0, -1):
        line, cells = above[end - 1]
        if end > 1 and _is_header(above[end - 2].cells, width) and _is_units(cells):
            return above[: end - 1], line
        if _is_header(cells, width):
            return above[:end], line
        if len(cells) != width:
            break
    return above, above[-1].line if above else 0


def _holds_numbers(column: tuple[str, ...]) -> bool:
    present = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) >= len(present) > 0


def _is_data(cells: list[str], of_numbers: list[bool]) -> bool:
    """One bad cell among numbers is a fault to report, and does not make the row a header."""
    expected = [cell for cell, number in zip(cells, of_numbers, strict=False) if number]
    numbers = sum(map(is_quantity, expected))
    words = len(expected) - numbers - sum(map(is_missing, expected))
    if len(cells) < len(of_numbers):
        return sum(map(is_number, expected)) >= 2 and not words
    return any(expected) if not words else words == 1 and numbers >= 2


def _is_counting(cells: list[str], below: list[str]) -> bool:
    """The header that pandas writes for unnamed columns, where it cannot be a row of data."""
    if cells == ["", *map(str, range(len(cells) - 1))]:
        return below[0] != ""
    return cells == [*map(str, range(max(len(cells), 3)))] and all("." in cell for cell in below)


def _is_header(cells: list[str], width: int) -> bool:
    words = sum(not is_missing(cell) for cell in cells)
    return words >= max(width - 1, 2) and not any(map(is_number, cells))


def _is_units(cells: list[str]) -> bool:
    words = [cell for cell in cells if not is_missing(cell)]
    known = sum(bool(_UNIT.fullmatch(word)) for word in words)
    return (2 * known > len(words) or len(set(words)) < len(words)) and _is_header(words, 0)


def _is_labelled(rows: list[list[str]]) -> bool:
    return [row[0] for row in rows] == [*map(str, range(1, len(rows) + 1))]


def _names(cells: list[str], line: str, width: int, delimiter: str) -> list[str]:
    """The names in the last row above the data, or none if it is a title."""
    if delimiter == " ":
        # A name may hold spaces, if they lead to its unit or wider gaps part the columns.
        with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
        for names in (cells, with_units, re.split(r"\s{2,}|\t", line.strip())):
            if len(names) == width:
                return names
        return cells if len(cells) == width - 1 and '"' in line else []
    last = max(index for index, cell in enumerate(cells) if cell)
    return cells[: max(last + 1, width)] if last else []


def _loose_names(lines: list[str], width: int) -> list[str]:
    """A header with a delimiter of its own, or in a comment, where numpy.savetxt puts it."""
    last = next((line.strip() for line in reversed(lines) if line.strip()), "")
    for delimiter in DELIMITERS if COMMENT.match(last) else DELIMITERS.strip(" "):
        for _, cells in _rows([last.lstrip("#%!/")], delimiter):
            if len(cells) == width and all(cells[1:]) and not any(map(is_number, cells)):
                return cells
    return []


def _gslib(lines: list[str]) -> Layout | None:
    """A title, the number of columns, then a line for each: its name, and perhaps its unit."""
    filled = [TextRow(n + 1, [line.strip(' \t\n,;"')]) for n, line in enumerate(lines)]
    filled = [row for row in filled if row.cells[0]]
    for index, (_, (text,)) in enumerate(filled[:10]):
        if not (count := re.match(r"([1-9][0-9]{0,2})(\s|$)", text)):
            continue
        width = int(count[1])
        header = filled[index + 1 : index + 1 + width]
        if len(header) < width or any(re.match(r"[-+.0-9]", row.cells[0]) for row in header):
            continue
        names = [re.split(r'\t|\s{2,}|[,;"]', row.cells[0])[0] for row in header]
        start = header[-1].line
        for delimiter in DELIMITERS:
            trial = _attempt(lines[start:], delimiter)
            if trial and trial.layout[1:3] == (width, 0):
                return Layout(delimiter, width, start, names)
    return None
