"""Finding a text table's delimiter, header and first row of data from its opening lines."""

import re
from collections import Counter
from typing import NamedTuple

from gensym.errors import InputError
from gensym.io import cells as cell_kinds
from gensym.io.angles import is_angle
from gensym.io.cells import is_missing
from gensym.io.column_names import has_axes
from gensym.io.readers.text_lines import COMMENT, is_aside, split

# In order of preference. A space stands for any run of white space.
DELIMITERS = "\t;|, "
_HEADER_REACH = 8

# What a wrong delimiter leaves in a cell: digits around the right one.
_BROKEN = re.compile(r"(?=.*[\s;|,])[-+0-9.eE\s;|,]+|\d+°? ?[NSEW°]\s+-?\d+")
_UNIT = re.compile(r"[(\[].*[)\]]|[kcm]?m|ft|met(er|re)s?|deg.*|°.*", re.IGNORECASE)


class Layout(NamedTuple):
    """Data starts after `start` lines. `names` is empty where there is no header.

    `title` is then the row above the data. `is_table` asks for two rows of two numbers.
    """

    delimiter: str
    width: int
    start: int
    names: list[str]
    title: list[str]
    is_table: bool


class TextRow(NamedTuple):
    line: int
    cells: list[str]


def find_layout(lines: list[str], delimiter: str | None = None) -> Layout:
    """The delimiter under which the most lines are rows of numbers, and what lies above them."""
    if not delimiter and (gslib := _gslib(lines)):
        return gslib
    trials = [trial for mark in delimiter or DELIMITERS if (trial := _attempt(lines, mark))]
    if not trials:
        raise InputError("it has no rows of numbers.")
    best = max(trial.score for trial in trials)
    close = [trial for trial in trials if trial.score >= 0.9 * best]
    # Of delimiters that do about as well, the first that finds a header is taken.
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
    numeric = [row for row in rows if len(row.cells) >= least and any(map(_is_number, row.cells))]
    if not numeric:
        return None
    widths = Counter(len(row.cells) for row in numeric)
    width = max(widths, key=lambda size: (widths[size], size))
    regular = [row.cells for row in numeric if len(row.cells) == width]
    broken = sum(any(_BROKEN.fullmatch(c) and not _is_number(c) for c in row) for row in regular)
    score = len(regular) - broken / 2

    of_numbers = [_holds_numbers(column) for column in zip(*regular, strict=True)]
    first = next((i for i, row in enumerate(rows) if _is_data(row.cells, of_numbers)), None)
    if first is None:
        return None
    if first + 1 < len(rows) and _is_counting(rows[first].cells, rows[first + 1].cells):
        first += 1
    filled = sum(map(any, zip(*regular, strict=True)))
    above, start = _down_to_header(rows[:first], width, filled)
    names = _names(above[-1].cells, lines[above[-1].line - 1], width, delimiter) if above else []
    if names and len(names) == width - 1 and _is_labelled(regular):
        names = ["", *names]  # R writes no name over its row labels
    is_table = len(regular) > 1 and sum(of_numbers) > 1
    layout = Layout(delimiter, width, start, [], above[-1].cells if above else [], is_table)
    if 0 < len(names) < width and any(any(row[len(names) :]) for row in regular):
        misfit = above[-1] if delimiter != " " else None
        return _ScoredLayout(layout, score, misfit)
    names = names or _loose_names(lines[: rows[first].line - 1], width)
    return _ScoredLayout(layout._replace(width=max(width, len(names)), names=names), score, None)


def _rows(lines: list[str], delimiter: str) -> list[TextRow]:
    rows = []
    try:
        for line, cells in split(lines, delimiter):
            if any(cells := [cell.strip() for cell in cells]):
                rows.append(TextRow(line, cells))
    except InputError:
        pass  # under the right delimiter, reading the rows reports it
    return rows


def _down_to_header(above: list[TextRow], width: int, filled: int) -> tuple[list[TextRow], int]:
    """The rows that end in the header, and the number of lines before the data.

    Below a header may lie a row of units, and rows too faulty to have been known as data.
    Of the `width` columns, only `filled` hold anything and need a name.
    """
    for end in range(len(above), 0, -1):
        line, cells = above[end - 1]
        if end > 1 and _is_header(above[end - 2].cells, filled) and _is_units(cells):
            return above[: end - 1], line
        if _is_header(cells, filled):
            return above[:end], line
        is_caption = len(cells) == 1 and not _is_number(cells[0])
        if len(cells) != width and not (is_caption and end > 1 and has_axes(above[end - 2].cells)):
            break
    return above, above[-1].line if above else 0


def _is_number(cell: str) -> bool:
    return cell_kinds.is_number(cell) or is_angle(cell)


def _is_quantity(cell: str) -> bool:
    return cell_kinds.is_quantity(cell) or is_angle(cell)


def _holds_numbers(column: tuple[str, ...]) -> bool:
    present = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(_is_number, present)) >= len(present) > 0


def _is_data(cells: list[str], of_numbers: list[bool]) -> bool:
    """One bad cell among numbers is a fault to report, and does not make the row a header."""
    expected = [cell for cell, number in zip(cells, of_numbers, strict=False) if number]
    numbers = sum(map(_is_quantity, expected))
    words = len(expected) - numbers - sum(map(is_missing, expected))
    if len(cells) < len(of_numbers):
        return sum(map(_is_number, expected)) >= 2 and not words
    return any(expected) if not words else words == 1 and numbers >= 2


def _is_counting(cells: list[str], below: list[str]) -> bool:
    """The header that pandas writes for unnamed columns, where it cannot be a row of data."""
    if cells == ["", *map(str, range(len(cells) - 1))]:
        return below[0] != ""
    return cells == [*map(str, range(max(len(cells), 3)))] and all(
        re.search(r"\.|e-", c) for c in below
    )


def _is_header(cells: list[str], width: int) -> bool:
    words = sum(not is_missing(cell) for cell in cells)
    return words >= max(width - 1, 2) and not any(map(_is_number, cells))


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
    """A header with a delimiter of its own, or in a comment, where numpy.savetxt puts it.

    It is the last line, unless one a little higher names the coordinates.
    """
    above = [line.strip() for line in lines if re.search(r"[^\W_]", line)]
    above = [line for line in above if COMMENT.match(line) or not is_aside(line)]
    headers = [_loose_header(line, width) for line in reversed(above[-_HEADER_REACH:])]
    return next(filter(has_axes, headers), headers[0] if headers else [])


def _loose_header(line: str, width: int) -> list[str]:
    for delimiter in DELIMITERS if COMMENT.match(line) else DELIMITERS.strip(" "):
        for _, cells in _rows([line.lstrip("#%!/")], delimiter):
            if len(cells) == width and all(cells[1:]) and not any(map(_is_number, cells)):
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
            if trial and trial.layout.width == width and trial.layout.start == 0:
                return trial.layout._replace(start=start, names=names)
    return None
